"""Position reports (35=AP, PosRpt) as a statement of positions."""

from collections.abc import Sequence
from typing import Any

from commands.readers.files.formats import Format
from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import Element
from commands.readers.fix.instrument import (
    CLAIM_LABELS,
    LABELS,
    account_of,
    check_mapping,
    claims_of,
    default_account,
    instrument_of,
    is_of_shares,
    multiplier_label,
    multiplier_of,
    series_of,
)
from commands.readers.fix.messages import fix_reports, is_resent
from commands.readers.fix.tags import POSITION_REPORT
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch
from commands.readers.tagged_fields import Entry, Fields

_LABELS = LABELS | {"date": "ClearingBusinessDate (715)", "long": "LongQty (704)", "short": "ShortQty (705)"}
_END_OF_DAY, _NO_POSITIONS = "FIN", "2"


def position_batches(
    file: InputFile, file_format: Format, mapping: FirmMapping
) -> tuple[frozenset[str], list[Batch]]:
    """The statement's columns and rows. It has a lot only if a report gives one."""
    reports = fix_reports(file, file_format, [POSITION_REPORT])
    fields = Fields(file, mapping, _LABELS | CLAIM_LABELS | {"lot": multiplier_label(reports)})
    check_mapping(fields)
    entries = _positions(fields, reports)
    columns = [*_LABELS, *(["lot"] if any("lot" in entry.row for entry in entries) else [])]
    for entry in entries:
        entry.row = dict.fromkeys(columns) | entry.row
    return frozenset(columns), fields.batches("positions", entries)


def _positions(fields: Fields, reports: Sequence[Element]) -> list[Entry]:
    entries: list[Entry] = []
    earlier: dict[tuple[Any, ...], Entry] = {}
    repeats = 0
    for report in reports:
        entry = _position(fields, report) if _has_positions(fields, report) else None
        if entry is None:
            continue
        key = (report.get("RptID"), *(entry.row.get(name) for name in (*LABELS, "date")))
        first = earlier.setdefault(key, entry)
        same = first.row == entry.row
        if first is entry or not ((is_resent(report) and (same or key[0])) or (key[0] and same)):
            entries.append(entry)
        elif same:
            repeats += 1
            fields.file.note("skipped reports that the file repeats")
        else:
            message = f"The report is a resend of that on line {first.line}, but has other figures"
            fields.problem(message, "Request the positions again", report.line, "PosMaintRptID (721)", key[0])
    stated = reports[0].get("TotRpts") if reports else ""
    if stated.isascii() and stated.isdigit() and int(stated[:12]) > len(reports) - repeats:
        message = f"The file has only {len(reports) - repeats:,} position reports"
        fields.problem(message, "Ask the sender for all", reports[0].line, "TotalNumPosReports (727)", stated)
    return entries


def _has_positions(fields: Fields, report: Element) -> bool:
    if report.get("Rslt") == _NO_POSITIONS:
        fields.file.note("skipped reports that say no positions were found")
    elif report.get("Rslt") not in ("", "0"):
        remedy = "Request the positions again"
        fields.problem("The request failed", remedy, report.line, "PosReqResult (728)", report.get("Rslt"))
    elif report.get("ReqTyp") not in ("", "0"):
        fields.file.note("skipped reports whose PosReqType (724) is not 0, positions")
    elif is_of_shares(report):
        fields.file.note("skipped positions in shares, by their SecurityType (167) or CFICode (461)")
    else:
        return True
    return False


def _position(fields: Fields, report: Element) -> Entry | None:
    closing = [quantity for quantity in report.all("Qty") if quantity.get("Typ") == _END_OF_DAY]
    if len(closing) != 1 or not (closing[0].get("Long") or closing[0].get("Short")):
        message = "The report needs one end-of-day quantity, long or short"
        fields.problem(message, f"Ask for reports with PosType {_END_OF_DAY}", report.line, "PosType (703)")
        return None
    instrument = instrument_of(report)
    if (series := series_of(instrument, report.line, fields)) is None:
        return None
    texts = {
        "date": report.get("BizDt"),
        "account": account_of(report, fields) or default_account(fields),
        # FIX leaves out the side on which nothing is held.
        "long": closing[0].get("Long") or "0",
        "short": closing[0].get("Short") or "0",
        "lot": multiplier_of(instrument, fields),
    }
    row, claimed = fields.row(texts, report.line), fields.row(claims_of(instrument, report), report.line)
    return None if row is None or claimed is None else Entry(row | series, report.line, claimed=claimed)
