"""A JSON array of flat objects, such as the ledger's own reports, as a table."""

import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.limits import BATCH_ROWS, MOST_COLUMNS, MOST_JSON_BYTES
from commands.readers.tables.grid import Chunk, Grid
from commands.readers.values.numerals import plain_number
from commands.readers.values.raw import Cell, CellFault, Unreadable

_OPENING, _BETWEEN, _CLOSING = re.compile(r"\s*\[\s*"), re.compile(r"\s*,\s*"), re.compile(r"\s*\]\s*\Z")
_SHAPE = "Give an array with one object for each row"
_NESTED = Unreadable("This is not a single value", "Give a text, a number or null")


def json_grid(file: InputFile, presumed: Collection[str]) -> Grid:
    """An empty array has no keys, so it takes the presumed ones."""
    file.limit_size(MOST_JSON_BYTES, "A JSON file")
    places: dict[str, int] = {}
    rows: list[dict[int, Cell]] = []
    lines = []
    for line, members in _objects(file, file.whole_text()):
        if len(dict(members)) < len(members):
            raise file.fault("The object has a key twice", "Keep one", line)
        cells = {places.setdefault(key, len(places)): _cell(value) for key, value in members}
        if len(places) > MOST_COLUMNS:
            raise file.fault(f"A table can have at most {MOST_COLUMNS} columns", _SHAPE, line)
        rows.append(cells)
        lines.append(line)
    if not rows and not presumed:
        raise file.fault("The array is empty, so nothing tells its kind", "Name it with --kind")

    def chunks() -> Iterator[Chunk]:
        # The keys are the header, which has no line of its own.
        yield Chunk([list(places if rows else presumed)], [0], 0)
        for start in range(0, len(rows), BATCH_ROWS):
            part = [[row.get(at, "") for at in places.values()] for row in rows[start : start + BATCH_ROWS]]
            yield Chunk(part, lines[start : start + BATCH_ROWS], (start + len(part)) / len(rows))

    return Grid(chunks=chunks, plain_numbers=True, counts_from_1900=False)


def _objects(file: InputFile, text: str) -> Iterator[tuple[int, tuple[tuple[str, Any], ...]]]:
    """Decodes one object at a time, to know the line of each."""
    decoder = json.JSONDecoder(
        object_pairs_hook=tuple, parse_float=_number, parse_int=_number, parse_constant=_number
    )
    gap, line, counted = _OPENING.match(text), 1, 0
    if gap and _CLOSING.match(text, gap.end()):
        return
    while gap:
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        try:
            members, end = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise file.fault(f"This is not valid JSON: {error.msg}", _SHAPE, error.lineno) from error
        except RecursionError as error:
            raise file.fault("The JSON is nested too deeply", _SHAPE, line) from error
        if not isinstance(members, tuple):
            break
        yield line, members
        if _CLOSING.match(text, end):
            return
        gap = _BETWEEN.match(text, end)
    raise file.fault("This is not a complete array of objects", _SHAPE, line)


def _number(text: str) -> Cell:
    try:
        return plain_number(text)
    except CellFault as fault:
        return Unreadable(fault.message, fault.remedy, text)


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    return _NESTED if isinstance(value, tuple | list) else value
