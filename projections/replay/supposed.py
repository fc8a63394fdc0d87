"""A view of the ledger as it would be if some more facts were recorded.

    supposed = supposing(view, [UnderlyingPrice(date=day, underlying="UBI", price=Decimal("3.6"))])
    diff(view, supposed, ex_date, EVERYTHING)

Every report works on such a view. It writes nothing, and takes no lock.
"""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec

from ledger.facts import ACCOUNT_FIELDS, CANCELLATION, KINDS, TOPICS, OnSeries, Record, Scope, streams
from ledger.store.chain import Event, Write, next_hash
from ledger.store.session import Session
from ledger.store.supposed import SupposedSession
from projections.replay.impact import impacts
from projections.replay.view import AsOfView

_UNSTORED = ("sequence", "match")
_SERIES_FIELDS = ("class", *OnSeries.__struct_fields__)


class FiledFact(NamedTuple):
    """A revision of a fact as the log would hold it. The fields are those of `Event`."""

    originator_id: str
    topic: str
    stream: str
    day: str
    state: str


class Cancelled(NamedTuple):
    """The withdrawal of a recorded fact."""

    kind: str
    key: str


def supposing(view: AsOfView, facts: Iterable[Record | Cancelled | FiledFact | Event]) -> AsOfView:
    """A fact with the kind and key of a recorded fact is its next revision.

    The facts are taken as valid. A fact that cannot be applied is among the breaks of the view.
    """
    session = _session_on(view)
    filed = [_filed(session, fact) for fact in facts]
    revisions = session.revisions([fact.originator_id for fact in filed])
    events, digest = [], view.write.hash
    for sequence, (name, topic, stream, day, state) in enumerate(filed, view.known_at + 1):
        earlier = revisions.setdefault(name, [])
        supersedes = earlier[-1].sequence if earlier else None
        event = Event(sequence, name, len(earlier) + 1, topic, stream, day, supersedes, None, None, state, "")
        digest = next_hash(digest, event)
        events.append(event._replace(hash=digest))
        earlier.append(events[-1])
    session.add(events)
    write = _write_of(view, session, events, digest)
    inherited = {**view.inherited, **_inherited(session, revisions.values(), view.known_at)}
    supposed = AsOfView(session, write, view.references, signed_day=view.signed_day, inherited=inherited)
    outdated = {impact.group.key: impact.replay_from for impact in impacts(view, supposed)}
    supposed.checkpoints = view.checkpoints.without(outdated)
    return supposed


def _session_on(view: AsOfView) -> SupposedSession:
    """A view that is itself supposed keeps its facts."""
    if not isinstance(view.session, SupposedSession):
        return SupposedSession(view.session, view.write)
    point = min(view.session.point, view.write, key=lambda write: write.last_sequence)
    session = SupposedSession(view.session.recorded, point)
    session.add([event for event in view.session.supposed if event.sequence <= view.known_at])
    return session


def _filed(session: Session, fact: Record | Cancelled | FiledFact | Event) -> FiledFact:
    if isinstance(fact, FiledFact | Event):
        return FiledFact(fact.originator_id, fact.topic, fact.stream, fact.day, fact.state)
    if isinstance(fact, Cancelled):
        current = _current(session, fact.kind, fact.key)
        return FiledFact(current.originator_id, CANCELLATION, current.stream, current.day, "{}")
    content = msgspec.to_builtins(fact)
    stored = {name: value for name, value in content.items() if value is not None and name not in _UNSTORED}
    day = content[fact.traits.dated_by] if fact.traits.dated_by else ""
    state = msgspec.json.encode(stored).decode()
    return FiledFact(
        f"{fact.kind_name}:{fact.key}", TOPICS[fact.kind_name], _stream(session, fact), day, state
    )


def _stream(session: Session, fact: Any) -> str:
    """A fact that names no class or share, such as an allocation, must belong to a recorded fact."""
    traits = fact.traits
    if not streams.is_of_underlying(traits.stream):
        return str(traits.stream)
    if traits.filed_with:
        return _current(session, traits.filed_with, getattr(fact, traits.filed_with)).stream
    name = fact.underlying if traits.stream == streams.SHARE else fact.symbol
    return str(traits.stream + name) if name else _current(session, fact.kind_name, fact.key).stream


def _current(session: Session, kind: str, key: str) -> Event:
    for revisions in session.revisions([f"{kind}:{key}"]).values():
        return revisions[-1]
    raise LookupError(f"The log has no {kind} {key}")


def _inherited(session: Session, facts: Iterable[list[Event]], recorded_up_to: int) -> dict[int, str]:
    """An amendment that names its series as before means the series that the recorded revision meant."""
    amended: dict[int, int] = {}
    for revisions in facts:
        stated = [event for event in revisions if event.topic != CANCELLATION]
        recorded = [event for event in stated if event.sequence <= recorded_up_to]
        if recorded and _series_named(recorded[-1]) == _series_named(stated[-1]):
            amended[stated[-1].sequence] = recorded[-1].sequence
    matches = session.matches_of(list(amended.values()))
    return {new: matches[old] for new, old in amended.items() if old in matches and new != old}


def _series_named(event: Event) -> list[object]:
    return list(map(json.loads(event.state).get, _SERIES_FIELDS))


def _write_of(view: AsOfView, session: Session, events: list[Event], digest: str) -> Write:
    """The write that the events would be. It has no actor."""
    stated = [event for event in events if event.topic != CANCELLATION]
    named = {
        content.get(name) for content in (json.loads(e.state) for e in stated) for name in ACCOUNT_FIELDS
    }
    of_earlier_suppositions = json.loads(view.write.new_accounts or "[]")
    new_accounts = sorted({*filter(None, named - view.accounts.keys()), *of_earlier_suppositions})
    last = view.known_at + len(events)
    latest = max([view.write.latest_day or "", *(event.day for event in stated if _is_business(event))])
    replaced = session.events_at([event.supersedes for event in events if event.supersedes])
    if any(event.day >= latest for event in replaced):
        names = filter(streams.is_of_underlying, session.streams())
        latest = max((session.latest_day(name, last, TOPICS["dividend"]) or "" for name in names), default="")
    return Write(
        view.known_at + 1,
        last,
        view.write.recorded_at,
        "",
        None,
        "[]",
        json.dumps(new_accounts),
        latest or None,
        digest,
    )


def _is_business(event: Event) -> bool:
    traits = KINDS[event.kind].traits
    return traits.scope not in (Scope.REFERENCE, Scope.CONTROL) and not traits.announced_ahead
