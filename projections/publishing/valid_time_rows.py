"""Turns a group's book, day after day, into rows and the days that they last."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from projections.accounts.book import Book
from projections.accounts.trace import amounts_of
from projections.market.finding import Figures, Finding
from projections.market.market import SeriesColumns
from projections.market.series import Series
from projections.publishing.findings import AccountFindings, RowFindings, of_series
from projections.publishing.tables import CASH, PARAMETERS, POSITIONS, ValidTimeRow, cell_of
from projections.reports.cash import columns_of
from projections.reports.parameters import parameter_rows
from projections.reports.positions import Held, Line, Lines
from projections.reports.selection import EVERYTHING
from projections.reports.table import Row

_ACCOUNT, _LONG, _SHORT, _POSITION_NOTE = map(POSITIONS.names.index, ("account", "long", "short", "note"))
_PAYEE, _AMOUNT, _NOTE = map(CASH.names.index, ("account", "amount", "note"))
_NOTHING: Held = {}
_Sides = tuple[int, int]
# An open position goes by its series, and contracts in delivery by their line.
_Key = Series | Line


@dataclass(slots=True)
class _Account:
    """What an account had when it was last looked at, and its unended rows, each with its first day."""

    held: dict[Series, _Sides] = field(default_factory=dict)
    in_delivery: Held = field(default_factory=dict)
    findings: AccountFindings | None = None
    rows: dict[_Key, tuple[tuple[Any, ...], date]] = field(default_factory=dict)


class PositionRows:
    """Most positions do not change on most days, and cost only a comparison."""

    def __init__(self, findings: RowFindings) -> None:
        self._findings = findings
        self._accounts: dict[str, _Account] = defaultdict(_Account)
        # The cells that a key's rows share, and the series' terms from which they were made.
        self._cells: dict[_Key, list[Any]] = {}
        self._terms: dict[Series, SeriesColumns] = {}
        # Of the last day: most accounts' findings, and the accounts with deliveries or with other findings.
        self._usual: AccountFindings | None = None
        self._special: set[str] = set()

    def ended_by(self, book: Book) -> Iterator[ValidTimeRow]:
        lines, day = Lines(book, EVERYTHING), book.day
        in_delivery = {state.name: lines.in_delivery(state) for state in book.everyone() if state.deliveries}
        renamed, (usual, own) = self._note_cells(book, lines), self._findings.of_day(book, Figures.POSITIONS)
        accounts, states = self._accounts, book.everyone()
        if not renamed and usual == self._usual:
            special = {*in_delivery, *own, *self._special}
            states = [s for s in states if s.held != accounts[s.name].held or s.name in special]
        self._usual, self._special = usual, {*in_delivery, *own}
        for state in states:
            account, delivering = accounts[state.name], in_delivery.get(state.name, _NOTHING)
            findings = own.get(state.name, usual)
            if findings != account.findings:
                changed = {*account.rows, *state.held, *delivering}
            else:
                changed = _differing(account.held, state.held) | _differing(account.in_delivery, delivering)
                changed |= renamed and renamed.intersection(account.rows)
            account.held, account.in_delivery, account.findings = state.held.copy(), delivering, findings
            yield from self._revised(state.name, account, changed, day)

    def endless(self) -> Iterator[ValidTimeRow]:
        for account in self._accounts.values():
            yield from ((cells, start, None) for cells, start in account.rows.values())

    def _note_cells(self, book: Book, lines: Lines) -> set[_Key]:
        """Gives the keys whose cells have changed."""
        fresh: dict[_Key, Row] = dict(lines.columns.items())
        for series in set[Series]().union(*[state.held for state in book.everyone()]):
            if (terms := book.terms(series)) is not self._terms.get(series) and (line := lines.open(series)):
                self._terms[series], fresh[series] = terms, lines.columns[line]
        cells = {key: POSITIONS.cells(columns) for key, columns in fresh.items()}
        renamed = {key for key in cells if self._cells.get(key, cells[key]) != cells[key]}
        self._cells |= cells
        return renamed

    def _revised(self, name: str, account: _Account, changed: set[_Key], day: date) -> Iterator[ValidTimeRow]:
        assert account.findings
        of_account, doubts = account.findings
        for key in changed:
            begun, row = account.rows.get(key), None
            sides = account.held.get(key) if isinstance(key, Series) else account.in_delivery.get(key)
            if sides:
                cells = self._cells[key].copy()
                cells[_ACCOUNT], (cells[_LONG], cells[_SHORT]) = name, sides
                cells[-1] = _own_finding(key, cells, doubts) or of_account
                row = tuple(cells)
            if begun and begun[0] == row:
                continue
            if begun:
                yield *account.rows.pop(key), day
            if row:
                account.rows[key] = (row, day)


def _differing(old: Mapping[Any, _Sides], new: Mapping[Any, _Sides]) -> set[_Key]:
    return set() if old == new else {key for key, _ in old.items() ^ new.items()}


def _own_finding(key: _Key, cells: list[Any], doubts: list[Finding]) -> str | None:
    if isinstance(key, Series):
        return of_series(doubts, key) if doubts else None
    return str(cells[_POSITION_NOTE]) if key.status == "undecided" else of_series(doubts, key.series)


class ParameterRows:
    def __init__(self, findings: RowFindings) -> None:
        self._findings = findings
        # The first day of each row that has not ended. Equal rows are told apart by a number.
        self._begun: dict[tuple[tuple[Any, ...], int], date] = {}

    def ended_by(self, book: Book) -> Iterator[ValidTimeRow]:
        day, today, copies = book.day, {}, Counter[tuple[Any, ...]]()
        for row in parameter_rows(book.market, day, book):
            # Otherwise a class would need a row for every day without a price, for ever.
            row["note"] = row["note"] and row["note"].replace(f" on {day}", " on the day")
            cells = (*PARAMETERS.cells(row)[:-1], self._findings.of_class(row["class"], row["type"], day))
            copies[cells] += 1
            today[cells, copies[cells]] = self._begun.pop((cells, copies[cells]), day)
        yield from ((cells, start, day) for (cells, _), start in self._begun.items())
        self._begun = today

    def endless(self) -> Iterator[ValidTimeRow]:
        return ((cells, start, None) for (cells, _), start in self._begun.items())


def cash_rows(book: Book, findings: RowFindings) -> Iterator[ValidTimeRow]:
    """Takes the cash that the replay has noted since it was last taken."""
    trace = book.trace
    if not trace.cash:
        return
    usual, own = findings.of_day(book, Figures.AMOUNTS)
    for entry in trace.cash:
        cells, day = CASH.cells(columns_of(entry)), entry.day
        note = cells[_NOTE]
        for account, amount in amounts_of(entry, frozenset()):
            finding, doubts = own.get(account, usual)
            missing = entry.missing[account] if amount is None else None
            cells[_PAYEE], cells[_AMOUNT], cells[_NOTE] = account, cell_of(amount), missing or note
            cells[-1] = missing or (doubts and of_series(doubts, entry.series)) or finding
            yield tuple(cells), day, None
    trace.cash.clear()
