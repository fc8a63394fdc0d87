"""Verifies the checkpoints against a replay from nothing, and the book against its invariants."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.book import Book
from projections.accounts.invariants import Violation, check_book
from projections.accounts.trace import ReplayTrace
from projections.market.checks import check_action, check_days
from projections.market.observed_series import ObservedSeries
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import codec, storage
from projections.replay.checkpoints.cache import SavedBook
from projections.replay.checkpoints.codec import CheckpointIndex, Head
from projections.replay.checkpoints.storage import Checkpoint, Kind
from projections.replay.impact import EventImpact, reference_impacts
from projections.replay.maintenance.maintain import KnownFrom, read_futures_ahead
from projections.replay.maintenance.rebuild import impacts_by_group, known_from_of
from projections.replay.start import starts
from projections.replay.view import AsOfView


class Proof(NamedTuple):
    """How many checkpoints were checked, the book and day of each wrong one, and an invariant that fails."""

    checked: int
    wrong: list[tuple[str, str]]
    violation: str | None = None


class Proving:
    def __init__(self, head: AsOfView) -> None:
        is_trusting = head.checkpoints.are_trusted
        self._view = AsOfView(head.session, head.write, trusts_checkpoints=False) if is_trusting else head

    @property
    def groups(self) -> list[UnderlyingGroup]:
        return self._view.groups.all

    @cached_property
    def _impacts(self) -> dict[UnderlyingGroup, list[EventImpact]]:
        return impacts_by_group(self._view)

    def of_group(self, group: UnderlyingGroup) -> Proof:
        view, verdicts, violation = self._view, list[tuple[Checkpoint, bool]](), None
        known_from = known_from_of(view, group, self._impacts[group])
        try:
            for row, same in (*_of_accounts(view, group), *_of_observed(view, group)):
                verdicts.append((row, same and _holds_from(row, known_from)))
            for row, same in _of_market(view, group):
                verdicts.append((row, same and (_holds_from(row, known_from) or _outlives(view, group, row))))
        except Violation as error:
            violation = str(error)
        view.forget(group)
        return Proof(len(verdicts), [(row.book, row.day) for row, sound in verdicts if not sound], violation)

    def of_no_group(self) -> Proof:
        session = self._view.session
        keys = {storage.book_of(group.key, kind) for group in self.groups for kind in storage.KINDS}
        strays = sorted(set(storage.books(session)) - keys)
        wrong = [(row.book, row.day) for book in strays for row in storage.between(session, book, "", "~")]
        return Proof(len(wrong), wrong)


def _holds_from(row: Checkpoint, known_from: KnownFrom) -> bool:
    day = _day_of(row)
    return day is not None and row.known_from >= known_from(day)


def _outlives(view: AsOfView, group: UnderlyingGroup, row: Checkpoint) -> bool:
    """What was found of the market's facts still holds after corrections that concern only accounts."""
    later = (impact for impact in reference_impacts(view, row.known_from) if impact.account is None)
    if any(impact.group is group and str(impact.replay_from) <= row.day for impact in later):
        return False
    return not replay_queries.last_of_the_market(
        view.session, group.streams, row.day, row.known_from, view.known_at
    )


def _day_of(row: Checkpoint) -> date | None:
    try:
        return date.fromisoformat(row.day)
    except ValueError:
        return None


def _stored(view: AsOfView, group: UnderlyingGroup, kind: Kind) -> list[tuple[date, Checkpoint]]:
    rows = storage.between(view.session, storage.book_of(group.key, kind), "", "~")
    return [(_day_of(row) or date.min, row) for row in rows]


def _of_accounts(view: AsOfView, group: UnderlyingGroup) -> Iterator[tuple[Checkpoint, bool]]:
    stored: dict[date, list[Checkpoint]] = {}
    for day, row in _stored(view, group, "accounts"):
        stored.setdefault(day, []).append(row)
    yield from ((row, False) for row in stored.pop(date.max, ()))
    (start,) = starts(view, [group], date.min, date.max)
    book = start.book(ReplayTrace(), marks=True)
    read_futures_ahead(start)
    for _ in driver.replay(book, start.days(), [*stored, driver.last_scheduled(book)], checked=True):
        for row in stored.pop(book.day, ()):
            check_book(book)
            yield row, _is_the_book(view, book, row)
    check_book(book)


def _is_the_book(view: AsOfView, book: Book, row: Checkpoint) -> bool:
    head = storage.unpacked(row.state, Head)
    parts = view.checkpoints.parts(book.market.group, SavedBook(book.day, head), None) if head else None
    if not head or parts is None:
        return False
    placed = all(codec.part_of(name, head.parts) == number for number, part in parts.items() for name in part)
    accounts = {name: state for part in parts.values() for name, state in codec.unpacked(part).items()}
    return placed and accounts == codec.states(book) and head.index() == CheckpointIndex.of(accounts)


def _of_market(view: AsOfView, group: UnderlyingGroup) -> Iterator[tuple[Checkpoint, bool]]:
    stored, market = _stored(view, group, "market"), view.market(group)
    if stored:
        last = stored[-1][0]
        breaks = [found for _, _, of_day in check_days(market, date.min, last) for found in of_day]
        breaks += [
            found for a in market.applied(lambda a: a.ex_date <= last) for found in check_action(market, a)
        ]
        for day, row in stored:
            saved = storage.unpacked(row.state, list[UnappliedFact])
            expected = {found.sequence: found for found in breaks if found.day <= day}
            yield row, saved is not None and {found.sequence: found for found in saved} == expected


def _of_observed(view: AsOfView, group: UnderlyingGroup) -> Iterator[tuple[Checkpoint, bool]]:
    for eve, row in _stored(view, group, "observed"):
        yield row, storage.unpacked(row.state, ObservedSeries) == view.market(group).observer.count(eve + DAY)
