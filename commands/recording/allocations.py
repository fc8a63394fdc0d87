"""Keeps each allocation with its trade: filed in the same stream, and noted when the trade is cancelled."""

from datetime import date

from commands.recording.unit_of_work import UnitOfWork
from ledger.facts import CANCELLATION, TOPICS, Allocation, streams
from ledger.store import replay_queries
from ledger.store.session import EventFilter
from projections.market.source import records_of


def refile_allocations(work: UnitOfWork) -> None:
    """A trade that is corrected into another class takes its allocations along, as new versions of them."""
    if not work.last_day_corrected:
        return
    session, after = work.session, work.view()
    corrected = EventFilter(work.before.known_at, after.known_at, kind="trade", corrections_only=True)
    latest = {event.key: event for event in list(session.events(corrected))}
    earlier = session.events_at([event.supersedes or 0 for event in latest.values()])
    left = [
        event
        for event in earlier
        if event.stream != latest[event.key].stream or latest[event.key].topic == CANCELLATION
    ]
    if not left:
        return
    names = [name for name in session.streams() if name.startswith(streams.CLASS)]
    rows = replay_queries.facts_after(
        session, replay_queries.BETWEEN_ACCOUNTS, dict.fromkeys(names, ""), str(date.max), after.known_at
    )
    for fact in list(records_of(rows)):
        if not isinstance(fact, Allocation) or fact.trade not in latest:
            continue
        trade, (event,) = latest[fact.trade], session.events_at([fact.sequence])
        if trade.topic == CANCELLATION:
            work.remarks.note(f"Allocation {fact.id} falls away with trade {fact.trade}")
        elif trade.stream != event.stream:
            work.supersede(event._replace(stream=trade.stream), TOPICS["allocation"], event.state)
            work.appender.wait()
            work.remarks.note(f"Allocation {fact.id} follows trade {fact.trade} to its new class")
