"""What a range of the log changes: which underlying groups, from which day, and for which accounts."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from ledger.basics.tuning import tuning
from ledger.facts import (
    ACCOUNT_FIELDS,
    ACTIVITY_KINDS,
    CANCELLATION,
    Account,
    Action,
    Allocation,
    ContractClass,
    Share,
    decoded,
    streams,
)
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from projections.market.classes import NOTICE_PERIOD
from projections.market.source import records_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.calendar_changes import first_day_reached
from projections.replay.view import AsOfView

# The events of a longer range are not read one by one to find their accounts.
MOST_EVENTS = 500


class EventImpact(NamedTuple):
    """An event can change the group's figures from `day` on, and its breaks from `replay_from`."""

    group: UnderlyingGroup
    day: date
    sequence: int
    replay_from: date
    # The one account that it concerns, if it is such an event.
    account: str | None = None


class Impact(NamedTuple):
    """`accounts` is None where any may be concerned. It leaves out those that only receive from them."""

    group: UnderlyingGroup
    day: date
    replay_from: date
    accounts: frozenset[str] | None


def filed_days(
    before: AsOfView, after: AsOfView, first_days: dict[str, str] | None = None
) -> list[tuple[str, date]]:
    """Streams with the days on which the range has added facts to them, or taken facts away."""
    span = (before.known_at, after.known_at)
    added = after.session.first_days(*span) if first_days is None else first_days.items()
    taken = ((stream, day) for stream, day, _ in after.session.superseded(*span))
    return [(stream, date.fromisoformat(day)) for stream, day in (*added, *taken) if day]


def indirect_impacts(view: AsOfView, after: int) -> Iterator[EventImpact]:
    """What reference data and corrections after a point change, beyond the day of the event itself."""
    for stream, text, sequence in view.session.superseded(after, view.known_at):
        if streams.is_of_underlying(stream):
            day = date.fromisoformat(text)
            yield EventImpact(view.groups.of_stream(stream), day, sequence, day)
    yield from reference_impacts(view, after)


def reference_impacts(view: AsOfView, after: int) -> Iterator[EventImpact]:
    records = view.reference.records
    for event in view.reference.events:
        if event.sequence > after:
            versions = [records[at] for at in (event.supersedes, event.sequence) if at in records]
            if event.kind == "account":
                yield from _netting_impacts(view, event, versions)
            else:
                yield from (
                    impact for record in versions for impact in _impacts_of(view, record, event.sequence)
                )


def _impacts_of(view: AsOfView, record: Any, sequence: int) -> Iterator[EventImpact]:
    groups = view.groups
    if isinstance(record, ContractClass):
        group = groups.of_symbol(record.symbol)
        # It can confirm a published lot, which then holds from the ex date.
        published = [
            a.ex_date for a in group.actions if any(entry.ex_lot == record.lot for entry in a.series)
        ]
        day = min([record.date, *published])
        # Parameters can be recorded ahead of their class.
        is_first = sum(listed.symbol == record.symbol for listed in group.classes) <= 2
        yield EventImpact(group, day, sequence, date.min if is_first else day)
    elif isinstance(record, Action):
        if concerned := groups.of_share(record.underlying):
            day = min(record.ex_date, record.differential_date or date.max)
            yield EventImpact(
                concerned, day, sequence, min([record.ex_date - NOTICE_PERIOD, *record.exercise_suspended])
            )
    elif isinstance(record, Share):
        found = {groups.of_share(name) for name in (record.underlying, record.isin)}
        yield from (
            EventImpact(group, _first_day(group), sequence, date.min)
            for group in found
            if group and group.classes
        )
    else:
        start = first_day_reached(
            view.reference, sequence, record["name"], date.fromisoformat(str(record["date"]))
        )
        for group in groups.all:
            if record["name"] in {c.venue for c in group.classes} | {a.venue for a in group.actions}:
                yield EventImpact(group, max(start, _first_day(group)), sequence, date.min)


def _first_day(group: UnderlyingGroup) -> date:
    return min((listed.date for listed in group.classes), default=date.min)


def _netting_impacts(view: AsOfView, event: Event, versions: list[Account]) -> Iterator[EventImpact]:
    """Describing an account changes nothing unless it has been gross and was already in use."""
    if not versions or view.accounts.get(versions[0].account, event.sequence) >= event.sequence:
        return
    name = versions[0].account
    ever = (r for r in view.reference.records.values() if isinstance(r, Account) and r.account == name)
    if any(record.netting == "gross" for record in ever):
        day = min(version.date or date.min for version in versions)
        yield from (
            EventImpact(group, day, event.sequence, day, name) for group in view.groups.all if group.classes
        )


def impacts(before: AsOfView, after: AsOfView, first_days: dict[str, str] | None = None) -> list[Impact]:
    """One for each of the later view's groups that differs from the earlier's."""
    filed = filed_days(before, after, first_days)
    impacts = [
        EventImpact(after.groups.of_stream(stream), day, 0, day)
        for stream, day in filed
        if streams.is_of_underlying(stream)
    ]
    accounts = _accounts_named(before, after, [impact.group for impact in impacts])
    of_reference = list(reference_impacts(after, before.known_at))
    # A group whose membership has changed is replayed from nothing, although no figure need differ.
    unchanged = {group.key for group in before.groups.all}
    of_reference += [
        EventImpact(f, date.max, 0, date.min) for f in after.groups.all if f.key not in unchanged
    ]
    for impact in of_reference:
        named = accounts.setdefault(impact.group, set())
        accounts[impact.group] = None if named is None or impact.account is None else named | {impact.account}
    by_group: dict[UnderlyingGroup, list[EventImpact]] = {}
    for impact in (*impacts, *of_reference):
        by_group.setdefault(impact.group, []).append(impact)
    found = []
    for group in filter(by_group.__contains__, after.groups.all):
        day, replay_from = (
            min(t.day for t in by_group[group]),
            min(t.replay_from for t in by_group[group]),
        )
        names = accounts.get(group)
        concerned = None if names is None or is_evidence(after, group, replay_from) else frozenset(names)
        found.append(Impact(group, day, replay_from, concerned))
    return found


def is_evidence(view: AsOfView, group: UnderlyingGroup, day: date) -> bool:
    """Whether a fact of that day can change which series the market knows at a later ex date or listing."""
    later = (*(action.ex_date for action in group.actions), *(listed.date for listed in group.classes))
    if day < max(later, default=date.min):
        return True
    listings = group.streams_of(streams.LISTINGS)
    return bool(listings) and any(
        replay_queries.facts(view.session, replay_queries.ANY, listings, (str(day), "~"), view.known_at)
    )


def _accounts_named(
    before: AsOfView, after: AsOfView, groups: list[UnderlyingGroup]
) -> dict[UnderlyingGroup, set[str] | None]:
    """For each group with new facts: their accounts, or None if any of them is a fact of the market."""
    if after.known_at - before.known_at > MOST_EVENTS or not tuning().account_scope:
        return dict.fromkeys(groups)
    events = [
        e
        for e in after.session.events(EventFilter(before.known_at, after.known_at))
        if streams.is_of_underlying(e.stream)
    ]
    replaced = after.session.events_at([event.supersedes for event in events if event.supersedes])
    found: dict[UnderlyingGroup, set[str] | None] = {}
    for event in (*events, *replaced):
        group = after.groups.of_stream(event.stream)
        named = found.setdefault(group, set())
        # A failed delivery keeps a cum class alive, which every account sees in `parameters`.
        if event.kind not in ACTIVITY_KINDS or (event.kind == "settlement" and group.actions):
            found[group] = None
        elif named is not None and event.topic != CANCELLATION:
            named |= accounts_of(decoded(event.sequence, event.topic, event.state), before, after)
    gone = {event.key for event in events if event.kind == "trade" and event.topic == CANCELLATION}
    for event in (event for event in replaced if event.kind == "trade" and event.key in gone):
        if (named_so_far := found[after.groups.of_stream(event.stream)]) is not None:
            named_so_far |= _destinations_of(after, event)
    return found


def _destinations_of(view: AsOfView, trade: Event) -> set[str]:
    """The accounts that a cancelled trade was allocated to, which no standing fact links to its own."""
    days = (str(date.fromisoformat(trade.day) - DAY), "~")
    facts = records_of(
        replay_queries.facts(
            view.session, replay_queries.BETWEEN_ACCOUNTS, [trade.stream], days, view.known_at
        )
    )
    return {
        f.to_account for f in facts if isinstance(f, Allocation) and f.trade == trade.key and f.to_account
    }


def accounts_of(fact: Any, *views: AsOfView) -> set[str]:
    """The accounts that a fact names, itself or through its trade or exercise in any of the views."""
    names = {getattr(fact, name, None) for name in ACCOUNT_FIELDS}
    for view in views:
        if fact.kind_name == "allocation":
            names |= {trade.account for trade in activity.standing(view, "trade", [fact.trade]).values()}
        elif fact.kind_name == "settlement":
            names |= set(activity.accounts_of_deliveries(view, [fact.exercise]).values())
    return {name for name in names if name is not None}


def touched(before: AsOfView, after: AsOfView) -> dict[UnderlyingGroup, date]:
    """The groups whose figures differ, each with the first day on which they can."""
    return {impact.group: impact.day for impact in impacts(before, after) if impact.day < date.max}


def reference_days_changed(before: AsOfView, after: AsOfView) -> dict[int, date]:
    """The range's events of reference data that can change a report, each with its first such day."""
    days: dict[int, date] = {}
    for impact in reference_impacts(after, before.known_at):
        if impact.account is None:
            first = first_cash_day(impact.group, impact.day)
            days[impact.sequence] = min(first, days.get(impact.sequence, first))
    for event in after.reference.events:
        if (
            event.sequence > before.known_at
            and event.kind == "account"
            and (day := account_day_changed(before, after, event))
        ):
            days[event.sequence] = day
    return days


def account_day_changed(before: AsOfView, after: AsOfView, event: Event) -> date | None:
    """The first day with business whose netting or roll-up an `account` event has changed."""
    records = after.reference.records
    name = (records.get(event.sequence) or records[event.supersedes or 0]).account
    old, new = before.reference.accounts, after.reference.accounts
    differs = [old.first_difference(new, name, of_netting=of_netting) for of_netting in (True, False)]
    if not any(differs):
        return None
    below = old.ever_under([name]) | new.ever_under([name])
    first = (
        replay_queries.first_day_of(before.session, below, before.known_at)
        if below & before.accounts.keys()
        else None
    )
    return max(min(filter(None, differs)), date.fromisoformat(first)) if first else None


def first_day_changed(before: AsOfView, after: AsOfView) -> date | None:
    """The earliest business day on which any report can differ."""
    days = list(reference_days_changed(before, after).values())
    for stream, day in filed_days(before, after):
        if streams.is_of_underlying(stream):
            days.append(first_cash_day(after.groups.of_stream(stream), day))
        elif stream in (streams.FEES, streams.RATES):
            days.append(day)
    return min(days, default=None)


def first_cash_day(group: UnderlyingGroup, changed_from: date) -> date:
    """A differential is worked out on its ex date, and may be dated before the fact that changes it."""
    dates = (a.differential_date for a in group.actions if a.differential_date and a.ex_date >= changed_from)
    return min([changed_from, *dates])
