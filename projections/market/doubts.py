"""What makes a position's figures unreliable, although every fact behind it can be applied."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from ledger.facts import Action
from projections.market.market import Market
from projections.market.methods import is_too_small
from projections.market.series import Series
from projections.market.strikes import could_be_listed

# A holiday can put one event's ex date a few days apart on two venues.
_SAME_EVENT = timedelta(days=5)
_NEAR = Decimal("0.05")


class Doubt(NamedTuple):
    """It is a finding beside amounts. Beside positions it is one only if `of_terms`, and otherwise a note."""

    text: str
    of_terms: bool = False


def not_applied(market: Market, action: Action, series: Series) -> Doubt | None:
    """For a series that is held as the share goes ex: the price will move, and the contract will not."""
    outcome, venue = market.outcomes[action.id], series.spec.venue
    if action.status == "lapsed" or outcome.void or is_too_small(action):
        return None
    if not series.size.involves(action.underlying):
        why = None if outcome.moves else _misnamed(market, action, series)
        text = f"Action {action.id} is on {action.underlying} and adjusts nothing, but {why}"
        return Doubt(text, of_terms=action.status == "confirmed") if why else None
    if venue == action.venue:
        if action.status != "pending":
            return None
        return Doubt(
            f"Action {action.id} is still pending, so {series.symbol} is not adjusted on {action.ex_date}: "
            "amend its status to confirmed or lapsed"
        )
    if _is_recorded(market, action, venue, action.underlying):
        return None
    return Doubt(
        f"{action.underlying} has open positions on {venue} ({series.symbol}) but no action there on "
        f"{action.ex_date}: {action.id} adjusts {action.venue} only"
    )


def _misnamed(market: Market, action: Action, series: Series) -> str | None:
    """Why the action's share is probably the series' own, under a former ticker or beside its ISIN."""
    venue, share, named = series.spec.venue, series.size.underlying, action.underlying
    if share == named or _is_recorded(market, action, venue, share):
        return None
    if why := _under_another_ticker(market, action, series):
        is_the_same_event = action.kind == "rename"
        return None if is_the_same_event else why
    namesakes = market.class_master(action.ex_date).classes.get(named, {}).values()
    if any(listed.size.underlying == share for listed in namesakes):
        return (
            f"class {named} is on {share}: declare that they are one in a `share` fact, or amend the action"
        )
    return None


def _under_another_ticker(market: Market, action: Action, series: Series) -> str | None:
    """The action names a share of the series by a ticker that it had earlier, or that it takes later."""
    venue = series.spec.venue
    renames = market.applied(lambda other: other.kind == "rename" and other.venue == venue)
    later, since, earlier = action.underlying, None, action.underlying
    for rename in renames:
        if rename.ex_date <= action.ex_date and rename.underlying == later and rename.new_underlying:
            later, since = rename.new_underlying, rename.ex_date
    for rename in reversed(renames):
        if rename.ex_date >= action.ex_date and rename.new_underlying == earlier:
            earlier = rename.underlying
    for ticker, why in ((later, f"has been {later} since {since}"), (earlier, f"is still {earlier}")):
        if series.size.involves(ticker) and not _is_recorded(market, action, venue, ticker):
            return f"that share {why}: amend the action"
    return None


def _is_recorded(market: Market, action: Action, venue: str, share: str) -> bool:
    return any(
        (other.venue, other.underlying) == (venue, share)
        and abs(other.ex_date - action.ex_date) <= (_SAME_EVENT if other.kind == action.kind else timedelta())
        for other in market.group.actions
    )


def is_unexplained(market: Market, series: Series, day: date) -> bool:
    """An option in an adjusted generation that no known series became, and that is not listed."""
    if series.cum or not series.strike or not series.spec.lineage or series.spec.listed_only:
        return False
    return not market.codes.listings_of(series, day)


def near_misses(market: Market, series: Series, day: date) -> list[Series]:
    """Adjusted series that an unexplained one is probably meant to be, under a slightly different K."""
    if not is_unexplained(market, series, day) or could_be_listed(series):
        return []
    strike = series.strike
    assert strike
    shelf = market.series_master.shelf(series.spec, series.expiry)
    return [
        other
        for (put_call, other_strike), alike in shelf.items()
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
            for spec in (g for g, _ in other.slots if g.lineage):
                if series.put_call is None:
                    terms = (spec, series.expiry, None, None)
                    found += market.series_master.alike(*terms) or [market.series_master.other(*terms)]
                    continue
                shelf = market.series_master.shelf(spec, series.expiry)
                alike = (s for of_terms in shelf.values() for s in of_terms if s.put_call == series.put_call)
                found += [adjusted for adjusted in alike if series.strike in adjusted.strikes]
    return found
