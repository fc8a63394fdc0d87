"""Where each family's replay in a write begins.

A day's files touch every family a little. Their few facts are then read together, since a statement for each
family would cost more than its replay.
"""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from ledger import streams
from ledger.store import replaying
from projections import replay
from projections.checkpoints import storage
from projections.families import Family
from projections.market.market import Break
from projections.market.source import Recent
from projections.view import View

MOST_FACTS_TOGETHER = 60_000


class Beginning(NamedTuple):
    start: replay.Start
    # The last day whose prices, listings and parameters were checked, and the breaks up to it.
    checked: date
    breaks: list[Break]
    recent: Recent | None = None


def beginnings(view: View, families: list[Family]) -> Iterator[Beginning]:
    """In the families' order, each from its last checkpoints."""
    latest = date.max if view.trusts_checkpoints else date.min
    books = [storage.book_of(family.key, kind) for family in families for kind in ("market", "accounts")]
    saved = storage.latest(view.session, books, latest, view.known_at) if families else {}
    checked = {family: _checked(view, family, saved) for family in families}
    after = {
        family: min(checked[family][0], saved.get(storage.book_of(family.key, "accounts"), (date.min,))[0])
        for family in families
    }
    recent = _recent(view, after) if families[1:] else None
    for group in [[family] for family in families] if recent is None else [families]:
        for start in replay.starts(view, group, latest, date.max, heads=saved):
            yield Beginning(start, *checked[start.family], recent.pop(start.family) if recent else None)


def _checked(view: View, family: Family, saved: dict[str, tuple[date, bytes]]) -> tuple[date, list[Break]]:
    day, stored = saved.get(storage.book_of(family.key, "market"), (date.min, None))
    breaks = storage.unpacked(stored, list[Break])
    if breaks is None and stored is not None:
        storage.delete(view.session, {family.key: date.min}, ["market"])
    return (date.min, []) if breaks is None else (day, breaks)


def _recent(view: View, after: dict[Family, date]) -> dict[Family, Recent] | None:
    """None if there are too many facts to hold."""
    days = {
        name: str(day)
        for family, day in after.items()
        for name in family.streams_of(streams.CLASS, streams.LISTINGS, streams.PARAMETERS)
    }
    if replaying.count_after(view.session, replaying.ANY, days, MOST_FACTS_TOGETHER) >= MOST_FACTS_TOGETHER:
        return None
    rows = replaying.facts_after(view.session, replaying.ANY, days, str(date.max), view.known_at)
    facts = replay.by_family(view, rows)
    return {
        family: Recent(day, sorted(facts.get(family, []), key=attrgetter("date", "sequence")))
        for family, day in after.items()
    }
