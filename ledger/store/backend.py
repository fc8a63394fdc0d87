"""What the ledger asks of a database."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from ledger.basics.errors import Refusal
from ledger.store.session import Session

LOCK_TIMEOUT_VARIABLE = "CLEARING_LEDGER_LOCK_TIMEOUT"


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


def lock_timeout() -> float:
    """Seconds that a write waits for another to finish."""
    text = os.environ.get(LOCK_TIMEOUT_VARIABLE, "10")
    try:
        if 0 < float(text) <= 86400:
            return float(text)
    except ValueError:
        pass
    raise Refusal(f"{LOCK_TIMEOUT_VARIABLE} is {text!r}", "Set it to a number of seconds up to 86400")


def locked(name: str, otherwise: str = "") -> Refusal:
    return Refusal(
        f"Another write holds the lock on {name}{otherwise}, and nothing was written",
        f"Try again, or wait longer by setting {LOCK_TIMEOUT_VARIABLE} (seconds)",
    )
