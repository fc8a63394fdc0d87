"""A corporate action, as one venue's notice states it."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ledger.facts.fields import (
    Day,
    Fact,
    FieldError,
    Name,
    NotNegative,
    Number,
    Positive,
    SeriesTerms,
    Small,
    Symbol,
    Text,
    VenueName,
)
from ledger.facts.reference import Decimals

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
}
_ALL_TERMS = sorted({term for needed, optional in TERMS.values() for term in (*needed, *optional)})


class PublishedSeries(SeriesTerms):
    """Figures that the venue published for one series, named by its cum terms."""

    ex_strike: Positive | None = None
    ex_lot: Positive | None = None
    differential: Number | None = None
    price: NotNegative | None = None


class Action(Fact):
    kind_name = "action"

    id: Name
    venue: VenueName
    underlying: Symbol
    kind: Literal[
        "rights_issue",
        "bonus_issue",
        "split",
        "special_dividend",
        "capital_return",
        "takeover",
        "other",
        "demerger",
        "close_out",
    ]
    ex_date: Day
    status: Literal["confirmed", "pending", "lapsed"] = "confirmed"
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
    components: dict[Symbol, Positive] | None = None
    cum_price: Positive | None = None
    ratio: Positive | None = None
    exercise_suspended: tuple[Day, ...] = ()
    differential_date: Day | None = None
    classes: dict[Symbol, Symbol] = {}  # noqa: RUF012 (pydantic copies defaults)
    cum_classes: dict[Symbol, Symbol] = {}  # noqa: RUF012
    cum_class_group: Symbol | None = None
    rounding: Decimals = Decimals.model_construct()
    series: tuple[PublishedSeries, ...] = ()
    # The venue's rules on the ex date. The ledger fills them in, so that no upgrade changes the result.
    rules: dict[str, Any] | None = None

    @field_validator("components", mode="before")
    @classmethod
    def _components_may_be_a_list(cls, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        if not all(isinstance(item, dict) and set(item) == {"underlying", "shares"} for item in value):
            raise ValueError("each component has an underlying and shares")
        components = {str(item["underlying"]).upper(): item["shares"] for item in value}
        if len(components) < len(value):
            raise ValueError("a component is named twice")
        return components

    @field_validator("components", "classes", "cum_classes")
    @classmethod
    def _sort_tables(cls, value: dict[str, Any] | None) -> dict[str, Any] | None:
        return value and dict(sorted(value.items()))

    @field_validator("exercise_suspended")
    @classmethod
    def _sort_dates(cls, value: tuple[Day, ...]) -> tuple[Day, ...]:
        return tuple(sorted(set(value)))

    @field_validator("series")
    @classmethod
    def _sort_series(cls, value: tuple[PublishedSeries, ...]) -> tuple[PublishedSeries, ...]:
        if len({series.series_key for series in value}) < len(value):
            raise ValueError("a series is named twice")
        return tuple(sorted(value, key=lambda series: series.series_key))

    @model_validator(mode="after")
    def _has_the_terms_of_its_kind(self) -> Self:
        needed, optional = TERMS[self.kind]
        takes = f"A {self.kind} takes {', '.join((*needed, *optional)) or 'a price for each series'}"
        for term in _ALL_TERMS:
            given = getattr(self, term) not in (None, {})
            if given and term not in needed and term not in optional:
                raise FieldError(term, f"{term} is no term of a {self.kind}", takes)
            if not given and term in needed and (self.ratio is None or term == "new_underlying"):
                raise FieldError(term, f"{term} is missing", takes)
        if self.kind == "capital_return" and (self.new_shares is None) != (self.old_shares is None):
            raise FieldError("new_shares", "new_shares and old_shares go together", "Give both or neither")
        if self.new_underlying == self.underlying:
            raise FieldError("new_underlying", "A share cannot take itself over", "Name the acquirer's share")
        if self.differential_date and abs((self.differential_date - self.ex_date).days) > 31:
            raise FieldError("differential_date", "The date is over a month from the ex date", "Correct it")
        return self

    @property
    def key(self) -> str:
        return self.id
