"""Which series the facts have named, between one ex date and the next.

It is the only thing that the market learns from trades, and it says nothing of who holds what. It gives an
adjusted series its former strikes, and is the evidence for what a venue had listed where no fact says so.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain
from typing import Any

from ledger.facts import ACTIVITY_KINDS, OnSeries
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.classes import ContractSpec
from projections.market.history import SpecHistory
from projections.market.observed_series import ObservedSeries
from projections.market.price_keys import keyed_days, keys_suffice
from projections.market.resolver import SeriesResolver
from projections.market.series import Series
from projections.market.source import Source
from projections.market.unapplied import StrikePending, Unbookable


class SeriesObserver:
    def __init__(self, history: SpecHistory, source: Source, resolver: Callable[[], SeriesResolver]) -> None:
        """`resolver` gives the market's resolver, which is made later because it needs this observer."""
        self._history, self._source, self._resolver = history, source, resolver
        self._ex_dates = sorted({action.ex_date for action in history.group.actions})
        self.counts: dict[date, ObservedSeries] = {}
        # Those that had to be read from the log, for the caller to keep.
        self.taken: dict[date, ObservedSeries] = {}

    def count(self, day: date) -> ObservedSeries:
        """The series still live on a day that were named before it, and since the ex date before that."""
        if day not in self.counts:
            kept = self._source.kept_count(day)
            if kept is None:
                kept = self.taken[day] = self.take(day)
            self.counts[day] = kept
        return self.counts[day]

    def take(self, day: date) -> ObservedSeries:
        source, resolver = self._source, self._resolver()
        earlier = self._ex_dates[: bisect_left(self._ex_dates, day)]
        eve, count, seen = day - DAY, ObservedSeries(), set[tuple[object, ...]]()
        for fact in self._facts_naming_series(earlier[-1] if earlier else date.min, day):
            dealt = fact.kind_name in ACTIVITY_KINDS
            match = fact.match or source.inherited.get(fact.sequence)
            terms = (fact.symbol, fact.expiry, fact.put_call, fact.strike, fact.version, fact.original_strike)
            named = (*terms, fact.isin, match, match and self._history.actions_version(fact.sequence), dealt)
            if named in seen or (
                getattr(fact, "price_type", None) == "final" and not (fact.put_call or match)
            ):
                continue
            seen.add(named)
            try:
                series = resolver.resolved(fact, eve)
            except (Unbookable, StrikePending):
                continue
            of_expiry = count.setdefault(series.spec.number, {}).setdefault(series.expiry, {})
            of_expiry[series.key] = dealt or of_expiry.get(series.key, False)
        # The order of the facts must not show in a checkpoint.
        return {n: {e: dict(sorted(count[n][e].items())) for e in sorted(count[n])} for n in sorted(count)}

    def _facts_naming_series(self, first: date, ex_date: date) -> Iterator[Any]:
        """Those before the ex date whose series is live on it. A price that repeats may be left out."""
        source, eve = self._source, ex_date - DAY
        if not keys_suffice(source, first):
            return source.records(replay_queries.on_series_from(source.session, ex_date), first, eve)
        first_prices: list[Any] = []
        days = keyed_days(self._history, source, (first, eve), first_prices.append)
        unkeyed = [day for day, _, found in days if found is None]
        facts = chain(
            first_prices,
            *(source.records(replay_queries.PRICES, day, day) for day in unkeyed),
            source.records(replay_queries.OF_ONE_ACCOUNT, first, eve),
            source.records(replay_queries.BETWEEN_ACCOUNTS, first, eve),
        )
        return (
            fact for fact in facts if isinstance(fact, OnSeries) and fact.expiry and fact.expiry >= ex_date
        )

    def _of(self, spec: ContractSpec, before: date | None) -> list[dict[date, dict[str, bool]]]:
        end = before or spec.ended
        assert end, "a live specification is counted up to a day"
        days = {day for day in (*self._ex_dates, end) if spec.born < day <= end}
        return [self.count(day).get(spec.number, {}) for day in sorted(days)]

    def keys(self, spec: ContractSpec, expiry: date, before: date | None = None) -> set[str]:
        return {key for count in self._of(spec, before) for key in count.get(expiry, ())}

    def was_dealt_in(self, series: Series) -> bool:
        return any(count.get(series.expiry, {}).get(series.key) for count in self._of(series.spec, None))

    def has(self, series: Series) -> bool:
        return any(series.key in count.get(series.expiry, ()) for count in self._of(series.spec, None))

    def expiries(self, spec: ContractSpec, before: date | None = None, *, dealt: bool = False) -> set[date]:
        return {
            expiry
            for count in self._of(spec, before)
            for expiry, keys in count.items()
            if not dealt or any(keys.values())
        }

    def live_expiries(self, spec: ContractSpec, day: date, *, dealt: bool = False) -> set[date]:
        """The expiries, from a day on, that were named before it in the specification or an ancestor."""
        found = self.expiries(spec, day, dealt=dealt)
        ancestor = spec.parent
        while ancestor:
            found |= self.expiries(ancestor, dealt=dealt)
            ancestor = ancestor.parent
        last = spec.last_expiry or date.max
        return {min(expiry, last) for expiry in found if min(expiry, last) >= day}
