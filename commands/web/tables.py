"""Rows as cells for the template, and the width that they need.

No column is ever clipped. Prose and details move beneath their row when a table would be too wide for a
laptop, and the style sheet makes each row a card in a window that is narrower than the table needs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from commands.web import changes, links
from commands.web.layouts import columns_shown, label
from commands.web.numerals import common_places, shown_as
from commands.web.page_context import PageContext
from commands.web.wording import Phrase, phrases
from projections.reports.table import Column, Report, Row

# Widths are in rem, and agree with tables.css.
LAPTOP, PADDING, WRAPPED, STEP, WIDEST = 75, 1.2, 12, 5, 115
LONGEST_UNWRAPPED = 24
# The engine writes these sentences, and they may cite a command or an event. Users' own text stays as it is.
_SENTENCES = ("what", "remedy", "problem", "note", "changed", "working", "impact", "accepted")
# A row cannot be told from its neighbours without these.
_NAMING = ("id", "account", "class", "put_call", "item", "status", "step", "action", "kind", "change")


class Cell(NamedTuple):
    column: Column
    text: str
    href: str | None
    negative: bool
    # A column of numbers can hold text too, as in a before-and-after.
    wraps: bool
    phrases: list[Phrase]


class Line(NamedTuple):
    cells: list[Cell]
    asides: list[Cell]
    onward: list[links.Link]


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
    is_comparison: bool
    # The names of the columns that a card starts with.
    leading: frozenset[str]

    @classmethod
    def of(
        cls,
        context: PageContext,
        report: Report,
        rows: list[Row],
        columns: list[Column] | None = None,
        level: str | None = None,
    ) -> "Table":
        """Leaves out text that no row has. An empty quantity or amount stays: it means unknown."""
        is_comparison = changes.is_comparison(report)
        rows = [*map(changes.reworded, rows)] if is_comparison else rows
        cells = {
            column: _cells(context, report.name, column, rows)
            for column in (columns_shown(report) if columns is None else columns)
            if _informs(column, report.name, rows)
        }
        onward = [links.of_row(context, report.name, row, rolled_up=level == "parent") for row in rows]
        widths = {column: _width(column, own) for column, own in cells.items() if column.type != "note"}
        link = max((_length(link.text) + PADDING for found in onward for link in found), default=0)
        details = [c for c in widths if c.detail and not c.leads]
        prose = [c for c in widths if (c.aside or c.type == "footnote") and c not in details]
        others = [c for c in widths if c.type == "text" and not (c.leads or c.name in _NAMING)]
        for column in dict.fromkeys([*reversed(prose), *reversed(details), *reversed(others)]):
            if sum(widths.values()) + link > LAPTOP:
                del widths[column]
        # The sentence is all that some rows of `status` have, so it stands in its row if there is room.
        if sum(widths.values()) + link + 2 * WRAPPED <= LAPTOP:
            widths |= {column: 2 * WRAPPED for column in cells if column.name == "what"}
        beneath = [own for column, own in cells.items() if column not in widths]
        lines = [
            Line([cells[c][n] for c in widths], [own[n] for own in beneath if own[n].text], onward[n])
            for n in range(len(rows))
        ]
        needs = -(-int(sum(widths.values()) + link) // STEP) * STEP
        return cls(
            list(widths), lines, min(max(needs, 4 * STEP), WIDEST + STEP), is_comparison, _leading(widths)
        )

    @property
    def leads_on(self) -> bool:
        return any(line.onward and not line.asides for line in self.lines)


def _leading(columns: Iterable[Column]) -> frozenset[str]:
    """The quantities and amounts. A currency leads only beside an amount."""
    leading = [c for c in columns if c.leads or (c.is_number and c.name == "differential")]
    has_amount = any(column.type == "decimal" for column in leading)
    return frozenset(column.name for column in leading if has_amount or column.name != "currency")


def _informs(column: Column, report: str, rows: list[Row]) -> bool:
    if column.name == "version":
        return any(row["version"] for row in rows)
    if report == "preview" and column.name == "status":
        return any(row["status"] != "open" for row in rows)
    if report == "preview" and column.name == "final_settlement":
        # Only a close-out has one, and then a position has no ex class.
        return any(row["final_settlement"] is not None or row["ex_class"] is None for row in rows)
    if column.name == "strike" and report != "status":
        return any(row["strike"] is not None or row.get("put_call") for row in rows)
    return (column.type == "decimal" and report != "status") or any(
        row[column.name] is not None for row in rows
    )


def _cells(context: PageContext, report: str, column: Column, rows: list[Row]) -> list[Cell]:
    name, values = column.name, [row[column.name] for row in rows]
    places = common_places(values, name)
    texts = [shown_as(value, name, places) for value in values]
    cites = name == "events" or name in _SENTENCES
    return [
        Cell(
            column,
            text,
            links.of_cell(context, report, name, row),
            isinstance(value, Decimal | int) and value < 0,
            isinstance(value, str) and len(text) > LONGEST_UNWRAPPED,
            phrases(context, text, of_events=name == "events") if cites and text else [],
        )
        for value, text, row in zip(values, texts, rows, strict=True)
    ]
