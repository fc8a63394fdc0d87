"""A future's price with a slipped decimal point."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.rules.calendars import DAY
from projections.findings.check_context import CheckContext
from projections.market.finding import Figures, Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.series import Series
from projections.market.underlying_value import currency_conflict

# A wrong price spoils the variation margin of its own day, and that of the next day with a price.
_LOOK_BACK = timedelta(days=10)


def futures_prices(context: CheckContext) -> Iterator[Finding]:
    market, last = context.market, context.last
    first = max(context.first, date.min + _LOOK_BACK) - _LOOK_BACK
    closes: dict[str, dict[date, Decimal]] = {}
    for series, prices in market.prices.of_futures(first, last):
        share = series.size.underlying
        if series.type == "dividend_future" or not series.size.is_plain:
            continue
        if share not in closes:
            closes[share] = {close.date: close.price for close in market.prices.closes(share, first, last)}
        factor = market.rules_of(series, series.expiry).futures_price_factor
        for day, price in prices.items():
            close = closes[share].get(day)
            is_near = price and (close is None or (close < price * factor and price < close * factor))
            if not is_near and first <= day <= last and (not price or _is_comparable(market, series, day)):
                yield _far_price(market, series, day, price, close)


def _is_comparable(market: Market, series: Series, day: date) -> bool:
    return not currency_conflict(market, series.size.underlying, market.class_of(series, day).currency, day)


def _far_price(market: Market, series: Series, day: date, price: Decimal, close: Decimal | None) -> Finding:
    against = f", and {series.size.underlying} closed at {format_number(close)}" if close else ""
    later = (day + n * DAY for n in range(1, _LOOK_BACK.days + 1))
    next_priced = next(
        (other for other in later if market.prices.settlement(series, other) is not None), None
    )
    return doubt(
        "futures_price",
        f"{series.name} settled at {format_number(price)} on {day}{against}: check the price",
        FindingScope.of_series(series),
        day,
        last_day=next_priced or day + _LOOK_BACK,
        rests_on=(series.name, day, price, close),
        bears_on=Figures.AMOUNTS,
    )
