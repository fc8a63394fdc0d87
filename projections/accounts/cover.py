"""Shares deposited against short calls and short futures."""

from decimal import Decimal
from math import ceil
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from ledger.facts import Deposit
from projections.accounts.account_state import AccountState, Deposited
from projections.accounts.book import Book
from projections.market.contract import Size
from projections.market.series import Series
from projections.market.unapplied import Unbookable


def deposit(book: Book, fact: Deposit) -> None:
    """Any movement, also one of 0 shares, confirms the count after an action."""
    deposits = book.state_of(fact.account).deposits
    held = deposits.get(fact.symbol, Deposited(0)).shares
    if fact.shares > 0 or not held:
        book.market.resolver.types_of(book.market.class_master(book.day), fact.symbol, book.day)
    if held + fact.shares < 0:
        message = f"{fact.account} has only {held} shares deposited for {fact.symbol}"
        raise Unbookable(message, "Name the class as it is on that date, or correct the number", "shares")
    deposits[fact.symbol] = Deposited(held + fact.shares)
    if not held + fact.shares:
        del deposits[fact.symbol]


def shares_to_cover(size: Size) -> Decimal | None:
    """For one contract. None where one share cannot stand for what it delivers."""
    shares = size.shares()
    return shares[size.underlying] if shares and shares.keys() == {size.underlying} else None


def shares_needed(shorts: list[tuple[Series, int]]) -> int | None:
    """To cover all of these short contracts. None where one share cannot stand for what some deliver."""
    total = ZERO
    for series, short in shorts:
        if (each := shares_to_cover(series.size)) is None:
            return None
        total += short * each
    return ceil(total)


def price_for(book: Book, state: AccountState, series: Series) -> Decimal | None:
    price = book.market.prices.settlement(series, book.day)
    return state.opening_price(series, book.day) if price is None else price


class Cover(NamedTuple):
    shorts: list[tuple[Series, int]]
    covered: dict[Series, int]
    # Set when a missing price decides which series are covered.
    doubt: str | None
    # Set when the number of shares is not known.
    outdated: str | None


def cover_of(book: Book, state: AccountState, symbol: str) -> Cover:
    """Dearest first, then the farthest expiry, then the lowest strike."""
    shorts = [
        (series, short)
        for series, (_, short) in state.held.items()
        if short and series.symbol == symbol and series.put_call != "P" and not series.size.is_cash
    ]
    shares, outdated_by = state.deposits[symbol]
    if outdated_by:
        action = book.reference.actions[outdated_by]
        outdated = (
            f"The deposit of {state.name} for {symbol} is in {action.underlying} shares from before action "
            f"{action.id}: record its movement on or after {action.ex_date}, as 0 if there was none"
        )
        return Cover(shorts, {}, None, outdated)
    prices = {series: price_for(book, state, series) for series, _ in shorts} if shorts[1:] else {}
    shorts.sort(
        key=lambda s: (
            -(prices.get(s[0]) or ZERO),
            -s[0].expiry.toordinal(),
            s[0].strike or ZERO,
            s[0].order(),
        )
    )
    covered, left = {}, shares + ZERO
    for series, short in shorts:
        if needed := shares_to_cover(series.size):
            covered[series] = min(short, int(left // needed))
            left -= covered[series] * needed
    unpriced = [series for series, _ in shorts if prices.get(series) is None]
    partly = len(shorts) > 1 and 0 < sum(covered.values()) < sum(short for _, short in shorts)
    doubt = f"No settlement price of {unpriced[0].name} on {book.day}" if unpriced and partly else None
    return Cover(shorts, covered, doubt, None)
