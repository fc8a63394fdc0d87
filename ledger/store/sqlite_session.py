"""One transaction on a SQLite file."""

import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from ledger.basics.errors import Refusal
from ledger.store import schema, sqlite_files
from ledger.store.backend import unreadable
from ledger.store.chain import FORMAT_VERSION
from ledger.store.session import Session

APPLICATION_ID = b"CLGR"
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


def is_not_utf8(error: Exception) -> bool:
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
            if not is_not_utf8(error):
                raise
            # Read so, the damaged row fails its hash and can be named.
            self._connection.text_factory = partial(bytes.decode, errors="replace")
            yield from islice(super().runs(after), given, None)

    def require_materialized(self) -> None:
        sqlite_files.require_sqlite((3, 35), "Showing facts that are not recorded")

    def create_checkpoints(self) -> None:
        for statement in schema.CHECKPOINTS:
            self.rows(statement.format(**_TYPES))
        self.has_checkpoints = True

    def create_ledger(self) -> None:
        sqlite_files.require_sqlite(sqlite_files.LEAST_SQLITE, "A new ledger")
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


class DraftSession(SQLiteSession):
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
