"""One family's market: its boards from the first class to the last announced action.

The boards are built at once, from classes, actions and cum prices. Series and prices are looked up when an
account asks for them, so the prices of series that nobody holds cost nothing. Accounts read the market and
never write to it.
"""

from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from ledger.basics.numbers import padded, trimmed
from ledger.facts import Action, ContractClass, Listing, OnSeries, streams
from ledger.rules.osi import osi_symbol
from ledger.rules.ratio import Ratio
from ledger.rules.venues import Rules, Venue
from projections.market import adjustment, listing
from projections.market.classes import ClassMaster, ContractSpec, LiveClass, Outcome
from projections.market.codes import Codes
from projections.market.contract import Size
from projections.market.methods import Change
from projections.market.observed_series import SeriesObserver
from projections.market.prices import Prices
from projections.market.resolver import SeriesResolver, typed_terms
from projections.market.series import Series
from projections.market.series_master import SeriesMaster
from projections.market.source import Source
from projections.market.timeline import Timeline
from projections.market.unapplied import UnappliedFact, Unbookable
from projections.reference.reference_data import Reference
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups

SeriesColumns = dict[str, Any]
_Found = TypeVar("_Found")


class Inference(NamedTuple):
    """Something that a class or an action left unsaid, and that the ledger took from the series in use."""

    fact: ContractClass | Action
    value: frozenset[Any]
    text: str
    remedy: str


class Market:
    def __init__(
        self, reference: Reference, groups: UnderlyingGroups, group: UnderlyingGroup, source: Source
    ) -> None:
        self.reference, self.group, self.source = reference, group, source
        self._groups = groups
        self.specs: list[ContractSpec] = []
        self.outcomes: dict[str, Outcome] = {}
        self.ratios: dict[str, Ratio] = {}
        # Classes and actions that cannot be applied.
        self.breaks: list[UnappliedFact] = []
        self.inferences: dict[int, Inference] = {}
        self.resolver, self.series_master, self.observer = (
            SeriesResolver(self),
            SeriesMaster(self),
            SeriesObserver(self),
        )
        self.prices = Prices(self)
        self.codes = Codes(self, source.all_of(streams.LISTINGS))
        self.days: list[date] = [date.min]
        self.class_masters = [ClassMaster()]
        self._closed: dict[date, set[str]] = {}
        self._remembered: dict[tuple[object, Series], Any] = {}
        self._remembered_day = date.min
        self.is_built = False

    def build(self) -> "Market":
        timelines = self._groups.timelines
        known = None if self.codes.listings else timelines.get(self.group)
        if known and known.holds_for(self):
            known.lend_to(self)
        else:
            self._build()
            # Listings and published series leave series in the catalogue, which is each market's own.
            if not (self.codes.listings or any(action.series for action in self.group.actions)):
                timelines[self.group] = Timeline.of(self)
        self.is_built = True
        return self

    def _build(self) -> None:
        """An adjustment is made overnight, so a class or a series that is listed on the ex date is ex."""
        events: dict[date, list[Any]] = {}
        for action in self.group.actions:
            events.setdefault(action.ex_date, []).append(action)
        for fact in sorted(self.group.classes, key=lambda listed: (listed.symbol, listed.type)):
            events.setdefault(fact.date, []).append(fact)
        for series in self.codes.listings:
            if series.match is None and (series.lot or series.original_strike):
                events.setdefault(series.date, []).append(series)
        for day, facts in sorted(events.items()):
            class_master = self.class_masters[-1].next(day)
            for event in facts:
                self._apply(class_master, event)
            self.days.append(day)
            self.class_masters.append(class_master)

    def _apply(self, class_master: ClassMaster, fact: Action | ContractClass | Listing) -> None:
        if isinstance(fact, Listing):
            with suppress(Unbookable):  # The check of the market's facts reports it.
                listing.list_series(self, class_master, fact)
            return
        try:
            if isinstance(fact, Action):
                adjustment.go_ex(self, class_master, fact, self.outcomes.setdefault(fact.id, Outcome()))
            else:
                listing.list_class(self, class_master, fact)
        except Unbookable as reason:
            self.breaks.append(UnappliedFact.of(fact, class_master.day, reason))

    def new_spec(
        self, symbol: str, type_: str, venue: str, version: int, size: Size, born: date
    ) -> ContractSpec:
        self.specs.append(ContractSpec(len(self.specs), symbol, type_, venue, version, size, born))
        return self.specs[-1]

    def infer(self, fact: ContractClass | Action, value: frozenset[Any], text: str, remedy: str) -> None:
        self.inferences[fact.sequence] = Inference(fact, value, text, remedy)

    def owns(self, symbol: str) -> bool:
        return self._groups.of_symbol(symbol) is self.group

    def change_for(self, spec: ContractSpec, size: Size) -> Change:
        return adjustment.change_for(self, spec, size)

    @property
    def turning_points(self) -> list[int]:
        """The events at which an action or its cum price was recorded."""
        return self._turning_points if self.is_built else self._find_turning_points()

    def _find_turning_points(self) -> list[int]:
        versions = [at for action in self.group.actions for at in self.reference.action_events[action.id]]
        return sorted([*versions, *(event for o in self.outcomes.values() for _, event in o.prices.values())])

    _turning_points = cached_property(_find_turning_points)

    def class_master(self, day: date) -> ClassMaster:
        return self.class_masters[bisect_right(self.days, day) - 1]

    def lists(self, spec: ContractSpec, expiry: date) -> bool:
        """Whether the expiry was one of the generation's, when that ended or today."""
        last_day = date.fromordinal(spec.ended.toordinal() - 1) if spec.ended else date.max
        listed = self.class_master(last_day).classes.get(spec.symbol, {}).get(spec.type)
        was_listed = listed is not None and spec.born <= last_day
        return not (listed and was_listed) or listed.spec(spec.version, expiry) is spec

    def on(self, series: Series, day: date) -> Series | None:
        """What the series has become by a day. None after a close-out, or for want of a strike."""
        found: Series | None = series
        while found and found.spec.ended and found.spec.ended <= min(day, found.expiry):
            found = self.series_master.successor(found) if found.spec.child else None
        return found

    def class_of(self, series: Series, day: date) -> LiveClass:
        """Its class on a day, or on the last day of its generation."""
        spec = series.spec
        if spec.ended and spec.ended <= day:
            moves = (
                move for outcome in self.outcomes.values() if spec in outcome.specs for move in outcome.moves
            )
            return next(m.cum for m in moves if (m.cum.symbol, m.cum.type) == (spec.symbol, spec.type))
        return self.class_master(day).classes[spec.symbol][spec.type]

    def venue_of(self, series: Series | ContractSpec | LiveClass) -> Venue:
        return self.reference.venues[series.spec.venue if isinstance(series, Series) else series.venue]

    def rules_of(self, series: Series | ContractSpec | LiveClass, day: date) -> Rules:
        return self.venue_of(series).rules(day)

    def cum_day(self, action: Action) -> date:
        return self.reference.venues[action.venue].calendar.before(action.ex_date)

    def gone_ex_before(self, action: Action) -> set[str]:
        """After an earlier action of the same day, a share's recorded price is no longer the cum price."""
        earlier = self.group.actions[: self.group.actions.index(action)]
        return {
            other.underlying
            for other in earlier
            if (other.venue, other.ex_date) == (action.venue, action.ex_date)
            and self.outcomes[other.id].applied
        }

    def cum_share_price(self, action: Action) -> Decimal | None:
        if action.cum_price or action.underlying in self.gone_ex_before(action):
            return action.cum_price
        found = self.prices.recorded_share(action.underlying, self.cum_day(action))
        return found[0] if found else None

    def applied(self, wanted: Callable[[Action], bool]) -> list[Action]:
        return [
            action for action in self.group.actions if self.outcomes[action.id].applied and wanted(action)
        ]

    def series_in_use(self) -> set[Series]:
        """Those that facts or checkpoints have named since this market was built."""
        return {
            *(series for class_master in self.class_masters for series in class_master.typed.values()),
            *self.series_master.restored(),
        }

    def has_adjusted(self, day: date) -> bool:
        return self.class_master(day).has_adjusted

    def remembered(
        self, find: "Callable[[Market, Series, date], _Found]", series: Series, day: date
    ) -> _Found:
        """What a look-up gives for a series and a day: every account that holds it asks the same."""
        if day != self._remembered_day:
            self._remembered, self._remembered_day = {}, day
        if (find, series) not in self._remembered:
            self._remembered[find, series] = find(self, series, day)
        found: _Found = self._remembered[find, series]
        return found

    def terms(self, series: Series, day: date) -> SeriesColumns:
        """The columns that name a series in a report. The caller must not change them."""
        known, key = self.class_master(day).columns, (series, day if self.codes.listings else None)
        if key not in known:
            known[key] = self._terms(series, self.class_of(series, day), day)
        return known[key]

    def _terms(self, series: Series, listed: LiveClass, day: date) -> SeriesColumns:
        venue, size = self.venue_of(listed), series.size
        rules, osi = venue.rules(day), None
        if rules.osi and series.put_call and series.strike:
            osi = osi_symbol(listed.symbol, venue.dated_expiry(series.expiry), series.put_call, series.strike)
        return {
            "class": listed.symbol,
            "type": listed.type,
            "expiry": series.expiry,
            "put_call": series.put_call,
            "strike": padded(series.strike, rules.rounding.strike),
            "version": series.version,
            "lot": size.lot and trimmed(size.lot),
            "deliverable": size.deliverable(listed.currency),
            "underlying": size.underlying,
            "class_group": listed.class_group,
            "product_group": listed.product_group,
            "venue": listed.venue,
            "currency": listed.currency,
            "original_strike": series.former_strikes[0] if series.former_strikes else None,
            "osi": osi,
            **self.codes.of(series, day)._asdict(),
        }

    def traded_series(self, fact: OnSeries, day: date) -> Series:
        """The series of a fact that needs its venue to be open. Raises Unbookable or Waiting."""
        closed = self.closed_venues(day)
        if not closed:
            return self.resolver.series_of(fact, day)
        venues = [
            listed.venue for listed in self.class_master(day).classes.get(fact.symbol or "", {}).values()
        ]
        if closed.isdisjoint(venues):
            series = self.resolver.series_of(fact, day)
            if series.spec.venue not in closed:
                return series
            venues = [series.spec.venue]
        raise Unbookable(f"{venues[0]} is closed on {day:%A} {day}", "Correct the date", "date")

    def closed_venues(self, day: date) -> set[str]:
        if day not in self._closed:
            venues = {listed.venue for listed in self.group.classes} & self.reference.venues.keys()
            self._closed[day] = {
                name for name in venues if not self.reference.venues[name].calendar.is_open(day)
            }
        return self._closed[day]

    def usual_series(self, day: date) -> Callable[[OnSeries], Series]:
        """`traded_series` for one day's many facts: most name a series that needs no more than its terms."""
        if self.closed_venues(day):
            return lambda fact: self.traded_series(fact, day)
        known, checks_isin, resolver = (
            self.class_master(day).typed.get,
            bool(self.codes.listings),
            self.resolver,
        )
        inherited = resolver.inherited

        def series_of(fact: OnSeries) -> Series:
            series: Series | None = known(typed_terms(fact))
            if series is None or series.expiry < day or (checks_isin and fact.isin):
                return resolver.series_of(fact, day)
            if inherited and fact.sequence in inherited:
                return resolver.series_of(fact, day)
            return series

        return series_of
