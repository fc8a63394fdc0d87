"""FIX messages, from tag=value or from FIXML, in one shape: that of FIXML."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from commands.readers.files.formats import Format
from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.xml_stream import Element, xml_records
from commands.readers.fix.tag_value import tag_value_messages
from commands.readers.fix.tags import (
    ACKNOWLEDGEMENT,
    EXECUTION_REPORT,
    FAILED_REQUEST,
    NAMES,
    OLD_NAMES,
    ORDER_STATUS,
    POSITION_REPORT,
    SESSION,
    rejects,
    reports_a_fill,
)
from commands.readers.limits import MOST_MESSAGES
from ledger.basics.errors import Problem

_RESEND_FLAGS = ("PosDup", "PosRsnd")
# Allocations, confirmations, assignments, changes of positions, embedded XML and a sender's own types. They
# are not read, and a file that has nothing else must not pass for a day without trades.
_MAY_CARRY_TRADES = re.compile(r"35=(J|AS|BM|AK|AW|AL|AM|BL|DL|DN|n|U.+)")
# FIXML has had many names, so here it is the harmless ones that are listed.
_FIXML_WITHOUT_TRADES = re.compile(
    "(Ord|NewOrd|List|Sec|DerivSec|Mkt|Quot|MassQuot|RFQ|IOI|TrdgSes|User|Biz|News|Email|Appl|Ntwk|Coll|Mgn"
    "|Heartbeat|Logon|Logout|ReqForPoss|TrdCaptRptReq|ExecAck).*"
)


class NoReports(FileFault):
    """The file has none of the messages that were sought."""


def fix_reports(
    file: InputFile,
    file_format: Format,
    reported: Sequence[str],
    also: Sequence[str] = (),
    ignored: Collection[str] = (),
) -> list[Element]:
    """The reports of some types in file order, with a note of the other messages."""
    wanted = [*reported, *also]
    reports: list[Element] = []
    skipped: Counter[str] = Counter()
    known_problems = len(file.remarks.problems)
    for message in tag_value_messages(file, wanted) if file_format is Format.FIX else _fixml(file):
        name = _name(message, wanted)
        if name not in wanted:
            skipped[name] += 1
        elif len(reports) < MOST_MESSAGES:
            reports.append(message)
        else:
            raise file.fault(f"A file can have at most {MOST_MESSAGES:,} reports", "Split it", message.line)
    counts = ", ".join(f"{count:,} {name}" for name, count in skipped.most_common(20))
    # The log of a day without trades is an ordinary file.
    quiet = POSITION_REPORT not in wanted and all(_carries_no_trade(name, ignored) for name in skipped)
    if not reports and not quiet and len(file.remarks.problems) == known_problems:
        remedy = (
            "Import trade capture reports (35=AE) or fills (35=8), and reconcile position reports (35=AP). "
            'To pass over a type of message, name it in a --map file, as in ignore = ["35=J"]'
        )
        missing = f"The file has no {wanted[0]} messages" + (f", only {counts}" if counts else "")
        raise NoReports(Problem(missing, remedy, file.name))
    if skipped:
        file.note(f"skipped messages other than {' and '.join(reported)}: {counts}")
    return reports


def _carries_no_trade(name: str, ignored: Collection[str]) -> bool:
    codes = {f"35={code}" for code, known in NAMES.items() if known == name}
    if name.partition(" ")[0] in ignored or not codes.isdisjoint(ignored):
        return True
    if name.startswith("35="):
        return name != FAILED_REQUEST and not _MAY_CARRY_TRADES.fullmatch(name)
    return name in (SESSION, ORDER_STATUS) or bool(_FIXML_WITHOUT_TRADES.fullmatch(name))


def _name(message: Element, wanted: Collection[str]) -> str:
    if message.name == ACKNOWLEDGEMENT and not rejects(
        *map(message.get, ("TrdRptStat", "ExecTyp", "RejRsn"))
    ):
        return "35=AR"
    if message.name == "TrdCaptRptReqAck" and message.get("ReqStat") == "2":
        return FAILED_REQUEST
    if message.name != EXECUTION_REPORT or message.name not in wanted:
        return message.name
    # FIX 4.0 has no ExecType, and only a quantity tells a fill.
    exec_type = message.get("ExecTyp") or ("F" if message.get("LastQty").strip("0.") else "0")
    return message.name if reports_a_fill(exec_type, message.get("ExecTransTyp")) else ORDER_STATUS


def is_resent(report: Element, *flags: str) -> bool:
    """By PossDupFlag (43) or PossResend (97), or only by the flags that are named."""
    return any(header.get(flag) == "Y" for header in report.all("Hdr") for flag in flags or _RESEND_FLAGS)


def parties_of(report: Element) -> tuple[str, str]:
    """Its sender and its target. A hub sends on behalf of the real sender."""
    header = next((each for each in report.all("Hdr") if each.get("OBID") or each.get("SID")), None)
    return (header.get("OBID") or header.get("SID"), header.get("TID")) if header else ("", "")


def _fixml(file: InputFile) -> Iterator[Element]:
    stated, found, batch_line = "", 0, 1
    of_batch: list[Element] = []
    for element in xml_records(file, ("FIXML", "Batch")):
        if element.name == "Batch":
            _check_total(file, stated, found, batch_line)
            stated, found, batch_line = element.get("TotMsg"), 0, element.line
            of_batch = []
        elif element.name == "Hdr":
            parties = {name: element.get(name) for name in ("SID", "TID", "OBID")}
            of_batch = [Element("Hdr", element.line, parties)]
        elif element.name != "FIXML":
            found += 1
            element.children += of_batch
            yield _in_one_dialect(element)
    _check_total(file, stated, found, batch_line)


def _in_one_dialect(report: Element) -> Element:
    for child in report.children:
        if child.name in ("TrdLeg", "Exec"):
            child.name = "TrdLeg"
            for instrument in child.all("Leg"):
                child.attributes = instrument.attributes | child.attributes
        if child.name in ("Instrmt", "TrdLeg"):
            old = {OLD_NAMES[name]: value for name, value in child.attributes.items() if name in OLD_NAMES}
            child.attributes = old | child.attributes
    return report


def _check_total(file: InputFile, stated: str, found: int, line: int) -> None:
    if stated and stated.zfill(12) != str(found).zfill(12):
        file.problem(f"The batch has {found:,} messages", "Ask the sender for all", line, "TotMsg", stated)
