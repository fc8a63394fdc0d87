"""Turns a group's book, day after day, into rows and the days that they last."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from ledger.basics.memo import Memo
from projections.accounts.book import Book
from projections.accounts.trace import amounts_of
from projections.market.finding import Figures, Finding
from projections.publishing.findings import RowFindings, of_series
from projections.publishing.tables import CASH, PARAMETERS, POSITIONS, ValidTimeRow
from projections.reports.cash import columns_of
from projections.reports.parameters import parameter_rows
from projections.reports.positions import Held, Holdings, Line
from projections.reports.selection import EVERYTHING

_ACCOUNT, _LONG, _SHORT = map(POSITIONS.names.index, ("account", "long", "short"))
_PAYEE, _AMOUNT, _NOTE = map(CASH.names.index, ("account", "amount", "note"))
# A line's columns, its contracts long and short, and its finding.
_State = tuple[tuple[Any, ...], tuple[int, int], str | None]


class PositionRows:
    """Most accounts do nothing on most days, and cost only a comparison."""

    def __init__(self, findings: RowFindings) -> None:
        self._findings = findings
        self._columns: dict[Line, tuple[Any, ...]] = {}
        self._seen: dict[str, tuple[Held, str | None, list[Finding]]] = {}
        self._open: dict[str, dict[Line, tuple[_State, date]]] = {}

    def ended_by(self, book: Book) -> Iterator[ValidTimeRow]:
        day, holdings = book.day, Holdings(book, EVERYTHING)
        renamed = self._note_columns(holdings)
        for account in self._seen.keys() - holdings.by_account.keys():
            del self._seen[account]
            yield from (_position_row(account, *begun, day) for begun in self._open.pop(account).values())
        for account, held in holdings.by_account.items():
            state = book.states[account]
            finding = self._findings.of_account(state, day)
            doubts = self._findings.doubts(book, state, Figures.POSITIONS)
            seen = (held, finding, doubts)
            if not renamed and seen == self._seen.get(account):
                continue
            self._seen[account], rows = seen, self._open.setdefault(account, {})
            for line in rows.keys() - held.keys():
                yield _position_row(account, *rows.pop(line), day)
            for line, sides in held.items():
                own = None
                if line.status == "undecided":
                    own = holdings.columns[line]["note"]
                elif doubts:
                    own = of_series(doubts, line.series)
                shown, begun = (self._columns[line], sides, own or finding), rows.get(line)
                if begun is None or begun[0] != shown:
                    rows[line] = (shown, day)
                    if begun:
                        yield _position_row(account, *begun, day)

    def endless(self) -> Iterator[ValidTimeRow]:
        for account, rows in self._open.items():
            yield from (_position_row(account, *begun, None) for begun in rows.values())

    def _note_columns(self, holdings: Holdings) -> bool:
        """Whether those of any line have changed."""
        renamed = False
        for line, terms in holdings.columns.items():
            columns = tuple(map(terms.get, POSITIONS.names))
            if self._columns.setdefault(line, columns) != columns:
                self._columns[line], renamed = columns, True
        return renamed


def _position_row(account: str, state: _State, start: date, end: date | None) -> ValidTimeRow:
    values = [*state[0], state[2]]
    values[_ACCOUNT], (values[_LONG], values[_SHORT]) = account, state[1]
    return ValidTimeRow(tuple(values), start, end)


class ParameterRows:
    def __init__(self, findings: RowFindings) -> None:
        self._findings = findings
        self._open: dict[tuple[str, int], ValidTimeRow] = {}

    def ended_by(self, book: Book) -> Iterator[ValidTimeRow]:
        day, today, copies = book.day, {}, Counter[str]()
        for row in parameter_rows(book.market, day, book):
            # Otherwise a class would need a row for every day without a price, for ever.
            row["note"] = row["note"] and row["note"].replace(f" on {day}", " on the day")
            values = (
                *map(row.get, PARAMETERS.names),
                self._findings.of_class(row["class"], row["type"], day),
            )
            copies[digits := repr(values)] += 1
            key = (digits, copies[digits])
            today[key] = self._open.pop(key, ValidTimeRow(values, day, None))
        yield from (row._replace(end=day) for row in self._open.values())
        self._open = today

    def endless(self) -> Iterator[ValidTimeRow]:
        return iter(self._open.values())


def cash_rows(book: Book, findings: RowFindings) -> Iterator[ValidTimeRow]:
    """Takes the cash that the replay has noted since it was last taken."""
    trace = book.trace
    doubts = Memo[str, list[Finding]](
        lambda account: findings.doubts(book, book.state_of(account), Figures.AMOUNTS)
    )
    for entry in trace.cash:
        values = [*map(columns_of(entry).get, CASH.names), None]
        note = values[_NOTE]
        for account, amount in amounts_of(entry, frozenset()):
            missing = entry.missing[account] if amount is None else None
            values[_PAYEE], values[_AMOUNT], values[_NOTE] = account, amount, missing or note
            doubt = of_series(doubts[account], entry.series) if doubts[account] else None
            values[-1] = missing or doubt or findings.of_account(book.state_of(account), book.day)
            yield ValidTimeRow(tuple(values), entry.day, None)
    trace.cash.clear()
