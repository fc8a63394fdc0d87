"""Recorded prices, looked up by series and day.

Futures' prices and final prices are few, and are read by ranges of days. Options' prices are read for a day
only when margin, cover or a differential asks for one. A price belongs to the specification that it named on
its own day, so a cum price never meets ex terms.
"""

from bisect import bisect_left
from datetime import date, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.memo import Memo
from ledger.facts import Price, RiskArray, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.classes import ContractSpec
from projections.market.history import SpecHistory
from projections.market.resolver import SeriesResolver
from projections.market.series import Series
from projections.market.share_prices import RECENT, SharePrices
from projections.market.source import Source
from projections.market.unapplied import StrikePending, Unbookable

# A final price may be dated so long before its expiry.
FINAL_PRICE_LEAD = timedelta(days=7)
_BY_SEQUENCE = attrgetter("sequence")
_SATURDAY = 5
_UNPRICED: dict[date, Decimal] = {}
_Strike = tuple[date, str | None, Decimal | None]


class Final(NamedTuple):
    """A final price. `series` is set where it stands on an option's own row."""

    fact: Price
    series: Series | None


def _price_in(fact: Price | RiskArray) -> Decimal | None:
    return fact.price if isinstance(fact, Price) else fact.mark_price


class Prices(SharePrices):
    def __init__(self, history: SpecHistory, source: Source, resolver: SeriesResolver) -> None:
        super().__init__(history, source)
        self._resolver = resolver
        # The days whose futures' and final prices have been read, as ranges in order.
        self._read: list[tuple[date, date]] = []
        self._futures: dict[Series, dict[date, Decimal]] = {}
        self._priced_days: dict[Series, list[date]] = {}
        self._finals: dict[tuple[ContractSpec, date], list[Final]] = {}
        self._options: dict[date, dict[_Strike | Series, list[Price | RiskArray]]] = {}

    def read(self, first: date, last: date) -> None:
        """Reads ahead the futures' and final prices of a range of days."""
        for start, end in self._read:
            if start <= first <= end:
                if last <= end:
                    return None
                first = end + DAY
            elif first < start <= last:
                self.read(first, start - DAY)
                return self.read(start, last)
        self._read.append((first, last))
        self._merge_ranges()
        source = self._source
        names = source.group.streams_of(streams.CLASS)
        facts = source.records(replay_queries.FUTURES_AND_FINAL_PRICES, first, last, names)
        # A settlement price comes before a risk array's mark, which only stands in for one.
        for fact in sorted(facts, key=lambda fact: (isinstance(fact, RiskArray), fact.sequence)):
            try:
                self._take(fact)
            except (Unbookable, StrikePending):
                continue  # It is a break, and so no price.
        self._priced_days.clear()
        return None

    def _merge_ranges(self) -> None:
        merged: list[tuple[date, date]] = []
        for start, end in sorted(self._read):
            if merged and (start - merged[-1][1]).days <= 1:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        self._read = merged

    def _take(self, fact: Price | RiskArray) -> None:
        if isinstance(fact, Price) and fact.price_type == "final":
            final, places = self.placed(fact)
            for place in places:
                self._finals.setdefault(place, []).append(final)
            return
        series, price = self.series_of(fact), _price_in(fact)
        if series.put_call is None and price is not None:
            self._futures.setdefault(series, {}).setdefault(fact.date, price)

    def series_of(self, fact: Price | RiskArray) -> Series:
        """The series of a price, which needs its venue to be open."""
        return self._resolver.traded_series(fact, fact.date)

    def placed(self, fact: Price) -> tuple[Final, list[tuple[ContractSpec, date]]]:
        """A final price is the underlying's level, for a class, version and expiry.

        With a strike, for its options.
        """
        resolver, day = self._resolver, fact.date
        if fact.put_call or fact.symbol is None or fact.match:
            series = resolver.series_of(fact, day)
            final, places = (
                Final(fact, series if series.put_call else None),
                [(series.spec, series.expiry)],
            )
        else:
            types = list(resolver.types_of(self._history.class_master(day), fact.symbol, day).values())
            assert fact.expiry
            # A sum of dividends is no level of the share, whatever other types have the symbol.
            types = [listed for listed in types if listed.type == "dividend_future"] or types
            versioned = [listed for listed in types if listed.spec(fact.version, fact.expiry)]
            final, places = (
                Final(fact, None),
                [resolver.place_of(c, fact, day) for c in versioned or types],
            )
        if places[0][1] - day > FINAL_PRICE_LEAD:
            raise Unbookable(
                f"the final price is dated long before the expiry of {places[0][1]}", "Correct either", "date"
            )
        return final, places

    def finals(self, spec: ContractSpec, expiry: date) -> list[Final]:
        self.read(expiry - FINAL_PRICE_LEAD, expiry)
        return sorted(self._finals.get((spec, expiry), ()), key=lambda final: final.fact.sequence)

    def settlement(self, series: Series, day: date) -> Decimal | None:
        if series.put_call:
            found = self.recorded_settlement(series, day)
            return found[0] if found else None
        self.read(day, day)
        return self._futures.get(series, _UNPRICED).get(day)

    def of_futures(self, first: date, last: date) -> list[tuple[Series, dict[date, Decimal]]]:
        """Each future's settlement prices by day: those of a range, and any others that have been read."""
        self.read(first, last)
        return [(series, dict(prices)) for series, prices in self._futures.items()]

    def with_finals(self, first: date, last: date) -> list[tuple[ContractSpec, date]]:
        """Each specification and expiry of a range of days that has a final price."""
        self.read(max(first, date.min + FINAL_PRICE_LEAD) - FINAL_PRICE_LEAD, last)
        return [(spec, expiry) for spec, expiry in self._finals if first <= expiry <= last]

    def previous(self, series: Series, day: date, since: date = date.min) -> tuple[date, Decimal] | None:
        """A future's last settlement price before a day, in its own specification, back to `since`."""
        since = max(since, series.spec.born)
        for first in (max(since, day - RECENT), since):
            if first < day:
                self.read(first, day - DAY)
            if series not in self._priced_days:
                self._priced_days[series] = sorted(self._futures.get(series, ()))
            days = self._priced_days[series]
            if (place := bisect_left(days, day)) and days[place - 1] >= first:
                return days[place - 1], self._futures[series][days[place - 1]]
        return None

    def cum(self, series: Series) -> Decimal | None:
        """The series' price as its specification ends. An older one than the last cum day's will not do."""
        spec = series.spec
        assert spec.ended
        if spec.born == spec.ended:
            return self.reference(series)
        return self.settlement(series, self._history.venue_of(series).calendar.before(spec.ended))

    def reference(self, series: Series) -> Decimal | None:
        """The adjusted price that the series starts its specification with."""
        if series.published and series.published.price is not None and not series.put_call:
            return series.published.price
        cum_price = self.cum(series.cum) if series.cum and not series.merged else None
        change = series.spec.change
        return change.price(cum_price, series.type) if change and cum_price is not None else cum_price

    def recorded_settlement(self, series: Series, day: date) -> tuple[Decimal, int] | None:
        """A settlement price and its event. A risk array's mark only stands in for a missing price."""
        facts = self._of_option(series, day)
        for fact in facts:
            if isinstance(fact, Price):
                return fact.price, fact.sequence
        mark = _price_in(facts[0]) if facts else None
        return None if mark is None else (mark, facts[0].sequence)

    def options_priced(self, day: date) -> set[Series]:
        facts = (fact for alike in self._by_strike(day).values() for fact in alike)
        return {series for series in map(self._named, facts) if series and series.put_call}

    def forget_option_prices(self) -> None:
        self._options.clear()

    def risk_array(self, series: Series, day: date) -> RiskArray | None:
        return next((fact for fact in self._of_option(series, day) if isinstance(fact, RiskArray)), None)

    def _of_option(self, series: Series, day: date) -> list[Price | RiskArray]:
        """Its settlement prices and risk arrays, in the order of the log."""
        if day not in self._options:
            self._options[day] = self._by_strike(day)
        of_day = self._options[day]
        resolved = of_day.get(series, [])
        if alike := of_day.get((series.expiry, series.put_call, series.strike)):
            return sorted([*resolved, *(f for f in alike if self._named(f) is series)], key=_BY_SEQUENCE)
        return resolved

    def _by_strike(self, day: date) -> dict[_Strike | Series, list[Price | RiskArray]]:
        """A day's facts by their series, or by its terms where those show without being resolved."""
        source, strikes = self._source, Memo[str, Decimal](Decimal)
        found: dict[_Strike | Series, list[Price | RiskArray]] = {}
        facts = source.records(replay_queries.PRICES, day, day, source.group.streams_of(streams.CLASS))
        series_of = self._resolver.usual_series(day)
        are_as_typed = not (source.group.actions or source.inherited)
        for fact in sorted(facts, key=_BY_SEQUENCE):
            if isinstance(fact, Price) and fact.price_type == "final":
                continue
            if are_as_typed and fact.strike and not fact.match and fact.expiry.weekday() < _SATURDAY:
                found.setdefault((fact.expiry, fact.put_call, strikes[fact.strike]), []).append(fact)
                continue
            try:
                found.setdefault(series_of(fact), []).append(fact)
            except (Unbookable, StrikePending):
                continue  # It is a break, and so no price.
        return found

    def _named(self, fact: Price | RiskArray) -> Series | None:
        try:
            return self.series_of(fact)
        except (Unbookable, StrikePending):
            return None
