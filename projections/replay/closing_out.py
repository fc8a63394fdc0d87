"""A close-out: positions end for cash at the venue's published fair values."""

from decimal import Decimal

from ledger.numbers import written
from ledger.records import Action
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.marking import mark
from projections.replay.resizing import published_for
from projections.replay.state import LiveClass, Move, Outcome, Series
from projections.replay.watch import Adjustment


def close_out(book: Book, action: Action, affected: list[LiveClass], outcome: Outcome) -> None:
    state = book.state
    for listed in affected:
        if listed.size.underlying != action.underlying:
            message = f"{action.underlying} is only a component of class {listed.symbol}"
            raise Unbookable(message, "Record what replaces it in the basket as a takeover")
    closing = [series for series in state.series if book.class_of(series) in affected]
    unpriced = sorted(name_of(s) for s in closing if s.holdings and published_for(s, action).price is None)
    for series in closing:
        _close(book, action, series)
    state.series = [series for series in state.series if book.class_of(series) not in affected]
    for listed in affected:
        close_class(book, listed, f"was closed out by {action.id} on {book.day}")
        outcome.moves.append(Move(listed.symbol, listed.type, listed.symbol, {}, None))
    if unpriced:
        outcome.warnings.append(
            f"Action {action.id} has no fair value for {', '.join(unpriced)}: their cash is unknown"
        )


def close_class(book: Book, listed: LiveClass, reason: str) -> None:
    types = book.state.classes[listed.symbol]
    del types[listed.type]
    if not types:
        del book.state.classes[listed.symbol]
        book.state.closed[listed.symbol] = reason


def _close(book: Book, action: Action, series: Series) -> None:
    price, lot = published_for(series, action).price, series.size.lot
    note = f"Closed out by {action.id} at the fair value {written(price)}"
    if price is None:
        note = f"No fair value of {name_of(series)} in the `series` of action {action.id}"
    if book.watch.adjustments is not None:
        cum_price = None if series.put_call else series.price
        book.watch.adjustments.append(
            Adjustment(action.id, series.id, series.id, book.terms(series), {}, cum_price, price, None, note)
        )
    if series.put_call is None:
        mark(book, series, price, "final_settlement", note)
    elif book.wants_cash:
        amounts: dict[str, Decimal | None] = {
            account: None if price is None or lot is None else price * lot * (long - short)
            for account, (long, short) in series.holdings.items()
        }
        book.pay(series, "final_settlement", amounts, note, (None, price))
    for account, (long, short) in sorted(series.holdings.items()):
        del series.holdings[account]
        book.trace(series, account, "close_out", action.sequence, short - long, note, action.id)
