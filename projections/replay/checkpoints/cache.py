"""The checkpoints as a view of the ledger sees them. Only this folder knows how they are stored.

A checkpoint that is missing, damaged or out of date is simply not found, and the replay starts earlier.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from ledger.rules.calendars import DAY
from ledger.store.session import Session
from projections.market.observed_series import ObservedSeries
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.checkpoints import codec, storage
from projections.replay.checkpoints.codec import Head, Part
from projections.replay.checkpoints.storage import Kind

# Up to so many parts are read one by one, and more as one range.
_FEW_PARTS = 4


class SavedBook(NamedTuple):
    """The head of a group's accounts at the close of a day."""

    day: date
    head: Head


class MarketCheck(NamedTuple):
    """The prices, listings and parameters up to a day that cannot be applied."""

    day: date = date.min
    breaks: tuple[UnappliedFact, ...] = ()

    @property
    def first_unchecked(self) -> date:
        return self.day + DAY if self.day > date.min else date.min


class Checkpoints:
    def __init__(
        self, session: Session, known_at: int, *, trusted: bool, outdated: Mapping[str, date] | None = None
    ) -> None:
        """`outdated` gives, by a group's key, the first day whose checkpoints no longer hold."""
        self._session, self._known_at, self.are_trusted = session, known_at, trusted
        self._outdated = outdated or {}
        self._observed: dict[tuple[str, str], bytes] = {}

    def without(self, outdated: Mapping[str, date]) -> "Checkpoints":
        """For a view with supposed facts, which change these groups from these days on."""
        keys = {*outdated, *self._outdated}
        both = {key: min(outdated.get(key, date.max), self._outdated.get(key, date.max)) for key in keys}
        return Checkpoints(self._session, self._known_at, trusted=self.are_trusted, outdated=both)

    def books(self, groups: Iterable[UnderlyingGroup], up_to: date) -> dict[UnderlyingGroup, SavedBook]:
        """Each group's last checkpoint up to a day."""
        found = self._latest(groups, "accounts", up_to)
        heads = {group: (day, storage.unpacked(stored, Head)) for group, (day, stored) in found.items()}
        return {group: SavedBook(day, head) for group, (day, head) in heads.items() if head}

    def head_on(self, group: UnderlyingGroup, day: date) -> Head | None:
        name = storage.book_of(group.key, "accounts")
        return storage.unpacked(storage.exactly(self._session, {name: str(day)}).get(name), Head)

    def days_after(self, group: UnderlyingGroup, day: date) -> list[date]:
        return storage.days(self._session, storage.book_of(group.key, "accounts"), day)

    def parts(
        self, group: UnderlyingGroup, saved: SavedBook, accounts: Collection[str] | None
    ) -> dict[int, Part] | None:
        """The parts that hold these accounts, or all accounts, by number. None if one is damaged."""
        day, count = saved.day, saved.head.parts
        if count == 1:
            return {0: saved.head.only_part}
        numbers = sorted(range(count) if accounts is None else {codec.part_of(n, count) for n in accounts})
        spans = [(n, n) for n in numbers] if len(numbers) <= _FEW_PARTS else [(numbers[0], numbers[-1])]
        name, stored = storage.book_of(group.key, "parts"), dict[str, bytes]()
        for first, last in spans:
            rows = storage.between(self._session, name, codec.part_day(day, first), codec.part_day(day, last))
            stored |= {row.day: row.state for row in rows}
        parts = {n: storage.unpacked(stored.get(codec.part_day(day, n)), Part) for n in numbers}
        sound = {number: part for number, part in parts.items() if part is not None}
        return sound if len(sound) == len(parts) else None

    def market_checks(self, groups: Iterable[UnderlyingGroup]) -> dict[UnderlyingGroup, MarketCheck]:
        """Each group's last saved check, where it has a sound one."""
        found = self._latest(groups, "market", date.max)
        checks = {
            g: (day, storage.unpacked(stored, list[UnappliedFact])) for g, (day, stored) in found.items()
        }
        return {
            g: MarketCheck(day, tuple(breaks)) for g, (day, breaks) in checks.items() if breaks is not None
        }

    def observed(self, group: UnderlyingGroup, ex_date: date) -> ObservedSeries | None:
        """The series that facts had named before an ex date."""
        name, eve = storage.book_of(group.key, "observed"), ex_date - DAY
        if eve > self._last_valid(group):
            return None
        if (name, str(eve)) in self._observed:
            return storage.unpacked(self._observed[name, str(eve)], ObservedSeries)
        rows = storage.between(self._session, name, str(eve), str(eve), self._known_at)
        return next((storage.unpacked(row.state, ObservedSeries) for row in rows), None)

    def prefetch_observed(self, groups: Iterable[UnderlyingGroup]) -> None:
        names = [
            storage.book_of(group.key, "observed") for group in groups if group.actions and self.are_trusted
        ]
        self._observed |= storage.every(self._session, names, self._known_at)

    def _latest(
        self, groups: Iterable[UnderlyingGroup], kind: Kind, up_to: date
    ) -> dict[UnderlyingGroup, tuple[date, bytes]]:
        by_day: dict[date, dict[str, UnderlyingGroup]] = {}
        for group in groups:
            by_day.setdefault(min(up_to, self._last_valid(group)), {})[storage.book_of(group.key, kind)] = (
                group
            )
        return {
            of_name[name]: found
            for day, of_name in by_day.items()
            for name, found in storage.latest(self._session, of_name, day, self._known_at).items()
        }

    def _last_valid(self, group: UnderlyingGroup) -> date:
        outdated = self._outdated.get(group.key)
        if not self.are_trusted or outdated == date.min:
            return date.min
        return outdated - DAY if outdated else date.max

    # A write changes them, under its lock.

    def delete(self, since: Mapping[UnderlyingGroup, date]) -> None:
        """Everything that is saved of each group from a day on."""
        storage.delete(self._session, {group.key: day for group, day in since.items()})

    def delete_books(self, group: UnderlyingGroup, since: date) -> None:
        storage.delete(self._session, {group.key: since}, ["accounts", "parts"])

    def delete_market_checks(self, groups: Iterable[UnderlyingGroup]) -> None:
        storage.delete(self._session, {group.key: date.min for group in groups}, ["market"])

    def replace(self, group: UnderlyingGroup, saved: SavedBook, parts: Mapping[int, Part]) -> None:
        """Stores a patched head and the parts that have changed. They hold from this view's point on."""
        day, point = saved.day, self._known_at
        for number, part in parts.items() if saved.head.parts > 1 else ():
            storage.replace(
                self._session, storage.row(group.key, "parts", codec.part_day(day, number), point, part)
            )
        storage.replace(self._session, storage.row(group.key, "accounts", str(day), point, saved.head))
