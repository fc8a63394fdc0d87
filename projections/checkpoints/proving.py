"""Proves the checkpoints against a replay from nothing, and the book against its invariants."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.calendars import DAY
from ledger.store import replaying
from projections import replay
from projections.accounts.book import Book
from projections.accounts.invariants import Violation, check_book
from projections.accounts.journal import Journal
from projections.checkpoints import saving, storage
from projections.checkpoints.rebuilding import known_from_of, touches_by_family
from projections.checkpoints.saving import Head, Outline
from projections.checkpoints.storage import Checkpoint, Kind
from projections.checkpoints.upkeep import KnownFrom
from projections.day import Replay
from projections.families import Family
from projections.impact import Touch, reference_touches
from projections.market.census import Count
from projections.market.checking import check_action, check_days
from projections.market.market import Break
from projections.view import View


class Proof(NamedTuple):
    """How many checkpoints were checked, the book and day of each wrong one, and an invariant that fails."""

    checked: int
    wrong: list[tuple[str, str]]
    violation: str | None = None


class Proving:
    def __init__(self, head: View) -> None:
        self._view = View(head.session, head.write, trusts_checkpoints=False)

    @property
    def families(self) -> list[Family]:
        return self._view.families.all

    @cached_property
    def _touches(self) -> dict[Family, list[Touch]]:
        return touches_by_family(self._view)

    def of_family(self, family: Family) -> Proof:
        view, verdicts, violation = self._view, list[tuple[Checkpoint, bool]](), None
        known_from = known_from_of(view, family, self._touches[family])
        try:
            for row, same in (*_of_accounts(view, family), *_of_census(view, family)):
                verdicts.append((row, same and _holds_from(row, known_from)))
            for row, same in _of_market(view, family):
                verdicts.append(
                    (row, same and (_holds_from(row, known_from) or _outlives(view, family, row)))
                )
        except Violation as error:
            violation = str(error)
        view.forget(family)
        return Proof(len(verdicts), [(row.book, row.day) for row, sound in verdicts if not sound], violation)

    def of_no_family(self) -> Proof:
        session = self._view.session
        keys = {storage.book_of(family.key, kind) for family in self.families for kind in storage.KINDS}
        strays = sorted(set(storage.books(session)) - keys)
        wrong = [(row.book, row.day) for book in strays for row in storage.between(session, book, "", "~")]
        return Proof(len(wrong), wrong)


def _holds_from(row: Checkpoint, known_from: KnownFrom) -> bool:
    day = _day_of(row)
    return day is not None and row.known_from >= known_from(day)


def _outlives(view: View, family: Family, row: Checkpoint) -> bool:
    """What was found of the market's facts still holds after corrections that concern only accounts."""
    later = (touch for touch in reference_touches(view, row.known_from) if touch.account is None)
    if any(touch.family is family and str(touch.replay_from) <= row.day for touch in later):
        return False
    return not replaying.last_of_the_market(
        view.session, family.streams, row.day, row.known_from, view.known_at
    )


def _day_of(row: Checkpoint) -> date | None:
    try:
        return date.fromisoformat(row.day)
    except ValueError:
        return None


def _stored(view: View, family: Family, kind: Kind) -> list[tuple[date, Checkpoint]]:
    rows = storage.between(view.session, storage.book_of(family.key, kind), "", "~")
    return [(_day_of(row) or date.min, row) for row in rows]


def _of_accounts(view: View, family: Family) -> Iterator[tuple[Checkpoint, bool]]:
    stored = _stored(view, family, "accounts")
    (start,) = replay.starts(view, [family], date.min, date.max)
    book = start.book(view, Journal(), marks=True)
    steps, book.market.prices.reads_ahead = Replay(book, checked=True), view.session.is_remote

    def up_to(day: date) -> Iterator[tuple[Checkpoint, bool]]:
        while stored and stored[0][0] < day:
            saved_on, row = stored.pop(0)
            steps.run(saved_on, {})
            check_book(book)
            yield row, _is_the_book(view, book, row)

    for day, facts in start.days(view, date.max):
        yield from up_to(day)
        steps.run(day, facts)
    yield from up_to(date.max)
    steps.run(steps.last_scheduled, {})
    check_book(book)


def _is_the_book(view: View, book: Book, row: Checkpoint) -> bool:
    head = storage.unpacked(row.state, Head)
    parts = replay.read_parts(view, book.market.family, book.day, head, None) if head else None
    if not head or parts is None:
        return False
    placed = all(
        saving.part_of(name, head.parts) == number for number, part in parts.items() for name in part
    )
    accounts = {name: state for part in parts.values() for name, state in saving.unpacked(part).items()}
    return placed and accounts == saving.states(book) and head.outline() == Outline.of(accounts)


def _of_market(view: View, family: Family) -> Iterator[tuple[Checkpoint, bool]]:
    stored, market = _stored(view, family, "market"), view.market(family)
    if stored:
        last = stored[-1][0]
        breaks = [found for _, _, of_day in check_days(market, date.min, last) for found in of_day]
        breaks += [
            found for a in market.applied(lambda a: a.ex_date <= last) for found in check_action(market, a)
        ]
        for day, row in stored:
            saved = storage.unpacked(row.state, list[Break])
            expected = {found.sequence: found for found in breaks if found.day <= day}
            yield row, saved is not None and {found.sequence: found for found in saved} == expected


def _of_census(view: View, family: Family) -> Iterator[tuple[Checkpoint, bool]]:
    for eve, row in _stored(view, family, "census"):
        yield row, storage.unpacked(row.state, Count) == view.market(family).census.count(eve + DAY)
