"""How each position got from the start of a period to its end. Open contracts, long positive."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.calendars import DAY
from projections import replay
from projections.accounts.book import Book
from projections.accounts.journal import Journal, Step
from projections.market.market import Terms
from projections.reports.answer import Answer
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

FIGURES = ("opening", "bought", "sold", "transferred", "exercised", "expired", "adjusted", "closing")
COLUMNS = columns(
    "account class expiry:date put_call strike:decimal "
    + "".join(f"{name}:count " for name in FIGURES)
    + "[type] [version:count] [lot:decimal] [deliverable] [underlying] [original_strike:decimal] [osi]"
)
_MOVEMENTS = {
    **dict.fromkeys(("transfer", "allocation", "give_up", "opening", "netting"), "transferred"),
    **dict.fromkeys(("exercise", "assignment"), "exercised"),
    **dict.fromkeys(("abandon", "lapse", "expiry"), "expired"),
    "close_out": "adjusted",
}


class _Terms(NamedTuple):
    """The rows that show one set of terms, by account, and the row that each starts as."""

    blank: Row
    rows: dict[str, Row]


class _Lines:
    """A row for each account and set of terms. The opening and the closing come from the books themselves."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._by_values: dict[tuple[object, ...], _Terms] = {}
        # The terms are kept, so that no others can come to have their id.
        self._by_id: dict[int, tuple[Terms, _Terms | None]] = {}
        self.rows: list[Row] = []

    def add(self, account: str, terms: Terms, figure: str, contracts: int) -> None:
        _, alike = self._by_id.get(id(terms)) or self._by_id.setdefault(
            id(terms), (terms, self._alike(terms))
        )
        if alike and contracts and (not self._selection.accounts or account in self._selection.accounts):
            row = alike.rows.get(account)
            if row is None:
                row = alike.rows[account] = {**alike.blank, "account": account}
                self.rows.append(row)
            row[figure] += contracts

    def _alike(self, terms: Terms) -> _Terms | None:
        if not self._selection.has(terms):
            return None
        blank = {column.name: 0 if column.name in FIGURES else terms.get(column.name) for column in COLUMNS}
        return self._by_values.setdefault(tuple(blank.values()), _Terms(blank, {}))

    def add_balances(self, book: Book, figure: str) -> None:
        for holder in book.of(self._selection.accounts):
            for series, (long, short) in holder.held.items():
                self.add(holder.name, book.terms(series), figure, long - short)


def _movements(step: Step) -> Iterator[tuple[Terms, str, int]]:
    if step.cum:
        yield step.cum.terms, "adjusted", -step.cum.net
        yield step.terms, "adjusted", step.cum.ex_net
    elif step.quantity:
        traded = "bought" if step.quantity > 0 else "sold"
        yield step.terms, _MOVEMENTS.get(step.step, traded), step.quantity


def rollforward(view: View, first: date | None, last: date | None, selection: Selection) -> Report:
    answer = Answer(view, last, selection, first)
    answer.note_children()
    lines, families = _Lines(answer.selection), answer.families()
    for book in replay.books(view, families, answer.first - DAY, selection.accounts or None):
        lines.add_balances(book, "opening")
    for book in answer.books(lambda: Journal(steps_from=answer.first), families):
        for step in book.journal.steps:
            for terms, figure, contracts in _movements(step):
                lines.add(step.account, terms, figure, contracts)
            is_selected = not selection.accounts or step.account in selection.accounts
            if (
                step.step == "expiry"
                and step.series.put_call
                and is_selected
                and answer.selection.has(step.terms)
            ):
                answer.findings.append(str(step.working))
        answer.findings += answer.doubts(book, of_terms=True)
        lines.add_balances(book, "closing")
    return answer.report("rollforward", COLUMNS, ordered(lines.rows, "account", *SERIES_ORDER, "lot"))
