"""Expiry: automatic exercise and assignment, lapse, and futures' final settlement."""

from datetime import date
from itertools import chain
from sys import intern
from typing import NamedTuple

from ledger.basics.formatting import format_number
from projections.accounts import variation_margin
from projections.accounts.account_state import FLAT, AccountState
from projections.accounts.book import Book
from projections.accounts.exercises import deliver, settles_in_cash
from projections.market.futures import final_price
from projections.market.methods import NO_RATIO
from projections.market.series import Series
from projections.market.underlying_value import exercise_price, intrinsic


class _Fate(NamedTuple):
    """What becomes of an option series, whoever holds it."""

    lapses: bool
    working: str
    undecided: str | None = None


def expire(book: Book) -> None:
    day, states = book.day, list(book.everyone())
    live = set(chain(*(state.held for state in states), *(state.unmarked for state in states)))
    book.next_expiry = min((series.expiry for series in live if series.expiry > day), default=date.max)
    ending = sorted((series for series in live if series.expiry == day), key=Series.order)
    ranks = {series: rank for rank, series in enumerate(ending)}
    fates = {series: _fate_of(book, series) for series in ending if series.put_call}
    marks: dict[Series, variation_margin.Mark] = {}
    for state in states:
        own = ranks.keys() & state.held.keys() | ranks.keys() & state.unmarked.keys()
        for series in sorted(own, key=ranks.__getitem__):
            fate = fates.get(series)
            if fate is None:
                _expire_future(book, state, series, marks)
            elif fate.lapses:
                _end(book, state, series, "lapse", fate.working)
            else:
                _exercise(book, state, series, fate.working, fate.undecided)


def _fate_of(book: Book, series: Series) -> _Fate:
    market = book.market
    assert series.put_call
    if settles_in_cash(book, series) and not (book.wants_cash or book.wants_steps):
        return _Fate(True, "")  # Whatever the price, nothing is left.
    price = market.remembered(exercise_price, series, book.day)
    if isinstance(price, str) or series.strike is None:
        missing = price if isinstance(price, str) else series.unknown or NO_RATIO
        undecided = f"{missing}, so it is not known whether {series.name} was exercised"
        return _Fate(False, undecided, undecided)
    gain = intrinsic(series.put_call, series.strike, price)
    if gain <= 0 or gain < market.rules_of(series, book.day).exercise_threshold:
        return _Fate(True, f"not in the money at {format_number(price)}")
    return _Fate(False, f"in the money at {format_number(price)}")


def _exercise(book: Book, state: AccountState, series: Series, working: str, undecided: str | None) -> None:
    for long in (True, False):
        # An explicit row for the day takes the place of the automatic one, and the rest lapse.
        contracts = state.held.get(series, FLAT)[not long]
        if contracts and (state.name, series, long) not in book.instructed:
            fate = deliver(book, state, series, contracts, long=long, undecided=undecided)
            state.add(series, -contracts * long, -contracts * (not long))
            step = "expiry" if undecided else "exercise" if long else "assignment"
            quantity = -contracts if long else contracts
            book.note_step(state, series, step, None, quantity, undecided or intern(f"{working}: {fate}"))
    _end(book, state, series, "lapse", "not exercised by the day's explicit rows")


def _expire_future(
    book: Book, state: AccountState, series: Series, marks: dict[Series, variation_margin.Mark]
) -> None:
    working = None
    if book.wants_cash or book.wants_steps:
        price, working = book.market.remembered(final_price, series, book.day)
        if book.wants_cash:
            if series not in marks:
                known = str(working) if price is None else price
                marks[series] = variation_margin.mark_of(book, series, known, "final_settlement", working)
            variation_margin.pay(book, state, series, marks[series])
        working = working or f"final price {format_number(price)}"
    # A gross account's long and short contracts in one future cancel at delivery.
    if (net := state.net(series)) and not settles_in_cash(book, series):
        deliver(book, state, series, abs(net), long=net > 0)
    state.unmarked.pop(series, None)
    _end(book, state, series, "expiry", working)


def _end(book: Book, state: AccountState, series: Series, step: str, working: str | None) -> None:
    sides = state.held.pop(series, None)
    if sides and book.wants_steps:
        book.note_step(state, series, step, None, sides[1] - sides[0], working)
