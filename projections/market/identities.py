"""Follows a recorded `Identity` to the series that it is on a day, under the actions as they are now known.

Suppose that a trade in UBI1 at 3.2406 was resolved to the identity "UBI call 3.4, then action UBI-2017".

1. The specifications in which that series can have started are sought: those of UBI that were there by the ex
   date, and whose descendants went through UBI-2017. Usually there is one.
2. The call at 3.4 is looked up in that specification.
3. The call is taken through every action up to the day. If K has been corrected to 0.95, the result is UBI1
   at 3.23.

Now suppose that an earlier action on UBI is recorded after the trade. There are then two specifications of
UBI, one before that action and one after it, and the call at 3.4 may belong to either. A start that some fact
has named is preferred. If facts have named both, both are given, and the resolver asks the user.
"""

from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.facts import Action
from projections.market.classes import ContractSpec
from projections.market.history import SpecHistory
from projections.market.series import Identity, Series
from projections.market.series_master import SeriesMaster


class Identities:
    def __init__(self, history: SpecHistory, series_master: SeriesMaster) -> None:
        self._history, self._series_master = history, series_master

    @cached_property
    def _actions(self) -> dict[str, Action]:
        return {action.id: action for action in self._history.group.actions}

    def followed(self, identity: Identity, day: date, sequence: int) -> list[Series]:
        """What an identity that was recorded at an event is on a day. Its actions must be in force."""
        specs = [s for s in reversed(self._history.specs) if self._could_start_in(s, identity, sequence)]
        starts = [self._first_series(spec, identity) for spec in specs]
        named = [series for series in starts if starts[1:] and self._was_named(series, day)]
        reached = (self._series_master.on(series, day) for series in named or starts[:1])
        return list(dict.fromkeys(filter(None, reached)))

    def _could_start_in(self, spec: ContractSpec, identity: Identity, sequence: int) -> bool:
        ex_date = self._actions[identity.actions[0]].ex_date
        same_class = (spec.symbol, spec.version) == (identity.symbol, identity.version)
        if not same_class or spec.is_option != bool(identity.put_call) or spec.born > ex_date:
            return False
        # A corrected action may have become void, and then it has left no trace in any lineage.
        applied = {name for name in identity.actions if self._history.outcomes[name].applied}
        if not applied <= set(_actions_after(spec)) or not self._history.lists(spec, identity.expiry):
            return False
        if not applied and not _was_live_before(spec, ex_date):
            return False
        # Any earlier action that the identity does not list must have been recorded after the identity.
        unlisted = (name for name in _actions_after(spec) if self._actions[name].ex_date < ex_date)
        return all(self.is_late(name, sequence) for name in unlisted if name not in applied)

    def _first_series(self, spec: ContractSpec, identity: Identity) -> Series:
        strike = None if identity.strike is None else Decimal(identity.strike)
        terms = (spec, identity.expiry, identity.put_call, strike)
        alike = self._series_master.alike(*terms)
        own = [series for series in alike if identity.original_strike in series.strikes]
        return (own or alike or [self._series_master.other(*terms)])[0]

    def _was_named(self, series: Series, day: date) -> bool:
        """Whether some fact named the series before its specification ended."""
        spec = series.spec
        has_ended = spec.ended is not None and spec.ended <= day
        return has_ended and self._series_master.is_known(series)

    def is_in_force(self, name: str, day: date) -> bool:
        action, outcome = self._actions.get(name), self._history.outcomes.get(name)
        if action is None or outcome is None or action.ex_date > day:
            return False
        # Where adjusted series keep their class, it is as if a void action had a K of 1.
        keeps_class = action.rules.adjusted_series in ("same_class", "new_root")
        return outcome.applied or (outcome.void and keeps_class)

    def is_late(self, name: str, sequence: int) -> bool:
        """Whether the action may not have been in force when that event was recorded."""
        action, prices = self._actions[name], self._history.outcomes[name].prices.values()
        may_have_been_void = action.kind == "rights_issue" and any(event > sequence for _, event in prices)
        return may_have_been_void or not self._history.reference.was_in_force(action, sequence)

    def has_late_action(self, sequence: int, day: date) -> bool:
        return any(self.is_in_force(name, day) and self.is_late(name, sequence) for name in self._actions)


def _actions_after(spec: ContractSpec) -> tuple[str, ...]:
    """The actions that have changed the terms of the specification's descendants, oldest first."""
    last = spec
    while last.child:
        last = last.child
    return last.lineage[len(spec.lineage) :]


def _was_live_before(spec: ContractSpec, ex_date: date) -> bool:
    """Whether the specification, or a descendant of it, was live on the eve of an ex date."""
    last = spec
    while last.child and last.child.born <= ex_date:
        last = last.child
    return spec.born < ex_date and (last.ended or date.max) >= ex_date
