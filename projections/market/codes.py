"""A series' ISIN and code: those of its latest listing, or what an adjustment made of its cum series'."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.facts import Listing, OnSeries
from projections.market.history import SpecHistory
from projections.market.series import Series
from projections.market.series_master import SeriesMaster
from projections.market.unapplied import StrikePending, Unbookable


class Named(NamedTuple):
    isin: str | None = None
    code: str | None = None


_UNNAMED = Named()


class Codes:
    def __init__(
        self,
        history: SpecHistory,
        series_master: SeriesMaster,
        listings: list[Listing],
        by_terms: Callable[[OnSeries, date], Series],
    ) -> None:
        """`by_terms` finds the series of a listing, which always gives its terms."""
        self._history, self._series_master, self._by_terms = history, series_master, by_terms
        self._by_expiry: dict[date | None, list[Listing]] = {}
        self.listings = listings
        for listing in listings:
            self._by_expiry.setdefault(listing.expiry, []).append(listing)
        self._of_series: dict[tuple[date, date], dict[Series, list[Listing]]] = {}
        self._found: dict[tuple[str, str, date], Series] = {}

    @cached_property
    def _by_code(self) -> dict[tuple[str, str], list[Listing]]:
        found: dict[tuple[str, str], list[Listing]] = {}
        for listing in self.listings:
            for column in Named._fields:
                if code := getattr(listing, column):
                    found.setdefault((column, code), []).append(listing)
        return found

    def _listed(self, listing: Listing) -> Series | None:
        try:
            return self._by_terms(listing, listing.date)
        except (Unbookable, StrikePending):
            return None

    def listings_of(self, series: Series, day: date) -> list[Listing]:
        if not self.listings:
            return []
        # While the history is being built, later listings cannot be resolved yet.
        up_to = date.max if self._history.is_complete else day
        if (series.expiry, up_to) not in self._of_series:
            of_series: dict[Series, list[Listing]] = {}
            venue = self._history.reference.venues[series.spec.venue]
            for expiry in {series.expiry, venue.dated_expiry(series.expiry)}:
                for listing in self._by_expiry.get(expiry, ()):
                    if listing.date <= up_to and (found := self._listed(listing)):
                        of_series.setdefault(found, []).append(listing)
            self._of_series[series.expiry, up_to] = of_series
        return [found for found in self._of_series[series.expiry, up_to].get(series, ()) if found.date <= day]

    def of(self, series: Series, day: date) -> Named:
        if not self.listings:
            return _UNNAMED
        isin, code = self.of(series.cum, day) if series.cum else _UNNAMED
        change = series.spec.change
        if change and change.action.kind != "rename":
            rules = change.action.rules
            isin, code = (
                None if rules.adjusted_series == "new_class" else isin,
                code and code + rules.code_suffix,
            )
        for listing in self.listings_of(series, day):
            isin, code = listing.isin or isin, listing.code or code
        return Named(isin, code)

    def bearers(self, column: str, code: str, day: date) -> list[Series]:
        """The live series that have this ISIN or code on a day."""
        listings, stem = list(self._by_code.get((column, code), ())), code
        # An adjusted series' code is its cum code and a letter or more.
        while column == "code" and stem[-1:].isalpha():
            stem = stem[:-1]
            listings += self._by_code.get((column, stem), ())
        listed = filter(None, (self._listed(listing) for listing in listings if listing.date <= day))
        live = filter(
            None, (self._series_master.on(series, day) for series in listed if series.expiry >= day)
        )
        return [series for series in dict.fromkeys(live) if getattr(self.of(series, day), column) == code]

    def series_of(self, fact: OnSeries, day: date) -> Series:
        column, code = ("isin", fact.isin) if fact.isin else ("code", fact.code or "")
        if (column, code, day) not in self._found:
            found = self.bearers(column, code, day)
            if len(found) != 1:
                remedy = (
                    "List the series with it: an adjusted series may have a new ISIN, and an X after its code"
                )
                message = f"{len(found) or 'no'} live series with the {column} {code} on {day}"
                raise Unbookable(message, remedy, column)
            self._found[column, code, day] = found[0]
        return self._found[column, code, day]

    def check(self, series: Series, isin: str, day: date) -> None:
        """A row that gives both terms and an ISIN must mean one series by them."""
        if not self.listings:
            return
        own = self.of(series, day).isin
        if own not in (None, isin):
            raise Unbookable(f"{series.name} has the ISIN {own}", "Correct the row", "isin")
