"""The methods of `Ledger` for the day's review and the period's end."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from commands.api.core import Core, Date, FilePath, KnownAt, Query, Signing, Writing, day_of
from commands.api.declaration import FILTERS, FROM, KNOWN_AT, TO, Page, Parameter, dated, report
from ledger.basics.bulk import bulk
from ledger.basics.errors import Refusal
from ledger.basics.logs import log

if TYPE_CHECKING:
    from commands.recording.receipt import Receipt
    from projections.reports.table import Report


class Closing(Core):
    @report(
        Page("Status", "Sign off", "Nothing needs attention.", findings="Needs attention", in_menu=False),
        dated("The close of this day. Default: the latest day of the ledger or of a statement."),
        *FILTERS,
        Parameter(
            "days", "How far to look ahead. Default: 7 days for expiries, and 31 for actions.", "count"
        ),
        examples=["status --date 2017-06-09"],
    )
    def status(self, date: Date | None = None, *, days: int | None = None, **query: Unpack[Query]) -> Report:
        """What needs attention: missing prices, open differences, failed deliveries, expiries and actions."""
        from projections.control.status import status

        with bulk():
            return self._report(lambda v, s: status(v, day_of(date), s, days), **query)

    @report(
        Page(
            "Doubts",
            "Sign off",
            "No figure is in doubt.",
            more=("accepted_by", "acceptance", "account", "class", "last_day"),
            findings="To be looked at",
        ),
        dated("Only doubts up to this day. Default: the ledger's latest."),
        FROM,
        TO,
        *FILTERS,
        examples=["doubts", "doubts --from 2017-06-01 --to 2017-06-30"],
    )
    def doubts(
        self, date: Date | None = None, *, since: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """The figures that may be wrong although every fact can be applied, and who has accepted them."""
        from projections.control.doubts import doubts

        return self._report(lambda v, s: doubts(v, day_of(since), day_of(date), s), **query)

    def accept(self, *ids: str, date: Date | None = None, **writing: Unpack[Writing]) -> Receipt:
        """Records that doubts were looked at.

        An acceptance needs a reason, and lapses if the figures change.
        """
        from commands.recording.request import Request
        from commands.recording.transaction import write
        from commands.workflows.accept import accept

        day, request = day_of(date), Request(**writing)
        with bulk():
            receipt = write(
                self._store, request, lambda work: accept(work, ids, day, request.reason), creates=False
            )
        return replace(receipt, changes=None)

    def close_day(self, date: Date, **writing: Unpack[Writing]) -> Receipt:
        """Signs off every day up to a date. With `accept_breaks` and a reason, whatever stands against it."""
        from commands.recording.transaction import Request, write
        from commands.workflows.close import sign_off

        day, request = day_of(date), Request(**writing)
        if day is None:
            raise Refusal("A close needs a date", "Give the last day that it signs off")
        if request.accept_breaks and not (request.reason or "").strip():
            raise Refusal("Closing over breaks or open differences needs a reason", "Add --reason TEXT")
        with bulk():
            receipt = write(
                self._store,
                request,
                lambda work: sign_off(work, day, accept=request.accept_breaks),
                creates=False,
            )
        if request.dry_run or not receipt.recorded:
            return replace(receipt, changes=None)
        head = f"Keep this head outside the ledger, for `verify --head`: {self.point(receipt.sequence).hash}"
        return replace(receipt, notes=(*receipt.notes, head))

    @report(
        Page(
            "Closes",
            "Sign off",
            "No day is closed. `clearing-ledger close --date DATE` signs off every day up to a date.",
            more=("restatements", "closed_again"),
            dated="Only closes up to",
            findings="To be closed again",
        ),
        dated("Only closes up to this day."),
        KNOWN_AT,
        examples=["closes"],
    )
    def closes(self, date: Date | None = None, *, known_at: KnownAt | None = None) -> Report:
        """The sign-offs, and what later writes have changed in their days."""
        from projections.control.closes import closes

        return self._report(lambda v, _: closes(v, day_of(date)), known_at=known_at)

    @report(
        Page("Restatements", "Sign off", "No write has changed a closed day.", dated="Only closes up to"),
        dated("Only their effect on closes up to this day."),
        KNOWN_AT,
        examples=["restatements"],
    )
    def restatements(self, date: Date | None = None, *, known_at: KnownAt | None = None) -> Report:
        """Each write that changed a closed day, with its effect on each close in contracts and cash."""
        from projections.control.closes import restatements

        return self._report(lambda v, _: restatements(v, day_of(date)), known_at=known_at)

    def evidence(
        self,
        path: FilePath,
        date: Date | None = None,
        *,
        since: Date | None = None,
        action: str | None = None,
        known_at: KnownAt | None = None,
        **signing: Unpack[Signing],
    ) -> Report:
        """Writes an auditor's zip for the days from `since` to `date`, or an action. Lists its files."""
        from commands.audit.evidence import write_pack
        from commands.audit.pack_subject import subject_of
        from ledger.basics.signing_key import signing_key

        key = signing_key(signing.get("key_file"), signing.get("passphrase"))
        with bulk(), self._view(known_at) as (view, notes):
            subject = subject_of(view, day_of(since), day_of(date), action)
            report = write_pack(view, subject, Path(path), key)
        log("packed", ledger=self.name, file=str(path), files=report.row_count, known_at=view.known_at)
        report.notes += notes
        return report
