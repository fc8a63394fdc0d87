"""Series that are easily mistaken for an adjusted one."""

from datetime import date
from decimal import Decimal

from projections.market.market import Market
from projections.market.series import Series
from projections.market.strikes import could_be_listed

_NEAR = Decimal("0.05")


def is_unexplained(market: Market, series: Series, day: date) -> bool:
    """An option in an adjusted specification that no known series became, and that is not listed."""
    if series.cum or not series.strike or not series.spec.lineage or series.spec.listed_only:
        return False
    return not market.codes.listings_of(series, day)


def near_misses(market: Market, series: Series, day: date) -> list[Series]:
    """Adjusted series that an unexplained one is probably meant to be, under a slightly different K."""
    if not is_unexplained(market, series, day) or could_be_listed(series):
        return []
    strike = series.strike
    assert strike
    by_strike = market.series_master.by_strike(series.spec, series.expiry)
    return [
        other
        for (put_call, other_strike), alike in by_strike.items()
        if put_call == series.put_call and other_strike and abs(other_strike - strike) <= strike * _NEAR
        for other in alike
    ]


def adjusted_lookalikes(market: Market, series: Series, day: date) -> list[Series]:
    """For a standard series: the adjusted ones on its share that have, or had, its strike and expiry."""
    if series.spec.lineage or series.version:
        return []
    listed = market.class_of(series, day)
    found = []
    for other in market.class_master(day).all():
        if (other.type, other.venue, other.base) == (listed.type, listed.venue, listed.base):
            for spec in (g for g, _ in other.by_expiry if g.lineage):
                if series.put_call is None:
                    terms = (spec, series.expiry, None, None)
                    found += market.series_master.alike(*terms) or [market.series_master.other(*terms)]
                    continue
                by_strike = market.series_master.by_strike(spec, series.expiry)
                alike = (
                    s for of_terms in by_strike.values() for s in of_terms if s.put_call == series.put_call
                )
                found += [adjusted for adjusted in alike if series.strike in adjusted.strikes]
    return found
