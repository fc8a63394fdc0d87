"""The rows of the log, and the hash chain that runs through them.

A write is its events, then its matches, then the row that seals it. Each link's hash is the SHA-256 of the
previous hash, the link's name and its values, one to a line, with an empty line for no value.
"""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any, NamedTuple

# A ledger is made in this format. Its first policy, signer or proposal raises it to the newest.
FORMAT_VERSION = 2
NEWEST_FORMAT = 3
GENESIS = "0" * 64


class Event(NamedTuple):
    """One revision of one fact. `stream` and `day` file it for the replay."""

    sequence: int
    originator_id: str
    originator_version: int
    topic: str
    stream: str
    day: str
    supersedes: int | None
    file: int | None
    line: int | None
    state: str
    hash: str

    @property
    def kind(self) -> str:
        return self.originator_id.partition(":")[0]

    @property
    def key(self) -> str:
        return self.originator_id.partition(":")[2]


class Match(NamedTuple):
    """The adjusted series that an event named when it was recorded."""

    sequence: int
    series: str


class Write(NamedTuple):
    """One transaction: who, when, why and from which files. `files` and `new_accounts` are JSON."""

    first_sequence: int
    last_sequence: int
    recorded_at: str
    actor: str
    reason: str | None
    files: str
    new_accounts: str | None
    latest_day: str | None
    hash: str


Link = Event | Match | Write
LINKS: dict[str, type[Link]] = {"event": Event, "match": Match, "write": Write}
LINK_NAMES = {link: name for name, link in LINKS.items()}
EMPTY_LOG = Write(1, 0, "", "", None, "[]", None, None, GENESIS)


def link_hash(previous: str, name: str, values: Iterable[object]) -> str:
    lines = [previous, name, *["" if value is None else str(value) for value in values]]
    return sha256("\n".join(lines).encode()).hexdigest()


def next_hash(previous: str, link: Link) -> str:
    return link_hash(previous, LINK_NAMES[type(link)], link if isinstance(link, Match) else link[:-1])


def event_hashes(previous: str, events: Iterable[Sequence[Any]]) -> list[str]:
    """What `next_hash` gives for each of many events in turn, several times as fast.

    The events have the fields of `Event`. Their own `hash` is not read.
    """
    return [
        previous := sha256(
            f"{previous}\nevent\n{sequence}\n{fact}\n{version}\n{topic}\n{stream}\n{day}\n"
            f"{'' if supersedes is None else supersedes}\n{'' if file is None else file}\n"
            f"{'' if line is None else line}\n{state}".encode()
        ).hexdigest()
        for sequence, fact, version, topic, stream, day, supersedes, file, line, state, _ in events
    ]


def match_hashes(previous: str, matches: Iterable[tuple[int, str]]) -> Iterator[str]:
    """The same for matches, of which there is one for each price of an adjusted series."""
    for sequence, series in matches:
        previous = sha256(f"{previous}\nmatch\n{sequence}\n{series}".encode()).hexdigest()
        yield previous
