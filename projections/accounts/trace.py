"""What a caller wants noted during a replay, beside its final state. Noting never changes that state."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

from ledger.basics.numbers import ZERO, money
from ledger.facts import Action, Opening, Trade, Transfer
from projections.accounts.account_state import FLAT, Delivery
from projections.market.classes import ContractSpec
from projections.market.market import SeriesColumns
from projections.market.series import Series

_AMOUNT = itemgetter(1)


@dataclass(slots=True)
class CashEntry:
    """One item on one series and day, before rounding.

    An amount of None is unknown, and `missing` says why. Most of the accounts in a future only carry it from
    its last price: they are in `carried`, with their net contracts, each of which has made `gain`.
    """

    day: date
    value_date: date
    item: str
    series: Series
    terms: SeriesColumns
    previous_price: Decimal | None = None
    price: Decimal | None = None
    note: str | None = None
    amounts: dict[str, Decimal | None] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    carried: Mapping[str, int] = field(default_factory=dict)
    gain: Decimal = ZERO

    @property
    def figures(self) -> tuple[object, ...]:
        return self.value_date, self.amounts, self.carried, self.gain

    def add(self, account: str, amount: Decimal | str) -> None:
        """A sum with an unknown part is unknown."""
        if isinstance(amount, str):
            self.amounts[account], self.missing[account] = None, amount
        elif account not in self.amounts:
            self.amounts[account] = amount
        elif (total := self.amounts[account]) is not None:
            self.amounts[account] = total + amount


def amounts_of(entry: CashEntry, accounts: frozenset[str]) -> list[tuple[str, Decimal | None]]:
    """Each selected account's amount, rounded. One that comes to nothing is left out."""
    currency = entry.terms["currency"]
    found = [(account, exact and money(exact, currency)) for account, exact in entry.amounts.items()]
    if entry.carried and entry.gain:
        # Carried positions of one size share one amount, which is rounded once.
        rounded = {net: money(entry.gain * net, currency) for net in set(entry.carried.values())}
        found += zip(entry.carried, map(rounded.__getitem__, entry.carried.values()), strict=True)
    if accounts:
        found = [pair for pair in found if pair[0] in accounts]
    return found if all(map(_AMOUNT, found)) else [pair for pair in found if pair[1] != 0]


class Carried(NamedTuple):
    """A position as it went into an action, and the net contracts that came out for it."""

    series: Series
    terms: SeriesColumns
    net: int
    ex_net: int


class Step(NamedTuple):
    """A change to one position, with its terms and balance afterwards.

    `quantity` is the change in its net. A step that can bring contracts in also has `sides`, which is what it
    added to the long and to the short before any netting. `fact` is then the trade, transfer or opening
    balance from which the contracts come.
    """

    day: date
    account: str
    series: Series
    terms: SeriesColumns
    step: str
    sequence: int | None
    quantity: int | None
    balance: tuple[int, int]
    working: str | None
    action: str | None = None
    cum: Carried | None = None
    sides: tuple[int, int] = FLAT
    fact: Trade | Transfer | Opening | None = None


@dataclass
class ReplayTrace:
    # The days whose cash is wanted. Entries go to `on_cash` as each day ends, or else gather in `cash`.
    cash_from: date = date.max
    cash_to: date = date.min
    cash: list[CashEntry] = field(default_factory=list)
    on_cash: Callable[[CashEntry], None] | None = None
    # The specifications whose premiums and variation margin are not wanted.
    without_daily_cash: frozenset[ContractSpec] = frozenset()
    # The first day whose steps are wanted.
    steps_from: date = date.max
    steps: list[Step] = field(default_factory=list)
    # What arose on the days whose cash or steps are wanted.
    deliveries: list[tuple[str, Delivery]] = field(default_factory=list)
    # The accounts that had cash or a step.
    accounts: set[str] = field(default_factory=set)
    # Each action's overnight adjustment runs inside this. Its first argument is the book.
    around_action: Callable[[Any, Action], AbstractContextManager[None]] = lambda _book, _action: (
        nullcontext()
    )
    # For a write: what it should say about the days from `warn_from` on.
    warn_from: date = date.max
    # The facts after this event are those of the write.
    new_after: int = 2**62
    warnings: dict[str, None] = field(default_factory=dict)

    @property
    def since(self) -> date:
        """The first day that the replay must not skip."""
        return min(self.cash_from, self.steps_from)
