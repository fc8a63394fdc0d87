"""What a trade capture report or a fill does: record a trade, replace it, cancel it, or nothing."""

from commands.readers.files.xml_stream import Element
from commands.readers.fix.tags import EXECUTION_REPORT
from commands.readers.source import Intent
from commands.readers.tagged_fields import Fields

_BY_HAND = "Remove the message, and record what it means from a table or with cancel"


class Unusable(Exception):
    def __init__(self, label: str, value: str, message: str, remedy: str = _BY_HAND) -> None:
        super().__init__(label, value, message, remedy)


def _codes(record: str, replace: str, cancel: str) -> dict[str, Intent]:
    groups: dict[Intent, str] = {"record": record, "replace": replace, "cancel": cancel}
    return {code: intent for intent, codes in groups.items() for code in codes}


# Each of these fields can say what a report does. Any other value, such as an alleged trade, is refused.
_OF_TRADE_REPORTS = {
    ("TransTyp", "TradeReportTransType (487)"): _codes("0N", "2R", "15C"),
    ("RptTyp", "TradeReportType (856)"): _codes("02", "5", "67"),
    ("ExecTyp", "ExecType (150)"): _codes("0F", "5G", "4H"),
    ("ReversalInd", "ReversalIndicator (700)"): _codes("N", "", ""),
}
_OF_FILLS = {
    ("ExecTransTyp", "ExecTransType (20)"): _codes("0", "2", "1"),
    # With ExecTransType 1 or 2, ExecType may still describe the order.
    ("ExecTyp", "ExecType (150)"): _codes("012345F", "G", "H"),
}
REJECTED, _CANCELLED, _UNMATCHED = "1", "2", "1"
# Not given, accepted, deemed verified and verified.
_ACCEPTED = ("", "0", "9", "10")
# Accepted with errors; and from 100 on, a sender's own.
_ACCEPTED_WITH_ERRORS, _FIRST_OWN = "3", 100
# Pending new, cancel and replace, terminated, pending verification, and disputed.
_NOT_FINAL = ("4", "5", "6", "7", "8", "11")


def intent_of(report: Element, fields: Fields) -> Intent | None:
    """A new report can carry a correction, so any field that says so outweighs those that say new."""
    status, label = report.get("TrdRptStat"), "TrdRptStatus (939)"
    if status == REJECTED:
        fields.file.note(f"skipped rejected reports, whose {label} is 1")
        return None
    if status in _NOT_FINAL:
        raise Unusable(label, status, "The report is not final")
    if status not in (*_ACCEPTED, _CANCELLED):
        own = status.isascii() and status.isdigit() and int(status[:9]) >= _FIRST_OWN
        if not own and status != _ACCEPTED_WITH_ERRORS:
            raise Unusable(label, status, "It is not known what this says of the report")
        fields.file.note(f"reports with {label} {status} count as accepted")
    said: set[Intent] = {"cancel"} if status == _CANCELLED else set()
    for (attribute, label), intents in (
        _OF_FILLS if report.name == EXECUTION_REPORT else _OF_TRADE_REPORTS
    ).items():
        if value := report.get(attribute):
            if value not in intents:
                raise Unusable(label, value, "This is not a trade, a replacement or a cancellation")
            said.add(intents[value])
    # To cancel a No/Was report may mean to restore the trade or to withdraw it.
    if {"cancel", "replace"} <= said and report.get("TransTyp") in ("1", "C"):
        raise Unusable("TradeReportTransType (487)", report.get("TransTyp"), "This cancels a correction")
    if report.get("MtchStat") == _UNMATCHED and "cancel" not in said:
        raise Unusable(
            "MatchStatus (573)", _UNMATCHED, "The trade is not matched, so the report is not final"
        )
    return "cancel" if "cancel" in said else "replace" if "replace" in said else "record"
