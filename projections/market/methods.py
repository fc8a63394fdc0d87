"""The methods of adjustment, as pure functions from a contract's cum terms to its ex terms.

Each is the same mechanism with other data: strikes and prices are scaled and then reduced, the contract gets
a new size, and the number of contracts is multiplied. A venue's rules choose the method, or an action does.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal, cast

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded, to_tick, trimmed
from ledger.facts import Action, PublishedClass
from ledger.rules.adjustment import Basket, demerged, over_ratio
from ledger.rules.ratio import ONE, Ratio
from projections.market.contract import InLieu, Size
from projections.market.unapplied import Unbookable

Method = Literal["ratio", "contracts", "subtract", "deliverable", "rename", "close_out", "published"]
# Kinds after which one share is no longer what one share was.
_NEW_SHARE = ("split", "bonus_issue", "takeover", "demerger")
FRACTION_DECIMALS = 6
NO_RATIO = "The ratio K is not known"


@dataclass(frozen=True)
class Change:
    """What an action does to every contract of one size.

    `scale` is None, and `unknown` says why, if unknown.
    """

    action: Action
    size: Size
    scale: Fraction | None = Fraction(1)
    less: Decimal = ZERO
    contracts: int = 1
    # K, where it is K that scales the strike.
    ratio: Decimal | None = None
    unknown: str | None = None

    @property
    def moves_prices(self) -> bool:
        return self.scale != 1 or bool(self.less)

    def strike(self, cum: Decimal) -> Decimal | None:
        rules = self.action.rules
        ex = self._moved(cum, rules.rounding.strike, rules.ticks.strike)
        return ex and trimmed(ex)

    def price(self, cum: Decimal, contract_type: str) -> Decimal | None:
        """A future's reference price. An option's is not rounded: only a second action that day uses it."""
        rules = self.action.rules
        if contract_type == "option":
            return None if self.scale is None else cum * self.scale.numerator / self.scale.denominator
        return self._moved(cum, rules.rounding.of_price(contract_type), rules.ticks.price)

    def _moved(self, value: Decimal, places: int, tick: Decimal | None) -> Decimal | None:
        if self.scale is None:
            return None
        if not self.moves_prices:
            return value
        exact = Fraction(value) * self.scale
        if self.less:
            exact -= Fraction(self.less)
        return to_tick(exact, tick) if tick else rounded(exact, places)


def method_of(action: Action) -> Method:
    rules, kind = action.rules, action.kind
    if kind in ("rename", "close_out"):
        return cast(Method, kind)
    if action.class_terms and not _has_terms(action):
        return "published"
    if action.method:
        return cast(Method, action.method)
    if action.contracts:
        return "contracts"
    if kind == "demerger" or action.for_cash_alone:
        return "deliverable"
    if action.ratio and not ratio_restates_terms(action):
        return "ratio"
    if kind == "rights_issue" and rules.rights == "published":
        return "published"
    if kind == "takeover":
        return rules.takeovers
    shares = _shares_for_one(action)
    if shares == 1 and kind in ("special_dividend", "capital_return"):
        return rules.special_dividends
    if shares < 1:
        return rules.reverse_splits
    return rules.whole_splits if shares > 1 and shares.denominator == 1 else "ratio"


def ratio_restates_terms(action: Action) -> bool:
    """A split's published K that only repeats its terms asks for no other method than the venue's own."""
    if not (
        action.ratio and action.new_shares and action.old_shares and action.kind in ("split", "bonus_issue")
    ):
        return False
    places = max(-int(action.ratio.as_tuple().exponent), 4)
    return abs(Fraction(action.ratio) - 1 / _shares_for_one(action)) < Fraction(1, 10**places)


def _has_terms(action: Action) -> bool:
    return any((action.new_shares, action.amount, action.cash, action.components, action.ratio))


def _shares_for_one(action: Action) -> Fraction:
    """The shares that one old share becomes, where that takes no subscription."""
    if not action.new_shares or action.kind == "rights_issue":
        return Fraction(1)
    given = Fraction(action.new_shares) / Fraction(action.old_shares or ONE)
    return given + 1 if action.kind == "bonus_issue" else given


def cash_for_one(action: Action) -> Decimal:
    """The cash that one old share receives."""
    if action.for_cash_alone and action.cash:
        return action.cash / (action.old_shares or ONE)
    return action.amount or action.cash or ZERO


def is_too_small(action: Action) -> bool:
    least = action.rules.least_dividend
    stated = action.method or action.ratio or action.contracts or action.class_terms or action.series
    pays_only = action.kind in ("special_dividend", "capital_return") and _shares_for_one(action) == 1
    return bool(least and pays_only and not stated and cash_for_one(action) < least)


def changes_the_share(action: Action) -> bool:
    return action.kind in _NEW_SHARE or _shares_for_one(action) != 1


def parts_for_one(action: Action, ratio: Decimal | None) -> tuple[dict[str, Fraction], Decimal] | None:
    """The ex shares and the cash that one cum share is worth. None where that is not known."""
    method, successor = method_of(action), action.new_underlying or action.underlying
    if method in ("ratio", "contracts"):
        return ({successor: 1 / Fraction(ratio)}, ZERO) if ratio else None
    if method == "published":
        return None
    if action.components:
        per = Fraction(action.old_shares or ONE)
        return {share: Fraction(count) / per for share, count in action.components.items()}, ZERO
    return ({} if action.for_cash_alone else {successor: _shares_for_one(action)}), cash_for_one(action)


def class_terms_for(action: Action, symbol: str, version: int, contract_type: str) -> PublishedClass | None:
    """The figures that the venue published for a class. An entry that names the type wins."""
    found = [
        terms
        for terms in action.class_terms
        if (terms.symbol, terms.version) == (symbol, version) and terms.type in (None, contract_type)
    ]
    return max(found, key=lambda terms: terms.type is not None, default=None)


def change_of(
    size: Size,
    contract_type: str,
    action: Action,
    ratio: Ratio,
    published: PublishedClass | None = None,
    *,
    has_own_root: bool = False,
) -> Change:
    """`has_own_root` marks a class that an earlier action took out of the standard one."""
    match method_of(action):
        case "ratio" | "contracts":
            change = _by_ratio(size, contract_type, action, ratio)
        case "subtract" if contract_type == "dividend_future":
            change = Change(action, size)  # It counts only ordinary dividends.
        case "subtract" if size.is_plain and not has_own_root:
            change = Change(action, size, less=cash_for_one(action))
        case "subtract":
            change = _unknown(
                size, action, "a dividend on a class that is already adjusted has no fixed rule"
            )
        case "deliverable":
            change = Change(action, _with_deliverable(size, contract_type, action))
        case "rename":
            change = Change(action, _renamed(size, action))
        case _:
            change = _unknown(size, action, "its terms are decided case by case")
    return _as_published(size, change, published) if published else change


def _unknown(size: Size, action: Action, why: str) -> Change:
    unknown = f"Action {action.id} needs the published figures under `class_terms`: {why}"
    return Change(action, replace(size, underlying=_successor(size, action), lot=None), None, unknown=unknown)


def _successor(size: Size, action: Action) -> str:
    return (action.new_underlying if size.underlying == action.underlying else None) or size.underlying


def _by_ratio(size: Size, contract_type: str, action: Action, ratio: Ratio) -> Change:
    """K multiplies the strike and divides the lot. A basket keeps both, and only its component changes."""
    underlying, shares = _successor(size, action), (size.shares() or {}).get(action.underlying)
    if ratio.value is None:
        unknown = replace(size, underlying=underlying, lot=None)
        return Change(action, unknown, None if size.is_plain else Fraction(1), unknown=NO_RATIO)
    contracts = _contracts(action, ratio) if size.is_plain else 1
    is_exact = action.rules.exact_ratio or (contracts > 1 and ratio.exact == Fraction(1, contracts))
    k = ratio.exact if ratio.exact and is_exact else Fraction(ratio.value)
    if shares is None:
        unknown = replace(size, underlying=underlying)
        return Change(action, unknown, k if size.is_plain else Fraction(1), contracts=contracts)
    parts = {action.new_underlying or action.underlying: Fraction(shares) / k / contracts}
    if not size.is_plain:
        return Change(action, _exchanged(size, contract_type, action, parts, ZERO))
    lot = trimmed(over_ratio(shares, k * contracts, action.rules.rounding.of_lot(contract_type)))
    ex = Size(underlying, lot)
    if action.rules.cash_in_lieu and lot % 1:
        ex = _exchanged(replace(size, lot=lot), contract_type, action, parts, ZERO)
    return Change(action, ex, k, contracts=contracts, ratio=ratio.value)


def _contracts(action: Action, ratio: Ratio) -> int:
    if method_of(action) != "contracts" or action.contracts:
        return action.contracts or 1
    assert ratio.value
    factor = rounded(1 / (ratio.exact or Fraction(ratio.value)), 4)
    if factor % 1 or factor < 2:
        message = f"the terms give {format_number(trimmed(factor))} contracts for one"
        raise Unbookable(message, "Give `contracts`, or choose another method", "method")
    return int(factor)


def _with_deliverable(size: Size, contract_type: str, action: Action) -> Size:
    """The contract delivers whatever its shares were exchanged for."""
    shares, for_one = (size.shares() or {}).get(action.underlying), parts_for_one(action, None)
    if shares is None or for_one is None:
        return replace(
            size,
            underlying=_successor(size, action),
            lot=None,
            basket=size.basket or {action.underlying: ONE},
        )
    parts = {share: Fraction(shares) * count for share, count in for_one[0].items()}
    if action.components and action.rules.whole_baskets:
        whole = demerged(shares, action.components, action.old_shares or ONE)
        parts = {share: Fraction(count) for share, count in whole.items()}
    return _exchanged(size, contract_type, action, parts, shares * for_one[1])


def _exchanged(
    size: Size, contract_type: str, action: Action, parts: dict[str, Fraction], paid: Decimal
) -> Size:
    """The size with the action's share replaced by these parts and this cash."""
    basket: Basket = {
        share: count for share, count in (size.basket or {}).items() if share != action.underlying
    }
    cash = size.cash + paid
    in_lieu = [
        part._replace(comparable=False) if part.share == action.underlying else part for part in size.in_lieu
    ]
    places = action.rules.rounding.of_lot(contract_type)
    if method_of(action) == "deliverable" and not action.components:
        # No differential makes up for rounding here, so a fraction is kept, and is paid at exercise.
        places = max(places, FRACTION_DECIMALS)
    for share, exact in parts.items():
        if not (action.rules.cash_in_lieu or action.cash_in_lieu):
            count = rounded(exact, places)
            basket[share] = trimmed(basket.get(share, ZERO) + count)
            continue
        whole, fraction = divmod(exact, 1)
        if whole:
            basket[share] = basket.get(share, ZERO) + whole
        if (price := (action.cash_in_lieu or {}).get(share)) is not None:
            cash += rounded(fraction * Fraction(price), 2)
        elif fraction:
            in_lieu.append(InLieu(share, fraction, action.id))
    return Size(_successor(size, action), size.lot, basket, trimmed(cash), tuple(in_lieu)).simplest()


def _renamed(size: Size, action: Action) -> Size:
    def ticker(share: str) -> str:
        return (action.new_underlying or share) if share == action.underlying else share

    basket = size.basket and {ticker(share): count for share, count in size.basket.items()}
    in_lieu = tuple(part._replace(share=ticker(part.share)) for part in size.in_lieu)
    return Size(ticker(size.underlying), size.lot, basket, size.cash, in_lieu)


def _as_published(cum: Size, computed: Change, published: PublishedClass) -> Change:
    """Each published figure replaces the computed one.

    Where nothing was computed, the other terms are kept.
    """
    change, size = computed, computed.size
    if computed.unknown and computed.unknown != NO_RATIO:
        change, size = Change(computed.action, cum), replace(cum, underlying=size.underlying)
    if published.strike_divisor or published.strike_less is not None:
        scale = 1 / Fraction(published.strike_divisor or ONE)
        ratio = change.ratio if scale == change.scale else None
        change = replace(change, scale=scale, less=published.strike_less or ZERO, ratio=ratio)
    if published.lot:
        size = replace(size, lot=published.lot)
    if published.deliverable is not None:
        size = replace(size, basket=published.deliverable)
    if published.cash is not None:
        size = replace(size, basket=size.shares(), cash=published.cash, in_lieu=())
    unknown = change.unknown if size.lot is None or change.scale is None else None
    contracts = published.contracts or change.contracts
    return replace(change, size=size.simplest(), contracts=contracts, unknown=unknown)


def check_size(size: Size, name: str) -> None:
    if size.lot == 0 or (size.basket and not all(size.basket.values())):
        raise Unbookable(f"the lot of {name} rounds to zero", "Check the terms, or state rounding.lot")
