"""The files that facts came from, kept so that an auditor can be shown the very bytes.

A file is stored once, under its SHA-256, in parts that are compressed one by one. The parts are no links of
the chain and need not be: the write that read a file names its hash, and says whether it was kept. So a file
that the log named long ago can be added later, and no head changes.
"""

import json
import os
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

from ledger.basics.errors import Problem, Refusal
from ledger.facts import TOPICS
from ledger.store.backend import Damage
from ledger.store.chain import Event
from ledger.store.session import Session

LIMIT_VARIABLE = "CLEARING_LEDGER_KEEP_MB"
MEGABYTE = 1 << 20
PART_BYTES = 4 * MEGABYTE
REPLACE_IT = "Have the database's owner delete its rows from `originals`, then import the file again"
_QUICKEST = 1
_OF_TOPIC = f"topic = '{TOPICS['reconciliation']}'"


class Part(NamedTuple):
    sha256: str
    part: int
    content: bytes


class NamedFile(NamedTuple):
    """A file as the log names it. `kept` is what its write said: it may also have been added since."""

    name: str
    sha256: str
    kept: bool = False


class DamagedOriginal(Damage):
    def __init__(self, digest: str) -> None:
        super().__init__(f"The kept file {digest} does not match its hash", REPLACE_IT)


def size_limit() -> int:
    """The bytes of the largest file that is kept. At 0, none is."""
    text = os.environ.get(LIMIT_VARIABLE, "256")
    try:
        if 0 <= float(text) <= 1 << 20:
            return round(float(text) * MEGABYTE)
    except ValueError:
        pass
    raise Refusal(f"{LIMIT_VARIABLE} is {text!r}", "Set it to a number of megabytes, or to 0 to keep no file")


def kept(session: Session) -> set[str]:
    if not session.has_originals:
        return set()
    # The length makes it read the table, since a damaged index could hide a file.
    return {digest for digest, _ in session.rows("SELECT sha256, length(content) FROM originals")}


def is_kept(session: Session, digest: str) -> bool:
    return session.has_originals and bool(
        session.rows("SELECT 1 FROM originals WHERE sha256 = ? LIMIT 1", digest)
    )


def parts(session: Session, digest: str) -> Iterator[Part]:
    for (number,) in session.rows("SELECT part FROM originals WHERE sha256 = ? ORDER BY part", digest):
        found = session.rows("SELECT content FROM originals WHERE sha256 = ? AND part = ?", digest, number)
        yield Part(digest, number, found[0][0])


def content(session: Session, digest: str) -> Iterator[bytes]:
    """A kept file, block by block. It raises `DamagedOriginal`, at the latest after the last block."""
    found = sha256()
    for part in parts(session, digest):
        unpacker = zlib.decompressobj()
        try:
            block = unpacker.decompress(part.content, PART_BYTES + 1)
        except (zlib.error, TypeError):
            raise DamagedOriginal(digest) from None
        if not unpacker.eof or unpacker.unused_data:
            raise DamagedOriginal(digest)
        found.update(block)
        yield block
    if found.hexdigest() != digest:
        raise DamagedOriginal(digest)


def packed(whole: bytes) -> list[bytes]:
    """The parts in which a file that is not empty is stored."""
    return [zlib.compress(whole[at : at + PART_BYTES], _QUICKEST) for at in range(0, len(whole), PART_BYTES)]


def check(session: Session, digest: str) -> None:
    deque(content(session, digest), maxlen=0)


def named(
    session: Session, after: int = 0, up_to: int = 2**62, *, by_index: bool = True
) -> dict[str, NamedFile]:
    """The files and statements that a range of the log names, by hash, each under its first name.

    Unless `by_index`, it reads every event.
    """
    writes = session.stream(
        "SELECT files FROM writes WHERE last_sequence > ? AND last_sequence <= ? ORDER BY last_sequence",
        *(after, up_to),
    )
    files = [file for (listed,) in writes for file in _files(listed)]
    # In format 1, only its event names a statement. The `+ 0` keeps the planner on the index of keys.
    of_kind = "originator_id > 'reconciliation:' AND originator_id < 'reconciliation;'"
    compared = session.rows(
        f"SELECT state FROM stored_events WHERE {of_kind if by_index else _OF_TOPIC} "
        "AND originator_version = 1 AND sequence + 0 > ? AND sequence + 0 <= ?",
        *(after, up_to),
    )
    found: dict[str, NamedFile] = {}
    for file in [*files, *(_statement(state) for (state,) in compared)]:
        first = found.get(file.sha256, file)
        found[file.sha256] = first._replace(kept=first.kept or file.kept)
    return found


def behind(session: Session, event: Event) -> NamedFile | None:
    """The file that an event was read from, or the statement whose comparison recorded it."""
    write = session.write_of(event.sequence)
    files = _files(write.files) if write else []
    if event.file:
        return files[event.file - 1]
    if event.kind == "reconciliation" and event.originator_version == 1:
        return _statement(event.state)
    return files[0] if len(files) == 1 else None


def _files(listed: str) -> list[NamedFile]:
    return [NamedFile(file["name"], file["sha256"], "kept" in file) for file in json.loads(listed)]


def _statement(state: str) -> NamedFile:
    fields = json.loads(state)
    return NamedFile(fields["statement"], fields["statement_sha256"])


class Keeper:
    """The files of one write. They are compressed on a second thread while the facts are recorded."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._names: dict[str, str] = {}
        self._packing: dict[str, Future[list[tuple[int, int]]]] = {}
        self._thread = ThreadPoolExecutor(1)
        self._spool = SpooledTemporaryFile(4 * PART_BYTES)  # noqa: SIM115 - `close` closes it.

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._spool.close()

    def keep(self, path: Path, digest: str, name: str | None = None) -> str | None:
        """Starts on a file, whose name is by default its path. Returns a note if it is too large."""
        if digest in self._names:
            return None
        name = self._names[digest] = (name or str(path)).encode(errors="replace").decode()
        limit = size_limit()
        if not limit or is_kept(self._session, digest):
            return None
        try:
            if path.stat().st_size > limit:
                return (
                    f"{name}: not kept, being over {limit / MEGABYTE:g} MB; {LIMIT_VARIABLE} sets the limit"
                )
        except OSError:
            raise _changed(name) from None
        self._packing[digest] = self._thread.submit(self._pack, path, digest)
        return None

    def wait(self) -> None:
        for packing in self._packing.values():
            packing.result()

    def keep_packed(self, digest: str, name: str, packed: Sequence[bytes]) -> None:
        """Stores parts that are compressed already, whatever the size limit. With none, it names the file."""
        self._names.setdefault(digest, name)
        if not is_kept(self._session, digest):
            for number, part in enumerate(packed, 1):
                self._session.insert("originals", [Part(digest, number, part)])

    def listed(self, files: Sequence[dict[str, str]]) -> list[dict[str, str]]:
        """`files`, and then those that no event is from, such as a mapping or a statement."""
        given = {file["sha256"] for file in files}
        others = [{"name": name, "sha256": key} for key, name in self._names.items() if key not in given]
        return [*files, *others]

    def store(self, files: Sequence[dict[str, str]]) -> list[dict[str, Any]]:
        """Stores every file, and returns the list that seals the write."""
        self._insert(list(self._packing))
        return [
            {**file, "kept": True} if is_kept(self._session, file["sha256"]) else file
            for file in self.listed(files)
        ]

    def store_named(self) -> list[str]:
        """For a write without events: stores the files that earlier writes name, and returns their names."""
        wanted = sorted(self._packing.keys() & named(self._session).keys()) if self._packing else []
        self._insert(wanted)
        return [self._names[digest] for digest in wanted]

    def _pack(self, path: Path, digest: str) -> list[tuple[int, int]]:
        """Where in the spool each part lies."""
        places: list[tuple[int, int]] = []
        found = sha256()
        try:
            with path.open("rb") as file:
                while (block := file.read(PART_BYTES)) or not places:
                    found.update(block)
                    places.append((self._spool.tell(), self._spool.write(zlib.compress(block, _QUICKEST))))
        except OSError as error:
            remedy = f"Check the file and the room for temporary files, or set {LIMIT_VARIABLE} to 0"
            raise Refusal(
                [Problem(f"It cannot be kept ({error.strerror})", remedy, self._names[digest])]
            ) from None
        if found.hexdigest() != digest:
            raise _changed(self._names[digest])
        return places

    def _insert(self, digests: list[str]) -> None:
        places = {digest: packing.result() for digest, packing in self._packing.items()}
        self._packing.clear()
        for digest in digests:
            for number, (start, size) in enumerate(places[digest], 1):
                self._spool.seek(start)
                self._session.insert("originals", [Part(digest, number, self._spool.read(size))])


def _changed(name: str) -> Refusal:
    remedy = "Wait until it is complete and try again"
    return Refusal([Problem("The file changed while it was read", remedy, name)])
