"""The ratio K of a corporate action, with its working."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, Protocol

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded
from ledger.rules.venues import AdjustmentRules

ONE = Decimal(1)
# Gives a share's price on the last cum day, or raises MissingPrice.
PriceOf = Callable[[str], Decimal]


class ActionTerms(Protocol):
    """The terms of an action from which K is computed."""

    kind: str
    underlying: str
    new_underlying: str | None
    old_shares: Decimal | None
    new_shares: Decimal | None
    subscription_price: Decimal | None
    dividend_not_entitled: Decimal | None
    amount: Decimal | None
    ordinary_dividend: Decimal | None
    cash: Decimal | None
    cum_price: Decimal | None
    acquirer_price: Decimal | None
    ratio: Decimal | None

    @property
    def rules(self) -> AdjustmentRules: ...


class MissingPrice(Exception):
    def __init__(self, underlying: str) -> None:
        self.underlying = underlying


class ImpossibleTerms(Exception):
    """The action cannot be applied as it is stated."""

    def __init__(self, field: str, message: str, remedy: str) -> None:
        super().__init__(message)
        self.field, self.remedy = field, remedy


class Ratio(NamedTuple):
    """`value` is the K to use: None while a price is `missing`, and where the method has no K."""

    value: Decimal | None
    computed: Decimal | None
    working: str
    missing: str | None = None
    worthless_right: bool = False
    # What the terms give before any rounding. None where K is published.
    exact: Fraction | None = None


class _Quotient(NamedTuple):
    top: Decimal
    bottom: Decimal
    working: str


def _cum_price(action: ActionTerms, price_of: PriceOf) -> Decimal:
    return action.cum_price or price_of(action.underlying)


def _quotient(action: ActionTerms, price_of: PriceOf) -> _Quotient | str | None:
    """K before rounding; or why a right has no value; or None when the terms do not give K."""
    v, n = action.old_shares, action.new_shares
    match action.kind:
        case "rights_issue" if v and n and action.subscription_price is not None:
            p, s, d = _cum_price(action, price_of), action.subscription_price, action.dividend_not_entitled
            cost, shown = s + (d or ZERO), f"({s:f} + {d:f})" if d else f"{s:f}"
            if p <= cost:
                return f"The right has no value: the cum price {p:f} does not exceed {shown}"
            working = f"({v:f} × {p:f} + {n:f} × {shown}) / (({v:f} + {n:f}) × {p:f})"
            return _Quotient(v * p + n * cost, (v + n) * p, working)
        case "bonus_issue" if v and n:
            return _Quotient(v, v + n, f"{v:f} / ({v:f} + {n:f})")
        case "split" if v and n:
            return _Quotient(v, n, f"{v:f} / {n:f}")
        case "special_dividend" if action.amount:
            p, o, amount = _cum_price(action, price_of), action.ordinary_dividend or ZERO, action.amount
            shown = f"{p:f} − {o:f}" if o else f"{p:f}"
            working = f"({shown} − {amount:f}) / " + (f"({shown})" if o else shown)
            return _Quotient(p - o - amount, p - o, working)
        case "capital_return" if action.cash is not None:
            p, c = _cum_price(action, price_of), action.cash
            working = f"({p:f} − {c:f}) / {p:f}" + (f" × {v:f} / {n:f}" if v and n else "")
            return _Quotient((p - c) * (v or ONE), p * (n or ONE), working)
        case "takeover" if n and action.new_underlying:
            v = v or ONE
            if not action.cash:
                return _Quotient(v, n, f"{v:f} / {n:f}")
            b, c = action.acquirer_price or price_of(action.new_underlying), action.cash
            shares = f"{n:f}" if v == ONE else f"{n:f} / {v:f}"
            return _Quotient(b * v, n * b + c * v, f"{b:f} / ({shares} × {b:f} + {c:f})")
    return None


def ratio_of(action: ActionTerms, price_of: PriceOf) -> Ratio:
    """A published ratio wins over the computed one, and is used with all its digits."""
    published = action.ratio
    as_published = f"K = {format_number(published)} as published" if published else ""
    try:
        quotient = _quotient(action, price_of)
    except MissingPrice as missing:
        return Ratio(published, None, as_published, None if published else missing.underlying)
    if quotient is None:
        return Ratio(published, None, as_published)
    if isinstance(quotient, str):
        working = f"{as_published}. {quotient}" if published else quotient
        return Ratio(published, None, working, worthless_right=not published)
    computed = ZERO
    if quotient.top > 0 and quotient.bottom > 0:
        computed = rounded(Fraction(quotient.top) / Fraction(quotient.bottom), action.rules.rounding.ratio)
    if not computed:
        if published:
            return Ratio(published, None, f"{as_published}; the terms give no positive K")
        term = {"special_dividend": "amount", "capital_return": "cash"}.get(action.kind, "new_shares")
        raise ImpossibleTerms(
            term, f"K = {quotient.working} is not positive", "Check the terms and the cum price"
        )
    working = f"K = {quotient.working} = {computed:f}"
    if published and published != computed:
        working += f"; the published {published:f} is used, a difference of {published - computed:+f}"
    exact = None if published else Fraction(quotient.top) / Fraction(quotient.bottom)
    return Ratio(published or computed, computed, working, exact=exact)
