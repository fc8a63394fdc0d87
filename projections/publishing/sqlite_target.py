"""Published tables in a SQLite file."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ledger.basics.errors import Refusal
from ledger.store import network_shares, sqlite_files
from ledger.store.adapter.sqlite_tracking import LEAST_SQLITE, SQLiteTracking
from ledger.store.backend import Backend
from ledger.store.session import Session
from ledger.store.sqlite_session import SQLiteSession
from ledger.store.waiting import Waiting, locked
from projections.publishing.target import Overtaken

_TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"


class SQLiteTarget:
    # SQLite's numeric types would round to binary fractions.
    types: Mapping[str, str] = {"count": "integer", "decimal": "text", "date": "text", "time": "text"}

    def __init__(self, path: Path, waiting: Waiting) -> None:
        self._waiting = waiting
        self.name, self._path = str(path), path.absolute()
        self._tracking = SQLiteTracking()
        self._connection: sqlite3.Connection | None = None

    def check(self, ledger: Backend) -> None:
        sqlite_files.require_sqlite(LEAST_SQLITE, "Publishing to a file")
        network_shares.refuse_to_write(self._path)

    def tables(self) -> set[str]:
        if not self._path.exists():
            return set()
        with (
            self._errors(),
            closing(sqlite_files.connect(self._path, "mode=rw", self._waiting)) as connection,
        ):
            return {name for (name,) in connection.execute(_TABLES)}

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._transaction(writes=False) as connection:
            yield SQLiteSession(connection)

    @contextmanager
    def creating(self) -> Iterator[tuple[Session, set[str]]]:
        with self._transaction(writes=True) as connection:
            tables = {name for (name,) in connection.execute(_TABLES)}
            if "tracking" not in tables:
                self._tracking.create(connection)
            yield SQLiteSession(connection), tables

    @contextmanager
    def recording(self, sequence: int) -> Iterator[Session]:
        with self._transaction(writes=True) as connection:
            if not self._tracking.advance(connection, sequence):
                raise Overtaken
            yield SQLiteSession(connection)

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[sqlite3.Connection]:
        with self._errors():
            if self._connection is None:
                # Not before `tables` has shown that the file is no stranger's: this changes it.
                self._connection = sqlite_files.connect(self._path, "mode=rwc", self._waiting)
                self._connection.execute("PRAGMA page_size = 16384")  # It counts only for a new file.
                self._connection.execute("PRAGMA journal_mode = WAL").fetchall()
                self._connection.execute("PRAGMA cache_size = -65536")
            if not writes:
                self._connection.execute("BEGIN")
            elif not sqlite_files.begin_writing(self._connection, self.name, self._waiting):
                raise locked(self.name)
            with self._connection:
                yield self._connection

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            remedy = "Check the path, its permissions and the free space. Publishing resumes where it stopped"
            raise Refusal(f"Cannot publish to {self.name}: {error}", remedy) from None
