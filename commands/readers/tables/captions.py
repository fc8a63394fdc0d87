"""What a table says of all its rows outside their own columns: in its name, its titles or a unit."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

from commands.readers.files.input_file import InputFile
from commands.readers.tables.block import Block
from commands.readers.tables.grid import Chunk
from commands.readers.tables.header import Header
from commands.readers.tables.header_fit import CORRECTIONS, qualifiers_of
from commands.readers.values.currencies import is_sign, may_be, unit_of
from commands.readers.values.numerals import currency_sign
from commands.readers.values.raw import Cell, is_blank
from commands.readers.values.vocabulary import folded

_ROWS = "(?:trades?|deals?|fills?|executions?|operazioni|eseguiti|contratti)"
_NOT_LIVE = (
    "(?:cancell?ed|cancell?ations?|cancels|busted|busts|void|voided|deleted|reversed|reversals|rejected|rejects"
    "|pending|unmatched|annullat[ei]|annulli|annullamenti|cancellat[ei]|stornat[ei]|storni|rifiutat[ei]"
    "|revocat[ei]|sospes[ei])"
)
_CAPTION = re.compile(rf"(?:listof|elenco)?{_ROWS}?{_NOT_LIVE}{_ROWS}?(?:report|list|for|asof|al)*[0-9]*")
# A file can have any name, so only one that says it in full counts.
_FILE_NAME = re.compile(
    rf"[0-9]*(?:{_ROWS}(?:annullat|stornat)[ei]|(?:cancell?ed|busted|rejected){_ROWS})[0-9]*"
)
_PRICED = ("amount", "cash", "fee", "price", "credit")
_SAMPLE_ROWS = 200


def check_captions(file: InputFile, header: Header, constants: Collection[str]) -> None:
    """A sheet of cancelled trades looks just like one of trades."""
    fit = header.fit
    can_have_status = fit.layout.of_facts and "status" in qualifiers_of(fit.layout)
    if not can_have_status or not {*fit.qualifiers, *constants}.isdisjoint(CORRECTIONS):
        return
    stem = re.split(r"[/\\]", file.name)[-1].partition(".")[0]
    found = [text for text in (header.grid.sheet or "", *header.captions) if _CAPTION.fullmatch(folded(text))]
    if found := found or ([stem] if _FILE_NAME.fullmatch(folded(stem)) else []):
        remedy = (
            'Add a column status, or give status = "cancelled" or "live" under [constants] in a --map file; '
            "--sheet reads one sheet alone"
        )
        raise file.fault(
            f"The table is called {found[0]!r}, but its rows have no status", remedy, header.line
        )


def priced_place(header: Header) -> int | None:
    """The column of the price or amount, in a table whose rows have a currency."""
    layout, places = header.fit.layout, header.fit.places | header.fit.qualifiers
    if "currency" not in (*layout.columns, *qualifiers_of(layout)):
        return None
    own = (name for name in _PRICED if name in header.fit.places or (name == "credit" and name in places))
    return next((places[name][0] for name in own), None)


def currency_shown(header: Header, body: Iterable[Chunk]) -> str | None:
    """The currency in the heading of the price or amount; as a field, also that of its first cells."""
    if (place := priced_place(header)) is None:
        return None
    if "currency" not in header.fit.layout.columns:
        # Each cell then speaks for its own row.
        body = ()
    rows = islice(
        (pair for chunk in body for pair in zip(chunk.rows, chunk.lines, strict=True)), _SAMPLE_ROWS
    )
    filled = [(row[place], line) for row, line in rows if len(row) > place and not is_blank(row[place])]
    shown = set(_shown(header, place, [cell for cell, _ in filled], [line for _, line in filled]))
    only = unit_of(header.headings[place]) or (shown.pop() if len(shown) == 1 else None)
    return None if not only or is_sign(only) else only


def apply_currencies(block: Block, header: Header, cells: Sequence[Sequence[Cell]]) -> None:
    """A currency shown on a figure must be its row's. A row that gives none is held to its class by it."""
    place = priced_place(header)
    if place is None or not any(shown := _shown(header, place, cells[place], block.lines)):
        return
    stated = list(block["currency"])
    for index, sign in enumerate(shown):
        if not sign or is_blank(cells[place][index]):
            continue
        if stated[index] and not may_be(sign, stated[index]):
            message = f"{header.headings[place]} is shown in {sign}, but the currency is {stated[index]}"
            block.refuse(index, "currency", message, "Correct the one that is wrong")
        stated[index] = stated[index] or sign
    # A statement that has no column of currencies is held to the ledger's by what it shows.
    if "currency" not in header.fit.layout.columns or not header.fit.layout.of_facts:
        block.values["currency"] = stated


def _more_exact(on_cell: str | None, of_column: str | None) -> str | None:
    """$1.90 under Price (CAD) is in Canadian dollars."""
    return of_column if on_cell is None or may_be(on_cell, of_column) else on_cell


def _shown(header: Header, place: int, cells: Sequence[Cell], lines: Sequence[int]) -> list[str | None]:
    unit, formats = unit_of(header.headings[place]), header.grid.currencies().get(place, {})
    written = "".join(map(str, set(cells))).lower()
    if not formats and not any(sign in written for sign in ("€", "eur", "$", "£", "¥")):
        return [unit] * len(cells)
    return [
        _more_exact(currency_sign(cell) if isinstance(cell, str) else None, formats.get(line, unit))
        for cell, line in zip(cells, lines, strict=True)
    ]
