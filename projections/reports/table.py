"""A report: columns declared once, and rows that every output format shares."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

Row = dict[str, Any]
ColumnType = Literal["text", "date", "time", "decimal", "count", "note", "footnote"]


@dataclass(frozen=True)
class Column:
    """In a terminal, a `detail` gives way when room is short, and an `aside` stands beneath its row.

    A note is prose, always an aside. A footnote is prose that rows often share, and stands under the table.
    """

    name: str
    type: ColumnType = "text"
    detail: bool = False
    aside: bool = False


def columns(declaration: str) -> tuple[Column, ...]:
    """Reads "account strike:decimal [version:count] (file)": [details], (asides), and notes as asides."""
    declared = []
    for word in declaration.split():
        name, _, kind = word.strip("[]()").partition(":")
        column_type: Any = kind or "text"
        declared.append(Column(name, column_type, word[0] == "[", word[0] == "(" or kind == "note"))
    return tuple(declared)


@dataclass
class Report:
    """Rows of str, int, Decimal, date, datetime or None (no value), by column name.

    `findings` say why the answer is incomplete or unreliable; `notes` only inform.
    `sequence` is the point of the log at which the answer was taken.
    """

    name: str
    columns: tuple[Column, ...]
    rows: list[Row]
    date: dt.date | None = None
    sequence: int | None = None
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        names = [column.name for column in self.columns]
        self.rows = [{name: row.get(name) for name in names} for row in self.rows]
        self.notes = list(dict.fromkeys(self.notes))
        self.findings = list(dict.fromkeys(self.findings))

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)


def ordered(rows: list[Row], *names: str) -> list[Row]:
    """Sorts by the named columns, empty values first."""
    return sorted(rows, key=lambda row: [(row.get(name) is not None, row.get(name)) for name in names])
