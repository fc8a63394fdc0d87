"""The record of control: comparisons, their differences, explanations, closes and restatements.

These events say something about the book and change nothing in it. They share one stream, in which a single
comparison can leave thousands of differences, so each kind is read by its keys and never with the stream.
"""

import heapq
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from ledger.facts import CANCELLATION, decoded, streams
from ledger.facts.signoff import Close, Restatement
from ledger.store import queries
from ledger.store.chain import Event
from ledger.store.session import EventFilter, Session


class Control(NamedTuple):
    """One fact as first recorded, and the event that has cancelled it, if one has."""

    event: Event
    record: Any
    cancellation: Event | None


def events_of(session: Session, kind: str, known_at: int, keys_from: str = "") -> list[Event]:
    """Every revision of the facts of a kind, or of those whose keys start so."""
    return queries.events_with_prefix(session, f"{kind}:{keys_from}", known_at)


def controls(session: Session, kind: str, known_at: int, keys_from: str = "") -> list[Control]:
    events = events_of(session, kind, known_at, keys_from)
    last = {event.originator_id: event for event in events}
    cancellations = {name: event for name, event in last.items() if event.topic == CANCELLATION}
    return [
        Control(e, decoded(e.sequence, e.topic, e.state), cancellations.get(e.originator_id))
        for e in events
        if e.originator_version == 1
    ]


def standing(session: Session, kind: str, known_at: int, keys_from: str = "") -> list[Any]:
    return [c.record for c in controls(session, kind, known_at, keys_from) if c.cancellation is None]


def closed_days(session: Session, known_at: int) -> list[date]:
    """The dates of the closes, in order. Every day up to the last is closed."""
    closes: list[Close] = standing(session, "close", known_at)
    return sorted({close.date for close in closes})


def book_is_unchanged(session: Session, after: int, up_to: int) -> bool:
    """Whether a range of the log holds nothing but the record of control."""
    return not queries.has_events_outside(session, streams.RECONCILIATIONS, after, up_to)


def restating_events(session: Session, known_at: int) -> Iterator[Event]:
    """The events that changed a closed day, or took a close away, newest first."""
    withdrawals = (e for e in reversed(events_of(session, "close", known_at)) if e.topic == CANCELLATION)
    restatements: list[Restatement] = standing(session, "restatement", known_at)
    changes = (event for r in reversed(restatements) for event in events_of_restatement(session, r))
    return heapq.merge(changes, withdrawals, reverse=True)


def events_of_restatement(session: Session, restatement: Restatement) -> Iterator[Event]:
    """A write may hold today's business too. A fact counts if it is, or was, dated on a closed day."""
    closed = restatement.closed.isoformat()
    written = EventFilter(restatement.known_at, restatement.sequence - 1)
    named = set(restatement.events)
    for event in list(session.events(written, newest_first=True)):
        if event.sequence in named:
            yield event
        elif event.stream not in (streams.REFERENCE, streams.RECONCILIATIONS):
            earlier = session.events_at([event.supersedes]) if event.supersedes else []
            if any(revision.day <= closed for revision in (event, *earlier)):
                yield event
