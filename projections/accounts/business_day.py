"""The order of a business day, defined once. The order of files and rows never matters."""

from collections.abc import Callable
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from ledger.facts import ACTIVITY_KINDS
from ledger.rules.calendars import DAY
from projections.accounts import (
    cover,
    deliveries,
    ex_date,
    exercises,
    expiry,
    misbookings,
    trades,
    variation_margin,
)
from projections.accounts.book import Book
from projections.accounts.invariants import check_book
from projections.market.unapplied import StrikePending, Unbookable

# One day's facts, by kind.
Facts = dict[str, list[Any]]


class Step(NamedTuple):
    """A part of the day. `apply` gets the book, and then the day's facts of each of `kinds`."""

    kinds: tuple[str, ...]
    apply: Callable[..., None]

    def run(self, book: Book, facts: Facts) -> None:
        if not self.kinds or not facts.keys().isdisjoint(self.kinds):
            self.apply(book, *[facts.get(kind, []) for kind in self.kinds])


def one_by_one(kind: str, apply: Callable[[Book, Any], None], order: Callable[[Any], Any]) -> Step:
    """A step for facts of one account. A fact that cannot be applied becomes a break, and the rest go on."""

    def apply_each(book: Book, facts: list[Any]) -> None:
        for fact in sorted(facts, key=order):
            try:
                apply(book, fact)
            except Unbookable as reason:
                book.reject(fact, reason, fact.account)
            except StrikePending:
                book.state_of(fact.account).waits = True

    return Step((kind,), apply_each)


def _mark_futures(book: Book) -> None:
    if book.wants_cash:
        variation_margin.mark_futures(book)


def _record_settlements(book: Book, settlements: list[deliveries.Reported]) -> None:
    for reported in sorted(settlements, key=lambda reported: reported.fact.exercise):
        try:
            deliveries.record_settlement(book, reported)
        except Unbookable as reason:
            book.reject(reported.fact, reason, reported.account)


STEPS = (
    # Trades before exercises, since what is bought in the day can be exercised that evening.
    Step(("trade", "allocation", "transfer"), trades.book_trades),
    one_by_one("exercise", exercises.exercise, attrgetter("id")),
    # Shares come in before they go out.
    one_by_one("deposit", cover.deposit, lambda fact: (fact.shares < 0, fact.id)),
    # The close: marking, then the balances that start from it.
    Step((), _mark_futures),
    one_by_one("opening", trades.open_balance, attrgetter("sequence")),
)
# A delivery can be reported on the day that it arises, even at expiry.
STEPS_AFTER_EXPIRY = (Step(("settlement",), _record_settlements),)

# Such a kind would be stored, and then never counted.
if _unapplied := set(ACTIVITY_KINDS).difference(*(step.kinds for step in (*STEPS, *STEPS_AFTER_EXPIRY))):
    raise NotImplementedError(f"No step of the business day applies {', '.join(sorted(_unapplied))}")


class Replay:
    """Takes a book forward. Days without facts are visited only when something falls due on them."""

    def __init__(self, book: Book, *, checked: bool = False) -> None:
        """If `checked`, the invariants are tested whenever the classes change."""
        self.book, self._checked = book, checked
        changes = {*book.market.days, *book.reference.accounts.netting_days}
        self._coming = sorted((day for day in changes if day > book.day), reverse=True)
        # The last day with an expiry or an overnight change, each of which visits every account.
        self.last_lifecycle_day = date.min

    @property
    def last_scheduled(self) -> date:
        return self._coming[0] if self._coming else self.book.day

    def next_due(self) -> date:
        """The next day that must be replayed even without facts."""
        book, trace = self.book, self.book.trace
        due = min(book.next_expiry, self._coming[-1]) if self._coming else book.next_expiry
        if book.day < trace.cash_to and book.states:
            due = min(due, max(book.day + DAY, trace.cash_from))
        return due

    def run(self, day: date, facts: Facts) -> None:
        if day > self.book.day:
            while (due := self.next_due()) < day:
                self._run(due, {})
            self._run(day, facts)

    def _run(self, day: date, facts: Facts) -> None:
        book, trace = self.book, self.book.trace
        book.day = day
        book.wants_cash, book.wants_steps = (
            trace.cash_from <= day <= trace.cash_to,
            trace.steps_from <= day,
        )
        if book.watched:
            _clear_overnight(book)
        if self._coming and self._coming[-1] == day:
            self._coming.pop()
            _change_overnight(book)
            book.carried, self.last_lifecycle_day = None, day
            if self._checked:
                check_book(book)
        if facts or book.wants_cash:
            for step in STEPS:
                step.run(book, facts)
        if book.next_expiry == day:
            expiry.expire(book)
            book.carried, self.last_lifecycle_day = None, day
        for step in STEPS_AFTER_EXPIRY if facts else ():
            step.run(book, facts)
        if book.watched:
            misbookings.end_doubts(book)
        if book.entries:
            _hand_over_cash(book)


def _clear_overnight(book: Book) -> None:
    for state in list(book.watched):
        if state.deliveries:
            deliveries.drop_settled(state, book.day)
        if not (state.deliveries or misbookings.standing(state)):
            book.watched.remove(state)


def _change_overnight(book: Book) -> None:
    """Changes of netting, then the actions that go ex."""
    for state in book.everyone() if book.day in book.reference.accounts.netting_days else ():
        state.gross = book.reference.accounts.is_gross(state.name, book.day)
        for series in [series for series, sides in state.held.items() if all(sides) and not state.gross]:
            state.add(series, 0, 0)
            book.note_step(state, series, "netting", None, 0, "the account is net from this day")
    for action in book.market.group.actions:
        if action.ex_date == book.day:
            with book.trace.around_action(book, action):
                ex_date.go_ex(book, action)


def _hand_over_cash(book: Book) -> None:
    trace = book.trace
    for entry in book.entries.values():
        if entry.amounts or entry.carried:
            trace.accounts.update(entry.amounts, entry.carried)
            (trace.on_cash or trace.cash.append)(entry)
    book.entries = {}
