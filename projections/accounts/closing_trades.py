"""Trades marked `close` on a net account. A gross account obeys the mark, and refuses what it cannot close.

A net account would simply take the other side, and so hide a missing trade or a wrong K: a long position at
18.02 would stand beside a short one at 18.00. The ledger books the trade, and raises a doubt.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ledger.facts import Allocation, Trade, Transfer
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.market.finding import FindingScope, doubt
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable

CODE = "nothing_to_close"
Allocated = list[tuple[Allocation, Trade]]


class _Share(NamedTuple):
    """The contracts of a trade that an account has made or taken over today.

    Those given away are negative.
    """

    account: str
    trade: Trade
    quantity: int

    @property
    def bought(self) -> int:
        return self.quantity if self.trade.side == "buy" else -self.quantity


def check_closing_trades(
    book: Book, trades: list[Trade], allocated: Allocated, transfers: list[Transfer]
) -> None:
    """Runs once the day's trades are booked, since their order within the day is not known."""
    for _, trade in allocated:
        _withdraw_doubt(book, trade)
    closing = [trade for trade in trades if trade.open_close == "close"]
    allocated_closing = [pair for pair in allocated if pair[1].open_close == "close"]
    suspects: dict[tuple[AccountState, Series], list[Trade]] = {}
    for share in _shares(closing, allocated_closing):
        state = book.states.get(share.account)
        if share.quantity > 0 and state and book.follows(state.name) and not (state.gross or state.waits):
            series = _series_of(book, share.trade)
            if series and state.net(series) * share.bought > 0:
                suspects.setdefault((state, series), []).append(share.trade)
    opened = (
        _opened(book, {state.name for state, _ in suspects}, trades, allocated, transfers) if suspects else {}
    )
    for (state, series), marked in suspects.items():
        net = state.net(series)
        # The day's other trades may have taken the account through zero after the closing ones.
        if abs(net) > opened.get((state.name, series, net > 0), 0):
            _raise(book, state, series, sorted(marked, key=lambda trade: trade.id))


def _shares(trades: list[Trade], allocated: Allocated) -> Iterator[_Share]:
    given: Counter[str] = Counter()
    for allocation, trade in allocated:
        given[trade.id] += allocation.quantity
        if allocation.to_account:
            yield _Share(allocation.to_account, trade, allocation.quantity)
    for trade in trades:
        yield _Share(trade.account, trade, trade.quantity - given.pop(trade.id, 0))
    earlier = {trade.id: trade for _, trade in allocated if trade.id in given}
    yield from (_Share(trade.account, trade, -given[name]) for name, trade in earlier.items())


def _opened(
    book: Book, accounts: set[str], trades: list[Trade], allocated: Allocated, transfers: list[Transfer]
) -> Counter[tuple[str, Series | None, bool]]:
    """By account, series and whether long: the contracts that came today other than by a closing trade."""
    opened: Counter[tuple[str, Series | None, bool]] = Counter()
    for share in _shares([trade for trade in trades if trade.account in accounts], allocated):
        if share.account in accounts and (share.trade.open_close != "close" or share.quantity < 0):
            opened[share.account, _series_of(book, share.trade), share.bought > 0] += abs(share.bought)
    for transfer in transfers:
        series, net = _series_of(book, transfer), transfer.long - transfer.short
        opened[transfer.to_account, series, net > 0] += abs(net)
        opened[transfer.from_account, series, net < 0] += abs(net)
    return opened


def _series_of(book: Book, fact: Trade | Transfer) -> Series | None:
    """None for a fact that is a break."""
    with suppress(Unbookable, StrikePending):
        return book.market.traded_series(fact, fact.date)
    return None


def _raise(book: Book, state: AccountState, series: Series, marked: list[Trade]) -> None:
    net, ids = state.net(series), [trade.id for trade in marked]
    alike = [
        other
        for other in state.held
        if (other.expiry, other.put_call) == (series.expiry, series.put_call) and state.net(other) * net < 0
    ]
    nearest = min(
        alike,
        key=lambda other: (abs((other.strike or 0) - (series.strike or 0)), other.order()),
        default=None,
    )
    remedy = (
        f"It holds {nearest.name}: check the strike and K"
        if nearest
        else "Import the missing trades, or make the account gross"
    )
    text = (
        f"Trade {', '.join(ids)} is marked close, but {state.name} had too little of {series.name} to close, "
        f"and is left {'long' if net > 0 else 'short'} {abs(net)} on {book.day}. {remedy}"
    )
    scope, events = FindingScope.of_series(series, state.name), tuple(trade.sequence for trade in marked)
    rests_on = (state.name, series.name, book.day, net, *ids)
    book.raise_doubt(state, doubt(CODE, text, scope, book.day, rests_on=rests_on, events=events))


def _withdraw_doubt(book: Book, trade: Trade) -> None:
    """A trade that waited on one account for its allocation was never that account's to close."""
    state = book.states.get(trade.account)
    series = _series_of(book, trade) if state and state.findings else None
    if state and series and state.net(series) * (1 if trade.side == "buy" else -1) <= 0:
        state.findings = [f for f in state.findings if f.code != CODE or trade.sequence not in f.events]
