"""What a caller wants to see of a replay beside its final state. Watching never changes that state."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

Terms = dict[str, Any]


class CashEntry(NamedTuple):
    """One item on one series and day, before rounding. An amount of None is unknown, and `note` says why."""

    day: date
    value_date: date
    item: str
    series_id: str
    terms: Terms
    amounts: dict[str, Decimal | None]
    previous_price: Decimal | None = None
    price: Decimal | None = None
    note: str | None = None


class Step(NamedTuple):
    """A change to one position, with its terms and balance afterwards."""

    day: date
    account: str
    series_id: str
    terms: Terms
    step: str
    sequence: int | None
    quantity: int | None
    balance: tuple[int, int]
    working: str | None
    # Set on an adjustment, which gives the series a new id.
    action: str | None = None
    cum_id: str | None = None


class Adjustment(NamedTuple):
    action: str
    cum_id: str
    series_id: str
    cum: Terms
    ex: Terms
    cum_price: Decimal | None
    ex_price: Decimal | None
    differential: Decimal | None
    note: str | None


@dataclass
class Watch:
    account: str | None = None
    cash_from: date = date.max
    cash_to: date = date.min
    cash: list[CashEntry] = field(default_factory=list)
    steps: list[Step] | None = None
    adjustments: list[Adjustment] | None = None
    # Facts after this sequence number are being recorded now: the replay notes the adjusted series they name.
    new_after: int = 2**62
    matches: list[tuple[int, str]] = field(default_factory=list)
    # For an amendment that names its series as before: the series that the earlier revision meant.
    inherited: dict[int, str] = field(default_factory=dict)
    warn_from: date = date.max
    warnings: dict[str, None] = field(default_factory=dict)
