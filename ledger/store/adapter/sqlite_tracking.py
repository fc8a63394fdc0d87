"""A follower's place in the log, kept in a SQLite file by the library's tracking recorder."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from eventsourcing.persistence import IntegrityError, Tracking
from eventsourcing.sqlite import SQLiteCursor, SQLiteDatastore, SQLiteTrackingRecorder

from ledger.store.adapter import APPLICATION_NAME

# The recorder's statement has a RETURNING clause.
LEAST_SQLITE = (3, 35)


class SQLiteTracking(SQLiteTrackingRecorder):
    """The recorder's statements run on the caller's connection: the library's pool is never opened."""

    def __init__(self) -> None:
        super().__init__(SQLiteDatastore(""))

    def create(self, connection: sqlite3.Connection) -> None:
        with _cursor(connection) as cursor:
            self._create_table(cursor)

    def advance(self, connection: sqlite3.Connection, sequence: int) -> bool:
        """False if this place, or a later one, is recorded already."""
        with _cursor(connection) as cursor:
            try:
                self._insert_tracking(cursor, Tracking(APPLICATION_NAME, sequence))
            except IntegrityError:
                return False
        return True


@contextmanager
def _cursor(connection: sqlite3.Connection) -> Iterator[SQLiteCursor]:
    cursor = connection.cursor()
    try:
        yield SQLiteCursor(cursor)
    finally:
        cursor.close()
