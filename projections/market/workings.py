"""The figures of one series' adjustment, each with the words that show how it came about."""

from datetime import date
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.basics.numbers import padded
from ledger.facts import Action, PublishedSeries
from ledger.rules import adjustment as arithmetic
from projections.market.market import Market
from projections.market.methods import NO_RATIO, Change
from projections.market.series import Series
from projections.market.series_master import has_low_exercise_price

NO_FAIR_VALUE = "No fair value"
_NOTHING_PUBLISHED = PublishedSeries()


def published_for(market: Market, cum: Series) -> PublishedSeries:
    return market.series_master.published.get(cum.spec, {}).get(cum, _NOTHING_PUBLISHED)


def differential(
    market: Market, cum: Series, ex: Series, own_price: Decimal | None = None
) -> tuple[Decimal | None, str | None]:
    """The amount for one long cum contract, and how it came about. No note means that none is due."""
    published = published_for(market, cum).differential
    if published is not None:
        return published, f"Published: {format_number(published)} a contract"
    if not (ex.spec.change and ex.spec.change.action.rules.differentials):
        return None, None
    return computed_differential(market, cum, ex, own_price)


def computed_differential(
    market: Market, cum: Series, ex: Series, own_price: Decimal | None = None
) -> tuple[Decimal | None, str | None]:
    """What makes up for the rounding of an option's lot, whether or not the venue pays it."""
    change = ex.spec.change
    if not (change and cum.put_call and cum.size.is_plain):
        return None, None
    if has_low_exercise_price(cum, change) or (change.ratio is None and change.unknown != NO_RATIO):
        return None, None
    if change.ratio is None or change.scale is None or cum.size.lot is None or ex.size.lot is None:
        return None, NO_RATIO
    ex_lot = ex.size.lot * change.contracts
    if cum.size.lot * change.scale.denominator == ex_lot * change.scale.numerator:
        return None, None
    cum_price = market.prices.cum(cum)
    cum_price = own_price if cum_price is None else cum_price
    if cum_price is None and cum.merged and cum.spec.born == ex.spec.born:
        remedy = f"give its differential in the `series` of action {change.action.id}"
        return None, f"{cum.name} was several series at the last close, with several prices: {remedy}"
    if cum_price is None:
        cum_day = market.cum_day(change.action)
        return None, f"No settlement price of {cum.name} on {cum_day}, which its differential needs"
    amount = arithmetic.differential(cum_price, cum.size.lot, ex_lot, change.ratio)
    figures = "{} × ({} − {} × {})".format(
        *map(format_number, (cum_price, cum.size.lot, ex_lot, change.ratio))
    )
    return amount, f"Computed: {figures} a contract"


def fair_value(market: Market, series: Series, action: Action) -> tuple[Decimal | None, str]:
    price = published_for(market, series).price
    if price is None:
        return None, f"{NO_FAIR_VALUE} of {series.name} in the `series` of action {action.id}"
    return price, f"Closed out by {action.id} at the fair value {format_number(price)}"


def adjusted_price(market: Market, cum: Series, ex: Series, cum_price: Decimal | None) -> Decimal | None:
    """The price from which a future goes on. Each of several expiries that become one series has its own."""
    change = ex.spec.change
    if change is None:
        return cum_price
    if (published := published_for(market, cum).price) is not None:
        return published
    return None if cum_price is None else change.price(cum_price, ex.type)


def futures_prices(
    market: Market, cum: Series, ex: Series, action: Action
) -> tuple[Decimal | None, Decimal | None]:
    """A future's last cum price and its adjusted one. An option has neither."""
    if cum.put_call:
        return None, None
    places, cum_price = action.rules.rounding.of_price(cum.type), market.prices.cum(cum)
    return padded(cum_price, places), padded(adjusted_price(market, cum, ex, cum_price), places)


def adjustment(market: Market, cum: Series, ex: Series) -> str:
    day, change = ex.spec.born, ex.spec.change
    before, after = market.terms(cum, day), market.terms(ex, day)
    steps = [f"{before['class']} → {after['class']}"] if before["class"] != after["class"] else []
    if change is None:
        return "; ".join(steps)
    steps += _figures(market, cum, ex, change, day)
    if change.contracts > 1:
        steps.append(f"contracts × {change.contracts}")
    if after["deliverable"] or before["deliverable"] or not (change.moves_prices or change.ratio):
        steps.append(
            f"delivers {after['deliverable'] or arithmetic.described(ex.size.shares()) or 'unknown'}"
        )
    return "; ".join(steps)


def _figures(market: Market, cum: Series, ex: Series, change: Change, day: date) -> list[str]:
    before, after, published = market.terms(cum, day), market.terms(ex, day), published_for(market, cum)
    is_low = has_low_exercise_price(cum, change)
    by_ratio = change.ratio is not None or change.unknown == NO_RATIO
    moved = (
        f"× {format_number(change.ratio)}"
        if by_ratio
        else f"− {format_number(change.less)}"
        if change.scale == 1
        else None
    )
    steps = []
    for name, how, (old, new), as_published in (
        ("strike", moved, (before["strike"], after["strike"]), published.ex_strike),
        ("price", moved, futures_prices(market, cum, ex, change.action), published.price),
        (
            "lot",
            f"÷ {format_number(change.ratio)}" if by_ratio and change.contracts == 1 else None,
            (before["lot"], after["lot"]),
            published.ex_lot,
        ),
    ):
        if old is None or (
            old == new
            and as_published is None
            and not (by_ratio and cum.size.is_plain and how and not is_low)
        ):
            continue
        if as_published is not None:
            steps.append(f"{name} {format_number(old)} → {format_number(new)} as published")
        elif how and not is_low:
            steps.append(f"{name} {format_number(old)} {how} = {format_number(new)}")
        else:
            steps.append(f"{name} {format_number(old)} → {format_number(new)}")
    return steps


def remarks(market: Market, action: Action) -> list[str]:
    """What the venue's table has that no other fact names, and what is yet to be announced."""
    series_master, found = market.series_master, []
    specs = market.outcomes[action.id].specs
    unnamed = [
        series.name
        for spec in specs
        for series in series_master.published.get(spec, ())
        if not series.cum and series.key not in market.observer.keys(spec, series.expiry)
    ]
    if unnamed:
        names = ", ".join(unnamed[:5]) + (f" and {len(unnamed) - 5} more" if unnamed[5:] else "")
        found.append(f"Action {action.id} has figures for series that no other fact names: {names}")
    awaited = (
        part for spec in specs if spec.child for part in spec.child.size.in_lieu if part.action == action.id
    )
    return [*found, *dict.fromkeys(part.missing for part in awaited)]
