"""Trade capture reports (35=AE) and fills (35=8) as trades and corrections of trades.

Each row comes with the ids that its message gives. Which recorded trade they mean is settled against the
ledger, in `commands.recording.fix.identities`, so that it does not matter which file a report comes in.
"""

import datetime as dt

from commands.readers.files.formats import Format
from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import Element
from commands.readers.fix import fills
from commands.readers.fix.instrument import (
    check_mapping,
    is_of_shares,
    multiplier_label,
)
from commands.readers.fix.intents import Unusable, intent_of
from commands.readers.fix.matching import same_sender, shares_an_id
from commands.readers.fix.messages import fix_reports
from commands.readers.fix.objections import objections_to
from commands.readers.fix.strategies import LegReports, is_strategy
from commands.readers.fix.tags import EXECUTION_REPORT, OBJECTIONS, TRADE_REPORT
from commands.readers.fix.trade_report import TRADE_LABELS, TradeReport, ids_of
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch, Intent
from commands.readers.tagged_fields import Entry, Fields

_ID_PARTS = ("TrdID", "RptID", "ExecID", "Side", "Sender")
_TYPES = {TRADE_REPORT: "35=AE", EXECUTION_REPORT: "35=8"}


def trade_batches(
    file: InputFile, file_format: Format, mapping: FirmMapping, date: dt.date | None
) -> list[Batch]:
    fields = Fields(file, mapping, TRADE_LABELS)
    check_mapping(fields, _ID_PARTS)
    wanted = [name for name, code in _TYPES.items() if not {name, code} & set(mapping.ignore)]
    heeded = [name for name, (code, _) in OBJECTIONS.items() if code not in mapping.ignore]
    messages = fix_reports(file, file_format, wanted or list(_TYPES), heeded, mapping.ignore)
    reports = [message for message in messages if message.name not in OBJECTIONS]
    fields.labels = TRADE_LABELS | {"multiplier": multiplier_label(reports)}
    entries = fills.without_repeated_fills(_entries(reports, fields, date), fields)
    _drop_corrected_claims(entries)
    entries += objections_to(entries, (each for each in messages if each.name in OBJECTIONS), fields)
    return fields.batches("trade", entries)


def _entries(reports: list[Element], fields: Fields, date: dt.date | None) -> list[Entry]:
    legs = LegReports(reports, fields)
    entries: list[Entry] = []
    flawed_fills = []
    for report in reports:
        if is_of_shares(report):
            fields.file.note("skipped trades in shares, by their SecurityType (167) or CFICode (461)")
            continue
        # The flaws of a fill do not matter if its trade capture report is in the file.
        is_fill = report.name == EXECUTION_REPORT
        reading = fields.quietly() if is_fill else fields
        known_problems = reading.problems
        entries += _entries_of(report, legs, reading, date)
        if is_fill and reading.problems > known_problems:
            flawed_fills.append(report)
    captured = _by_execution(entries) if flawed_fills else {}
    for fill in flawed_fills:
        ids = ids_of(fill, fill)
        others = (other for text in (ids.execution, ids.trade) for other in captured.get(text, ()))
        if any(_is_report_of(fill, other, fields) for other in others):
            fields.file.note(fills.NOTE)
        else:
            _entries_of(fill, legs, fields, date)
    return entries


def _entries_of(report: Element, legs: LegReports, fields: Fields, date: dt.date | None) -> list[Entry]:
    try:
        intent = intent_of(report, fields)
        if intent and not _is_told_by_its_legs(report, intent, legs, fields):
            return TradeReport(report, intent, fields, date).entries()
    except Unusable as fault:
        label, value, message, remedy = fault.args
        fields.problem(message, remedy, report.line, label, value or None)
    return []


def _by_execution(entries: list[Entry]) -> dict[str, list[Entry]]:
    """The new trades of trade capture reports, by ExecID and by TradeID."""
    found: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.intent == "record" and entry.message and not entry.message.ids.is_fill:
            for text in filter(None, (entry.message.ids.execution, entry.message.ids.trade)):
                found.setdefault(text, []).append(entry)
    return found


def _is_report_of(fill: Element, entry: Entry, fields: Fields) -> bool:
    """For a fill whose terms cannot be read, so that only its sender, its day and its ids can tell."""
    assert entry.message
    own, other = ids_of(fill, fill), entry.message.ids
    day = (fill.get("TrdDt") or fill.get("TxnTm")).replace("-", "")[:8]
    is_new = fill.get("ExecTyp") not in ("G", "H") and fill.get("ExecTransTyp") in ("", "0")
    one_sender = "49" in fields.mapping.ignore or same_sender(own, other) is not False
    same_day = day == str(entry.row.get("date")).replace("-", "")
    return is_new and one_sender and same_day and shares_an_id(own, other)


def _drop_corrected_claims(entries: list[Entry]) -> None:
    """A wrong multiplier or currency does not matter in a report that the file goes on to correct."""
    corrected: set[tuple[object, str]] = set()
    for entry in reversed(entries):
        assert entry.message
        day, message = entry.row.get("date"), entry.message
        if corrected and any(
            (d, own) in corrected for d in (day, None) for own in (message.name, message.report)
        ):
            entry.claimed = {}
        if entry.intent != "record":
            corrected |= {(day, text) for text in (message.name, *message.corrects)}


def _is_told_by_its_legs(report: Element, intent: Intent, legs: LegReports, fields: Fields) -> bool:
    try:
        told = is_strategy(report) and legs.has_all(report)
    except Unusable:
        # A cancellation needs no legs: it withdraws whatever was recorded under its id.
        if intent != "cancel":
            raise
        return False
    if told:
        fields.file.note("skipped reports of whole strategies; those of their legs are read")
    return told
