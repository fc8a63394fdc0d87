"""Facts that markets and clearing houses publish."""

from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import FieldError, OneOf, Record, Scope, Traits
from ledger.facts.series import OnSeries
from ledger.facts.values import Currency, Day, Name, NotNegative, Number, Positive, Symbol
from ledger.rules.calendars import ISO

SCENARIOS = (*(f"downside{n}" for n in range(5, 0, -1)), *(f"upside{n}" for n in range(1, 6)))


class Price(OnSeries, kw_only=True):
    kind_name = "price"
    traits = Traits(Scope.MARKET, streams.CLASS, in_bulk=True)

    date: Day
    price: NotNegative
    price_type: Annotated[str, OneOf("settlement", "final")] = "settlement"

    @property
    def key(self) -> str:
        return f"{ISO[self.date]}/{self.series_key}" + ("/final" if self.price_type == "final" else "")


class UnderlyingPrice(Record, kw_only=True):
    kind_name = "underlying_price"
    traits = Traits(Scope.MARKET, streams.SHARE, in_bulk=True)

    date: Day
    underlying: Symbol
    price: Positive

    @property
    def key(self) -> str:
        return f"{self.date}/{self.underlying}"


class Dividend(Record, kw_only=True):
    kind_name = "dividend"
    traits = Traits(Scope.MARKET, streams.SHARE, dated_by="ex_date", announced_ahead=True)

    id: Name
    underlying: Symbol
    ex_date: Day
    amount: NotNegative

    @property
    def key(self) -> str:
        return self.id


class FxRate(Record, kw_only=True):
    """One unit of `currency` is worth `rate` units of `base`."""

    kind_name = "fx_rate"
    traits = Traits(Scope.MARKET, streams.RATES)

    date: Day
    currency: Currency
    base: Currency
    rate: Positive

    def check(self) -> None:
        if self.currency == self.base:
            raise FieldError("base", "A rate needs two currencies", "Correct currency or base")

    @property
    def key(self) -> str:
        return f"{self.date}/{self.currency}/{self.base}"


class RiskArray(OnSeries, kw_only=True):
    """An option's change in value per share in each of the ten margin scenarios."""

    kind_name = "risk_array"
    traits = Traits(Scope.MARKET, streams.CLASS, in_bulk=True)

    date: Day
    mark_price: NotNegative | None = None
    downside5: Number
    downside4: Number
    downside3: Number
    downside2: Number
    downside1: Number
    upside1: Number
    upside2: Number
    upside3: Number
    upside4: Number
    upside5: Number
    short_adjustment: NotNegative

    @property
    def key(self) -> str:
        return f"{ISO[self.date]}/{self.series_key}"
