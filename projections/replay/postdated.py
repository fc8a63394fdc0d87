"""Facts that are dated later than the day after their recording, which is nearly always a mistyped year."""

from collections.abc import Iterator
from datetime import date

from ledger.facts import KINDS, TOPICS, streams
from ledger.rules.calendars import DAY
from ledger.store import finding_queries
from ledger.store.chain import Event
from ledger.store.session import Session
from projections.reference.reference_data import Reference


def last_possible_day(recorded_at: str) -> date:
    """A day's grace, since it is already tomorrow to the east."""
    return date.fromisoformat(recorded_at[:10]) + DAY


def postdated_events(session: Session, reference: Reference, known_at: int) -> Iterator[Event]:
    """A ledger whose every class was still to come rehearses the future, and no year in it is mistyped."""
    writes = finding_queries.writes_ahead_of_their_time(session, known_at)
    begins = min((listed.date for listed in reference.classes), default=date.max) if writes else date.max
    for first, last, recorded_on, latest_day in writes:
        limit = last_possible_day(recorded_on)
        if begins <= limit < date.fromisoformat(latest_day):
            names = _business_streams(session)
            events = finding_queries.events_dated_after(session, names, str(limit), (first, last), known_at)
            yield from (event for event in events if not _is_announced(event))


def latest_day_before(session: Session, known_at: int, day: str) -> date | None:
    """The last day with business on it, leaving out a day and all that follow."""
    days = (
        session.latest_day(name, known_at, TOPICS["dividend"], day) for name in _business_streams(session)
    )
    return max(map(date.fromisoformat, filter(None, days)), default=None)


def _business_streams(session: Session) -> list[str]:
    return [name for name in session.streams() if name not in (streams.REFERENCE, streams.RECONCILIATIONS)]


def _is_announced(event: Event) -> bool:
    """Listings and margin parameters are also published before their day."""
    traits = KINDS[event.kind].traits
    return traits.announced_ahead or traits.stream in (streams.LISTINGS, streams.PARAMETERS)
