"""Expiry: automatic exercise and assignment, lapse, and futures' final settlement."""

from decimal import Decimal

from ledger.numbers import ZERO, rounded, written
from projections.replay.book import Book, name_of
from projections.replay.exercising import deliver, intrinsic, reference_price
from projections.replay.marking import mark
from projections.replay.state import Series, identity_of

DIVIDEND_SUM_DECIMALS = 4


def expire(book: Book) -> None:
    state = book.state
    for series in sorted((s for s in state.series if s.expiry == book.day), key=lambda series: series.id):
        if series.holdings or series.unmarked:
            _expire_option(book, series) if series.put_call else _expire_future(book, series)
    state.series = [series for series in state.series if series.expiry > book.day]
    book.reindex()


def _expire_option(book: Book, series: Series) -> None:
    price, undecided = reference_price(book, series), None
    if isinstance(price, str) or series.strike is None:
        missing = price if isinstance(price, str) else "The ratio K is not known"
        undecided = working = f"{missing}, so it is not known whether {name_of(series)} was exercised"
    elif intrinsic(series.put_call, series.strike, price) > 0:
        working = f"in the money at {written(price)}"
    else:
        return _close(book, series, "lapse", f"not in the money at {written(price)}")
    for long in (True, False):
        # An explicit row for the day takes the place of the automatic one, and the rest lapse.
        contracts = {
            account: held[not long]
            for account, held in series.holdings.items()
            if held[not long] and (series.id, account, long) not in book.instructed
        }
        if contracts:
            fate = deliver(book, series, contracts, long, undecided=undecided)
            for account, count in contracts.items() if book.watch.steps is not None else ():
                held = series.holdings[account]
                series.holdings[account] = (0, held[1]) if long else (held[0], 0)
                step = "expiry" if undecided else "exercise" if long else "assignment"
                book.trace(
                    series, account, step, None, -count if long else count, undecided or f"{working}: {fate}"
                )
    return _close(book, series, "lapse", "not exercised by the day's explicit rows")


def _expire_future(book: Book, series: Series) -> None:
    final = reference_price(book, series)
    price, working = (None, final) if isinstance(final, str) else (final, None)
    if price is None and series.type == "dividend_future":
        price, working = _dividend_sum(book, series)
    mark(book, series, price, "final_settlement", working)
    if book.class_of(series).settlement == "physical":
        # A gross account's long and short contracts in one future cancel at delivery.
        for long in (True, False):
            nets = {account: held[not long] - held[long] for account, held in series.holdings.items()}
            if contracts := {account: net for account, net in nets.items() if net > 0}:
                deliver(book, series, contracts, long)
    _close(book, series, "expiry", working or f"final price {written(price)}")


def _close(book: Book, series: Series, step: str, working: str) -> None:
    for account, (long, short) in sorted(series.holdings.items()) if book.watch.steps is not None else ():
        del series.holdings[account]
        if long or short:
            book.trace(series, account, step, None, short - long, working)


def _dividend_sum(book: Book, series: Series) -> tuple[Decimal | None, str]:
    """The year's ordinary dividends, each times the K of every action that went ex on or after it."""
    listed = book.class_of(series)
    start = book.venue_of(listed).calendar.expiry(series.expiry.year - 1, 12)
    remedy = f"Record the final price of {series.symbol} {series.expiry}"
    if series.size.basket:
        return None, f"The contract is on a basket. {remedy}"
    lineage = identity_of(series.id).actions
    actions = [
        action
        for action in book.family.actions
        if action.venue == listed.venue
        and start < action.ex_date <= book.day
        and book.state.outcomes[action.id].applied
    ]
    total, parts = ZERO, []
    for dividend in sorted(book.state.dividends, key=lambda dividend: (dividend.ex_date, dividend.id)):
        # Walks back from today's share to the one that the contract was on when the dividend went ex.
        share, ratios = series.size.underlying, []
        for action in reversed(actions):
            if action.ex_date < dividend.ex_date:
                break
            if action.id in lineage or (action.underlying == share and not action.new_underlying):
                share = action.underlying
                ratios.append(book.state.outcomes[action.id].ratio)
        if dividend.ex_date <= start or dividend.underlying != share:
            continue
        amount = dividend.amount
        for ratio in ratios:
            if ratio is None:
                return None, f"Dividend {dividend.id} precedes an action with no known ratio. {remedy}"
            amount *= ratio
        total += amount
        parts.append(" × ".join(map(written, [dividend.amount, *reversed(ratios)])) + f" ({dividend.id})")
    if not parts:
        return (
            None,
            f"No dividend of {series.size.underlying} after {start}. {remedy}, or a dividend of 0",
        )
    price = rounded(total, DIVIDEND_SUM_DECIMALS)
    return price, f"Final price = {' + '.join(parts)} = {written(price)}"
