"""A report's rows, filtered, sorted and paged, as cells for the template."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from commands.web import links
from commands.web.downloads import FileFormat
from commands.web.visit import Visit
from commands.writers.plain import text_of
from ledger.errors import Refusal
from projections.reports.table import Column, Report, Row

ROWS_ON_A_PAGE = 100
# Values from a closed list, such as variation_margin. Users' own text is never reworded.
_WORDS = ("type", "item", "kind", "section", "step", "status")


class Arrangement(BaseModel):
    """What a page's address says about its table. `sort` is a column, with - before it for descending."""

    q: str | None = None
    sort: str | None = None
    page: int = 1
    columns: Literal["all"] | None = None
    format: FileFormat | None = None

    def rows(self, report: Report, shown: list[Column]) -> list[Row]:
        rows = report.rows
        for word in (self.q or "").casefold().split():
            rows = [row for row in rows if _holds(row, shown, word)]
        if self.sort is None:
            return rows
        name, names = self.sort.removeprefix("-"), [column.name for column in report.columns]
        if name not in names:
            raise Refusal(f"There is no column {name!r} to sort by", f"Use one of {', '.join(names)}")
        # A column of `diff` holds numbers and names. Empty values come last either way.
        valued = sorted(
            (row for row in rows if row[name] is not None),
            key=lambda row: (isinstance(row[name], str), row[name]),
            reverse=self.sort.startswith("-"),
        )
        return valued + [row for row in rows if row[name] is None]


def _holds(row: Row, shown: list[Column], word: str) -> bool:
    return any(word in text_of(row[column.name]).casefold() for column in shown)


def shown_as(value: Any, column: str = "") -> str:
    if isinstance(value, dt.datetime):
        return f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M:%S}"
    return text_of(value).replace("_", " ") if column in _WORDS else text_of(value)


class Cell(NamedTuple):
    column: Column
    text: str
    href: str | None
    negative: bool


class Line(NamedTuple):
    cells: list[Cell]
    asides: list[Cell]
    onward: tuple[str, str] | None


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: list[Line]

    @classmethod
    def of(cls, visit: Visit, report: Report, columns: list[Column], rows: list[Row]) -> "Table":
        """Leaves out text that no row has. An empty number stays: it can mean unknown."""

        def cell(column: Column, row: Row) -> Cell:
            value = row[column.name]
            href = links.of_cell(visit, report.name, column.name, row)
            return Cell(
                column, shown_as(value, column.name), href, isinstance(value, Decimal | int) and value < 0
            )

        kept = [c for c in columns if c.type == "decimal" or any(row[c.name] is not None for row in rows)]
        across = [column for column in kept if column.type != "note"]
        lines = [
            Line(
                [cell(column, row) for column in across],
                [cell(column, row) for column in kept if column.type == "note" and row[column.name]],
                links.of_row(visit, report.name, row),
            )
            for row in rows
        ]
        return cls(across, lines)

    @property
    def leads_on(self) -> bool:
        return any(line.onward and not line.asides for line in self.lines)


@dataclass(frozen=True)
class Paging:
    number: int
    total: int

    def __post_init__(self) -> None:
        if not 1 <= self.number <= self.pages:
            raise Refusal(f"There is no page {self.number}", f"Give a page from 1 to {self.pages}")

    @property
    def pages(self) -> int:
        return max(-(-self.total // ROWS_ON_A_PAGE), 1)

    @property
    def span(self) -> slice:
        return slice((self.number - 1) * ROWS_ON_A_PAGE, min(self.number * ROWS_ON_A_PAGE, self.total))
