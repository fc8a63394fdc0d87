"""Where each family's replay in a write begins.

A day's files touch every family a little. Their few facts are then read together, since a statement for each
family would cost more than its replay.
"""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from ledger.facts import streams
from ledger.store import replay_queries
from projections.market.source import Recent
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import storage
from projections.replay.view import AsOfView

MOST_FACTS_TOGETHER = 60_000


class Beginning(NamedTuple):
    start: driver.Start
    # The last day whose prices, listings and parameters were checked, and the breaks up to it.
    checked: date
    breaks: list[UnappliedFact]
    recent: Recent | None = None


def beginnings(view: AsOfView, groups: list[UnderlyingGroup]) -> Iterator[Beginning]:
    """In the families' order, each from its last checkpoints."""
    latest = date.max if view.trusts_checkpoints else date.min
    books = [storage.book_of(group.key, kind) for group in groups for kind in ("market", "accounts")]
    saved = storage.latest(view.session, books, latest, view.known_at) if groups else {}
    checked = {group: _checked(view, group, saved) for group in groups}
    after = {
        group: min(checked[group][0], saved.get(storage.book_of(group.key, "accounts"), (date.min,))[0])
        for group in groups
    }
    recent = _recent(view, after) if groups[1:] else None
    for together in [[group] for group in groups] if recent is None else [groups]:
        for start in driver.starts(view, together, latest, date.max, heads=saved):
            yield Beginning(start, *checked[start.group], recent.pop(start.group) if recent else None)


def _checked(
    view: AsOfView, group: UnderlyingGroup, saved: dict[str, tuple[date, bytes]]
) -> tuple[date, list[UnappliedFact]]:
    day, stored = saved.get(storage.book_of(group.key, "market"), (date.min, None))
    breaks = storage.unpacked(stored, list[UnappliedFact])
    if breaks is None and stored is not None:
        storage.delete(view.session, {group.key: date.min}, ["market"])
    return (date.min, []) if breaks is None else (day, breaks)


def _recent(view: AsOfView, after: dict[UnderlyingGroup, date]) -> dict[UnderlyingGroup, Recent] | None:
    """None if there are too many facts to hold."""
    days = {
        name: str(day)
        for group, day in after.items()
        for name in group.streams_of(streams.CLASS, streams.LISTINGS, streams.PARAMETERS)
    }
    if (
        replay_queries.count_after(view.session, replay_queries.ANY, days, MOST_FACTS_TOGETHER)
        >= MOST_FACTS_TOGETHER
    ):
        return None
    rows = replay_queries.facts_after(view.session, replay_queries.ANY, days, str(date.max), view.known_at)
    facts = driver.by_group(view, rows)
    return {
        group: Recent(day, sorted(facts.get(group, []), key=attrgetter("date", "sequence")))
        for group, day in after.items()
    }
