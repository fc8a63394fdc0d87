"""Extends the chain with one write."""

import json
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from ledger.basics.formatting import timestamp
from ledger.store.chain import Event, Write, event_hashes, match_hashes, next_hash
from ledger.store.originals import Keeper
from ledger.store.schema import raise_format
from ledger.store.session import Session


class Draft(NamedTuple):
    """An event without its sequence number and hash: the fields of `Event` between the two."""

    originator_id: str
    originator_version: int
    topic: str
    stream: str
    day: str
    supersedes: int | None
    file: int | None
    line: int | None
    state: str


class FirstVersions(NamedTuple):
    """New facts of one kind from one file, column by column."""

    topic: str
    file: int | None
    ids: Sequence[str]
    streams: Sequence[str]
    days: Sequence[str]
    lines: Sequence[int | None]
    states: Sequence[str]


class Chained(NamedTuple):
    """Events that are numbered, hashed and ready for the database."""

    sequences: range
    head: str
    # Each stream and day on which one is filed.
    filed: set[tuple[str, str]]
    insert: Callable[[], None]


class Appender:
    """Numbers, hashes and inserts events under the session's write lock.

    The database takes each batch on a second thread while the caller prepares the next. Call `wait`
    before any other use of the session.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.before = session.last_write()
        self.sequence = self.before.last_sequence
        self._hash = self.before.hash
        self._thread = ThreadPoolExecutor(1)
        self._inserting: Future[None] | None = None
        self._keeper = Keeper(session)
        self._format = session.format

    def __enter__(self) -> "Appender":
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._keeper.close()

    def keep(self, path: Path, digest: str, name: str | None = None) -> str | None:
        """Keeps a file with this write, which will name it. Returns a note if the file is too large."""
        self.wait()
        return self._keeper.keep(path, digest, name)

    def wait_for_files(self) -> None:
        """`keep` reads on a second thread. After this, a file that was unpacked for the write can go."""
        self._keeper.wait()

    def keep_packed(self, digest: str, name: str, packed: Sequence[bytes]) -> None:
        """Like `keep`, for a file's compressed parts."""
        self.wait()
        self._keeper.keep_packed(digest, name, packed)

    def files_named(self, files: Sequence[dict[str, str]]) -> list[dict[str, str]]:
        """The files that `seal` will name: these, and then any others that are kept."""
        return self._keeper.listed(files)

    def require_format(self, version: int) -> None:
        """`seal` raises the ledger to this format, if it is of an earlier one."""
        self._format = max(self._format, version)

    @property
    def head(self) -> str:
        """The hash of the last event so far."""
        return self._hash

    def keep_without_events(self) -> list[str]:
        """In place of `seal`: adds the files that the log names and lacked. Commit if it returns any."""
        self.wait()
        return self._keeper.store_named()

    def chained(self, drafts: Sequence[Draft]) -> Chained | None:
        """The events that the drafts would be if they came next. It needs no `wait`, and changes nothing."""
        return self._chained(*zip(*drafts, strict=True)) if drafts else None

    def chained_as_new(self, facts: FirstVersions) -> Chained | None:
        """Like `chained`, for the events that make up nearly all of a log."""
        topic, file, ids, streams, days, lines, states = facts
        if not ids:
            return None
        versions, topics, superseded, files = ([value] * len(ids) for value in (1, topic, None, file))
        return self._chained(ids, versions, topics, streams, days, superseded, files, lines, states)

    def _chained(self, *drafts: Sequence[Any]) -> Chained:
        """Takes a column for each field of `Draft`."""
        sequences = self._next(len(drafts[0]))
        hashes = event_hashes(self._hash, zip(sequences, *drafts, [None] * len(sequences), strict=True))
        columns = dict(zip(Event._fields, (sequences, *drafts, hashes), strict=True))
        filed = set(zip(columns["stream"], columns["day"], strict=True))
        insert = self._session.insertion("stored_events", list(columns.values()))
        return Chained(sequences, hashes[-1], filed, insert)

    def _next(self, count: int) -> range:
        return range(self.sequence + 1, self.sequence + 1 + count)

    def append(self, events: Chained) -> None:
        assert events.sequences[0] == self.sequence + 1, "these events were chained to an earlier head"
        self.wait()
        self.sequence, self._hash = events.sequences[-1], events.head
        self._inserting = self._thread.submit(events.insert)

    def append_matches(self, series: Mapping[int, str]) -> None:
        """Records the adjusted series that some of this write's events name. `seal` chains the rows."""
        self.wait()
        self._session.insert("matches", sorted(series.items()))

    def wait(self) -> None:
        inserting, self._inserting = self._inserting, None
        if inserting:
            inserting.result()

    def seal(
        self,
        actor: str,
        reason: str | None,
        files: Sequence[dict[str, str]],
        new_accounts: Sequence[str],
        latest_day: str | None,
    ) -> Write:
        self.wait()
        raise_format(self._session, self._format)
        last_hash = deque([self._hash], maxlen=1)
        last_hash.extend(match_hashes(self._hash, self._session.matches_after(self.before.last_sequence)))
        write = Write(
            first_sequence=self.before.last_sequence + 1,
            last_sequence=self.sequence,
            # A clock that was set back must not reorder history.
            recorded_at=max(timestamp(self._session.now()), self.before.recorded_at),
            actor=actor,
            reason=reason,
            files=json.dumps(self._keeper.store(files)),
            new_accounts=json.dumps(new_accounts) if new_accounts else None,
            latest_day=latest_day,
            hash="",
        )
        write = write._replace(hash=next_hash(last_hash[0], write))
        self._session.insert("writes", [write])
        return write
