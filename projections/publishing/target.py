"""The database that is published to. The library's tracking recorder holds its place in the log."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

from eventsourcing.persistence import IntegrityError, PersistenceError, Tracking
from eventsourcing.sqlite import SQLiteDatastore, SQLiteTrackingRecorder

from ledger.basics.errors import Refusal
from ledger.store.application import is_url
from ledger.store.backend import lock_timeout
from ledger.store.session import Session
from ledger.store.sqlite import SQLiteSession


class Overtaken(Exception):
    """Another publisher has already recorded this position."""


class Target(Protocol):
    name: str
    # The SQL type for each type of column that is not text.
    types: Mapping[str, str]

    def tables(self) -> set[str]: ...

    def reading(self) -> AbstractContextManager[Session]: ...

    def creating(self) -> AbstractContextManager[tuple[Session, set[str]]]:
        """Alone in a transaction, with the tracking table made. It also gives the tables there are."""

    def recording(self, tracking: Tracking) -> AbstractContextManager[Session]:
        """A transaction that also records the position. Raises `Overtaken` unless the position is new."""

    def close(self) -> None: ...


def open_target(location: str) -> Target:
    if is_url(location, "target's"):
        from projections.publishing.postgres_target import PostgresTarget

        return PostgresTarget(location)
    return SQLiteTarget(Path(location).expanduser())


class SQLiteTarget(SQLiteTrackingRecorder):
    # SQLite's numeric types would round to binary fractions.
    types: Mapping[str, str] = {"count": "integer", "decimal": "text", "date": "text", "time": "text"}
    _TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"

    def __init__(self, path: Path) -> None:
        self.name, self._path = str(path), path.absolute()
        super().__init__(SQLiteDatastore(self._path.as_uri(), lock_timeout=max(1, round(lock_timeout()))))

    def tables(self) -> set[str]:
        if not self._path.exists():
            return set()
        # Not through the library, which would change the journal mode of a file that we then refuse.
        with self._errors():
            connection = sqlite3.connect(self._path, timeout=lock_timeout())
            try:
                return {name for (name,) in connection.execute(self._TABLES)}
            finally:
                connection.close()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._errors(), self.datastore.transaction(commit=False) as cursor:
            yield SQLiteSession(cursor.sqlite_cursor.connection)

    @contextmanager
    def creating(self) -> Iterator[tuple[Session, set[str]]]:
        with self._errors(), self.datastore.transaction(commit=True) as cursor:
            session = SQLiteSession(cursor.sqlite_cursor.connection)
            session.rows("COMMIT")
            session.rows("BEGIN IMMEDIATE")
            tables = {name for (name,) in session.rows(self._TABLES)}
            self.tracking_table_exists = self.tracking_migration_previous = "tracking" in tables
            self._create_table(cursor)
            yield session, tables

    @contextmanager
    def recording(self, tracking: Tracking) -> Iterator[Session]:
        with self._errors(), self.datastore.transaction(commit=True) as cursor:
            try:
                self._insert_tracking(cursor, tracking)
            except IntegrityError:
                raise Overtaken from None
            cursor.fetchall()
            session = SQLiteSession(cursor.sqlite_cursor.connection)
            session.rows("PRAGMA cache_size = -65536")
            yield session

    def close(self) -> None:
        self.datastore.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, PersistenceError, OSError) as error:
            remedy = "Check the path, its permissions and the free space. Publishing resumes where it stopped"
            raise Refusal(f"Cannot publish to {self.name}: {error}", remedy) from None
