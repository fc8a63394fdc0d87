"""Chooses the reader for XML and FIX. This module is loaded only for such files."""

import datetime as dt

from commands.readers.ccg import ccg_batches
from commands.readers.files.formats import Format
from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import root_name
from commands.readers.fix.messages import NoReports
from commands.readers.fix.positions import position_batches
from commands.readers.fix.tags import NAMES
from commands.readers.fix.trades import trade_batches
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch
from ledger.rules.calendars import FIRST_DAY

_FIXML_ROOTS = ("FIXML", "Batch", *NAMES.values())
_TRADE_COLUMNS = (
    "id",
    "date",
    "account",
    "class",
    "expiry",
    "put_call",
    "strike",
    "side",
    "quantity",
    "price",
)
_PARAMETER_COLUMNS = (
    *("class", "type", "multiplier", "underlying_value", "class_group", "product_group", "currency"),
    *("margin_interval", "straddle_margin", "minimum_margin", "offset"),
)


def _check_mapping(file: InputFile, mapping: FirmMapping) -> None:
    if keys := ", ".join(mapping.table_keys):
        remedy = "Remove it, or name the mapping's own files under files"
        raise file.fault(f"{mapping.name} gives {keys}, which only a table can obey", remedy)


def fact_batches(
    file: InputFile, file_format: Format, mapping: FirmMapping, date: dt.date | None
) -> list[Batch]:
    _check_mapping(file, mapping)
    if file_format is Format.FIX or (root := root_name(file)) in _FIXML_ROOTS:
        return trade_batches(file, file_format, mapping, date)
    if root == "Flow":
        return ccg_batches(file, date, mapping)
    remedy = "Import FIXML, a Flex statement or CC&G's files; save a spreadsheet as xlsx or CSV"
    raise file.fault(f"XML that starts with <{root[:40]}> is of no known format", remedy)


def document_statement(
    file: InputFile, file_format: Format, mapping: FirmMapping, date: dt.date | None, kind: str | None
) -> tuple[str, frozenset[str], list[Batch]]:
    """What it is a statement of, its columns and its rows."""
    _check_mapping(file, mapping)
    if file_format is Format.FIX or (root := root_name(file)) in _FIXML_ROOTS:
        return _fix_statement(file, file_format, mapping, date, kind)
    # A class file has no date of its own, and its rows need none here.
    batches = ccg_batches(file, date or FIRST_DAY, mapping) if root == "Flow" else []
    if not any(batch.kind == "class" for batch in batches):
        remedy = "Give a table, FIXML position reports or CC&G's class file"
        raise file.fault("This XML is not a statement", remedy)
    return "parameters", frozenset(_PARAMETER_COLUMNS), _parameter_rows(batches)


def _fix_statement(
    file: InputFile, file_format: Format, mapping: FirmMapping, date: dt.date | None, kind: str | None
) -> tuple[str, frozenset[str], list[Batch]]:
    """Its position reports; or its trades, if it has no positions or the user asks for trades."""
    if kind == "trade":
        batches = trade_batches(file, file_format, mapping, date)
    else:
        try:
            return "positions", *position_batches(file, file_format, mapping)
        except NoReports:
            if kind or not (batches := trade_batches(file, file_format, mapping, date)):
                raise
    stated = {name for batch in batches for row in batch.rows for name in row}
    return "trade", frozenset({*_TRADE_COLUMNS, *(stated & {"version", "isin", "code"})}), batches


def _parameter_rows(batches: list[Batch]) -> list[Batch]:
    """A class file's three kinds of fact, joined as the ledger reports them."""
    rows = {
        kind: [row for batch in batches if batch.kind == kind for row in batch.rows]
        for kind in ("class", "parameters", "underlying_price")
    }
    values = {row["underlying"]: row["price"] for row in rows["underlying_price"]}
    joined = (
        {
            **listed,
            **rates,
            "multiplier": listed.get("lot"),
            "underlying_value": values.get(listed.get("underlying")),
        }
        for listed, rates in zip(rows["class"], rows["parameters"], strict=True)
    )
    lines = [line for batch in batches if batch.kind == "class" for line in batch.lines]
    return [
        Batch("parameters", [{name: row.get(name) for name in _PARAMETER_COLUMNS} for row in joined], lines)
    ]
