"""Published tables in a PostgreSQL schema."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ledger.store.adapter.postgres_tracking import PostgresTracking
from ledger.store.postgres import PostgresSession
from ledger.store.server import Server
from ledger.store.session import Session
from projections.publishing.target import Overtaken


class PostgresTarget:
    types: Mapping[str, str] = {
        "count": "bigint",
        "decimal": "numeric",
        "date": "date",
        "time": "timestamptz",
    }

    def __init__(self, url: str) -> None:
        self._server = Server(url, "public")
        self.name = self._server.name
        self._tracking = PostgresTracking(self._server.schema)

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
            if "tracking" not in tables:
                self._tracking.create(connection)
            yield session, tables

    @contextmanager
    def recording(self, sequence: int) -> Iterator[Session]:
        with self._server.writing() as connection:
            if not self._tracking.advance(connection, sequence):
                raise Overtaken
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
