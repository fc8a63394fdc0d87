"""The ledger as known at one point of its log."""

import json
from collections.abc import Iterator
from datetime import date
from functools import cached_property, lru_cache

from ledger import streams
from ledger.chain import Write
from ledger.store.session import Session
from projections import checkpoints
from projections.families import Families, Family
from projections.reference import Reference
from projections.replay.book import Book
from projections.replay.day import Facts, Replay, days_of
from projections.replay.state import Heading, State
from projections.replay.watch import Watch

# Reference data seldom changes, and nothing changes these once they are made.
_reference = lru_cache(maxsize=4)(Reference)
_families = lru_cache(maxsize=4)(Families)
_MOST_REFERENCES_KEPT = 4


class View:
    def __init__(self, session: Session, write: Write, kept: dict[str, Reference] | None = None) -> None:
        """With `kept`, the views of one open ledger read its reference data only when that has changed."""
        self.session = session
        self.write = write
        self.known_at = write.last_sequence
        self._kept = kept
        self._fetched: dict[tuple[str, date], bytes | None] = {}

    @cached_property
    def reference(self) -> Reference:
        if self._kept is None:
            return self._read_reference()
        # An event's hash stands for all that came before it.
        head = self.session.last_hash(streams.REFERENCE, self.known_at)
        found = self._kept.get(head)
        if found is None:
            if len(self._kept) >= _MOST_REFERENCES_KEPT:
                self._kept.clear()
            found = self._kept[head] = self._read_reference()
        return found

    def _read_reference(self) -> Reference:
        events = self.session.events_in(streams.REFERENCE)
        return _reference(tuple(event for event in events if event.sequence <= self.known_at))

    @cached_property
    def families(self) -> Families:
        return _families(self.reference, tuple(self.session.streams()))

    @cached_property
    def accounts(self) -> dict[str, int]:
        """Each account, with the point of the log at which it was first seen."""
        introduced = self.session.new_accounts()
        return {name: at for at, names in introduced if at <= self.known_at for name in json.loads(names)}

    @property
    def latest_day(self) -> date | None:
        """The last day with business on it. An announced action or dividend does not count."""
        if self.write.latest_day:
            return date.fromisoformat(self.write.latest_day)
        return max((listed.date for listed in self.reference.classes), default=None)

    def fetch(self, families: list[Family], before: date) -> None:
        """Reads in one statement the checkpoints that `start` will want."""
        found = checkpoints.latest(self.session, (family.key for family in families), before, self.known_at)
        self._fetched |= {(key, before): stored for key, stored in found.items()}

    def naming(self, account: str, families: list[Family], day: date) -> list[Family]:
        """Those in which a fact up to the day may name the account. The others need no replay for it."""
        self.fetch(families, day)
        named: set[Family] = set()
        unread: dict[str, str] = {}
        for family in families:
            heading = checkpoints.heading(self._fetched[family.key, day]) or Heading()
            if account in heading.accounts:
                named.add(family)
            else:
                of_classes = (name for name in family.streams if name.startswith(streams.CLASS))
                unread |= dict.fromkeys(of_classes, heading.day.isoformat())
        named.update(
            map(self.families.of_stream, self.session.streams_naming(account, unread, day.isoformat()))
        )
        return [family for family in families if family in named]

    def start(self, family: Family, before: date, watch: Watch) -> Book:
        """The book at the last checkpoint before a day."""
        if (family.key, before) not in self._fetched:
            self.fetch([family], before)
        state = checkpoints.unpacked(self._fetched.pop((family.key, before))) or State()
        return Book(self.reference, self.families, family, state, watch)

    def days(self, book: Book, up_to: date) -> Iterator[tuple[date, Facts]]:
        """The family's standing facts after the book's day."""
        if not book.family.streams:
            return iter(())
        span = (book.day.isoformat(), up_to.isoformat())
        many = (up_to - book.day).days > 62
        return days_of(self.session.facts(book.family.streams, *span, self.known_at, many=many))

    def book(self, family: Family, day: date, watch: Watch | None = None, since: date | None = None) -> Book:
        """The family at the close of a day. The watcher sees every day from `since`, and perhaps earlier."""
        book = self.start(family, min(since or day, day), watch or Watch())
        replay = Replay(book)
        for fact_day, facts in self.days(book, day):
            replay.run(fact_day, facts)
        if day < date.max:
            replay.run(day, {})
        else:
            replay.run(replay.last_scheduled, {})
        return book
