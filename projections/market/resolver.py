"""Finds the series that a fact names.

A fact keeps the terms that the user typed. If they named an adjusted series, that match is recorded with it,
and the fact follows the series when K is corrected. Where the typed terms have come to fit one known series
and the match another, the ledger cannot tell which was meant, and the fact is a break.
"""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

from ledger.facts import CANCELLATION, Action, OnSeries
from projections.market.classes import ClassMaster, ContractSpec, LiveClass
from projections.market.series import Identity, Series, identity_of
from projections.market.strikes import could_be_listed
from projections.market.unapplied import StrikePending, Unbookable

if TYPE_CHECKING:
    from projections.market.market import Market

typed_terms = attrgetter("symbol", "expiry", "put_call", "strike", "version", "original_strike", "match")
_SETTLE = "Import the row again with --amend to confirm its terms, or with the terms that were meant"


class SeriesResolver:
    def __init__(self, market: "Market") -> None:
        self._market = market
        self.inherited = market.source.inherited

    def series_of(self, fact: OnSeries, day: date) -> Series:
        """Raises Unbookable or Waiting."""
        if fact.symbol is None:
            return self._market.codes.series_of(fact, day)
        series = self.resolved(fact, day)
        if series.expiry < day:
            raise Unbookable(
                f"the series expired on {series.expiry}", "Correct the date or the expiry", "expiry"
            )
        if fact.isin and fact.kind_name != "series":
            self._market.codes.check(series, fact.isin, day)
        return series

    def resolved(self, fact: OnSeries, day: date) -> Series:
        if fact.match is None and fact.sequence in self.inherited:
            try:
                return self._matched(fact, self.inherited[fact.sequence], day)
            except Unbookable:
                pass
        class_master = self._market.class_master(day)
        key = typed_terms(fact)
        series: Series | None = class_master.typed.get(key) or class_master.typed.get((*key, self.era(fact)))
        if series is None and fact.match is None:
            series = self.by_terms(class_master, fact, day)
            # Twins can be told apart by an ISIN, which is not in the key.
            if not (fact.isin and series.former_strikes):
                class_master.typed[key] = series
        elif series is None:
            assert fact.match
            series = self._matched(fact, fact.match, day)
            # Where the match is still exactly the series of the typed terms, the fact's age has no bearing.
            is_unmoved = series.id == fact.match and (series.symbol, series.version) == (
                fact.symbol,
                fact.version,
            )
            is_unmoved = is_unmoved and series.strike == _strike(fact.strike) and not fact.isin
            class_master.typed[key if is_unmoved and series.cum else (*key, self.era(fact))] = series
        return series

    def era(self, fact: OnSeries) -> int:
        """Facts of one era were recorded under the same actions and cum prices."""
        points = self._market.turning_points
        place = bisect_left(points, fact.sequence)
        return points[place - 1] if place else 0

    def types_of(self, class_master: ClassMaster, symbol: str, day: date) -> dict[str, LiveClass]:
        if symbol in class_master.classes:
            return class_master.classes[symbol]
        if symbol in class_master.closed:
            raise Unbookable(
                f"class {symbol} {class_master.closed[symbol]}",
                "Use the class as it is on that date",
                "class",
            )
        if symbol in class_master.cum_symbols:
            raise Unbookable(
                f"class {symbol} holds only deliveries", "Use the standard or adjusted class", "class"
            )
        if later := [c.date for c in self._market.group.classes if c.symbol == symbol and c.date > day]:
            raise Unbookable(
                f"class {symbol} is listed only from {min(later)}", "Correct either date", "date"
            )
        remedy = "Import the class, or the action that creates it"
        raise Unbookable(f"class {symbol} is unknown on {day}", remedy, "class")

    def class_for(self, class_master: ClassMaster, fact: OnSeries, day: date) -> LiveClass:
        types = self.types_of(class_master, fact.symbol or "", day)
        listed = types.get("option") if fact.put_call else types.get("future") or types.get("dividend_future")
        if listed is None:
            wanted = "options" if fact.put_call else "futures"
            remedy = (
                "Import that class" if fact.put_call else "Give put_call and strike, or import that class"
            )
            raise Unbookable(f"class {fact.symbol} has no {wanted}", remedy, "put_call")
        return listed

    def place_of(self, listed: LiveClass, fact: OnSeries, day: date) -> tuple[ContractSpec, date]:
        """The generation that the fact's version and expiry fall in, and the expiry as it now stands."""
        assert fact.expiry
        venue = self._market.reference.venues[listed.venue]
        expiry = venue.last_trading_day(fact.expiry)
        if expiry < day:
            raise Unbookable(f"the series expired on {expiry}", "Correct the date or the expiry", "expiry")
        if not venue.calendar.is_open(expiry):
            raise Unbookable(f"{listed.venue} is closed on {expiry}", "Give the expiry as YYYY-MM", "expiry")
        spec = listed.spec(fact.version, expiry)
        if spec is None:
            raise _no_such_version(listed, fact)
        return spec, min(expiry, spec.last_expiry or expiry)

    def candidates(self, spec: ContractSpec, expiry: date, fact: OnSeries, day: date) -> list[Series]:
        """The adjusted or listed series that the typed terms fit: one at most."""
        alike = self._market.series_master.alike(spec, expiry, fact.put_call, _strike(fact.strike))
        if original := fact.original_strike:
            first = [series for series in alike if series.strikes[0] == original]
            alike = first or [series for series in alike if original in series.former_strikes]
        if len(alike) > 1 and fact.isin and fact.kind_name != "series":
            alike = [
                series for series in alike if self._market.codes.of(series, day).isin == fact.isin
            ] or alike
        if len(alike) > 1:
            strikes = ", ".join(sorted(str(series.strikes[0]) for series in alike))
            remedy = f"Add the column original_strike, with one of {strikes}"
            raise Unbookable(f"{len(alike)} series are now {alike[0].name}", remedy, "strike")
        return alike

    def by_terms(self, class_master: ClassMaster, fact: OnSeries, day: date) -> Series:
        listed, series_master = self.class_for(class_master, fact, day), self._market.series_master
        spec, expiry = self.place_of(listed, fact, day)
        for series in self.candidates(spec, expiry, fact, day):
            return series
        if fact.put_call and series_master.alike(spec, expiry, fact.put_call, None):
            raise StrikePending
        if spec.listed_only:
            raise _no_such_version(listed, fact)
        series = series_master.other(spec, expiry, fact.put_call, _strike(fact.strike))
        if fact.original_strike not in (None, series.strike) and fact.kind_name != "series":
            remedy = "Correct it, or list the cum series with a date before the ex date"
            raise Unbookable(
                f"no strike {fact.original_strike} became {series.name}", remedy, "original_strike"
            )
        return series

    def _matched(self, fact: OnSeries, match: str, day: date) -> Series:
        identity = identity_of(match)
        try:
            typed = self.by_terms(self._market.class_master(day), fact, day)
        except (Unbookable, StrikePending):
            typed = None
        is_known = typed is not None and typed.is_adjusted
        for name in identity.actions:
            if not self._is_in_force(name, day):
                if typed and is_known and set(typed.identity.actions) - set(identity.actions):
                    return typed  # Another action has taken its place.
                remedy = "Restore the action, or cancel or amend this fact"
                raise Unbookable(f"its series was adjusted by {name}, which is not in force on {day}", remedy)
        followed = self.followed(identity, day, fact.sequence)
        if typed and typed in followed:
            return typed
        if not followed:
            if typed and is_known:
                return typed
            remedy = "Cancel or amend this fact"
            raise Unbookable(f"its series, first in {identity.symbol}, no longer exists", remedy)
        lineage = followed[0].spec.lineage
        # An action that was recorded late makes the match stale: the venue's terms already allowed for it.
        others = [self._actions[name] for name in lineage if name not in identity.actions]
        matched_at = self._matched_at(fact) if others else fact.sequence
        is_stale = any(self._is_newer(action, matched_at) for action in others)
        if typed and is_known and is_stale:
            return typed
        if typed and typed.spec is not followed[0].spec and not is_stale:
            # A late action on another class can shift the numbers of this one.
            is_stale = self._has_late_action(self._matched_at(fact), day)
        if typed and (is_known or (is_stale and _may_be_meant(typed, followed[0]))):
            raise Unbookable(
                f"it was matched to what is now {followed[0].name}, but its terms name {typed.name}", _SETTLE
            )
        if followed[1:]:
            raise Unbookable(f"its series may now be {followed[0].name} or {followed[1].name}", _SETTLE)
        return followed[0]

    def _has_late_action(self, sequence: int, day: date) -> bool:
        in_force = (action for action in self._actions.values() if self._is_in_force(action.id, day))
        return any(self._is_newer(action, sequence) for action in in_force)

    def _matched_at(self, fact: OnSeries) -> int:
        """The event with which the match was made. An inherited one is as old as the earlier version."""
        if fact.match is not None:
            return fact.sequence
        events_at = self._market.source.session.events_at
        (event,) = events_at([fact.sequence])
        while event.supersedes and (event.sequence == fact.sequence or event.topic == CANCELLATION):
            (event,) = events_at([event.supersedes])
        return event.sequence

    @cached_property
    def _actions(self) -> dict[str, Action]:
        return {action.id: action for action in self._market.group.actions}

    def _is_in_force(self, name: str, day: date) -> bool:
        action, outcome = self._actions.get(name), self._market.outcomes.get(name)
        if action is None or outcome is None or action.ex_date > day:
            return False
        # Where adjusted series keep their class, it is as if a void action had a K of 1.
        keeps_class = action.rules.adjusted_series in ("same_class", "new_root")
        return outcome.applied or (outcome.void and keeps_class)

    def _is_newer(self, action: Action, sequence: int) -> bool:
        """Whether the action may not have been in force when that event was recorded."""
        prices = self._market.outcomes[action.id].prices.values()
        may_have_been_void = action.kind == "rights_issue" and any(event > sequence for _, event in prices)
        return may_have_been_void or not self._market.reference.was_in_force(action, sequence)

    def followed(self, identity: Identity, day: date, sequence: int) -> list[Series]:
        """What a recorded identity is on a day.

        There are two where a late action leaves its start in doubt.
        """
        market = self._market
        applied = {name for name in identity.actions if market.outcomes[name].applied}
        ex_date = self._actions[identity.actions[0]].ex_date
        roots: list[tuple[Series, bool]] = []
        for spec in reversed(market.specs):
            fits = (spec.symbol, spec.version) == (identity.symbol, identity.version)
            if not fits or spec.is_option != bool(identity.put_call) or spec.born > ex_date:
                continue
            last = spec
            while last.child and last.child.born <= ex_date:
                last = last.child
            passed = _descendant(spec).lineage[len(spec.lineage) :]
            earlier = [name for name in last.lineage[len(spec.lineage) :] if name not in applied]
            unexplained = (name for name in earlier if self._actions[name].ex_date < ex_date)
            if not applied <= set(passed) or not market.lists(spec, identity.expiry):
                continue
            if not applied and (spec.born == ex_date or (last.ended or date.max) < ex_date):
                continue
            if all(self._is_newer(self._actions[name], sequence) for name in unexplained):
                roots.append(self._root(spec, identity, day))
        known = [series for series, is_known in roots if is_known] or [series for series, _ in roots[:1]]
        return list(dict.fromkeys(filter(None, (market.on(series, day) for series in known))))

    def _root(self, spec: ContractSpec, identity: Identity, day: date) -> tuple[Series, bool]:
        series_master = self._market.series_master
        terms = (spec, identity.expiry, identity.put_call, _strike(identity.strike))
        alike = series_master.alike(*terms)
        own = [series for series in alike if identity.original_strike in series.strikes]
        series = (own or alike or [series_master.other(*terms)])[0]
        has_ended = spec.ended is not None and spec.ended <= day
        return series, has_ended and series in series_master.known(spec, identity.expiry)


def _may_be_meant(typed: Series, followed: Series) -> bool:
    """Whether the venue may have published these terms, having allowed for an action that came late."""
    return typed.spec is followed.spec or not typed.strike or could_be_listed(typed)


def _descendant(spec: ContractSpec) -> ContractSpec:
    while spec.child:
        spec = spec.child
    return spec


def _strike(typed: str | None) -> Decimal | None:
    return None if typed is None else Decimal(typed)


def _no_such_version(listed: LiveClass, fact: OnSeries) -> Unbookable:
    remedy = "Record the action, or list the series with its lot"
    return Unbookable(f"no action has made version {fact.version} of {listed.symbol}", remedy, "version")
