"""What the ledger asks of a database."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from ledger.basics.errors import Refusal
from ledger.store.session import Session


class CreatedMeanwhile(Exception):
    """Another process made the ledger while this one prepared its first write."""


class Outage(Refusal):
    """The server cannot be used just now, and the same request may succeed later."""


class Damage(Refusal):
    """What the database holds is not what was written."""


def unreadable(name: str, cause: object) -> Damage:
    return Damage(
        f"{name} is damaged ({cause})",
        "Run `export`, and `restore` it into a new ledger. If `export` is refused, restore an earlier export",
    )


class Backend(Protocol):
    """A database that holds one ledger. `name` never shows a password."""

    name: str

    def reading(self) -> AbstractContextManager[Session]:
        """A snapshot that takes no lock."""

    def writing(self, *, create: bool) -> AbstractContextManager[Session]:
        """Holds the write lock. Commits on leaving, unless an exception passes."""

    def listening(self) -> AbstractContextManager[Callable[[float], bool]]:
        """Gives a function that waits up to so many seconds, and says whether a write may have come."""

    def close(self) -> None: ...
