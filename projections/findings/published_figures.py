"""Figures from a venue's notice that were probably mistyped, since they do not keep a contract's value."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, cents, last_place, trimmed
from ledger.facts import Action
from projections.findings.action_terms import action_doubt
from projections.findings.check_context import CheckContext
from projections.findings.share_prices import differ_by
from projections.market import workings
from projections.market.finding import Finding
from projections.market.market import Market
from projections.market.methods import Change, change_of
from projections.market.series import Series
from projections.market.series_master import has_low_exercise_price

_LEAST_DECIMALS = 2
_HALF = Decimal("0.5")


def published_values(context: CheckContext) -> Iterator[Finding]:
    """An adjustment keeps strike × multiplier × contracts, but for rounding and the cash that it pays."""
    market = context.market
    for action in market.applied(lambda action: bool(action.series or action.class_terms)):
        allowed = market.reference.venues[action.venue].rules(action.ex_date).value_gap
        changed = [*_classes_with_another_value(market, action, allowed)]
        changed = changed or [*_classes_far_from_the_terms(market, action)]
        changed += filter(
            None, (_change_of_value(market, *pair, allowed) for pair in _published(market, action))
        )
        if changed:
            more = f", and likewise {len(changed) - 1} more" if changed[1:] else ""
            text = f"Action {action.id} {changed[0]}{more}: check the published figures against the notice"
            yield action_doubt("published_value", text, action, *changed)


def published_differentials(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for action in market.applied(lambda action: bool(action.series)):
        opposed = []
        for cum, ex in _published(market, action):
            published = workings.published_for(market, cum).differential
            computed = workings.computed_differential(market, cum, ex)[0] if published else None
            if published and computed and published * cents(computed) < 0:
                opposed.append((cum.name, published, cents(computed)))
        if opposed:
            name, published, computed = opposed[0]
            more = f", and likewise {len(opposed) - 1} more" if opposed[1:] else ""
            text = (
                f"Action {action.id} has the differential {format_number(published)} for {name}, where "
                f"{format_number(computed)} is computed{more}: here a positive one is paid to the long side, "
                "so check the notice's sign"
            )
            yield action_doubt("differential_sign", text, action, *opposed)


def _published(market: Market, action: Action) -> Iterator[tuple[Series, Series]]:
    """Each series for which the action has figures, with what it became."""
    for spec in market.outcomes[action.id].specs:
        for cum in sorted(market.series_master.published.get(spec, ()), key=Series.order):
            if spec.child and (ex := market.series_master.successor(cum)):
                yield cum, ex


def _classes_with_another_value(market: Market, action: Action, allowed: Decimal) -> Iterator[str]:
    """A class's published lot must make up for the divisor of its strikes."""
    for spec in market.outcomes[action.id].specs if action.class_terms else ():
        change = spec.child and spec.child.change
        if not (change and change.scale and spec.size.lot and change.size.lot):
            continue
        kept = spec.size.lot * change.scale.denominator / change.scale.numerator / change.contracts
        if abs(change.size.lot - kept) > max(last_place(change.size.lot, 0), allowed * kept):
            yield (
                f"gives {spec.symbol} a lot of {format_number(change.size.lot)}, "
                f"where {format_number(cents(kept))} would keep a contract's value"
            )


def _classes_far_from_the_terms(market: Market, action: Action) -> Iterator[str]:
    """A memo may depart from the action's terms, but hardly by as much as a slipped digit does."""
    for spec in market.outcomes[action.id].specs if action.class_terms else ():
        published = spec.child and spec.child.change
        computed = published and change_of(spec.size, spec.type, action, market.history.ratios[action.id])
        if not (published and computed) or computed.unknown:
            continue
        given, expected = _for_one_cum_contract(published), _for_one_cum_contract(computed)
        for what in sorted(given.keys() & expected.keys()):
            if differ_by(given[what], expected[what], _HALF):
                yield (
                    f"gives {spec.symbol} {format_number(given[what])} {what}, "
                    f"where its terms give {format_number(expected[what])}"
                )


def _for_one_cum_contract(change: Change) -> dict[str, Decimal]:
    size, contracts = change.size, change.contracts
    figures = {f"{share} to deliver": count * contracts for share, count in (size.shares() or {}).items()}
    figures["off each strike"] = change.less
    if not size.in_lieu:
        figures["in cash"] = size.cash * contracts
    return {what: trimmed(figure) for what, figure in figures.items() if figure}


def _change_of_value(market: Market, cum: Series, ex: Series, allowed: Decimal) -> str | None:
    change, old_lot, new_lot = ex.spec.change, cum.size.lot, ex.size.lot
    if not (change and old_lot and new_lot) or (cum.put_call and has_low_exercise_price(cum, change)):
        return None
    old, new = _levels(market, cum, ex, change)
    if not (old and new):
        return None
    before, after = old * old_lot, (new + change.less) * new_lot * change.contracts
    ticks = change.action.rules.ticks
    step = max(last_place(new, _LEAST_DECIMALS), (ticks.strike if cum.put_call else ticks.price) or ZERO)
    rounding = (step * new_lot + last_place(new_lot, 0) * new) * change.contracts
    cash = abs(workings.published_for(market, cum).differential or ZERO)
    if abs(after - before) <= max(rounding + cash, allowed * before):
        return None
    return (
        f"changes the value of {cum.name} from {format_number(cents(before))} to "
        f"{format_number(cents(after))}"
    )


def _levels(market: Market, cum: Series, ex: Series, change: Change) -> tuple[Decimal | None, Decimal | None]:
    """An option's cum and ex strikes, or a future's prices. An unpriced future is tried at a round price."""
    if cum.put_call:
        return cum.strike, ex.strike
    if price := market.prices.cum(cum):
        return price, workings.adjusted_price(market, cum, ex, price)
    return Decimal(1000), change.price(Decimal(1000), cum.type)
