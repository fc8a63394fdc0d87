"""Exercises and assignments, and the deliveries or the cash that they become."""

from datetime import date

from ledger.basics.numbers import ZERO
from ledger.facts import Exercise
from projections.accounts.account_state import FLAT, AccountState, Delivery
from projections.accounts.book import Book
from projections.market.market import Market
from projections.market.methods import NO_RATIO
from projections.market.series import Series
from projections.market.unapplied import Unbookable
from projections.market.underlying_value import exercise_price, intrinsic


def exercise(book: Book, fact: Exercise) -> None:
    series, state = book.market.traded_series(fact, book.day), book.state_of(fact.account)
    if series.put_call is None:
        raise Unbookable(f"{series.name} is a future", "Give the option's put_call and strike", "put_call")
    if fact.event == "expired":
        _let_expire(book, state, series, fact)
        return
    if fact.event != "abandon" and book.day < series.expiry:
        _check_early_exercise(book, series)
    is_long = fact.event != "assignment"
    long, short = (fact.quantity, 0) if is_long else (0, fact.quantity)
    if short > state.held.get(series, FLAT)[1] and fact.account in book.reference.accounts.parents:
        message = f"it is an assignment on {fact.account}, whose shorts are held by the accounts beneath it"
        raise Unbookable(message, "Share it among them with `clearing-ledger assign FILE`", "account")
    state.check_held(series, long, short, "quantity")
    state.add(series, -long, -short)
    working = None
    if fact.event != "abandon":
        if book.day == series.expiry:
            book.instructed.add((fact.account, series, is_long))
        working = deliver(book, state, series, fact.quantity, long=is_long, exercise=fact.id)
    book.note_step(state, series, fact.event, fact.sequence, short - long, working)


def _let_expire(book: Book, state: AccountState, series: Series, fact: Exercise) -> None:
    """Short options that were not assigned. A broker may not name the side, so longs alone are abandoned."""
    if book.day != series.expiry:
        raise Unbookable(f"{series.name} expires on {series.expiry}", "Correct the date or the event", "date")
    is_long = state.net(series) > 0 and not state.held[series][1]
    long, short = (fact.quantity, 0) if is_long else (0, fact.quantity)
    state.check_held(series, long, short, "quantity")
    state.add(series, -long, -short)
    book.note_step(
        state,
        series,
        "abandon" if is_long else "lapse",
        fact.sequence,
        short - long,
        "reported as expired",
    )


def _check_early_exercise(book: Book, series: Series) -> None:
    market = book.market
    listed = market.class_of(series, book.day)
    if listed.style == "european":
        message = f"{series.symbol} is European: it is exercised only on {series.expiry}"
        raise Unbookable(message, "Correct the date", "date")
    for action in market.group.actions:
        if action.venue != listed.venue or not series.size.involves(action.underlying):
            continue
        by_rule = action.status == "confirmed" and action.rules.suspends_exercise and action.kind != "rename"
        if (by_rule and book.day == market.cum_day(action)) or book.day in action.exercise_suspended:
            message = f"early exercise is suspended on {book.day} by action {action.id}"
            raise Unbookable(message, "Correct the date, or the action", "date")


def settles_in_cash(book: Book, series: Series) -> bool:
    return book.market.remembered(_delivery, series, book.day)[0] is None


def deliver(
    book: Book,
    state: AccountState,
    series: Series,
    contracts: int,
    *,
    long: bool,
    exercise: str | None = None,
    undecided: str | None = None,
) -> str:
    """Turns contracts into a delivery, or into cash. Says which, for the position's history."""
    due_on, fate = book.market.remembered(_delivery, series, book.day)
    if due_on is None:
        if book.wants_cash:
            _settle_in_cash(book, state, series, contracts if long else -contracts)
        return fate
    state.deliveries.append(Delivery(series.key, exercise, long, contracts, book.day, due_on, undecided))
    state.deliveries[-1].awaits_cash = bool(series.size.in_lieu)
    book.watched.add(state)
    if book.wants_cash or book.wants_steps:
        book.trace.deliveries.append((state.name, state.deliveries[-1]))
    return fate


def _delivery(market: Market, series: Series, day: date) -> tuple[date | None, str]:
    """The due date, or None for cash, and the same in words."""
    only_cash = series.size.is_cash and series.size.lot is not None
    if only_cash or market.class_of(series, day).settlement == "cash":
        return None, "settled in cash"
    venue = market.venue_of(series)
    due_on = venue.delivery_calendar.after(day, venue.rules(day).settlement_days)
    return due_on, f"delivery due {due_on}"


def _settle_in_cash(book: Book, state: AccountState, series: Series, long: int) -> None:
    price, strike, size = book.market.remembered(exercise_price, series, book.day), series.strike, series.size
    entry = book.entry(series, "final_settlement", prices=(None, None if isinstance(price, str) else price))
    if isinstance(price, str) or strike is None or size.lot is None:
        entry.add(state.name, price if isinstance(price, str) else series.unknown or NO_RATIO)
    elif size.in_lieu:
        entry.add(state.name, size.in_lieu[0].missing)
    else:
        entry.add(state.name, max(intrinsic(series.put_call, strike, price), ZERO) * size.lot * long)
