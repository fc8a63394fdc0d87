"""The life of each difference, from the day it is first seen to the comparison that agrees.

The log holds only what each comparison saw, and what people said about it. Ages and statuses are worked out
from those in the order of business days, so it does not matter in which order the days were recorded.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

from ledger.facts.reconciliation import Difference, Explanation
from projections.reconciliation.coverage import Compared, comparisons, final_comparisons
from projections.reconciliation.difference_keys import DifferenceKey, carried
from projections.reference import control_records
from projections.replay.impact import first_day_changed
from projections.replay.view import AsOfView


class RecordedDifference(NamedTuple):
    """One difference as one comparison recorded it."""

    compared: Compared
    seen: Difference

    @property
    def day(self) -> date:
        """A difference in cash or in a trade belongs to its own day, whatever the statement's last day."""
        has_own_day = self.compared.subject.dated_by_row
        return date.fromisoformat(self.seen.place["date"]) if has_own_day else self.compared.day


@dataclass
class Lifetime:
    """`fields` are the figures that must agree: a statement that lacks one leaves it in question."""

    recorded: list[RecordedDifference] = field(default_factory=list)
    fields: set[str] = field(default_factory=set)
    closed_by: Compared | None = None

    @property
    def id(self) -> str:
        return self.recorded[0].seen.id

    @property
    def first_seen(self) -> date:
        return self.recorded[0].day

    def add(self, recorded: RecordedDifference) -> None:
        self.recorded.append(recorded)
        self.fields = {*recorded.seen.fields, *(self.fields - recorded.compared.compared_columns)}

    def stands_on(self, day: date) -> bool:
        closed = self.closed_by and (self.closed_by.subject.dated_by_row or self.closed_by.day <= day)
        return self.first_seen <= day and not closed

    def recorded_on(self, day: date) -> RecordedDifference:
        return next(recorded for recorded in reversed(self.recorded) if recorded.day <= day)


class Lifetimes:
    def __init__(self, view: AsOfView) -> None:
        self.view = view
        self.comparisons = comparisons(view)
        self.all: list[Lifetime] = []
        self._first_day_changed = cache(self._first_day_changed_between)
        living: dict[object, dict[str, Lifetime]] = {}
        for compared in final_comparisons(self.comparisons):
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
            living[name].add(RecordedDifference(compared, difference))

    def _agrees(self, compared: Compared, lifetime: Lifetime) -> bool:
        last = lifetime.recorded[-1]
        key = self.key_on(last, compared.day)
        if not compared.covers(last.seen, key, lifetime.fields, last.compared):
            return False
        if account := compared.account_for(last.seen, last.compared):
            key = {**key, "account": account}
        return not compared.differs_within(key) and not self._is_outdated(compared, last.compared)

    def _is_outdated(self, compared: Compared, origin: Compared) -> bool:
        """It agreed with a ledger that lacked facts of its day, which the earlier day's comparison had."""
        if compared.record.known_at >= origin.record.known_at:
            return False
        changed = self._first_day_changed(compared.record.known_at, origin.record.known_at)
        return changed is not None and changed <= compared.day

    def _first_day_changed_between(self, earlier: int, later: int) -> date | None:
        session = self.view.session
        return first_day_changed(*(self.view.at(session.last_write(point)) for point in (earlier, later)))

    def key_on(self, recorded: RecordedDifference, day: date) -> DifferenceKey:
        compared = recorded.compared
        return self.carried(compared, recorded.seen.place, day)

    def carried(self, compared: Compared, key: DifferenceKey, day: date) -> DifferenceKey:
        versions = "version" in compared.scope.columns
        return carried(self.view, key, compared.day, day, versions=versions)

    def standing(self, day: date) -> list[Lifetime]:
        return [lifetime for lifetime in self.all if lifetime.stands_on(day)]

    def replaced(self, day: date) -> list[Lifetime]:
        """Those whose every day was compared again without them. They no longer count, but they happened."""
        final = final_comparisons(self.comparisons)
        counting = {lifetime.id for lifetime in self.all if lifetime.first_seen <= day}
        found: dict[str, Lifetime] = {}
        for compared in self.comparisons:
            for recorded in (RecordedDifference(compared, seen) for seen in compared.differences):
                if recorded.day <= day and recorded.seen.id not in counting:
                    lifetime = found.setdefault(recorded.seen.id, Lifetime())
                    lifetime.add(recorded)
                    lifetime.closed_by = next(
                        (c for c in final if c.day == compared.day and c.includes(compared)), compared
                    )
        return list(found.values())

    def explanation(self, lifetime: Lifetime, day: date) -> tuple[Explanation | None, Explanation | None]:
        """The latest explanation of the gap as it was on a day; and the latest of any gap that it has had.

        One given for a difference that closed says nothing about its return.
        """
        first, last = lifetime.first_seen, lifetime.recorded[-1].day
        given = [e for e in reversed(self._explanations.get(lifetime.id, [])) if first <= e.date <= last]
        size = lifetime.recorded_on(day).seen.size
        return next((e for e in given if e.size == size), None), next(iter(given), None)

    @property
    def latest_day(self) -> date | None:
        """A statement can be of a day on which the ledger had no business."""
        days = [self.view.latest_day, *(c.day for c in self.comparisons)]
        return self.view.signed_day or max(filter(None, days), default=None)
