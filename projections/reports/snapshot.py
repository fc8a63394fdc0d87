"""Every report on some underlying groups at one point of the log, as `diff` compares them.

Positions and deliveries are many, so they are given an account at a time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, NamedTuple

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
from projections.reports.changes import Rows
from projections.reports.context import ReportContext
from projections.reports.cover import cover_rows
from projections.reports.deliveries import delivery_rows
from projections.reports.margin import Margins, sharing_groups
from projections.reports.parameters import has_cum_classes, parameter_rows
from projections.reports.positions import Holdings
from projections.reports.table import Row


class Position(NamedTuple):
    # Those of its line, which is one object for all accounts.
    columns: Row
    sides: tuple[int, int]


class Snapshot:
    def __init__(self, context: ReportContext, groups: list[UnderlyingGroup]) -> None:
        self.context, self.groups = context, groups
        self._books: dict[UnderlyingGroup, Book] = {}
        self._holdings: list[Holdings] = []
        self._deliveries: dict[str, list[tuple[Book, Delivery]]] = defaultdict(list)

    def replay(
        self, on_cash: Callable[[CashEntry], None], without_daily_cash: frozenset[ContractSpec]
    ) -> Iterator[date]:
        """Hands over the selected cash, and pauses after each day so that another replay can keep pace."""
        view, selection, last = self.context.view, self.context.selection, self.context.day
        accounts = selection.accounts or None
        for taken in (self._books, self._holdings, self._deliveries):
            taken.clear()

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
                self._take(stop.book if up_to == last else driver.book(view, group, last, accounts=accounts))

    def _take(self, book: Book) -> None:
        selection = self.context.selection
        self._books[book.market.group] = book
        self._holdings.append(Holdings(book, selection))
        standing = [
            (state.name, delivery) for state in book.of(selection.accounts) for delivery in state.deliveries
        ]
        # A delivery that was made in the period and still stands is one object in both lists.
        for account, delivery in {id(pair[1]): pair for pair in (*book.trace.deliveries, *standing)}.values():
            is_selected = not selection.accounts or account in selection.accounts
            if is_selected and delivery.made_on <= book.day and selection.has(terms_of(book, delivery)):
                self._deliveries[account].append((book, delivery))

    @property
    def left_out(self) -> set[tuple[str, int | None]]:
        """Each account with the events of its breaks, and with None if a fact of its own waits."""
        states = [state for book in self._books.values() for state in book.everyone()]
        broken = {(state.name, found.sequence) for state in states for found in state.breaks}
        return {*broken, *((state.name, None) for state in states if state.waits)}

    def findings(self) -> list[str]:
        list(self.context.checked(self.groups, self._books.values(), Figures.AMOUNTS))
        return self.context.sentences

    @property
    def accounts(self) -> set[str]:
        return set(self._deliveries).union(*(holdings.by_account for holdings in self._holdings))

    def positions(self, account: str) -> dict[tuple[Any, ...], Position]:
        return {
            (line.series.id, line.status, line.cum_action): Position(holdings.columns[line], sides)
            for holdings in self._holdings
            for line, sides in holdings.by_account.get(account, {}).items()
        }

    def deliveries(self, account: str) -> Rows:
        rows: Rows = {}
        for book, delivery in self._deliveries.get(account, ()):
            for row in delivery_rows(book, account, delivery):
                row["key"] = row["exercise"]
                rows[book.series_of(delivery).id, delivery.exercise, delivery.long, row["underlying"]] = row
        return rows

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
