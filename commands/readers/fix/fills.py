"""Leaves out the fills that the same file also has as trade capture reports."""

from collections.abc import Sequence

from commands.readers.fix.matching import Counterparts, Match, ReportedTrade, doubt_remedy, shares_an_id
from commands.readers.source import Message
from commands.readers.tagged_fields import Entry, Fields

NOTE = "skipped fills that the file also has as trade capture reports"


def without_repeated_fills(entries: Sequence[Entry], fields: Fields) -> list[Entry]:
    """The report stays, and takes over the ids of its fill."""
    messages = {at: e.message for at, e in enumerate(entries) if e.intent == "record" and e.message}
    if len({message.ids.is_fill for message in messages.values()}) < 2:
        return list(entries)
    pairing = _Pairing(entries, messages)
    # Every pair that an id joins is settled before any is looked for by its terms.
    pairing.pair(by_id_only=True)
    pairing.pair(by_id_only=False)
    pairing.refuse_doubts(fields)
    if pairing.repeated:
        fields.file.note(NOTE)
    return [entry for at, entry in enumerate(entries) if at not in pairing.repeated]


class _Pairing:
    def __init__(self, entries: Sequence[Entry], messages: dict[int, Message]) -> None:
        self._entries, self._messages = entries, messages
        self._fills: dict[int, ReportedTrade] = {}
        self._reports = Counterparts()
        self.repeated: set[int] = set()
        resent: dict[tuple[object, ...], int] = {}
        # By the place of a report: those of the messages that send it again.
        self._copies: dict[str | int, list[int]] = {}
        for at, message in messages.items():
            trade = ReportedTrade.of(at, message.ids, entries[at].row)
            if message.ids.is_fill:
                self._fills[at] = trade
            elif (first := resent.setdefault((message.name, *trade[2:]), at)) == at:
                self._reports.add(trade)
                self._copies[at] = [at]
            else:
                self._copies[first].append(at)

    def pair(self, *, by_id_only: bool) -> None:
        paired: set[tuple[object, ...]] = set()
        for at, fill in self._fills.items():
            if at in self.repeated:
                continue
            # A fill that is sent twice has one report.
            identity = (fill.ids.sender, self._messages[at].name, *fill[2:])
            if identity in paired or self._join(at, by_id_only):
                paired.add(identity)
                self.repeated.add(at)

    def _join(self, at: int, by_id_only: bool) -> bool:
        fill, parts = self._fills[at], []
        found = self._reports.matches(fill, self._messages[at], in_one_file=True, by_id_only=by_id_only)
        for match, report in found:
            if match >= Match.BY_TERMS:
                parts = [report]
                break
            if shares_an_id(fill.ids, report.ids) and report.price == fill.price:
                parts.append(report)
        # One execution may be shared out among accounts, each with a report of its own.
        is_shared_out = len(parts) > 1 and sum(part.quantity for part in parts) == fill.quantity
        if not parts or not (match >= Match.BY_TERMS or is_shared_out):
            return False
        for report in parts:
            self._reports.mark_matched(report.key)
            for place in self._copies[report.key]:
                self._entries[place].message = self._messages[place]._replace(fill=fill.ids)
        return True

    def refuse_doubts(self, fields: Fields) -> None:
        for at, fill in self._fills.items():
            if at in self.repeated:
                continue
            for _, report in self._reports.matches(fill, self._messages[at], in_one_file=True):
                line = self._entries[int(report.key)].line
                message = f"The trade capture report on line {line} may be of the same trade as this fill"
                remedy = doubt_remedy(fill.ids, report.ids)
                fields.problem(message, remedy, self._entries[at].line, "ExecID (17)", fill.ids.execution)
                break
