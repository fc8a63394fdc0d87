"""What Interactive Brokers' Flex statements have in common, as CSV and as XML.

`flex_csv` and `flex_xml` each give one section as a table, which is then read like any other.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from commands.readers.files.input_file import InputFile
from commands.readers.layouts import Layout

# Flex's own codes for the sections Trades, Trade Confirmations and Open Positions.
TRADES, CONFIRMATIONS, POSITIONS = "TRNT", "TCNF", "POST"
_OWN_HEADINGS = frozenset({"clientaccountid", "conid", "currencyprimary", "ibcommission"})
_OPTION = re.compile(r"[CP] +(\S+) +\S.*")
_DATED_FUTURE = re.compile(r"(\S+) +(?:\d{8}|[A-Z]{3} \d\d)\b.*")
_CODED_FUTURE = re.compile(r"(\w+)[FGHJKMNQUVXZ]\d")


def is_flex(headings: Collection[str]) -> bool:
    """Of folded headings."""
    return not _OWN_HEADINGS.isdisjoint(headings)


def product_of(symbol: str, is_future: bool) -> str:
    """The class in a contract's name, such as `P ODAX 20240621 18000 M`, `FDAX JUN 24` or `ESM4`."""
    match = (_DATED_FUTURE.fullmatch(symbol) or _CODED_FUTURE.fullmatch(symbol)) if is_future else None
    match = match or _OPTION.fullmatch(symbol)
    return match[1] if match else symbol


def wanted_sections(layouts: Sequence[Layout]) -> tuple[str, ...]:
    """The sections that can give one of these kinds of table, the preferred one first."""
    kinds = {layout.name for layout in layouts}
    if {"positions", "trade"} <= kinds:
        return POSITIONS, TRADES, CONFIRMATIONS
    of_trades = (TRADES, CONFIRMATIONS) if layouts[0].of_facts and kinds != {"opening"} else ()
    return (*of_trades, POSITIONS) if "opening" in kinds or not of_trades else of_trades


def chosen_section(file: InputFile, counts: Mapping[str, int], wanted: Sequence[str]) -> str:
    """`counts` has the number of rows in each section of the file."""
    present = [code for code in wanted if code in counts]
    if not present:
        remedy = "Add Trades to the Flex query for an import, or Open Positions to reconcile"
        raise file.fault(f"The statement has no section {' or '.join(wanted)}", remedy)
    # On a day without trades, the positions beside the empty section are still no opening balances.
    filled = (code for code in present if counts[code] and code != POSITIONS)
    code = POSITIONS if present[0] == POSITIONS else next(filled, present[0])
    if others := [f"{other} ({count:,} rows)" for other, count in counts.items() if other != code and count]:
        file.note(f"read section {code}; sections not read: {', '.join(others)}")
    return code
