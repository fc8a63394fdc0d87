"""Messages that book nothing, but say that a reported trade is not as it was reported."""

from collections.abc import Iterable, Sequence

from commands.readers.files.xml_stream import Element
from commands.readers.fix.tags import ACKNOWLEDGEMENT, OBJECTIONS
from commands.readers.source import Message, MessageIds, Objection
from commands.readers.tagged_fields import Entry, Fields


def objections_to(entries: Sequence[Entry], messages: Iterable[Element], fields: Fields) -> list[Entry]:
    cancellations = {
        (entry.message.report, str(entry.row.get("date") or "")): entry.message
        for entry in entries
        if entry.intent == "cancel" and entry.message and entry.message.report
    }
    found = []
    for message in messages:
        sent = message.get("TxnTm") or "".join(header.get("Snt") for header in message.all("Hdr"))
        day = (message.get("TrdDt") or sent).replace("-", "")[:8]
        row = fields.quietly().row({"date": day}, message.line) or {}
        names = ("ExecRefID", "ExecID", "RptID", "RptRefID", "TrdID", "OrigTrdID")
        ids = [text for each in (message, *message.all("RptSide")) for text in map(each.get, names) if text]
        undoes = message.name == ACKNOWLEDGEMENT and message.get("TransTyp") in ("1", "C")
        for when in (str(row.get("date") or ""), "") if message.name == ACKNOWLEDGEMENT else ():
            if cancellation := cancellations.get((message.get("RptID"), when)):
                undoes, ids = True, [*cancellation.corrects, cancellation.name, *ids]
        if ids:
            objection = Objection(*OBJECTIONS[message.name], bool(message.get("TrdDt")), undoes)
            named = Message(ids[0], MessageIds(), tuple(ids), objection=objection)
            found.append(Entry({"id": ids[0], **row}, message.line, "object", message=named))
        else:
            fields.file.note(f"skipped {OBJECTIONS[message.name][0]} messages that name no trade")
    return found
