"""CSV and its relatives, streamed in chunks of bounded size."""

import csv
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, repeat
from typing import TextIO

from commands.readers.files.input_file import InputFile
from commands.readers.limits import MOST_CELL_CHARACTERS, MOST_LINE_CHARACTERS
from commands.readers.tables.grid import Chunk, EvenRows, Grid
from commands.readers.values.raw import Cell, Unreadable

_DELIMITERS = ",;\t|"
# Small enough that a chunk's cells stay in the processor's cache.
_CHUNK_CHARACTERS = 16_000
_BAD_QUOTES = Unreadable(
    "A quotation mark is not closed, or text follows the closing one",
    'Put the whole cell in quotes, and write a quote inside it as ""',
)
_LONG_CELL = Unreadable(
    f"A cell can have at most {MOST_CELL_CHARACTERS:,} characters", "Shorten it, or close an open quote"
)


def delimited_grids(file: InputFile) -> list[Grid]:
    """One reading for each delimiter that the file may have. The header tells which is right."""
    file.limit_lines()
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in file.opening] or [","]
    return [Grid(chunks=partial(_chunks, file, delimiter), delimiter=delimiter) for delimiter in delimiters]


def _chunks(file: InputFile, delimiter: str) -> Iterator[Chunk]:
    with file.text() as text:
        done, blanks = 0, f"{delimiter} \t\r\n"
        while lines := text.readlines(_CHUNK_CHARACTERS):
            if not any(line.strip(blanks) for line in lines):
                # One blank row stands for them all, since it may end a section.
                yield Chunk([[]], [done + 1], text.buffer.tell() / file.size)
                done += len(lines)
                continue
            rows = _split(lines, delimiter) or _parsed(lines, delimiter)
            if len(rows) == len(lines):
                chunk = Chunk(rows, range(done + 1, done + len(lines) + 1), text.buffer.tell() / file.size)
                done += len(lines)
            else:
                records, starts, done = _row_by_row(lines, text, delimiter, done)
                chunk = Chunk(records, starts, text.buffer.tell() / file.size)
            yield chunk


def _split(lines: list[str], delimiter: str) -> EvenRows | None:
    """For lines of equal width with nothing in them that `csv` would treat specially, as most have."""
    between = set(map(str.count, lines, repeat(delimiter)))
    if len(between) > 1 or 0 in between:
        return None
    text = "".join(lines).replace("\r\n", "\n").removesuffix("\n").replace("\n", delimiter)
    special = ('"', "\r", "\0", f"{delimiter} ")
    if text.startswith(" ") or len(text) > csv.field_size_limit() or any(mark in text for mark in special):
        return None
    return EvenRows(text.split(delimiter), between.pop() + 1)


def _parsed(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return []


def _row_by_row(
    lines: list[str], text: TextIO, delimiter: str, done: int
) -> tuple[list[list[Cell]], list[int], int]:
    """For a chunk with bad quotes or with cells that span lines, perhaps past its end."""
    reader = csv.reader(chain(lines, _overrun(text)), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    starts = []
    while reader.line_num < len(lines):
        starts.append(done + reader.line_num + 1)
        try:
            rows.append([*next(reader)])
        except csv.Error as error:
            rows.append([_LONG_CELL if "limit" in str(error) else _BAD_QUOTES])
    return rows, starts, done + reader.line_num


def _overrun(text: TextIO) -> Iterable[str]:
    room = MOST_LINE_CHARACTERS
    while room > 0 and (line := text.readline()):
        room -= len(line)
        yield line
