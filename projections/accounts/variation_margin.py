"""Variation margin: what a futures position gains from one settlement price to the next.

No price is kept in an account. A position remembers only the contracts that came or went since the last
price, and the prices are looked up when an amount is wanted. So a day without a price has no amount, and the
next price catches up.
"""

from datetime import date, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from projections.accounts.account_state import AccountState, Unmarked
from projections.accounts.book import Book
from projections.accounts.trace import CashEntry
from projections.market.market import Market
from projections.market.methods import NO_RATIO
from projections.market.series import Series
from projections.market.workings import adjusted_price

_READ_BACK = timedelta(days=10)
_CONTRACTS = attrgetter("contracts")


class Mark(NamedTuple):
    """One future's price today, or what is missing, and the last one before it."""

    entry: CashEntry
    price: Decimal | str
    previous_day: date
    # What one carried contract gains.
    gain: Decimal | None


def mark_of(book: Book, series: Series, price: Decimal | str, item: str, note: str | None = None) -> Mark:
    prices, lot = book.market.prices, series.size.lot
    previous_day, previous = prices.previous(series, book.day) or (date.min, None)
    known = None if isinstance(price, str) else price
    shown = (
        prices.reference(series)
        if previous is None and series.spec.parent and not series.merged
        else previous
    )
    gain = None if known is None or previous is None or lot is None else (known - previous) * lot
    return Mark(book.entry(series, item, note, (shown, known)), price, previous_day, gain)


def mark_futures(book: Book) -> None:
    """Most positions are only carried from the last price, and those are marked a whole series at a time."""
    if book.carried is None:
        book.carried = {}
        book.moved = set()
        for state in book.everyone():
            for series, moves in state.unmarked.items():
                if not moves and (net := state.net(series)):
                    book.carried.setdefault(series, {})[state.name] = net
                else:
                    book.moved.add((state, series))
    if unwanted := book.trace.without_daily_cash:
        book.carried = {series: nets for series, nets in book.carried.items() if series.spec not in unwanted}
        book.moved = {pair for pair in book.moved if pair[1].spec not in unwanted}
    moved: dict[Series, list[AccountState]] = {}
    for state, series in book.moved:
        moved.setdefault(series, []).append(state)
        book.carried.setdefault(series, {}).pop(state.name, None)
    closed = book.market.closed_venues(book.day)
    for series, carried in book.carried.items():
        # A future that expires today waits for its final price.
        if series.expiry != book.day and series.spec.venue not in closed and (carried or series in moved):
            _mark_series(book, series, carried, moved.get(series, []))


def _mark_series(book: Book, series: Series, carried: dict[str, int], moved: list[AccountState]) -> None:
    prices, day = book.market.prices, book.day
    prices.read(day - _READ_BACK, book.trace.cash_to)
    price = prices.settlement(series, day)
    known = f"No settlement price of {series.name} on {day}" if price is None else price
    mark = mark_of(book, series, known, "variation_margin")
    if mark.gain is None:
        for account in carried:
            pay(book, book.states[account], series, mark)
    else:
        mark.entry.carried, mark.entry.gain = carried.copy(), mark.gain
    for state in moved:
        pay(book, state, series, mark)
        if price is None:
            continue
        book.moved.remove((state, series))
        state.unmarked[series] = []
        if net := state.net(series):
            carried[state.name] = net
        elif series not in state.held:
            del state.unmarked[series]


def pay(book: Book, state: AccountState, series: Series, mark: Mark) -> None:
    moves = [move for move in state.unmarked.get(series, ()) if move.day > mark.previous_day]
    if (net := state.net(series)) or moves:
        mark.entry.add(state.name, _gain(book, series, net, moves, mark))


def _gain(book: Book, series: Series, net: int, moves: list[Unmarked], mark: Mark) -> Decimal | str:
    if isinstance(mark.price, str):
        return mark.price
    if series.size.lot is None:
        return f"The lot of {series.name} is not known"
    carried = net - sum(map(_CONTRACTS, moves))
    if carried and mark.gain is None:
        return f"No previous price of {series.name}"
    moved = gain_on(book, series, moves, mark.price, book.day)
    return moved if isinstance(moved, str) else moved + (mark.gain or ZERO) * carried


def gain_on(book: Book, series: Series, moves: list[Unmarked], price: Decimal, day: date) -> Decimal | str:
    """What these contracts have gained by a day's price."""
    total = ZERO
    for move in moves:
        cost = move.cost
        if cost is None and move.priced_on:
            then = price if move.priced_on == day else book.market.prices.settlement(series, move.priced_on)
            cost = ZERO if not move.contracts else None if then is None else then * move.contracts
        if cost is None or series.size.lot is None:
            return move.why or f"The lot of {series.name} is not known"
        total += (price * move.contracts - cost) * series.size.lot + move.arrears
    return total


def still_unmarked(book: Book, series: Series, moves: list[Unmarked], day: date) -> list[Unmarked]:
    """Those that no settlement price up to the day has taken in."""
    if not moves:
        return moves
    if book.market.remembered(_is_priced, series, day):
        return [move for move in moves if move.day > day]
    priced = book.market.prices.previous(series, day, min(move.day for move in moves))
    return [move for move in moves if move.day > priced[0]] if priced else moves


def _is_priced(market: Market, series: Series, day: date) -> bool:
    return market.prices.settlement(series, day) is not None


def carried_over(book: Book, state: AccountState, cum: Series, ex: Series, contracts: int) -> Unmarked:
    """A position as it starts the ex date, at its adjusted price.

    It cannot catch up across a change of lot.
    """
    prices, cum_day = book.market.prices, book.market.venue_of(cum).calendar.before(book.day)
    moves = still_unmarked(book, cum, state.unmarked.get(cum, []), cum_day)
    cum_price = prices.cum(cum)
    only_opened = all(move.day > cum_day for move in moves)
    if cum_price is None and only_opened:
        cum_price = state.opening_price(cum, cum_day)
    ex_price = adjusted_price(book.market, cum, ex, cum_price)
    missing = f"No previous price of {ex.name}: it had no settlement price on {cum_day}"
    arrears = (
        (missing if moves else ZERO) if cum_price is None else gain_on(book, cum, moves, cum_price, cum_day)
    )
    if isinstance(arrears, str) or (ex_price is None and contracts):
        return Unmarked(book.day, contracts, None, why=arrears if isinstance(arrears, str) else missing)
    return Unmarked(book.day, contracts, (ex_price or ZERO) * contracts, arrears=arrears)


def adjusted_again(book: Book, move: Unmarked, cum: Series, ex: Series, factor: int) -> Unmarked:
    """Contracts that an earlier action of the day has carried over.

    Each keeps its own price, since that action may have brought several expiries together.
    """
    adjusted = move._replace(contracts=move.contracts * factor)
    if move.cost is None or not move.contracts:
        return adjusted
    price = adjusted_price(book.market, cum, ex, move.cost / move.contracts)
    if price is None:
        return adjusted._replace(cost=None, why=f"No previous price of {ex.name}: {NO_RATIO}")
    return adjusted._replace(cost=price * adjusted.contracts)
