"""A future's price with a slipped decimal point, or one that has moved as if the share had gone ex.

A price is compared with its share's close of that day. Without such a close, it is compared with the future's
own last price.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.rules.calendars import DAY
from projections.findings.check_context import CheckContext
from projections.findings.share_prices import differ_by
from projections.market import workings
from projections.market.finding import Figures, Finding, FindingScope, doubt
from projections.market.futures import final_price
from projections.market.market import Market
from projections.market.series import Series
from projections.market.underlying_value import currency_conflict

# A wrong price spoils the variation margin of its own day, and that of the next day with a price.
_LOOK_BACK = timedelta(days=10)
# One announcement can double or halve a year's dividends.
_DIVIDEND_SURPRISE = Decimal("0.8")


class _Yardstick(NamedTuple):
    """The price that another one is far from, and the words for it."""

    price: Decimal | None
    text: str


def settlement_prices(context: CheckContext) -> Iterator[Finding]:
    market, last = context.market, context.last
    first = _look_back(context.first)
    closes: dict[str, dict[date, Decimal]] = {}
    for series, prices in market.prices.of_futures(first, last):
        if series.type == "dividend_future":
            continue
        share = series.size.underlying
        if share not in closes:
            closes[share] = {close.date: close.price for close in market.prices.closes(share, first, last)}
        for day, price in prices.items():
            if first <= day <= last and (
                far := _far_from(market, series, day, price, closes[share].get(day))
            ):
                yield _far_price(series, day, price, far, _next_priced(market, series, day))


def last_prices(context: CheckContext) -> Iterator[Finding]:
    """The final price or the fair value at which a future ends."""
    market, last = context.market, context.last
    first = _look_back(context.first)
    for series in _priced_futures(market, first, last):
        day = min(series.expiry, series.spec.ended or date.max)
        if not first <= day <= last:
            continue
        price = _last_price(market, series, day)
        close, _ = market.prices.recorded_share(series.size.underlying, day) or (None, 0)
        if price is not None and (far := _far_from(market, series, day, price, close)):
            yield _far_price(series, day, price, far, _due_day(market, series, day))


def _priced_futures(market: Market, first: date, last: date) -> set[Series]:
    master = market.series_master
    futures = {series for series, _ in market.prices.of_futures(first, last)}
    for spec, expiry in market.prices.with_finals(first, last):
        if not spec.is_option:
            futures.update(master.alike(spec, expiry, None, None) or [master.other(spec, expiry, None, None)])
    return futures


def _last_price(market: Market, series: Series, day: date) -> Decimal | None:
    if series.spec.ended != day:
        return final_price(market, series, day)[0]
    return None if series.spec.child else workings.published_for(market, series).price


def _look_back(day: date) -> date:
    return max(day, date.min + _LOOK_BACK) - _LOOK_BACK


def _far_from(
    market: Market, series: Series, day: date, price: Decimal, close: Decimal | None
) -> _Yardstick | None:
    follows_the_share = series.size.is_plain and series.type != "dividend_future"
    if follows_the_share and not price and not close:
        return _Yardstick(None, "")
    if close and follows_the_share:
        factor = market.rules_of(series, series.expiry).futures_price_factor
        if close < price * factor and price < close * factor:
            return None
        share = series.size.underlying
        if not (price and currency_conflict(market, share, market.class_of(series, day).currency, day)):
            return _Yardstick(close, f", and {share} closed at {format_number(close)}")
    return _far_from_its_last_price(market, series, day, price)


def _far_from_its_last_price(market: Market, series: Series, day: date, price: Decimal) -> _Yardstick | None:
    least = market.rules_of(series, series.expiry).share_jump
    if series.type == "dividend_future":
        least = max(least, _DIVIDEND_SURPRISE)
    last = _price_before(market, series, day)
    if last is None or last[1] == price or not differ_by(last[1], price, least):
        return None
    # The way back from a mistyped price is not a second mistake.
    earlier = _price_before(market, series, last[0])
    if earlier and not differ_by(earlier[1], price, least):
        return None
    adjusted = "an adjusted " if last[0] < series.spec.born else ""
    return _Yardstick(last[1], f", after {adjusted}{format_number(last[1])} on {last[0]}")


def _price_before(market: Market, series: Series, day: date) -> tuple[date, Decimal] | None:
    """The last settlement price, or after an ex date the adjusted one."""
    born = series.spec.born
    if found := market.prices.previous(series, day, _look_back(day)):
        return found
    if series.cum and not series.merged and _look_back(day) < born <= day:
        reference = market.prices.reference(series)
        return None if reference is None else (market.venue_of(series).calendar.before(born), reference)
    return None


def _next_priced(market: Market, series: Series, day: date) -> date:
    later = (day + n * DAY for n in range(1, _LOOK_BACK.days + 1))
    priced = (other for other in later if market.prices.settlement(series, other) is not None)
    return next(priced, day + _LOOK_BACK)


def _due_day(market: Market, series: Series, day: date) -> date:
    """A future that ends in a delivery is delivered at its final price."""
    if day < series.expiry or market.class_of(series, day).settlement == "cash":
        return day
    venue = market.venue_of(series)
    return venue.delivery_calendar.after(day, venue.rules(day).settlement_days)


def _far_price(series: Series, day: date, price: Decimal, far: _Yardstick, last_day: date) -> Finding:
    return doubt(
        "futures_price",
        f"{series.name} settled at {format_number(price)} on {day}{far.text}: check the price, "
        "and whether an action is missing or mistyped",
        FindingScope.of_series(series),
        day,
        last_day=last_day,
        rests_on=(series.name, day, price, far.price),
        bears_on=Figures.AMOUNTS,
    )
