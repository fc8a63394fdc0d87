"""The order of a business day, defined once. The order of files and rows never matters."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any

import msgspec

from ledger.calendars import DAY
from ledger.records import DECODERS, Opening, decoded
from projections.replay import exercising, listing, marking, trading
from projections.replay.book import Book, Unbookable
from projections.replay.expiring import expire
from projections.replay.going_ex import go_ex
from projections.replay.matching import Waiting, series_of
from projections.replay.state import Series

Facts = dict[str, list[Any]]
Row = tuple[str, int, str, str, str | None]
_BY_ID = attrgetter("id")
_BY_SEQUENCE = attrgetter("sequence")
_ACCOUNTS = [
    *((f"{kind}.v1", attrgetter("account")) for kind in ("trade", "exercise", "opening", "deposit")),
    *(("transfer.v1", attrgetter(side)) for side in ("from_account", "to_account")),
]


def days_of(rows: Iterable[Row]) -> Iterator[tuple[date, Facts]]:
    """Decodes stored facts, and gathers each day's by topic."""
    decoders = DECODERS
    for day, group in groupby(rows, itemgetter(0)):
        facts: Facts = defaultdict(list)
        for _, sequence, topic, state, match in group:
            try:
                fact = decoders[topic](state)
            except (KeyError, TypeError, msgspec.DecodeError):
                fact = decoded(sequence, topic, state)  # Refuses, naming the event.
            fact.sequence = sequence
            if match:
                fact.match = match
            facts[topic].append(fact)
        yield date.fromisoformat(day), facts


class Replay:
    """Takes a book forward. Days without facts are visited only when something falls due on them."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._venues = [book.reference.venues[name] for name in _venue_names(book)]
        self._scheduled: dict[date, Facts] = {}
        for action in book.family.actions:
            self._schedule(action.ex_date, "action", action)
        for listed in sorted(book.family.classes, key=attrgetter("symbol", "type")):
            self._schedule(listed.date, "class", listed)
        self._coming = sorted(self._scheduled, reverse=True)

    def _schedule(self, day: date, kind: str, fact: Any) -> None:
        if day > self.book.day:
            self._scheduled.setdefault(day, {}).setdefault(kind, []).append(fact)

    @property
    def last_scheduled(self) -> date:
        return self._coming[0] if self._coming else self.book.day

    def catch_up(self, day: date) -> None:
        """Runs the days before this one that have no facts but need a visit."""
        book, watch = self.book, self.book.watch
        while True:
            due = min(book.next_expiry, self._coming[-1]) if self._coming else book.next_expiry
            if book.day < watch.cash_to and book.state.series:
                due = min(due, max(book.day + DAY, watch.cash_from))
            if due >= day:
                return
            self._run(due, {})

    def run(self, day: date, facts: Facts) -> None:
        if day > self.book.day:
            self.catch_up(day)
            self._run(day, facts)

    def _run(self, day: date, facts: Facts) -> None:
        book, state = self.book, self.book.state
        earlier_breaks = len(state.breaks)
        book.day = state.day = day
        book.closed_venues = {venue.name for venue in self._venues if not venue.calendar.is_open(day)}
        book.wants_cash = book.watch.cash_from <= day <= book.watch.cash_to
        book.risk_arrays, book.instructed = {}, set()
        if state.tranches:
            exercising.drop_settled(book)
        if state.final_prices:
            state.final_prices = {expiry: p for expiry, p in state.final_prices.items() if expiry >= day}
        if self._coming and self._coming[-1] == day:
            scheduled = self._scheduled.pop(self._coming.pop())
            # An adjustment is made overnight, so a class listed on the ex date is already ex.
            _each(book, go_ex, scheduled.get("action"))
            _each(book, listing.list_class, scheduled.get("class"))
        if facts or book.wants_cash:
            _apply(book, facts)
        if book.next_expiry == day:
            expire(book)
        # A delivery can be reported on the day that it arises, even at expiry.
        _each(book, exercising.record_settlement, facts.get("settlement.v1"), _BY_SEQUENCE)
        if len(state.breaks) > earlier_breaks:
            state.breaks[earlier_breaks:] = sorted(state.breaks[earlier_breaks:], key=_BY_SEQUENCE)


def _apply(book: Book, facts: Facts) -> None:
    get = facts.get
    prices = get("price.v1", [])
    finals = [price for price in prices if price.price_type == "final"]
    openings: list[tuple[Opening, Series]] = []
    for topic, account_of in _ACCOUNTS:
        book.state.accounts.update(map(account_of, get(topic, ())))
    # Reference data and the prices that exercises refer to.
    _each(book, listing.list_series, get("series.v1"), _BY_SEQUENCE)
    _each(book, listing.set_parameters, get("parameters.v1"))
    _each(book, marking.record_share_price, get("underlying_price.v1"))
    _each(book, marking.record_dividend, get("dividend.v1"), _BY_ID)
    _each(book, marking.record_final_price, finals, _BY_SEQUENCE)
    # Trades before exercises, since what is bought in the day can be exercised that evening.
    trading.trade(book, get("trade.v1", []), get("transfer.v1", []))
    _each(book, exercising.exercise, get("exercise.v1"), _BY_ID)
    # Shares come in before they go out.
    _each(book, exercising.deposit, get("deposit.v1"), lambda fact: (fact.shares < 0, fact.id))
    # The close: marking, then the balances that start from it.
    _each(book, marking.record_risk_array, get("risk_array.v1"), _BY_SEQUENCE)
    _each(book, lambda _, fact: openings.append((fact, series_of(book, fact))), get("opening.v1"))
    marking.settle(
        book, [price for price in prices if price.price_type != "final"] if finals else prices, openings
    )
    if openings:
        trading.open_balances(book, openings)


def _each(
    book: Book,
    step: Callable[[Book, Any], None],
    facts: list[Any] | None,
    key: Callable[[Any], Any] | None = None,
) -> None:
    if not facts:
        return
    for fact in sorted(facts, key=key) if key else facts:
        try:
            step(book, fact)
        except Unbookable as reason:
            book.reject(fact, reason)
        except Waiting:
            pass


def _venue_names(book: Book) -> set[str]:
    return {listed.venue for listed in book.family.classes} & book.reference.venues.keys()
