"""Finds the prices, listings and parameters that cannot be applied, and series that cannot be adjusted.

A write runs this on the days that it touches, and keeps the result. A query never has to.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from heapq import merge
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import Any

from ledger.basics.formatting import format_number
from ledger.facts import Action, Listing, Parameters, Price, RiskArray, streams
from ledger.store import replay_queries
from projections.market.classes import NOTICE_PERIOD
from projections.market.market import Market
from projections.market.methods import NO_RATIO
from projections.market.price_keys import keyed_days, keys_suffice
from projections.market.series import Series
from projections.market.unapplied import StrikePending, UnappliedFact, Unbookable
from projections.market.underlying_value import own_value

_BY_SEQUENCE, _DAY = attrgetter("sequence"), attrgetter("date")
_EXPIRY = itemgetter(0)


def check_days(market: Market, first: date, last: date) -> Iterator[tuple[date, int, list[UnappliedFact]]]:
    """Each day with facts, their number and its breaks."""
    source, group = market.source, market.group
    sound, ranges = _sifted(market, first, last)
    prices = (
        source.records(replay_queries.PRICES, *days, group.streams_of(streams.CLASS)) for days in ranges
    )
    names = group.streams_of(streams.LISTINGS, streams.PARAMETERS)
    others = list(source.records(replay_queries.LISTINGS_AND_PARAMETERS, first, last, names))
    read = merge(chain.from_iterable(prices), others, key=_DAY) if others else chain.from_iterable(prices)
    coming = sorted(sound, reverse=True)
    for day, of_day in groupby(read, _DAY):
        while coming and coming[-1] < day:
            yield coming[-1], sound[coming.pop()], []
        passed = sound[coming.pop()] if coming and coming[-1] == day else 0
        facts = sorted(of_day, key=_BY_SEQUENCE)
        yield day, passed + len(facts), list(_check_day(market, day, facts))
    yield from ((day, sound[day], []) for day in reversed(coming))


def _sifted(market: Market, first: date, last: date) -> tuple[dict[date, int], list[tuple[date, date]]]:
    """The number of prices on each day that its keys show to be sound, and ranges that hold the other days.

    `_check_day` objects to a settlement price or a risk array only if it names no live series, or the same
    series as another. A rule on their values would have to be added here too.
    """
    if not keys_suffice(market.source, first):
        return {}, [(first, last)]

    def named_by(fact: Price | RiskArray) -> tuple[date, str, Series] | None:
        if isinstance(fact, Price) and fact.price_type == "final":
            return None
        try:
            series = market.resolver.series_of(fact, fact.date)
        except (Unbookable, StrikePending):
            return None
        return series.expiry, fact.kind_name, series

    counts: dict[date, int | None] = {}
    judged, sound_until = None, date.min
    for day, _, found in keyed_days(market.history, market.source, (first, last), named_by):
        if found is not judged:
            named, judged = set(filter(None, found or ())), found
            sound_until = min(map(_EXPIRY, named)) if found and len(named) == len(found) else date.min
        counts[day] = len(found) if found and day <= sound_until and not market.closed_venues(day) else None
    runs = [list(run) for is_sound, run in groupby(counts, lambda day: bool(counts[day])) if not is_sound]
    return {day: count for day, count in counts.items() if count}, [(run[0], run[-1]) for run in runs]


def _check_day(market: Market, day: date, facts: list[Any]) -> Iterator[UnappliedFact]:
    prices: dict[Series, Decimal] = {}
    arrays: set[Series] = set()
    usual = market.usual_series(day)
    for fact in facts:
        try:
            if type(fact) is Price and fact.price_type != "final":
                series = usual(fact)
                if prices.setdefault(series, fact.price) != fact.price:
                    message = f"{series.name} already has the price {format_number(prices[series])} on {day}"
                    raise Unbookable(message, "Cancel the price that was typed with other terms", "price")
            elif isinstance(fact, RiskArray):
                series = usual(fact)
                if series in arrays:
                    raise Unbookable(f"{series.name} already has a risk array on {day}", "Cancel one of them")
                arrays.add(series)
            elif isinstance(fact, Price):
                _check_final_price(market, fact)
            elif isinstance(fact, Listing):
                _check_listing(market, fact)
            else:
                _check_parameters(market, fact)
        except Unbookable as reason:
            yield UnappliedFact.of(fact, day, reason)
        except StrikePending:
            pass


def _check_final_price(market: Market, fact: Price) -> None:
    final, places = market.prices.placed(fact)
    if reason := own_value(market, final):
        raise Unbookable(reason, "Give the underlying's level, or record this as a settlement price", "price")
    for spec, expiry in places:
        alike = (f for f in market.prices.finals(spec, expiry) if bool(f.series) == bool(final.series))
        first = min(alike, key=lambda other: (other.fact.date, other.fact.sequence), default=final).fact
        if first.price != fact.price:
            message = f"{spec.symbol} {expiry} already has the final price {format_number(first.price)}"
            raise Unbookable(message, "Give one for the class: the underlying's price at expiry", "price")


def _check_listing(market: Market, fact: Listing) -> None:
    series = market.resolver.series_of(fact, fact.date)
    if fact.lot and series.size.lot not in (None, fact.lot):
        message = f"{series.name} has a lot of {format_number(series.size.lot)}"
        raise Unbookable(message, "Correct this lot, or give ex_lot in the action's `series`", "lot")
    for other in market.codes.bearers("isin", fact.isin, fact.date) if fact.isin else ():
        listings = market.codes.listings_of(other, fact.date)
        is_later = listings and all((f.date, f.sequence) > (fact.date, fact.sequence) for f in listings)
        if other is not series and not is_later:
            raise Unbookable(f"{fact.isin} is the ISIN of {other.name}", "Correct either listing", "isin")


def _check_parameters(market: Market, fact: Parameters) -> None:
    class_master, symbol, day = market.class_master(fact.date), fact.symbol, fact.date
    expected = (
        symbol in class_master.closed
        or any(cum[:-1] == symbol[:-1] and symbol[-1].isalpha() for cum in class_master.cum_symbols)
        or symbol in class_master.cum_symbols
        or any(listed.symbol == symbol for listed in market.group.classes)
        or any(
            _may_create(action, symbol)
            for action in market.group.actions
            if day < action.ex_date <= day + NOTICE_PERIOD
        )
    )
    if not expected:
        market.resolver.types_of(class_master, symbol, day)


def _may_create(action: Action, symbol: str) -> bool:
    stated = (*action.classes.values(), *action.cum_classes.values(), action.new_underlying)
    return bool(re.search(r"[\dA]$", symbol)) or symbol in stated


def check_action(market: Market, action: Action) -> list[UnappliedFact]:
    """A known series whose new terms need a figure that the action lacks. A missing cum price is no break."""
    outcome = market.outcomes[action.id]
    for spec in outcome.specs:
        for cum in market.series_master.all_known(spec, action.ex_date) if spec.child else ():
            ex = market.series_master.successor(cum)
            if ex and ex.unknown not in (None, NO_RATIO, cum.unknown):
                message, _, remedy = str(ex.unknown).removeprefix(f"Action {action.id} ").partition(": ")
                if "class_terms" in message:
                    message, remedy = (
                        f"{cum.symbol} {message}, since {remedy}",
                        "give the venue's own figures",
                    )
                return [
                    UnappliedFact.of(
                        action, action.ex_date, Unbookable(message, remedy[0].upper() + remedy[1:], "series")
                    )
                ]
    return []
