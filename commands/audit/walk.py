"""Follows the chain link by link, for `verify` and for `restore`."""

from collections.abc import Sequence
from typing import Any

from commands.audit import runs
from ledger.store.chain import EMPTY_LOG, GENESIS, Event, Link, Match, Write, next_hash
from ledger.store.stored_facts import validated


class BadLink(Exception):
    def __init__(self, sequence: int, message: str) -> None:
        super().__init__(message)
        self.sequence = sequence


class Walk:
    def __init__(self, sought: str | None = None) -> None:
        self.hash = GENESIS
        self.sequence = 0
        self.writes = 0
        self.last_write = EMPTY_LOG
        # A hash to look out for, and the last event before it once it has been met.
        self._sought = sought
        self.sought_at = 0 if sought == GENESIS else None

    def run(self, links: Sequence[Any], *, are_valid: bool = False) -> None:
        """Takes what `Session.runs` gives."""
        if not isinstance(links[0], Match | Write):
            if (
                runs.follow_on(links, self.sequence, self.hash)
                and (are_valid or runs.are_valid(map(runs.FACT, links)))
                and not (self._sought and any(event[-1] == self._sought for event in links))
            ):
                self.sequence, self.hash = links[-1][0], links[-1][-1]
                return
            links = list(map(Event._make, links))
        for link in links:
            self.step(link)

    def step(self, link: Link) -> None:
        self.hash = next_hash(self.hash, link)
        if isinstance(link, Event):
            self._event(link)
        elif isinstance(link, Write):
            self._write(link)
        elif isinstance(link, Match) and not self.last_write.last_sequence < link.sequence <= self.sequence:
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
        try:
            validated(event.originator_id, event.topic, event.state)
        except ValueError as error:
            raise BadLink(
                expected, f"{name} is not a valid fact: {' '.join(str(error).split())[:200]}"
            ) from None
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
