"""Replays an underlying group to its end, and saves checkpoints on the way.

A periodic checkpoint is saved whenever enough facts have gone by. Each write also saves rolling checkpoints
for its last two business days, so that the next write and the reports start close by. Later writes delete
those.
"""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.basics.tuning import tuning
from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.accounts.business_day import Facts
from projections.accounts.invariants import check_book
from projections.accounts.trace import ReplayTrace
from projections.market.checks import check_action, check_days
from projections.market.market import Market
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import codec
from projections.replay.checkpoints.cache import MarketCheck
from projections.replay.checkpoints.codec import Head
from projections.replay.checkpoints.storage import Saver
from projections.replay.start import Start, starts
from projections.replay.view import AsOfView

ROLLING_KEPT = 2
# A saved break takes the room of about so many prices.
_PRICES_PER_BREAK = 8
# Gives the first point of the log for which a day's state holds.
KnownFrom = Callable[[date], int]


class WriteStart(NamedTuple):
    """Where a group's accounts, and the check of its market, were last saved."""

    start: Start
    check: MarketCheck


def write_starts(view: AsOfView, groups: list[UnderlyingGroup]) -> Iterator[WriteStart]:
    """In the order of the groups."""
    books, checks = view.checkpoints.books(groups, date.max), view.checkpoints.market_checks(groups)
    if view.checkpoints.are_trusted:
        # A damaged check would stand beside the one that is about to be saved.
        view.checkpoints.delete_market_checks(group for group in groups if group not in checks)
    checks = dict.fromkeys(groups, MarketCheck()) | checks
    if groups[1:]:
        saved_on = {group: books[group].day if group in books else date.min for group in groups}
        view.read_ahead(groups, {group: min(checks[group].day, saved_on[group]) for group in groups})
    for start in starts(view, groups, date.max, date.max, saved=books):
        yield WriteStart(start, checks[start.group])


def read_futures_ahead(start: Start) -> None:
    """Each checkpoint looks up its day's futures prices. On a server, one statement is quicker."""
    source = start.view.market(start.group).source
    if tuning().prefetch and source.session.is_remote and not source.has_read(start.day + DAY):
        start.view.market(start.group).prices.read(start.day, date.max)


def refresh(
    begun: WriteStart, trace: ReplayTrace, known_from: KnownFrom, saver: Saver, *, ahead: bool
) -> list[UnappliedFact]:
    """Replays a group from its last checkpoint to its end, and gives all of its breaks.

    The caller has deleted the checkpoints that are no longer true. With `ahead`, the replay goes on through
    the actions and classes that are announced for days after the last fact.
    """
    start = begun.start
    market = start.view.market(start.group)
    read_futures_ahead(start)
    check = _check_market(market, begun.check, known_from, saver)
    book = start.book(trace, marks=True, lazy=True)
    schedule = _Schedule(book, start.head, known_from, saver)
    _replay_and_save(start, book, schedule, check.day)
    last_day = book.day
    if ahead:
        list(driver.replay(book, (), [driver.last_scheduled(book)], checked=True))
    driver.check_announced_lots(book)
    if book.day > schedule.saved_on:
        check_book(book)
    book.unloaded = None  # They refer to each other, and the collector is off.
    of_actions = list(_check_actions(market, check.day, date.max if ahead else last_day))
    _save_observed(market, last_day, known_from, saver)
    return [*market.breaks, *check.breaks, *of_actions, *breaks_of(book)]


def breaks_of(book: Book) -> list[UnappliedFact]:
    return list({found.sequence: found for state in book.states.values() for found in state.breaks}.values())


def _check_market(market: Market, saved: MarketCheck, known_from: KnownFrom, saver: Saver) -> MarketCheck:
    """Checks the prices, listings and parameters after the saved check, up to the last of them."""
    checked, breaks, unsaved = saved.day, list(saved.breaks), 0
    for day, count, of_day in check_days(market, saved.first_unchecked, date.max):
        breaks += [*_check_actions(market, checked, day), *of_day]
        checked, unsaved = day, unsaved + count
        if unsaved >= tuning().prices_per_checkpoint + _PRICES_PER_BREAK * len(breaks):
            saver.save([codec.market_row(market.group, checked, known_from(checked), breaks)])
            unsaved = 0
    if unsaved:
        saver.save([codec.market_row(market.group, checked, known_from(checked), breaks)])
    return MarketCheck(checked, tuple(breaks))


def _check_actions(market: Market, after: date, up_to: date) -> Iterator[UnappliedFact]:
    for action in market.applied(lambda action: after < action.ex_date <= up_to):
        yield from check_action(market, action)


def _replay_and_save(start: Start, book: Book, schedule: "_Schedule", last_priced: date) -> None:
    """Up to the last day with a fact of an account or of the market."""
    has_changed_since = False
    for stop in driver.replay(book, start.days(), [last_priced], checked=True):
        if stop.facts:
            schedule.count(stop.facts)
            if stop.fact_days_left < ROLLING_KEPT:
                schedule.save_rolling()
        has_changed_since = not stop.facts and (has_changed_since or stop.is_lifecycle_day)
    # An expiry or an ex date after the accounts' last fact is too much work to leave to every query.
    if has_changed_since:
        schedule.save_rolling()


def _save_observed(market: Market, last_day: date, known_from: KnownFrom, saver: Saver) -> None:
    """Facts can still name more series before an ex date that is only announced."""
    for ex_date, observed in market.observer.taken.items():
        if ex_date <= last_day:
            saver.save([codec.observed_row(market.group, ex_date, known_from(ex_date - DAY), observed)])


class _Schedule:
    """Decides on which days one group's book is saved."""

    def __init__(self, book: Book, head: Head | None, known_from: KnownFrom, saver: Saver) -> None:
        self._book, self._known_from, self._saver = book, known_from, saver
        self._unsaved, self._rolling = (head.unsaved, head.rolling) if head else (0, [])
        self._due = tuning().facts_per_checkpoint
        self.saved_on = book.day

    def count(self, facts: Facts) -> None:
        """Saves a periodic checkpoint if one is due."""
        self._unsaved += sum(map(len, facts.values()))
        if self._unsaved >= self._due:
            self._due = facts_between_checkpoints(codec.entries(self._book))
            if self._unsaved >= self._due:
                self._unsaved = 0
                self._save()

    def save_rolling(self) -> None:
        if self._book.day > self.saved_on:
            days = [*self._rolling, self._book.day]
            self._saver.drop(self._book.market.group.key, days[:-ROLLING_KEPT])
            self._rolling = days[-ROLLING_KEPT:]
            self._save()

    def _save(self) -> None:
        book, self.saved_on = self._book, self._book.day
        check_book(book)
        self._saver.save(codec.rows(book, self._known_from(book.day), self._unsaved, self._rolling))


def facts_between_checkpoints(entries: int) -> int:
    """For a book with so many positions and other entries."""
    return max(tuning().facts_per_checkpoint, entries // tuning().entries_per_fact)
