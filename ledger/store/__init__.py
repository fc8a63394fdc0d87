"""The event store, on SQLite or PostgreSQL."""

from ledger.store.location import Store

__all__ = ["Store", "open_store"]


def open_store(location: str) -> Store:
    """Connects on first use. The location is a SQLite path or a postgresql:// URL."""
    return Store(location)
