"""A ledger's file and those beside it: how one is first made, and how it is read without leaving a trace.

To read a file in WAL mode, SQLite makes `-wal` and `-shm` beside it. They belong to whoever came first, so
those of a guest would lock the owner out, and in a read-only folder they cannot be made. A guest therefore
joins the pair that is there, or else reads the bare file and checks afterwards that it did not change.
"""

import os
import re
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from time import monotonic

from ledger.basics.errors import Refusal
from ledger.basics.files import is_writable, make_durable
from ledger.store.backend import CreatedMeanwhile
from ledger.store.waiting import LONGEST_ATTEMPT, Waiting

# The table of events has a generated column.
LEAST_SQLITE = (3, 31)
# SQLite does not notice Ctrl+C while it waits.
_SLICE_SECONDS = 0.25


def require_sqlite(version: tuple[int, int], purpose: str) -> None:
    if sqlite3.sqlite_version_info < version:
        raise Refusal(
            f"{purpose} needs SQLite {version[0]}.{version[1]} or later, and this Python has "
            f"{sqlite3.sqlite_version}",
            "Use a Python with a later SQLite, or use PostgreSQL",
        )


def uri(path: PurePath, options: str) -> str:
    """SQLite takes no host in a URI, so the server of a Windows share goes into the path."""
    address = path.as_uri().removeprefix("file://")
    return f"file://{address if address.startswith('/') else '//' + address}?{options}"


def connect(path: Path, options: str, waiting: Waiting) -> sqlite3.Connection:
    connection = sqlite3.connect(
        uri(path.absolute(), options),
        uri=True,
        isolation_level=None,
        check_same_thread=False,
        # Even a reader can meet a lock for a moment, while another program closes the file.
        timeout=min(max(waiting.seconds, 1), LONGEST_ATTEMPT),
    )
    try:
        if "vfs=unix-none" in options:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # Keeps the index of the WAL in memory.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")  # Without it, macOS may lose a commit in a power cut.
        connection.execute("PRAGMA journal_size_limit = 67108864")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def begin_writing(connection: sqlite3.Connection, name: str, waiting: Waiting) -> bool:
    """Begins a transaction with the write lock. False if another program held it for too long."""

    def attempt(seconds: float) -> bool:
        deadline = monotonic() + seconds
        connection.execute(f"PRAGMA busy_timeout = {round(min(seconds, _SLICE_SECONDS) * 1000)}")
        while True:
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
                if monotonic() >= deadline:
                    return False
            else:
                return True

    (usual,) = connection.execute("PRAGMA busy_timeout").fetchone()
    try:
        return waiting.take(name, attempt)
    finally:
        connection.execute(f"PRAGMA busy_timeout = {usual}")


def beside(path: Path) -> tuple[Path, Path]:
    real = path.resolve()
    return real.with_name(f"{real.name}-wal"), real.with_name(f"{real.name}-shm")


def may_write(path: Path) -> bool:
    real = path.resolve()
    return is_writable(real) and (is_writable(real.parent) or beside(real)[1].exists())


def is_guest(path: Path) -> bool:
    """Whether this process could not make a `-wal` and a `-shm` that the owner can use."""
    real = path.resolve()
    if not is_writable(real) or not is_writable(real.parent):
        return True
    file, folder = real.stat(), real.parent.stat()
    if os.name != "posix" or os.geteuid() in (0, file.st_uid) or file.st_mode & stat.S_IWOTH:
        return False
    return file.st_gid != (folder.st_gid if folder.st_mode & stat.S_ISGID else os.getegid())


def locking_out(path: Path) -> list[Path]:
    """The files beside a ledger that stop this process from writing to it."""
    return [file for file in beside(path) if file.exists() and not is_writable(file)]


@contextmanager
def guest_connection(path: Path, waiting: Waiting, *, is_shared: bool) -> Iterator[sqlite3.Connection]:
    """A guest's connection, for one read."""
    wal, shm = beside(path)
    if is_shared and _size(wal):
        raise Refusal(
            f"{path} is on a network share, and its last writes are in {wal.name}, out of reach",
            "Try again when no program has it open; or copy both files to a local disk",
        )
    if not is_shared and wal.exists() and shm.exists():
        with closing(connect(path, "mode=ro", waiting)) as connection:
            if not _are_my_leavings(path):
                yield connection
                return
        # The owner left just as we came, or an earlier version was here.
        for file in (wal, shm):
            with suppress(OSError):
                file.unlink()
    before, options = _fingerprint(path), "mode=ro&immutable=1"
    if _size(wal):
        # A copy taken with its last writes, which `immutable` would pass over in silence.
        if os.name != "posix" or is_writable(wal.parent):
            raise Refusal(
                f"The last writes to {path} are in {wal.name}, which this user cannot read in place",
                "Try again; or copy both files to a folder of your own, and make them writable",
            )
        options = "mode=ro&vfs=unix-none"
    try:
        with closing(connect(path, options, waiting)) as connection:
            yield connection
    except Exception:
        if _fingerprint(path) == before:
            raise
    if _fingerprint(path) != before:
        raise Refusal(
            f"{path} was written to while it was read without write access, so there is no answer",
            "Run the command again",
        )


def _are_my_leavings(path: Path) -> bool:
    wal = beside(path)[0].stat()
    mine = os.name == "posix" and wal.st_uid == os.geteuid() != path.stat().st_uid
    return mine and not wal.st_size and not is_writable(path)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _fingerprint(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A name to build a new ledger under, so that a refused or killed first write leaves none."""
    _remove_abandoned_drafts(target)
    draft = target.with_name(f".{target.name}.{os.getpid()}-{os.urandom(4).hex()}.new")
    try:
        yield draft
        _put_in_place(draft, target)
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            draft.with_name(draft.name + suffix).unlink(missing_ok=True)


def _remove_abandoned_drafts(target: Path) -> None:
    """A first write that was killed leaves its draft, which can be large."""
    pattern = re.compile(rf"\.{re.escape(target.name)}\.(\d{{1,9}})-[0-9a-f]{{8}}\.new(-journal|-wal|-shm)?")
    for path in target.parent.iterdir() if os.name == "posix" else ():
        if found := pattern.fullmatch(path.name):
            try:
                os.kill(int(found[1]), 0)  # Sends nothing: it only asks whether the process lives.
            except ProcessLookupError:
                path.unlink(missing_ok=True)
            except PermissionError:
                continue


def _put_in_place(draft: Path, target: Path) -> None:
    if target.with_name(f"{target.name}-wal").exists() and not target.exists():
        raise Refusal(f"{target.name}-wal is left from a deleted ledger", "Move or delete it first")
    try:
        os.link(draft, target)  # Unlike a rename, it cannot replace a ledger made meanwhile.
    except OSError:
        if target.exists():
            raise CreatedMeanwhile from None
        draft.rename(target)  # A file system without links.
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            make_durable(folder)
        finally:
            os.close(folder)
