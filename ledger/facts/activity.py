"""Facts about what accounts did."""

from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import FieldError, Limits, OneOf, Record, Scope, Traits
from ledger.facts.series import OnSeries
from ledger.facts.values import (
    MOST_SHARES,
    NAME_PATTERN,
    Balance,
    Currency,
    Day,
    Name,
    NotNegative,
    Number,
    Quantity,
    Symbol,
    Text,
)


class Booking(Record, kw_only=True):
    """A fact with an id of its own."""

    id: Name
    date: Day

    @property
    def key(self) -> str:
        return self.id


class SeriesBooking(OnSeries, kw_only=True):
    """A fact on a series, with an id of its own."""

    leading = ("id", "date")

    id: Name
    date: Day

    @property
    def key(self) -> str:
        return self.id


class Trade(SeriesBooking, kw_only=True):
    kind_name = "trade"
    traits = Traits(Scope.ONE_ACCOUNT, streams.CLASS, in_bulk=True)

    account: Name
    side: Annotated[str, OneOf("buy", "sell")]
    quantity: Quantity
    price: NotNegative
    open_close: Annotated[str, OneOf("open", "close", "close_open")] = "open"
    # The sender's ids of the message behind this revision, by which a later file can correct it.
    report_id: Name | None = None
    execution_id: Name | None = None
    # Who sent that message, and its other ids, by which a fill is matched with its trade capture report.
    message_ids: Text | None = None


class Allocation(Booking, kw_only=True):
    """Part of a trade, moved at its price to another account or given up to another member."""

    kind_name = "allocation"
    traits = Traits(Scope.BETWEEN_ACCOUNTS, streams.CLASS, in_bulk=True, filed_with="trade")

    trade: Name
    quantity: Quantity
    to_account: Name | None = None
    to_member: Name | None = None

    def check(self) -> None:
        if (self.to_account is None) == (self.to_member is None):
            remedy = "Give to_account for an account of your own, or to_member for a give-up"
            raise FieldError("to_account", "An allocation has exactly one receiver", remedy)


class Fee(Booking, kw_only=True):
    kind_name = "fee"
    traits = Traits(Scope.ONE_ACCOUNT, streams.FEES, in_bulk=True)

    account: Name
    fee: Number
    currency: Currency
    trade: Name | None = None
    # Such as commission, exchange or clearing.
    fee_type: Name | None = None


class Opening(OnSeries, kw_only=True):
    kind_name = "opening"
    traits = Traits(Scope.ONE_ACCOUNT, streams.CLASS, in_bulk=True)

    date: Day
    account: Name
    long: Balance
    short: Balance
    price: NotNegative | None = None

    @property
    def key(self) -> str:
        return f"{self.date}/{self.account}/{self.series_key}"


class Transfer(SeriesBooking, kw_only=True):
    kind_name = "transfer"
    traits = Traits(Scope.BETWEEN_ACCOUNTS, streams.CLASS, in_bulk=True)

    from_account: Name
    to_account: Name
    long: Balance
    short: Balance

    def check(self) -> None:
        if self.from_account == self.to_account:
            raise FieldError("to_account", "A transfer needs two accounts", "Name the receiving account")
        if not (self.long or self.short):
            raise FieldError("long", "The transfer moves no contracts", "Give long or short")


class Exercise(SeriesBooking, kw_only=True):
    kind_name = "exercise"
    traits = Traits(Scope.ONE_ACCOUNT, streams.CLASS, in_bulk=True)

    account: Name
    event: Annotated[str, OneOf("exercise", "assignment", "abandon", "expired")]
    quantity: Quantity


class Settlement(Record, kw_only=True):
    kind_name = "settlement"
    traits = Traits(Scope.BETWEEN_ACCOUNTS, streams.CLASS, filed_with="exercise")

    date: Day
    # The id of a delivery made at expiry spells out an account and a series, so it can be long.
    exercise: Annotated[str, Limits(strip_whitespace=True, max_length=400, pattern=NAME_PATTERN)]
    status: Annotated[str, OneOf("failed", "settled")]

    @property
    def key(self) -> str:
        return f"{self.date}/{self.exercise}"


class Deposit(Booking, kw_only=True):
    kind_name = "deposit"
    traits = Traits(Scope.ONE_ACCOUNT, streams.CLASS)

    account: Name
    symbol: Symbol
    shares: Annotated[int, Limits(ge=-MOST_SHARES, le=MOST_SHARES)]
