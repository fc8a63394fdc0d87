"""Builds a group's market, by applying its classes and actions in the order of their days.

Building takes longer with every action, and gives the same history for the same reference data, cum prices
and observed series. So an open ledger keeps each history as a `Timeline`, and builds again only when one of
those differs.
"""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.facts import Action, ContractClass, Listing
from projections.market import adjustment, listing
from projections.market.classes import ClassMaster, Outcome
from projections.market.history import SpecHistory
from projections.market.market import Market
from projections.market.observed_series import ObservedSeries
from projections.market.source import Source
from projections.market.unapplied import UnappliedFact, Unbookable
from projections.reference.reference_data import Reference
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups

_Change = Action | ContractClass | Listing


class Timeline(NamedTuple):
    """A history, with the evidence from which it was built."""

    history: SpecHistory
    share_prices: dict[str, tuple[Decimal, int] | None]
    observed: dict[date, ObservedSeries]

    def holds_for(self, source: Source) -> bool:
        same_prices = all(source.share_price(key) == price for key, price in self.share_prices.items())
        return same_prices and all(source.kept_count(day) == seen for day, seen in self.observed.items())


Timelines = dict[UnderlyingGroup, Timeline]


def build_market(
    reference: Reference, groups: UnderlyingGroups, source: Source, timelines: Timelines
) -> Market:
    """`timelines` is the caller's cache for these groups. An empty one gives the same market, more slowly."""
    group, kept = source.group, timelines.get(source.group)
    if kept and kept.holds_for(source):
        market = Market(kept.history, source)
        if not market.codes.listings:
            market.observer.counts.update(kept.observed)
            return market
    market = Market(SpecHistory(reference, groups, group), source)
    _write_history(market)
    # Listings and published series leave series in the series master, which is each market's own.
    if not (market.codes.listings or any(action.series for action in group.actions)):
        timelines[group] = Timeline(market.history, dict(source.share_prices), dict(market.observer.counts))
    return market


def _write_history(market: Market) -> None:
    history = market.history
    for day, facts in sorted(_changes_by_day(market).items()):
        class_master = history.class_masters[-1].next(day)
        for fact in facts:
            _apply(market, class_master, fact)
        history.days.append(day)
        history.class_masters.append(class_master)
    history.is_complete = True


def _changes_by_day(market: Market) -> dict[date, list[_Change]]:
    """An adjustment is made overnight, so a class or a series that is listed on the ex date is ex."""
    changes: dict[date, list[_Change]] = {}
    for action in market.group.actions:
        changes.setdefault(action.ex_date, []).append(action)
    for fact in sorted(market.group.classes, key=lambda listed: (listed.symbol, listed.type, listed.version)):
        changes.setdefault(fact.date, []).append(fact)
    for series in market.codes.listings:
        if series.match is None and (series.lot or series.original_strike):
            changes.setdefault(series.date, []).append(series)
    return changes


def _apply(market: Market, class_master: ClassMaster, fact: _Change) -> None:
    if isinstance(fact, Listing):
        with suppress(Unbookable):  # The check of the market's facts reports it.
            listing.list_series(market, class_master, fact)
        return
    try:
        if isinstance(fact, Action):
            adjustment.go_ex(market, class_master, fact, market.outcomes.setdefault(fact.id, Outcome()))
        else:
            listing.list_class(market, class_master, fact)
    except Unbookable as reason:
        market.breaks.append(UnappliedFact.of(fact, class_master.day, reason))
