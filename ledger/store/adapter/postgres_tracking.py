"""A follower's place in the log, kept in a PostgreSQL schema by the library's tracking recorder."""

from eventsourcing.persistence import IntegrityError, Tracking
from eventsourcing.postgres import PostgresDatastore, PostgresTrackingRecorder
from psycopg.rows import dict_row

from ledger.store.adapter import APPLICATION_NAME
from ledger.store.server import Connection


class PostgresTracking(PostgresTrackingRecorder):
    """The recorder's statements run on the caller's connection: the library's pool is never opened."""

    def __init__(self, schema: str) -> None:
        super().__init__(PostgresDatastore("", "", "", "", "", schema=schema), tracking_table_name="tracking")

    def create(self, connection: Connection) -> None:
        self._create_table(connection.cursor(row_factory=dict_row))

    def advance(self, connection: Connection, sequence: int) -> bool:
        """False if this place, or a later one, is recorded already."""
        try:
            self._insert_tracking(
                connection.cursor(row_factory=dict_row), Tracking(APPLICATION_NAME, sequence)
            )
        except IntegrityError:
            return False
        return True
