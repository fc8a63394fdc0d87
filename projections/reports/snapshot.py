"""Every report on some groups at one point of the log, as `diff` compares them."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.trace import CashEntry, amounts_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.reports.actions import action_row
from projections.reports.cash import replay_cash
from projections.reports.context import ReportContext
from projections.reports.cover import cover_rows
from projections.reports.deliveries import delivery_rows
from projections.reports.margin import Margins, sharing_groups
from projections.reports.parameters import has_cum_classes, parameter_rows
from projections.reports.positions import Holdings
from projections.reports.table import Row

Rows = dict[tuple[Any, ...], Row]


@dataclass
class Snapshot:
    """The rows of some groups at one point, each under a key that another point would give it too."""

    context: ReportContext
    rows: dict[str, Rows] = field(default_factory=lambda: defaultdict(dict))
    _cash: dict[tuple[str, str, str, date], CashEntry] = field(default_factory=dict)

    def read(self, groups: list[UnderlyingGroup], *, whole: bool) -> "Snapshot":
        """Unless `whole`, only some accounts have changed, and the market has not."""
        context = self.context
        books = {book.market.group: book for book in replay_cash(context, self._add_cash, groups)}
        for book in books.values():
            self._add_holdings(book)
        for group in groups if whole else ():
            self._add_market(group, books.get(group) if not context.selection.accounts else None)
        others = [group for group in sharing_groups(context.view, groups) if group not in groups]
        margins = Margins(context.selection)
        for book in (
            *books.values(),
            *driver.books(context.view, others, context.day, context.selection.accounts or None),
        ):
            margins.add(book, {state.name: [state] for state in book.of(context.selection.accounts)})
        for row in margins.rows():
            self.rows["margin"][row["account"], row["product_group"], row["currency"]] = {
                **row,
                "key": row["product_group"],
            }
        return self

    def _add_cash(self, entry: CashEntry) -> None:
        self._cash[entry.series.id, entry.item, entry.terms["currency"], entry.day] = entry

    def cash_unlike(self, other: "Snapshot") -> Rows:
        """Its rows of cash, less those that the other has just the same."""
        rows: Rows = {}
        for key, entry in self._cash.items():
            twin = other._cash.get(key)
            if twin and twin.figures == entry.figures:
                continue
            shown = {**entry.terms, "item": entry.item, "date": entry.day, "value_date": entry.value_date}
            for account, amount in amounts_of(entry, self.context.selection.accounts):
                rows[key[0], account, *key[1:]] = {"of": shown, "amount": amount}
        return rows

    def _add_holdings(self, book: Book) -> None:
        selection = self.context.selection
        found = Holdings(book, selection)
        for account, held in found.by_account.items():
            for line, (long, short) in held.items():
                row = {**found.columns[line], "account": account, "long": long, "short": short}
                self.rows["position"][line.series.id, account, line.status, line.cum_action] = row
        standing = [
            (state.name, delivery) for state in book.of(selection.accounts) for delivery in state.deliveries
        ]
        for account, delivery in (*book.trace.deliveries, *standing):
            is_selected = not selection.accounts or account in selection.accounts
            if is_selected and delivery.made_on <= book.day and selection.has(terms_of(book, delivery)):
                for row in delivery_rows(book, account, delivery):
                    key = (
                        book.series_of(delivery).id,
                        account,
                        delivery.exercise,
                        delivery.long,
                        row["underlying"],
                    )
                    self.rows["delivery"][key] = {**row, "key": row["exercise"]}
        self.rows["cover"] |= {(row["account"], row["class"]): row for row in cover_rows(self.context, book)}

    def _add_market(self, group: UnderlyingGroup, book: Book | None) -> None:
        context, market = self.context, self.context.view.market(group)
        if book is None and has_cum_classes(market, context.day):
            book = driver.book(context.view, group, context.day)
        for row in filter(context.selection.has, parameter_rows(market, context.day, book)):
            self.rows["parameters"][row["class"], row["type"], row["share"]] = row
        for action in group.actions if not (context.selection.accounts or context.selection.symbols) else ():
            self.rows["action"][(action.id,)] = {**action_row(market, action), "key": action.id}
