"""Chooses the reader for XML and FIX. This module is loaded only for such files."""

import datetime as dt

from commands.readers.ccg import ccg_batches
from commands.readers.files import InputFile
from commands.readers.fix_messages import POSITION_REPORT, TRADE_REPORT
from commands.readers.fix_positions import POSITION_COLUMNS, position_batches
from commands.readers.fix_trades import trade_batches
from commands.readers.formats import Format
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch
from commands.readers.xml_stream import root_name

_FIXML_ROOTS = ("FIXML", "Batch", TRADE_REPORT, POSITION_REPORT)


def fact_batches(
    file: InputFile, file_format: Format, mapping: FirmMapping, date: dt.date | None
) -> list[Batch]:
    if file_format is Format.FIX or (root := root_name(file)) in _FIXML_ROOTS:
        return trade_batches(file, file_format, mapping)
    if root == "Flow":
        return ccg_batches(file, date, mapping)
    remedy = "Import FIXML or CC&G's files; save a spreadsheet as xlsx or CSV"
    raise file.fault(f"XML that starts with <{root[:40]}> is of no known format", remedy)


def position_statement(
    file: InputFile, file_format: Format, mapping: FirmMapping
) -> tuple[frozenset[str], list[Batch]]:
    """The columns and the rows."""
    if file_format is Format.XML and root_name(file) not in _FIXML_ROOTS:
        raise file.fault("This XML is not a statement", "Give a table, or FIXML position reports")
    return POSITION_COLUMNS, position_batches(file, file_format, mapping)
