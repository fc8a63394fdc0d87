"""A ledger in one SQLite file."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from time import sleep

from ledger.basics.errors import Refusal
from ledger.store import network_shares, schema, sqlite_files
from ledger.store.backend import unreadable
from ledger.store.chain import FORMAT_VERSION
from ledger.store.connections import Connections
from ledger.store.session import Session
from ledger.store.sqlite_session import APPLICATION_ID, DraftSession, SQLiteSession, is_not_utf8
from ledger.store.waiting import Waiting, locked

MOST_CONNECTIONS = 64
# A read seldom meets a page twice. A long write goes back to the same pages of each index.
_READING_CACHE_KB, _WRITING_CACHE_KB = 8192, 65536
_OR_MAINTENANCE = ", or maintenance such as VACUUM does"


class SQLiteBackend:
    def __init__(self, path: Path, waiting: Waiting) -> None:
        self.name, self._waiting = str(path), waiting
        self._connect = partial(sqlite_files.connect, waiting=waiting)
        self._path = path.absolute()
        self._connections = Connections(
            self.name, partial(self._connect, self._path, "mode=rw"), MOST_CONNECTIONS
        )
        self._recognised = False

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._errors():
            self._check_usable()
            guest_connection = partial(
                sqlite_files.guest_connection, self._path, self._waiting, is_shared=self._is_shared
            )
            with (
                guest_connection() if self._is_guest() else self._connections.lend() as connection,
                self._transaction(connection, "BEGIN") as session,
            ):
                yield session

    @contextmanager
    def writing(self, *, create: bool) -> Iterator[Session]:
        with self._errors():
            network_shares.refuse_to_write(self._path)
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
        if begin == "BEGIN":
            session.rows(begin)
        elif not sqlite_files.begin_writing(connection, self.name, self._waiting):
            raise locked(self.name, _OR_MAINTENANCE)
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
        if self._is_guest():
            if sqlite_files.beside(self._path)[1].exists():
                return None
            with self.reading() as session:
                return session.last_write().last_sequence
        with closing(self._connect(self._path, "mode=rw")) as connection:
            connection.execute("PRAGMA busy_timeout = 0")
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return None
            return SQLiteSession(connection).last_write().last_sequence

    @cached_property
    def _is_shared(self) -> bool:
        return network_shares.is_shared(self._path)

    def _is_guest(self) -> bool:
        return self._is_shared or sqlite_files.is_guest(self._path)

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
            with closing(sqlite3.connect(sqlite_files.uri(self._path, "immutable=1"), uri=True)) as peek:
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
        with sqlite_files.drafted(target) as draft, closing(self._connect(draft, "mode=rwc")) as connection:
            session = DraftSession(connection, draft)
            session.rows("PRAGMA page_size = 8192")
            session.rows(f"PRAGMA cache_size = -{_WRITING_CACHE_KB}")
            session.rows("BEGIN IMMEDIATE")
            session.create_ledger()
            yield session
            session.finish()

    def _adopt_empty_file(self) -> None:
        with closing(self._connect(self._path, "mode=rw")) as connection:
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
                raise locked(self.name, _OR_MAINTENANCE) from None
            if code.startswith("SQLITE_CORRUPT"):
                # An earlier SQLite takes the generated column for damage.
                sqlite_files.require_sqlite(sqlite_files.LEAST_SQLITE, "This ledger")
            if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or is_not_utf8(error):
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
