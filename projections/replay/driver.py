"""Brings the accounts of some families to a day: from a checkpoint, through the facts after it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from ledger.store.replay_queries import FactRow
from projections.accounts.book import Book
from projections.accounts.business_day import Facts, Replay
from projections.accounts.trace import ReplayTrace
from projections.market.source import records_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.checkpoints import codec, storage
from projections.replay.checkpoints.codec import Head, Part

if TYPE_CHECKING:
    from projections.replay.view import AsOfView

# For more accounts than this, reading the whole family is quicker.
MOST_ACCOUNTS = 400


@dataclass
class Start:
    """What a replay of one family needs: a checkpoint, and what has happened since."""

    group: UnderlyingGroup
    day: date = date.min
    head: Head | None = None
    # None for all of the family's accounts.
    scope: set[str] | None = None
    accounts: Part = field(default_factory=dict)
    links: list[activity.Link] = field(default_factory=list)
    # The scope's own facts. A whole family's are read as the replay goes.
    own: list[Any] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return self.scope is not None and not (
            self.accounts or self.own or any(activity.days_of((), self.links, self.scope))
        )

    def book(self, view: "AsOfView", trace: ReplayTrace, *, marks: bool, lazy: bool = False) -> Book:
        """If `lazy`, a whole family's accounts stay packed until the replay needs them."""
        book = Book(view.market(self.group), trace, self.scope, marks=marks)
        book.day = self.day
        if lazy and self.head and self.scope is None:
            codec.restore_lazily(book, self.accounts, self.head.outline())
        else:
            codec.restore(book, codec.unpacked(self.accounts))
        self.accounts = {}
        return book

    def days(self, view: "AsOfView", up_to: date) -> Iterator[tuple[date, Facts]]:
        own: Any = self.own
        if self.scope is None:
            first = self.day + DAY if self.day > date.min else date.min
            names = self.group.streams_of(streams.CLASS)
            own = view.market(self.group).source.records(replay_queries.OF_ONE_ACCOUNT, first, up_to, names)
        return activity.days_of(own, self.links, self.scope)


def starts(
    view: "AsOfView",
    groups: list[UnderlyingGroup],
    latest: date,
    up_to: date,
    accounts: Collection[str] | None = None,
    *,
    with_takers: bool = False,
    heads: dict[str, tuple[date, bytes]] | None = None,
) -> Iterator[Start]:
    """From each family's last checkpoint up to the day `latest`.

    The reads of all the families go together. The caller may have read the `heads` already.
    """
    if heads is None:
        names = [storage.book_of(group.key, "accounts") for group in groups]
        heads = storage.latest(view.session, names, latest, view.known_at)
    found = []
    for group in groups:
        day, stored = heads.get(storage.book_of(group.key, "accounts"), (date.min, None))
        head = storage.unpacked(stored, Head)
        found.append(Start(group, day, head) if head else Start(group))
    _read_links(view, found, up_to)
    if accounts is not None and len(accounts) <= MOST_ACCOUNTS:
        for start in found:
            wanted = activity.with_takers(accounts, start.links) if with_takers else accounts
            start.scope = activity.with_givers(wanted, start.links)
        _read_own_facts(view, found, up_to, set(accounts))
    for start in found:
        if _read_accounts(view, start):
            yield start
        else:
            yield from starts(view, [start.group], date.min, up_to, accounts, with_takers=with_takers)


def _after(found: list[Start]) -> dict[str, str]:
    return {name: start.day.isoformat() for start in found for name in start.group.streams_of(streams.CLASS)}


def by_group(view: "AsOfView", rows: list[FactRow]) -> dict[UnderlyingGroup, list[Any]]:
    by_stream: dict[str, list[FactRow]] = {}
    for found in rows:
        by_stream.setdefault(str(found[-1]), []).append(found)
    facts: dict[UnderlyingGroup, list[Any]] = {}
    for name, of_stream in by_stream.items():
        facts.setdefault(view.groups.of_stream(name), []).extend(records_of(of_stream))
    return facts


def _read_links(view: "AsOfView", found: list[Start], up_to: date) -> None:
    rows = replay_queries.facts_after(
        view.session, replay_queries.BETWEEN_ACCOUNTS, _after(found), str(up_to), view.known_at
    )
    facts = by_group(view, rows)
    for start in found:
        start.links = activity.links_of(view, start.group, facts.get(start.group, []))


def _read_own_facts(view: "AsOfView", found: list[Start], up_to: date, asked: set[str]) -> None:
    usual = [start for start in found if start.scope == asked]
    for group in [usual, *([start] for start in found if start.scope != asked)]:
        if group and group[0].scope:
            rows = replay_queries.facts_after(
                view.session,
                replay_queries.OF_ONE_ACCOUNT,
                _after(group),
                str(up_to),
                view.known_at,
                group[0].scope,
            )
            facts = by_group(view, rows)
            for start in group:
                start.own = sorted(facts.get(start.group, []), key=attrgetter("date", "sequence"))


def _read_accounts(view: "AsOfView", start: Start) -> bool:
    """False if a part is damaged."""
    if start.head is None:
        return True
    parts = read_parts(view, start.group, start.day, start.head, start.scope)
    for part in (parts or {}).values():
        start.accounts |= part if start.scope is None else {n: part[n] for n in start.scope if n in part}
    return parts is not None


def read_parts(
    view: "AsOfView", group: UnderlyingGroup, day: date, head: Head, scope: set[str] | None
) -> dict[int, Part] | None:
    """The parts of a checkpoint that hold these accounts, by number. None if one is missing or damaged."""
    if head.parts == 1:
        return {0: head.only_part}
    numbers = sorted(
        {codec.part_of(name, head.parts) for name in scope} if scope is not None else range(head.parts)
    )
    spans = [(n, n) for n in numbers] if len(numbers) <= 4 else [(numbers[0], numbers[-1])]
    book, stored = storage.book_of(group.key, "parts"), dict[str, bytes]()
    for first, last in spans:
        found = storage.between(view.session, book, codec.part_day(day, first), codec.part_day(day, last))
        stored |= {row.day: row.state for row in found}
    parts = {number: storage.unpacked(stored.get(codec.part_day(day, number)), Part) for number in numbers}
    sound = {number: part for number, part in parts.items() if part is not None}
    return sound if len(sound) == len(parts) else None


def books(
    view: "AsOfView",
    groups: list[UnderlyingGroup],
    day: date,
    accounts: Collection[str] | None = None,
    trace: Callable[[], ReplayTrace] = ReplayTrace,
    since: date | None = None,
) -> Iterator[Book]:
    """Each family at the close of a day, leaving out those in which the accounts have nothing.

    No day from the journal's first, or from `since`, is skipped.
    """
    first = min(trace().since, since or date.max)
    latest = day if first > day else first - DAY if first > date.min else date.min
    found = starts(view, groups, latest, day, accounts)
    if accounts is not None:
        kept = [start for start in found if not start.is_empty]
        groups, found = [start.group for start in kept], iter(kept)
    view.read_ahead(groups)
    for start in found:
        notes = trace()
        book = start.book(view, notes, marks=notes.cash_from <= notes.cash_to)
        replay = Replay(book)
        for fact_day, facts in start.days(view, day):
            replay.run(fact_day, facts)
        if day < date.max:
            replay.run(day, {})
        yield book
