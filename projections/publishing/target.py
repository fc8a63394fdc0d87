"""The database that is published to. The library's tracking recorder holds its place in the log."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Protocol

from ledger.store.backend import Backend
from ledger.store.session import Session


class Overtaken(Exception):
    """Another publisher has already recorded this position."""


class Target(Protocol):
    name: str
    # The SQL type for each type of column that is not text.
    types: Mapping[str, str]

    def check(self, ledger: Backend) -> None:
        """Refuses now what would fail, or wait for ever, half way through."""

    def tables(self) -> set[str]: ...

    def reading(self) -> AbstractContextManager[Session]: ...

    def creating(self) -> AbstractContextManager[tuple[Session, set[str]]]:
        """Alone in a transaction, with the tracking table made. It also gives the tables there are."""

    def recording(self, sequence: int) -> AbstractContextManager[Session]:
        """A transaction that also records the position. Raises `Overtaken` unless the position is new."""

    def close(self) -> None: ...
