"""Doubts about the classes that an action has made, where the facts leave a choice open."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.formatting import format_number
from ledger.rules.osi import root_of
from projections.findings.check_context import CheckContext
from projections.market.classes import ContractSpec, LiveClass
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.series import Series


def numbers_after_a_digit(context: CheckContext) -> Iterator[Finding]:
    """GAM1 becomes GAM11 if it is a standard class, and GAM2 if an earlier action made it from GAM."""
    market = context.market
    for action in market.applied(lambda action: action.rules.adjusted_series in ("new_class", "new_root")):
        for cum, ex in market.outcomes[action.id].moves:
            if (
                ex
                and cum.symbol not in action.classes
                and _may_bear_a_number(cum)
                and ex.symbol[:-1] == cum.symbol
            ):
                yield doubt(
                    "class_number",
                    f"Action {action.id} takes {cum.symbol} for a standard class, and moves its series to "
                    f"{ex.symbol}: give {cum.symbol} its adjusted_from, or the action its `classes`",
                    FindingScope(venue=cum.venue, symbol=cum.symbol, type=cum.type),
                    action.ex_date,
                    rests_on=(action.id, cum.symbol, cum.type, ex.symbol),
                    events=(action.sequence,),
                )


def _may_bear_a_number(listed: LiveClass) -> bool:
    """The 3 of VOW3 is part of the share's name."""
    is_the_shares = root_of(listed.symbol.removeprefix(listed.prefix)) in root_of(listed.size.underlying)
    return listed.is_standard and listed.symbol[-1].isdigit() and not is_the_shares


def lots_brought_together(context: CheckContext) -> Iterator[Finding]:
    """Where expiries of two lots are brought forward to one day, a later fact's terms can fit both."""
    market = context.market
    for action in market.applied(lambda action: action.accelerated_expiry is not None):
        expiry = action.accelerated_expiry or date.max
        children = [spec.child for spec in market.outcomes[action.id].specs if spec.child]
        accelerated = [spec for spec in children if spec.last_expiry == expiry]
        alike: dict[tuple[object, ...], list[Series]] = {}
        for series in (series for spec in accelerated for series in _dealt_in(market, spec, expiry)):
            alike.setdefault(series.terms, []).append(series)
        for twins in (twins for twins in alike.values() if twins[1:]):
            lots = " and ".join(format_number(series.size.lot) for series in twins)
            text = (
                f"Action {action.id} leaves {twins[0].name} with lots of {lots}: check that each later fact "
                "gives the expiry that its series had before"
            )
            for series in twins:
                yield doubt(
                    "lots_brought_together",
                    text,
                    FindingScope.of_series(series),
                    action.ex_date,
                    rests_on=(action.id, series.name, lots),
                    events=(action.sequence,),
                )


def _dealt_in(market: Market, spec: ContractSpec, expiry: date) -> Iterator[Series]:
    series_master = market.series_master
    known = (series for alike in series_master.by_strike(spec, expiry).values() for series in alike)
    return filter(series_master.was_dealt_in, known)
