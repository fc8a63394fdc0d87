"""Opens the ledger at a location: a SQLite path or a postgresql:// URL."""

import os
import re
from pathlib import Path
from typing import Self

from ledger.basics.errors import Refusal
from ledger.store.backend import Backend
from ledger.store.damage import DiagnosingBackend
from ledger.store.waiting import Waiting

LOCATION_VARIABLE = "CLEARING_LEDGER_DB"


def default_location() -> str:
    return os.environ.get(LOCATION_VARIABLE) or "ledger.db"


def is_url(location: str, whose: str = "ledger's") -> bool:
    """Whether a location is PostgreSQL's. What is neither that nor a path is refused without being shown."""
    if location.startswith(("postgresql://", "postgres://")):
        return True
    if not location or location == ":memory:" or re.search(r"://|^postgres(ql)?:|password=", location, re.I):
        raise Refusal(f"The {whose} location is not understood", "Give a file's path or a postgresql:// URL")
    return False


def _backend(location: str, waiting: Waiting) -> Backend:
    if is_url(location):
        from ledger.store.postgres import PostgresBackend  # psycopg is slow to import.

        return PostgresBackend(location, waiting)
    from ledger.store.sqlite import SQLiteBackend

    return SQLiteBackend(Path(location).expanduser(), waiting)


class Store:
    """A ledger's database. It connects on first use, and is open until it is closed or nobody holds it."""

    def __init__(self, location: str, waiting: Waiting | None = None) -> None:
        self.waiting = waiting or Waiting()
        self.backend = DiagnosingBackend(_backend(location, self.waiting))
        # As another process can open it, from any folder.
        self.location = location if is_url(location) else str(Path(location).expanduser().absolute())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        if hasattr(self, "backend"):
            self.close()

    def close(self) -> None:
        self.backend.close()
