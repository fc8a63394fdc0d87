"""How a kind of fact is declared.

A kind is one msgspec struct. Its annotations serve twice. Their plain types are what a query decodes,
with no checks and without importing pydantic. The marks beside the types say what is accepted on the way
in: `ledger.facts.models` turns them into a pydantic model, which validates the fact and writes its JSON.

A kind's `traits` say where its facts are filed and what they bear on. Every list of kinds, and the condition
of every index, is derived from the traits, so that no fact can be stored and then never read.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Annotated, Any, ClassVar, NamedTuple

import msgspec


class FieldError(ValueError):
    """A rule that spans fields, blamed on the one to change."""

    def __init__(self, field: str, message: str, remedy: str) -> None:
        super().__init__(message)
        self.field, self.remedy = field, remedy


class Limits:
    """Constraints under pydantic's names: those of StringConstraints for text, else those of Field."""

    def __init__(self, **limits: Any) -> None:
        self.limits = limits


class OneOf:
    """The only words that a text may be."""

    def __init__(self, *words: str) -> None:
        self.words = words


class Before:
    """Changes a value as it was given, before its type is checked."""

    def __init__(self, change: Callable[[Any], Any]) -> None:
        self.change = change


class After:
    """Gives a checked value its one spelling, or raises ValueError."""

    def __init__(self, change: Callable[[Any], Any]) -> None:
        self.change = change


class GivenAs:
    """The type on the way in, where it is not the one that is read back. It is a field's first mark."""

    def __init__(self, annotation: Any, default: Any = msgspec.NODEFAULT) -> None:
        self.annotation, self.default = annotation, default


class Unstored:
    """A field that no user gives and no event holds: the reader fills it in."""


class FactStruct(msgspec.Struct, kw_only=True, gc=False, rename={"symbol": "class"}):
    """Fields, in the order in which they are stored. One that is None is left out.

    A model borrows the properties, `completed` and `check`, so these use only fields and properties.
    """

    # Fields that are stored before those of the base class.
    leading: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def completed(row: dict[str, Any]) -> dict[str, Any]:
        """The row as given, with the defaults that depend on its other values."""
        return row

    def check(self) -> None:
        """Raises FieldError if the fields do not fit together. A base class's check has run before."""


class Scope(Enum):
    """What a fact bears on, which decides how a replay reads it."""

    # Few facts, all read by every query: venues, shares, classes, accounts and actions.
    REFERENCE = auto()
    # Prices, listings and parameters, which are the same for every account.
    MARKET = auto()
    # The fact's field `account` names the only account that it changes.
    ONE_ACCOUNT = auto()
    # The fact joins two accounts, or finds its account through another fact.
    BETWEEN_ACCOUNTS = auto()
    # Who may write what: policies and signers. They change no figure, and the replay never reads them.
    AUTHORITY = auto()
    # The record of reviews and sign-offs. Only the ledger's own commands state these facts, and no file can.
    CONTROL = auto()


class Traits(NamedTuple):
    scope: Scope
    # A stream of `streams`, or one of its prefixes, which the fact's class or share then completes.
    stream: str
    # The field with the day under which the fact is filed. None for a fact that is filed without a day.
    dated_by: str | None = "date"
    # The fact is usually known before its day, so its day does not show how far the books have come.
    announced_ahead: bool = False
    # Its rows come in long, flat tables, which are validated a column at a time.
    in_bulk: bool = False
    # The kind of the fact in whose stream it is filed. The field of that name holds the other fact's key.
    filed_with: str | None = None
    # The first such fact raises the ledger to this format, which earlier releases then refuse.
    least_format: int = 2


class Record(FactStruct, kw_only=True):
    """What a market, a clearing house or a user said. Facts of one kind and key are revisions of one."""

    kind_name: ClassVar[str]
    traits: ClassVar[Traits]

    # The event's place in the log.
    sequence: Annotated[int, Unstored] = 0

    @property
    def key(self) -> str:
        raise NotImplementedError
