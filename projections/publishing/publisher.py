"""A follower of the ledger that publishes one write at a time.

Each write's rows and the position reached are committed together. So a write is published exactly once,
whenever the follower is killed, and the tables can answer as of any write of the log.
"""

import json
from collections.abc import Callable
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from threading import Event
from time import monotonic

from ledger.basics.bulk import bulk
from ledger.basics.errors import Refusal
from ledger.basics.logs import log
from ledger.store import Store
from ledger.store.backend import Outage
from ledger.store.chain import EMPTY_LOG, Write
from ledger.store.location import is_url
from ledger.store.session import Session
from ledger.store.waiting import Waiting
from projections.publishing.incremental_update import publish_write
from projections.publishing.sqlite_target import SQLiteTarget
from projections.publishing.tables import TABLES
from projections.publishing.target import Overtaken, Target
from projections.replay.checkpoints.storage import STATE_VERSION
from projections.replay.reference_cache import ReferenceCache
from projections.replay.view import AsOfView
from projections.reports.table import Report, columns

COLUMNS = columns("writes:count added:count closed:count sequence:count")
_OURS = {"publication", "published_writes", "tracking", *(table.name for table in TABLES)}
_ELSEWHERE = "Publish to a new file or schema"
# How soon a waiting follower notices that it was stopped, and how often it looks without being told to.
_SLICE_SECONDS, _LOOK_SECONDS = 0.2, 5
_RETRY_SECONDS = 1


def publish(
    store: Store,
    to: str,
    stop: Event,
    progress: Callable[[float], None],
    *,
    follow: bool,
    warn: Callable[[str], None],
) -> Report:
    with store.backend.reading() as session:
        notes = session.doubts(session.last_write())
    with closing(open_target(to, store.waiting)) as target:
        target.check(store.backend)
        publisher = Publisher(store, target)
        publisher.prepare()
        publisher.catch_up(stop, progress)
        if follow:
            publisher.follow(stop, warn)
    return Report("publish", COLUMNS, [dict(publisher.counts)], notes=notes)


def open_target(location: str, waiting: Waiting) -> Target:
    if is_url(location, "target's"):
        from projections.publishing.postgres_target import PostgresTarget  # psycopg is slow to import.

        return PostgresTarget(location, waiting)
    return SQLiteTarget(Path(location).expanduser(), waiting)


def _edition(rules: int = STATE_VERSION) -> str:
    """It stands for the rules by which the rows were made, and for their columns."""
    layout = [rules, *(table.names for table in TABLES)]
    return sha256(json.dumps(layout).encode()).hexdigest()[:16]


class Publisher:
    def __init__(self, store: Store, target: Target) -> None:
        self._store, self._target = store, target
        self._references = ReferenceCache.of(store)
        self.counts = {"writes": 0, "added": 0, "closed": 0, "sequence": 0}

    def prepare(self) -> None:
        if not self._is_ours(self._target.tables()):
            with self._target.creating() as (session, tables):
                if not self._is_ours(tables):
                    self._create(session)
        with self._target.reading() as session:
            # Tables of earlier rules are continued: the next write checks every row.
            known = [[(_edition(rules),)] for rules in range(1, STATE_VERSION + 1)]
            if session.rows("SELECT edition FROM publication") not in known:
                raise Refusal(f"{self._target.name} was published by another version", _ELSEWHERE)

    def catch_up(self, stop: Event, progress: Callable[[float], None]) -> None:
        """Up to the head as it is now, so that a busy ledger cannot keep it running."""
        with self._store.backend.reading() as session:
            head = session.last_write().last_sequence
        while not stop.is_set() and self._publish_next(head, progress):
            progress(self.counts["sequence"] / head)

    def follow(self, stop: Event, warn: Callable[[str], None]) -> None:
        """It waits out a server's restart, and says once that the tables are falling behind."""
        is_behind = False
        with self._store.backend.listening() as wait:
            while not stop.is_set():
                try:
                    self.catch_up(stop, lambda _: None)
                except Outage as outage:
                    if not is_behind:
                        warn(f"{outage.problems[0].message}. The tables fall behind until it is back")
                    is_behind = True
                    stop.wait(_RETRY_SECONDS)
                    continue
                is_behind = False
                deadline = monotonic() + _LOOK_SECONDS
                while not stop.is_set() and monotonic() < deadline and not wait(_SLICE_SECONDS):
                    continue

    def _is_ours(self, tables: set[str]) -> bool:
        name = self._target.name
        if "ledger_format" in tables:
            raise Refusal(f"{name} is a ledger, and was left untouched", _ELSEWHERE)
        if tables >= _OURS:
            return True
        if "publication" in tables:
            raise Refusal(f"{name} has lost its table {min(_OURS - tables)}", _ELSEWHERE)
        if taken := tables & _OURS:
            raise Refusal(f"{name} has a table {min(taken)} of its own, and was left untouched", _ELSEWHERE)
        return False

    def _create(self, session: Session) -> None:
        for table in TABLES:
            for statement in table.statements(self._target.types):
                session.rows(statement)
        session.rows(
            "CREATE TABLE published_writes (sequence bigint PRIMARY KEY, hash text NOT NULL, "
            f"recorded_at {self._target.types['time']} NOT NULL, latest_date {self._target.types['date']})"
        )
        session.rows("CREATE TABLE publication (edition text NOT NULL)")
        session.insert("publication", [(_edition(),)])

    def _publish_next(self, head: int, progress: Callable[[float], None]) -> bool:
        """Whether there was a write to publish."""
        with self._target.reading() as published:
            ends = "SELECT sequence, hash FROM published_writes ORDER BY sequence {} LIMIT 1"
            first, last = (published.rows(ends.format(order)) for order in ("ASC", "DESC"))
        with bulk(), self._store.backend.reading() as session:
            before = self._reached(session, *first, *last) if last else EMPTY_LOG
            self.counts["sequence"] = before.last_sequence
            write = session.write_of(before.last_sequence + 1)
            if write is None or write.last_sequence > head:
                return False
            earlier, later = (AsOfView(session, point, self._references) for point in (before, write))

            def within(part: float) -> None:
                progress((earlier.known_at + part * (later.known_at - earlier.known_at)) / head)

            try:
                with self._target.recording(write.last_sequence) as tables:
                    is_outdated = tables.rows("SELECT edition FROM publication") != [(_edition(),)]
                    added, closed = publish_write(
                        tables, earlier, later, self._store.location, within, anew=is_outdated
                    )
                    if is_outdated:
                        tables.rows("UPDATE publication SET edition = ?", _edition())
                    latest = later.latest_day and later.latest_day.isoformat()
                    tables.insert(
                        "published_writes", [(write.last_sequence, write.hash, write.recorded_at, latest)]
                    )
            except Overtaken:
                return self._check_overtaken(write)
        for name, count in (("writes", 1), ("added", added), ("closed", closed)):
            self.counts[name] += count
        self.counts["sequence"] = write.last_sequence
        log("published", target=self._target.name, sequence=write.last_sequence, added=added, closed=closed)
        return True

    def _check_overtaken(self, write: Write) -> bool:
        with self._target.reading() as published:
            if published.rows("SELECT 1 FROM published_writes WHERE sequence >= ?", write.last_sequence):
                return True
        raise Refusal(
            f"The tables `tracking` and `published_writes` of {self._target.name} disagree", _ELSEWHERE
        )

    def _reached(self, session: Session, first: tuple[int, str], last: tuple[int, str]) -> Write:
        """The last write published. Its hash stands for the whole history up to it."""
        write, name = session.last_write(last[0]), self._target.name
        if (write.last_sequence, write.hash) == last:
            return write
        if session.last_write(first[0]).hash != first[1]:
            raise Refusal(f"{name} follows another ledger, and was left untouched", _ELSEWHERE)
        raise Refusal(
            f"The history differs: {name} has reached event {last[0]} with the hash {last[1]}, "
            "which is not in this ledger",
            "Let a replica catch up. After a restore from an older backup, publish to a new target",
        )
