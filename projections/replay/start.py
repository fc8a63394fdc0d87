"""Where the replay of an underlying group starts: a checkpoint, and the facts that follow it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.book import Book
from projections.accounts.business_day import Facts
from projections.accounts.trace import ReplayTrace
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.checkpoints import codec
from projections.replay.checkpoints.cache import SavedBook
from projections.replay.checkpoints.codec import Head, Part
from projections.replay.view import AsOfView


@dataclass
class Start:
    view: AsOfView
    group: UnderlyingGroup
    day: date = date.min
    head: Head | None = None
    # The accounts to replay, or None for all of the group's accounts.
    scope: set[str] | None = None
    accounts: Part = field(default_factory=dict)
    links: list[activity.Link] = field(default_factory=list)
    # The scope's own facts. Those of a whole group are read as the replay goes.
    own: list[Any] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        """Whether the accounts in its scope have nothing in this group."""
        if self.scope is None:
            return False
        return not (self.accounts or self.own or any(activity.days_of((), self.links, self.scope)))

    def book(self, trace: ReplayTrace, *, marks: bool, lazy: bool = False) -> Book:
        """The book at the checkpoint. If `lazy`, a whole group's accounts stay packed until needed."""
        book = Book(self.view.market(self.group), trace, self.scope, marks=marks)
        book.day = self.day
        if lazy and self.head and self.scope is None:
            codec.restore_lazily(book, self.accounts, self.head.index())
        else:
            codec.restore(book, codec.unpacked(self.accounts))
        self.accounts = {}
        return book

    def days(self, up_to: date = date.max) -> Iterator[tuple[date, Facts]]:
        """The accounts' facts after the checkpoint, day by day."""
        own: Any = self.own
        if self.scope is None:
            first = self.day + DAY if self.day > date.min else date.min
            source, names = self.view.market(self.group).source, self.group.streams_of(streams.CLASS)
            own = source.records(replay_queries.OF_ONE_ACCOUNT, first, up_to, names)
        return activity.days_of(own, self.links, self.scope)


def can_scope(accounts: Collection[object]) -> bool:
    """Whether a replay of so many accounts alone is quicker than a replay of all."""
    return tuning().account_scope and len(accounts) <= tuning().most_accounts


def starts(
    view: AsOfView,
    groups: list[UnderlyingGroup],
    latest: date,
    up_to: date,
    accounts: Collection[str] | None = None,
    *,
    with_destinations: bool = False,
    saved: dict[UnderlyingGroup, SavedBook] | None = None,
) -> Iterator[Start]:
    """From each group's last checkpoint up to the day `latest`, which the caller may have read as `saved`.

    The scope is `accounts` and those that they got contracts from; `with_destinations`, also those that they
    gave contracts to. The reads of all the groups go together.
    """
    if saved is None:
        saved = view.checkpoints.books(groups, latest)
    found = [Start(view, group, *saved.get(group, ())) for group in groups]
    _read_links(view, found, up_to)
    if accounts is not None and can_scope(accounts):
        for start in found:
            wanted = activity.with_destinations(accounts, start.links) if with_destinations else accounts
            start.scope = activity.with_sources(wanted, start.links)
        _read_own_facts(view, found, up_to, set(accounts))
    for start in found:
        if _read_accounts(start):
            yield start
        else:
            yield from starts(
                view, [start.group], date.min, up_to, accounts, with_destinations=with_destinations
            )


def _days_by_stream(found: list[Start]) -> dict[str, str]:
    return {name: start.day.isoformat() for start in found for name in start.group.streams_of(streams.CLASS)}


def _read_links(view: AsOfView, found: list[Start], up_to: date) -> None:
    rows = replay_queries.facts_after(
        view.session, replay_queries.BETWEEN_ACCOUNTS, _days_by_stream(found), str(up_to), view.known_at
    )
    facts = activity.by_group(view, rows)
    for start in found:
        start.links = activity.links_of(view, start.group, facts.get(start.group, []))


def _read_own_facts(view: AsOfView, found: list[Start], up_to: date, asked: set[str]) -> None:
    """One statement serves all the groups in which no link has widened the scope."""
    usual = [start for start in found if start.scope == asked]
    for together in [usual, *([start] for start in found if start.scope != asked)]:
        if together and (scope := together[0].scope):
            after = _days_by_stream(together)
            rows = replay_queries.facts_after(
                view.session, replay_queries.OF_ONE_ACCOUNT, after, str(up_to), view.known_at, scope
            )
            facts = activity.by_group(view, rows)
            for start in together:
                start.own = sorted(facts.get(start.group, []), key=attrgetter("date", "sequence"))


def _read_accounts(start: Start) -> bool:
    """False if a part of the checkpoint is damaged."""
    if start.head is None:
        return True
    parts = start.view.checkpoints.parts(start.group, SavedBook(start.day, start.head), start.scope)
    for part in (parts or {}).values():
        start.accounts |= part if start.scope is None else {n: part[n] for n in start.scope if n in part}
    return parts is not None
