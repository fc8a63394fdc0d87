"""Whether a venue could have listed a series that the ledger has not seen before."""

from decimal import Decimal
from fractions import Fraction

from ledger.basics.numbers import to_tick, trimmed
from projections.market.classes import ContractSpec
from projections.market.methods import Change
from projections.market.series import Series


def could_be_listed(series: Series) -> bool:
    """Whether its strike, or one that was adjusted to it, is a round figure such as venues list."""
    assert series.strike
    exact, spec, later = Fraction(series.strike), series.spec, list[Change]()
    while True:
        adjusted: Decimal | None = _nearest_round(exact)
        for step in reversed(later):
            adjusted = adjusted and step.strike(adjusted)
        if adjusted == series.strike and lists_new_series(spec):
            return True
        change = spec.change
        if spec.parent is None or (change and change.scale is None):
            return spec.parent is not None
        if change and change.scale:
            exact = (exact + Fraction(change.less)) / change.scale
            later.append(change)
        spec = spec.parent


def lists_new_series(spec: ContractSpec) -> bool:
    """No new strike is listed in a class or a version that an action has set apart."""
    parent = spec.parent
    if parent is None:
        return True
    is_renamed = spec.change is not None and spec.change.action.kind == "rename"
    is_kept = (parent.symbol, parent.version) == (spec.symbol, spec.version)
    return (is_renamed or is_kept) and lists_new_series(parent)


def _nearest_round(strike: Fraction) -> Decimal:
    """To a fortieth of its order of magnitude (3.425, 12.25), or to a whole number if that is nearer."""
    order = (Decimal(strike.numerator) / strike.denominator).adjusted()
    steps = (Decimal("0.025").scaleb(order), Decimal("0.1").scaleb(order), Decimal(1))
    return trimmed(
        min((to_tick(strike, step) for step in steps), key=lambda near: abs(Fraction(near) - strike))
    )
