"""A section of a Flex XML statement as a table, with an element for each row and attributes for its cells."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import Element, xml_elements
from commands.readers.limits import MOST_COLUMNS
from commands.readers.tables.flex import CONFIRMATIONS, POSITIONS, TRADES, chosen_section
from commands.readers.tables.grid import Chunk, Grid, in_chunks

_SECTIONS = {"Trades": TRADES, "TradeConfirms": CONFIRMATIONS, "OpenPositions": POSITIONS}
_ROWS = {TRADES: "Trade", CONFIRMATIONS: "TradeConfirm", POSITIONS: "OpenPosition"}
# These stand among a section's rows, and repeat them at another level of detail.
_REPEATS = ("Order", "Lot", "SymbolSummary", "AssetSummary", "WashSale")
# The other attributes are spelt like the CSV file's headings, so one mapping serves both.
_HEADINGS = {
    "accountId": "ClientAccountID",
    "assetCategory": "AssetClass",
    "currency": "CurrencyPrimary",
    "notes": "Notes/Codes",
    "position": "Quantity",
}
_OF_AN_EMPTY_SECTION = {
    POSITIONS: ("accountId", "reportDate", "symbol", "expiry", "position"),
    **dict.fromkeys(
        (TRADES, CONFIRMATIONS),
        ("accountId", "tradeID", "tradeDate", "symbol", "expiry", "buySell", "quantity", "tradePrice"),
    ),
}
_STATEMENT_DEPTH, _SECTION_DEPTH, _ROW_DEPTH = 3, 4, 5
_AGAIN = "Download the statement again"


def flex_xml_grid(file: InputFile, wanted: Sequence[str]) -> Grid:
    counts, attributes = _survey(file)
    code = chosen_section(file, counts, wanted)
    if counts[code] and not attributes[code]:
        raise file.fault("The file has only summaries of its rows", "Ask for executions")
    names = list(attributes[code] or _OF_AN_EMPTY_SECTION[code])
    return Grid(chunks=partial(_chunks, file, code, names), plain_numbers=True, counts_from_1900=False)


def _survey(file: InputFile) -> tuple[Counter[str], dict[str, dict[str, str]]]:
    """The number of rows in each section, and the attributes that any of its rows has."""
    counts: Counter[str] = Counter()
    attributes: dict[str, dict[str, str]] = defaultdict(dict)
    for section, row, _ in _rows(file):
        counts[section] += row is not None
        if row is None or section not in _ROWS or row.name in _REPEATS:
            continue
        if row.name != _ROWS[section]:
            message = f"It is not known what <{row.name[:40]}> means among <{_ROWS[section]}> elements"
            raise file.fault(message, "Leave that level of detail out of the Flex query", row.line)
        attributes[section] |= row.attributes
        if len(attributes[section]) > MOST_COLUMNS:
            raise file.fault(f"A table can have at most {MOST_COLUMNS} columns", _AGAIN, row.line)
    return counts, attributes


def _chunks(file: InputFile, code: str, names: list[str]) -> Iterator[Chunk]:
    # The attributes are the header, which has no line of its own.
    yield Chunk([[_HEADINGS.get(name, name) for name in names]], [0], 0)
    yield from in_chunks(
        ([row.get(name) for name in names], row.line, progress)
        for section, row, progress in _rows(file)
        if section == code and row and row.name == _ROWS[code]
    )


def _rows(file: InputFile) -> Iterator[tuple[str, Element | None, float]]:
    """Each row with its section and the progress. None stands for the start of a section."""
    statement, section = Element("", 0), ""
    stated, found = "", 0
    for depth, element, progress in xml_elements(file):
        if element.name == "FlexStatements":
            stated = element.get("count")
        elif depth == _STATEMENT_DEPTH:
            statement, found = element, found + 1
        elif depth == _SECTION_DEPTH:
            section = _SECTIONS.get(element.name, element.name)
            yield section, None, progress
        elif depth == _ROW_DEPTH:
            # A query may leave out of its rows what the statement says once.
            element.attributes["accountId"] = element.get("accountId") or statement.get("accountId")
            if section == POSITIONS and statement.get("toDate"):
                element.attributes.setdefault("reportDate", statement.get("toDate"))
            yield section, element, progress
    if stated not in ("", str(found)):
        raise file.fault(f"The file counts {stated[:20]} statements, but it has {found}", _AGAIN)
