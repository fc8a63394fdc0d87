"""One transaction on the log. The SQL here runs on both back ends."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from ledger.facts import CANCELLATION
from ledger.store.chain import EMPTY_LOG, FORMAT_VERSION, GENESIS, Event, Match, Write

RUN_LENGTH = 4000
EVENT_COLUMNS = ", ".join(f"e.{name}" for name in Event._fields)
# The fact stands unless a correction up to the given point replaced it.
STANDING = (
    f"e.sequence <= ? AND e.topic <> '{CANCELLATION}' AND NOT EXISTS "
    "(SELECT 1 FROM stored_events c WHERE c.supersedes = e.sequence AND c.sequence <= ?)"
)


class EventFilter(NamedTuple):
    after: int
    up_to: int
    kind: str | None = None
    key: str | None = None
    streams: Sequence[str] | None = None
    corrections_only: bool = False
    day: str | None = None
    # Keeps cancellations, and whatever may have this as a value.
    naming: str | None = None


def _like(name: str) -> str:
    """Whatever JSON or LIKE might escape becomes a wildcard."""
    return f'%"{re.sub("[^A-Za-z0-9 .-]+", "%", name)}"%'


class Session:
    """Back ends supply the methods that are not implemented. Statements mark their parameters with `?`."""

    has_checkpoints = True
    format = FORMAT_VERSION
    on_replica = False
    # Whether a statement costs as much as some hundred rows.
    is_remote = False
    # Whether it shows events that were never written: see `supposed`.
    is_supposed = False
    # What names a real table inside a WITH clause that gives the table's name another meaning.
    table_prefix = ""

    @property
    def has_originals(self) -> bool:
        return self.format >= 2

    def rows(self, sql: str, *parameters: Any) -> list[Any]:
        raise NotImplementedError

    def stream(self, sql: str, *parameters: Any, at_a_time: int = 5000) -> Iterator[Any]:
        """Like `rows`, in bounded memory."""
        raise NotImplementedError

    def insert(self, table: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            self.insertion(table, list(zip(*rows, strict=True)))()

    def insertion(self, table: str, columns: Sequence[Sequence[Any]]) -> Callable[[], None]:
        """Readies rows for the database, also while it is busy. What is left to do is little Python."""
        raise NotImplementedError

    def among(self, column: str, values: Sequence[str] | Sequence[int]) -> tuple[str, Any]:
        """A condition that the column is one of the values, and its one parameter."""
        raise NotImplementedError

    def pairs(self, values: Mapping[str, str]) -> tuple[str, Any]:
        """A table with the columns `key` and `value`, and its one parameter."""
        raise NotImplementedError

    def field(self, state: str, name: str) -> str:
        """An expression for one text field of an event's JSON, which is NULL where the field is absent."""
        raise NotImplementedError

    def lines(self, text: str) -> str:
        """An aggregate that joins texts, one to a line."""
        raise NotImplementedError

    def deleting(self, table: str, alias: str, found: str) -> str:
        """A statement that deletes the table's rows that a FROM clause finds under an alias."""
        raise NotImplementedError

    def create_index(self, name: str, definition: str) -> None:
        """Unless one that serves the same statements is there."""
        raise NotImplementedError

    def damaged_indexes(self) -> list[str]:
        """Compares every index with its table. Raises `Damage` if the database is unsound in another way."""
        raise NotImplementedError

    def reindex(self, name: str) -> None:
        raise NotImplementedError

    def without_indexes(self) -> AbstractContextManager[None]:
        """Within it, `runs` reads the tables themselves, however slowly."""
        return nullcontext()

    def require_materialized(self) -> None:
        """Refuses unless a WITH clause may say MATERIALIZED."""

    def take_stock(self) -> None:
        """After a write that has made the log much longer."""

    def shown(self) -> str | None:
        """Where another process can read what this write has appended so far, if it can anywhere."""
        return None

    def create_checkpoints(self) -> None:
        raise NotImplementedError

    def is_settled(self, moment: datetime) -> bool:
        """Whether this snapshot holds every write that is, or will be, stamped by a time that has passed."""
        raise NotImplementedError

    def now(self) -> datetime:
        """By the clock that stamps the writes."""
        return datetime.now(UTC)

    def doubts(self, write: Write, moment: datetime | None = None) -> list[str]:
        """Why the head, or the write found for a time, may be another when the same is asked again.

        A write is stamped just before it commits, and a commit can take long. Stamps never go back, so only
        the head can be overtaken.
        """
        last = write.last_sequence
        again = f"to get this answer again, ask for event {last}"
        if moment and self.last_write().last_sequence > last:
            return []
        if moment and moment > self.now():
            return [f"That time has not passed yet: {again}"]
        if self.on_replica:
            reached = f"event {last}, recorded at {write.recorded_at}" if last else "no event"
            return [
                f"This replica has reached {reached}. The primary may be ahead: the answer may still change"
            ]
        if moment and not self.is_settled(moment):
            return [f"A write may be under way, so the answer for that time may still change: {again}"]
        return []

    def last_write(self, sequence: int | None = None, time: str | None = None) -> Write:
        """The last write complete at a sequence number or a time, else the last of all."""
        bound: list[Any]
        if time is not None:
            where, bound = "WHERE recorded_at <= ? ORDER BY recorded_at DESC,", [time]
        else:
            where, bound = "WHERE last_sequence <= ? ORDER BY", [2**62 if sequence is None else sequence]
        found = self.rows(f"SELECT * FROM writes {where} last_sequence DESC LIMIT 1", *bound)
        return Write(*found[0]) if found else EMPTY_LOG

    def write_of(self, sequence: int) -> Write | None:
        found = self.rows(
            "SELECT * FROM writes WHERE last_sequence >= ? ORDER BY last_sequence LIMIT 1", sequence
        )
        return Write(*found[0]) if found else None

    def new_accounts(self) -> list[tuple[int, str]]:
        return self.rows("SELECT last_sequence, new_accounts FROM writes WHERE new_accounts IS NOT NULL")

    def streams(self) -> list[str]:
        """Hops through the index from one stream to the next, whatever the length of the log.

        UNION ends the hops even where a damaged index leads in a circle.
        """
        found = self.rows(
            "WITH RECURSIVE hop(name) AS (SELECT min(stream) FROM stored_events UNION "
            "SELECT (SELECT min(stream) FROM stored_events WHERE stream > name) FROM hop "
            "WHERE name IS NOT NULL) SELECT name FROM hop WHERE name IS NOT NULL"
        )
        return [name for (name,) in found]

    def latest_day(self, stream: str, known_at: int, ignored_topic: str, before: str = "~") -> str | None:
        found = self.rows(
            "SELECT e.day FROM stored_events e WHERE e.stream = ? AND e.day < ? AND e.topic <> ? "
            f"AND {STANDING} "
            "ORDER BY e.day DESC LIMIT 1",
            *(stream, before, ignored_topic, known_at, known_at),
        )
        return str(found[0][0]) if found else None

    def first_days(self, after: int, up_to: int) -> list[tuple[str, str]]:
        """The earliest day, in each stream, of the events in a range of the log."""
        if up_to - after > max(after, RUN_LENGTH):
            # For most of the log, a walk along each stream soon meets one of them.
            wanted, parameter = self.pairs(dict.fromkeys(self.streams(), ""))
            found = self.rows(
                "SELECT w.key, (SELECT day FROM stored_events WHERE stream = w.key AND sequence + 0 > ? "
                f"AND sequence + 0 <= ? ORDER BY day LIMIT 1) FROM {wanted} w",
                *(after, up_to, parameter),
            )
            return [(stream, day) for stream, day in found if day is not None]
        return self.rows(
            "SELECT stream, min(day) FROM (SELECT stream || '' AS stream, day FROM stored_events "
            "WHERE sequence > ? AND sequence <= ?) AS written GROUP BY stream",
            *(after, up_to),
        )

    def superseded(self, after: int, up_to: int) -> list[tuple[str, str, int]]:
        """Stream and day of what was corrected in a range of the log, with the last such correction."""
        return self.rows(
            "SELECT e.stream, e.day, max(c.sequence) FROM stored_events c "
            "JOIN stored_events e ON e.sequence = c.supersedes "
            "WHERE c.supersedes > 0 AND c.sequence + 0 > ? AND c.sequence + 0 <= ? GROUP BY e.stream, e.day",
            *(after, up_to),
        )

    def revisions(self, originator_ids: Sequence[str]) -> dict[str, list[Event]]:
        """Every revision of each of these facts, oldest first."""
        wanted, parameter = self.pairs(dict.fromkeys(originator_ids, ""))
        # An import asks this of every row, and SQLite joins in half the time that it takes for an IN.
        sql = (
            f"SELECT {EVENT_COLUMNS} FROM {wanted} w CROSS JOIN stored_events e WHERE e.originator_id = w.key"
        )
        found: dict[str, list[Event]] = {}
        for event in sorted(map(Event._make, self.rows(sql, parameter))):
            found.setdefault(event.originator_id, []).append(event)
        return found

    def events_at(self, sequences: Sequence[int]) -> list[Event]:
        return self._events_among("e.sequence", sequences)

    def events_in(self, stream: str) -> list[Event]:
        return self._events_among("e.stream", [stream])

    def last_hash(self, stream: str, known_at: int) -> str:
        """Of the stream's last event. The `+ 0` keeps the planner from walking the log back to it."""
        found = self.rows(
            "SELECT hash FROM stored_events WHERE sequence = "
            "(SELECT max(sequence + 0) FROM stored_events WHERE stream = ? AND sequence + 0 <= ?)",
            *(stream, known_at),
        )
        return str(found[0][0]) if found else GENESIS

    def _events_among(self, column: str, values: Sequence[str] | Sequence[int]) -> list[Event]:
        if not values:
            return []
        condition, parameter = self.among(column, values)
        found = self.rows(f"SELECT {EVENT_COLUMNS} FROM stored_events e WHERE {condition}", parameter)
        return sorted(map(Event._make, found))

    def matches_of(self, sequences: Sequence[int]) -> dict[int, str]:
        condition, parameter = self.among("sequence", sequences)
        return dict(self.rows(f"SELECT * FROM matches WHERE {condition}", parameter)) if sequences else {}

    def matches_after(self, sequence: int) -> Iterator[tuple[int, str]]:
        """As plain tuples, which are quicker to make."""
        return self.stream("SELECT * FROM matches WHERE sequence > ? ORDER BY 1", sequence)

    def events(self, wanted: EventFilter, *, newest_first: bool = False) -> Iterator[Event]:
        conditions = ["e.sequence > ? AND e.sequence <= ?"]
        parameters: list[Any] = [wanted.after, wanted.up_to]
        if wanted.kind and wanted.key:
            conditions.append("e.originator_id = ?")
            parameters.append(f"{wanted.kind}:{wanted.key}")
        elif wanted.kind:
            conditions.append("substr(e.originator_id, 1, ?) = ?")
            parameters += [len(wanted.kind) + 1, f"{wanted.kind}:"]
        if wanted.streams is not None:
            condition, values = self.among("e.stream", wanted.streams)
            conditions.append(condition)
            parameters.append(values)
        if wanted.day:
            conditions.append("e.day = ?")
            parameters.append(wanted.day)
        if wanted.naming:
            conditions.append(f"(e.state LIKE ? OR e.topic = '{CANCELLATION}')")
            parameters.append(_like(wanted.naming))
        if wanted.corrections_only:
            conditions.append("e.supersedes > 0")
        order = "e.sequence DESC" if newest_first else "e.sequence"
        sql = f"SELECT {EVENT_COLUMNS} FROM stored_events e WHERE {' AND '.join(conditions)} ORDER BY {order}"
        return map(Event._make, self.stream(sql, *parameters))

    def runs(self, after: int = 0) -> Iterator[list[Any]]:
        """The log after a write's last event, in the order of its chain, with rows that no write seals last.

        Each run is of one sort of link. Events come as plain tuples, which are quicker to make.
        """
        after = after or -(2**63)  # A row with a number below 1 must be seen too.
        in_order = f"SELECT {EVENT_COLUMNS} FROM stored_events e WHERE e.sequence > ? ORDER BY e.sequence"
        events, matches = _Queue(self.stream(in_order, after)), _Queue(self.matches_after(after))
        writes = self.rows("SELECT * FROM writes WHERE last_sequence > ? ORDER BY last_sequence", after)
        for write in [*map(Write._make, writes), None]:
            last = write.last_sequence if write else 2**63
            yield from events.up_to(last)
            yield from (list(map(Match._make, run)) for run in matches.up_to(last))
            if write:
                yield [write]


class _Queue:
    """Rows that begin with their sequence number, in its order."""

    def __init__(self, rows: Iterator[Any]) -> None:
        self._rows = rows
        self._waiting: list[Any] = []

    def up_to(self, sequence: int) -> Iterator[list[Any]]:
        while waiting := self._waiting or list(islice(self._rows, RUN_LENGTH)):
            count = bisect_right(waiting, sequence, key=itemgetter(0))
            self._waiting = waiting[count:]
            if not count:
                return
            yield waiting[:count]
