"""Facts that markets and clearing houses publish."""

from typing import Literal

from ledger.facts.fields import Day, Fact, Name, NotNegative, Number, Positive, SeriesTerms, Symbol


class Price(Fact, SeriesTerms):
    kind_name = "price"

    date: Day
    price: NotNegative
    price_type: Literal["settlement", "final"] = "settlement"

    @property
    def key(self) -> str:
        return f"{self.date!s}/{self.series_key}" + ("/final" if self.price_type == "final" else "")


class UnderlyingPrice(Fact):
    kind_name = "underlying_price"

    date: Day
    underlying: Symbol
    price: Positive

    @property
    def key(self) -> str:
        return f"{self.date}/{self.underlying}"


class Dividend(Fact):
    kind_name = "dividend"

    id: Name
    underlying: Symbol
    ex_date: Day
    amount: NotNegative

    @property
    def key(self) -> str:
        return self.id


class RiskArray(Fact, SeriesTerms):
    """An option's change in value per share in each of the ten margin scenarios."""

    kind_name = "risk_array"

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
        return f"{self.date}/{self.series_key}"
