"""One action applied to one contract's terms. Nothing here touches the book."""

from decimal import Decimal

import msgspec

from ledger.adjustment import demerged, over_ratio, times_ratio
from ledger.numbers import ZERO, trimmed
from ledger.ratio import ONE
from ledger.records import Action, PublishedSeries
from projections.replay.book import Unbookable, name_of
from projections.replay.state import Series, Size, identity_of

_NOTHING_PUBLISHED = PublishedSeries()


def resized(size: Size, contract_type: str, action: Action, ratio: Decimal | None) -> Size:
    """A basket keeps its lot, and only the component that the action is on changes."""
    places = action.rules.rounding.of_lot(contract_type)
    successor = action.new_underlying or action.underlying
    underlying = successor if size.underlying == action.underlying else size.underlying
    shares = (size.shares() or {}).get(action.underlying)
    if shares is None or (ratio is None and not action.components):
        return Size(underlying, None, size.basket)
    if action.components:
        old_shares, keep_total = action.old_shares or ONE, action.rules.whole_baskets
        parts = demerged(shares, action.components, old_shares, places, keep_total=keep_total)
    else:
        assert ratio
        parts = {successor: trimmed(over_ratio(shares, ratio, places))}
        if not size.basket:
            return Size(underlying, parts[successor])
    basket = {name: count for name, count in (size.basket or {}).items() if name != action.underlying}
    for name, count in parts.items():
        basket[name] = trimmed(basket.get(name, ZERO) + count)
    return Size(underlying, size.lot, basket)


def check_size(size: Size, name: str) -> None:
    if size.lot == 0 or (size.basket and not all(size.basket.values())):
        raise Unbookable(f"the lot of {name} rounds to zero", "Check the terms, or state rounding.lot")


def published_for(series: Series, action: Action) -> PublishedSeries:
    terms = (
        series.symbol,
        series.expiry,
        series.put_call,
        series.strike and str(series.strike),
        series.version,
    )
    for entry in action.series:
        if entry.symbol is None:
            if (entry.isin, entry.code) in (
                (series.isin, None),
                (None, series.code),
                (series.isin, series.code),
            ):
                return entry
        elif (entry.symbol, entry.expiry, entry.put_call, entry.strike, entry.version) == terms and (
            entry.original_strike in (None, *series.strikes)
        ):
            return entry
    return _NOTHING_PUBLISHED


def scales(series: Series, action: Action) -> bool:
    """Whether K multiplies the series' strike and price. A basket keeps them."""
    return not action.components and not series.size.basket


def has_low_exercise_price(series: Series, action: Action) -> bool:
    """A strike that only rounded down to the low exercise price is an ordinary one."""
    low = action.rules.low_exercise_price
    return scales(series, action) and all(strike == low for strike in series.strikes) and bool(low)


def adjusted(series: Series, action: Action, ratio: Decimal | None) -> Series:
    """The series' ex terms, still under its cum symbol and with its cum price."""
    rules, published = action.rules, published_for(series, action)
    strike, size = series.strike, resized(series.size, series.type, action, ratio)
    if has_low_exercise_price(series, action):
        size = Size(size.underlying, None)
    elif strike is not None and scales(series, action):
        strike = ratio and trimmed(times_ratio(strike, ratio, rules.rounding.strike))
    if published.ex_strike and series.put_call:
        strike = published.ex_strike
    if published.ex_lot:
        size = Size(size.underlying, published.ex_lot, size.basket)
    if strike == 0:
        raise Unbookable(
            f"the strike of {name_of(series)} rounds to zero", "Give its ex_strike under `series`"
        )
    check_size(size, name_of(series))
    identity = identity_of(series.id)
    return msgspec.structs.replace(
        series,
        id=identity._replace(actions=(*identity.actions, action.id)).id,
        strike=strike,
        version=series.version + (rules.adjusted_series == "new_version"),
        size=size,
        adjusted=True,
        former_strikes=[*series.former_strikes, series.strike] if series.strike else series.former_strikes,
        isin=None if rules.adjusted_series == "new_class" else series.isin,
        code=series.code and series.code + rules.code_suffix,
    )
