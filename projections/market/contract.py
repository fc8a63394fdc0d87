"""What one contract is on.

A contract has four terms that an action can move apart: the strike, the multiplier, the deliverable and the
number of contracts. The second and third are its `Size`.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, money, rounded, trimmed
from ledger.rules.adjustment import Basket, described
from ledger.rules.deliverable import IN_LIEU


class InLieu(NamedTuple):
    """A fraction of a share that is owed as cash, at a price that is yet to be announced."""

    share: str
    fraction: Fraction
    # None where a `class` row states the fraction.
    action: str | None
    # False once a later action has changed what that share is, so that its price no longer values this.
    comparable: bool = True

    @property
    def text(self) -> str:
        return f"{IN_LIEU}{format_number(trimmed(rounded(self.fraction, 6)))} {self.share}"

    @property
    def missing(self) -> str:
        amend = f"action {self.action} with cash_in_lieu" if self.action else "the class's deliverable"
        return f"The {self.text} is not fixed yet: amend {amend}"


@dataclass(frozen=True, slots=True)
class Size:
    """`lot` is the multiplier, and None while it is unknown.

    Without a `basket` the contract delivers that many shares of the underlying. With one, which is empty for
    a contract on cash alone, it delivers the basket, the `cash` and whatever is owed `in_lieu`.
    """

    underlying: str
    lot: Decimal | None
    basket: Basket | None = None
    cash: Decimal = ZERO
    in_lieu: tuple[InLieu, ...] = ()

    @property
    def is_plain(self) -> bool:
        return self.basket is None

    @property
    def is_cash(self) -> bool:
        return self.basket == {}

    def simplest(self) -> "Size":
        """A basket that is only the lot of the underlying is no basket."""
        is_plain = self.basket == {self.underlying: self.lot} and not (self.cash or self.in_lieu)
        return Size(self.underlying, self.lot) if is_plain else self

    def delivers_like(self, other: "Size", currency: str) -> bool:
        """Whether a report would show the same deliverable for both."""
        return self.shares() == other.shares() and (
            self.deliverable(currency) == other.deliverable(currency)
            or not (self.cash or self.in_lieu or other.cash or other.in_lieu)
        )

    def involves(self, share: str) -> bool:
        return share == self.underlying if self.basket is None else share in self.basket

    def shares(self) -> Basket | None:
        if self.lot is None:
            return None
        return {self.underlying: self.lot} if self.basket is None else self.basket

    def deliverable(self, currency: str) -> str | None:
        """In words, for a contract that does not simply deliver its lot."""
        if self.basket is None or self.lot is None:
            return None
        in_cents = money(self.cash, currency)
        amount = in_cents if in_cents == self.cash else trimmed(self.cash)
        cash = f"{format_number(amount)} {currency}" if self.cash else None
        return " + ".join(filter(None, [described(self.basket), cash, *(part.text for part in self.in_lieu)]))
