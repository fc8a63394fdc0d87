"""Reads for many underlying groups at once.

A day's files touch every group a little, and a statement for each group would cost more than its replay.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from operator import attrgetter

from ledger.store import replay_queries
from ledger.store.session import Session
from projections.market.source import PREFETCHED, Prefetched, read_share_prices, records_of
from projections.reference.reference_data import Reference, shares_of
from projections.reference.underlying_groups import UnderlyingGroup

MOST_FACTS_TOGETHER = 60_000


def cum_prices(
    session: Session, known_at: int, reference: Reference, into: Mapping[UnderlyingGroup, Prefetched]
) -> None:
    keys = {group: _cum_price_keys(reference, group) for group in into}
    prices: dict[str, tuple[Decimal, int] | None] = {}
    read_share_prices(session, known_at, [key for of_group in keys.values() for key in of_group], prices)
    for group, prefetched in into.items():
        prefetched.share_prices |= {key: prices[key] for key in keys[group]}


def _cum_price_keys(reference: Reference, group: UnderlyingGroup) -> list[str]:
    return [
        f"{reference.venues[action.venue].calendar.before(action.ex_date)}/{share}"
        for action in group.actions
        if action.venue in reference.venues and not action.cum_price
        for share in shares_of(action)
    ]


def recent_facts(
    session: Session,
    known_at: int,
    after: Mapping[UnderlyingGroup, date],
    into: Mapping[UnderlyingGroup, Prefetched],
) -> None:
    """Each group's facts after its day. It reads nothing if they are too many."""
    group_of = {name: group for group in after for name in group.streams}
    days = {name: str(after[group]) for name, group in group_of.items()}
    if (
        replay_queries.count_after(session, replay_queries.ANY, days, MOST_FACTS_TOGETHER)
        >= MOST_FACTS_TOGETHER
    ):
        return
    for group, day in after.items():
        into[group].after, into[group].facts = day, {which: [] for which in PREFETCHED}
    for which, prefixes in PREFETCHED.items():
        of_streams = {name: day for name, day in days.items() if name.startswith(prefixes)}
        rows = replay_queries.facts_after(session, which, of_streams, str(date.max), known_at)
        for row, fact in zip(rows, records_of(rows), strict=True):
            into[group_of[str(row[-1])]].facts[which].append(fact)
        for group in after:
            into[group].facts[which].sort(key=attrgetter("date", "sequence"))
