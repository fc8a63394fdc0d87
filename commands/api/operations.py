"""The methods of `Ledger` for reconciling, and for reading the log."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from commands.api.core import Core, Date, FilePath, Filters, KnownAt, Proposing, Query, day_of, selection_of
from commands.api.declaration import FILTERS, FROM, KNOWN_AT, TO, Page, Parameter, dated, report
from ledger.basics.bulk import bulk
from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from commands.readers import ReadOptions
    from commands.recording.receipt import Receipt
    from ledger.basics.signing_key import Passphrase
    from projections.reconciliation.request import Covered
    from projections.reports.table import Report


class Operations(Core):
    def reconcile(
        self,
        path: FilePath | Sequence[FilePath],
        date: Date | None = None,
        *,
        tolerance: Decimal | str | int = 0,
        net: bool = False,
        without_fees: bool = False,
        covered: Covered | None = None,
        action: str | None = None,
        party: str | None = None,
        options: ReadOptions | None = None,
        record: bool = False,
        actor: str | None = None,
        propose: bool = False,
        key_file: FilePath | None = None,
        passphrase: Passphrase = None,
        known_at: KnownAt | None = None,
        **filters: Unpack[Filters],
    ) -> Report:
        """The differences from a statement, or from several or a folder. `record` keeps them."""
        from commands.workflows.reconcile import Reconciling
        from projections.reconciliation.request import ReconcileRequest

        terms = ReconcileRequest.of(
            day_of(date), selection_of(**filters), action, covered, tolerance, without_fees, party
        )
        if (propose or key_file is not None) and not record:
            raise Refusal("Only a recorded reconciliation can be proposed or signed", "Add --record")
        paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(each) for each in path]
        with bulk(), closing(Reconciling(paths, options, terms, net=net)) as reconciling:
            report = self._report(lambda view, _: reconciling.compare(view), known_at=known_at)
            if record:
                reconciling.record(
                    self._store, report, actor, propose=propose, key_file=key_file, passphrase=passphrase
                )
        return report

    @report(
        Page(
            "Differences from statements",
            "Reconcile",
            "No recorded difference stands.",
            more=(
                "subject",
                "date",
                "action",
                "item",
                "position_status",
                "difference",
                "ours",
                "theirs",
                "party",
                "statement",
            ),
            findings="To be explained",
        ),
        dated("As they stood on this day. Default: the latest day of the ledger or of a statement."),
        *FILTERS,
        Parameter("closed", "Also those that had closed by then.", "flag"),
        examples=["differences --date 2017-06-12"],
    )
    def differences(
        self, date: Date | None = None, *, closed: bool = False, **query: Unpack[Query]
    ) -> Report:
        """The recorded differences that still stand, with their age and explanation."""
        from projections.reconciliation.open_differences import differences

        return self._report(lambda v, s: differences(v, day_of(date), s, closed=closed), **query)

    def explain(
        self,
        *ids: str,
        reason: str,
        date: Date | None = None,
        actor: str | None = None,
        **proposing: Unpack[Proposing],
    ) -> Receipt:
        """Records why differences are as they were last seen, or as they stood on a date."""
        from commands.recording.transaction import Request, write
        from commands.workflows.explain import explain

        day, request = day_of(date), Request(reason=reason, actor=actor, **proposing)
        with bulk():
            return write(self._store, request, lambda work: explain(work, ids, day, reason), creates=False)

    @report(
        Page(
            "Reconciliations",
            "Reconcile",
            "None is recorded. `clearing-ledger reconcile FILE --record` compares a statement "
            "and records it.",
            more=("sequence",),
            dated="Only days up to",
            findings="To be reconciled again",
        ),
        dated("Only days up to this one."),
        KNOWN_AT,
        Parameter("limit", "The latest so many. Default: all.", "count", least=1),
        examples=["reconciliations"],
    )
    def reconciliations(
        self, date: Date | None = None, *, limit: int | None = None, known_at: KnownAt | None = None
    ) -> Report:
        """The recorded reconciliations, and which of them a later fact has changed."""
        from projections.reconciliation.recorded import reconciliations

        return self._report(lambda v, _: reconciliations(v, day_of(date), limit), known_at=known_at)

    @report(
        Page(
            "Not reconciled",
            "Reconcile",
            "Every account was reconciled on each of these days.",
            findings="To be reconciled",
        ),
        dated("Only this day. Default: every day since the last close."),
        FROM,
        TO,
        Parameter("subject", "What was not compared. Default: positions.", choices=("positions", "trades")),
        *FILTERS,
        examples=["unreconciled --from 2017-06-01 --to 2017-06-30"],
    )
    def unreconciled(
        self,
        date: Date | None = None,
        *,
        since: Date | None = None,
        subject: Literal["positions", "trades"] = "positions",
        **query: Unpack[Query],
    ) -> Report:
        """The trading days and accounts that no recorded reconciliation has compared."""
        from projections.reconciliation.unreconciled import unreconciled

        return self._report(lambda v, s: unreconciled(v, day_of(since), day_of(date), s, subject), **query)

    @report(
        Page(
            "Log",
            "Audit",
            "No such event.",
            more=("date", "supersedes"),
            dated="Only facts dated",
        ),
        dated("Only facts of this business day."),
        Parameter("kind", "Only this kind of fact."),
        Parameter("key", "With a kind: one fact's versions."),
        *FILTERS,
        Parameter("after", "Only events after this one.", "count"),
        Parameter("before", "Only events before this one.", "count", least=1),
        Parameter("corrections", "Only amendments, cancellations and reinstatements.", "flag"),
        Parameter("restatements", "Only events that changed a day after it was closed.", "flag"),
        Parameter(
            "limit", "The latest so many. Default: 50 in a table, else all.", "count", least=1, in_a_table=50
        ),
        examples=["log --corrections", "log --kind trade --key T1"],
    )
    def log(
        self,
        date: Date | None = None,
        *,
        kind: str | None = None,
        key: str | None = None,
        corrections: bool = False,
        restatements: bool = False,
        after: int = 0,
        before: int | None = None,
        limit: int | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """The events: who recorded what, when, why and from which file.

        `after` and `before` are sequence numbers, both exclusive. With a limit, the latest so many.
        """
        from ledger.store.session import EventFilter
        from projections.reports.log import log

        wanted = EventFilter(after, 2**62 if before is None else before - 1, kind, key, None, corrections)
        return self._report(
            lambda v, s: log(v, s, wanted, day_of(date), limit, restatements=restatements), **query
        )
