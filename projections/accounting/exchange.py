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
        return " and ".join(
            f"1 {r.currency} = {format_number(r.rate)} {r.base} of {r.date} (event {r.sequence})"
            for r in self.rates
        )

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
            of_day = [fact for fact in facts if fact.date == day_of_rate]
            # A pair that is recorded both ways round is converted by the rate of its own direction.
            self._pairs |= {(fact.base, fact.currency): (1 / Fraction(fact.rate), fact) for fact in of_day}
            self._pairs |= {(fact.currency, fact.base): (Fraction(fact.rate), fact) for fact in of_day}

    def conversion(self, own: str, wanted: str) -> Conversion | str:
        """By the pair's rate, or else through a third currency. A sentence says which rate is missing."""
        if own == wanted:
            return Conversion(Fraction(1), wanted, ())
        thirds = sorted(third for start, third in self._pairs if start == own)
        for path in ([(own, wanted)], *([(own, third), (third, wanted)] for third in thirds)):
            if all(pair in self._pairs for pair in path):
                factors, rates = zip(*map(self._pairs.__getitem__, path), strict=True)
                return Conversion(prod(factors, start=Fraction(1)), wanted, rates)
        return f"No rate of {own} in {wanted} on {self._day}: import an fx_rate"
