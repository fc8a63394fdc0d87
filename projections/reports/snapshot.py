"""Every report on some underlying groups at one point of the log, as `diff` compares them.

Positions and deliveries are many, so they are given an account at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from operator import attrgetter, ior
from typing import Any

from msgspec.structs import replace

from ledger.basics.memo import Memo
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.ex_date import days_to_replay
from projections.accounts.trace import CashEntry, ReplayTrace
from projections.market.classes import ContractSpec
from projections.market.finding import Figures
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.reports.actions import action_row
from projections.reports.changes import Rows, compared_in
from projections.reports.context import ReportContext
from projections.reports.cover import cover_rows
from projections.reports.deliveries import delivery_rows
from projections.reports.margin import Margins, sharing_groups
from projections.reports.parameters import has_cum_classes, parameter_rows
from projections.reports.positions import Line, Lines
from projections.reports.selection import Selection
from projections.reports.table import Row

_Key = tuple[Any, ...]
# Those of a line, which are one object for all accounts, and the contracts long and short.
Position = tuple[Row, tuple[int, int]]
_ALL_BUT_ITS_NAME = attrgetter(*(name for name in Delivery.__struct_fields__ if name != "exercise"))


@dataclass(slots=True)
class Delivered:
    """Two are equal if their rows are, given that they have the same account and key."""

    figures: list[tuple[Any, ...]]
    book: Book = field(compare=False)
    delivery: Delivery = field(compare=False)


class _Holdings:
    """One book's selected positions, and the deliveries that stand or were made in the period."""

    def __init__(self, book: Book, selection: Selection) -> None:
        self._book, self._selection, self._lines = book, selection, Lines(book, selection)
        self._keys = Memo[Line, _Key](lambda line: (line.series.id, line.status, line.cum_action))
        # An expiry makes thousands of deliveries that differ only in their accounts.
        self._figures: dict[_Key, list[tuple[Any, ...]]] = {}
        self._made: dict[str, list[Delivery]] = defaultdict(list)
        for account, delivery in book.trace.deliveries:
            if delivery.made_on <= book.day and (not selection.accounts or account in selection.accounts):
                self._made[account].append(delivery)
        book.trace.deliveries.clear()
        self._states = {state.name: state for state in book.of(selection.accounts)}
        self.accounts = self._states.keys() | self._made.keys()

    def positions(self, account: str) -> dict[_Key, Position]:
        held = self._lines.of(self._states[account]) if account in self._states else {}
        return {self._keys[line]: (self._lines.columns[line], sides) for line, sides in held.items()}

    def take_deliveries(self, account: str) -> dict[_Key, Delivered]:
        book, standing = self._book, self._states[account].deliveries if account in self._states else ()
        return {
            (book.series_of(delivery).id, delivery.exercise, delivery.long): Delivered(
                figures, book, delivery
            )
            for delivery in (*self._made.pop(account, ()), *standing)
            if (figures := self._figures_of(delivery))
        }

    def _figures_of(self, delivery: Delivery) -> list[tuple[Any, ...]]:
        """None of them if the delivery is not selected."""
        key = _ALL_BUT_ITS_NAME(delivery)
        if key not in self._figures:
            is_selected = self._selection.has(terms_of(self._book, delivery))
            rows = delivery_rows(self._book, "", replace(delivery, exercise="any")) if is_selected else ()
            self._figures[key] = [(row["underlying"], *compared_in("delivery", row)) for row in rows]
        return self._figures[key]


def rows_of_deliveries(account: str, deliveries: dict[_Key, Delivered]) -> Rows:
    return {
        (*key, row["underlying"]): row | {"key": row["exercise"]}
        for key, found in deliveries.items()
        for row in delivery_rows(found.book, account, found.delivery)
    }


class Snapshot:
    def __init__(self, context: ReportContext, groups: list[UnderlyingGroup]) -> None:
        self.context, self.groups = context, groups
        self._books: dict[UnderlyingGroup, Book] = {}
        self._holdings: list[_Holdings] = []

    def replay(
        self, on_cash: Callable[[CashEntry], None], without_daily_cash: frozenset[ContractSpec]
    ) -> Iterator[date]:
        """Hands over the selected cash, and pauses after each day so that another replay can keep pace."""
        view, selection, last = self.context.view, self.context.selection, self.context.day
        accounts = selection.accounts or None

        def trace() -> ReplayTrace:
            return ReplayTrace(
                self.context.first,
                last,
                on_cash=lambda entry: on_cash(entry) if selection.has(entry.terms) else None,
                without_daily_cash=without_daily_cash,
            )

        for group in self.groups:
            since, up_to = days_to_replay(group, self.context.first, last)
            for stops in driver.replays(view, [group], [up_to], accounts, trace, since):
                for stop in stops:
                    yield stop.book.day
                if up_to == last:
                    self._take(stop.book)
                else:
                    # That replay went on to an ex date for its differential. This one is for the deliveries.
                    again = ReplayTrace(self.context.first, last, on_cash=lambda _: None)
                    self._take(driver.book(view, group, last, again, accounts=accounts))

    def _take(self, book: Book) -> None:
        self._books[book.market.group] = book
        self._holdings.append(_Holdings(book, self.context.selection))

    @property
    def left_out(self) -> set[tuple[date, str, int]]:
        """The day, account and event of each break. An account with a fact that waits has the event 0."""
        states = [state for book in self._books.values() for state in book.everyone()]
        broken = {(found.day, state.name, found.sequence) for state in states for found in state.breaks}
        return {*broken, *((self.context.day, state.name, 0) for state in states if state.waits)}

    def findings(self) -> list[str]:
        list(self.context.checked(self.groups, self._books.values(), Figures.AMOUNTS))
        return self.context.sentences

    @property
    def accounts(self) -> set[str]:
        return set[str]().union(*(holdings.accounts for holdings in self._holdings))

    def positions(self, account: str) -> dict[_Key, Position]:
        return reduce(ior, (holdings.positions(account) for holdings in self._holdings), {})

    def take_deliveries(self, account: str) -> dict[_Key, Delivered]:
        """Once for each account, since it lets go of them."""
        return reduce(ior, (holdings.take_deliveries(account) for holdings in self._holdings), {})

    def cover(self) -> Rows:
        rows = (row for book in self._books.values() for row in cover_rows(self.context, book))
        return {(row["account"], row["class"]): row for row in rows}

    def margin(self) -> Rows:
        context, accounts = self.context, self.context.selection.accounts
        others = [group for group in sharing_groups(context.view, self.groups) if group not in self.groups]
        margins = Margins(context.selection, names_all_missing=False)
        for book in (
            *self._books.values(),
            *driver.books(context.view, others, context.day, accounts or None),
        ):
            margins.add(book, {state.name: [state] for state in book.of(accounts)})
        return {
            (row["account"], row["product_group"], row["currency"]): {**row, "key": row["product_group"]}
            for row in margins.rows()
        }

    def parameters(self) -> Rows:
        context, rows = self.context, Rows()
        for group in self.groups:
            market, book = (
                context.view.market(group),
                None if context.selection.accounts else self._books.get(group),
            )
            if book is None and has_cum_classes(market, context.day):
                book = driver.book(context.view, group, context.day)
            for row in filter(context.selection.has, parameter_rows(market, context.day, book)):
                rows[row["class"], row["type"], row["share"]] = row
        return rows

    def actions(self) -> Rows:
        view, selection = self.context.view, self.context.selection
        return {
            (action.id,): {**action_row(view.market(group), action), "key": action.id}
            for group in (self.groups if not (selection.accounts or selection.symbols) else ())
            for action in group.actions
        }
