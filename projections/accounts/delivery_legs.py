"""The shares and the cash that a delivery exchanges. Positive is received."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.basics.numbers import ZERO, money
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.market.futures import final_price
from projections.market.series import Series
from projections.market.underlying_value import Value, exercise_price, share_price

# Its keys are columns of the report of deliveries. A figure that is not known is absent, and `note` says why.
Leg = dict[str, Any]


def legs_of(book: Book, delivery: Delivery, currency: str) -> Iterator[Leg]:
    """One for each share delivered. The strike and the deliverable's cash go with the first."""
    series = book.series_of(delivery)
    size, shares = series.size, series.size.shares()
    if delivery.undecided or shares is None or size.lot is None:
        yield {"note": delivery.undecided or "The lot is not known"}
        return
    received = delivery.contracts if delivery.long != (series.put_call == "P") else -delivery.contracts
    price = _price(book, series)
    owed: Value = price if isinstance(price, str) else money(-received * price * size.lot, currency)
    included = money(received * size.cash, currency) if size.cash else None
    if size.in_lieu:
        owed, included = size.in_lieu[0].missing, None
    for underlying in sorted(shares, key=lambda name: (name != size.underlying, name)):
        whole, fraction = divmod(shares[underlying], 1)
        leg: Leg = {"underlying": underlying, "shares": received * int(whole), "deliverable_cash": included}
        then = _fractions_price(book, series, underlying, currency, delivery.made_on) if fraction else ZERO
        if fraction and not isinstance(then, str):
            leg["fraction_cash"] = money(received * fraction * then, currency)
        if isinstance(owed, str) or isinstance(then, str):
            leg["note"] = owed if isinstance(owed, str) else then
        else:
            leg["cash"] = owed + leg.get("fraction_cash", ZERO) + (included or ZERO)
        owed, included = money(ZERO, currency), None
        yield leg


def _price(book: Book, series: Series) -> Value:
    if series.put_call:
        return series.strike or series.unknown or "The strike is not known"
    price, missing = book.market.remembered(final_price, series, series.expiry)
    return str(missing) if price is None else price


def _fractions_price(book: Book, series: Series, share: str, currency: str, day: date) -> Value:
    market = book.market
    price = (
        exercise_price(market, series, day)
        if series.size.is_plain
        else share_price(market, share, currency, day)
    )
    return price if isinstance(price, Decimal) else f"{price}, at which the fraction is paid"
