"""Throwaway databases on each back end, and their size."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from benchmark.servers import running_postgres

NAMES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}


@contextmanager
def locations(backend: str, folder: Path) -> Iterator[list[str]]:
    """Two empty databases, which go afterwards."""
    if backend == "sqlite":
        with TemporaryDirectory(dir=folder) as place:
            yield [f"{place}/ledger.db", f"{place}/rivals.db"]
        return
    with running_postgres() as server:
        yield [server.url] * 2


def stored_bytes(location: str) -> int:
    if not location.startswith("postgresql:"):
        return sum(path.stat().st_size for path in (Path(location), Path(f"{location}-wal")) if path.exists())
    with psycopg.connect(location) as server:
        sizes = server.execute("SELECT pg_total_relation_size(relid) FROM pg_stat_user_tables")
        return sum(size for (size,) in sizes)
