"""The one loop that takes accounts through the days.

`replay` is that loop, and `accounts.business_day` has the rules of each day. Reports call the functions below
it, which find the checkpoint to start from: `books` for one day, and `books_at` for several.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from itertools import islice
from typing import NamedTuple

from ledger.basics.progress import replay_listener
from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.accounts.business_day import Facts, Replay
from projections.accounts.trace import ReplayTrace
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.start import Start, starts
from projections.replay.view import AsOfView


class Stop(NamedTuple):
    """The close of a day. The book is the same object at every stop, and changes when the replay goes on."""

    book: Book
    facts: Facts
    # Whether the caller named this day.
    is_wanted: bool
    # How many days with facts are still to come, counted no further than two.
    fact_days_left: int
    # Whether it has an expiry or an overnight change, each of which visits every account.
    is_lifecycle_day: bool


def replay(
    book: Book,
    fact_days: Iterable[tuple[date, Facts]],
    wanted: Iterable[date] = (),
    *,
    until: date = date.min,
    also_due: Callable[[Book], date] | None = None,
    checked: bool = False,
) -> Iterator[Stop]:
    """Stops on each day that has facts, on which something falls due, or that is `wanted`.

    After the last fact and wanted day, it goes on through what falls due up to `until`. `also_due` gives a
    further day to stop on, from the state of the book. If `checked`, each overnight change tests the
    invariants.
    """
    days, later_facts = Replay(book, checked=checked), iter(fact_days)
    tell = replay_listener.get()
    next_facts = deque(islice(later_facts, 2))
    next_wanted = deque(sorted({day for day in wanted if book.day <= day < date.max}))
    while True:
        asked = min(next_facts[0][0] if next_facts else date.max, next_wanted[0] if next_wanted else date.max)
        day = min(asked, days.next_due(), also_due(book) if also_due else date.max)
        if day == date.max or (asked == date.max and day > until):
            return
        facts: Facts = {}
        if next_facts and next_facts[0][0] == day:
            facts = next_facts.popleft()[1]
            next_facts.extend(islice(later_facts, 1))
        if is_wanted := bool(next_wanted) and next_wanted[0] == day:
            next_wanted.popleft()
        days.run(day, facts)
        if tell:
            tell(min(book.market.group.underlyings, default=""), day)
        yield Stop(book, facts, is_wanted, len(next_facts), days.last_lifecycle_day == day)


def last_scheduled(book: Book) -> date:
    """The last day for which an action, a class or a change of netting is announced."""
    return Replay(book).last_scheduled


def check_announced_lots(book: Book) -> None:
    """An announced lot must not reach an expiry that the book then holds. Raises Violation."""
    days = [listed.date for listed in book.market.group.classes if listed.first_expiry]
    if max(days, default=date.min) > book.day:
        list(replay(book, (), [max(days)], checked=True))


def books(
    view: AsOfView,
    groups: list[UnderlyingGroup],
    day: date,
    accounts: Collection[str] | None = None,
    trace: Callable[[], ReplayTrace] = ReplayTrace,
    since: date | None = None,
    *,
    lazy: bool = False,
) -> Iterator[Book]:
    """Each group at the close of a day, leaving out the groups in which the accounts have nothing.

    No day from the trace's first, or from `since`, is skipped. A day of `date.max` stands for the last
    fact's. If `lazy`, an account stays packed until something asks the book for it.
    """
    for start in _starts(view, groups, day, day, accounts, min(trace().since, since or date.max)):
        book = _book_of(start, trace(), lazy=lazy)
        deque(replay(book, start.days(day), [day]), maxlen=0)
        yield book


def books_at(
    view: AsOfView,
    groups: list[UnderlyingGroup],
    days: Collection[date],
    accounts: Collection[str] | None = None,
    trace: Callable[[], ReplayTrace] = ReplayTrace,
    since: date | None = None,
) -> Iterator[Book]:
    """Like `books`, for each group in turn at the close of each of the days, in one replay of the group.

    Take what you need from a book before you ask for the next.
    """
    for stops in replays(view, groups, days, accounts, trace, since):
        yield from (stop.book for stop in stops if stop.is_wanted)


def replays(
    view: AsOfView,
    groups: list[UnderlyingGroup],
    days: Collection[date],
    accounts: Collection[str] | None = None,
    trace: Callable[[], ReplayTrace] = ReplayTrace,
    since: date | None = None,
) -> Iterator[Iterator[Stop]]:
    """Like `books_at`, with every stop of each group's replay."""
    for start in _starts(view, groups, min(days), max(days), accounts, min(trace().since, since or date.max)):
        yield replay(_book_of(start, trace()), start.days(max(days)), days)


def _starts(
    view: AsOfView,
    groups: list[UnderlyingGroup],
    first_stop: date,
    last_stop: date,
    accounts: Collection[str] | None,
    first_replayed: date,
) -> Iterator[Start]:
    eve = first_replayed - DAY if first_replayed > date.min else date.min
    found = starts(view, groups, first_stop if first_replayed > first_stop else eve, last_stop, accounts)
    if accounts is not None:
        kept = [start for start in found if not start.is_empty]
        groups, found = [start.group for start in kept], iter(kept)
    view.read_ahead(groups)
    return found


def _book_of(start: Start, trace: ReplayTrace, *, lazy: bool = False) -> Book:
    return start.book(trace, marks=trace.cash_from <= trace.cash_to, lazy=lazy)


def book(
    view: AsOfView,
    group: UnderlyingGroup,
    day: date,
    trace: ReplayTrace | None = None,
    since: date | None = None,
    accounts: Collection[str] | None = None,
) -> Book:
    """One group at the close of a day."""
    notes = trace or ReplayTrace()
    for found in books(view, [group], day, accounts, lambda: notes, since):
        return found
    return empty_book(view, group, day, notes)


def empty_book(view: AsOfView, group: UnderlyingGroup, day: date, trace: ReplayTrace | None = None) -> Book:
    empty = Book(view.market(group), trace or ReplayTrace(), (), marks=False)
    empty.day = day
    return empty


def breaks(
    view: AsOfView, group: UnderlyingGroup, day: date = date.max, accounts: Collection[str] | None = None
) -> list[UnappliedFact]:
    """The facts of a group, up to a day, that cannot be applied."""
    states = book(view, group, day, accounts=accounts).of(accounts or ())
    found = {broken.sequence: broken for state in states for broken in state.breaks}
    return sorted([*view.market_breaks(group, day), *found.values()], key=lambda b: (b.day, b.sequence))
