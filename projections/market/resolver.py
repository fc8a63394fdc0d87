"""Finds the series that a fact names. A look-up has no effect but to fill this module's cache.

A fact keeps the terms that the user typed. If they named an adjusted series, that resolution is recorded with
the fact as its `match`, and the fact follows the series when K is corrected. Where the typed terms have come
to fit one known series and the resolution another, the ledger cannot tell which was meant, and the fact is a
break.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from ledger.facts import CANCELLATION, Listing, OnSeries, streams
from projections.market.classes import ClassMaster, ContractSpec, LiveClass
from projections.market.codes import Codes
from projections.market.history import SpecHistory
from projections.market.identities import Identities
from projections.market.series import Identity, Series, identity_of
from projections.market.series_master import SeriesMaster
from projections.market.source import Source
from projections.market.strikes import could_be_listed
from projections.market.unapplied import StrikePending, Unbookable

typed_terms = attrgetter("symbol", "expiry", "put_call", "strike", "version", "original_strike", "match")
_SETTLE = "Import the row again with --amend to confirm its terms, or with the terms that were meant"


class SeriesResolver:
    def __init__(self, history: SpecHistory, series_master: SeriesMaster, source: Source) -> None:
        self._history, self._series_master, self._source = history, series_master, source
        self.identities = Identities(history, series_master)
        self.codes = Codes(history, series_master, source.all_of(streams.LISTINGS), self.resolved)
        # The series that typed terms have named so far, under the classes of each day.
        self._cache: dict[ClassMaster, dict[tuple[Any, ...], Series]] = defaultdict(dict)

    def series_of(self, fact: OnSeries, day: date) -> Series:
        """The live series that a fact names. Raises Unbookable or StrikePending."""
        if fact.symbol is None:
            return self.codes.series_of(fact, day)
        series = self.resolved(fact, day)
        if series.expiry < day:
            raise _expired(series.expiry)
        if fact.isin and not isinstance(fact, Listing):
            self.codes.check(series, fact.isin, day)
        return series

    def traded_series(self, fact: OnSeries, day: date) -> Series:
        """`series_of` for a fact that needs its venue to be open."""
        closed = self._history.closed_venues(day)
        if not closed:
            return self.series_of(fact, day)
        types = self._history.class_master(day).classes.get(fact.symbol or "", {})
        venues = [listed.venue for listed in types.values()]
        if closed.isdisjoint(venues):
            series = self.series_of(fact, day)
            if series.spec.venue not in closed:
                return series
            venues = [series.spec.venue]
        raise Unbookable(f"{venues[0]} is closed on {day:%A} {day}", "Correct the date", "date")

    def usual_series(self, day: date) -> Callable[[OnSeries], Series]:
        """`traded_series` for one day's many facts, most of which the cache answers from their terms."""
        if self._history.closed_venues(day):
            return lambda fact: self.traded_series(fact, day)
        cached, checks_isin = self._cache[self._history.class_master(day)].get, bool(self.codes.listings)
        inherited = self._source.inherited

        def series_of(fact: OnSeries) -> Series:
            series = cached(typed_terms(fact))
            if series is None or series.expiry < day or (checks_isin and fact.isin):
                return self.series_of(fact, day)
            return self.series_of(fact, day) if inherited and fact.sequence in inherited else series

        return series_of

    def resolved_so_far(self) -> Iterator[Series]:
        return (series for cache in self._cache.values() for series in cache.values())

    def resolved(self, fact: OnSeries, day: date) -> Series:
        """The series of a fact that gives its terms, whether or not the series is still live."""
        if fact.match is None and fact.sequence in self._source.inherited:
            try:
                return self._by_match(fact, self._source.inherited[fact.sequence], day)
            except Unbookable:
                pass  # The amendment confirms its terms as they are typed.
        class_master = self._history.class_master(day)
        cache, key = self._cache[class_master], typed_terms(fact)
        if series := cache.get(key):
            return series
        if fact.match is None:
            series = self.by_terms(class_master, fact, day)
            # Two series with equal terms can be told apart by an ISIN, which is not in the key.
            if not (fact.isin and series.former_strikes):
                cache[key] = series
            return series
        dated_key = (*key, self._history.actions_version(fact.sequence))
        series = cache.get(dated_key)
        if series is None:
            series = self._by_match(fact, fact.match, day)
            cache[key if _is_as_recorded(fact, series) else dated_key] = series
        return series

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
        if later := [c.date for c in self._history.group.classes if c.symbol == symbol and c.date > day]:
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
        """The specification that the fact's version and expiry fall in, and the expiry as it now stands."""
        assert fact.expiry
        venue = self._history.reference.venues[listed.venue]
        expiry = venue.last_trading_day(fact.expiry)
        if expiry < day:
            raise _expired(expiry)
        if not venue.calendar.is_open(expiry):
            raise Unbookable(f"{listed.venue} is closed on {expiry}", "Give the expiry as YYYY-MM", "expiry")
        spec = listed.spec(fact.version, expiry)
        if spec is None:
            raise _no_such_version(listed, fact)
        return spec, min(expiry, spec.last_expiry or expiry)

    def candidates(self, spec: ContractSpec, expiry: date, fact: OnSeries, day: date) -> list[Series]:
        """The adjusted or listed series that the typed terms fit: one at most."""
        alike = self._series_master.alike(spec, expiry, fact.put_call, _strike(fact.strike))
        if original := fact.original_strike:
            first = [series for series in alike if series.strikes[0] == original]
            alike = first or [series for series in alike if original in series.former_strikes]
        if len(alike) > 1 and fact.isin and not isinstance(fact, Listing):
            alike = [series for series in alike if self.codes.of(series, day).isin == fact.isin] or alike
        if len(alike) > 1:
            strikes = ", ".join(sorted(str(series.strikes[0]) for series in alike))
            remedy = f"Add the column original_strike, with one of {strikes}"
            raise Unbookable(f"{len(alike)} series are now {alike[0].name}", remedy, "strike")
        return alike

    def by_terms(self, class_master: ClassMaster, fact: OnSeries, day: date) -> Series:
        listed, series_master = self.class_for(class_master, fact, day), self._series_master
        spec, expiry = self.place_of(listed, fact, day)
        if expiry == spec.last_expiry:
            spec = self._among_accelerated(listed, spec, expiry, fact, day)
        for series in self.candidates(spec, expiry, fact, day):
            return series
        if fact.put_call and series_master.alike(spec, expiry, fact.put_call, None):
            raise StrikePending
        if spec.listed_only:
            raise _no_such_version(listed, fact)
        series = series_master.other(spec, expiry, fact.put_call, _strike(fact.strike))
        if fact.original_strike not in (None, series.strike) and not isinstance(fact, Listing):
            remedy = "Correct it, or list the cum series with a date before the ex date"
            raise Unbookable(
                f"no strike {fact.original_strike} became {series.name}", remedy, "original_strike"
            )
        return series

    def _among_accelerated(
        self, listed: LiveClass, own: ContractSpec, expiry: date, fact: OnSeries, day: date
    ) -> ContractSpec:
        """Expiries of different lots can be brought forward to one day. The series dealt in tell the lot.

        `own` is the specification of the typed expiry. A later expiry, which the series had before, is exact.
        """
        specs = [s for s in listed.specs if (s.version, s.last_expiry) == (own.version, expiry)]
        if not specs[1:] or fact.expiry is None:
            return own
        terms = (expiry, fact.put_call, _strike(fact.strike))
        dealt = [
            s
            for s in specs
            if any(map(self._series_master.was_dealt_in, self._series_master.alike(s, *terms)))
        ]
        if own in dealt:
            return own
        is_former = self._history.venue_of(listed).last_trading_day(fact.expiry) > expiry
        if is_former and (dealt or own is not listed.spec(own.version, expiry)):
            message = (
                f"the expiries of {listed.symbol} have had different lots, and are all {expiry} on {day}"
            )
            raise Unbookable(message, "Give that expiry", "expiry")
        if dealt[1:]:
            lots = " and ".join(str(spec.size.lot) for spec in dealt)
            message = f"series with lots of {lots} were brought forward to these terms"
            raise Unbookable(message, "Give the expiry that the series had before", "expiry")
        return dealt[0] if dealt else own

    def _by_match(self, fact: OnSeries, match: str, day: date) -> Series:
        """Weighs the series that the match leads to against the series that the typed terms name today."""
        typed = self._typed(fact, day)
        if typed and typed.id == match:
            return typed  # The two agree, as they do until something is corrected.
        identity = identity_of(match)
        # The typed terms fit some series in any class. They are evidence only if an action made that series.
        known = typed if typed and typed.is_adjusted else None
        if withdrawn := [name for name in identity.actions if not self.identities.is_in_force(name, day)]:
            return _after_withdrawal(identity, withdrawn[0], known, day)
        followed = self.identities.followed(identity, day, fact.sequence)
        if typed and typed in followed:
            return typed
        if not followed:
            return _without_successor(identity, known)
        meant = followed[0]
        is_stale = self._misses_a_late_action(fact, identity, meant)
        if known and is_stale:
            return known  # The venue's terms allowed for that action before the ledger heard of it.
        if typed and (known or self._could_be_meant(fact, typed, meant, day, is_stale=is_stale)):
            message = f"it was matched to what is now {meant.name}, but its terms name {typed.name}"
            if meant.name == typed.name and meant.size.lot != typed.size.lot:
                message += f" with a lot of {typed.size.lot} and not {meant.size.lot}"
            raise Unbookable(message, _SETTLE)
        if followed[1:]:
            raise Unbookable(f"its series may now be {meant.name} or {followed[1].name}", _SETTLE)
        return meant  # K was corrected, and the fact follows its series.

    def _typed(self, fact: OnSeries, day: date) -> Series | None:
        try:
            return self.by_terms(self._history.class_master(day), fact, day)
        except (Unbookable, StrikePending):
            return None

    def _misses_a_late_action(self, fact: OnSeries, identity: Identity, followed: Series) -> bool:
        """Whether the series has been through an action that was recorded only after the match."""
        unlisted = (name for name in followed.spec.lineage if name not in identity.actions)
        return any(self.identities.is_late(name, self._matched_at(fact)) for name in unlisted)

    def _could_be_meant(
        self, fact: OnSeries, typed: Series, followed: Series, day: date, *, is_stale: bool
    ) -> bool:
        """Whether the venue may have published the typed terms, having allowed for a late action."""
        if typed.spec is followed.spec:
            return is_stale
        # A late action on another class can shift the numbers of this class.
        came_late = is_stale or self.identities.has_late_action(self._matched_at(fact), day)
        return came_late and (not typed.strike or could_be_listed(typed))

    def _matched_at(self, fact: OnSeries) -> int:
        """The event with which the match was made. An inherited match is as old as the earlier revision."""
        if fact.match is not None:
            return fact.sequence
        events_at = self._source.session.events_at
        (event,) = events_at([fact.sequence])
        while event.supersedes and (event.sequence == fact.sequence or event.topic == CANCELLATION):
            (event,) = events_at([event.supersedes])
        return event.sequence


def _after_withdrawal(identity: Identity, withdrawn: str, known: Series | None, day: date) -> Series:
    """An action of the match is gone. The fact survives only if another action has taken its place."""
    if known and set(known.identity.actions) - set(identity.actions):
        return known
    remedy = "Restore the action, or cancel or amend this fact"
    raise Unbookable(f"its series was adjusted by {withdrawn}, which is not in force on {day}", remedy)


def _without_successor(identity: Identity, known: Series | None) -> Series:
    """The match leads nowhere, so only the typed terms are left."""
    if known:
        return known
    raise Unbookable(f"its series, first in {identity.symbol}, no longer exists", "Cancel or amend this fact")


def _is_as_recorded(fact: OnSeries, series: Series) -> bool:
    """Whether the match is still exactly the typed series, so that the fact's age has no bearing."""
    terms = (series.id, series.symbol, series.version, series.strike)
    is_unmoved = terms == (fact.match, fact.symbol, fact.version, _strike(fact.strike))
    return is_unmoved and series.cum is not None and not fact.isin


def _expired(expiry: date) -> Unbookable:
    return Unbookable(f"the series expired on {expiry}", "Correct the date or the expiry", "expiry")


def _strike(typed: str | None) -> Decimal | None:
    return None if typed is None else Decimal(typed)


def _no_such_version(listed: LiveClass, fact: OnSeries) -> Unbookable:
    if fact.version == 0:
        versions = ", ".join(map(str, sorted({spec.version for spec in listed.specs})))
        return Unbookable(
            f"{listed.symbol} has no standard series", f"Give the version: {versions}", "version"
        )
    remedy = "Record the action, or import the class with that version and its lot"
    return Unbookable(f"no action has made version {fact.version} of {listed.symbol}", remedy, "version")
