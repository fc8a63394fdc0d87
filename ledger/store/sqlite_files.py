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
from pathlib import Path

from ledger.basics.errors import Refusal
from ledger.store.backend import CreatedMeanwhile, lock_timeout


def connect(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?{options}",
        uri=True,
        isolation_level=None,
        check_same_thread=False,
        timeout=lock_timeout(),
    )
    try:
        if "vfs=unix-none" in options:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # Keeps the index of the WAL in memory.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 67108864")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def beside(path: Path) -> tuple[Path, Path]:
    real = path.resolve()
    return real.with_name(f"{real.name}-wal"), real.with_name(f"{real.name}-shm")


def may_write(path: Path) -> bool:
    real = path.resolve()
    return os.access(real, os.W_OK) and (os.access(real.parent, os.W_OK) or beside(real)[1].exists())


def is_guest(path: Path) -> bool:
    """Whether this process could not make a `-wal` and a `-shm` that the owner can use."""
    real = path.resolve()
    if not os.access(real, os.W_OK) or not os.access(real.parent, os.W_OK):
        return True
    file, folder = real.stat(), real.parent.stat()
    if os.name != "posix" or os.geteuid() in (0, file.st_uid) or file.st_mode & stat.S_IWOTH:
        return False
    return file.st_gid != (folder.st_gid if folder.st_mode & stat.S_ISGID else os.getegid())


def locking_out(path: Path) -> list[Path]:
    """The files beside a ledger that stop this process from writing to it."""
    return [file for file in beside(path) if file.exists() and not os.access(file, os.W_OK)]


@contextmanager
def visit(path: Path) -> Iterator[sqlite3.Connection]:
    """A guest's connection, for one read."""
    wal, shm = beside(path)
    if wal.exists() and shm.exists():
        with closing(connect(path, "mode=ro")) as connection:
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
        if os.name != "posix" or os.access(wal.parent, os.W_OK):
            raise Refusal(
                f"The last writes to {path} are in {wal.name}, which this user cannot read in place",
                "Try again; or copy both files to a folder of your own, and make them writable",
            )
        options = "mode=ro&vfs=unix-none"
    try:
        with closing(connect(path, options)) as connection:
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
    return mine and not wal.st_size and not os.access(path, os.W_OK)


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
            os.fsync(folder)
        finally:
            os.close(folder)
