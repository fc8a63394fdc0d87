"""The event store, on SQLite or PostgreSQL."""

import re
from pathlib import Path

from ledger.errors import Refusal
from ledger.store.application import LedgerApplication


def open_store(location: str) -> LedgerApplication:
    """Connects on first use. The location is a SQLite path or a postgresql:// URL."""
    if location.startswith(("postgresql://", "postgres://")):
        from ledger.store.postgres import PostgresBackend  # psycopg is slow to import.

        return LedgerApplication(PostgresBackend(location))
    if not location or location == ":memory:" or re.search(r"://|^postgres(ql)?:|password=", location, re.I):
        raise Refusal("The ledger's location is not understood", "Give a file's path or a postgresql:// URL")
    from ledger.store.sqlite import SQLiteBackend

    return LedgerApplication(SQLiteBackend(Path(location).expanduser()))
