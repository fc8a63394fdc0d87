"""How each position got from the start of a period to its end. Open contracts, long positive."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

from ledger.basics.compact import CompactRows
from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace, Step
from projections.market.market import SeriesColumns
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.long_report import LongReport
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
_MOST_FIGURES_SHARED = 50_000
_NOTHING = (0,) * len(FIGURES)
_INDEXES = {name: index for index, name in enumerate(FIGURES)}
Figures = tuple[int, ...]
# For each account, the rows that its lines start as, and beside them their figures.
_ByAccount = dict[str, tuple[list[Row], list[Figures]]]


class _Terms(NamedTuple):
    """The row that one set of terms starts as, and the figures of each account under those terms."""

    blank: Row
    figures: dict[str, Figures]


class _Lines:
    """A line for each account and set of terms. The opening and the closing come from the books themselves.

    A large book has millions of lines, and few distinct sets of figures. So lines share their figures, and
    become rows only as they are read.
    """

    def __init__(self, selection: Selection) -> None:
        self._selection, self._rows = selection, CompactRows()
        self._by_values: dict[tuple[object, ...], _Terms] = {}
        # The terms are kept, so that no others can come to have their id.
        self._by_id: dict[int, tuple[SeriesColumns, _Terms | None]] = {}
        self._plus = lru_cache(maxsize=_MOST_FIGURES_SHARED)(_plus)

    def add(self, account: str, terms: SeriesColumns, figure: str, contracts: int) -> None:
        _, alike = self._by_id.get(id(terms)) or self._by_id.setdefault(
            id(terms), (terms, self._alike(terms))
        )
        if alike and contracts and (not self._selection.accounts or account in self._selection.accounts):
            alike.figures[account] = self._plus(alike.figures.get(account, _NOTHING), figure, contracts)

    def _alike(self, terms: SeriesColumns) -> _Terms | None:
        if not self._selection.has(terms):
            return None
        blank = {column.name: 0 if column.name in FIGURES else terms.get(column.name) for column in COLUMNS}
        return self._by_values.setdefault(tuple(blank.values()), _Terms(self._rows.blank(blank), {}))

    def add_balances(self, book: Book, figure: str) -> None:
        for state in book.of(self._selection.accounts):
            for series, (long, short) in state.held.items():
                self.add(state.name, book.terms(series), figure, long - short)

    def by_account(self) -> _ByAccount:
        """Each account's lines in the order of their series. It empties this object."""
        found: _ByAccount = defaultdict(lambda: ([], []))
        described = [{**terms.blank, "terms": terms} for terms in self._by_values.values()]
        for blank, figures in [row["terms"] for row in ordered(described, *SERIES_ORDER, "lot")]:
            for account, own in figures.items():
                found[account][0].append(blank)
                found[account][1].append(own)
            figures.clear()
        return found


def _rows(by_account: _ByAccount) -> Iterator[Row]:
    for account in sorted(by_account):
        for blank, figures in zip(*by_account[account], strict=True):
            row = blank.copy()
            row["account"] = account
            row.update(zip(FIGURES, figures, strict=True))
            yield row


def _plus(figures: Figures, name: str, contracts: int) -> Figures:
    index = _INDEXES[name]
    return (*figures[:index], figures[index] + contracts, *figures[index + 1 :])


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
    lines, eve = _Lines(context.selection), context.first - DAY
    for book in context.books_from(eve, partial(ReplayTrace, steps_from=context.first)):
        if book.day == eve:
            lines.add_balances(book, "opening")
        _take_steps(context, book, lines)
        if book.day == context.day:
            lines.add_balances(book, "closing")
    by_account = lines.by_account()
    count = sum(len(blanks) for blanks, _ in by_account.values())
    return LongReport.of(context.report("rollforward", COLUMNS, []), count, partial(_rows, by_account))


def _take_steps(context: ReportContext, book: Book, lines: _Lines) -> None:
    """Day by day, since the steps of a whole period would take more memory than the report."""
    accounts = context.selection.accounts
    for step in book.trace.steps:
        for terms, figure, contracts in _movements(step):
            lines.add(step.account, terms, figure, contracts)
        is_undecided = step.step == "expiry" and step.series.put_call
        if is_undecided and (not accounts or step.account in accounts) and context.selection.has(step.terms):
            context.findings.append(str(step.working))
    book.trace.steps.clear()
