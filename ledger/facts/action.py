"""A corporate action, as one venue's notice states it."""

from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

import msgspec

from ledger.facts import streams
from ledger.facts.declaration import After, Before, FieldError, GivenAs, Limits, OneOf, Record, Scope, Traits
from ledger.facts.series import OnSeries
from ledger.facts.values import (
    ContractType,
    Day,
    Decimals,
    Name,
    NotNegative,
    Number,
    Positive,
    Sha256,
    Small,
    Symbol,
    Text,
    TickSizes,
    VenueName,
    by_name,
)
from ledger.rules.venues import AdjustmentRules

# For each kind: the terms that K needs, and the others that it may have.
TERMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "rights_issue": (("new_shares", "old_shares", "subscription_price"), ("dividend_not_entitled", "ratio")),
    "bonus_issue": (("new_shares", "old_shares"), ("ratio",)),
    "split": (("new_shares", "old_shares"), ("ratio",)),
    "special_dividend": (("amount",), ("ordinary_dividend", "ratio")),
    "capital_return": (("cash",), ("new_shares", "old_shares", "ratio")),
    "takeover": (("new_underlying", "new_shares"), ("old_shares", "cash", "acquirer_price", "ratio")),
    "other": (("ratio",), ()),
    "demerger": (("components",), ("old_shares",)),
    "close_out": ((), ()),
    "rename": (("new_underlying",), ()),
}
_ALL_TERMS = sorted({term for needed, optional in TERMS.values() for term in (*needed, *optional)})
_WITH_RATIO = (
    "rights_issue",
    "bonus_issue",
    "split",
    "special_dividend",
    "capital_return",
    "takeover",
    "other",
)
# The kinds that each method can adjust.
METHODS = {
    "ratio": _WITH_RATIO,
    "contracts": _WITH_RATIO,
    "subtract": ("special_dividend", "capital_return"),
    "deliverable": ("split", "bonus_issue", "special_dividend", "capital_return", "takeover", "demerger"),
}

Shares = Annotated[dict[Symbol, Positive], After(by_name)]
NewSymbols = Annotated[dict[Symbol, Symbol], After(by_name)]


class PublishedSeries(OnSeries, kw_only=True):
    """Figures that the venue published for one series, named by its cum terms."""

    ex_strike: Positive | None = None
    ex_lot: Positive | None = None
    differential: Number | None = None
    price: NotNegative | None = None


class PublishedClass(Record, kw_only=True):
    """Figures that the venue published for a whole class, named by its cum symbol."""

    symbol: Symbol
    type: ContractType | None = None
    version: Small = 0
    lot: Positive | None = None
    deliverable: Shares | None = None
    cash: NotNegative | None = None
    contracts: Annotated[int, Limits(ge=1, le=10_000)] | None = None
    strike_divisor: Positive | None = None
    strike_less: NotNegative | None = None

    def check(self) -> None:
        if self.deliverable == {} and not self.cash:
            raise FieldError("deliverable", "The contract would deliver nothing", "Give shares, cash or both")


def _components_as_table(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if not all(isinstance(item, dict) and set(item) == {"underlying", "shares"} for item in value):
        raise ValueError("each component has an underlying and shares")
    components = {str(item["underlying"]).upper(): item["shares"] for item in value}
    if len(components) < len(value):
        raise ValueError("a component is named twice")
    return components


def _by_name_if_any(table: dict[str, Any]) -> dict[str, Any] | None:
    return by_name(table) or None


def _dates_in_order(dates: tuple[Day, ...]) -> tuple[Day, ...]:
    return tuple(sorted(set(dates)))


def _series_in_order(published: tuple[PublishedSeries, ...]) -> tuple[PublishedSeries, ...]:
    if len({series.series_key for series in published}) < len(published):
        raise ValueError("a series is named twice")
    return tuple(sorted(published, key=lambda series: series.series_key))


def _classes_in_order(published: tuple[PublishedClass, ...] | None) -> tuple[PublishedClass, ...] | None:
    named = {(terms.symbol, terms.type or "", terms.version): terms for terms in published or ()}
    if len(named) < len(published or ()):
        raise ValueError("a class is named twice")
    return tuple(named[name] for name in sorted(named)) or None


class Action(Record, kw_only=True):
    kind_name = "action"
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, dated_by="ex_date", announced_ahead=True)

    id: Name
    venue: VenueName
    underlying: Symbol
    kind: Annotated[str, OneOf(*TERMS)]
    ex_date: Day
    status: Annotated[str, OneOf("confirmed", "pending", "lapsed")] = "confirmed"
    order: Small | None = None
    notice: Text | None = None
    condition: Text | None = None
    new_shares: Positive | None = None
    old_shares: Positive | None = None
    subscription_price: NotNegative | None = None
    dividend_not_entitled: NotNegative | None = None
    amount: Positive | None = None
    ordinary_dividend: NotNegative | None = None
    cash: NotNegative | None = None
    new_underlying: Symbol | None = None
    acquirer_price: Positive | None = None
    components: Annotated[Shares, Before(_components_as_table)] | None = None
    cum_price: Positive | None = None
    ratio: Positive | None = None
    exercise_suspended: Annotated[tuple[Day, ...], After(_dates_in_order)] = ()
    differential_date: Day | None = None
    classes: NewSymbols = msgspec.field(default_factory=dict)
    cum_classes: NewSymbols = msgspec.field(default_factory=dict)
    cum_class_group: Symbol | None = None
    rounding: Annotated[dict[str, int], GivenAs(Decimals, default=Decimals())]
    series: Annotated[tuple[PublishedSeries, ...], After(_series_in_order)] = ()
    contracts: Annotated[int, Limits(ge=2, le=10_000)] | None = None
    cash_in_lieu: Annotated[dict[Symbol, NotNegative], After(_by_name_if_any)] | None = None
    accelerated_expiry: Day | None = None
    method: Annotated[str, OneOf(*METHODS)] | None = None
    ticks: Annotated[dict[str, Decimal], GivenAs(TickSizes)] | None = None
    class_terms: Annotated[
        tuple[PublishedClass, ...],
        GivenAs(tuple[PublishedClass, ...] | None, default=None),
        After(_classes_in_order),
    ] = ()
    # The SHA-256 of each file that is kept with the action, by its name. The user gives only the names.
    documents: Annotated[dict[Text, Sha256], After(_by_name_if_any)] | None = None
    # The venue's rules on the ex date. The ledger fills them in, so that no upgrade changes the result.
    rules: Annotated[AdjustmentRules, GivenAs(dict[str, Any] | None, default=None)]

    def check(self) -> None:
        _check_terms(self)
        if self.new_underlying == self.underlying:
            if self.kind == "rename":
                raise FieldError("new_underlying", "The new ticker is the old one", "Give the new ticker")
            raise FieldError("new_underlying", "A share cannot take itself over", "Name the acquirer's share")
        if self.differential_date and abs((self.differential_date - self.ex_date).days) > 31:
            raise FieldError("differential_date", "The date is over a month from the ex date", "Correct it")
        if self.accelerated_expiry and self.accelerated_expiry < self.ex_date:
            raise FieldError("accelerated_expiry", "The date is before the ex date", "Correct it")
        _check_method(self)

    @property
    def key(self) -> str:
        return self.id

    @property
    def for_cash_alone(self) -> bool:
        return self.kind == "takeover" and bool(self.cash) and not (self.new_underlying or self.new_shares)


def _check_terms(action: Action) -> None:
    kind = action.kind
    needed, optional = TERMS[kind]
    takes = f"A {kind} takes {', '.join((*needed, *optional)) or 'a price for each series'}"
    if action.for_cash_alone:
        needed, optional = ("cash",), ("old_shares",)
        takes = "A takeover for cash alone takes cash; for shares, give new_underlying and new_shares"
    for term in _ALL_TERMS:
        given = getattr(action, term) not in (None, {})
        if given and term not in needed and term not in optional:
            where = "takeover for cash alone" if action.for_cash_alone else kind
            raise FieldError(term, f"{term} is no term of a {where}", takes)
        published = (action.class_terms and kind != "rename") or (action.ratio and term != "new_underlying")
        if not given and term in needed and not published:
            raise FieldError(term, f"{term} is missing", takes)
    if kind == "capital_return" and (action.new_shares is None) != (action.old_shares is None):
        raise FieldError("new_shares", "new_shares and old_shares go together", "Give both or neither")


def _check_method(action: Action) -> None:
    kind, method, remove = action.kind, action.method, "Remove it, or choose another method"
    if action.contracts and (action.for_cash_alone or kind not in _WITH_RATIO):
        raise FieldError("contracts", f"This {kind} does not multiply contracts", "Remove it")
    if method is None:
        return
    if kind not in METHODS[method] or (action.for_cash_alone and method != "deliverable"):
        raise FieldError("method", f"The method {method} cannot adjust this {kind}", remove)
    if action.contracts and method != "contracts":
        raise FieldError("contracts", f"The method {method} keeps the number of contracts", remove)
    if action.ratio and method in ("subtract", "deliverable"):
        raise FieldError("ratio", f"The method {method} has no ratio", remove)
    new, old = action.new_shares, action.old_shares
    if method == "subtract" and new != old:
        raise FieldError("method", "A change in the number of shares cannot be subtracted", remove)
    if method == "contracts" and not (action.contracts or action.class_terms):
        broken = new and old and (Fraction(new) / Fraction(old)).denominator > 1
        if broken or kind not in ("split", "bonus_issue", "other"):
            remedy = "Give the factor as `contracts`, or choose another method"
            raise FieldError("method", "The terms give no whole number of contracts", remedy)
