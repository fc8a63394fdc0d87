"""Follows the hash chain, and names the first link that does not hold."""

from collections import deque
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from ledger.store.backend import Damage
from ledger.store.chain import (
    EMPTY_LOG,
    GENESIS,
    Event,
    Link,
    Match,
    Write,
    event_hashes,
    match_hashes,
    next_hash,
)
from ledger.store.session import Session


class BadLink(Damage):
    def __init__(self, sequence: int, message: str) -> None:
        remedy = "Restore the last export into a new ledger, and import again what came after it"
        super().__init__(message, remedy)
        self.message, self.sequence = message, sequence


class Walk:
    """It starts after a write whose hash is taken on trust; by default, at the start of the log."""

    def __init__(self, after: Write = EMPTY_LOG, sought: str | None = None) -> None:
        self.hash = after.hash
        self.sequence = after.last_sequence
        self.writes = 0
        self.last_write = after
        # A hash to look out for, and the last event before it once it has been met.
        self._sought = sought
        self.sought_at = 0 if sought == GENESIS else None

    def along(self, session: Session, up_to: Write | None = None) -> Iterator[list[Any]]:
        """The runs of `Session.runs`, each once it is checked, up to a write or to the end of the log."""
        if up_to == session.last_write():
            up_to = None  # Events after the last write show that a later write is lost.
        runs = session.runs(self.sequence)
        while self.last_write != up_to and (links := next(runs, None)):
            self._run(links)
            yield links
        self.finish()

    def follow(self, session: Session, up_to: Write | None = None) -> None:
        deque(self.along(session, up_to), maxlen=0)

    def _run(self, links: Sequence[Any]) -> None:
        if isinstance(links[0], Match):
            hashes = list(match_hashes(self.hash, links))
            if self._are_in_the_write(links) and self._sought not in hashes:
                self.hash = hashes[-1]
                return
        elif not isinstance(links[0], Write):
            if self._all_hold(links):
                self.sequence, self.hash = links[-1][0], links[-1][-1]
                return
            links = list(map(Event._make, links))
        for link in links:
            self.step(link)

    def _all_hold(self, events: Sequence[Any]) -> bool:
        """Checks many events at once. Where they do not all hold, `step` finds the first that fails."""
        numbers = range(self.sequence + 1, self.sequence + 1 + len(events))
        stated = list(map(itemgetter(-1), events))
        return (
            list(map(itemgetter(0), events)) == list(numbers)
            and event_hashes(self.hash, events) == stated
            and not (self._sought and self._sought in stated)
        )

    def _are_in_the_write(self, matches: Sequence[Match]) -> bool:
        sequences: list[int] = list(map(itemgetter(0), matches))
        return self.last_write.last_sequence < min(sequences) and max(sequences) <= self.sequence

    def step(self, link: Link) -> None:
        self.hash = next_hash(self.hash, link)
        if isinstance(link, Event):
            self._event(link)
        elif isinstance(link, Write):
            self._write(link)
        elif isinstance(link, Match) and not self._are_in_the_write([link]):
            raise BadLink(link.sequence, f"There is a match for event {link.sequence} outside its write")
        if self.hash == self._sought:
            self.sought_at = self.sequence

    def finish(self) -> None:
        if self.hash != self.last_write.hash:
            first = self.last_write.last_sequence + 1
            raise BadLink(first, f"Event {first} and those after it belong to no recorded write")

    def _event(self, event: Event) -> None:
        expected = self.sequence + 1
        if event.sequence != expected:
            raise BadLink(
                expected, f"Event {expected} is missing: event {event.sequence} stands in its place"
            )
        name = f"Event {expected} ({event.originator_id})"
        if event.hash != self.hash:
            raise BadLink(
                expected, f"{name} does not match its hash: it was changed, or a row before it removed"
            )
        self.sequence = expected

    def _write(self, write: Write) -> None:
        first = self.last_write.last_sequence + 1
        if write.last_sequence > self.sequence:
            raise BadLink(
                self.sequence + 1, f"Event {self.sequence + 1} is missing from the end of its write"
            )
        whole = (write.first_sequence, write.last_sequence) == (first, self.sequence)
        if write.hash != self.hash or not whole or write.recorded_at < self.last_write.recorded_at:
            message = (
                f"The write of events {first} to {self.sequence} was changed: its particulars, or a match"
            )
            raise BadLink(first, message)
        self.last_write = write
        self.writes += 1
