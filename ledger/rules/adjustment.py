"""What an action does to a strike, a price, a lot and a basket."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from ledger.basics.formatting import format_number
from ledger.basics.numbers import rounded

# Shares of each underlying that one contract delivers.
Basket = dict[str, Decimal]


def times_ratio(value: Decimal, ratio: Decimal, places: int) -> Decimal:
    return rounded(value * ratio, places)


def over_ratio(lot: Decimal, ratio: Decimal | Fraction, places: int) -> Decimal:
    return rounded(Fraction(lot) / Fraction(ratio), places)


def low_exercise_price_lot(lot: Decimal, cum_price: Decimal, ratio: Decimal, strike: Decimal) -> Fraction:
    """The strike stays, so the lot alone must keep the option's value."""
    return Fraction(lot * (cum_price - strike)) / Fraction(cum_price * ratio - strike)


def differential(cum_price: Decimal, cum_lot: Decimal, ex_lot: Decimal, ratio: Decimal) -> Decimal:
    """What one long option contract loses to the rounding of its lot, and so receives."""
    return cum_price * (cum_lot - ex_lot * ratio)


def demerged(shares: Decimal, components: Mapping[str, Decimal], old_shares: Decimal) -> Basket:
    """The whole shares that so many old shares become, keeping their total."""
    exact = {name: Fraction(shares * part) / Fraction(old_shares) for name, part in components.items()}
    whole = {name: int(amount) for name, amount in exact.items()}
    spare = int(rounded(sum(exact.values(), Fraction()), 0)) - sum(whole.values())
    # Largest remainder first. A tie goes to the smaller component: 1,812.5 and 687.5 gave 1,812 and 688.
    for name in sorted(exact, key=lambda name: (whole[name] - exact[name], exact[name], name))[:spare]:
        whole[name] += 1
    return {name: Decimal(amount) for name, amount in whole.items()}


def described(basket: Mapping[str, Decimal] | None) -> str | None:
    return (
        " + ".join(f"{format_number(shares)} {name}" for name, shares in sorted(basket.items()))
        if basket
        else None
    )
