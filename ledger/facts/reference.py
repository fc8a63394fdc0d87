"""Facts that describe what is traded, and by whom."""

from typing import Annotated, Any, ClassVar

from ledger.facts import streams
from ledger.facts.declaration import FieldError, GivenAs, OneOf, Record, Scope, Traits
from ledger.facts.series import OnSeries
from ledger.facts.values import (
    ContractType,
    Currency,
    Day,
    Deliverable,
    Isin,
    Lei,
    Name,
    NotNegative,
    Percentage,
    Positive,
    Small,
    Symbol,
    VenueName,
)

# The columns that a row lacked, and that therefore keep their earlier values. The ledger fills them in.
Unstated = Annotated[tuple[str, ...], GivenAs(tuple[str, ...] | None, default=None)]


class ContractClass(Record, kw_only=True):
    kind_name = "class"
    traits = Traits(Scope.REFERENCE, streams.REFERENCE, announced_ahead=True)
    # The columns whose values carry over from the class's previous row, and those that may have no value.
    carried: ClassVar = ("style", "settlement", "currency", "class_group", "product_group", "expiry_rule")
    optional: ClassVar = ("first_expiry", "deliverable", "adjusted_from")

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
    # These three describe contracts that were adjusted before the ledger began.
    deliverable: Deliverable | None = None
    version: Annotated[int, GivenAs(Small | None, default=None)] = 0
    adjusted_from: Symbol | None = None
    unstated: Unstated = ()

    @staticmethod
    def completed(row: dict[str, Any]) -> dict[str, Any]:
        """So that a default left out and a default typed are the same fact."""
        row = {name: value for name, value in row.items() if value is not None}
        row["style"] = row.get("style", "american") if row.get("type") == "option" else None
        if row.get("type") == "dividend_future":
            row["settlement"] = "cash"
        if row.get("expiry_rule") == "third_friday":
            del row["expiry_rule"]
        if row.get("version") == 0:
            del row["version"]
        return {"class_group": row.get("underlying"), "product_group": row.get("underlying"), **row}

    def check(self) -> None:
        if self.adjusted_from == self.symbol and not self.version:
            remedy = "Name the class that it came from, or give its version"
            raise FieldError("adjusted_from", "A class cannot be adjusted from itself", remedy)
        if self.version and self.first_expiry:
            raise FieldError(
                "first_expiry", "A version has one lot for all of its expiries", "Leave it empty"
            )

    @property
    def key(self) -> str:
        return f"{self.date}/{self.symbol}/{self.type}" + (f"/v{self.version}" if self.version else "")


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
    # The columns that may have no value. A later row without one keeps the earlier row's value.
    optional: ClassVar = ("name", "lei", "owner")

    account: Name
    netting: Annotated[str, GivenAs(Annotated[str, OneOf("net", "gross")] | None, default=None)]
    parent: Name | None = None
    date: Day | None = None
    name: Name | None = None
    lei: Lei | None = None
    # With none, the account has its parent's owner, or else is the firm's own.
    owner: Annotated[str, OneOf("house", "client")] | None = None
    unstated: Unstated = ()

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
