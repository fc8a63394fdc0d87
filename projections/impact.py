"""What a stretch of the log changes: which families, from which day, and for which accounts."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from ledger import streams
from ledger.calendars import DAY
from ledger.chain import Event
from ledger.records import CANCELLATION, Account, Action, Allocation, ContractClass, Share, decoded
from ledger.store import replaying
from ledger.store.session import EventFilter
from projections import dealings
from projections.families import Family
from projections.market.classes import NOTICE_PERIOD
from projections.market.source import records_of
from projections.view import View

# The events of a longer stretch are not read one by one to find their accounts.
MOST_EVENTS = 500
_OF_ACCOUNTS = ("trade", "opening", "exercise", "deposit", "transfer", "allocation", "settlement")


class Touch(NamedTuple):
    """An event can change the family's figures from `day` on, and its breaks from `replay_from`."""

    family: Family
    day: date
    sequence: int
    replay_from: date
    # The one account that it concerns, if it is such an event.
    account: str | None = None


class Impact(NamedTuple):
    """`accounts` is None where any may be concerned. It leaves out those that only receive from them."""

    family: Family
    day: date
    replay_from: date
    accounts: frozenset[str] | None


def filed_days(before: View, after: View, first_days: dict[str, str] | None = None) -> list[tuple[str, date]]:
    """Streams with the days on which the stretch has added facts to them, or taken facts away."""
    span = (before.known_at, after.known_at)
    added = after.session.first_days(*span) if first_days is None else first_days.items()
    taken = ((stream, day) for stream, day, _ in after.session.superseded(*span))
    return [(stream, date.fromisoformat(day)) for stream, day in (*added, *taken) if day]


def indirect_touches(view: View, after: int) -> Iterator[Touch]:
    """What reference data and corrections after a point change, beyond the day of the event itself."""
    for stream, text, sequence in view.session.superseded(after, view.known_at):
        if ":" in stream:
            day = date.fromisoformat(text)
            yield Touch(view.families.of_stream(stream), day, sequence, day)
    yield from reference_touches(view, after)


def reference_touches(view: View, after: int) -> Iterator[Touch]:
    records = view.reference.records
    for event in view.reference.events:
        if event.sequence > after:
            versions = [records[at] for at in (event.supersedes, event.sequence) if at in records]
            if event.kind == "account":
                yield from _netting_touches(view, event, versions)
            else:
                yield from (
                    touch for record in versions for touch in _touches_of(view, record, event.sequence)
                )


def _touches_of(view: View, record: Any, sequence: int) -> Iterator[Touch]:
    families = view.families
    if isinstance(record, ContractClass):
        family = families.of_symbol(record.symbol)
        # It can confirm a published lot, which then holds from the ex date.
        published = [
            a.ex_date for a in family.actions if any(entry.ex_lot == record.lot for entry in a.series)
        ]
        day = min([record.date, *published])
        # Parameters can be recorded ahead of their class.
        is_first = sum(listed.symbol == record.symbol for listed in family.classes) <= 2
        yield Touch(family, day, sequence, date.min if is_first else day)
    elif isinstance(record, Action):
        if concerned := families.of_share(record.underlying):
            day = min(record.ex_date, record.differential_date or date.max)
            yield Touch(
                concerned, day, sequence, min([record.ex_date - NOTICE_PERIOD, *record.exercise_suspended])
            )
    elif isinstance(record, Share):
        found = {families.of_share(name) for name in (record.underlying, record.isin)}
        yield from (
            Touch(family, _first_day(family), sequence, date.min)
            for family in found
            if family and family.classes
        )
    else:
        # A venue's calendar bears on due dates and expiries that were fixed earlier.
        start = date.fromisoformat(str(record["date"]))
        for family in families.all:
            if record["name"] in {c.venue for c in family.classes} | {a.venue for a in family.actions}:
                yield Touch(family, max(start, _first_day(family)), sequence, date.min)


def _first_day(family: Family) -> date:
    return min((listed.date for listed in family.classes), default=date.min)


def _netting_touches(view: View, event: Event, versions: list[Account]) -> Iterator[Touch]:
    """Describing an account changes nothing unless it has been gross and was already in use."""
    if not versions or view.accounts.get(versions[0].account, event.sequence) >= event.sequence:
        return
    name = versions[0].account
    ever = (r for r in view.reference.records.values() if isinstance(r, Account) and r.account == name)
    if any(record.netting == "gross" for record in ever):
        day = min(version.date or date.min for version in versions)
        yield from (
            Touch(family, day, event.sequence, day, name) for family in view.families.all if family.classes
        )


def impacts(before: View, after: View, first_days: dict[str, str] | None = None) -> list[Impact]:
    """One for each of the later view's families that differs from the earlier's."""
    filed = filed_days(before, after, first_days)
    touches = [Touch(after.families.of_stream(stream), day, 0, day) for stream, day in filed if ":" in stream]
    accounts = _accounts_named(before, after, [touch.family for touch in touches])
    of_reference = list(reference_touches(after, before.known_at))
    # A family whose membership has changed is replayed from nothing, although no figure need differ.
    unchanged = {family.key for family in before.families.all}
    of_reference += [Touch(f, date.max, 0, date.min) for f in after.families.all if f.key not in unchanged]
    for touch in of_reference:
        named = accounts.setdefault(touch.family, set())
        accounts[touch.family] = None if named is None or touch.account is None else named | {touch.account}
    by_family: dict[Family, list[Touch]] = {}
    for touch in (*touches, *of_reference):
        by_family.setdefault(touch.family, []).append(touch)
    found = []
    for family in filter(by_family.__contains__, after.families.all):
        day, replay_from = (
            min(t.day for t in by_family[family]),
            min(t.replay_from for t in by_family[family]),
        )
        names = accounts.get(family)
        concerned = None if names is None or is_evidence(after, family, replay_from) else frozenset(names)
        found.append(Impact(family, day, replay_from, concerned))
    return found


def is_evidence(view: View, family: Family, day: date) -> bool:
    """Whether a fact of that day can change which series the market knows at a later ex date or listing."""
    later = (*(action.ex_date for action in family.actions), *(listed.date for listed in family.classes))
    if day < max(later, default=date.min):
        return True
    listings = family.streams_of(streams.LISTINGS)
    return bool(listings) and any(
        replaying.facts(view.session, replaying.ANY, listings, (str(day), "~"), view.known_at)
    )


def _accounts_named(before: View, after: View, families: list[Family]) -> dict[Family, set[str] | None]:
    """For each family with new facts: their accounts, or None if any of them is a fact of the market."""
    if after.known_at - before.known_at > MOST_EVENTS:
        return dict.fromkeys(families)
    events = [
        e for e in after.session.events(EventFilter(before.known_at, after.known_at)) if ":" in e.stream
    ]
    replaced = after.session.events_at([event.supersedes for event in events if event.supersedes])
    found: dict[Family, set[str] | None] = {}
    for event in (*events, *replaced):
        family = after.families.of_stream(event.stream)
        named = found.setdefault(family, set())
        # A failed delivery keeps a cum class alive, which every account sees in `parameters`.
        if event.kind not in _OF_ACCOUNTS or (event.kind == "settlement" and family.actions):
            found[family] = None
        elif named is not None and event.topic != CANCELLATION:
            named |= accounts_of(decoded(event.sequence, event.topic, event.state), before, after)
    gone = {event.key for event in events if event.kind == "trade" and event.topic == CANCELLATION}
    for event in (event for event in replaced if event.kind == "trade" and event.key in gone):
        if (giving := found[after.families.of_stream(event.stream)]) is not None:
            giving |= _takers_of(after, event)
    return found


def _takers_of(view: View, trade: Event) -> set[str]:
    """The accounts that a cancelled trade was allocated to, which no standing fact links to its own."""
    days = (str(date.fromisoformat(trade.day) - DAY), "~")
    facts = records_of(
        replaying.facts(view.session, replaying.BETWEEN_ACCOUNTS, [trade.stream], days, view.known_at)
    )
    return {
        f.to_account for f in facts if isinstance(f, Allocation) and f.trade == trade.key and f.to_account
    }


def accounts_of(fact: Any, *views: View) -> set[str]:
    """The accounts that a fact names, itself or through its trade or exercise in any of the views."""
    names = {getattr(fact, name, None) for name in ("account", "from_account", "to_account")}
    for view in views:
        if fact.kind_name == "allocation":
            names |= {trade.account for trade in dealings.standing(view, "trade", [fact.trade]).values()}
        elif fact.kind_name == "settlement":
            names |= set(dealings.accounts_of_deliveries(view, [fact.exercise]).values())
    return {name for name in names if name is not None}


def touched(before: View, after: View) -> dict[Family, date]:
    """The families whose figures differ, each with the first day on which they can."""
    return {impact.family: impact.day for impact in impacts(before, after) if impact.day < date.max}


def reference_days_changed(before: View, after: View) -> dict[int, date]:
    """The stretch's events of reference data that can change a report, each with its first such day."""
    days: dict[int, date] = {}
    for touch in reference_touches(after, before.known_at):
        if touch.account is None:
            days[touch.sequence] = min(touch.day, days.get(touch.sequence, touch.day))
    for event in after.reference.events:
        if (
            event.sequence > before.known_at
            and event.kind == "account"
            and (day := account_day_changed(before, after, event))
        ):
            days[event.sequence] = day
    return days


def account_day_changed(before: View, after: View, event: Event) -> date | None:
    """The first day with business whose netting or roll-up an `account` event has changed."""
    records = after.reference.records
    name = (records.get(event.sequence) or records[event.supersedes or 0]).account
    old, new = before.reference.accounts, after.reference.accounts
    differs = [old.first_difference(new, name, of_netting=of_netting) for of_netting in (True, False)]
    if not any(differs):
        return None
    below = old.ever_under([name]) | new.ever_under([name])
    first = (
        replaying.first_day_of(before.session, below, before.known_at)
        if below & before.accounts.keys()
        else None
    )
    return max(min(filter(None, differs)), date.fromisoformat(first)) if first else None


def first_day_changed(before: View, after: View) -> date | None:
    """The earliest business day on which any report can differ."""
    days = [day for stream, day in filed_days(before, after) if ":" in stream or stream == streams.FEES]
    return min([*days, *reference_days_changed(before, after).values()], default=None)
