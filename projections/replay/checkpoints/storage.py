"""The rows of the `checkpoints` table.

A row says what a group was at the close of a day, for every point of the log from `known_from` on. A write
that touches that day or an earlier one deletes or patches it, so a row is never out of date. A group has four
series of rows:

- `accounts`: the head of a checkpoint, which says in how many parts its accounts are saved;
- `parts`: those parts, when there are several, so that one account is read and patched without the others;
- `market`: the prices, listings and parameters up to that day that cannot be applied;
- `observed`: the series that were named before an ex date.

A row's state starts with a checksum, which also covers the row's book, day and `known_from`. Every read
checks it, so a row that is damaged, or stands in another's place, is never believed.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec

from ledger.basics.tuning import tuning
from ledger.store import replay_queries
from ledger.store.session import Session

# Raise it with any change to what is saved, or to what a replay computes: older rows are then ignored.
STATE_VERSION = 6
Kind = Literal["accounts", "parts", "market", "observed"]
KINDS: tuple[Kind, ...] = ("accounts", "parts", "market", "observed")
_STILL_TRUE = 2**62
_INDEXED = "indexed"
_CHECKSUM_BYTES = 4
_ROW_BYTES, _MOST_BYTES_WAITING = 200, 4 << 20
_Decoded = TypeVar("_Decoded")


class Checkpoint(NamedTuple):
    version: int
    book: str
    day: str
    known_from: int
    known_until: int
    state: bytes


def book_of(group: str, kind: Kind) -> str:
    return f"{group}/{kind}"


def row(group: str, kind: Kind, day: str, known_from: int, state: object) -> Checkpoint:
    """The state is a checksum, and then MessagePack under zlib."""
    book, packed = book_of(group, kind), zlib.compress(msgspec.msgpack.encode(state), 1)
    stored = _checksum(book, day, known_from, packed) + packed
    return Checkpoint(STATE_VERSION, book, day, known_from, _STILL_TRUE, stored)


def _checksum(book: str, day: str, known_from: int, packed: bytes) -> bytes:
    place = repr((STATE_VERSION, book, day, known_from)).encode()
    return zlib.crc32(packed, zlib.crc32(place)).to_bytes(_CHECKSUM_BYTES)


def _checked(found: Iterable[Any]) -> list[Checkpoint]:
    """A damaged row comes without its state, and before the sound rows, so that those win in a dictionary."""
    damaged, sound = [], []
    for saved in map(Checkpoint._make, found):
        _, book, day, known_from, _, state = saved
        stated, packed = (
            (state[:_CHECKSUM_BYTES], state[_CHECKSUM_BYTES:]) if type(state) is bytes else (0, b"")
        )
        if stated == _checksum(book, day, known_from, packed):
            sound.append(saved)
        else:
            damaged.append(saved._replace(book=str(book), day=str(day), state=b""))
    return damaged + sound


_decoder: "Callable[[Any], msgspec.msgpack.Decoder[Any]]" = cache(msgspec.msgpack.Decoder)


def unpacked(stored: object, shape: type[_Decoded]) -> _Decoded | None:
    """None for a row that is missing or damaged."""
    if not isinstance(stored, bytes):
        return None
    try:
        state: _Decoded = _decoder(shape).decode(zlib.decompress(stored[_CHECKSUM_BYTES:]))
    except (zlib.error, msgspec.DecodeError):
        return None
    return state


def latest(
    session: Session, books: Iterable[str], up_to: date, known_at: int
) -> dict[str, tuple[date, bytes]]:
    """Each book's last row up to a day. One that is damaged has no state, and the day `date.min`."""
    if not session.has_checkpoints or up_to == date.min:
        return {}
    wanted, parameter = session.pairs(dict.fromkeys(books, up_to.isoformat()))
    found = session.rows(
        f"SELECT c.* FROM {wanted} w CROSS JOIN checkpoints c "
        "WHERE c.version = ? AND c.book = w.key AND c.day = (SELECT day FROM checkpoints "
        "WHERE version = ? AND book = w.key AND day <= w.value AND known_from <= ? ORDER BY day DESC LIMIT "
        "1)",
        *(parameter, STATE_VERSION, STATE_VERSION, known_at),
    )
    return {
        saved.book: (date.fromisoformat(saved.day) if saved.state else date.min, saved.state)
        for saved in _checked(found)
    }


def between(
    session: Session, book: str, first: str, last: str, known_at: int = _STILL_TRUE
) -> Iterator[Checkpoint]:
    if not session.has_checkpoints:
        return iter(())
    sql = (
        "SELECT * FROM checkpoints WHERE version = ? AND book = ? AND day >= ? AND day <= ? "
        "AND known_from <= ? ORDER BY day"
    )
    found = _checked(session.rows(sql, STATE_VERSION, book, first, last, known_at))
    return iter(sorted(found, key=lambda saved: saved.day))


def every(session: Session, books: list[str], known_at: int) -> dict[tuple[str, str], bytes]:
    """All the rows of some books, by book and day."""
    if not (books and session.has_checkpoints):
        return {}
    wanted, parameter = session.pairs(dict.fromkeys(books, ""))
    sql = (
        f"SELECT c.* FROM {wanted} w CROSS JOIN checkpoints c "
        "WHERE c.version = ? AND c.book = w.key AND c.known_from <= ?"
    )
    found = _checked(session.rows(sql, parameter, STATE_VERSION, known_at))
    return {(saved.book, saved.day): saved.state for saved in found}


def exactly(session: Session, wanted: Mapping[str, str]) -> dict[str, bytes]:
    """One row of each of several books, by its day."""
    if not wanted:
        return {}
    pairs, parameter = session.pairs(wanted)
    sql = (
        f"SELECT c.* FROM {pairs} w CROSS JOIN checkpoints c "
        "WHERE c.version = ? AND c.book = w.key AND c.day = w.value"
    )
    return {saved.book: saved.state for saved in _checked(session.rows(sql, parameter, STATE_VERSION))}


def days(session: Session, book: str, after: date) -> list[date]:
    sql = "SELECT day FROM checkpoints WHERE version = ? AND book = ? AND day > ? ORDER BY day"
    found = []
    for (day,) in session.rows(sql, STATE_VERSION, book, after.isoformat()):
        with suppress(ValueError, TypeError):  # A row whose day is damaged fails its checksum.
            found.append(date.fromisoformat(day))
    return found


def delete(session: Session, since: Mapping[str, date], kinds: Iterable[Kind] = KINDS) -> None:
    """Each group's rows from a day on."""
    first = {book_of(group, kind): str(day) for kind in kinds for group, day in since.items()}
    _delete(session, first, "c.day >= w.value")


def delete_days(session: Session, days: Iterable[tuple[str, date]]) -> None:
    """The accounts of some groups on some days."""
    waiting = list(days)
    while waiting:
        taken = dict(waiting)
        waiting = [(group, day) for group, day in waiting if taken[group] != day]
        wanted = {book_of(f, kind): str(day) for kind in ("accounts", "parts") for f, day in taken.items()}
        _delete(session, wanted, "c.day >= w.value AND c.day < w.value || '~'")


def _delete(session: Session, days: Mapping[str, str], condition: str) -> None:
    if days:
        wanted, parameter = session.pairs(days)
        found = (
            f"FROM {wanted} w CROSS JOIN checkpoints c WHERE c.version = ? AND c.book = w.key AND {condition}"
        )
        session.rows(session.deleting("checkpoints", "c", found), parameter, STATE_VERSION)


class Saver:
    """Gathers the changes to many groups' checkpoints, and makes them in a few statements."""

    def __init__(self, session: Session | None = None) -> None:
        """Without a session, it only gathers."""
        self._session = session
        self.rows: list[Checkpoint] = []
        self._size = 0
        self._outlived: list[tuple[str, date]] = []

    def save(self, rows: list[Checkpoint]) -> None:
        if not tuning().checkpoints:
            return
        self.rows += rows
        self._size += sum(len(row.state) + _ROW_BYTES for row in rows)
        if self._size > _MOST_BYTES_WAITING:
            self.flush()

    def drop(self, group: str, days: Iterable[date]) -> None:
        books = (book_of(group, "accounts"), book_of(group, "parts"))
        for day in days:
            self._outlived.append((group, day))
            if not self._session:
                self.rows = [row for row in self.rows if row.book not in books or row.day[:10] != str(day)]

    def flush(self) -> None:
        if self._session:
            self._session.insert("checkpoints", self.rows)
            delete_days(self._session, self._outlived)
            self.rows, self._size, self._outlived = [], 0, []


def replace(session: Session, patched: Checkpoint) -> None:
    session.rows(
        "UPDATE checkpoints SET known_from = ?, state = ? WHERE version = ? AND book = ? AND day = ?",
        *(patched.known_from, patched.state, STATE_VERSION, patched.book, patched.day),
    )


def prepare(session: Session) -> bool:
    """Readies the table for a write. False if it held nothing of this version, and must be filled anew."""
    if not session.has_checkpoints:
        session.create_checkpoints()
    # Another version's rows go, because this one would not know to keep them true.
    for operator in "<>":
        session.rows(f"DELETE FROM checkpoints WHERE version {operator} ?", STATE_VERSION)
    found = session.rows(
        "SELECT day FROM checkpoints WHERE version = ? AND book = ?", STATE_VERSION, _INDEXED
    )
    replay_queries.create_indexes(session)
    if not found:
        session.insert("checkpoints", [Checkpoint(STATE_VERSION, _INDEXED, "", 0, _STILL_TRUE, b"yes")])
    return bool(found)


def clear(session: Session) -> None:
    if session.has_checkpoints:
        session.rows("DELETE FROM checkpoints")
    prepare(session)


def books(session: Session) -> list[str]:
    if not session.has_checkpoints:
        return []
    sql = "SELECT DISTINCT book FROM checkpoints WHERE version = ? AND book <> ?"
    return [str(book) for (book,) in session.rows(sql, STATE_VERSION, _INDEXED)]


def count(session: Session) -> int:
    """A checkpoint's parts are not counted apart from it."""
    sql = "SELECT count(*) FROM checkpoints WHERE version = ? AND book <> ? AND length(day) = 10"
    return int(session.rows(sql, STATE_VERSION, _INDEXED)[0][0])
