"""Published tables in a PostgreSQL schema."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from ledger.basics.errors import Refusal
from ledger.store.adapter.postgres_tracking import PostgresTracking
from ledger.store.backend import Backend
from ledger.store.postgres import PostgresSession
from ledger.store.server import Server
from ledger.store.session import Session
from ledger.store.waiting import Waiting
from projections.publishing.target import Overtaken

# SQL_ASCII stores any text as it comes.
_ENCODINGS = ("UTF8", "SQL_ASCII")
_SECONDS_FOR_A_CONNECTION = 5


class PostgresTarget:
    types: Mapping[str, str] = {
        "count": "bigint",
        "decimal": "numeric",
        "date": "date",
        "time": "timestamptz",
    }

    def __init__(self, url: str, waiting: Waiting) -> None:
        self._server = Server(url, "public", waiting)
        self.name = self._server.name
        self._tracking = PostgresTracking(self._server.schema)

    def check(self, ledger: Backend) -> None:
        encoding = self._encoding()
        if encoding not in _ENCODINGS:
            raise Refusal(
                f"The database of {self.name} has the encoding {encoding}, which lacks some characters",
                "Publish to a database made with ENCODING 'UTF8'",
            )
        # If a pooler has only the connection that the ledger holds, the answer comes once that is let go.
        with ThreadPoolExecutor(1) as thread, ledger.reading():
            answered = wait([thread.submit(self._encoding)], _SECONDS_FOR_A_CONNECTION).done
        if not answered:
            raise Refusal(
                f"{self.name} gave no connection while the ledger had one, and `publish` needs both at once",
                "Give the pooler, such as PgBouncer, a pool of at least two, or connect to the server itself",
            )

    def _encoding(self) -> str:
        with self.reading() as session:
            return str(session.rows("SHOW server_encoding")[0][0])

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
