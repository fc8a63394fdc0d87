"""A session in which the log has events that were never written.

Every statement on the log gets a WITH clause, in which the names of the log's tables stand for the recorded
rows up to a point, followed by the supposed events. So a query sees supposed events without knowing of them.
Nothing is written and no lock is taken, so this works on a read-only file and on a replica.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec

from ledger.store.chain import Event, Write
from ledger.store.session import Session

_NUMBERS = {"originator_version": "integer", "file": "integer", "line": "integer"}
_TYPES = dict.fromkeys(Event._fields, "text") | _NUMBERS | {"sequence": "bigint", "supersedes": "bigint"}


class SupposedSession(Session):
    """An `Appender` can extend it: the events that it inserts stay in `supposed`."""

    is_supposed = True
    has_checkpoints = False

    def __init__(self, recorded: Session, point: Write) -> None:
        """The supposed events follow `point`, and whatever the log has after that is hidden."""
        recorded.require_materialized()
        self.recorded, self.point = recorded, point
        self.format, self.on_replica, self.is_remote = (
            recorded.format,
            recorded.on_replica,
            recorded.is_remote,
        )
        self.supposed: list[Event] = []
        self._clause: tuple[str, Any] | None = None

    def add(self, events: Sequence[Event]) -> None:
        self.supposed += events
        self._clause = None

    def insertion(self, table: str, columns: Sequence[Sequence[Any]]) -> Callable[[], None]:
        assert table == "stored_events", "only events can be supposed"
        return lambda: self.add(list(map(Event._make, zip(*columns, strict=True))))

    def rows(self, sql: str, *parameters: Any) -> list[Any]:
        return self.recorded.rows(*self._shadowed(sql), *parameters)

    def stream(self, sql: str, *parameters: Any, at_a_time: int = 5000) -> Iterator[Any]:
        return self.recorded.stream(*self._shadowed(sql), *parameters, at_a_time=at_a_time)

    def _shadowed(self, sql: str) -> tuple[str, Any]:
        self._clause = self._clause or self._with_clause()
        clause, events = self._clause
        return f"{clause} SELECT * FROM ({sql}) AS nested" if sql.startswith(
            "WITH"
        ) else f"{clause} {sql}", events

    def _with_clause(self) -> tuple[str, Any]:
        """The `+ 0` leaves the choice of an index to the statement's own conditions."""
        as_json = {str(e.sequence): msgspec.json.encode(e._asdict()).decode() for e in self.supposed}
        given, parameter = self.pairs(as_json)
        typed = ", ".join(
            f"CAST({self.field('g.value', name)} AS {kind}) AS {name}" for name, kind in _TYPES.items()
        )
        real, last = self.recorded.table_prefix, self.point.last_sequence
        tables = (
            f"supposed AS MATERIALIZED (SELECT {typed} FROM {given} g)",
            f"stored_events AS NOT MATERIALIZED (SELECT {', '.join(_TYPES)} FROM {real}stored_events "
            f"WHERE sequence + 0 <= {last} UNION ALL SELECT * FROM supposed)",
            f"matches AS NOT MATERIALIZED (SELECT * FROM {real}matches WHERE sequence + 0 <= {last})",
            f"writes AS NOT MATERIALIZED (SELECT * FROM {real}writes WHERE last_sequence <= {last})",
        )
        return f"WITH {', '.join(tables)}", parameter

    # The general statements would give the same here, but only after reading the whole log.

    def streams(self) -> list[str]:
        return sorted({*self.recorded.streams(), *(event.stream for event in self.supposed)})

    def first_days(self, after: int, up_to: int) -> list[tuple[str, str]]:
        recorded = self.recorded.first_days(after, min(up_to, self.point.last_sequence))
        supposed = [(event.stream, event.day) for event in self._between(after, up_to)]
        return list(dict(sorted([*recorded, *supposed], reverse=True)).items())

    def superseded(self, after: int, up_to: int) -> list[tuple[str, str, int]]:
        recorded = self.recorded.superseded(after, min(up_to, self.point.last_sequence))
        corrections = {e.supersedes: e.sequence for e in self._between(after, up_to) if e.supersedes}
        supposed = [(e.stream, e.day, corrections[e.sequence]) for e in self.events_at(list(corrections))]
        last = {(stream, day): sequence for stream, day, sequence in sorted([*recorded, *supposed])}
        return [(stream, day, sequence) for (stream, day), sequence in last.items()]

    def _between(self, after: int, up_to: int) -> list[Event]:
        return [event for event in self.supposed if after < event.sequence <= up_to]

    # The dialect and the clock are those of the back end.

    def among(self, column: str, values: Sequence[str] | Sequence[int]) -> tuple[str, Any]:
        return self.recorded.among(column, values)

    def pairs(self, values: Mapping[str, str]) -> tuple[str, Any]:
        return self.recorded.pairs(values)

    def field(self, state: str, name: str) -> str:
        return self.recorded.field(state, name)

    def lines(self, text: str) -> str:
        return self.recorded.lines(text)

    def is_settled(self, moment: datetime) -> bool:
        return self.recorded.is_settled(moment)

    def now(self) -> datetime:
        return self.recorded.now()
