"""What an action does to an account overnight: its positions, differentials, deposits and deliveries."""

from decimal import Decimal

from ledger.records import Action
from projections.accounts import marking
from projections.accounts.book import Book
from projections.accounts.deliveries import leave_cum
from projections.accounts.holder import FLAT, Deposited, Holder
from projections.accounts.invariants import check_contracts_kept
from projections.accounts.journal import Carried
from projections.market import workings
from projections.market.doubts import not_applied
from projections.market.methods import changes_the_share
from projections.market.series import Series


def go_ex(book: Book, action: Action) -> None:
    outcome = book.market.outcomes[action.id]
    ending = set(outcome.generations)
    for holder in book.everyone():
        for series in holder.held:
            if series.generation not in ending and (doubt := not_applied(book.market, action, series)):
                holder.doubt(series, doubt)
                book.watched.add(holder)
                book.warn(doubt.text)
        if not outcome.applied:
            continue
        live = holder.held.keys() | holder.unmarked.keys()
        for series in sorted((series for series in live if series.generation in ending), key=Series.order):
            if action.kind == "close_out":
                _close_out(book, holder, series, action)
            else:
                _adjust(book, holder, series, action)
        _move_deposits(book, holder, action)
        leave_cum(book, holder, action)


def _adjust(book: Book, holder: Holder, cum: Series, action: Action) -> None:
    market = book.market
    ex = market.catalogue.successor(cum)
    assert ex, "a series that is held is in the census"
    factor = ex.generation.change.contracts if ex.generation.change else 1
    (long, short), before = holder.held.get(cum, FLAT), holder.net(ex)
    if book.marks and cum.put_call is None:
        carried = marking.carried_over(book, holder, cum, ex, (long - short) * factor)
        if long or short or carried.cost is None or carried.arrears:
            book.leave_unmarked(holder, ex, carried)
    _pay_differential(book, holder, cum, ex, action)
    holder.unmarked.pop(cum, None)
    holder.held.pop(cum, None)
    book.add(holder, ex, long * factor, short * factor)
    check_contracts_kept(holder, action, ex, before + (long - short) * factor)
    for doubt in holder.doubts.pop(cum, ()):
        holder.doubt(ex, doubt)
    if book.wants_steps and (long or short):
        net = long - short
        came = Carried(cum, book.terms(cum), net, net * factor)
        working = workings.adjustment(market, cum, ex)
        book.trace(
            holder, ex, "adjustment", action.sequence, net * (factor - 1) or None, working, action.id, came
        )


def _pay_differential(book: Book, holder: Holder, cum: Series, ex: Series, action: Action) -> None:
    dated, net = action.differential_date or book.day, holder.net(cum)
    if not (net and book.journal.cash_from <= dated <= book.journal.cash_to):
        return
    own_price = holder.opening_price(cum, book.market.cum_day(action))
    amount, note = workings.differential(book.market, cum, ex, own_price)
    if note:
        entry = book.entry(ex, "differential", None if amount is None else note, dated=dated)
        entry.note = entry.note or (None if amount is None else note)
        entry.add(holder.name, note if amount is None else amount * net)


def _close_out(book: Book, holder: Holder, series: Series, action: Action) -> None:
    """The position ends for cash at the venue's fair value."""
    price, note = workings.fair_value(book.market, series, action)
    if price is None and series in holder.held:
        book.warn(f"Action {action.id} has no fair value for {series.name}: its cash is unknown")
    if book.wants_cash and series.put_call is None:
        mark = marking.mark_of(book, series, note if price is None else price, "final_settlement", note)
        marking.pay(book, holder, series, mark)
    elif book.wants_cash and holder.net(series):
        lot = series.size.lot
        amount: Decimal | str = (
            note if price is None else price * lot * holder.net(series) if lot else "The lot is not known"
        )
        book.entry(series, "final_settlement", note, (None, price)).add(holder.name, amount)
    holder.unmarked.pop(series, None)
    if series in holder.held:
        long, short = holder.held.pop(series)
        book.trace(holder, series, "close_out", action.sequence, short - long, note, action.id)


def _move_deposits(book: Book, holder: Holder, action: Action) -> None:
    """A deposit follows its positions. Its shares change only by a recorded movement."""
    if not holder.deposits:
        return
    moves = {move.cum.symbol: move for move in book.market.outcomes[action.id].moves if move.ex}
    moved = {symbol: holder.deposits.pop(symbol) for symbol in sorted(moves.keys() & holder.deposits.keys())}
    for symbol, (shares, outdated_by) in moved.items():
        cum, ex = moves[symbol]
        assert ex
        if changes_the_share(action) and cum.size.underlying == action.underlying:
            outdated_by = action.id
        there = holder.deposits.get(ex.symbol, Deposited(0))
        holder.deposits[ex.symbol] = Deposited(shares + there.shares, outdated_by or there.outdated_by)
