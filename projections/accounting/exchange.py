"""Converts amounts to one currency, at the rates that were recorded for a day."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.numbers import MOST_DECIMALS, money, rounded, trimmed
from ledger.facts import FxRate, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.source import records_of
from projections.replay.view import AsOfView

# Pence are a hundredth of a pound, whatever the day.
_MINOR_UNITS = {"GBX": ("GBP", 100)}
# By how much the two directions of a pair may differ.
_SPREAD = Fraction(2, 100)


class Conversion(NamedTuple):
    """An amount times `factor` is in `currency`. `rates` are the facts that give the factor."""

    factor: Fraction
    currency: str
    rates: tuple[FxRate, ...]

    @property
    def rate(self) -> Decimal:
        return trimmed(rounded(self.factor, MOST_DECIMALS))

    @property
    def working(self) -> str:
        return " and ".join(map(_stated, self.rates))

    def convert(self, amount: Decimal) -> Decimal:
        return money(amount * self.factor.numerator / self.factor.denominator, self.currency)


class ExchangeRates:
    """A day on which every venue is closed has the rates of the last trading day, unless it has its own."""

    def __init__(self, view: AsOfView, day: date) -> None:
        venues = view.reference.venues
        calendars = (
            venues[name].calendar for name in {c.venue for c in view.reference.classes} & venues.keys()
        )
        self._day = max((calendar.before(day + DAY) for calendar in calendars), default=day)
        span = (str(self._day - DAY), str(day))
        rows = replay_queries.facts(view.session, replay_queries.ANY, [streams.RATES], span, view.known_at)
        self._pairs: dict[tuple[str, str], tuple[Fraction, FxRate]] = {}
        facts: list[FxRate] = list(records_of(rows))
        for day_of_rate in sorted({fact.date for fact in facts}):
            of_day = [(*_in_major_units(fact), fact) for fact in facts if fact.date == day_of_rate]
            # A pair that is recorded both ways round is converted by the rate of its own direction.
            self._pairs |= {(base, own): (1 / factor, fact) for own, base, factor, fact in of_day}
            self._pairs |= {(own, base): (factor, fact) for own, base, factor, fact in of_day}

    def conversion(self, own: str, wanted: str) -> Conversion | str:
        """By the pair's rate, or else through a third currency. A sentence says which rate is missing."""
        start, end, scale = _major_pair(own, wanted)
        if start == end:
            return Conversion(scale, wanted, ())
        thirds = sorted(third for first, third in self._pairs if first == start)
        for path in ([(start, end)], *([(start, third), (third, end)] for third in thirds)):
            if all(pair in self._pairs for pair in path):
                if contradiction := next(filter(None, map(self._contradiction, path)), None):
                    return contradiction
                factors, rates = zip(*map(self._pairs.__getitem__, path), strict=True)
                return Conversion(prod(factors, start=scale), wanted, rates)
        return f"No rate of {start} in {end} on {self._day}: import an fx_rate"

    def _contradiction(self, pair: tuple[str, str]) -> str | None:
        """A pair that is recorded both ways round shows whether one of its rates was typed upside down."""
        (factor, rate), (inverse, other) = self._pairs[pair], self._pairs[pair[1], pair[0]]
        if abs(factor * inverse - 1) <= _SPREAD:
            return None
        return f"The rates {_stated(rate)} and {_stated(other)} contradict each other: correct one"


def _major_pair(own: str, wanted: str) -> tuple[str, str, Fraction]:
    """The two currencies with pounds for pence, and the factor by which that changes a conversion."""
    (start, units), (end, wanted_units) = (_MINOR_UNITS.get(name, (name, 1)) for name in (own, wanted))
    return start, end, Fraction(wanted_units, units)


def _in_major_units(rate: FxRate) -> tuple[str, str, Fraction]:
    own, base, scale = _major_pair(rate.currency, rate.base)
    return own, base, Fraction(rate.rate) / scale


def _stated(rate: FxRate) -> str:
    return (
        f"1 {rate.currency} = {format_number(rate.rate)} {rate.base} of {rate.date} (event {rate.sequence})"
    )
