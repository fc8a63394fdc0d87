"""What open options and open deliveries are worth, at recorded prices.

Every amount is rounded once, for one account and series. Where an amount cannot be told, a sentence that
names what is missing stands in its place.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.numbers import ZERO, money
from ledger.rules.calendars import DAY
from projections.accounts.account_state import AccountState, Delivery
from projections.accounts.book import Book
from projections.accounts.delivery_legs import legs_of
from projections.market.series import Series
from projections.market.underlying_value import Value, exercise_price, intrinsic


class Quote(NamedTuple):
    """A settlement price with its event, or what is missing."""

    price: Value
    event: int | None = None


def worth(series: Series, price: Decimal, contracts: int) -> Decimal | None:
    """Before rounding. None while the multiplier is unknown."""
    lot = series.size.lot
    return None if lot is None else price * lot * contracts


def value_at(series: Series, price: Value, net: int, currency: str) -> Value:
    """A future has no value beyond its variation margin, which has been paid."""
    if series.put_call is None or not net:
        return money(ZERO, currency)
    if isinstance(price, str):
        return price
    exact = worth(series, price, net)
    return f"The lot of {series.name} is not known" if exact is None else money(exact, currency)


class ClosingPrices:
    """The prices that value a book at the close of its day.

    A day on which a venue is closed has the prices of the venue's last trading day. No older price will do.
    """

    def __init__(self, book: Book) -> None:
        self._book = book
        self._days: dict[str, date] = {}
        self._quotes: dict[Series, Quote] = {}
        self._values: dict[tuple[Series, int], Value] = {}

    def day_of(self, series: Series) -> date:
        venue = series.spec.venue
        if venue not in self._days:
            self._days[venue] = self._book.market.venue_of(series).calendar.before(self._book.day + DAY)
        return self._days[venue]

    def of_market(self, series: Series) -> Quote:
        quote = self._quotes.get(series)
        if quote is None:
            day = self.day_of(series)
            found = self._book.market.prices.recorded_settlement(series, day)
            quote = Quote(*found) if found else Quote(f"No settlement price of {series.name} on {day}")
            self._quotes[series] = quote
        return quote

    def of(self, state: AccountState, series: Series) -> Quote:
        """The price of an opening balance stands in for that day's, for its own account alone."""
        quote = self.of_market(series)
        if quote.event is None and series in state.opened:
            opened_on, price = state.opened[series]
            if opened_on >= self.day_of(series):
                return Quote(price)
        return quote

    def value(self, state: AccountState, series: Series) -> Value:
        net = state.net(series)
        value = self._values.get((series, net))
        if value is None or isinstance(value, str):
            price = self.of(state, series).price if net else ZERO
            value = value_at(series, price, net, self._book.terms(series)["currency"])
            if not state.opened:
                self._values[series, net] = value
        return value


class DeliveryValue(NamedTuple):
    """`value` is what the shares and the `cash` were worth together on the day of the exercise."""

    value: Value
    cash: Value
    currency: str


def delivery_value(book: Book, delivery: Delivery) -> DeliveryValue:
    """A delivery is carried at the intrinsic value that its exercise realised, until it settles.

    A future is delivered at its final price, so its delivery has no value.
    """
    series = book.series_of(delivery)
    currency = book.market.terms(series, delivery.made_on)["currency"]
    legs = list(legs_of(book, delivery, currency))
    missing = next((str(leg["note"]) for leg in legs if "cash" not in leg), None)
    cash: Value = missing or sum((leg["cash"] for leg in legs), ZERO)
    if series.put_call is None:
        return DeliveryValue(money(ZERO, currency), cash, currency)
    if delivery.undecided or series.strike is None:
        return DeliveryValue(str(missing), cash, currency)
    level = book.market.remembered(exercise_price, series, delivery.made_on)
    if isinstance(level, str):
        return DeliveryValue(f"{level}, at which the exercise of {series.name} is valued", cash, currency)
    net = delivery.contracts if delivery.long else -delivery.contracts
    gain = intrinsic(series.put_call, series.strike, level)
    return DeliveryValue(value_at(series, gain, net, currency), cash, currency)


class DeliveryValues:
    """An expiry gives thousands of accounts the same delivery, which is valued once."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._values: dict[tuple[str, bool, int, date, str | None], DeliveryValue] = {}

    def of(self, delivery: Delivery) -> DeliveryValue:
        key = (delivery.series_key, delivery.long, delivery.contracts, delivery.made_on, delivery.undecided)
        if key not in self._values:
            self._values[key] = delivery_value(self._book, delivery)
        return self._values[key]


def open_deliveries(state: AccountState, day: date) -> list[Delivery]:
    return [delivery for delivery in state.deliveries if delivery.status(day) != "settled"]
