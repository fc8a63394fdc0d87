"""The values that facts are made of, each with what it accepts."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Any

from ledger.basics.numbers import recordable
from ledger.facts.declaration import After, Before, FactStruct, Limits, OneOf
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from ledger.rules.deliverable import in_one_spelling

MOST_CONTRACTS = 999_999_999
MOST_SHARES = 999_999_999_999

NAME_PATTERN = r"^[^\p{Cc}]+$"
SYMBOL_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._&+-]*$"
ISIN_PATTERN = r"^[A-Za-z]{2}[A-Za-z0-9]{10}$"
LEI_PATTERN = r"^[A-Za-z0-9]{18}[0-9]{2}$"
CURRENCY_PATTERN = r"^[A-Za-z]{3}$"


def _pence(currency: object) -> object:
    """In capitals, GBp would be pounds."""
    return "GBX" if isinstance(currency, str) and currency.strip() == "GBp" else currency


def by_name(table: dict[str, Any]) -> dict[str, Any]:
    return dict(sorted(table.items()))


Name = Annotated[str, Limits(strip_whitespace=True, max_length=128, pattern=NAME_PATTERN)]
Text = Annotated[str, Limits(strip_whitespace=True, max_length=2000, pattern=r"^[^\x00]+$")]
Symbol = Annotated[str, Limits(strip_whitespace=True, to_upper=True, max_length=32, pattern=SYMBOL_PATTERN)]
VenueName = Annotated[
    str, Limits(strip_whitespace=True, to_lower=True, max_length=32, pattern=SYMBOL_PATTERN)
]
Isin = Annotated[str, Limits(strip_whitespace=True, to_upper=True, pattern=ISIN_PATTERN)]
Lei = Annotated[str, Limits(strip_whitespace=True, to_upper=True, pattern=LEI_PATTERN)]
Deliverable = Annotated[str, Limits(max_length=2000), After(in_one_spelling)]
Currency = Annotated[
    str, Limits(strip_whitespace=True, to_upper=True, pattern=CURRENCY_PATTERN), Before(_pence)
]
Sha256 = Annotated[str, Limits(pattern=r"^[0-9a-f]{64}$")]
ContractType = Annotated[str, OneOf("option", "future", "dividend_future")]

Day = Annotated[dt.date, Limits(ge=FIRST_DAY, le=LAST_DAY)]

Number = Annotated[Decimal, After(recordable)]
Positive = Annotated[Decimal, Limits(gt=0), After(recordable)]
NotNegative = Annotated[Decimal, Limits(ge=0), After(recordable)]
Percentage = Annotated[Decimal, Limits(ge=0, le=100), After(recordable)]

Quantity = Annotated[int, Limits(gt=0, le=MOST_CONTRACTS)]
Balance = Annotated[int, Limits(ge=0, le=MOST_CONTRACTS)]
Count = Annotated[int, Limits(ge=0)]
Small = Annotated[int, Limits(ge=0, le=99)]
Places = Annotated[int, Limits(ge=0, le=12)]


class Decimals(FactStruct, kw_only=True):
    ratio: Places | None = None
    strike: Places | None = None
    price: Places | None = None
    dividend_price: Places | None = None
    lot: Places | None = None
    option_lot: Places | None = None


class TickSizes(FactStruct, kw_only=True):
    strike: Positive | None = None
    price: Positive | None = None
