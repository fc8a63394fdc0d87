"""Every report on some families at one point of the log, as `diff` compares them."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from projections import replay
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.journal import CashEntry
from projections.families import Family
from projections.reports.actions import action_row
from projections.reports.answer import Answer
from projections.reports.cash import amounts_of, replay_cash
from projections.reports.cover import cover_rows
from projections.reports.deliveries import delivery_rows
from projections.reports.margin import Margins, sharing_groups
from projections.reports.parameters import has_cum_classes, parameter_rows
from projections.reports.positions import Holdings
from projections.reports.table import Row

Rows = dict[tuple[Any, ...], Row]


@dataclass
class Snapshot:
    """The rows of some families at one point, each under a key that another point would give it too."""

    answer: Answer
    rows: dict[str, Rows] = field(default_factory=lambda: defaultdict(dict))
    _cash: dict[tuple[str, str, str, date], CashEntry] = field(default_factory=dict)

    def read(self, families: list[Family], *, whole: bool) -> "Snapshot":
        """Unless `whole`, only some accounts have changed, and the market has not."""
        answer = self.answer
        books = {book.market.family: book for book in replay_cash(answer, self._add_cash, families)}
        for book in books.values():
            self._add_holdings(book)
        for family in families if whole else ():
            self._add_market(family, books.get(family) if not answer.selection.accounts else None)
        others = [family for family in sharing_groups(answer.view, families) if family not in families]
        margins = Margins(answer.selection)
        for book in (
            *books.values(),
            *replay.books(answer.view, others, answer.day, answer.selection.accounts or None),
        ):
            margins.add(book, {holder.name: [holder] for holder in book.of(answer.selection.accounts)})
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
            for account, amount in amounts_of(entry, self.answer.selection.accounts):
                rows[key[0], account, *key[1:]] = {"of": shown, "amount": amount}
        return rows

    def _add_holdings(self, book: Book) -> None:
        selection = self.answer.selection
        found = Holdings(book, selection)
        for account, held in found.by_account.items():
            for line, (long, short) in held.items():
                row = {**found.columns[line], "account": account, "long": long, "short": short}
                self.rows["position"][line.series.id, account, line.status, line.cum_action] = row
        standing = [
            (holder.name, delivery)
            for holder in book.of(selection.accounts)
            for delivery in holder.deliveries
        ]
        for account, delivery in (*book.journal.deliveries, *standing):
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
        self.rows["cover"] |= {(row["account"], row["class"]): row for row in cover_rows(self.answer, book)}

    def _add_market(self, family: Family, book: Book | None) -> None:
        answer, market = self.answer, self.answer.view.market(family)
        if book is None and has_cum_classes(market, answer.day):
            book = answer.view.book(family, answer.day)
        for row in filter(answer.selection.has, parameter_rows(market, answer.day, book)):
            self.rows["parameters"][row["class"], row["type"], row["share"]] = row
        for action in family.actions if not (answer.selection.accounts or answer.selection.symbols) else ():
            self.rows["action"][(action.id,)] = {**action_row(market, action), "key": action.id}
