"""Trades, allocations, transfers and opening balances."""

from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.facts import Allocation, Opening, Record, Trade, Transfer
from ledger.rules.calendars import DAY
from projections.accounts.account_state import FLAT, AccountState, Reversal, Unmarked
from projections.accounts.book import Book
from projections.accounts.closing_trades import check_closing_trades
from projections.accounts.misbookings import (
    look_for_misbookings,
    look_for_misbookings_of_receivers,
    pass_doubts_on,
)
from projections.market import lookalikes
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable


class ResolvedAllocation(NamedTuple):
    """An allocation with its trade as that now stands, and what is wrong with the pair, if anything."""

    fact: Allocation
    trade: Trade
    fault: Unbookable | None

    @property
    def accounts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.trade.account, self.fact.to_account))))


Reducing = Trade | Transfer | ResolvedAllocation


def book_trades(
    book: Book, trades: list[Trade], allocations: list[ResolvedAllocation], transfers: list[Transfer]
) -> None:
    """Opening trades commute, so they go first. Then whatever needs a position, until nothing more fits."""
    market, states = book.market, book.states
    series_of, is_adjusted = market.usual_series(book.day), market.has_adjusted(book.day)
    new_after, unpaid = book.trace.new_after, book.trace.without_daily_cash
    closing: list[Trade] = []
    doubtful: list[Trade] = []
    marked_close = False
    for fact in trades:
        state = states.get(fact.account) or book.state_of(fact.account)
        if fact.open_close != "open":
            marked_close = marked_close or fact.open_close == "close"
            if state.gross or (is_adjusted and fact.open_close == "close"):
                closing.append(fact)
                continue
        try:
            series = series_of(fact)
        except (Unbookable, StrikePending) as reason:
            _set_aside(book, fact, reason, allocations)
            continue
        bought = fact.quantity if fact.side == "buy" else -fact.quantity
        if bought > 0:
            state.add(series, bought, 0)
        else:
            state.add(series, 0, -bought)
        if series.expiry < book.next_expiry:
            book.next_expiry = series.expiry
        if series.put_call is None or (book.wants_cash and series.spec not in unpaid):
            _pay(book, state, series, fact, bought)
        if is_adjusted and not series.cum and (series.spec.lineage or fact.sequence > new_after):
            doubtful.append(fact)
        if book.wants_steps:
            _trace_trade(book, state, series, fact, max(bought, 0), max(-bought, 0))
    if closing or allocations or transfers:
        closing.sort(key=lambda fact: (fact.open_close != "close", fact.id))
        allocations = sorted(allocations, key=lambda allocation: allocation.fact.id)
        _reduce(book, [*allocations, *closing, *sorted(transfers, key=lambda fact: fact.id)], allocations)
    if is_adjusted and (doubtful or closing or allocations):
        look_for_misbookings(book, [*doubtful, *closing])
        look_for_misbookings_of_receivers(book, [(a.fact, a.trade) for a in allocations if not a.fault])
    if marked_close or allocations:
        check_closing_trades(book, trades, [(a.fact, a.trade) for a in allocations if not a.fault], transfers)
    for transfer in transfers if book.watched else ():
        pass_doubts_on(book, transfer)


def _set_aside(
    book: Book, fact: Reducing, reason: Unbookable | StrikePending, allocations: list[ResolvedAllocation]
) -> None:
    record: Record
    if isinstance(fact, ResolvedAllocation):
        record, accounts = fact.fact, fact.accounts
    elif isinstance(fact, Transfer):
        record, accounts = fact, (fact.from_account, fact.to_account)
    else:
        destinations = sorted(
            {a.fact.to_account or fact.account for a in allocations if a.trade.id == fact.id}
        )
        record, accounts = fact, tuple(dict.fromkeys([fact.account, *destinations]))
    if isinstance(reason, Unbookable):
        book.reject(record, reason, *accounts)
        return
    for account in filter(book.follows, accounts):
        book.state_of(account).waits = True


def _pay(book: Book, state: AccountState, series: Series, fact: Trade, bought: int) -> None:
    """An option's premium is paid today. A future is marked from the trade's price."""
    if series.put_call is None:
        if book.marks:
            moves, cost = state.unmarked.setdefault(series, []), fact.price * bought
            if book.carried is not None:
                book.moved.add((state, series))
            if moves and (last := moves[-1]).day == book.day and last.cost is not None:
                moves[-1] = Unmarked(
                    last.day, last.contracts + bought, last.cost + cost, arrears=last.arrears
                )
            else:
                moves.append(Unmarked(book.day, bought, cost))
    elif book.wants_cash and series.spec not in book.trace.without_daily_cash:
        lot = series.size.lot
        book.entry(series, "premium").add(
            state.name, -fact.price * lot * bought if lot else "The lot is not known"
        )


def _trace_trade(book: Book, state: AccountState, series: Series, fact: Trade, long: int, short: int) -> None:
    book.note_step(state, series, "trade", fact.sequence, long - short, sides=(long, short), fact=fact)


def _reduce(book: Book, waiting: list[Reducing], allocations: list[ResolvedAllocation]) -> None:
    while True:
        refused: list[tuple[Reducing, Unbookable]] = []
        for fact in waiting:
            try:
                if isinstance(fact, ResolvedAllocation):
                    _allocate(book, fact)
                elif isinstance(fact, Transfer):
                    _transfer(book, fact)
                else:
                    _close(book, fact)
            except Unbookable as reason:
                refused.append((fact, reason))
            except StrikePending as reason:
                _set_aside(book, fact, reason, allocations)
        # A transfer may have brought what an earlier row needed.
        if len(refused) in (0, len(waiting)):
            break
        waiting = [fact for fact, _ in refused]
    for fact, why in refused:
        _set_aside(book, fact, why, allocations)


def _sides(
    state: AccountState, series: Series, fact: Trade, quantity: int, *, as_far_as_held: bool
) -> tuple[int, int]:
    """What so many of a trade's contracts add to an account's long and short."""
    closed = 0
    if state.gross and fact.open_close != "open":
        opposite = state.held.get(series, FLAT)[fact.side == "buy"]
        closed = min(quantity, opposite) if as_far_as_held else quantity
    return (quantity - closed, -closed) if fact.side == "buy" else (-closed, quantity - closed)


def _close(book: Book, fact: Trade) -> None:
    state, series = book.state_of(fact.account), book.market.traded_series(fact, book.day)
    side = fact.side == "buy"
    if fact.open_close == "close" and not state.held.get(series, FLAT)[side]:
        for adjusted in lookalikes.adjusted_lookalikes(book.market, series, book.day):
            if state.held.get(adjusted, FLAT)[side]:
                message = f"it closes {series.name}, but {state.name} holds that only as {adjusted.name}"
                raise Unbookable(message, "Name the adjusted series, or mark the trade as opening", "class")
    long, short = _sides(state, series, fact, fact.quantity, as_far_as_held=fact.open_close != "close")
    state.check_held(series, -long, -short, "quantity")
    book.add(state, series, long, short)
    if fact.open_close == "close_open" and min(long, short) < 0:
        state.reversals[fact.id] = Reversal(max(long, short), series.expiry)
    _pay(book, state, series, fact, long - short)
    _trace_trade(book, state, series, fact, long, short)


def _allocate(book: Book, allocation: ResolvedAllocation) -> None:
    """The source account undoes part of its trade at the trade's price, and the destination makes it."""
    fact, trade, fault = allocation
    if fault:
        raise fault
    series = book.market.traded_series(trade, trade.date)
    if series.expiry < book.day or (series.spec.ended or book.day + DAY) <= book.day:
        message = f"the series of trade {trade.id} has expired or been adjusted since {trade.date}"
        raise Unbookable(message, "Date the allocation earlier, or record a transfer", "date")
    source = book.state_of(trade.account)
    undone = _undone(source, series, trade, fact)
    source.check_held(series, -undone[0], -undone[1], "quantity")
    if reversal := source.reversals.get(trade.id):
        source.reversals[trade.id] = reversal._replace(opened=reversal.opened + min(*undone, 0))
    moves = [(source, undone, f"to {fact.to_account or f'member {fact.to_member}'}")]
    if fact.to_account and book.follows(fact.to_account):
        # The destination closes only what it holds, so that the source never depends on it.
        destination = book.state_of(fact.to_account)
        taken = _sides(destination, series, trade, fact.quantity, as_far_as_held=True)
        moves.append((destination, taken, f"from {trade.account}"))
    for state, (long, short), other in moves:
        book.add(state, series, long, short)
        _pay(book, state, series, trade, long - short)
        working = f"{fact.quantity} of trade {trade.id} at {format_number(trade.price)} {other}"
        book.note_step(
            state,
            series,
            "allocation" if fact.to_account else "give_up",
            fact.sequence,
            long - short,
            working,
            sides=(long, short),
            fact=trade,
        )


def _undone(source: AccountState, series: Series, trade: Trade, fact: Allocation) -> tuple[int, int]:
    """What leaves the account as if its trade had been smaller: first what it opened, then what it closed."""
    opened = 0
    if source.gross and trade.open_close == "open":
        opened = fact.quantity
    elif source.gross and trade.open_close == "close_open" and trade.date < fact.date:
        # On the trade's own day the allocation comes first, and the trade then closes what that leaves.
        reversal, held = source.reversals.get(trade.id), source.held.get(series, FLAT)[trade.side == "sell"]
        opened = min(fact.quantity, held, reversal.opened if reversal else trade.quantity)
    closed = fact.quantity - opened
    return (-opened, closed) if trade.side == "buy" else (closed, -opened)


def _transfer(book: Book, fact: Transfer) -> None:
    """Futures move at the day's settlement price: the day's variation margin stays with the source."""
    series, source = book.market.traded_series(fact, book.day), book.state_of(fact.from_account)
    source.check_held(series, fact.long, fact.short, "long" if fact.long else "short")
    for account, sign, other in (
        (fact.from_account, -1, f"to {fact.to_account}"),
        (fact.to_account, 1, f"from {fact.from_account}"),
    ):
        if not book.follows(account):
            continue
        state, net = book.state_of(account), sign * (fact.long - fact.short)
        book.add(state, series, sign * fact.long, sign * fact.short)
        why = f"No settlement price of {series.name} on {book.day}, at which transfer {fact.id} moves"
        book.leave_unmarked(state, series, Unmarked(book.day, net, None, book.day, why))
        working = f"{fact.long} long, {fact.short} short {other}"
        sides = (sign * fact.long, sign * fact.short)
        book.note_step(state, series, "transfer", fact.sequence, net, working, sides=sides, fact=fact)


def open_balance(book: Book, fact: Opening) -> None:
    """A balance at the close, so after the day's marking."""
    series, state = book.market.resolver.series_of(fact, book.day), book.state_of(fact.account)
    if series in state.held:
        message = f"{fact.account} already holds {series.name} at the close of {book.day}"
        raise Unbookable(message, "Date the opening before the account's first trade", "date")
    book.add(state, series, fact.long, fact.short)
    net = fact.long - fact.short
    if fact.price is None:
        why = f"No previous price of {series.name}: its opening balance has no price"
        book.leave_unmarked(state, series, Unmarked(book.day + DAY, net, None, book.day, why))
    else:
        book.leave_unmarked(state, series, Unmarked(book.day + DAY, net, fact.price * net))
        state.opened[series] = (book.day, fact.price)
    book.note_step(state, series, "opening", fact.sequence, net, sides=(fact.long, fact.short), fact=fact)
