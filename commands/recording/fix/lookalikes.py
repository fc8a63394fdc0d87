"""Finds a trade that may have been told before under other ids: as a resend, or as a strategy's leg.

Two real trades can have the same terms, so the ledger cannot choose. It books both, with a doubt.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from commands.readers.fix.matching import same_sender
from commands.readers.source import Message, MessageIds
from commands.recording.fix.message_ids import RecordedIds
from commands.recording.fix.recorded_trades import TradeDetails
from commands.recording.import_doubts import record_doubts, repeated
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.import_doubt import REPEATED_TRADE
from ledger.store import queries

_INNER_LEG = re.compile(r"/[1-9][0-9]?(-[BS])?(@.*)?$")
_RESENT = "its message is marked as sent before, and has the same terms but other ids"
_LEG = "both are a strategy's leg with the same terms, and no id tells them apart"


class _Booking(NamedTuple):
    key: str
    ids: MessageIds
    # It was recorded from inside the report of a whole strategy.
    is_inner_leg: bool
    # Its row, if this write records it.
    row: RowAt | None


def doubt_lookalikes(work: UnitOfWork, recorded_ids: RecordedIds, arrivals: Mapping[str, RowAt]) -> None:
    """`arrivals` has the row of each trade that a message of this write records, in their order."""
    suspects: dict[str, set[str]] = defaultdict(set)
    for key, row in arrivals.items():
        if row.message and _may_repeat(row.message):
            suspects[str(row.batch.rows[row.place].get("date"))].add(key)
    order = {key: place for place, key in enumerate(arrivals)}
    doubts: list[tuple[str, str | None, str]] = []
    for day, keys in sorted(suspects.items()):
        for group in _with_equal_terms(work, day):
            if not keys.isdisjoint(group):
                in_order = sorted(group, key=lambda key: (order.get(key, -1), key))
                doubts += _doubts(_standing(work, recorded_ids, in_order, arrivals))
    record_doubts(work, REPEATED_TRADE, doubts)


def _may_repeat(message: Message) -> bool:
    is_marked = message.resent or message.previously_reported or message.is_leg or bool(message.leg)
    return is_marked and not message.books_lookalikes


def _with_equal_terms(work: UnitOfWork, day: str) -> list[set[str]]:
    groups: dict[TradeDetails, set[str]] = defaultdict(set)
    for fact, state in queries.trades_of_day(work.session, day):
        groups[TradeDetails.of(json.loads(state))].add(fact.partition(":")[2])
    return [group for group in groups.values() if len(group) > 1]


def _standing(
    work: UnitOfWork, recorded_ids: RecordedIds, keys: list[str], arrivals: Mapping[str, RowAt]
) -> list[_Booking]:
    """Those that came from FIX messages and are not cancelled."""
    revisions = work.session.revisions([f"trade:{key}" for key in keys])
    return [
        _Booking(key, messages[0], _INNER_LEG.search(key) is not None, arrivals.get(key))
        for key in keys
        if (events := revisions[f"trade:{key}"])[-1].topic != CANCELLATION
        and (messages := recorded_ids.of(events))
    ]


def _doubts(group: list[_Booking]) -> Iterator[tuple[str, str, str]]:
    # One of each form is enough to compare with, however many trades a busy account has at one price.
    earlier: dict[tuple[object, ...], _Booking] = {}
    for new in group:
        message = new.row.message if new.row else None
        if new.row and message and _may_repeat(message):
            for other in earlier.values():
                if text := _doubt(new, message, other):
                    yield repeated(new.key, other.key, text)
                    break
        ids = new.ids
        named = (bool(ids.trade), bool(ids.execution), ids.is_fill, ids.is_leg, new.is_inner_leg)
        source = (new.row and new.row.file, message and message.previously_reported, ids.sender, ids.target)
        may_be_repeated = new.is_inner_leg or ids.is_leg or not (ids.trade or ids.execution)
        earlier[*named, *source, may_be_repeated and ids.order] = new


def _doubt(new: _Booking, message: Message, other: _Booking) -> str | None:
    one_sender = message.senders_share_ids or same_sender(new.ids, other.ids) is not False
    in_one_file = bool(new.row and other.row and new.row.file == other.row.file)
    other_orders = new.ids.order and other.ids.order and new.ids.order != other.ids.order
    if other_orders if one_sender else message.prefix:
        return None
    if (new.is_inner_leg and other.ids.is_leg) or (new.ids.is_leg and other.is_inner_leg):
        # The reader has counted one sender's legs in one file.
        return None if in_one_file and one_sender else _LEG
    told_apart = (new.ids.trade and other.ids.trade) or (new.ids.execution and other.ids.execution)
    if told_apart or not one_sender or new.ids.is_fill != other.ids.is_fill:
        return None
    if not in_one_file:
        return _RESENT if message.resent or message.previously_reported else None
    # An answer to a request marks all its reports as sent before, and they are still different trades.
    other_message = other.row and other.row.message
    is_marked_too = other_message and other_message.previously_reported
    return _RESENT if message.previously_reported and not is_marked_too else None
