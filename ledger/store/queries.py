"""Named questions about the log, other than the replay's. No SQL on the log is written outside this package.

`sequence + 0` keeps the planner on the index that the statement is meant for, and off the primary key.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from ledger.facts import TOPICS, streams
from ledger.store.chain import Event, Write
from ledger.store.session import EVENT_COLUMNS, Session

_ID_IN_RANGE = "originator_id >= ? AND originator_id < ?"
# SQLite joins at most 500 statements in a UNION.
_PREFIXES_AT_ONCE = 100
_TRADES = f"SELECT originator_id, state FROM stored_events WHERE topic = '{TOPICS['trade']}'"


def _range_of(prefix: str) -> tuple[str, str]:
    """The texts that start with a prefix lie from the first of these up to the second."""
    return prefix, prefix[:-1] + chr(ord(prefix[-1]) + 1)


def write_ends(session: Session) -> list[int]:
    return [last for (last,) in session.rows("SELECT last_sequence FROM writes ORDER BY 1")]


def writes_between(session: Session, after: int, up_to: int) -> list[Write]:
    sql = "SELECT * FROM writes WHERE last_sequence > ? AND last_sequence <= ? ORDER BY last_sequence"
    return list(map(Write._make, session.rows(sql, after, up_to)))


def kinds_between(session: Session, after: int, up_to: int) -> tuple[set[str], set[str]]:
    """The kinds of fact that a range of the log holds, and those of which it amends or cancels one."""
    # A cancellation's topic does not tell its kind.
    found = session.rows(
        "SELECT DISTINCT topic, CASE WHEN supersedes > 0 THEN originator_id END FROM stored_events "
        "WHERE sequence > ? AND sequence <= ?",
        *(after, up_to),
    )
    corrected = {fact.partition(":")[0] for _, fact in found if fact}
    return {topic.partition(".")[0] for topic, fact in found if not fact} | corrected, corrected


def writes_with_files(session: Session) -> list[tuple[int, int, str]]:
    """The first and last event of each write that read files, and the files as JSON, in the log's order."""
    sql = "SELECT first_sequence, last_sequence, files FROM writes WHERE files <> '[]' ORDER BY last_sequence"
    return session.rows(sql)


def events_with_prefix(session: Session, prefix: str, known_at: int) -> list[Event]:
    """Every revision of the facts whose ids start so, such as `close:`."""
    sql = f"SELECT {EVENT_COLUMNS} FROM stored_events e WHERE {_ID_IN_RANGE} AND sequence + 0 <= ?"
    return sorted(map(Event._make, session.rows(sql, *_range_of(prefix), known_at)))


def has_fact_of_kind(session: Session, kind: str) -> bool:
    sql = f"SELECT 1 FROM stored_events WHERE {_ID_IN_RANGE} LIMIT 1"
    return bool(session.rows(sql, *_range_of(f"{kind}:")))


def ids_with_prefixes(session: Session, prefixes: Sequence[str]) -> set[str]:
    found: set[str] = set()
    for start in range(0, len(prefixes), _PREFIXES_AT_ONCE):
        part = prefixes[start : start + _PREFIXES_AT_ONCE]
        sql = " UNION ".join([f"SELECT originator_id FROM stored_events WHERE {_ID_IN_RANGE}"] * len(part))
        found.update(fact for (fact,) in session.rows(sql, *(bound for p in part for bound in _range_of(p))))
    return found


def ids_between(session: Session, after: int, up_to: int) -> Iterator[str]:
    """The facts that a range of the log records, amends or cancels."""
    sql = "SELECT originator_id FROM stored_events WHERE sequence > ? AND sequence <= ?"
    return (fact for (fact,) in session.stream(sql, after, up_to))


def facts_between(session: Session, after: int, up_to: int) -> list[tuple[str, str, str]]:
    """The id, topic and state of each event in a range of the log."""
    sql = "SELECT originator_id, topic, state FROM stored_events WHERE sequence > ? AND sequence <= ?"
    return session.rows(sql, after, up_to)


def page_of_events(
    session: Session, after: int, up_to: int, topics: Sequence[str], limit: int
) -> list[tuple[str, int, str, str, int]]:
    """The id, version, topic, state and sequence of the first events in a range. No topics means all."""
    condition, values = session.among("topic", list(topics))
    return session.rows(
        "SELECT originator_id, originator_version, topic, state, sequence FROM stored_events "
        f"WHERE sequence > ? AND sequence <= ? {f'AND {condition}' if topics else ''} "
        "ORDER BY sequence LIMIT ?",
        *(after, up_to, *([values] if topics else []), limit),
    )


def has_stream(session: Session, stream: str) -> bool:
    return bool(session.rows("SELECT 1 FROM stored_events WHERE stream = ? LIMIT 1", stream))


def has_events_outside(session: Session, stream: str, after: int, up_to: int) -> bool:
    """Whether a range of the log holds an event of any other stream."""
    sql = "SELECT 1 FROM stored_events WHERE sequence > ? AND sequence <= ? AND stream <> ? LIMIT 1"
    return bool(session.rows(sql, after, up_to, stream))


def days_with_events(session: Session, names: Sequence[str], first: str, known_at: int) -> list[str]:
    """The days, from the first on, on which an event is filed in one of some streams."""
    condition, values = session.among("stream", names)
    sql = f"SELECT DISTINCT day FROM stored_events WHERE {condition} AND day >= ? AND sequence + 0 <= ?"
    return [day for (day,) in session.rows(sql, values, first, known_at)]


def fields_in_stream(session: Session, stream: str, names: Sequence[str], known_at: int) -> Iterator[Any]:
    """The id, the day and some text fields of every event in a stream."""
    fields = ", ".join(session.field("state", name) for name in names)
    sql = f"SELECT originator_id, day, {fields} FROM stored_events WHERE stream = ? AND sequence + 0 <= ?"
    return session.stream(sql, stream, known_at)


def trades_of_day(session: Session, day: str, *, with_sender_ids: bool = False) -> list[tuple[str, str]]:
    """The id and state of each version of a day's trades, or of those with a report or execution id."""
    classes = [name for name in session.streams() if name.startswith(streams.CLASS)]
    among, values = session.among("stream", classes)
    if with_sender_ids:
        return session.rows(f"{_TRADES} AND {among} AND day = ? AND state LIKE ?", values, day, '%_id":%')
    return session.rows(f"{_TRADES} AND {among} AND day = ?", values, day)


def trades_with(session: Session, field: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    """The id and state of each version of a trade whose field is one of the texts. It reads the whole log."""
    among, values = session.among(session.field("state", field), texts)
    return session.rows(f"{_TRADES} AND state LIKE ? AND {among}", f'%"{field}"%', values)


def trades_mentioning(session: Session, text: str) -> list[tuple[str, str]]:
    """The id and state of each version of a trade that may have the text. It reads the whole log."""
    # Whatever LIKE or JSON would treat specially is left open.
    pattern = "%".join(re.findall(r"[A-Za-z0-9=.:-]+", text))
    return session.rows(f"{_TRADES} AND state LIKE ?", f"%{pattern}%")


def files_behind(
    session: Session, names: Sequence[str], days: tuple[str, str], known_at: int
) -> Iterator[tuple[int, int]]:
    """The sequence and file of the events of some streams and days, and of those that superseded them."""
    if not names:
        return
    condition, values = session.among("e.stream", names)
    for source, name in (("", "e"), ("JOIN stored_events c ON c.supersedes = e.sequence", "c")):
        yield from session.stream(
            f"SELECT {name}.sequence, {name}.file FROM stored_events e {source} WHERE {condition} "
            f"AND e.day >= ? AND e.day <= ? AND {name}.sequence + 0 <= ? AND {name}.file IS NOT NULL",
            *(values, *days, known_at),
        )
