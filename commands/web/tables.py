"""Rows as cells for the template, and the width that they need.

No column is ever clipped. Prose and details move beneath their row when a table would be too wide for a
laptop, and the style sheet makes each row a card in a window that is narrower than the table needs.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from commands.web import links
from commands.web.layouts import columns_shown, label
from commands.web.numerals import common_places, shown_as
from commands.web.page_context import PageContext
from projections.reports.table import Column, Report, Row

# Widths are in rem, and agree with tables.css.
LAPTOP, PADDING, WRAPPED, STEP, WIDEST = 75, 1.2, 12, 5, 115
LONGEST_UNWRAPPED = 24


class Cell(NamedTuple):
    column: Column
    text: str
    href: str | None
    negative: bool

    @property
    def wraps(self) -> bool:
        return len(self.text) > LONGEST_UNWRAPPED and not self.column.is_number


class Line(NamedTuple):
    cells: list[Cell]
    asides: list[Cell]
    onward: tuple[str, str] | None


def _length(text: str) -> float:
    """Roughly, in a sans-serif face."""
    return sum(0.72 if letter.isupper() else 0.56 if letter.isalnum() else 0.35 for letter in text)


def _width(column: Column, cells: list[Cell]) -> float:
    lengths = {cell.text: WRAPPED if cell.wraps else _length(cell.text) for cell in cells}
    heading = max(map(_length, label(column.name).split())) * 0.95
    return max(heading, max(lengths.values(), default=0) + (column.name in ("status", "change"))) + PADDING


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    lines: list[Line]
    needs: int

    @classmethod
    def of(
        cls,
        visit: PageContext,
        report: Report,
        rows: list[Row],
        columns: list[Column] | None = None,
        level: str | None = None,
    ) -> "Table":
        """Leaves out text that no row has. An empty quantity or amount stays: it means unknown."""
        cells = {
            column: _cells(visit, report.name, column, rows)
            for column in (columns_shown(report) if columns is None else columns)
            if _informs(column, report.name, rows)
        }
        onward = [links.of_row(visit, report.name, row, rolled_up=level == "parent") for row in rows]
        widths = {column: _width(column, own) for column, own in cells.items() if column.type != "note"}
        link = max((_length(found[0]) + PADDING for found in onward if found), default=0)
        details = [c for c in widths if c.detail and not c.leads]
        prose = [c for c in widths if (c.aside or c.type == "footnote") and c not in details]
        for column in reversed([*details, *prose]):
            if sum(widths.values()) + link > LAPTOP:
                del widths[column]
        # The sentence is all that some rows of `status` have.
        widths |= {column: 2 * WRAPPED for column in cells if column.name == "what"}
        beneath = [own for column, own in cells.items() if column not in widths]
        lines = [
            Line([cells[c][n] for c in widths], [own[n] for own in beneath if own[n].text], onward[n])
            for n in range(len(rows))
        ]
        needs = -(-int(sum(widths.values()) + link) // STEP) * STEP
        return cls(list(widths), lines, min(max(needs, 4 * STEP), WIDEST + STEP))

    @property
    def leads_on(self) -> bool:
        return any(line.onward and not line.asides for line in self.lines)


def _informs(column: Column, report: str, rows: list[Row]) -> bool:
    if column.name == "version":
        return any(row["version"] for row in rows)
    if column.name == "strike" and report != "status":
        return any(row["strike"] is not None or row.get("put_call") for row in rows)
    return (column.type == "decimal" and report != "status") or any(
        row[column.name] is not None for row in rows
    )


def _cells(visit: PageContext, report: str, column: Column, rows: list[Row]) -> list[Cell]:
    name, values = column.name, [row[column.name] for row in rows]
    places = common_places(values, name)
    return [
        Cell(
            column,
            shown_as(value, name, places),
            links.of_cell(visit, report, name, row),
            isinstance(value, Decimal | int) and value < 0,
        )
        for value, row in zip(values, rows, strict=True)
    ]
