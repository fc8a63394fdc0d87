"""Where each underlying group's replay in a write starts.

A day's files touch every group a little. Their few facts are then read together, since a statement for each
group would cost more than its replay.
"""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.store import replay_queries
from projections.market.source import Recent
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.checkpoints.cache import MarketCheck
from projections.replay.start import Start, starts
from projections.replay.view import AsOfView

MOST_FACTS_TOGETHER = 60_000


class WriteStart(NamedTuple):
    start: Start
    check: MarketCheck
    recent: Recent | None = None


def write_starts(view: AsOfView, groups: list[UnderlyingGroup]) -> Iterator[WriteStart]:
    """In the order of the groups, each from its last checkpoints."""
    books, checks = view.checkpoints.books(groups, date.max), view.checkpoints.market_checks(groups)
    if view.checkpoints.are_trusted:
        # A damaged check would stand beside the one that is about to be saved.
        view.checkpoints.delete_market_checks(group for group in groups if group not in checks)
    checks = dict.fromkeys(groups, MarketCheck()) | checks
    after = {
        group: min(checks[group].day, books[group].day if group in books else date.min) for group in groups
    }
    recent = _recent(view, after) if groups[1:] and tuning().prefetch else None
    for together in [[group] for group in groups] if recent is None else [groups]:
        for start in starts(view, together, date.max, date.max, saved=books):
            yield WriteStart(start, checks[start.group], recent.pop(start.group) if recent else None)


def _recent(view: AsOfView, after: dict[UnderlyingGroup, date]) -> dict[UnderlyingGroup, Recent] | None:
    """None if there are too many facts to hold."""
    days = {
        name: str(day)
        for group, day in after.items()
        for name in group.streams_of(streams.CLASS, streams.LISTINGS, streams.PARAMETERS)
    }
    count = replay_queries.count_after(view.session, replay_queries.ANY, days, MOST_FACTS_TOGETHER)
    if count >= MOST_FACTS_TOGETHER:
        return None
    rows = replay_queries.facts_after(view.session, replay_queries.ANY, days, str(date.max), view.known_at)
    facts = activity.by_group(view, rows)
    return {
        group: Recent(day, sorted(facts.get(group, []), key=attrgetter("date", "sequence")))
        for group, day in after.items()
    }
