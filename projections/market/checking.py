"""Finds the prices, listings and parameters that cannot be applied, and series that cannot be adjusted.

A write runs this on the days that it touches, and keeps the result. A query never has to.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from heapq import merge
from itertools import chain, groupby
from operator import attrgetter
from typing import Any

from ledger import streams
from ledger.numbers import written
from ledger.records import Action, Listing, Parameters, Price, RiskArray
from ledger.store import replaying
from projections.market.classes import NOTICE_PERIOD
from projections.market.contract import Unbookable
from projections.market.market import Break, Market
from projections.market.matching import Waiting
from projections.market.methods import NO_RATIO
from projections.market.plain_prices import sift
from projections.market.series import Series
from projections.market.valuation import own_value

_BY_SEQUENCE, _DAY = attrgetter("sequence"), attrgetter("date")


def check_days(market: Market, first: date, last: date) -> Iterator[tuple[date, int, list[Break]]]:
    """Each day with facts, their number and its breaks."""
    source, family = market.source, market.family
    plain, ranges = sift(market, first, last)
    prices = (source.records(replaying.PRICES, *days, family.streams_of(streams.CLASS)) for days in ranges)
    names = family.streams_of(streams.LISTINGS, streams.PARAMETERS)
    others = list(source.records(replaying.LISTINGS_AND_PARAMETERS, first, last, names))
    read = merge(chain.from_iterable(prices), others, key=_DAY) if others else chain.from_iterable(prices)
    coming = sorted(plain, reverse=True)
    for day, group in groupby(read, _DAY):
        while coming and coming[-1] < day:
            yield coming[-1], plain[coming.pop()], []
        passed = plain[coming.pop()] if coming and coming[-1] == day else 0
        facts = sorted(group, key=_BY_SEQUENCE)
        yield day, passed + len(facts), list(_check_day(market, day, facts))
    yield from ((day, plain[day], []) for day in reversed(coming))


def _check_day(market: Market, day: date, facts: list[Any]) -> Iterator[Break]:
    prices: dict[Series, Decimal] = {}
    arrays: set[Series] = set()
    usual = market.usual_series(day)
    for fact in facts:
        try:
            if type(fact) is Price and fact.price_type != "final":
                series = usual(fact)
                if prices.setdefault(series, fact.price) != fact.price:
                    message = f"{series.name} already has the price {written(prices[series])} on {day}"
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
            yield Break.of(fact, day, reason)
        except Waiting:
            pass


def _check_final_price(market: Market, fact: Price) -> None:
    final, places = market.prices.placed(fact)
    if reason := own_value(market, final):
        raise Unbookable(reason, "Give the underlying's level, or record this as a settlement price", "price")
    for generation, expiry in places:
        alike = (f for f in market.prices.finals(generation, expiry) if bool(f.series) == bool(final.series))
        first = min(alike, key=lambda other: (other.fact.date, other.fact.sequence), default=final).fact
        if first.price != fact.price:
            message = f"{generation.symbol} {expiry} already has the final price {written(first.price)}"
            raise Unbookable(message, "Give one for the class: the underlying's price at expiry", "price")


def _check_listing(market: Market, fact: Listing) -> None:
    series = market.matcher.series_of(fact, fact.date)
    if fact.lot and series.size.lot not in (None, fact.lot):
        message = f"{series.name} has a lot of {written(series.size.lot)}"
        raise Unbookable(message, "Correct this lot, or give ex_lot in the action's `series`", "lot")
    for other in market.codes.bearers("isin", fact.isin, fact.date) if fact.isin else ():
        listings = market.codes.listings_of(other, fact.date)
        is_later = listings and all((f.date, f.sequence) > (fact.date, fact.sequence) for f in listings)
        if other is not series and not is_later:
            raise Unbookable(f"{fact.isin} is the ISIN of {other.name}", "Correct either listing", "isin")


def _check_parameters(market: Market, fact: Parameters) -> None:
    board, symbol, day = market.board(fact.date), fact.symbol, fact.date
    expected = (
        symbol in board.closed
        or any(cum[:-1] == symbol[:-1] and symbol[-1].isalpha() for cum in board.cum_symbols)
        or symbol in board.cum_symbols
        or any(listed.symbol == symbol for listed in market.family.classes)
        or any(
            _may_create(action, symbol)
            for action in market.family.actions
            if day < action.ex_date <= day + NOTICE_PERIOD
        )
    )
    if not expected:
        market.matcher.types_of(board, symbol, day)


def _may_create(action: Action, symbol: str) -> bool:
    stated = (*action.classes.values(), *action.cum_classes.values(), action.new_underlying)
    return bool(re.search(r"[\dA]$", symbol)) or symbol in stated


def check_action(market: Market, action: Action) -> list[Break]:
    """A known series whose new terms need a figure that the action lacks. A missing cum price is no break."""
    outcome = market.outcomes[action.id]
    for generation in outcome.generations:
        for cum in market.catalogue.all_known(generation, action.ex_date) if generation.child else ():
            ex = market.catalogue.successor(cum)
            if ex and ex.unknown not in (None, NO_RATIO, cum.unknown):
                message, _, remedy = str(ex.unknown).removeprefix(f"Action {action.id} ").partition(": ")
                if "class_terms" in message:
                    message, remedy = (
                        f"{cum.symbol} {message}, since {remedy}",
                        "give the venue's own figures",
                    )
                return [
                    Break.of(
                        action, action.ex_date, Unbookable(message, remedy[0].upper() + remedy[1:], "series")
                    )
                ]
    return []
