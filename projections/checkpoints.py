"""A family's state at a day's close, kept so that a replay can start there. A cache: safe to delete.

A checkpoint holds for the points of the log from `known_from` up to, and not including, `known_until`.
A write that touches its day, or an earlier one, ends that range; past answers keep using it.
"""

import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple, TypeVar

import msgspec

from ledger.store.session import Session
from projections.replay.state import STATE_VERSION, Heading, State

STILL_TRUE = 2**62
_STATE, _HEADING = msgspec.msgpack.Decoder(State), msgspec.msgpack.Decoder(Heading)
_Decoded = TypeVar("_Decoded")


class Checkpoint(NamedTuple):
    version: int
    book: str
    day: str
    known_from: int
    known_until: int
    state: bytes


def packed(state: State) -> bytes:
    """A CRC-32, then MessagePack. Compressing it would add a tenth to a rebuild."""
    body = msgspec.msgpack.encode(state)
    return zlib.crc32(body).to_bytes(4) + body


def unpacked(stored: bytes | None) -> State | None:
    """None for a damaged checkpoint, which its checksum gives away."""
    return _decoded(stored, _STATE)


def heading(stored: bytes | None) -> Heading | None:
    return _decoded(stored, _HEADING)


def _decoded(stored: bytes | None, decoder: "msgspec.msgpack.Decoder[_Decoded]") -> _Decoded | None:
    if not isinstance(stored, bytes):
        return None
    body = memoryview(stored)[4:]
    try:
        return decoder.decode(body) if zlib.crc32(body).to_bytes(4) == stored[:4] else None
    except msgspec.DecodeError:
        return None


def latest(session: Session, books: Iterable[str], before: date, known_at: int) -> dict[str, bytes | None]:
    """Each book's last checkpoint before a day."""
    if not session.has_checkpoints or before == date.min:
        return dict.fromkeys(books)
    wanted, parameter = session.pairs(dict.fromkeys(books, before.isoformat()))
    found = session.rows(
        "SELECT w.key, (SELECT state FROM checkpoints WHERE version = ? AND book = w.key AND day < w.value "
        f"AND known_from <= ? AND known_until > ? ORDER BY day DESC LIMIT 1) FROM {wanted} w",
        *(STATE_VERSION, known_at, known_at, parameter),
    )
    return dict(found)


def outdate(session: Session, book: str, since: date, sequence: int) -> None:
    session.rows(
        "UPDATE checkpoints SET known_until = ? "
        "WHERE version = ? AND book = ? AND day >= ? AND known_until = ?",
        *(sequence, STATE_VERSION, book, since.isoformat(), STILL_TRUE),
    )


def prepare(session: Session) -> None:
    """Another version's checkpoints go, because this one would not know to outdate them."""
    if not session.has_checkpoints:
        session.create_checkpoints()
    for operator in "<>":
        session.rows(f"DELETE FROM checkpoints WHERE version {operator} ?", STATE_VERSION)


def clear(session: Session) -> None:
    prepare(session)
    session.rows("DELETE FROM checkpoints")


def ranges(session: Session) -> list[tuple[str, int]]:
    """Each book with each point of the log at which some of its checkpoints end."""
    if not session.has_checkpoints:
        return []
    sql = "SELECT DISTINCT book, known_until FROM checkpoints WHERE version = ? ORDER BY 2, 1"
    return session.rows(sql, STATE_VERSION)


def ending_at(session: Session, book: str, known_until: int) -> Iterator[Checkpoint]:
    sql = "SELECT * FROM checkpoints WHERE version = ? AND book = ? AND known_until = ? ORDER BY day"
    return map(Checkpoint._make, session.stream(sql, STATE_VERSION, book, known_until))
