"""A report as a table that fits a terminal without cutting any value.

When room is short, details go first; then headings shorten; then columns that are the same in every row move
above the table; and last the table continues in further panels, with the quantity and the amount in the
first. Lines are laid out here because Rich's own tables are too slow for a long report.
"""

import textwrap
from collections.abc import Callable

from rich.cells import cell_len

from commands.writers.plain import format_column, values_in
from ledger.basics.formatting import format_value
from projections.reports.table import Column, Report, Row

RULE = "─"
# An empty figure in these is an unknown one, and must be seen to be.
ALWAYS_SHOWN = ("amount", "total", "before", "after", "margin_interval")
# Leading columns that each further panel repeats.
KEY_COLUMNS = 2
# A back office also calls its differences from a statement "breaks".
TITLES = {"breaks": "Facts not applied", "pnl": "Profit and loss", "rollforward": "Roll-forward"}
SHORT_WORDS = {"multiplier": "mult.", "underlying": "undl.", "adjustment": "adj.", "additional": "add."}


def printable(text: str) -> str:
    """Users' text must not move the cursor or recolour the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def wrapped(text: str, width: int, first: str = "", rest: str = "  ") -> list[str]:
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


class _Cells:
    def __init__(self, column: Column, texts: list[str], short_words: dict[str, str] | None = None) -> None:
        self.column, self.texts = column, texts
        self.words = [(short_words or {}).get(word, word) for word in column.name.split("_")]
        self.width = max(map(cell_len, {*self.texts, *self.words}))
        self.constant = len(set(self.texts)) == 1

    def heading(self) -> list[str]:
        return textwrap.wrap(" ".join(self.words), self.width)

    def aligned(self, text: str) -> str:
        padding = " " * (self.width - (len(text) if text.isascii() else cell_len(text)))
        return padding + text if self.column.is_number else text + padding


def _text(value: object) -> str:
    text = format_value(value)
    return printable(text) if isinstance(value, str) else text


def _span(cells: list[_Cells], gap: int) -> int:
    return sum(column.width for column in cells) + gap * (len(cells) - 1)


def table(report: Report, width: int | None) -> str:
    room = width or 10_000
    lines = wrapped(_title(report), room) if report.sequence is not None else []
    if not report.rows:
        return "\n".join([*lines, "No rows.", ""])
    cells = [
        _Cells(c, format_column(values_in(report, c.name), _text)) for c in report.columns if not c.aside
    ]
    cells = [c for c in cells if c.column.name in ALWAYS_SHOWN or _informs(c)]
    footnotes = _take_footnotes(cells, room)
    if len(report.rows) == 1 and report.sequence is None and _span(cells, 2) > room:
        label = max(len(c.column.name) for c in cells)
        return "\n".join([*(f"{c.column.name:<{label}}  {c.texts[0]}" for c in cells), *footnotes, ""])
    hidden = len(_make_room(cells, room, lambda c: c.column.detail, 2))
    if _span(cells, 1) > room:
        cells = [_Cells(c.column, c.texts, SHORT_WORDS) for c in cells]
    alike = _make_room(
        cells, room, lambda c: c.constant and c.column.type in ("text", "date") and len(cells) > 1, 1
    )
    lines += wrapped(", ".join(f"{c.column.name} {c.texts[0]}" for c in alike), room, "All rows: ")
    asides = (
        [_asides(report, row, room) for row in report.rows] if any(map(_is_aside, report.columns)) else None
    )
    for number, panel in enumerate(_panels(cells, room)):
        lines += [""] if number else []
        lines += _panel(panel, 2 if _span(panel, 2) <= room else 1, None if number else asides)
    more = (
        wrapped(f"({hidden} more column{'s' * (hidden > 1)} in a wider terminal, or with --format csv)", room)
        if hidden
        else []
    )
    return "\n".join([*lines, *footnotes, *more, ""])


def _title(report: Report) -> str:
    when = f" at the close of {report.date}" if report.date and report.name != "log" else ""
    if report.since and report.since != report.date:
        when = f" from {report.since} to {report.date}"
    return f"{TITLES.get(report.name) or report.name.capitalize()}{when}, as known at event {report.sequence}"


def _informs(cells: _Cells) -> bool:
    return any(cells.texts) and not (cells.column.name.endswith("version") and set(cells.texts) <= {"0", ""})


def _take_footnotes(cells: list[_Cells], room: int) -> list[str]:
    """Leaves marks in the place of prose, and returns the lines that explain them."""
    lines = []
    for column in [c for c in cells if c.column.type == "footnote"]:
        cells.remove(column)
        marks = {text: f"[{n}]" for n, text in enumerate(filter(None, dict.fromkeys(column.texts)), 1)}
        if column.constant:
            marks = {column.texts[0]: f"{column.column.name}:"}
        else:
            cells.append(_Cells(Column("note"), [marks.get(text, "") for text in column.texts]))
        for text, mark in marks.items():
            lines += wrapped(text, room, f"{mark} ", "    ")
    return lines


def _make_room(cells: list[_Cells], room: int, may_go: Callable[[_Cells], bool], gap: int) -> list[_Cells]:
    """Removes such columns, the last first, until the rest fit."""
    removed: list[_Cells] = []
    for column in reversed(cells.copy()):
        if _span(cells, gap) > room and may_go(column):
            cells.remove(column)
            removed.insert(0, column)
    return removed


def _panels(cells: list[_Cells], room: int) -> list[list[_Cells]]:
    keys = [c for c in cells[: KEY_COLUMNS + 1] if c.column.type != "decimal"][:KEY_COLUMNS]
    keys = keys if _span(keys, 1) <= room // 2 else []
    figures = [c for c in cells if c.column.leads and not c.column.detail and c not in keys]
    panels: list[list[_Cells]] = [[]]
    for column in dict.fromkeys([*keys, *figures, *cells]):
        if panels[-1] and _span([*panels[-1], column], 1) > room:
            panels.append([*keys] if _span([*keys, column], 1) <= room else [])
        panels[-1].append(column)
    return [sorted(panel, key=cells.index) for panel in panels]


def _panel(cells: list[_Cells], gap: int, asides: list[list[str]] | None) -> list[str]:
    headings = [column.heading() for column in cells]
    height = max(map(len, headings))
    columns = [
        [
            *map(column.aligned, [""] * (height - len(heading)) + heading),
            RULE * column.width,
            *format_column(column.texts, column.aligned),
        ]
        for column, heading in zip(cells, headings, strict=True)
    ]
    lines = [(" " * gap).join(parts).rstrip() for parts in zip(*columns, strict=True)]
    if asides is None:
        return lines
    return lines[: height + 1] + [
        part for line, aside in zip(lines[height + 1 :], asides, strict=True) for part in (line, *aside)
    ]


def _is_aside(column: Column) -> bool:
    return column.aside and not column.detail


def _asides(report: Report, row: Row, room: int) -> list[str]:
    present = [column for column in report.columns if _is_aside(column) and row[column.name] is not None]
    brief = ", ".join(f"{c.name.replace('_', ' ')} {_text(row[c.name])}" for c in present if c.type != "note")
    prose = [f"{column.name}: {_text(row[column.name])}" for column in present if column.type == "note"]
    return [line for text in (brief, *prose) for line in wrapped(text, room, "    ", "      ")]
