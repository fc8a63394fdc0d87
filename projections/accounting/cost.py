"""What open options cost, first in first out.

No clearing rule is repeated here. The replay's steps say which contracts came and went, and what balance was
left. This module only remembers when each contract was opened and for how much. Cost is never saved in a
checkpoint, so a ledger that does not ask for cost does not pay for it.

A trade has no time of day, and the order of files never matters. So the trades of one day count in the order
of their ids, with T9 before T10.
"""

import re
from bisect import insort
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.numbers import ZERO, money
from ledger.facts import Opening, Trade, Transfer
from projections.accounting.value import worth
from projections.accounts.book import Book
from projections.accounts.trace import Step
from projections.market.series import Series

LONG, SHORT = 0, 1
_SIGNS = (1, -1)
_CONTRACTS, _COST = attrgetter("contracts"), attrgetter("cost")
_NUMBERS = re.compile(r"([0-9]+)")
# An account and a series.
Position = tuple[str, Series]


class Parcel(NamedTuple):
    """Contracts that were opened together. The cost is negative when they are short, and None if unknown."""

    opened: date
    # Empty for an opening balance.
    trade: str
    contracts: int
    cost: Decimal | None


class Moved(NamedTuple):
    """The cost that a transfer or an opening balance brought to a position. It is negated at the source."""

    step: Step
    cost: Decimal | None


def age(opened: date, trade: str) -> tuple[date, list[str | int], str]:
    """Sorts the oldest first."""
    parts = _NUMBERS.split(trade)
    return opened, [int(part) if place % 2 else part for place, part in enumerate(parts)], trade


def total_cost(parcels: Iterable[Parcel]) -> Decimal | None:
    total = ZERO
    for parcel in parcels:
        if parcel.cost is None:
            return None
        total += parcel.cost
    return total


class Inventory:
    """One position's long parcels and its short parcels, each with the oldest first."""

    __slots__ = ("currency", "has_lost_track", "sides")

    def __init__(self, currency: str) -> None:
        self.currency = currency
        self.sides: tuple[list[Parcel], list[Parcel]] = ([], [])
        # Contracts of unknown cost have left, so it is not known what they realised.
        self.has_lost_track = False

    @property
    def parcels(self) -> list[Parcel]:
        return self.sides[LONG] + self.sides[SHORT]

    @property
    def known_cost(self) -> Decimal:
        return sum(filter(None, map(_COST, self.parcels)), ZERO)

    def contracts(self, side: int, trade: str | None = None) -> int:
        parcels = self.sides[side]
        return sum(map(_CONTRACTS, parcels if trade is None else (p for p in parcels if p.trade == trade)))

    def add(self, side: int, parcel: Parcel) -> None:
        parcels = self.sides[side]
        if parcels and parcels[-1].opened >= parcel.opened:
            insort(parcels, parcel, key=lambda other: age(other.opened, other.trade))
        else:
            parcels.append(parcel)

    def take(self, side: int, contracts: int, trade: str | None = None) -> list[Parcel]:
        """Removes the oldest contracts. With `trade`, what is left of that trade goes before them."""
        parcels, taken = self.sides[side], list[Parcel]()
        while contracts:
            place = next((n for n, own in enumerate(parcels) if own.trade == trade), 0) if trade else 0
            parcel = parcels[place]
            if parcel.contracts > contracts:
                parcel, parcels[place] = self._split(parcel, contracts)
            else:
                del parcels[place]
            taken.append(parcel)
            contracts -= parcel.contracts
            self.has_lost_track |= parcel.cost is None
        return taken

    def _split(self, parcel: Parcel, contracts: int) -> tuple[Parcel, Parcel]:
        """The part is rounded and the rest keeps the remainder, so no cent is lost."""
        opened, trade, held, cost = parcel
        part = rest = None
        if cost is not None:
            part = money(cost * contracts / held, self.currency)
            rest = cost - part
        return Parcel(opened, trade, contracts, part), Parcel(opened, trade, held - contracts, rest)

    def reduce_to(self, balance: tuple[int, int]) -> None:
        """Whatever the replay no longer holds has been closed, netted, exercised or has lapsed."""
        for side in (LONG, SHORT):
            gone = self.contracts(side) - balance[side]
            assert gone >= 0, "a step that brings contracts in gives its `sides` and its `fact`"
            self.take(side, gone)


class CostBook:
    """The inventories of one underlying group. It must be given every step from the group's first day on."""

    def __init__(self) -> None:
        # A position that was closed keeps its empty inventory until `forget_closed`.
        self.inventories: dict[Position, Inventory] = {}
        self._in_transfer: list[list[Parcel]] = []

    def follow(self, steps: Iterable[Step]) -> list[Moved]:
        """Takes in one day's steps."""
        moved: list[Moved] = []
        trading: dict[Position, list[Step]] = {}
        for step in steps:
            if step.series.put_call is None:
                continue
            position = (step.account, step.series)
            if isinstance(step.fact, Trade):
                trading.setdefault(position, []).append(step)
                continue
            if position in trading:
                self._trade(trading.pop(position))
            inventory = self._inventory(step)
            if step.cum:
                self._adjust(inventory, step, step.cum.series)
            elif isinstance(step.fact, Transfer):
                moved.append(Moved(step, self._transfer(inventory, step)))
            elif isinstance(step.fact, Opening):
                moved.append(Moved(step, _open(inventory, step, step.fact)))
            inventory.reduce_to(step.balance)
        for of_position in trading.values():
            self._trade(of_position)
        return moved

    def start_from(self, book: Book) -> None:
        """For a replay from a checkpoint: the book's options, with neither their cost nor their age."""
        for state in book.everyone():
            for series, sides in state.held.items():
                if series.put_call:
                    inventory = self.inventories[state.name, series] = Inventory(
                        book.terms(series)["currency"]
                    )
                    for side in (side for side in (LONG, SHORT) if sides[side]):
                        inventory.add(side, Parcel(book.day, "", sides[side], None))

    def forget_closed(self) -> None:
        """Starts a period: only the open parcels bear on what follows."""
        self.inventories = {key: found for key, found in self.inventories.items() if any(found.sides)}
        for inventory in self.inventories.values():
            inventory.has_lost_track = False

    def _inventory(self, step: Step) -> Inventory:
        inventory = self.inventories.get((step.account, step.series))
        if inventory is None:
            inventory = self.inventories[step.account, step.series] = Inventory(step.terms["currency"])
        return inventory

    def _adjust(self, ex: Inventory, step: Step, cum_series: Series) -> None:
        """The parcels keep their cost and their age, even where each contract becomes several."""
        cum = self.inventories.pop((step.account, cum_series))
        factor = sum(step.sides) // (cum.contracts(LONG) + cum.contracts(SHORT))
        for side in (LONG, SHORT):
            for opened, trade, contracts, cost in cum.sides[side]:
                ex.add(side, Parcel(opened, trade, contracts * factor, cost))
        ex.has_lost_track |= cum.has_lost_track

    def _transfer(self, inventory: Inventory, step: Step) -> Decimal | None:
        """The source account's step comes just before the destination account's."""
        if sum(step.sides) < 0:
            self._in_transfer = [inventory.take(side, -step.sides[side]) for side in (LONG, SHORT)]
        else:
            for side in (LONG, SHORT):
                for parcel in self._in_transfer[side]:
                    inventory.add(side, parcel)
        cost = total_cost(self._in_transfer[LONG] + self._in_transfer[SHORT])
        return -cost if cost and sum(step.sides) < 0 else cost

    def _trade(self, steps: list[Step]) -> None:
        """Books one position's trades and allocations of a day together, so their order has no effect."""
        last, inventory, deals = steps[-1], self._inventory(steps[-1]), _deals(steps)
        netted = inventory.contracts(LONG) - last.balance[LONG]
        for _, long, _ in deals:
            netted += long
        premium = _RunningPremium(last.series, inventory.currency)
        for trade, long, short in deals:
            # The part of a trade that is allocated away on its own day was never held.
            passed_on = max(0, min(long, short, netted))
            netted -= passed_on
            for side, contracts in enumerate((long - passed_on, short - passed_on)):
                if contracts > 0:
                    cost = premium.add(trade.price, _SIGNS[side] * contracts)
                    inventory.add(side, Parcel(trade.date, trade.id, contracts, cost))
        for trade, *sides in deals:
            for side in (LONG, SHORT):
                if sides[side] < 0:
                    inventory.take(side, -sides[side], trade.id)
            if netted and trade.date < last.day:
                # A later allocation takes its own trade's contracts, and not the oldest.
                passed_on = min(netted, *(inventory.contracts(side, trade.id) for side in (LONG, SHORT)))
                netted -= passed_on
                for side in (LONG, SHORT):
                    inventory.take(side, passed_on, trade.id)
        if netted:
            inventory.reduce_to(last.balance)


def _deals(steps: list[Step]) -> list[tuple[Trade, int, int]]:
    """What each trade adds to the long and to the short, together with its allocations. The oldest first."""
    deals: dict[str, tuple[Trade, int, int]] = {}
    for step in steps:
        assert isinstance(step.fact, Trade)
        _, long, short = deals.get(step.fact.id, (step.fact, 0, 0))
        deals[step.fact.id] = (step.fact, long + step.sides[LONG], short + step.sides[SHORT])
    if len(deals) == 1:
        return list(deals.values())
    return sorted(deals.values(), key=lambda deal: age(deal[0].date, deal[0].id))


def opening_cost(step: Step, balance: Opening) -> Decimal | None:
    return _open(Inventory(step.terms["currency"]), step, balance)


def _open(inventory: Inventory, step: Step, balance: Opening) -> Decimal | None:
    premium, parcels = _RunningPremium(step.series, inventory.currency), []
    for side, contracts in enumerate(step.sides):
        if contracts:
            parcels.append(
                Parcel(step.day, "", contracts, premium.add(balance.price, _SIGNS[side] * contracts))
            )
            inventory.add(side, parcels[-1])
    return total_cost(parcels)


class _RunningPremium:
    """A day's premium is rounded once for each position, so its parcels are rounded to add up to that."""

    __slots__ = ("_currency", "_exact", "_rounded", "_series")

    def __init__(self, series: Series, currency: str) -> None:
        self._series, self._currency = series, currency
        self._exact = self._rounded = ZERO

    def add(self, price: Decimal | None, contracts: int) -> Decimal | None:
        exact = None if price is None else worth(self._series, price, contracts)
        if exact is None:
            return None
        self._exact += exact
        before, self._rounded = self._rounded, money(self._exact, self._currency)
        return self._rounded - before


def why_unknown(account: str, series: Series) -> str:
    if series.size.lot is None:
        return f"The lot of {series.name} is not known"
    return f"The cost of {account}'s {series.name} is not known: amend its opening balance with a price"
