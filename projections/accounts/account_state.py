"""What one account has in one underlying group at a day's close."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ledger.basics.numbers import ZERO
from projections.market.finding import Finding
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact, Unbookable

FLAT = (0, 0)
# Nearly every position is one of these, and a large book takes less memory if they share them.
_USUAL_SIDES = {sides: sides for contracts in range(1, 200) for sides in ((contracts, 0), (0, contracts))}


class Unmarked(NamedTuple):
    """Futures that came or went since a settlement price. The first marking on or after `day` takes them in.

    They moved for `cost` in all, or else at the settlement price of `priced_on`. With neither, `why` says
    what is missing. `arrears` is cash that is still owed on them from before an ex date.
    """

    day: date
    contracts: int
    cost: Decimal | None
    priced_on: date | None = None
    why: str | None = None
    arrears: Decimal = ZERO


class Delivery(msgspec.Struct, array_like=True, gc=False):
    """Contracts on their way to delivery. They keep the terms of their day, which no later action adjusts."""

    series_key: str
    # The exercise or assignment that it came from. None for one made at expiry.
    exercise: str | None
    long: bool
    contracts: int
    made_on: date
    due_on: date
    # Why it is not known whether these options were exercised at expiry.
    undecided: str | None = None
    failed: bool = False
    settled_on: date | None = None
    # The first action that left it cum, and the class that it then went to.
    cum_action: str | None = None
    cum_symbol: str | None = None
    # Its cash in lieu is not fixed, so it stays listed after its shares have settled.
    awaits_cash: bool = False

    def holds_contracts(self, day: date) -> bool:
        """Up to its due date; a failed one, up to the day on which it settles."""
        return self.due_on >= day or (self.failed and (self.settled_on or day) >= day)

    def status(self, day: date) -> str:
        if self.failed:
            return "settled" if self.settled_on else "failed"
        return "settled" if day >= self.due_on and not self.undecided else "pending"


class Reversal(NamedTuple):
    """A gross account's trade that closed a position, with the contracts that it opened beyond that."""

    opened: int
    # The trade can be allocated until then.
    expiry: date


class Deposited(NamedTuple):
    shares: int
    # An action that has changed what a share is since the last movement was recorded.
    outdated_by: str | None = None


class AccountState:
    __slots__ = (
        "breaks",
        "deliveries",
        "deposits",
        "findings",
        "gross",
        "held",
        "name",
        "opened",
        "reversals",
        "unmarked",
        "waits",
    )

    def __init__(self, name: str, *, gross: bool) -> None:
        self.name, self.gross = name, gross
        # Contracts long and short.
        self.held: dict[Series, tuple[int, int]] = {}
        # While amounts are followed, every future that is held has an entry.
        self.unmarked: dict[Series, list[Unmarked]] = {}
        # The price of an opening balance, which stands in for that day's settlement price.
        self.opened: dict[Series, tuple[date, Decimal]] = {}
        # By trade id: the `close_open` trades that closed something, for an allocation on a later day.
        self.reversals: dict[str, Reversal] = {}
        self.deliveries: list[Delivery] = []
        # By class symbol.
        self.deposits: dict[str, Deposited] = {}
        # The doubts that its own facts have raised, also those that have ended.
        self.findings: list[Finding] = []
        self.breaks: list[UnappliedFact] = []
        # A fact of its own is left out until an adjusted strike is known.
        self.waits = False

    @property
    def is_active(self) -> bool:
        return bool(
            self.held or self.deliveries or self.deposits or self.breaks or self.findings or self.waits
        )

    def add(self, series: Series, long: int, short: int) -> None:
        """The caller has checked that a reduction is held."""
        held_long, held_short = self.held.get(series, FLAT)
        long, short = long + held_long, short + held_short
        if long and short and not self.gross:
            long, short = (long - short, 0) if long > short else (0, short - long)
        if long or short:
            sides = (long, short)
            self.held[series] = _USUAL_SIDES.get(sides, sides)
        else:
            self.held.pop(series, None)

    def net(self, series: Series) -> int:
        long, short = self.held.get(series, FLAT)
        return long - short

    def check_held(self, series: Series, long: int, short: int, column: str) -> None:
        for side, wanted, held in zip(
            ("long", "short"), (long, short), self.held.get(series, FLAT), strict=True
        ):
            if wanted > held:
                message = f"it needs {wanted} {side} in {series.name}, and {self.name} holds {held}"
                raise Unbookable(message, "Correct the quantity, or import the missing trades", column)

    def opening_price(self, series: Series, day: date) -> Decimal | None:
        opened_on, price = self.opened.get(series, (None, None))
        return price if opened_on == day else None
