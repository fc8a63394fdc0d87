"""A future's final price: the recorded one or, for a dividend future, the sum of its year's dividends."""

from datetime import date
from decimal import Decimal

from projections.market.dividend_sum import dividend_sum
from projections.market.market import Market
from projections.market.series import Series
from projections.market.underlying_value import exercise_price


def final_price(market: Market, future: Series, expiry: date) -> tuple[Decimal | None, str | None]:
    """A future's final price, and how it came about or what is missing."""
    final = exercise_price(market, future, expiry)
    if isinstance(final, Decimal):
        return final, None
    return dividend_sum(market, future) if future.type == "dividend_future" else (None, final)
