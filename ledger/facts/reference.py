"""Facts that describe what is traded, and by whom."""

from typing import Annotated, Any

from ledger.facts import streams
from ledger.facts.declaration import FieldError, GivenAs, OneOf, Record, Scope, Traits
from ledger.facts.series import OnSeries
from ledger.facts.values import (
    ContractType,
    Currency,
    Day,
    Isin,
    Name,
    NotNegative,
    Percentage,
    Positive,
    Symbol,
    VenueName,
)


class ContractClass(Record, kw_only=True):
    kind_name = "class"
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, announced_ahead=True)

    date: Day
    symbol: Symbol
    type: ContractType
    venue: VenueName
    underlying: Symbol
    lot: Positive
    style: Annotated[str, OneOf("american", "european")] | None = None
    settlement: Annotated[str, OneOf("physical", "cash")] = "physical"
    currency: Currency = "EUR"
    class_group: Annotated[str, GivenAs(Symbol | None, default=None)]
    product_group: Annotated[str, GivenAs(Symbol | None, default=None)]
    first_expiry: Day | None = None
    expiry_rule: Annotated[str, OneOf("third_friday", "day_before_third_friday")] | None = None

    @staticmethod
    def completed(row: dict[str, Any]) -> dict[str, Any]:
        """So that a default left out and a default typed are the same fact."""
        row = {name: value for name, value in row.items() if value is not None}
        row["style"] = row.get("style", "american") if row.get("type") == "option" else None
        if row.get("type") == "dividend_future":
            row["settlement"] = "cash"
        if row.get("expiry_rule") == "third_friday":
            del row["expiry_rule"]
        return {"class_group": row.get("underlying"), "product_group": row.get("underlying"), **row}

    @property
    def key(self) -> str:
        return f"{self.date}/{self.symbol}/{self.type}"


class Share(Record, kw_only=True):
    kind_name = "share"
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, dated_by=None)

    underlying: Symbol
    isin: Isin
    name: Name | None = None
    currency: Currency | None = None

    @property
    def key(self) -> str:
        return self.underlying


class Account(Record, kw_only=True):
    kind_name = "account"
    # An account is filed without a day even when it has a date: it is read with the reference data.
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, dated_by=None)

    account: Name
    netting: Annotated[str, OneOf("net", "gross")]
    parent: Name | None = None
    date: Day | None = None

    def check(self) -> None:
        if self.parent == self.account:
            raise FieldError("parent", "An account cannot be its own parent", "Leave it empty, or correct it")

    @property
    def key(self) -> str:
        return f"{self.date}/{self.account}" if self.date else self.account


class Listing(OnSeries, kw_only=True):
    kind_name = "series"
    traits = Traits(Scope.MARKET, streams.LISTINGS)

    date: Day
    lot: Positive | None = None

    def check(self) -> None:
        if self.symbol is None:
            raise FieldError("class", "A listing needs the series' terms", "Give class and expiry")

    @property
    def key(self) -> str:
        return f"{self.date}/{self.series_key}"


class Parameters(Record, kw_only=True):
    kind_name = "parameters"
    traits = Traits(Scope.MARKET, streams.PARAMETERS)

    date: Day
    symbol: Symbol
    margin_interval: NotNegative
    straddle_margin: NotNegative | None = None
    minimum_margin: NotNegative | None = None
    short_option_adjustment: NotNegative | None = None
    type: ContractType | None = None
    offset: Percentage | None = None

    @property
    def key(self) -> str:
        return f"{self.date}/{self.symbol}" + (f"/{self.type}" if self.type else "")
