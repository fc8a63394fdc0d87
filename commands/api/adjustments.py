"""The methods of `Ledger` that report on corporate actions, and on how the book came to be."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Unpack

from commands.api.core import Core, Date, Filters, KnownAt, Query, day_of
from commands.api.declaration import (
    DATE,
    FILTERS,
    KNOWN_AT,
    Page,
    Parameter,
    dated,
    report,
)
from ledger.basics.errors import Refusal

if TYPE_CHECKING:
    from ledger.rules.venues import Venue
    from projections.replay.view import AsOfView
    from projections.reports.selection import Selection
    from projections.reports.table import Report

_BY_EX_DATE = dated("Only actions gone ex by this day.")


class Adjustments(Core):
    def _venues(self) -> dict[str, Venue]:
        with self._view(None) as (view, _):
            return view.reference.venues

    @report(
        Page(
            "Corporate actions",
            "Adjustments",
            "No corporate action. `clearing-ledger template action` prints a file to start from.",
            more=("venue", "underlying", "method"),
            fewer=("exercise_suspended", "differential_date", "terms", "working"),
            beneath=("note",),
            without_fields=("account",),
            dated="Only actions gone ex by",
        ),
        _BY_EX_DATE,
        *FILTERS,
        examples=["actions --underlying UBI"],
    )
    def actions(self, date: Date | None = None, **query: Unpack[Query]) -> Report:
        """Corporate actions: terms, status, K and the classes created."""
        from projections.reports.actions import actions

        return self._report(lambda v, s: actions(v, day_of(date), s), **query)

    @report(
        Page(
            "Adjusted series",
            "Adjustments",
            "No series is adjusted. An action adjusts once it is confirmed.",
            more=("differential", "contracts"),
            without_fields=("account",),
            dated="Only actions gone ex by",
        ),
        Parameter("action", "Its id. Default: every action.", positional=True),
        _BY_EX_DATE,
        *FILTERS,
        examples=["adjustments UBI-2017"],
    )
    def adjustments(
        self, action: str | None = None, date: Date | None = None, **query: Unpack[Query]
    ) -> Report:
        """Each adjusted series' cum and ex terms."""
        from projections.reports.actions import adjustments

        return self._report(lambda v, s: adjustments(v, action, day_of(date), s), **query)

    @report(None, Parameter("action", "Its id.", positional=True, required=True), KNOWN_AT)
    def action_prices(self, action: str, *, known_at: KnownAt | None = None) -> Report:
        """The adjusted futures' settlement prices for ten trading days either side of the ex date."""
        from projections.reports.action_prices import action_prices

        return self._report(lambda v, _: action_prices(v, action), known_at=known_at)

    @report(
        Page(
            "History",
            "Audit",
            "No position has had these terms by this date. Try fewer terms, or a later business date.",
            more=("quantity", "position"),
            beneath=("file", "line", "notice"),
            long=True,
        ),
        DATE,
        *FILTERS,
        Parameter("expiry", "Only this expiry: a month or a date.", metavar="YYYY-MM"),
        Parameter("put_call", "Only calls, puts or futures.", metavar="C|P|F"),
        Parameter("strike", "Only this strike, old or new.", metavar="NUMBER"),
        examples=["history --account HOUSE --class UBI1 --strike 3.2406"],
    )
    def history(
        self,
        date: Date | None = None,
        *,
        expiry: Date | None = None,
        put_call: str | None = None,
        strike: Decimal | str | None = None,
        **query: Unpack[Query],
    ) -> Report:
        """A position's life through each adjustment, under its old or new symbol.

        It has the positions that have ever had these terms. `put_call` is C, P, or F for futures.
        """
        from projections.reports.history import history, series_filter

        series = series_filter(expiry, put_call, strike)
        return self._report(lambda v, s: history(v, day_of(date), s, series), **query)

    @report(
        Page(
            "Before and after",
            "Audit",
            "Every report is the same at both points. Try a later business date.",
            more=("section", "type", "currency", "key"),
            without_fields=("after",),
            in_menu=False,
        ),
        DATE,
        Parameter("before", "The earlier point. Default: one write back.", "point"),
        Parameter("after", "The later point. Default: the head.", "point"),
        *(replace(p, keyword="after") if p is KNOWN_AT else p for p in FILTERS),
        examples=["diff --date 2017-06-13 --before 36 --after 37"],
    )
    def diff(
        self,
        date: Date | None = None,
        *,
        before: KnownAt | None = None,
        after: KnownAt | None = None,
        **filters: Unpack[Filters],
    ) -> Report:
        """What differs between two points of the log, and the events that caused it.

        By default, `after` is the head and `before` is the write before it.
        """
        from projections.replay.points import write_at
        from projections.reports.diff import diff

        def compare(view: AsOfView, selection: Selection) -> Report:
            earlier, notes = write_at(
                view.session, max(view.write.first_sequence - 1, 0) if before is None else before
            )
            if earlier.last_sequence > view.known_at:
                raise Refusal("The first point is later than the second", "Swap --before and --after")
            report = diff(view.at(earlier), view, day_of(date), selection)
            report.notes += notes
            return report

        return self._report(compare, known_at=after, **filters)

    @report(
        Page(
            "Facts not applied",
            "Audit",
            "Every recorded fact can be applied.",
            dated="Only facts up to",
        ),
        dated("Only up to this day."),
        *FILTERS,
        examples=["breaks"],
    )
    def breaks(self, date: Date | None = None, **query: Unpack[Query]) -> Report:
        """Recorded facts that cannot be applied."""
        from projections.reports.breaks import breaks

        return self._report(lambda v, s: breaks(v, day_of(date), s), **query)
