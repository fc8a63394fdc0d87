"""The profit of each position in a period.

A position's profit is its cash, plus the value of what it exercised, plus the change in its value, less the
cost that transfers and opening balances brought in. The change in its cost then divides an option's part into
realised and unrealised. Every term is a rounded figure of another report, so the sums agree to the cent.

A position keeps one line through its adjustments, under the terms that it had last.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from projections.accounting.cost import CostBook, Position, why_unknown
from projections.accounting.days import Day, Extent, days_by_group
from projections.accounting.value import ClosingPrices, DeliveryValues
from projections.accounts.book import Book
from projections.accounts.trace import CashEntry, Step, amounts_of
from projections.market.market import SeriesColumns
from projections.market.series import Series
from projections.market.underlying_value import Value

FIGURES = ("realised", "unrealised", "variation_margin", "differential", "fees", "total")
_REALISED, _UNREALISED, _MARGIN, _DIFFERENTIALS, _FEES, _TOTAL = range(len(FIGURES))


class Effect(NamedTuple):
    """The figures that a kind of amount is added to, and those that it is taken from."""

    adds_to: tuple[int, ...]
    takes_from: tuple[int, ...] = ()


_PROCEEDS = Effect((_REALISED, _TOTAL))
_MOVED_IN = Effect((), (_REALISED, _TOTAL))
_COST = Effect((_REALISED,), (_UNREALISED,))
_VALUE = Effect((_UNREALISED, _TOTAL))
_VARIATION_MARGIN = Effect((_MARGIN, _TOTAL))
_DIFFERENTIAL = Effect((_DIFFERENTIALS, _TOTAL))
FEES = Effect((_FEES, _TOTAL))


class Profit:
    """One position's `FIGURES`. A figure with an unknown part is None, and `missing` says why."""

    __slots__ = ("account", "figures", "missing", "terms")

    def __init__(self, account: str, terms: SeriesColumns) -> None:
        self.account = account
        # Each set of terms that the position has had in the period, the last one first.
        self.terms: tuple[SeriesColumns, ...] = (terms,)
        self.figures: list[Decimal | None] = [ZERO] * len(FIGURES)
        self.missing: tuple[str, ...] = ()

    def add(self, effect: Effect, amount: Value, sign: int = 1) -> None:
        figures = self.figures
        if isinstance(amount, str):
            self.missing += (amount,) * (amount not in self.missing)
            for figure in (*effect.adds_to, *effect.takes_from):
                figures[figure] = None
        elif amount:
            adds_to, takes_from = effect if sign > 0 else reversed(effect)
            for figure in adds_to:
                if (so_far := figures[figure]) is not None:
                    figures[figure] = so_far + amount if so_far else amount
            for figure in takes_from:
                if (so_far := figures[figure]) is not None:
                    figures[figure] = so_far - amount

    def merge(self, other: "Profit") -> None:
        self.missing += tuple(reason for reason in other.missing if reason not in self.missing)
        self.figures = [
            None if own is None or others is None else own + others
            for own, others in zip(self.figures, other.figures, strict=True)
        ]


def profits(extent: Extent) -> Iterator[Profit]:
    """Cost needs every trade, so each group is replayed from its first day."""
    for days in days_by_group(extent, steps_from=date.min, cash_from=extent.first):
        statement = _Statement(extent)
        for day in days:
            statement.follow(day)
        yield from statement.lines.values()


class _Statement:
    """The profits of one underlying group."""

    def __init__(self, extent: Extent) -> None:
        self._extent, self._costs = extent, CostBook()
        self.lines: dict[Position, Profit] = {}

    def follow(self, day: Day) -> None:
        book, extent = day.book, self._extent
        moved = self._costs.follow(day.steps)
        for step in day.steps:
            if step.cum:
                self._adjust(step, step.cum.series)
        for entry in day.cash:
            self._add_cash(entry)
        if book.day >= extent.first:
            for step, cost in moved:
                self._add_moved(step, cost)
            values = DeliveryValues(book)
            for account, delivery in day.deliveries:
                if extent.has(account):
                    line = self._line(book, account, book.series_of(delivery))
                    line.add(_PROCEEDS, values.of(delivery).value)
        if book.day == extent.eve:
            self._costs.forget_closed()
            self._add_balances(book, -1)
        elif book.day == extent.last:
            self._add_balances(book, 1)

    def _line(self, book: Book, account: str, series: Series) -> Profit:
        return self.lines.get((account, series)) or self._new_line(account, series, book.terms(series))

    def _new_line(self, account: str, series: Series, terms: SeriesColumns) -> Profit:
        line = self.lines[account, series] = Profit(account, terms)
        return line

    def _adjust(self, step: Step, cum_series: Series) -> None:
        if cum := self.lines.pop((step.account, cum_series), None):
            ex = self.lines.get((step.account, step.series))
            ex = ex or self._new_line(step.account, step.series, step.terms)
            ex.merge(cum)
            ex.terms += cum.terms

    def _add_cash(self, entry: CashEntry) -> None:
        series, lines = entry.series, self.lines
        effect = _PROCEEDS if series.put_call else _VARIATION_MARGIN
        if entry.item == "differential":
            effect = _DIFFERENTIAL
        for account, amount in amounts_of(entry, self._extent.accounts):
            line = lines.get((account, series)) or self._new_line(account, series, entry.terms)
            line.add(effect, entry.missing[account] if amount is None else amount)

    def _add_moved(self, step: Step, cost: Decimal | None) -> None:
        if self._extent.has(step.account):
            line = self.lines.get((step.account, step.series))
            line = line or self._new_line(step.account, step.series, step.terms)
            if cost is not None:
                line.add(_MOVED_IN, cost)
                return
            # An opening balance realises nothing, whatever it cost.
            line.add(_VALUE, why_unknown(step.account, step.series))
            if step.step != "opening":
                line.add(_COST, why_unknown(step.account, step.series))

    def _add_balances(self, book: Book, sign: int) -> None:
        prices = ClosingPrices(book)
        for (account, series), inventory in self._costs.inventories.items():
            if self._extent.has(account):
                line = self._line(book, account, series)
                line.add(_VALUE, prices.value(book.state_of(account), series), sign)
                cost = why_unknown(account, series) if inventory.has_lost_track else inventory.known_cost
                line.add(_COST, cost, sign)
