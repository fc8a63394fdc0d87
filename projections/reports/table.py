"""A report: columns declared once, and rows that every output format shares."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ledger.basics.formatting import counted
from projections.reports import display

Row = dict[str, Any]
ColumnType = Literal["text", "date", "time", "decimal", "count", "note", "footnote"]

_ROWS_AT_EACH_END = 5
# How many and how much: what a reader looks for first when a row does not fit.
_QUANTITIES_AND_AMOUNTS = (
    *("long", "short", "quantity", "contracts", "shares", "shortfall", "opening", "closing"),
    *("amount", "cash", "value", "total", "before", "after", "change", "ours", "theirs", "gap"),
)


@dataclass(frozen=True)
class Column:
    """In a terminal, a `detail` gives way when room is short, and an `aside` stands beneath its row.

    A note is prose, always an aside. A footnote is prose that rows often share, and stands under the table.
    """

    name: str
    type: ColumnType = "text"
    detail: bool = False
    aside: bool = False

    @property
    def is_number(self) -> bool:
        return self.type in ("decimal", "count")

    @property
    def leads(self) -> bool:
        """It is a quantity or an amount, or gives one its meaning."""
        return self.name in (_QUANTITIES_AND_AMOUNTS if self.is_number else ("side", "currency"))


def columns(declaration: str) -> tuple[Column, ...]:
    """Reads "account strike:decimal [version:count] (file)": [details], (asides), and notes as asides."""
    declared = []
    for word in declaration.split():
        name, _, kind = word.strip("[]()").partition(":")
        column_type: Any = kind or "text"
        declared.append(Column(name, column_type, word[0] == "[", word[0] == "(" or kind == "note"))
    return tuple(declared)


@dataclass(repr=False)
class Report:
    """Rows of str, int, Decimal, date, datetime or None (no value), by column name.

    `findings` say why the answer is incomplete or unreliable; `notes` only inform.
    `sequence` is the point of the log at which the answer was taken. A report of a period runs
    from `since` to `date`.
    """

    name: str
    columns: tuple[Column, ...]
    rows: list[Row]
    date: dt.date | None = None
    sequence: int | None = None
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    since: dt.date | None = None

    def __post_init__(self) -> None:
        names = [column.name for column in self.columns]
        self.rows = [
            row if list(row) == names else dict(zip(names, map(row.get, names), strict=True))
            for row in self.rows
        ]
        self.notes = list(dict.fromkeys(self.notes))
        self.findings = list(dict.fromkeys(self.findings))

    @property
    def row_count(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __repr__(self) -> str:
        return display.as_text(self._excerpt())

    def _repr_html_(self) -> str:
        return display.as_html(self._excerpt())

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with exact decimals and real dates. It needs the extra `arrow`.

        The schema's metadata has the report's name, dates, sequence, findings and notes.
        """
        from projections.reports.arrow import arrow_table

        values = {c.name: (c.type, [row[c.name] for row in self.rows]) for c in self.columns}
        about = {"report": self.name, "since": self.since, "date": self.date, "sequence": self.sequence}
        metadata = {name: str(value) for name, value in about.items() if value is not None}
        remarks = {"findings": json.dumps(self.findings), "notes": json.dumps(self.notes)}
        return arrow_table(values, metadata | remarks)

    def _excerpt(self) -> display.Excerpt:
        skipped = max(len(self.rows) - 2 * _ROWS_AT_EACH_END, 0)
        head = self.rows[:_ROWS_AT_EACH_END] if skipped else self.rows
        tail = self.rows[-_ROWS_AT_EACH_END:] if skipped else []
        filled = [c for c in self.columns if any(row.get(c.name) is not None for row in (*head, *tail))]
        # The first two columns name a row. Its figures come next, and its details last.
        by_importance = sorted(
            (c for c in self.columns if c in filled or c.leads),
            key=lambda c: (c not in filled[:2], c.detail or c.aside, not c.leads),
        )
        return display.Excerpt(
            title=self._title(),
            findings=self.findings,
            notes=self.notes,
            names=[column.name for column in self.columns],
            numbers=frozenset(column.name for column in self.columns if column.is_number),
            by_importance=[column.name for column in by_importance],
            head=head,
            skipped=skipped,
            tail=tail,
        )

    def _title(self) -> str:
        days = " to ".join(dict.fromkeys(str(day) for day in (self.since, self.date) if day))
        known = "" if self.sequence is None else f"as known at event {self.sequence}"
        about = ", ".join(filter(None, (f"Report {self.name}", days, known)))
        return f"{about}: {counted(len(self.rows), 'row')}"


def ordered(rows: list[Row], *names: str) -> list[Row]:
    """Sorts by the named columns, empty values first."""
    # Columns repeat a few values, so each is ranked once and a row's key is a single number.
    keys = [0] * len(rows)
    for name in names:
        values = [row.get(name) for row in rows]
        distinct = set(values)
        if len(distinct) > 1:
            ranks = {value: rank for rank, value in enumerate(sorted(distinct, key=_ascending))}
            size = len(ranks)
            keys = [key * size + ranks[value] for key, value in zip(keys, values, strict=True)]
    return [rows[place] for place in sorted(range(len(rows)), key=keys.__getitem__)]


def _ascending(value: Any) -> tuple[bool, bool, Any]:
    return value is not None, isinstance(value, str), value
