"""The adjusted series that a write's facts name, which the write then stores in the `matches` table.

A fact keeps the terms that the user typed, such as a strike of 3.2406. Its resolution says which series those
terms named at the time, so that the fact can follow the series when a corrected K changes the strike.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any

from ledger.facts import OnSeries, Price, streams
from ledger.store import replay_queries
from projections.market.market import Market
from projections.market.price_keys import keyed_days, keys_suffice
from projections.market.series import Series
from projections.market.source import records_of
from projections.market.unapplied import StrikePending, Unbookable

# A write of so few events is read in the order of the log, and a longer write by class and day.
_SHORT_WRITE = 500


# A row of `matches`: a fact's event, and the `Identity` of its series as JSON.
Resolution = tuple[int, str]


def resolutions(market: Market, after: int, since: date) -> Iterator[Resolution]:
    """For the facts after the event `after`, none of which is dated before `since`. It stores nothing."""
    adjusted = [spec for spec in market.specs if spec.lineage]
    if not adjusted:
        return iter(())
    source, first = market.source, max(since, min(spec.born for spec in adjusted))
    names = market.group.streams_of(streams.CLASS, streams.LISTINGS)
    if not source.inherited:
        # An amendment that inherits its resolution may bear the symbol that its class had under another K.
        symbols = {spec.symbol for spec in adjusted}
        names = [name for name in names if name.partition(":")[2] in symbols]
    if source.known_at - after <= _SHORT_WRITE:
        rows = replay_queries.on_series_after(source.session, names, after, source.known_at)
        return _resolved(market, records_of(rows))
    if keys_suffice(source, first):
        return (found for found in _by_keys(market, first, names) if found[0] > after)
    return _resolved(
        market, source.records(replay_queries.on_series_recorded_after(after), first, date.max, names)
    )


def _resolved(market: Market, facts: Iterable[Any]) -> Iterator[Resolution]:
    return ((fact.sequence, series.id) for fact in facts if (series := _adjusted_series(market, fact)))


def _by_keys(market: Market, first: date, names: list[str]) -> Iterator[Resolution]:
    source, find = market.source, partial(_adjusted_series, market)
    for keyed in keyed_days(market.history, source, (first, date.max), find, names):
        day, _, found = keyed
        if found is None:
            yield from _resolved(market, source.records(replay_queries.PRICES, day, day, names))
        else:
            named = zip(keyed.sequences(), found, strict=True)
            yield from [
                (sequence, series.id) for sequence, series in named if series and series.expiry >= day
            ]
    for which in (replay_queries.OF_ONE_ACCOUNT, replay_queries.BETWEEN_ACCOUNTS):
        facts = source.records(which, first, date.max, names)
        yield from _resolved(market, (fact for fact in facts if isinstance(fact, OnSeries)))


def _adjusted_series(market: Market, fact: Any) -> Series | None:
    """None also for a fact that names its series by a code, names a whole class, or cannot be applied."""
    is_of_a_class = isinstance(fact, Price) and fact.price_type == "final" and not fact.put_call
    if fact.symbol is None or fact.match or is_of_a_class:
        return None
    try:
        series = market.resolver.series_of(fact, fact.date)
    except (Unbookable, StrikePending):
        return None
    return series if series.is_adjusted else None
