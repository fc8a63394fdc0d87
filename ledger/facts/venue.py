"""A venue's rules as a user states them. `ledger.rules.venues` combines them with the shipped ones."""

from decimal import Decimal
from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import After, FieldError, Limits, OneOf, Record, Scope, Traits
from ledger.facts.values import Currency, Day, Decimals, NotNegative, Positive, TickSizes, VenueName
from ledger.rules.calendars import FIRST_DAY, holiday_rule

Holidays = Annotated[tuple[Annotated[str, After(holiday_rule)], ...], Limits(max_length=60)]


class VenueRules(Record, kw_only=True):
    """A venue's rules from a date on. What is left out carries over, or comes from its model."""

    kind_name = "venue"
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, announced_ahead=True)

    name: VenueName
    date: Day = FIRST_DAY
    like: VenueName | None = None
    holidays: Holidays | None = None
    closed: tuple[Day, ...] | None = None
    rounding: Decimals | None = None
    adjusted_series: Annotated[str, OneOf("new_class", "same_class", "new_version", "new_root")] | None = None
    code_suffix: Annotated[str, Limits(pattern=r"^[A-Z]?$")] | None = None
    cum_classes: bool | None = None
    suspends_exercise: bool | None = None
    whole_baskets: bool | None = None
    differentials: bool | None = None
    lists_new_contract: bool | None = None
    low_exercise_price: NotNegative | None = None
    settlement_days: Annotated[int, Limits(ge=0, le=10)] | None = None
    options_expire_on_previous_close: bool | None = None
    mars: bool | None = None
    ticks: TickSizes | None = None
    special_dividends: Annotated[str, OneOf("ratio", "subtract")] | None = None
    least_dividend: NotNegative | None = None
    whole_splits: Annotated[str, OneOf("ratio", "contracts")] | None = None
    reverse_splits: Annotated[str, OneOf("ratio", "deliverable")] | None = None
    takeovers: Annotated[str, OneOf("ratio", "deliverable")] | None = None
    rights: Annotated[str, OneOf("ratio", "published")] | None = None
    exact_ratio: bool | None = None
    cash_in_lieu: bool | None = None
    exercise_threshold: NotNegative | None = None
    options_expire_on_close: bool | None = None
    saturday_expiries: bool | None = None
    margin: bool | None = None
    osi: bool | None = None
    # An empty one withdraws the one that stands.
    caution: Annotated[str, Limits(strip_whitespace=True, max_length=2000, pattern=r"^[^\x00]*$")] | None = (
        None
    )
    follows: VenueName | None = None
    more_holidays: Holidays | None = None
    payment_holidays: Holidays | None = None
    payment_closed: tuple[Day, ...] | None = None
    delivery_holidays: Holidays | None = None
    delivery_closed: tuple[Day, ...] | None = None
    currency: Currency | None = None
    ratio_gap: NotNegative | None = None
    cum_price_gap: NotNegative | None = None
    value_gap: NotNegative | None = None
    share_jump: Annotated[Positive, Limits(ge=Decimal("0.1"), le=1)] | None = None
    futures_price_factor: Annotated[Positive, Limits(gt=1)] | None = None
    same_event_days: Annotated[int, Limits(ge=0, le=31)] | None = None

    def check(self) -> None:
        if self.like and self.follows:
            remedy = "Keep `follows` to take that venue's later changes too, or `like` to copy it once"
            raise FieldError("follows", "A venue has one model", remedy)
        if self.options_expire_on_close and self.options_expire_on_previous_close:
            raise FieldError(
                "options_expire_on_close", "Options expire against one close", "Keep one of the two"
            )

    @property
    def key(self) -> str:
        return f"{self.date}/{self.name}"
