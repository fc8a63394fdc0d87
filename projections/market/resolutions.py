"""The adjusted series that a write's facts name, which the write then stores in the `matches` table.

A fact keeps the terms that the user typed, such as a strike of 3.2406. Its resolution says which series those
terms named at the time, so that the fact can follow the series when a corrected K changes the strike.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from ledger.facts import Price, streams
from ledger.store import replay_queries
from projections.market.market import Market
from projections.market.series import Series
from projections.market.source import records_of
from projections.market.unapplied import StrikePending, Unbookable

# A write of so few events is read in the order of the log, and a longer write by class and day.
_SHORT_WRITE = 500


class Resolution(NamedTuple):
    """A row of `matches`: a fact's event, and the `Identity` of its series as JSON."""

    sequence: int
    series: str


def resolutions(market: Market, after: int, since: date) -> Iterator[Resolution]:
    """For the facts after the event `after`, none of which is dated before `since`. It stores nothing."""
    for fact in _facts_to_resolve(market, after, since):
        series = _named_by(market, fact)
        if series and series.is_adjusted:
            yield Resolution(fact.sequence, series.id)


def _facts_to_resolve(market: Market, after: int, since: date) -> Iterator[Any]:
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
        return records_of(replay_queries.on_series_after(source.session, names, after, source.known_at))
    return source.records(replay_queries.on_series_recorded_after(after), first, date.max, names)


def _named_by(market: Market, fact: Any) -> Series | None:
    """None for a fact that names its series by a code, names a whole class, or cannot be applied."""
    is_of_a_class = isinstance(fact, Price) and fact.price_type == "final" and not fact.put_call
    if fact.symbol is None or fact.match or is_of_a_class:
        return None
    try:
        return market.resolver.series_of(fact, fact.date)
    except (Unbookable, StrikePending):
        return None
