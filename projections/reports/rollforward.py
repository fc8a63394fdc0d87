"""How each position got from the start of a period to its end. Open contracts, long positive."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace, Step
from projections.market.market import SeriesColumns
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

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
        self._by_id: dict[int, tuple[SeriesColumns, _Terms | None]] = {}
        self.rows: list[Row] = []

    def add(self, account: str, terms: SeriesColumns, figure: str, contracts: int) -> None:
        _, alike = self._by_id.get(id(terms)) or self._by_id.setdefault(
            id(terms), (terms, self._alike(terms))
        )
        if alike and contracts and (not self._selection.accounts or account in self._selection.accounts):
            row = alike.rows.get(account)
            if row is None:
                row = alike.rows[account] = {**alike.blank, "account": account}
                self.rows.append(row)
            row[figure] += contracts

    def _alike(self, terms: SeriesColumns) -> _Terms | None:
        if not self._selection.has(terms):
            return None
        blank = {column.name: 0 if column.name in FIGURES else terms.get(column.name) for column in COLUMNS}
        return self._by_values.setdefault(tuple(blank.values()), _Terms(blank, {}))

    def add_balances(self, book: Book, figure: str) -> None:
        for state in book.of(self._selection.accounts):
            for series, (long, short) in state.held.items():
                self.add(state.name, book.terms(series), figure, long - short)


def _movements(step: Step) -> Iterator[tuple[SeriesColumns, str, int]]:
    if step.cum:
        yield step.cum.terms, "adjusted", -step.cum.net
        yield step.terms, "adjusted", step.cum.ex_net
    elif step.quantity:
        traded = "bought" if step.quantity > 0 else "sold"
        yield step.terms, _MOVEMENTS.get(step.step, traded), step.quantity


def rollforward(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    context = ReportContext(view, last, selection, first)
    context.note_children()
    lines, groups = _Lines(context.selection), context.groups()
    for book in driver.books(view, groups, context.first - DAY, selection.accounts or None):
        lines.add_balances(book, "opening")
    for book in context.books(lambda: ReplayTrace(steps_from=context.first), groups):
        for step in book.trace.steps:
            for terms, figure, contracts in _movements(step):
                lines.add(step.account, terms, figure, contracts)
            is_selected = not selection.accounts or step.account in selection.accounts
            if (
                step.step == "expiry"
                and step.series.put_call
                and is_selected
                and context.selection.has(step.terms)
            ):
                context.findings.append(str(step.working))
        lines.add_balances(book, "closing")
    return context.report("rollforward", COLUMNS, ordered(lines.rows, "account", *SERIES_ORDER, "lot"))
