"""Classes, their specifications, and the class master that lists them on a day.

A contract specification is a class's terms between one action and the next. It knows its parent and the
change that made it, so a series' lineage, its lot and the shares behind a dividend future all follow from the
specification, and never from which series happened to be seen. Specifications follow from classes, actions
and cum prices.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from projections.market.contract import Size
from projections.market.methods import Change

# A clearing house announces an adjusted class's parameters before the class exists.
NOTICE_PERIOD = timedelta(days=31)


@dataclass(eq=False)
class ContractSpec:
    number: int
    symbol: str
    type: str
    venue: str
    version: int
    size: Size
    born: date
    parent: "ContractSpec | None" = None
    # None for a child that the action only moved to another class.
    change: Change | None = None
    child: "ContractSpec | None" = None
    # The ex date of the action that adjusted it or closed it out.
    ended: date | None = None
    # Set once an action has brought its expiries forward.
    last_expiry: date | None = None
    # A version that no recorded action made: only its listed series exist.
    listed_only: bool = False
    # An action changed its terms before the ledger began, as its `class` row says.
    adjusted_earlier: bool = False
    # The actions that have changed its terms, oldest first.
    lineage: tuple[str, ...] = ()

    @property
    def is_option(self) -> bool:
        return self.type == "option"

    @property
    def history(self) -> "list[ContractSpec]":
        """Its ancestors and itself, oldest first."""
        return [*self.parent.history, self] if self.parent else [self]

    @property
    def first(self) -> "ContractSpec":
        return self.history[0]

    def is_first_listed_on(self, day: date) -> bool:
        """Standard series that are listed on an ex date are ex all of that day's actions."""
        return self.first.born == day


class Expiries(NamedTuple):
    """The expiries that keep an old lot: those before a day, or a set of them."""

    before: date = date.min
    among: frozenset[date] = frozenset()

    def has(self, expiry: date) -> bool:
        return expiry < self.before or expiry in self.among

    def lasts(self, day: date) -> bool:
        return day < self.before or any(day <= expiry for expiry in self.among)


class SpecByExpiry(NamedTuple):
    """A live specification, for some expiries or, with None, for all the rest."""

    spec: ContractSpec
    expiries: Expiries | None = None


@dataclass(frozen=True)
class LiveClass:
    symbol: str
    type: str
    venue: str
    style: str | None
    settlement: str
    currency: str
    class_group: str
    product_group: str
    expiry_rule: str | None
    # The standard symbol that its number follows: UBI for UBI1. A standard class is its own base.
    base: str
    prefix: str
    by_expiry: tuple[SpecByExpiry, ...]
    # Whose margin parameters apply: each symbol with the first day that counts, its own first.
    rates_from: tuple[tuple[str, date], ...]
    created_on: date | None = None
    adjusted_on: date | None = None
    # The date of the row that says which class it was adjusted from, before the ledger began.
    carried_in_on: date | None = None

    @property
    def is_standard(self) -> bool:
        return self.symbol == self.base and not self.created_on

    @property
    def newest(self) -> ContractSpec:
        """The specification of a series that is newly listed in it."""
        return min((spec for spec, expiries in self.by_expiry if expiries is None), key=attrgetter("version"))

    @property
    def specs(self) -> list[ContractSpec]:
        return [spec for spec, _ in self.by_expiry]

    @property
    def size(self) -> Size:
        return self.newest.size

    def spec(self, version: int, expiry: date) -> ContractSpec | None:
        for spec, expiries in self.by_expiry:
            if spec.version == version and (expiries is None or expiries.has(expiry)):
                return spec
        return None


@dataclass(eq=False)
class ClassMaster:
    """The classes that are live from a day to the next change."""

    day: date = date.min
    # By symbol, then by type.
    classes: dict[str, dict[str, LiveClass]] = field(default_factory=dict)
    # Why each closed symbol is no longer live.
    closed: dict[str, str] = field(default_factory=dict)
    cum_symbols: set[str] = field(default_factory=set)

    def next(self, day: date) -> "ClassMaster":
        classes = {symbol: dict(types) for symbol, types in self.classes.items()}
        return ClassMaster(day, classes, dict(self.closed), set(self.cum_symbols))

    @cached_property
    def has_adjusted(self) -> bool:
        return any(spec.lineage for listed in self.all() for spec in listed.specs)

    def all(self) -> list[LiveClass]:
        return [types[type_] for _, types in sorted(self.classes.items()) for type_ in sorted(types)]

    def put(self, listed: LiveClass) -> None:
        self.classes.setdefault(listed.symbol, {})[listed.type] = listed
        self.closed.pop(listed.symbol, None)

    def close(self, listed: LiveClass, reason: str) -> None:
        types = self.classes[listed.symbol]
        del types[listed.type]
        if not types:
            del self.classes[listed.symbol]
            self.closed[listed.symbol] = reason


class Move(NamedTuple):
    """What an action did to one class. `ex` is None after a close-out."""

    cum: LiveClass
    ex: LiveClass | None


@dataclass
class Outcome:
    """What became of an action on its ex date."""

    applied: bool = False
    # It is confirmed, and rightly adjusts nothing: a right with no value, or a small dividend.
    void: bool = False
    ratio: Decimal | None = None
    computed_ratio: Decimal | None = None
    working: str = ""
    missing: str | None = None
    # The recorded prices that K rests on, each with its event.
    prices: dict[str, tuple[Decimal, int]] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    # The specifications that it adjusted, moved or closed out.
    specs: list[ContractSpec] = field(default_factory=list)
    # The class that each symbol's deliveries go to, where the action names one.
    cum_names: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
