"""The ledger as known at one point of its log."""

import json
from collections.abc import Iterator
from datetime import date
from functools import cached_property

from ledger import streams
from ledger.chain import Write
from ledger.store.session import Session
from projections import checkpoints
from projections.families import Families, Family
from projections.reference import Reference
from projections.replay.book import Book
from projections.replay.day import Facts, Replay, days_of
from projections.replay.state import State
from projections.replay.watch import Watch


class View:
    def __init__(self, session: Session, write: Write) -> None:
        self.session = session
        self.write = write
        self.known_at = write.last_sequence

    @cached_property
    def reference(self) -> Reference:
        return Reference(self.session.events_in(streams.REFERENCE), self.known_at)

    @cached_property
    def families(self) -> Families:
        return Families(self.reference, self.session.streams())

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

    def start(self, family: Family, before: date, watch: Watch) -> Book:
        """The book at the last checkpoint before a day."""
        state = (
            checkpoints.latest(self.session, family.key, before, self.known_at)
            if before > date.min
            else State()
        )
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
