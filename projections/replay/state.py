"""What a family's book holds at a day's close. A checkpoint is this, packed.

None always means unknown: a lot is None while the price that K needs is missing.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec
from msgspec import field

from ledger.adjustment import Basket
from ledger.records import Dividend, Parameters

# Raise it with any change to these types, or to what a replay computes: older checkpoints are then ignored.
STATE_VERSION = 2


class Part(msgspec.Struct, array_like=True, gc=False):
    pass


class Size(Part):
    """What one contract is on: a lot of the underlying, or a basket that stands for that lot."""

    underlying: str
    lot: Decimal | None
    basket: Basket | None = None

    def involves(self, share: str) -> bool:
        return share in self.basket if self.basket else share == self.underlying

    def shares(self) -> Basket | None:
        return None if self.lot is None else self.basket or {self.underlying: self.lot}


class LiveClass(Part):
    symbol: str
    type: str
    venue: str
    size: Size
    style: str | None
    settlement: str
    currency: str
    class_group: str
    product_group: str
    # The standard symbol that its number follows: UBI for UBI1. A standard class is its own base.
    base: str
    prefix: str
    created_on: date | None = None
    adjusted_on: date | None = None
    # The size of a series that is first seen with a version.
    versions: dict[int, Size] = field(default_factory=dict)


class Identity(NamedTuple):
    """A series' first terms and the actions that it has been through. As JSON, it is the series' id."""

    symbol: str
    expiry: date
    put_call: str | None
    strike: str | None
    version: int
    original_strike: Decimal | None
    actions: tuple[str, ...]

    @property
    def id(self) -> str:
        return msgspec.json.encode(self).decode()


identity_of = msgspec.json.Decoder(Identity).decode


class Unmarked(Part):
    """What changed in one account's futures position since the last settlement price."""

    traded: int
    cost: Decimal | None
    transferred: int


class Series(Part):
    id: str
    symbol: str
    type: str
    expiry: date
    put_call: str | None
    strike: Decimal | None
    version: int
    size: Size
    adjusted: bool = False
    former_strikes: list[Decimal] = field(default_factory=list)
    isin: str | None = None
    code: str | None = None
    price: Decimal | None = None
    priced_on: date | None = None
    # Contracts long and short, by account.
    holdings: dict[str, tuple[int, int]] = field(default_factory=dict)
    unmarked: dict[str, Unmarked] = field(default_factory=dict)

    @property
    def strikes(self) -> list[Decimal | None]:
        """Every strike that it has had, the original first."""
        return [*self.former_strikes, self.strike]


class Tranche(Part):
    """Deliveries that arose together: from one exercise, or from one side of a series at expiry."""

    series_id: str
    exercise: str | None
    long: bool
    contracts: dict[str, int]
    # The class and the terms on the day, which no later action adjusts.
    listed: LiveClass
    expiry: date
    put_call: str | None
    strike: Decimal | None
    version: int
    size: Size
    price: Decimal | None
    made_on: date
    due_on: date
    # The shares' prices on the day, at which fractions are paid in cash.
    share_prices: dict[str, Decimal | None]
    # Why it is not known whether these options were exercised at expiry.
    undecided: str | None = None
    # Accounts reported failed, each with the day on which it then settled.
    failed: dict[str, date | None] = field(default_factory=dict)
    # Once it is cum: today's shares that one contract is worth, as exact fractions. Empty when unknown.
    worth: dict[str, str] | None = None


class Move(Part):
    """What an action did to one class."""

    symbol: str
    type: str
    ex_symbol: str
    cum_sizes: dict[int, Size]
    ex_lot: Decimal | None


class Outcome(Part):
    """What became of an action on its ex date."""

    applied: bool = False
    worthless_right: bool = False
    ratio: Decimal | None = None
    computed_ratio: Decimal | None = None
    working: str = ""
    missing: str | None = None
    moves: list[Move] = field(default_factory=list)
    cum_symbols: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Break(Part):
    """A fact that cannot be applied. With no accounts, it may concern any."""

    day: date
    sequence: int
    message: str
    remedy: str
    column: str | None
    accounts: list[str]


class Heading(Part):
    """How a state begins, so that this much can be read without the rest."""

    day: date = date.min
    # Every account that a fact has named so far.
    accounts: set[str] = field(default_factory=set)


class State(Heading):
    # By symbol, then by type.
    classes: dict[str, dict[str, LiveClass]] = field(default_factory=dict)
    closed: dict[str, str] = field(default_factory=dict)
    cum_symbols: set[str] = field(default_factory=set)
    series: list[Series] = field(default_factory=list)
    tranches: list[Tranche] = field(default_factory=list)
    # By symbol, then by type, with "" for both.
    parameters: dict[str, dict[str, Parameters]] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    share_prices: dict[str, list[tuple[date, Decimal]]] = field(default_factory=dict)
    final_prices: dict[date, dict[str, Decimal]] = field(default_factory=dict)
    dividends: list[Dividend] = field(default_factory=list)
    # Shares by symbol, then by account.
    deposits: dict[str, dict[str, int]] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    breaks: list[Break] = field(default_factory=list)
