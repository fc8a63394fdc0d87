"""Matches a fill with a trade capture report that an earlier file has recorded, or the other way round.

`commands.readers.fix.matching` has the rule. Two messages of one trade give one trade, which keeps the id
under which it was recorded first. The second message adds a revision with its own ids, so that either sender
can correct the trade, and so that no third message is matched with it.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from commands.readers.fix.matching import (
    Counterparts,
    Match,
    ReportedTrade,
    doubt_remedy,
    same_sender,
    shares_an_id,
)
from commands.readers.source import Message, MessageIds
from commands.recording.fix import message_ids
from commands.recording.fix.message_ids import RecordedIds
from commands.recording.import_doubts import record_doubts, repeated
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.import_doubt import REPEATED_TRADE
from ledger.facts.models.base import FieldError
from ledger.store import queries
from ledger.store.chain import Event

_MOST_NAMED = 10
_ALIKE = "their terms fit one trade, and no id tells the two apart"


class Counterpart(NamedTuple):
    """The recorded trade that a message tells of too."""

    key: str
    ids: MessageIds
    revisions: list[Event]
    # Whether the message says anything that a later file could need.
    adds_ids: bool


class _Doubt(NamedTuple):
    match: Match
    row: RowAt
    key: str
    other: ReportedTrade
    recorded: Counterparts


class RecordedCounterparts:
    def __init__(self, work: UnitOfWork, recorded_ids: RecordedIds) -> None:
        self._work, self._recorded_ids = work, recorded_ids
        # By day, as the log stood when the present file came to it. The reader has matched the file's own.
        self._days: dict[str, Counterparts] = {}
        self._file: int | None = None
        self._matched: set[str | int] = set()
        self._doubts: list[_Doubt] = []

    def find(self, row: RowAt, message: Message, free_key: str) -> Counterpart | None:
        """For a message whose trade is not known by its own ids, and would be recorded as `free_key`."""
        # A report that its own file has matched with a fill is known by that fill's ids too.
        ids = message.fill._replace(is_fill=False) if message.fill else message.ids
        trade = ReportedTrade.of(free_key, ids, row.batch.rows[row.place])
        recorded = self._of_day(trade.day, row.file)
        doubts: list[_Doubt] = []
        for match, other in recorded.matches(
            trade, message, in_one_file=False, by_id_only=bool(message.fill)
        ):
            key = str(other.key)
            revisions = self._work.revisions(f"trade:{key}") if match >= Match.BY_TERMS else []
            match = _settled(match, trade, other, revisions, is_free=recorded.is_unmatched(key))
            if match >= Match.BY_TERMS:
                recorded.mark_matched(key)
                self._matched.add(key)
                is_known = ids.is_fill and match is Match.BY_ID and same_sender(ids, other.ids) is not False
                stands = revisions[-1].topic != CANCELLATION
                return Counterpart(key, other.ids, revisions, adds_ids=stands and not is_known)
            if match is not Match.NONE and len(doubts) < _MOST_NAMED:
                doubts.append(_Doubt(match, row, free_key, other, recorded))
        self._doubts += doubts
        return None

    def _of_day(self, day: str, file: int | None) -> Counterparts:
        if file != self._file:
            self._days, self._file = {}, file
        if day not in self._days:
            self._days[day] = self._load(day)
        return self._days[day]

    def _load(self, day: str) -> Counterparts:
        versions: dict[str, list[Mapping[str, Any]]] = {}
        for fact, state in queries.trades_of_day(self._work.session, day):
            versions.setdefault(fact, []).append(json.loads(state))
        earlier = [fact for fact, of_fact in versions.items() if any(map(_has_ids_only_in_its_file, of_fact))]
        events = self._work.session.revisions(earlier) if earlier else {}
        recorded = Counterparts()
        for fact, contents in versions.items():
            key = fact.partition(":")[2]
            stored = [ids for content in contents for ids in message_ids.parsed(content)]
            messages = self._recorded_ids.of(events[fact]) if fact in events else stored
            for ids in dict.fromkeys(messages) or [MessageIds()]:
                for content in contents:
                    recorded.add(ReportedTrade.of(key, ids, content))
            if key in self._matched or len({ids.is_fill for ids in messages}) > 1:
                recorded.mark_matched(key)
        return recorded

    def conclude(self) -> None:
        """A doubt lapses if a later message has taken the other trade, or if the new one was cancelled."""
        refused: set[str] = set()
        alike: dict[str, str] = {}
        together: dict[str, str] = {}
        for match, row, key, other, recorded in self._doubts:
            is_open = other.key not in self._matched and recorded.is_unmatched(other.key)
            if (
                key in refused
                or key in self._matched
                or not is_open
                or not self._both_count(key, other, match)
            ):
                continue
            if match is Match.ALIKE or self._may_be_two(row, other):
                if not self._work.earlier.imports_of(row.file):
                    is_noted = match is Match.ALIKE and self._came_together(other)
                    (together if is_noted else alike).setdefault(key, str(other.key))
                continue
            assert row.message
            refused.add(key)
            what = "fill" if other.ids.is_fill else "trade capture report"
            text = f"This may be the same trade as the {what} that is recorded as trade {other.key}"
            remedy = doubt_remedy(row.message.ids, other.ids, str(other.key))
            self._work.refuse(row, FieldError("id", text, remedy), key)
        self._note(together)
        record_doubts(self._work, REPEATED_TRADE, (repeated(*pair, _ALIKE) for pair in alike.items()))

    def _may_be_two(self, row: RowAt, other: ReportedTrade) -> bool:
        """Only their terms connect the two messages, and the recorded trade stands."""
        assert row.message
        ids = row.message.ids
        is_connected = shares_an_id(ids, other.ids) or bool(ids.order and ids.order == other.ids.order)
        return not is_connected and self._work.revisions(f"trade:{other.key}")[-1].topic != CANCELLATION

    def _came_together(self, other: ReportedTrade) -> bool:
        """Two logs that are named in one command are taken for two sources of trades."""
        first = self._work.revisions(f"trade:{other.key}")[0]
        return other.ids != MessageIds() and first.sequence > self._work.before.known_at

    def _both_count(self, key: str, other: ReportedTrade, match: Match) -> bool:
        """A trade that its sender has cancelled still counts, since the new one should then go too."""
        own, others = (self._work.revisions(f"trade:{each}") for each in (key, other.key))
        if not own or own[-1].topic == CANCELLATION:
            return False
        return others[-1].topic != CANCELLATION or (match is Match.DOUBTFUL and others[-1].file is not None)

    def _note(self, alike: Mapping[str, str]) -> None:
        if alike:
            named = ", ".join(f"{new} like {other}" for new, other in list(alike.items())[:_MOST_NAMED])
            more = f" and {len(alike) - _MOST_NAMED:,} more" if len(alike) > _MOST_NAMED else ""
            self._work.remarks.note(
                f"Possibly booked twice, from files that have no sender or id in common: {named}{more}. "
                "If a pair is one trade, withdraw one with `cancel trade ID`"
            )


def _has_ids_only_in_its_file(content: Mapping[str, Any]) -> bool:
    return message_ids.FIELD not in content and ("report_id" in content or "execution_id" in content)


def _settled(
    match: Match, trade: ReportedTrade, other: ReportedTrade, revisions: list[Event], *, is_free: bool
) -> Match:
    """What the match is worth, given what else is known of the recorded trade."""
    if other.ids == MessageIds():
        # It came from a table.
        return min(match, Match.ALIKE)
    if match < Match.BY_TERMS or (match is Match.BY_ID and trade.ids.is_fill):
        return match
    if not is_free:
        # The fill has its report, and this is another.
        return Match.NONE
    # The log does not show whether a report with an ExecID has met the fill of that execution.
    may_have_its_fill = trade.ids.is_fill and bool(other.ids.execution)
    return Match.DOUBTFUL if may_have_its_fill or revisions[-1].topic == CANCELLATION else match
