"""The life of each difference, from the day it is first seen to the comparison that agrees.

The log holds only what each comparison saw, and what people said about it. Ages and statuses are worked out
from those in the order of business days, so it does not matter in which order the days were recorded.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

from ledger.facts.reconciliation import Difference, Explanation
from projections.reconciliation.coverage import Compared, comparisons, last_words
from projections.reconciliation.difference_keys import Place, carried
from projections.reconciliation.subjects import CASH
from projections.reference import control_records
from projections.replay.impact import first_day_changed
from projections.replay.view import AsOfView


class Sighting(NamedTuple):
    compared: Compared
    seen: Difference

    @property
    def day(self) -> date:
        """A difference in cash belongs to the day of that cash, whatever the statement's last day."""
        of_cash = self.compared.scope.subject is CASH
        return date.fromisoformat(self.seen.place["date"]) if of_cash else self.compared.day


@dataclass
class Lifetime:
    """`fields` are the figures that must agree: a statement that lacks one leaves it in question."""

    sightings: list[Sighting] = field(default_factory=list)
    fields: set[str] = field(default_factory=set)
    closed_by: Compared | None = None

    @property
    def id(self) -> str:
        return self.sightings[0].seen.id

    @property
    def first_seen(self) -> date:
        return self.sightings[0].day

    def add(self, sighting: Sighting) -> None:
        self.sightings.append(sighting)
        self.fields = {*sighting.seen.fields, *(self.fields - sighting.compared.compared_columns)}

    def stands_on(self, day: date) -> bool:
        closed = self.closed_by and (self.closed_by.scope.subject is CASH or self.closed_by.day <= day)
        return self.first_seen <= day and not closed

    def sighting_on(self, day: date) -> Sighting:
        return next(sighting for sighting in reversed(self.sightings) if sighting.day <= day)


class Lifetimes:
    def __init__(self, view: AsOfView) -> None:
        self.view = view
        self.comparisons = comparisons(view)
        self.all: list[Lifetime] = []
        self._first_day_changed = cache(self._first_day_changed_between)
        living: dict[object, dict[str, Lifetime]] = {}
        for compared in last_words(self.comparisons):
            if compared.is_itemised:
                self._follow(compared, living.setdefault(compared.source, {}))
        self._explanations: dict[str, list[Explanation]] = {}
        for explanation in control_records.standing(view.session, "explanation", view.known_at):
            self._explanations.setdefault(explanation.difference, []).append(explanation)

    def _follow(self, compared: Compared, living: dict[str, Lifetime]) -> None:
        seen = {difference.id: difference for difference in compared.differences}
        for name in [name for name in living if name not in seen and self._agrees(compared, living[name])]:
            living.pop(name).closed_by = compared
        for name, difference in seen.items():
            if name not in living:
                living[name] = Lifetime()
                self.all.append(living[name])
            living[name].add(Sighting(compared, difference))

    def _agrees(self, compared: Compared, lifetime: Lifetime) -> bool:
        last = lifetime.sightings[-1]
        place = self.place_on(last, compared.day)
        if not compared.covers(last.seen, place, lifetime.fields, last.compared):
            return False
        if account := compared.account_for(last.seen, last.compared):
            place = {**place, "account": account}
        return not compared.differs_within(place) and not self._is_outdated(compared, last.compared)

    def _is_outdated(self, compared: Compared, origin: Compared) -> bool:
        """It agreed with a ledger that lacked facts of its day, which the earlier day's comparison had."""
        if compared.record.known_at >= origin.record.known_at:
            return False
        changed = self._first_day_changed(compared.record.known_at, origin.record.known_at)
        return changed is not None and changed <= compared.day

    def _first_day_changed_between(self, earlier: int, later: int) -> date | None:
        session = self.view.session
        return first_day_changed(*(self.view.at(session.last_write(point)) for point in (earlier, later)))

    def place_on(self, sighting: Sighting, day: date) -> Place:
        compared = sighting.compared
        return self.carried(compared, sighting.seen.place, day)

    def carried(self, compared: Compared, place: Place, day: date) -> Place:
        versions = "version" in compared.scope.columns
        return carried(self.view, place, compared.day, day, versions=versions)

    def standing(self, day: date) -> list[Lifetime]:
        return [lifetime for lifetime in self.all if lifetime.stands_on(day)]

    def replaced(self, day: date) -> list[Lifetime]:
        """Those whose every day was compared again without them. They no longer count, but they happened."""
        final = last_words(self.comparisons)
        counting = {lifetime.id for lifetime in self.all if lifetime.first_seen <= day}
        found: dict[str, Lifetime] = {}
        for compared in self.comparisons:
            for sighting in (Sighting(compared, seen) for seen in compared.differences):
                if sighting.day <= day and sighting.seen.id not in counting:
                    lifetime = found.setdefault(sighting.seen.id, Lifetime())
                    lifetime.add(sighting)
                    lifetime.closed_by = next(
                        (c for c in final if c.day == compared.day and c.includes(compared)), compared
                    )
        return list(found.values())

    def explanation(self, lifetime: Lifetime, day: date) -> tuple[Explanation | None, Explanation | None]:
        """The latest explanation of the gap as it was on a day; and the latest of any gap that it has had.

        One given for a difference that closed says nothing about its return.
        """
        first, last = lifetime.first_seen, lifetime.sightings[-1].day
        given = [e for e in reversed(self._explanations.get(lifetime.id, [])) if first <= e.date <= last]
        size = lifetime.sighting_on(day).seen.size
        return next((e for e in given if e.size == size), None), next(iter(given), None)

    @property
    def latest_day(self) -> date | None:
        """A statement can be of a day on which the ledger had no business."""
        days = [self.view.latest_day, *(c.day for c in self.comparisons)]
        return self.view.signed_day or max(filter(None, days), default=None)
