"""Tells of trades that two kinds of FIX message may both have booked, where no id ties them together.

Two real trades can have the same terms, so the ledger cannot choose. It books both, and names the pair.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from commands.recording.fix.identities import TradeDetails
from ledger.basics.errors import Remarks
from ledger.facts import CANCELLATION
from ledger.store import queries
from ledger.store.session import Session

_MOST_NAMED = 10


class _Booking(NamedTuple):
    key: str
    quantity: int | None
    is_fill: bool
    has_execution: bool


class Arrival(NamedTuple):
    """A trade that a message of this write records."""

    day: str | None
    file: int | None
    # Its message is a resend, or the leg of a strategy, which may have been told before under other ids.
    may_repeat: bool


def note_lookalikes(session: Session, arrivals: Mapping[str, Arrival], remarks: Remarks) -> None:
    pairs = [
        pair
        for day in sorted({arrival.day for arrival in arrivals.values() if arrival.day})
        for group in _groups(session, day)
        for pair in _pairs(session, group, arrivals)
    ]
    if pairs:
        named = ", ".join(f"{new} like {other}" for new, other in pairs[:_MOST_NAMED])
        more = f" and {len(pairs) - _MOST_NAMED:,} more" if len(pairs) > _MOST_NAMED else ""
        remarks.note(
            f"Possibly booked twice, from different files with no id in common: {named}{more}. "
            "If a pair is one trade, withdraw one with `cancel trade ID`"
        )


def _groups(session: Session, day: str) -> list[list[_Booking]]:
    """The day's trades that share an account, a series, a side and a price."""
    groups: dict[TradeDetails, dict[str, _Booking]] = defaultdict(dict)
    for fact, state in queries.trades_of_day(session, day):
        content, key = json.loads(state), fact.partition(":")[2]
        terms, executed = TradeDetails.of(content), "execution_id" in content
        booking = _Booking(key, terms.quantity, executed and "report_id" not in content, executed)
        groups[terms._replace(quantity=None)][key] = booking
    return [sorted(group.values()) for group in groups.values() if len(group) > 1]


def _pairs(
    session: Session, group: list[_Booking], arrivals: Mapping[str, Arrival]
) -> Iterator[tuple[str, str]]:
    # One of each form is enough to compare with, however many trades a busy account has at one price.
    forms = {(_file(each, arrivals), *each[1:], _is_leg(each)): each for each in group}
    for new in (each for each in group if each.key in arrivals):
        arrival = arrivals[new.key]
        for other in forms.values():
            is_earlier = (_file(other, arrivals) or 0) < (arrival.file or 0)
            if is_earlier and _may_be_one(new, other, arrival) and _stands(session, new, other):
                yield new.key, other.key
                break


def _file(booking: _Booking, arrivals: Mapping[str, Arrival]) -> int | None:
    return arrivals[booking.key].file if booking.key in arrivals else None


def _is_leg(booking: _Booking) -> bool:
    """Whether it was recorded from inside a strategy's report."""
    return re.search(r"/[1-9][0-9]?(-[BS])?(@.*)?$", booking.key) is not None


def _may_be_one(new: _Booking, other: _Booking, arrival: Arrival) -> bool:
    is_leg, was_leg = _is_leg(new), _is_leg(other)
    if is_leg != was_leg and (arrival.may_repeat or is_leg):
        return new.quantity == other.quantity
    if new.has_execution and other.has_execution:
        return False
    if new.is_fill != other.is_fill:
        # One report may stand for several fills.
        fill, report = (new, other) if new.is_fill else (other, new)
        return (fill.quantity or 0) <= (report.quantity or 0)
    return arrival.may_repeat and new.quantity == other.quantity


def _stands(session: Session, *bookings: _Booking) -> bool:
    found = session.revisions([f"trade:{booking.key}" for booking in bookings])
    return all(events[-1].topic != CANCELLATION for events in found.values())
