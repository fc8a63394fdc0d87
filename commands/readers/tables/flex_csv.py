"""The sections of a Flex CSV file, and its control records.

A file may run from BOF to EOF, with each section between BOS and EOS, and with HEADER or DATA and the
section's code before every row. Without those options it is one bare table after another.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from commands.readers.files.input_file import InputFile
from commands.readers.tables.flex import CONFIRMATIONS, POSITIONS, TRADES, chosen_section, is_flex
from commands.readers.tables.grid import Chunk, Grid, in_chunks
from commands.readers.values.raw import Cell, is_blank
from commands.readers.values.vocabulary import folded

_SECTIONED = re.compile(r'(?:^|[\r\n])"?(?:BOS|HEADER)"? *([,;|\t]) *"?[A-Z]{4}"? *\1')
_STARTS = ("BOF", "BOA", "BOS", "HEADER")
_HEADING = re.compile(r"[A-Za-z][A-Za-z /&()#_-]*")
# Sections such as Option Exercises and Trade Transfers have a price and a quantity too.
_NOT_OF_TRADES = frozenset({"markprice", "brokername", "deliveredreceived", "totalcommission"})
_MOST_TITLES = 10
_AGAIN = "Download the statement again"


class _Record(NamedTuple):
    # HEADER, DATA, or a control record such as EOS.
    type: str
    section: str
    cells: Sequence[Cell]
    line: int
    progress: float


def section_grid(file: InputFile, grids: Sequence[Grid], wanted: Sequence[str]) -> Grid | None:
    """The first wanted section, for all its accounts. None for a file that is a single table."""
    records: Callable[[], Iterator[_Record]]
    if delimiter := _delimiter_of_sections(file):
        grid = next(grid for grid in grids if grid.delimiter == delimiter)
        records = partial(_marked_records, grid)
        counts = _checked_counts(file, records())
    elif bare := next((grid for grid in grids if _starts_as_flex(file, grid)), None):
        grid, records = bare, partial(_bare_records, file, bare)
        counts = _checked_counts(file, records())
        if len(counts) < 2:
            return None
    else:
        return None
    return replace(grid, chunks=partial(_section, records, chosen_section(file, counts, wanted)))


def _delimiter_of_sections(file: InputFile) -> str | None:
    found = _SECTIONED.search(file.opening[:1000]) if file.opening.lstrip('"').startswith(_STARTS) else None
    return found[1] if found else None


def _starts_as_flex(file: InputFile, grid: Grid) -> bool:
    lines = file.opening[:10_000].splitlines()[:_MOST_TITLES]
    return any(_has_flex_heading(line.split(grid.delimiter)) for line in lines)


def _has_flex_heading(row: Sequence[Cell]) -> bool:
    return is_flex([folded(str(cell)[:200]) for cell in row])


def _filled_rows(grid: Grid) -> Iterator[tuple[Sequence[Cell], int, float]]:
    for rows, lines, progress in grid.chunks():
        for row, line in zip(rows, lines, strict=True):
            if not all(map(is_blank, row)):
                yield row, line, progress


def _marked_records(grid: Grid) -> Iterator[_Record]:
    section, first = "", False
    for row, line, progress in _filled_rows(grid):
        mark, code = str(row[0]), str(row[1]) if len(row) > 1 else ""
        if mark in ("HEADER", "DATA"):
            yield _Record(mark, code, row[2:], line, progress)
        elif mark in ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF"):
            section, first = code if mark == "BOS" else "", True
            yield _Record(mark, code, row[2:], line, progress)
        else:
            yield _Record("HEADER" if first else "DATA", section, row, line, progress)
            first = False


def _bare_records(file: InputFile, grid: Grid) -> Iterator[_Record]:
    """Each header starts a section, and its headings tell which. Titles above the first are skipped."""
    sections: dict[tuple[str, ...], str] = {}
    section = ""
    for row, line, progress in _filled_rows(grid):
        if not section and not _has_flex_heading(row):
            continue
        is_header = not section or _is_header(row)
        if is_header:
            headings = tuple(folded(str(cell)[:200]) for cell in row if not is_blank(cell))
            if headings not in sections:
                code = _section_code(set(headings))
                if code in sections.values():
                    remedy = "Turn on the section codes in the Flex query, or give each table its own file"
                    raise file.fault("Two sections with different columns look alike", remedy, line)
                sections[headings] = code or f"the table on line {line}"
            section = sections[headings]
        yield _Record("HEADER" if is_header else "DATA", section, row, line, progress)


def _is_header(row: Sequence[Cell]) -> bool:
    """A row of data always has a figure or a date."""
    texts = [str(cell).strip('\ufeff" ') for cell in row if not is_blank(cell)]
    return len(texts) > 2 and all(map(_HEADING.fullmatch, texts))


def _section_code(headings: set[str]) -> str | None:
    if "quantity" not in headings:
        return None
    if headings.isdisjoint(_NOT_OF_TRADES) and "tradeprice" in headings:
        return TRADES
    if headings.isdisjoint(_NOT_OF_TRADES) and "price" in headings:
        return CONFIRMATIONS
    of_positions = not headings.isdisjoint(("markprice", "positionvalue", "costbasisprice", "side"))
    return POSITIONS if of_positions and "transactiontype" not in headings else None


def _checked_counts(file: InputFile, records: Iterator[_Record]) -> Counter[str]:
    """The rows of each section, once the control records agree."""
    counts: Counter[str] = Counter()
    in_section, unfinished, line = 0, False, 1
    for mark, code, cells, line, _ in records:
        if mark in ("HEADER", "DATA", "BOS"):
            counts[code] += mark == "DATA"
            in_section = 0 if mark == "BOS" else in_section + (mark == "DATA")
        elif mark in ("BOF", "EOF"):
            unfinished = mark == "BOF"
        elif mark == "EOS" and cells and str(cells[0]) not in ("", str(in_section)):
            stated = str(cells[0])[:20]
            message = f"The trailer of section {code} counts {stated} rows, but it has {in_section}"
            raise file.fault(message, _AGAIN, line)
        if mark == "DATA" and not code:
            raise file.fault("The row is outside every section", _AGAIN, line)
    if unfinished:
        raise file.fault("The statement is cut short: it has no EOF", "Download it again", line)
    return counts


def _section(records: Callable[[], Iterator[_Record]], wanted: str) -> Iterator[Chunk]:
    own = (record for record in records() if record.section == wanted and record.type in ("HEADER", "DATA"))
    return in_chunks((record.cells, record.line, record.progress) for record in own)
