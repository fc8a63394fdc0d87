"""Makes a plain table of an export, as its mapping says, before anything else looks at the rows.

The steps are, in order: take one section, drop a footer, fill blank cells from the row above, and give each
part of a pattern a column of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from commands.readers.files.input_file import InputFile
from commands.readers.mapping import FirmMapping, as_key
from commands.readers.tables.grid import Chunk, Grid, in_chunks
from commands.readers.values.patterns import Pattern
from commands.readers.values.raw import Cell, Unreadable, is_blank
from commands.readers.values.vocabulary import folded

# Cells, their line, and the progress.
Rows = Iterator[tuple[Sequence[Cell], int, float]]


def reshaped(file: InputFile, grids: list[Grid], mapping: FirmMapping) -> list[Grid]:
    """Of the readings of a file, such as its sheets, those that have the mapping's section."""
    if not (mapping.section or mapping.has_footer or mapping.fill_down or mapping.patterns):
        return grids
    if mapping.section:
        grids = [grid for grid in grids if _has_section(file, grid, mapping.section)]
        if not grids:
            remedy = f"Export it with that section, or correct the title in {mapping.name}"
            raise file.fault(f"The file has no section {mapping.section!r}", remedy)
        file.note(f"only the section {mapping.section} is read")
    return [replace(grid, chunks=partial(_chunks, file, grid, mapping)) for grid in grids]


def _chunks(file: InputFile, grid: Grid, mapping: FirmMapping) -> Iterator[Chunk]:
    rows = _filled_rows(grid)
    if mapping.section:
        rows = _section(rows, mapping.section)
    if mapping.has_footer:
        rows = _without_footer(file, rows)
    if mapping.fill_down or mapping.patterns:
        rows = _rewritten(rows, mapping)
    return in_chunks(rows)


def _filled_rows(grid: Grid) -> Rows:
    for rows, lines, progress in grid.chunks():
        for row, line in zip(rows, lines, strict=True):
            if not all(map(is_blank, row)):
                yield row, line, progress


def _lone_text(row: Sequence[Cell]) -> str | None:
    """The text of a title or a remark, which has nothing beside it."""
    return row[0] if isinstance(row[0], str) and all(map(is_blank, row[1:])) else None


def _is_title(row: Sequence[Cell], title: str) -> bool:
    return as_key(_lone_text(row) or "") == as_key(title)


def _has_section(file: InputFile, grid: Grid, title: str) -> bool:
    lines = [line for row, line, _ in _filled_rows(grid) if _is_title(row, title)]
    if len(lines) > 1:
        message = f"The section {title!r} is on line {lines[0]} too, and may be of another account"
        raise file.fault(message, "Give each export its own file", lines[1])
    return bool(lines)


def _section(rows: Rows, title: str) -> Rows:
    """From its title to the next one, which stands alone after an empty line."""
    previous = next((line for row, line, _ in rows if _is_title(row, title)), 0)
    for row, line, progress in rows:
        if line > previous + 1 and _lone_text(row):
            return
        previous = line
        yield row, line, progress


def _without_footer(file: InputFile, rows: Rows) -> Rows:
    """Remarks follow the table after an empty line. A row that was cut short has no such line before it."""
    previous, has_table, in_footer = 0, False, False
    for row, line, progress in rows:
        is_remark = _lone_text(row) is not None
        if has_table and is_remark and not in_footer and line > previous + 1:
            file.note(f"the remarks from line {line} on are not read")
            in_footer = True
        if not (in_footer and is_remark):
            has_table, in_footer = has_table or not is_remark, False
            yield row, line, progress
        previous = line


def _rewritten(rows: Rows, mapping: FirmMapping) -> Rows:
    """The header is the first row with every heading that is needed here. Titles stay as they are."""
    needed = set(map(folded, mapping.reshaped_headings))
    for header, line, progress in rows:
        if needed <= set(_headings(header)):
            rewriter = _RowRewriter(header, mapping)
            yield rewriter.header, line, progress
            yield from ((rewriter.rewritten(row), line, progress) for row, line, progress in rows)
        else:
            yield header, line, progress


def _headings(row: Sequence[Cell]) -> list[str]:
    return [folded(str(cell)[:200]) for cell in row]


class _RowRewriter:
    def __init__(self, header: Sequence[Cell], mapping: FirmMapping) -> None:
        self._headings = _headings(header)
        self._width = max(place for place, cell in enumerate(header, 1) if not is_blank(cell))
        self._above: dict[int, Cell] = {self._place(heading): "" for heading in mapping.fill_down}
        self._splitters = [
            (self._place(heading), lru_cache(4096)(partial(_parts, patterns, mapping.name)))
            for heading, patterns in mapping.patterns.items()
        ]
        # For each field that patterns give: the column that gives it where they do not.
        self._fields = {
            name: self._place(mapping.fallbacks[name]) if name in mapping.fallbacks else None
            for name in mapping.part_headings
        }
        self.header = self._with(header, list(mapping.part_headings.values()))

    def _place(self, heading: str) -> int:
        return self._headings.index(folded(heading))

    def _with(self, row: Sequence[Cell], added: Sequence[Cell]) -> list[Cell]:
        return [*row[: self._width], *added, *row[self._width :]]

    def rewritten(self, row: Sequence[Cell]) -> Sequence[Cell]:
        if len(row) < self._width:
            return row
        if folded(str(row[0])[:200]) == self._headings[0] and _headings(row) == self._headings:
            return self.header
        cells = list(row)
        for place, above in self._above.items():
            cells[place] = self._above[place] = above if is_blank(row[place]) else row[place]
        parts: dict[str, Cell] = {}
        for place, split in self._splitters:
            parts |= split(cells[place])
        added = [parts.get(name, "" if at is None else cells[at]) for name, at in self._fields.items()]
        return self._with(cells, added)


def _parts(patterns: Sequence[Pattern], mapping: str, cell: Cell) -> dict[str, Cell]:
    """By the first pattern that fits. A cell that fits none is a fault of the first field."""
    if is_blank(cell):
        return {}
    for pattern in patterns:
        if (parts := pattern.parts(str(cell))) is not None:
            return {**parts}
    remedy = f"In {mapping}, add a pattern for it under [patterns], or leave its row out with [skip_patterns]"
    fault = cell if isinstance(cell, Unreadable) else Unreadable("This fits no pattern", remedy, str(cell))
    return {next(name for pattern in patterns for name in pattern.formats): fault}
