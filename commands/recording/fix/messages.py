"""Gives each row that came from a FIX message the id of its trade, and makes the checks that FIX needs.

A new trade is looked for in three ways before it gets an id of its own: by the ids of its message
(`identities`), as the other message of a recorded fill or report (`counterparts`), and, when the write is
complete, as something that was told before under other ids (`lookalikes`).
"""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from commands.readers.source import Batch, Message, MessageIds
from commands.recording.fix import message_ids
from commands.recording.fix.counterparts import Counterpart, RecordedCounterparts
from commands.recording.fix.disputes import Disputes
from commands.recording.fix.identities import TradeIdentities
from commands.recording.fix.lookalikes import doubt_lookalikes
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts.models.base import FieldError

# A row to record, with its message.
_Identified = tuple[dict[str, Any], Message]
_DATES, _DECIMALS = ("date", "expiry"), ("strike", "original_strike", "price")


class FixMessages:
    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        self._recorded_ids = message_ids.RecordedIds(work.session, work.before.known_at)
        self._identities = TradeIdentities(work.session, self._recorded_ids)
        self._counterparts = RecordedCounterparts(work, self._recorded_ids)
        self._disputes = Disputes(work, self._identities)
        self._arrivals: dict[str, RowAt] = {}

    def take_objections(self, batch: Batch, file: int | None) -> None:
        self._disputes.objections += [RowAt(batch, place, file) for place in range(len(batch.rows))]

    def identified(self, batch: Batch, file: int | None) -> Batch:
        """The rows to apply, each under its final id. A cancellation may mean several trades."""
        assert batch.messages
        self._identities.begin(batch)
        found: list[_Identified] = []
        places: list[int] = []
        for place, message in enumerate(batch.messages):
            row = RowAt(batch, place, file)
            try:
                own = (
                    self._of_new(row, message) if batch.intent == "record" else self._corrected(row, message)
                )
            except FieldError as error:
                # The doubt may have come only since this very message was applied.
                if not self._work.earlier.events_of(batch.kind, row.line, file):
                    self._work.refuse(row, error, batch.rows[place].get(error.field))
                    continue
                own = []
            self._work.skipped += not own
            found += own
            places += [place] * len(own)
        kept = batch.with_rows([content for content, _ in found], places)
        return replace(kept, messages=[message for _, message in found])

    def arrives(self, key: str, row: RowAt) -> None:
        """Is told of each row that is recorded under a new key."""
        self._arrivals[key] = row

    def conclude(self) -> None:
        self._disputes.conclude()
        self._counterparts.conclude()
        if self._arrivals:
            self._work.appender.wait()
            doubt_lookalikes(self._work, self._recorded_ids, self._arrivals)

    def _of_new(self, row: RowAt, message: Message) -> list[_Identified]:
        identities = self._identities
        if identities.is_second_message_again(row.place, message):
            return []
        known = identities.known_as(row.place, message)
        key = known or identities.free_key(row.place)
        is_first_of_its_type = not known or identities.lacks_type(known, message)
        if is_first_of_its_type and (counterpart := self._counterparts.find(row, message, key)):
            return self._completed(row, message, counterpart)
        self._disputes.check(key, message, row)
        identities.remember_new(key, row.place, message, (row.file, row.line, message.report))
        return [(_with_ids(row, key, message, _messages_of(message)), message)]

    def _completed(self, row: RowAt, message: Message, trade: Counterpart) -> list[_Identified]:
        """As within one file, the report's words outweigh the fill's, unless the trade has been corrected."""
        if not trade.adds_ids or self._work.earlier.imports_of(row.file):
            return []
        content = _with_ids(row, trade.key, message, [trade.ids, message.ids])
        if message.ids.is_fill or len(trade.revisions) > 1:
            content = _as_row(trade.revisions[-1].state) | {message_ids.FIELD: content[message_ids.FIELD]}
        self._identities.remember_second_message(trade.key, content, message)
        return [(content, message._replace(completes=True))]

    def _corrected(self, row: RowAt, message: Message) -> list[_Identified]:
        content, cancels = row.batch.rows[row.place], row.batch.intent == "cancel"
        keys = self._identities.of_corrected(content, message, cancels=cancels)
        for key in keys:
            self._disputes.check(key, message, row)
            if not cancels:
                self._identities.remember_replacement(key, content, message)
        return [(_with_ids(row, key, message, [message.ids]), message) for key in keys]


def _messages_of(message: Message) -> list[MessageIds]:
    return [message.ids, message.fill] if message.fill else [message.ids]


def _with_ids(row: RowAt, key: str, message: Message, messages: Sequence[MessageIds]) -> dict[str, Any]:
    # A report that is numbered like its trade adds no id of its own.
    is_trade_id = row.batch.intent == "record" and message.has_trade_id and message.report == message.name
    ids = {
        "report_id": None if is_trade_id else message.report,
        "execution_id": message.execution,
        message_ids.FIELD: message_ids.formatted(messages),
    }
    return {**row.batch.rows[row.place], "id": key, **{name: text for name, text in ids.items() if text}}


def _as_row(state: str) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(state)
    dates = {name: dt.date.fromisoformat(content[name]) for name in _DATES if name in content}
    return content | dates | {name: Decimal(content[name]) for name in _DECIMALS if name in content}
