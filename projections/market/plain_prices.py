"""Tells, from their keys alone, the days on which no price can be a break.

A price is plain if it names, by class and terms, a live series that no action has made. Two plain prices with
different keys are of different series, so a day of them needs no reading. Most days are such.
"""

import re
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ledger.basics.memo import Memo
from ledger.basics.tuning import tuning
from ledger.facts import Price, streams
from projections.market.classes import ClassMaster
from projections.market.market import Market
from projections.market.unapplied import StrikePending, Unbookable

# No version, no original strike, and not a final price.
_PLAIN_KEY = re.compile(r"([^/]+)/(\d{4}-\d\d-\d\d)(?:/([CP])/([\d.]+))?")
_NEVER = date.min


class Sifted(NamedTuple):
    # The number of prices on each plain day.
    plain: dict[date, int]
    # Ranges that hold every other day with prices.
    ranges: list[tuple[date, date]]


def sift(market: Market, first: date, last: date) -> Sifted:
    # A key does not show an ISIN beside the terms, or the match that an amendment inherits.
    hides_something = market.group.streams_of(streams.LISTINGS) or market.source.inherited
    if market.source.session.is_supposed or not tuning().price_keys:
        return Sifted({}, [(first, last)])
    if (
        hides_something
        or market.source.has_read(first)
        or market.source.events_a_day(first) < tuning().least_prices_a_day
    ):
        return Sifted({}, [(first, last)])
    counts, others = Counter[date](), set[date]()
    class_masters: dict[ClassMaster, _PlainSeries] = {}
    for text, *of_kinds in market.source.price_keys(first, last):
        day = date.fromisoformat(text)
        if (class_master := market.class_master(day)) not in class_masters:
            class_masters[class_master] = _PlainSeries(market, class_master)
        for keys in (keys for keys in of_kinds if keys is not None):
            counts[day] += keys.count("\n") + 1
            if market.closed_venues(day) or class_masters[class_master].plain_until(keys) < day:
                others.add(day)
    runs = [list(run) for is_other, run in groupby(sorted(counts), others.__contains__) if is_other]
    plain = {day: count for day, count in counts.items() if day not in others}
    return Sifted(plain, [(run[0], run[-1]) for run in runs])


class _PlainSeries:
    def __init__(self, market: Market, class_master: ClassMaster) -> None:
        self._market, self._class_master = market, class_master
        self._of_keys = Memo(self._until)
        self._of_expiries: dict[tuple[str, str, bool], date] = {}
        self._last = ("", _NEVER)

    def plain_until(self, keys: str) -> date:
        """The first expiry among these series, if all are plain. One day's are usually the day before's."""
        if keys != self._last[0]:
            self._last = (keys, min(map(self._of_keys.__getitem__, keys.split("\n"))))
        return self._last[1]

    def _until(self, key: str) -> date:
        terms = _PLAIN_KEY.fullmatch(key)
        if terms is None:
            return _NEVER
        symbol, expiry, put_call, strike = terms.groups()
        # In a generation that no action made, one strike fares as any other.
        alike = (symbol, expiry, bool(put_call))
        if alike not in self._of_expiries:
            typed, day = date.fromisoformat(expiry), self._class_master.day
            price = Price(
                symbol=symbol, expiry=typed, put_call=put_call, strike=strike, date=day, price=Decimal()
            )
            self._of_expiries[alike] = typed if self._is_plain(price) else _NEVER
        return self._of_expiries[alike]

    def _is_plain(self, price: Price) -> bool:
        try:
            series = self._market.resolver.series_of(price, price.date)
        except (Unbookable, StrikePending):
            return False
        spec = series.spec
        return not (spec.parent or spec.last_expiry) and series.expiry == price.expiry
