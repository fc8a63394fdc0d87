"""One underlying group's market at one point of the log: the one object that accounts and reports ask.

It joins five parts, each of which uses only those before it:

    history        the classes of each day, their specifications, and what each action did to them
    series_master  the one `Series` for each set of terms, and what it becomes on an ex date
    resolver       the series that a fact names, by its terms, its ISIN or its recorded resolution
    observer       the series that facts named before each ex date
    prices         the recorded prices of series and shares

One recursion is real: an adjusted series gets its former strike from the observer, which resolves earlier
facts. `builder` writes the history. Series and prices are looked up on demand, so a series that nobody holds
costs nothing.
"""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

from ledger.basics.numbers import padded, trimmed
from ledger.rules.osi import osi_symbol
from projections.market.classes import LiveClass
from projections.market.history import SpecHistory
from projections.market.observer import SeriesObserver
from projections.market.prices import Prices
from projections.market.resolver import SeriesResolver
from projections.market.series import Series
from projections.market.series_master import SeriesMaster
from projections.market.share_prices import SharePrices
from projections.market.source import Source

SeriesColumns = dict[str, Any]
_Found = TypeVar("_Found")


class Market:
    def __init__(self, history: SpecHistory, source: Source) -> None:
        self.history, self.source = history, source
        self.observer: SeriesObserver = SeriesObserver(history, source, lambda: self.resolver)
        self.series_master = SeriesMaster(history, SharePrices(history, source), self.observer)
        self.resolver = SeriesResolver(history, self.series_master, source)
        self.prices = Prices(history, source, self.resolver)

        # The parts' members that callers use most, under short names.
        self.reference, self.group, self.codes = history.reference, history.group, self.resolver.codes
        self.days, self.specs, self.outcomes = history.days, history.specs, history.outcomes
        self.breaks, self.inferences = history.breaks, history.inferences
        self.class_master, self.class_of = history.class_master, history.class_of
        self.venue_of, self.rules_of = history.venue_of, history.rules_of
        self.applied, self.cum_day = history.applied, history.cum_day
        self.closed_venues, self.change_for = history.closed_venues, history.change_for
        self.on, self.cum_share_price = self.series_master.on, self.prices.cum_share_price
        self.traded_series, self.usual_series = self.resolver.traded_series, self.resolver.usual_series

        self._columns: dict[tuple[Series, object], SeriesColumns] = {}
        self._remembered: dict[tuple[object, Series], Any] = {}
        self._remembered_day = date.min

    def close(self) -> None:
        """Undoes the references that run in a circle, so that the memory is freed without the collector."""
        for part in (self.resolver, self.series_master, self):
            vars(part).clear()

    def series_in_use(self) -> set[Series]:
        """The series that facts or checkpoints have named since this market was made."""
        return {*self.resolver.resolved_so_far(), *self.series_master.restored()}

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
        # A listing can change the series' codes on any day. Its other columns change only with the classes.
        key = (series, day if self.codes.listings else self.class_master(day))
        if key not in self._columns:
            self._columns[key] = self._terms(series, self.class_of(series, day), day)
        return self._columns[key]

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
