"""What an action does to an account overnight: its positions, differentials, deposits and deliveries."""

from datetime import date
from decimal import Decimal

from ledger.basics.memo import Memo
from ledger.facts import Action
from projections.accounts import variation_margin
from projections.accounts.account_state import FLAT, AccountState, Deposited
from projections.accounts.book import Book
from projections.accounts.deliveries import leave_cum
from projections.accounts.invariants import check_contracts_kept
from projections.accounts.trace import Carried
from projections.market import workings
from projections.market.market import Market
from projections.market.methods import changes_the_share
from projections.market.series import Series
from projections.reference.underlying_groups import UnderlyingGroup


def go_ex(book: Book, action: Action) -> None:
    outcome = book.market.outcomes[action.id]
    if not outcome.applied:
        return
    ending, places = set(outcome.specs), Memo(Series.order)
    for state in book.everyone():
        live = state.held.keys() | state.unmarked.keys()
        for series in sorted((series for series in live if series.spec in ending), key=places.__getitem__):
            if action.kind == "close_out":
                _close_out(book, state, series, action)
            else:
                _adjust(book, state, series, action)
        _move_deposits(book, state, action)
        leave_cum(book, state, action)


def _adjust(book: Book, state: AccountState, cum: Series, action: Action) -> None:
    market = book.market
    ex = market.series_master.successor(cum)
    assert ex, "a series that is held has been observed"
    factor = ex.spec.change.contracts if ex.spec.change else 1
    (long, short), before = state.held.get(cum, FLAT), state.net(ex)
    if book.marks and cum.put_call is None and cum.spec.born == book.day:
        for move in state.unmarked.get(cum, ()):
            book.leave_unmarked(state, ex, variation_margin.adjusted_again(book, move, cum, ex, factor))
    elif book.marks and cum.put_call is None:
        carried = variation_margin.carried_over(book, state, cum, ex, (long - short) * factor)
        if long or short or carried.cost is None or carried.arrears:
            book.leave_unmarked(state, ex, carried)
    _pay_differential(book, state, cum, ex, action)
    state.unmarked.pop(cum, None)
    state.held.pop(cum, None)
    book.add(state, ex, long * factor, short * factor)
    check_contracts_kept(state, action, ex, before + (long - short) * factor)
    if book.wants_steps and (long or short):
        net = long - short
        came = Carried(cum, book.terms(cum), net, net * factor)
        gained, sides = net * (factor - 1) or None, (long * factor, short * factor)
        book.note_step(state, ex, "adjustment", action.sequence, gained, None, action.id, came, sides)


def _pay_differential(book: Book, state: AccountState, cum: Series, ex: Series, action: Action) -> None:
    dated, net = action.differential_date or book.day, state.net(cum)
    if not (net and book.trace.cash_from <= dated <= book.trace.cash_to):
        return
    own_price = state.opening_price(cum, book.market.cum_day(action)) if state.opened else None
    if own_price is None:
        amount, note = book.market.remembered(_differential, cum, book.day)
    else:
        amount, note = workings.differential(book.market, cum, ex, own_price)
    if note:
        entry = book.entry(ex, "differential", None if amount is None else note, dated=dated)
        entry.note = entry.note or (None if amount is None else note)
        entry.add(state.name, note if amount is None else amount * net)


def _differential(market: Market, cum: Series, _: date) -> tuple[Decimal | None, str | None]:
    ex = market.series_master.successor(cum)
    assert ex
    return workings.differential(market, cum, ex)


def days_to_replay(group: UnderlyingGroup, first: date, last: date) -> tuple[date, date]:
    """The days that give a period's cash. A differential can be dated before or after its ex date."""
    days = [a.ex_date for a in group.actions if a.differential_date and first <= a.differential_date <= last]
    return min([first, *days]), max([last, *days])


def _close_out(book: Book, state: AccountState, series: Series, action: Action) -> None:
    """The position ends for cash at the venue's fair value."""
    price, note = workings.fair_value(book.market, series, action)
    if price is None and series in state.held:
        book.warn(f"Action {action.id} has no fair value for {series.name}: its cash is unknown")
    if book.wants_cash and series.put_call is None:
        mark = variation_margin.mark_of(
            book, series, note if price is None else price, "final_settlement", note
        )
        variation_margin.pay(book, state, series, mark)
    elif book.wants_cash and state.net(series):
        lot = series.size.lot
        amount: Decimal | str = (
            note if price is None else price * lot * state.net(series) if lot else "The lot is not known"
        )
        book.entry(series, "final_settlement", note, (None, price)).add(state.name, amount)
    state.unmarked.pop(series, None)
    if series in state.held:
        long, short = state.held.pop(series)
        book.note_step(state, series, "close_out", action.sequence, short - long, note, action.id)


def _move_deposits(book: Book, state: AccountState, action: Action) -> None:
    """A deposit follows its positions. Its shares change only by a recorded movement."""
    if not state.deposits:
        return
    moves = {move.cum.symbol: move for move in book.market.outcomes[action.id].moves if move.ex}
    moved = {symbol: state.deposits.pop(symbol) for symbol in sorted(moves.keys() & state.deposits.keys())}
    for symbol, (shares, outdated_by) in moved.items():
        cum, ex = moves[symbol]
        assert ex
        if changes_the_share(action) and cum.size.underlying == action.underlying:
            outdated_by = action.id
        there = state.deposits.get(ex.symbol, Deposited(0))
        state.deposits[ex.symbol] = Deposited(shares + there.shares, outdated_by or there.outdated_by)
