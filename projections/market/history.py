"""The history of one underlying group's classes: which were listed on each day, and on what terms.

`builder` writes the history once, from classes, actions and cum prices. After that nothing changes it, so the
markets of several points of the log can share it. It holds no series and no price.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from ledger.facts import Action, ContractClass
from ledger.rules.calendars import DAY
from ledger.rules.ratio import Ratio
from ledger.rules.venues import Rules, Venue
from projections.market.classes import ClassMaster, ContractSpec, LiveClass, Outcome
from projections.market.contract import Size
from projections.market.methods import Change, change_of, class_terms_for
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reference.reference_data import Reference
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups


class Inference(NamedTuple):
    """Something that a class or an action left unsaid, and that the ledger took from the series in use."""

    fact: ContractClass | Action
    value: frozenset[Any]
    text: str
    remedy: str


class SpecHistory:
    def __init__(self, reference: Reference, groups: UnderlyingGroups, group: UnderlyingGroup) -> None:
        self.reference, self.group, self._groups = reference, group, groups
        self.specs: list[ContractSpec] = []
        # By the action's id.
        self.outcomes: dict[str, Outcome] = {}
        self.ratios: dict[str, Ratio] = {}
        # Classes and actions that cannot be applied.
        self.breaks: list[UnappliedFact] = []
        self.inferences: dict[int, Inference] = {}
        # The days on which the classes change, and the classes from each of those days on.
        self.days: list[date] = [date.min]
        self.class_masters = [ClassMaster()]
        self.is_complete = False
        self._closed_venues: dict[date, set[str]] = {}

    def new_spec(
        self, symbol: str, type_: str, venue: str, version: int, size: Size, born: date
    ) -> ContractSpec:
        self.specs.append(ContractSpec(len(self.specs), symbol, type_, venue, version, size, born))
        return self.specs[-1]

    def infer(self, fact: ContractClass | Action, value: frozenset[Any], text: str, remedy: str) -> None:
        self.inferences[fact.sequence] = Inference(fact, value, text, remedy)

    def owns(self, symbol: str) -> bool:
        """Whether facts on a class with this symbol are replayed with this group."""
        return self._groups.of_symbol(symbol) is self.group

    def class_master(self, day: date) -> ClassMaster:
        return self.class_masters[bisect_right(self.days, day) - 1]

    def class_of(self, series: Series, day: date) -> LiveClass:
        """The series' class on a day, or on the last day of its specification."""
        spec = series.spec
        if spec.ended and spec.ended <= day:
            moves = (
                move for outcome in self.outcomes.values() if spec in outcome.specs for move in outcome.moves
            )
            return next(m.cum for m in moves if (m.cum.symbol, m.cum.type) == (spec.symbol, spec.type))
        return self.class_master(day).classes[spec.symbol][spec.type]

    def lists(self, spec: ContractSpec, expiry: date) -> bool:
        """Whether the specification applied to the expiry on its last day, or does so today."""
        last_day = spec.ended - DAY if spec.ended else date.max
        listed = self.class_master(last_day).classes.get(spec.symbol, {}).get(spec.type)
        was_listed = listed is not None and spec.born <= last_day
        return not (listed and was_listed) or listed.spec(spec.version, expiry) is spec

    def venue_of(self, series: Series | ContractSpec | LiveClass) -> Venue:
        return self.reference.venues[series.spec.venue if isinstance(series, Series) else series.venue]

    def rules_of(self, series: Series | ContractSpec | LiveClass, day: date) -> Rules:
        return self.venue_of(series).rules(day)

    def closed_venues(self, day: date) -> set[str]:
        if day not in self._closed_venues:
            known = self.reference.venues
            names = {listed.venue for listed in self.group.classes} & known.keys()
            self._closed_venues[day] = {name for name in names if not known[name].calendar.is_open(day)}
        return self._closed_venues[day]

    def cum_day(self, action: Action) -> date:
        return self.reference.venues[action.venue].calendar.before(action.ex_date)

    def applied(self, wanted: Callable[[Action], bool]) -> list[Action]:
        return [
            action for action in self.group.actions if self.outcomes[action.id].applied and wanted(action)
        ]

    def gone_ex_before(self, action: Action) -> set[str]:
        """After an earlier action of the same day, a share's recorded price is no longer the cum price."""
        earlier = self.group.actions[: self.group.actions.index(action)]
        return {
            other.underlying
            for other in earlier
            if (other.venue, other.ex_date) == (action.venue, action.ex_date)
            and self.outcomes[other.id].applied
        }

    def change_for(self, spec: ContractSpec, size: Size) -> Change:
        """The change that made a specification, for a series that had a size of its own before."""
        assert spec.change and spec.parent
        action = spec.change.action
        if spec.change.unknown:
            return spec.change
        terms = class_terms_for(action, spec.parent.symbol, spec.parent.version, spec.type)
        return change_of(size, spec.type, action, self.ratios[action.id], terms)

    def actions_version(self, sequence: int) -> int:
        """The last event before this one that recorded an action or a cum price, or 0.

        Facts with the same version were typed while the ledger believed the same adjustments.
        """
        events = self._action_events if self.is_complete else self._find_action_events()
        place = bisect_left(events, sequence)
        return events[place - 1] if place else 0

    def _find_action_events(self) -> list[int]:
        revisions = [at for action in self.group.actions for at in self.reference.action_events[action.id]]
        prices = [at for outcome in self.outcomes.values() for _, at in outcome.prices.values()]
        return sorted([*revisions, *prices])

    _action_events = cached_property(_find_action_events)
