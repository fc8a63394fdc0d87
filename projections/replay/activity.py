"""Reads what accounts did, as a replay needs it: day by day, for a whole group or for some accounts.

An account's answer needs its own facts, and those of the accounts that transferred or allocated to it.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any

from ledger.facts import Allocation, Settlement, Trade, Transfer, decoded, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.business_day import Facts
from projections.accounts.deliveries import Reported, account_in
from projections.accounts.trades import ResolvedAllocation
from projections.market.source import records_of
from projections.market.unapplied import Unbookable
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

# A fact that concerns an account without being filed under it.
Link = Transfer | ResolvedAllocation | Reported
_DAY, _KIND = attrgetter("date"), attrgetter("kind_name")


def links_of(view: AsOfView, group: UnderlyingGroup, facts: list[Any]) -> list[Link]:
    """Joins allocations to their trades, and finds the account of each reported delivery."""
    links: list[Link] = [fact for fact in facts if isinstance(fact, Transfer)]
    if allocations := [fact for fact in facts if isinstance(fact, Allocation)]:
        links += _allocations(view, group, allocations)
    if settlements := [fact for fact in facts if isinstance(fact, Settlement)]:
        accounts = accounts_of_deliveries(view, [fact.exercise for fact in settlements])
        links += [Reported(fact, accounts[fact.exercise]) for fact in settlements]
    return links


def by_group(view: AsOfView, rows: list[replay_queries.FactRow]) -> dict[UnderlyingGroup, list[Any]]:
    """Decodes rows that end with their stream."""
    by_stream: dict[str, list[replay_queries.FactRow]] = {}
    for found in rows:
        by_stream.setdefault(str(found[-1]), []).append(found)
    facts: dict[UnderlyingGroup, list[Any]] = {}
    for name, of_stream in by_stream.items():
        facts.setdefault(view.groups.of_stream(name), []).extend(records_of(of_stream))
    return facts


def standing(view: AsOfView, kind: str, keys: Iterable[str]) -> dict[str, Any]:
    found = replay_queries.facts_named(view.session, [f"{kind}:{key}" for key in keys], view.known_at)
    return {name.partition(":")[2]: decoded(sequence, topic, state) for name, sequence, topic, state in found}


def standing_trades(view: AsOfView, ids: Iterable[str]) -> dict[str, Trade]:
    trades: dict[str, Trade] = standing(view, "trade", ids)
    matches = view.session.matches_of([trade.sequence for trade in trades.values()])
    for trade in trades.values():
        trade.match = matches.get(trade.sequence)
    return trades


def accounts_of_deliveries(view: AsOfView, names: list[str]) -> dict[str, str]:
    exercises, actions = standing(view, "exercise", names), {a.id for a in view.reference.action_revisions}
    return {
        name: exercises[name].account
        if name in exercises
        else account_in(name, sorted(actions), view.accounts)
        for name in names
    }


def _allocations(
    view: AsOfView, group: UnderlyingGroup, allocations: list[Allocation]
) -> Iterator[ResolvedAllocation]:
    """An allocation follows its trade: it moves with a correction, and falls away with a cancellation."""
    trades = standing_trades(view, {fact.trade for fact in allocations})
    wanted = {fact.sequence for fact in allocations}
    first = min(map(_DAY, allocations))
    if (earliest := min(map(_DAY, trades.values()), default=first)) < first:
        # Earlier allocations of the same trades count towards their quantities.
        span = ((earliest - DAY).isoformat(), (first - DAY).isoformat())
        rows = replay_queries.facts(
            view.session,
            replay_queries.BETWEEN_ACCOUNTS,
            group.streams_of(streams.CLASS),
            span,
            view.known_at,
        )
        allocations = [*(fact for fact in records_of(rows) if isinstance(fact, Allocation)), *allocations]
    taken: dict[str, int] = {}
    for fact in sorted(allocations, key=attrgetter("date", "id")):
        if trade := trades.get(fact.trade):
            fault = _fault(fact, trade, taken.get(trade.id, 0))
            taken[trade.id] = taken.get(trade.id, 0) + (0 if fault else fact.quantity)
            if fact.sequence in wanted:
                yield ResolvedAllocation(fact, trade, fault)


def _fault(fact: Allocation, trade: Trade, taken: int) -> Unbookable | None:
    if fact.date < trade.date:
        return Unbookable(f"trade {trade.id} was made later, on {trade.date}", "Correct either date", "date")
    if fact.to_account == trade.account:
        return Unbookable(
            f"trade {trade.id} is already on {trade.account}", "Name another account", "to_account"
        )
    if taken + fact.quantity > trade.quantity:
        message = (
            f"trade {trade.id} is for {trade.quantity} contracts, and {taken} of them are already allocated"
        )
        return Unbookable(message, "Correct the quantity, or another allocation of that trade", "quantity")
    return None


def ends(link: Link) -> tuple[str, str | None]:
    """The account that it starts from, and the one that receives."""
    if isinstance(link, Transfer):
        return link.from_account, link.to_account
    return (
        (link.trade.account, link.fact.to_account)
        if isinstance(link, ResolvedAllocation)
        else (link.account, None)
    )


def _reach(accounts: Iterable[str], edges: Iterable[tuple[str | None, str | None]]) -> set[str]:
    neighbours: dict[str | None, set[str]] = {}
    for start, end in edges:
        neighbours.setdefault(start, set()).update([end] if end else [])
    found, unvisited = set(accounts), list(accounts)
    while unvisited:
        more = neighbours.get(unvisited.pop(), set()) - found
        found |= more
        unvisited += more
    return found


def with_sources(accounts: Iterable[str], links: list[Link]) -> set[str]:
    return _reach(set(accounts), (ends(link)[::-1] for link in links))


def with_destinations(accounts: Iterable[str], links: list[Link]) -> set[str]:
    return _reach(set(accounts), map(ends, links))


def days_of(own: Iterable[Any], links: list[Link], scope: set[str] | None) -> Iterator[tuple[date, Facts]]:
    """Gathers each day's facts by kind. `own` is in the order of its days."""

    linked: dict[date, Facts] = {}
    for link in links:
        if scope is None or ends(link)[0] in scope:
            fact = link.fact if isinstance(link, ResolvedAllocation | Reported) else link
            linked.setdefault(fact.date, {}).setdefault(fact.kind_name, []).append(link)
    coming = sorted(linked, reverse=True)
    for day, of_day in groupby(own, _DAY):
        while coming and coming[-1] < day:
            yield coming[-1], linked[coming.pop()]
        facts = linked[coming.pop()] if coming and coming[-1] == day else {}
        for kind, run in groupby(of_day, _KIND):
            facts.setdefault(kind, []).extend(run)
        yield day, facts
    yield from ((day, linked[day]) for day in reversed(coming))
