"""Published tables in a PostgreSQL schema."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from eventsourcing.persistence import IntegrityError, Tracking
from eventsourcing.postgres import PostgresDatastore, PostgresTrackingRecorder
from psycopg.rows import dict_row

from ledger.store.postgres import PostgresSession
from ledger.store.server import Server
from ledger.store.session import Session
from projections.publishing.target import Overtaken


class PostgresTarget(PostgresTrackingRecorder):
    """The recorder's statements run on our own connections: the library's pool is never opened."""

    types: Mapping[str, str] = {
        "count": "bigint",
        "decimal": "numeric",
        "date": "date",
        "time": "timestamptz",
    }

    def __init__(self, url: str) -> None:
        self._server = Server(url, "public")
        self.name = self._server.name
        super().__init__(
            PostgresDatastore("", "", "", "", "", schema=self._server.schema), tracking_table_name="tracking"
        )

    def tables(self) -> set[str]:
        with self.reading() as session:
            return self._tables(session)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with (
            self._server.connection() as connection,
            self._server.transaction(connection, "REPEATABLE READ, READ ONLY"),
        ):
            yield PostgresSession(connection)

    @contextmanager
    def creating(self) -> Iterator[tuple[Session, set[str]]]:
        with self._server.writing() as connection:
            session = PostgresSession(connection)
            session.create_schema(self._server.schema)
            tables = self._tables(session)
            self.tracking_table_exists = self.tracking_migration_previous = "tracking" in tables
            self._create_table(connection.cursor(row_factory=dict_row))
            yield session, tables

    @contextmanager
    def recording(self, tracking: Tracking) -> Iterator[Session]:
        with self._server.writing() as connection:
            try:
                self._insert_tracking(connection.cursor(row_factory=dict_row), tracking)
            except IntegrityError:
                raise Overtaken from None
            session = PostgresSession(connection)
            session.rows("SET LOCAL enable_seqscan = off")  # The statistics lag behind a first load.
            yield session

    def close(self) -> None:
        self._server.close()

    def _tables(self, session: Session) -> set[str]:
        found = session.rows(
            "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "
            "WHERE nspname = ? AND relkind IN ('r', 'p', 'v', 'm', 'f')",
            self._server.schema,
        )
        return {name for (name,) in found}
