"""The work papers of an assignment that was shared among an omnibus account's clients."""

from decimal import Decimal
from typing import Annotated

from ledger.facts import streams
from ledger.facts.declaration import FactStruct, OneOf, Record, Scope, Traits
from ledger.facts.values import Count, Day, Name, Quantity, Symbol


class PoolEntry(FactStruct, kw_only=True):
    """Short contracts that could be drawn. Only the method fifo tells them apart by age."""

    account: Name
    opened: Day | None = None
    trade: Name | None = None
    # After the day's trades and transfers.
    short: Count
    # Of those, the contracts that other rows of that day had already assigned or let expire.
    taken: Count = 0
    assigned: Count = 0

    @property
    def available(self) -> int:
        return self.short - self.taken


class Draw(Record, kw_only=True):
    """It changes no position itself: each account that is drawn gets an ordinary assignment."""

    kind_name = "draw"
    # A release that knows no draws could change a pool without saying so.
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS, least_format=3)

    # The clearing house's assignment.
    id: Name
    date: Day
    parent: Name
    quantity: Quantity
    # The series as the row named it, and the terms that this then stood for.
    named: str
    symbol: Symbol
    underlying: Symbol
    expiry: Day
    put_call: str
    strike: Decimal
    version: Count
    original_strike: Decimal | None = None
    method: Annotated[str, OneOf("fifo", "pro-rata", "random")]
    seed: Count
    pool: list[PoolEntry]

    @property
    def key(self) -> str:
        return self.id

    @property
    def assignments(self) -> dict[str, tuple[str, int]]:
        """The account and the quantity of each, by its id."""
        found: dict[str, tuple[str, int]] = {}
        for entry in self.pool:
            if entry.assigned:
                name = f"{self.id}/{entry.account}"
                found[name] = (entry.account, found.get(name, ("", 0))[1] + entry.assigned)
        return found


class PoolChange(Record, kw_only=True):
    """A later write has changed what a draw drew from. With no `change`, a write has put that back."""

    kind_name = "pool_change"
    traits = Traits(Scope.CONTROL, streams.RECONCILIATIONS)

    draw: Name
    # The event of the draw, which may since have been made again.
    drawn_at: Count
    date: Day
    symbol: Symbol
    accounts: list[str]
    change: str | None = None
    known_at: Count

    @property
    def key(self) -> str:
        return f"{self.draw}/{self.known_at}"
