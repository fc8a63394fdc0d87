"""A ledger in one SQLite file."""

import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from time import sleep
from typing import Any

import msgspec

from ledger.basics.errors import Refusal
from ledger.store import schema, sqlite_files
from ledger.store.backend import locked, unreadable
from ledger.store.chain import FORMAT_VERSION
from ledger.store.connections import Connections
from ledger.store.session import Session
from ledger.store.sqlite_files import connect

APPLICATION_ID = b"CLGR"
MOST_CONNECTIONS = 64
# A read seldom meets a page twice. A long write goes back to the same pages of each index.
_READING_CACHE_KB, _WRITING_CACHE_KB = 8192, 65536
_ROWS_IN_A_STATEMENT = (2500, 500, 50, 1)
_HEADING = "*** in database main ***\n"
_TYPES = {
    "key": "integer",
    "text": "text",
    "bytes": "blob",
    # Half the room on disk, and the same column to whoever reads it.
    "hash": "digest blob NOT NULL, hash text GENERATED ALWAYS AS (lower(hex(digest))) VIRTUAL",
}


@lru_cache(maxsize=64)
def _insert_statement(table: str, selected: str, width: int, count: int) -> str:
    rows = ",".join([f"({','.join('?' * width)})"] * count)
    return f"INSERT OR FAIL INTO {table} SELECT {selected} FROM (VALUES {rows})"


def _is_not_utf8(error: Exception) -> bool:
    return str(error).startswith("Could not decode to UTF-8")


class SQLiteSession(Session):
    table_prefix = "main."

    def __init__(
        self, connection: sqlite3.Connection, last_committed: Callable[[], int | None] | None = None
    ) -> None:
        self._connection = connection
        self._last_committed = last_committed

    def is_settled(self, moment: datetime) -> bool:
        return self._last_committed is None or self._last_committed() == self.last_write().last_sequence

    def rows(self, sql: str, *parameters: Any) -> list[Any]:
        return self.stream(sql, *parameters).fetchall()

    def stream(self, sql: str, *parameters: Any, at_a_time: int = 1) -> sqlite3.Cursor:
        cursor = self._connection.cursor()
        cursor.row_factory = None
        return cursor.execute(sql, parameters)

    def insertion(self, table: str, columns: Sequence[Sequence[Any]]) -> Callable[[], None]:
        if table == "stored_events" and self._packs_hashes:
            columns = [*columns[:-1], list(map(bytes.fromhex, columns[-1]))]
        total, selected, constants, varying = len(columns[0]), [], [], list[Sequence[Any]]()
        # A column with one value is bound once for a statement. None is slow to bind.
        for column in columns:
            if varying and column[0] == column[-1] and column.count(column[0]) == total:
                selected.append("?")
                constants.append(column[0])
            else:
                varying.append(column)
                selected.append(f"column{len(varying)}")
        width = len(varying)
        values: list[Any] = [None] * (total * width)
        for place, column in enumerate(varying):
            values[place::width] = column
        # Many rows to a statement: it then runs without the GIL, beside the preparing of the next batch.
        room = self._connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) - len(constants)
        statements, done = [], 0
        for count in (count for count in _ROWS_IN_A_STATEMENT if count * width <= room):
            while done + count * width <= len(values):
                sql = _insert_statement(table, ",".join(selected), width, count)
                statements.append((sql, constants + values[done : done + count * width]))
                done += count * width

        def insert() -> None:
            for statement in statements:
                self._connection.execute(*statement)

        return insert

    @cached_property
    def _packs_hashes(self) -> bool:
        """A file that began in format 1 keeps them as text."""
        return any(column[1] == "digest" for column in self.rows("PRAGMA table_info(stored_events)"))

    def among(self, column: str, values: Sequence[str] | Sequence[int]) -> tuple[str, Any]:
        return f"{column} IN (SELECT value FROM json_each(?))", msgspec.json.encode(values).decode()

    def pairs(self, values: Mapping[str, str]) -> tuple[str, Any]:
        return "json_each(?)", msgspec.json.encode(values).decode()

    def field(self, state: str, name: str) -> str:
        return f"json_extract({state}, '$.{name}')"

    def lines(self, text: str) -> str:
        return f"group_concat({text}, char(10))"

    def deleting(self, table: str, alias: str, found: str) -> str:
        return f"DELETE FROM {table} WHERE rowid IN (SELECT {alias}.rowid {found})"

    def create_index(self, name: str, definition: str) -> None:
        statement = f"CREATE INDEX {name} ON {definition}"
        if self.rows("SELECT 1 FROM sqlite_master WHERE sql = ?", statement):
            return
        self.rows(f"DROP INDEX IF EXISTS {name}")
        ((cache,),) = self.rows("PRAGMA cache_size")
        # A small cache makes the sort go in runs, which other threads take.
        self.rows("PRAGMA cache_size = -2000")
        self.rows("PRAGMA threads = 2")
        try:
            self.rows(statement)
        finally:
            self.rows(f"PRAGMA cache_size = {cache}")

    def damaged_indexes(self) -> list[str]:
        complaints = [text for (text,) in self.rows("PRAGMA integrity_check") if text != "ok"]
        of_indexes = [re.fullmatch(r".* index (\w+)", text) for text in complaints]
        for text, found in zip(complaints, of_indexes, strict=True):
            if not found:
                # Pages are out of place, so even dropping an index could free those of the log.
                raise unreadable("The ledger's file", text.removeprefix(_HEADING).splitlines()[0])
        return sorted({found[1] for found in of_indexes if found})

    def reindex(self, name: str) -> None:
        self.rows(f'REINDEX "{name}"')

    def runs(self, after: int = 0) -> Iterator[list[Any]]:
        given = 0
        try:
            for run in super().runs(after):
                yield run
                given += 1
        except sqlite3.OperationalError as error:
            if not _is_not_utf8(error):
                raise
            # Read so, the damaged row fails its hash and can be named.
            self._connection.text_factory = partial(bytes.decode, errors="replace")
            yield from islice(super().runs(after), given, None)

    def create_checkpoints(self) -> None:
        for statement in schema.CHECKPOINTS:
            self.rows(statement.format(**_TYPES))
        self.has_checkpoints = True

    def create_ledger(self) -> None:
        self.rows(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}")
        for statement in schema.LOG:
            self.rows(statement.format(**_TYPES))
        self.rows(schema.ORIGINALS.format(**_TYPES))
        self._guard(*schema.APPEND_ONLY, "originals")
        self.create_checkpoints()

    def upgrade(self) -> None:
        self.rows(schema.ORIGINALS.format(**_TYPES))
        self._guard("originals")
        self.rows(schema.MARK_FORMAT)
        self.format = FORMAT_VERSION

    def _guard(self, *tables: str) -> None:
        for table in tables:
            for verb in ("UPDATE", "DELETE"):
                self.rows(
                    f"CREATE TRIGGER {table}_no_{verb.lower()} BEFORE {verb} ON {table} "
                    "BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END"
                )


class _DraftSession(SQLiteSession):
    """A first write. Nobody knows of its file yet, so it can commit on the way."""

    def __init__(self, connection: sqlite3.Connection, draft: Path) -> None:
        super().__init__(connection)
        self._draft = draft

    def shown(self) -> str | None:
        is_shared = self._commit()
        self.rows("BEGIN IMMEDIATE")
        return str(self._draft) if is_shared else None

    def finish(self) -> None:
        """Only the file itself is put in place, so nothing may be left beside it."""
        self._commit()
        if self.rows("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
            raise Refusal(f"Another program is reading {self._draft.name}", "Nothing was written. Try again")

    def _commit(self) -> bool:
        self._connection.commit()
        return bool(self.rows("PRAGMA journal_mode = WAL") == [("wal",)])


class SQLiteBackend:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path.absolute()
        self._connections = Connections(self.name, partial(connect, self._path, "mode=rw"), MOST_CONNECTIONS)
        self._recognised = False

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._errors():
            self._check_usable()
            guest = sqlite_files.is_guest(self._path)
            with (
                sqlite_files.visit(self._path) if guest else self._connections.lend() as connection,
                self._transaction(connection, "BEGIN") as session,
            ):
                yield session

    @contextmanager
    def writing(self, *, create: bool) -> Iterator[Session]:
        with self._errors():
            if create and not self._path.exists():
                with self._first_write() as session:
                    yield session
                return
            if create and self._path.is_file() and self._path.stat().st_size == 0:
                self._adopt_empty_file()
            self._check_usable()
            # Even the attempt would leave files beside the ledger.
            if not sqlite_files.may_write(self._path):
                remedy = "Nothing was written. Check the permissions of the file and of its folder"
                raise Refusal(f"This user may only read {self.name}", remedy)
            with (
                self._connections.lend() as connection,
                self._transaction(connection, "BEGIN IMMEDIATE") as session,
            ):
                if session.format < FORMAT_VERSION:
                    session.upgrade()
                yield session

    @contextmanager
    def listening(self) -> Iterator[Callable[[float], bool]]:
        def wait(seconds: float) -> bool:
            sleep(seconds)
            return True

        yield wait

    def close(self) -> None:
        self._connections.close()

    @contextmanager
    def _transaction(self, connection: sqlite3.Connection, begin: str) -> Iterator[SQLiteSession]:
        session = SQLiteSession(connection, self._last_committed if begin == "BEGIN" else None)
        session.rows(f"PRAGMA cache_size = -{_READING_CACHE_KB if begin == 'BEGIN' else _WRITING_CACHE_KB}")
        session.rows(begin)
        try:
            version = session.rows("SELECT max(version) FROM ledger_format")[0][0]
            session.format = schema.check_format(self.name, version)
            session.has_checkpoints = bool(session.rows("PRAGMA table_info(checkpoints)"))
            yield session
            connection.commit()
        finally:
            connection.text_factory = str
            connection.rollback()

    def _last_committed(self) -> int | None:
        """The head at this instant, or None if a write may be under way."""
        if sqlite_files.is_guest(self._path):
            if sqlite_files.beside(self._path)[1].exists():
                return None
            with self.reading() as session:
                return session.last_write().last_sequence
        with closing(connect(self._path, "mode=rw")) as connection:
            connection.execute("PRAGMA busy_timeout = 0")
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return None
            return SQLiteSession(connection).last_write().last_sequence

    def _check_usable(self) -> None:
        if self._connections.inherited:
            # SQLite would believe that this process holds the parent's locks, and could lose a write.
            raise Refusal(
                f"This process was forked in the middle of a use of {self.name}",
                "Fork between calls, or start the process with `spawn`",
            )
        self._recognise()

    def _recognise(self) -> None:
        """Looks at the file's header, since merely opening a stranger's database can change it."""
        # Once only: closing any descriptor of the file drops this process's SQLite locks on it.
        if self._recognised:
            return
        if not self._path.exists() or (self._path.is_file() and self._path.stat().st_size == 0):
            raise schema.NoLedger(self.name)
        if not self._path.is_file():
            raise schema.not_a_ledger(self.name)
        try:
            # An immutable connection takes no lock and writes nothing, and SQLite minds the descriptor.
            with closing(sqlite3.connect(f"{self._path.as_uri()}?immutable=1", uri=True)) as peek:
                peek.execute("PRAGMA writable_schema = ON")  # Tolerates a file in mid-checkpoint.
                (found,) = peek.execute("PRAGMA application_id").fetchone()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname != "SQLITE_NOTADB":
                raise
            found = None
        if found != int.from_bytes(APPLICATION_ID):
            raise schema.not_a_ledger(self.name)
        self._recognised = True

    @contextmanager
    def _first_write(self) -> Iterator[SQLiteSession]:
        target = self._path.resolve()
        if not target.parent.is_dir():
            raise Refusal(f"The folder of {self.name} does not exist", "Create it, or correct --db")
        with sqlite_files.drafted(target) as draft, closing(connect(draft, "mode=rwc")) as connection:
            session = _DraftSession(connection, draft)
            session.rows("PRAGMA page_size = 8192")
            session.rows(f"PRAGMA cache_size = -{_WRITING_CACHE_KB}")
            session.rows("BEGIN IMMEDIATE")
            session.create_ledger()
            yield session
            session.finish()

    def _adopt_empty_file(self) -> None:
        with closing(connect(self._path, "mode=rw")) as connection:
            session = SQLiteSession(connection)
            session.rows("BEGIN IMMEDIATE")
            if not session.rows("SELECT 1 FROM sqlite_master"):
                session.create_ledger()
                connection.commit()
                session.rows("PRAGMA journal_mode = WAL")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            code = getattr(error, "sqlite_errorname", None) or ""
            if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise locked(self.name, ", or maintenance such as VACUUM does") from None
            if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or _is_not_utf8(error):
                raise unreadable(self.name, str(error)[:100]) from error
            if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
                remedy = "Nothing was written. Check the disk's free space, then try again"
            elif isinstance(error, OSError) or code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
                remedy = self._permissions_remedy()
            else:
                remedy = "The file may be damaged: run `clearing-ledger verify`"
            raise Refusal(f"Cannot use {self.name}: {error}", remedy) from error

    def _permissions_remedy(self) -> str:
        with suppress(OSError):
            if left := sqlite_files.locking_out(self._path):
                names = " and ".join(file.name for file in left)
                return f"Another user's program left {names} beside it: give them the ledger's owner and mode"
        return "Check the permissions of the file and of its folder"
