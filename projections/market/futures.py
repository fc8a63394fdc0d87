"""A future's final price: the recorded one or, for a dividend future, the sum of its year's dividends."""

from datetime import date
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded
from ledger.rules.calendars import DAY
from ledger.rules.ratio import ONE
from projections.market.classes import ContractSpec
from projections.market.market import Market
from projections.market.methods import method_of
from projections.market.series import Series
from projections.market.underlying_value import currency_conflict, exercise_price

DIVIDEND_SUM_DECIMALS = 4


def final_price(market: Market, future: Series, expiry: date) -> tuple[Decimal | None, str | None]:
    """A future's final price, and how it came about or what is missing."""
    final = exercise_price(market, future, expiry)
    if isinstance(final, Decimal):
        return final, None
    return _dividend_sum(market, future) if future.type == "dividend_future" else (None, final)


def _dividend_sum(market: Market, series: Series) -> tuple[Decimal | None, str]:
    """The year's ordinary dividends, each times the K of every action that went ex on or after it."""
    expiry, listed = series.expiry, market.class_of(series, series.expiry)
    month = 1 if expiry.month == 1 else 12
    start = market.venue_of(series).expiry(expiry.year - 1, month, listed.expiry_rule)
    remedy = f"Record the final price of {series.symbol} {expiry}"
    if not series.size.is_plain:
        return None, f"The contract is on {'cash' if series.size.is_cash else 'a basket'}. {remedy}"
    if stray := _under_the_other_ticker(market, series, start):
        return None, f"{stray}. Amend it, or {remedy[0].lower()}{remedy[1:]}"
    total, parts = ZERO, []
    for share, first, last, ratios in reversed(_dividend_periods(market, series.spec, start, expiry)):
        for dividend in sorted(market.prices.dividends(share, first, last), key=lambda d: (d.ex_date, d.id)):
            if conflict := currency_conflict(market, share, listed.currency, dividend.ex_date):
                return None, f"{conflict}. {remedy}"
            amount = dividend.amount
            for ratio in ratios:
                if ratio is None:
                    return None, f"Dividend {dividend.id} precedes an action with no known ratio. {remedy}"
                amount *= ratio
            total += amount
            factors = [dividend.amount, *(ratio for ratio in reversed(ratios) if ratio != ONE)]
            parts.append(" × ".join(map(format_number, factors)) + f" ({dividend.id})")
    if not parts:
        return None, f"No dividend of {series.size.underlying} after {start}. {remedy}, or a dividend of 0"
    price = rounded(total, DIVIDEND_SUM_DECIMALS)
    return price, f"Final price = {' + '.join(parts)} = {format_number(price)}"


def _under_the_other_ticker(market: Market, series: Series, start: date) -> str | None:
    """A dividend that is recorded under a ticker which its share did not have on that day."""
    for action in market.applied(lambda a: a.kind == "rename" and start < a.ex_date <= series.expiry):
        if action.venue == series.spec.venue and action.new_underlying == series.size.underlying:
            early = market.prices.dividends(series.size.underlying, start + DAY, action.ex_date - DAY)
            late = market.prices.dividends(action.underlying, action.ex_date + DAY, series.expiry)
            for dividend in (*early, *late):
                return (
                    f"Dividend {dividend.id} is under {dividend.underlying}, on the wrong side of {action.id}"
                )
    return None


def _dividend_periods(
    market: Market, spec: ContractSpec, start: date, expiry: date
) -> list[tuple[str, date, date, list[Decimal | None]]]:
    """Walks back from the expiry: the share that the contract was on between actions, and the Ks since."""
    share, last, periods = spec.size.underlying, expiry, []
    ratios: list[Decimal | None] = []
    for action in reversed(market.applied(lambda a: a.venue == spec.venue and start < a.ex_date <= expiry)):
        renamed = action.kind == "rename" and action.new_underlying == share
        if renamed or action.id in spec.lineage or (action.underlying == share and not action.new_underlying):
            # A dividend of the ex date is cum, except that it is already recorded under a new ticker.
            first = action.ex_date if renamed else action.ex_date + DAY
            periods.append((share, first, last, ratios))
            share, last = action.underlying, action.ex_date
            keeps_the_share = renamed or method_of(action) == "subtract"
            ratios = [*ratios, ONE if keeps_the_share else market.outcomes[action.id].ratio]
    return [*periods, (share, start + DAY, last, ratios)]
