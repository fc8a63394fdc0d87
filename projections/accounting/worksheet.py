"""Where a period's postings are gathered, together with whatever could not be posted."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from ledger.basics.formatting import counted
from projections.accounting.postings import Flow, Sum, Sums
from projections.market.market import SeriesColumns
from projections.market.series import Series
from projections.market.underlying_value import Value


class Worksheet:
    """It drops what is dated before its first day, and what is of a series that is not selected."""

    def __init__(self, first: date, is_selected: Callable[[SeriesColumns], bool]) -> None:
        self._first, self._is_selected = first, is_selected
        self.posted = Sums()
        # Each reason, less its date, with the sentence for each day on which it was met.
        self._missing: dict[str, dict[date, str]] = {}

    @property
    def findings(self) -> list[str]:
        """A price that is missing on many days is named once."""
        return [
            days[min(days)]
            + f", nor on {counted(len(days) - 1, 'later day')}" * (len(set(days.values())) > 1)
            for days in sorted(self._missing.values(), key=lambda days: min(days.items()))
        ]

    def _wants(self, day: date, terms: SeriesColumns) -> bool:
        return day >= self._first and self._is_selected(terms)

    def sums(self, day: date, flow: Flow, terms: SeriesColumns) -> dict[str, Sum]:
        return self.posted.of(day, flow, terms["currency"]) if self._wants(day, terms) else defaultdict(Sum)

    def post(
        self,
        day: date,
        flow: Flow,
        account: str,
        terms: SeriesColumns,
        amount: Value,
        events: tuple[int, ...] = (),
        prices: tuple[int, ...] = (),
    ) -> None:
        """An amount that is not known is left out, and named."""
        if isinstance(amount, str):
            self.note_missing(day, terms, amount)
        else:
            found = self.sums(day, flow, terms)[account]
            found.amount += amount
            found.events += events
            found.prices += prices

    def cite(
        self, day: date, flow: Flow, account: str, terms: SeriesColumns, events: tuple[int, ...]
    ) -> None:
        """Names events in an entry, should the day come to have that entry."""
        self.sums(day, flow, terms)[account].events += events

    def note_missing(self, day: date, terms: SeriesColumns, reason: str) -> None:
        if self._wants(day, terms):
            self._missing.setdefault(reason.removesuffix(f" on {day}"), {})[day] = reason

    def note_suspense(self, day: date, account: str, terms: SeriesColumns, series: Series) -> None:
        reason = "it is not known at what value contracts came or went"
        self.note_missing(day, terms, f"{account}'s {series.name} is posted to suspense on {day}: {reason}")
