"""Prices, and the variation margin that they cause."""

from datetime import timedelta
from decimal import Decimal
from operator import attrgetter

from ledger.numbers import ZERO, written
from ledger.records import Dividend, Opening, Price, RiskArray, UnderlyingPrice
from projections.replay.book import FLAT, Book, Unbookable, name_of
from projections.replay.matching import Waiting, check_expiry, open_series_of, series_of, types_of
from projections.replay.state import Series

# Enough to reach back over any holiday to the previous trading day.
SHARE_PRICES_KEPT = 10
# More than the longest dividend period, from one December's expiry to the next.
DIVIDENDS_KEPT = timedelta(days=380)


def record_share_price(book: Book, fact: UnderlyingPrice) -> None:
    prices = book.state.share_prices.setdefault(fact.underlying, [])
    prices.insert(0, (fact.date, fact.price))
    del prices[SHARE_PRICES_KEPT:]


def record_dividend(book: Book, fact: Dividend) -> None:
    kept = [dividend for dividend in book.state.dividends if book.day - dividend.ex_date <= DIVIDENDS_KEPT]
    book.state.dividends = [*kept, fact]


def final_key(symbol: str, *, for_options: bool) -> str:
    return f"{symbol}/option" if for_options else symbol


def record_final_price(book: Book, fact: Price) -> None:
    """A final price is the underlying's, for a whole class and expiry. With a strike, for its options."""
    if fact.put_call or fact.symbol is None or fact.match:
        series = series_of(book, fact)
        symbol, expiry, for_options = series.symbol, series.expiry, bool(series.put_call)
    else:
        assert fact.expiry
        symbol, expiry, for_options = fact.symbol, fact.expiry, False
        check_expiry(book, next(iter(types_of(book, symbol).values())), expiry)
    if expiry - book.day > timedelta(days=7):
        raise Unbookable(
            f"the final price is dated long before the expiry of {expiry}", "Correct either", "date"
        )
    prices = book.state.final_prices.setdefault(expiry, {})
    standing = prices.setdefault(final_key(symbol, for_options=for_options), fact.price)
    if standing != fact.price:
        message = f"{symbol} {expiry} already has the final price {written(standing)}"
        raise Unbookable(message, "Give one for the class: the underlying's price at expiry", "price")


def record_risk_array(book: Book, fact: RiskArray) -> None:
    series = open_series_of(book, fact)
    if book.risk_arrays.setdefault(series.id, fact) is not fact:
        raise Unbookable(f"{name_of(series)} already has a risk array on {book.day}", "Cancel one of them")


def settle(book: Book, prices: list[Price], openings: list[tuple[Opening, Series]]) -> None:
    """Marks every series that has a price today. A series that expires today waits for its final price."""
    day = book.day
    prices.sort(key=attrgetter("sequence"))
    for fact in prices:
        try:
            series = open_series_of(book, fact)
        except Unbookable as reason:
            book.reject(fact, reason)
            continue
        except Waiting:
            continue
        if series.priced_on != day:
            if series.put_call:
                series.price, series.priced_on = fact.price, day
            elif series.expiry != day:
                mark(book, series, fact.price)
        elif series.price != fact.price:
            message = f"{name_of(series)} already has the price {written(series.price)} on {day}"
            book.reject(
                fact, Unbookable(message, "Cancel the price that was typed with other terms", "price")
            )
    _fall_back(book, openings)
    if book.wants_cash:
        _note_missing_prices(book)


def _fall_back(book: Book, openings: list[tuple[Opening, Series]]) -> None:
    """A risk array's mark, or the price that opening balances agree on, stands in for a missing one."""
    offered: dict[str, set[Decimal]] = {}
    for opening, series in openings:
        if opening.price is not None:
            offered.setdefault(series.id, set()).add(opening.price)
    for series_id, array in book.risk_arrays.items():
        if array.mark_price is not None:
            offered[series_id] = {array.mark_price}
    for series_id, found in offered.items():
        series = book.by_id[series_id]
        if len(found) == 1 and book.day not in (series.priced_on, series.expiry):
            mark(book, series, found.pop())


def _note_missing_prices(book: Book) -> None:
    for series in book.state.series:
        due = series.put_call is None and book.day not in (series.priced_on, series.expiry)
        if due and book.class_of(series).venue not in book.closed_venues:
            note = f"No settlement price of {name_of(series)} on {book.day}"
            amounts = dict.fromkeys(_exposed(series))
            book.pay(series, "variation_margin", amounts, note, (series.price, None))


def _exposed(series: Series) -> list[str]:
    held = [account for account, (long, short) in series.holdings.items() if long != short]
    return [*dict.fromkeys([*held, *series.unmarked])]


def mark(
    book: Book, series: Series, price: Decimal | None, item: str = "variation_margin", note: str | None = None
) -> None:
    if book.wants_cash and series.put_call is None:
        amounts = _variation(series, price)
        if price is not None and None in amounts.values():
            note = _why_unknown(series)
        book.pay(series, item, amounts, note, (series.price, price))
    series.price, series.priced_on = price, book.day
    series.unmarked.clear()


def _variation(series: Series, price: Decimal | None) -> dict[str, Decimal | None]:
    lot, previous = series.size.lot, series.price
    if price is None or lot is None:
        return dict.fromkeys(_exposed(series))
    move = None if previous is None else (price - previous) * lot
    amounts: dict[str, Decimal | None] = {
        account: None if move is None else move * (long - short)
        for account, (long, short) in series.holdings.items()
        if long != short
    }
    for account, unmarked in series.unmarked.items():
        long, short = series.holdings.get(account, FLAT)
        carried = long - short - unmarked.traded - unmarked.transferred
        if unmarked.cost is None or (carried and move is None):
            amounts[account] = None
        else:
            amounts[account] = (move or ZERO) * carried + (price * unmarked.traded - unmarked.cost) * lot
    return amounts


def _why_unknown(series: Series) -> str:
    if series.size.lot is None:
        return f"The lot of {name_of(series)} is not known"
    if series.price is None and series.priced_on:
        return f"No previous price of {name_of(series)}: it had no settlement price on {series.priced_on}"
    return f"No previous price of {name_of(series)}: its opening balance has no price"
