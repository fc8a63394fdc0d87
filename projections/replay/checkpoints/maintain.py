"""Keeps the checkpoints in step with the log.

A lasting checkpoint is saved whenever enough facts have gone by. A write also leaves passing ones, of its
last day and the day before, which later writes remove. So the next write and the reports start close by.
"""

from collections.abc import Callable
from datetime import date
from itertools import chain, pairwise

from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.accounts.business_day import Facts, Replay
from projections.accounts.invariants import check_book
from projections.accounts.trace import ReplayTrace
from projections.market.checks import check_action, check_days
from projections.market.market import Market
from projections.market.unapplied import UnappliedFact
from projections.replay.checkpoints import codec, storage
from projections.replay.checkpoints.codec import Head
from projections.replay.checkpoints.replay_start import Beginning
from projections.replay.checkpoints.storage import Checkpoint, Saver
from projections.replay.view import AsOfView

# A query of the whole book replays half as many facts, on average, for each family.
FACTS_PER_CHECKPOINT = 256
# A large book is saved less often, so that saving never costs more than the replay that it spares.
ENTRIES_PER_FACT = 3
PRICES_PER_CHECKPOINT = 1000
PASSING_KEPT = 2
# Gives the first point of the log for which a day's state holds.
KnownFrom = Callable[[date], int]


class _Keeper:
    """Decides on which days one family's book is saved."""

    def __init__(self, book: Book, head: Head | None, known_from: KnownFrom, saver: Saver) -> None:
        self._book, self._known_from, self._saver = book, known_from, saver
        self._unsaved, self._passing = (head.unsaved, head.passing) if head else (0, [])
        self._due = FACTS_PER_CHECKPOINT
        self.saved_on = book.day

    def count(self, facts: Facts) -> None:
        self._unsaved += sum(map(len, facts.values()))
        if self._unsaved >= self._due:
            self._due = max(FACTS_PER_CHECKPOINT, codec.entries(self._book) // ENTRIES_PER_FACT)
            if self._unsaved >= self._due:
                self._unsaved = 0
                self._save()

    def save_in_passing(self) -> None:
        if self._book.day > self.saved_on:
            *outlived, last = [*self._passing, self._book.day]
            kept = outlived[len(outlived) + 1 - PASSING_KEPT :]
            self._saver.drop(self._book.market.group.key, set(outlived) - set(kept))
            self._passing = [*kept, last]
            self._save()

    def _save(self) -> None:
        book, self.saved_on = self._book, self._book.day
        check_book(book)
        self._saver.save(codec.rows(book, self._known_from(book.day), self._unsaved, self._passing))


def refresh(
    view: AsOfView,
    beginning: Beginning,
    trace: ReplayTrace,
    known_from: KnownFrom,
    saver: Saver,
    *,
    ahead: bool,
) -> list[UnappliedFact]:
    """Replays a family from its last checkpoint to its end, saving as it goes. Gives all of its breaks.

    The caller has deleted the rows that are no longer true. With `ahead`, it goes on through the actions
    and classes that are announced for days after the last fact.
    """
    start, group = beginning.start, beginning.start.group
    market = view.market(group)
    market.source.recent, market.prices.reads_ahead = beginning.recent, view.session.is_remote
    breaks, checked = _refresh_market(market, beginning, known_from, saver)
    book = start.book(view, trace, marks=True, lazy=True)
    steps, keeper = Replay(book, checked=True), _Keeper(book, start.head, known_from, saver)
    for (day, facts), (following, _) in pairwise(chain(start.days(view, date.max), [(date.max, {})])):
        if following == date.max:
            keeper.save_in_passing()
        steps.run(day, facts)
        keeper.count(facts)
    keeper.save_in_passing()
    last_day = max(checked, book.day)
    steps.run(last_day, {})
    if steps.last_lifecycle_day > keeper.saved_on:
        keeper.save_in_passing()
    steps.run(steps.last_scheduled if ahead else last_day, {})
    if book.day > keeper.saved_on:
        check_book(book)
    book.resting = None  # They refer to each other, and the collector is off.
    for action in market.applied(
        lambda action: checked < action.ex_date <= (date.max if ahead else last_day)
    ):
        breaks += check_action(market, action)
    # A census for an announced ex date is not complete yet.
    counts = {day - DAY: count for day, count in market.observer.taken.items() if day <= last_day}
    saver.save([storage.row(group.key, "census", str(eve), known_from(eve), n) for eve, n in counts.items()])
    return [*market.breaks, *breaks, *breaks_of(book)]


def breaks_of(book: Book) -> list[UnappliedFact]:
    return list({found.sequence: found for state in book.states.values() for found in state.breaks}.values())


def _refresh_market(
    market: Market, beginning: Beginning, known_from: KnownFrom, saver: Saver
) -> tuple[list[UnappliedFact], date]:
    """Checks the prices, listings and parameters after the last day that was checked."""
    group, checked, breaks = market.group, beginning.checked, beginning.breaks
    actions = market.applied(lambda action: action.ex_date > checked)
    rows: list[Checkpoint] = []
    last, unsaved = checked, 0
    for last, count, of_day in check_days(market, checked + DAY if checked > date.min else checked, date.max):
        while actions and actions[0].ex_date <= last:
            breaks += check_action(market, actions.pop(0))
        breaks += of_day
        if (unsaved := unsaved + count) >= PRICES_PER_CHECKPOINT + 8 * len(breaks):
            rows.append(storage.row(group.key, "market", str(last), known_from(last), breaks))
            unsaved = 0
    if unsaved:
        rows.append(storage.row(group.key, "market", str(last), known_from(last), breaks))
    saver.save(rows)
    return breaks, last
