"""A ledger in one PostgreSQL schema."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256
from itertools import count
from time import sleep
from types import NoneType
from typing import Any

import msgspec
import psycopg
from psycopg.rows import tuple_row
from psycopg.sql import SQL, Identifier

from ledger.basics.errors import Refusal
from ledger.store import postgres_indexes, schema
from ledger.store.chain import FORMAT_VERSION
from ledger.store.server import Connection, Server
from ledger.store.session import Session
from ledger.store.waiting import Waiting, locked

DEFAULT_SCHEMA = "clearing_ledger"
# Byte order, so that ranges and sorting agree with SQLite whatever the server's locale.
_TYPES = {"key": "bigint", "text": 'text COLLATE "C"', "bytes": "bytea", "hash": "hash text NOT NULL"}
# Every query has its index, but rows not yet committed have no statistics to say so.
_BY_INDEX = (
    "SET LOCAL enable_seqscan = off; SET LOCAL enable_mergejoin = off; "
    "SET LOCAL enable_hashjoin = off; SET LOCAL enable_material = off"
)
_BY_TABLE = (
    "SET LOCAL enable_seqscan = on; SET LOCAL enable_indexscan = off; SET LOCAL enable_bitmapscan = off"
)
_CLOCK = "extract(epoch FROM clock_timestamp())"


def _copy_block(columns: Sequence[Sequence[Any]]) -> str | None:
    """The rows as COPY reads them, if they hold only whole numbers and text that needs no escaping."""
    texts: list[Iterable[str]] = []
    for column in columns:
        kinds = set(map(type, column))
        if kinds not in ({str}, {int}, {NoneType}):
            return None
        texts.append(column if str in kinds else map(str, column) if int in kinds else ["\\N"] * len(column))
    block, count = "\n".join(map("\t".join, zip(*texts, strict=True))) + "\n", len(columns[0])
    nulls = count * sum(column[0] is None for column in columns)
    marks = {"\t": count * (len(columns) - 1), "\n": count, "\\": nulls, "\r": 0, "\0": 0}
    return block if all(block.count(mark) == own for mark, own in marks.items()) else None


class PostgresSession(Session):
    is_remote = True

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._cursors = count()
        # A time before the snapshot at which no write was under way.
        self.quiet_at: datetime | None = None

    def now(self) -> datetime:
        return datetime.fromtimestamp(float(self.rows(f"SELECT {_CLOCK}")[0][0]), UTC)

    def is_settled(self, moment: datetime) -> bool:
        return self.quiet_at is not None and moment < self.quiet_at

    def rows(self, sql: str, *parameters: Any) -> list[Any]:
        with self._connection.cursor(row_factory=tuple_row) as cursor:
            cursor.execute(sql.replace("?", "%s").encode(), parameters or None)
            return cursor.fetchall() if cursor.description else []

    def stream(self, sql: str, *parameters: Any, at_a_time: int = 5000) -> Iterator[Any]:
        # The transaction's end closes the cursor, also when a reader stops early.
        name = f"rows_{next(self._cursors)}"
        declared = psycopg.ClientCursor(self._connection).mogrify(sql.replace("?", "%s").encode(), parameters)
        self._connection.execute(f"DECLARE {name} NO SCROLL CURSOR FOR {declared}".encode())
        size = min(100, at_a_time)
        while len(rows := self.rows(f"FETCH {size} FROM {name}")) == size:
            yield from rows
            size = at_a_time
        self.rows(f"CLOSE {name}")
        yield from rows

    def insertion(self, table: str, columns: Sequence[Sequence[Any]]) -> Callable[[], None]:
        # The library's own insert never returns from a write of 50,000 events.
        statement, block = SQL("COPY {} FROM STDIN").format(Identifier(table)), _copy_block(columns)

        def insert() -> None:
            with self._connection.cursor() as cursor, cursor.copy(statement) as copy:
                if block:
                    copy.write(block)
                for row in () if block else zip(*columns, strict=True):
                    copy.write_row(row)

        return insert

    def among(self, column: str, values: Sequence[str] | Sequence[int]) -> tuple[str, Any]:
        kind = "bigint" if values and isinstance(values[0], int) else "text"
        return f"{column} = ANY(?::{kind}[])", list(values)

    def pairs(self, values: Mapping[str, str]) -> tuple[str, Any]:
        return "json_each_text(?::json)", msgspec.json.encode(values).decode()

    def field(self, state: str, name: str) -> str:
        return f"({state}::json ->> '{name}')"

    def lines(self, text: str) -> str:
        return f"string_agg({text}, chr(10))"

    def deleting(self, table: str, alias: str, found: str) -> str:
        return f"DELETE FROM {table} WHERE ctid = ANY(ARRAY(SELECT {alias}.ctid {found}))"

    def create_index(self, name: str, definition: str) -> None:
        # IF NOT EXISTS goes by the name, and would keep an index whose condition has changed.
        current = f"{name}_{sha256(definition.encode()).hexdigest()[:8]}"
        listed = "SELECT indexname FROM pg_indexes WHERE schemaname = current_schema() AND indexname ~ ?"
        existing = [found for (found,) in self.rows(listed, f"^{name}(_[0-9a-f]{{8}})?$")]
        if current not in existing:
            self.rows(f"CREATE INDEX {current} ON {definition}")
            # Last, since dropping an index keeps readers out until the write ends.
            for outdated in existing:
                self.rows(f"DROP INDEX {outdated}")

    def damaged_indexes(self) -> list[str]:
        return postgres_indexes.damaged_indexes(self._connection)

    def reindex(self, name: str) -> None:
        try:
            self._connection.execute(SQL("REINDEX INDEX {}").format(Identifier(name)))
        except psycopg.errors.InsufficientPrivilege:
            raise Refusal(
                f"The index {name} is damaged, and this role may not make it anew",
                "Have the owner of the tables run `clearing-ledger rebuild`",
            ) from None

    @contextmanager
    def without_indexes(self) -> Iterator[None]:
        # Rolled back, so that the settings end with it.
        with self._connection.transaction(force_rollback=True):
            self.rows(_BY_TABLE)
            yield

    def take_stock(self) -> None:
        # Without statistics, a question about one account reads the whole days of its classes.
        # The server passes over this for a role that does not own the table, and autovacuum does it later.
        self.rows(
            "ANALYZE (SKIP_LOCKED) stored_events (sequence, originator_id, topic, stream, day, supersedes)"
        )

    def create_checkpoints(self) -> None:
        for statement in schema.CHECKPOINTS:
            self.rows(statement.format(**_TYPES))
        self.rows("ALTER TABLE checkpoints ALTER state SET STORAGE EXTERNAL")  # Compressing it is slow.
        self.has_checkpoints = True

    def create_schema(self, name: str) -> None:
        # Even IF NOT EXISTS needs the right to create schemas, which the owner of one may lack.
        if not self.rows("SELECT 1 FROM pg_namespace WHERE nspname = ?", name):
            self.rows(f'CREATE SCHEMA "{name}"')

    def create_ledger(self, name: str) -> None:
        self.create_schema(name)
        for statement in schema.LOG:
            self.rows(statement.format(**_TYPES))
        self.rows(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE EXCEPTION 'the log is append-only'; END $$"
        )
        for table in schema.APPEND_ONLY:
            self._guard(table)
        self._create_originals()
        self.create_checkpoints()

    def upgrade(self) -> None:
        self.rows(schema.MARK_FORMAT)
        self._create_originals()
        # Whoever could read or extend the log can go on doing so, and its owner owns all of it.
        handing_on = self.rows(
            "SELECT 'GRANT ' || privilege_type || ' ON originals TO ' || "
            "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END "
            "FROM pg_class, aclexplode(relacl) "
            "WHERE oid = 'writes'::regclass AND privilege_type IN ('SELECT', 'INSERT') UNION ALL "
            "SELECT 'ALTER TABLE originals OWNER TO ' || relowner::regrole::text FROM pg_class "
            "WHERE oid = 'writes'::regclass AND pg_has_role(relowner, 'MEMBER')"
        )
        for (statement,) in handing_on:
            self._connection.execute(statement.encode())
        self.format = FORMAT_VERSION

    def _create_originals(self) -> None:
        self.rows(schema.ORIGINALS.format(**_TYPES))
        self.rows("ALTER TABLE originals ALTER content SET STORAGE EXTERNAL")  # It is compressed already.
        self._guard("originals")

    def _guard(self, table: str) -> None:
        self.rows(
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )


class PostgresBackend:
    def __init__(self, url: str, waiting: Waiting) -> None:
        self._server = Server(url, DEFAULT_SCHEMA, waiting)
        self.name = self._server.name

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._server.connection() as connection:
            session = PostgresSession(connection)
            # Asked before the snapshot is taken: afterwards, a write could have ended unseen.
            # A standby refuses every query at the level SERIALIZABLE, which may be its default.
            asked = connection.execute(
                f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SELECT {_CLOCK}, pg_is_in_recovery(), "
                f"pg_try_advisory_xact_lock_shared(hashtext('{self._server.lock_name}'))".encode()
            )
            asked.nextset()
            ((clock, session.on_replica, quiet),) = asked.fetchall()
            session.quiet_at = datetime.fromtimestamp(float(clock), UTC) if quiet else None
            with self._server.transaction(connection, "REPEATABLE READ, READ ONLY"):
                session.rows(_BY_INDEX)
                if not self._exists(session):
                    raise schema.NoLedger(self.name)
                yield session

    @contextmanager
    def writing(self, *, create: bool) -> Iterator[Session]:
        with self._server.writing() as connection:
            session = PostgresSession(connection)
            session.rows(_BY_INDEX)
            if not self._exists(session):
                if not create:
                    raise schema.NoLedger(self.name)
                session.create_ledger(self._server.schema)
            self._await_table(session, connection)
            if session.format < FORMAT_VERSION:
                self._upgrade(session)
            yield session
            session.rows("SELECT pg_notify(?, '')", self._server.schema)

    @contextmanager
    def listening(self) -> Iterator[Callable[[float], bool]]:
        listener = _Listener(self._server)
        try:
            yield listener.wait
        finally:
            listener.close()

    def close(self) -> None:
        self._server.close()

    def _await_table(self, session: PostgresSession, connection: Connection) -> None:
        """Writers of format 1 take turns by locking this table. Maintenance can lock it too."""
        if not self._server.lock(connection, "LOCK TABLE stored_events IN ROW EXCLUSIVE MODE"):
            writers = session.rows(
                "SELECT 1 FROM pg_locks WHERE relation = 'stored_events'::regclass AND mode = 'ExclusiveLock'"
            )
            raise locked(self.name) if writers else self._server.under_maintenance()

    def _upgrade(self, session: PostgresSession) -> None:
        try:
            session.upgrade()
        except psycopg.errors.InsufficientPrivilege:
            raise Refusal(
                f"{self.name} is of format {session.format}, and this role may not add the table that "
                f"format {FORMAT_VERSION} needs, so nothing was written",
                "Have the owner of the tables run `clearing-ledger rebuild` once. Roles keep their rights",
            ) from None

    def _exists(self, session: PostgresSession) -> bool:
        found = session.rows(
            "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "
            "WHERE nspname = ? AND relkind IN ('r', 'p')",
            self._server.schema,
        )
        tables = {name for (name,) in found}
        if not tables:
            return False
        if "ledger_format" not in tables:
            raise schema.not_a_ledger(self.name)
        # Qualified, because a schema that the role may not use is silently left out of the search path.
        version = session.rows(f'SELECT max(version) FROM "{self._server.schema}".ledger_format')[0][0]
        session.format = schema.check_format(self.name, version)
        session.has_checkpoints = "checkpoints" in tables
        return True


class _Listener:
    """Hears of each commit. On a replica or behind a pooler, where it cannot, it only lets time pass."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._connection: Connection | None = None
        self._listen()

    def wait(self, seconds: float) -> bool:
        if self._connection is None:
            sleep(seconds)
            return True
        try:
            return bool(list(self._connection.notifies(timeout=seconds, stop_after=1)))
        except psycopg.Error:
            self.close()
            self._listen()
            return True

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _listen(self) -> None:
        with suppress(Refusal, psycopg.Error):
            self._connection = connection = self._server.connect()
            # A pooler gives its client a process id of its own making.
            direct = "SELECT pg_backend_pid() = %s AND NOT pg_is_in_recovery()"
            if connection.execute(direct, [connection.info.backend_pid]).fetchone() == (True,):
                connection.execute(SQL("LISTEN {}").format(Identifier(self._server.schema)))
                return
        self.close()
