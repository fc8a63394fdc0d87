"""Brings the accounts of some families to a day: from a checkpoint, through the facts after it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ledger import streams
from ledger.calendars import DAY
from ledger.store import replaying
from ledger.store.replaying import FactRow
from projections import dealings
from projections.accounts.book import Book
from projections.accounts.journal import Journal
from projections.checkpoints import saving, storage
from projections.checkpoints.saving import Head, Part
from projections.day import Facts, Replay
from projections.families import Family
from projections.market.source import records_of

if TYPE_CHECKING:
    from projections.view import View

# For more accounts than this, reading the whole family is quicker.
MOST_ACCOUNTS = 400


@dataclass
class Start:
    """What a replay of one family needs: a checkpoint, and what has happened since."""

    family: Family
    day: date = date.min
    head: Head | None = None
    # None for all of the family's accounts.
    scope: set[str] | None = None
    accounts: Part = field(default_factory=dict)
    links: list[dealings.Link] = field(default_factory=list)
    # The scope's own facts. A whole family's are read as the replay goes.
    own: list[Any] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return self.scope is not None and not (
            self.accounts or self.own or any(dealings.days_of((), self.links, self.scope))
        )

    def book(self, view: "View", journal: Journal, *, marks: bool, lazy: bool = False) -> Book:
        """If `lazy`, a whole family's accounts stay packed until the replay needs them."""
        book = Book(view.market(self.family), journal, self.scope, marks=marks)
        book.day = self.day
        if lazy and self.head and self.scope is None:
            saving.restore_lazily(book, self.accounts, self.head.outline())
        else:
            saving.restore(book, saving.unpacked(self.accounts))
        self.accounts = {}
        return book

    def days(self, view: "View", up_to: date) -> Iterator[tuple[date, Facts]]:
        own: Any = self.own
        if self.scope is None:
            first = self.day + DAY if self.day > date.min else date.min
            names = self.family.streams_of(streams.CLASS)
            own = view.market(self.family).source.records(replaying.OF_ONE_ACCOUNT, first, up_to, names)
        return dealings.days_of(own, self.links, self.scope)


def starts(
    view: "View",
    families: list[Family],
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
        names = [storage.book_of(family.key, "accounts") for family in families]
        heads = storage.latest(view.session, names, latest, view.known_at)
    found = []
    for family in families:
        day, stored = heads.get(storage.book_of(family.key, "accounts"), (date.min, None))
        head = storage.unpacked(stored, Head)
        found.append(Start(family, day, head) if head else Start(family))
    _read_links(view, found, up_to)
    if accounts is not None and len(accounts) <= MOST_ACCOUNTS:
        for start in found:
            wanted = dealings.with_takers(accounts, start.links) if with_takers else accounts
            start.scope = dealings.with_givers(wanted, start.links)
        _read_own_facts(view, found, up_to, set(accounts))
    for start in found:
        if _read_accounts(view, start):
            yield start
        else:
            yield from starts(view, [start.family], date.min, up_to, accounts, with_takers=with_takers)


def _after(found: list[Start]) -> dict[str, str]:
    return {name: start.day.isoformat() for start in found for name in start.family.streams_of(streams.CLASS)}


def by_family(view: "View", rows: list[FactRow]) -> dict[Family, list[Any]]:
    by_stream: dict[str, list[FactRow]] = {}
    for found in rows:
        by_stream.setdefault(str(found[-1]), []).append(found)
    facts: dict[Family, list[Any]] = {}
    for name, of_stream in by_stream.items():
        facts.setdefault(view.families.of_stream(name), []).extend(records_of(of_stream))
    return facts


def _read_links(view: "View", found: list[Start], up_to: date) -> None:
    rows = replaying.facts_after(
        view.session, replaying.BETWEEN_ACCOUNTS, _after(found), str(up_to), view.known_at
    )
    facts = by_family(view, rows)
    for start in found:
        start.links = dealings.links_of(view, start.family, facts.get(start.family, []))


def _read_own_facts(view: "View", found: list[Start], up_to: date, asked: set[str]) -> None:
    usual = [start for start in found if start.scope == asked]
    for group in [usual, *([start] for start in found if start.scope != asked)]:
        if group and group[0].scope:
            rows = replaying.facts_after(
                view.session,
                replaying.OF_ONE_ACCOUNT,
                _after(group),
                str(up_to),
                view.known_at,
                group[0].scope,
            )
            facts = by_family(view, rows)
            for start in group:
                start.own = sorted(facts.get(start.family, []), key=attrgetter("date", "sequence"))


def _read_accounts(view: "View", start: Start) -> bool:
    """False if a part is damaged."""
    if start.head is None:
        return True
    parts = read_parts(view, start.family, start.day, start.head, start.scope)
    for part in (parts or {}).values():
        start.accounts |= part if start.scope is None else {n: part[n] for n in start.scope if n in part}
    return parts is not None


def read_parts(
    view: "View", family: Family, day: date, head: Head, scope: set[str] | None
) -> dict[int, Part] | None:
    """The parts of a checkpoint that hold these accounts, by number. None if one is missing or damaged."""
    if head.parts == 1:
        return {0: head.only_part}
    numbers = sorted(
        {saving.part_of(name, head.parts) for name in scope} if scope is not None else range(head.parts)
    )
    spans = [(n, n) for n in numbers] if len(numbers) <= 4 else [(numbers[0], numbers[-1])]
    book, stored = storage.book_of(family.key, "parts"), dict[str, bytes]()
    for first, last in spans:
        found = storage.between(view.session, book, saving.part_day(day, first), saving.part_day(day, last))
        stored |= {row.day: row.state for row in found}
    parts = {number: storage.unpacked(stored.get(saving.part_day(day, number)), Part) for number in numbers}
    sound = {number: part for number, part in parts.items() if part is not None}
    return sound if len(sound) == len(parts) else None


def books(
    view: "View",
    families: list[Family],
    day: date,
    accounts: Collection[str] | None = None,
    journal: Callable[[], Journal] = Journal,
    since: date | None = None,
) -> Iterator[Book]:
    """Each family at the close of a day, leaving out those in which the accounts have nothing.

    No day from the journal's first, or from `since`, is skipped.
    """
    first = min(journal().since, since or date.max)
    latest = day if first > day else first - DAY if first > date.min else date.min
    found = starts(view, families, latest, day, accounts)
    if accounts is not None:
        kept = [start for start in found if not start.is_empty]
        families, found = [start.family for start in kept], iter(kept)
    view.read_ahead(families)
    for start in found:
        notes = journal()
        book = start.book(view, notes, marks=notes.cash_from <= notes.cash_to)
        replay = Replay(book)
        for fact_day, facts in start.days(view, day):
            replay.run(fact_day, facts)
        if day < date.max:
            replay.run(day, {})
        yield book
