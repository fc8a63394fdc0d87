"""The classes of each day, and each series' terms as it passes through the actions.

A series is known by its listing, which never changes. So a booking means the same whatever K turns out to be.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import count
from typing import NamedTuple

from tests.simulation.model.adjustment import Class, adjust, half_up
from tests.simulation.model.calendar import CALENDAR, DAYS, FAR, LATE, NEAR


class Listing(NamedTuple):
    """`line` numbers a class and all that it is adjusted to. `day` and `strike` are those of the listing."""

    line: int
    day: int
    expiry: date
    put_call: str | None
    strike: Decimal | None


class Series(NamedTuple):
    of: Class
    expiry: date
    put_call: str | None
    strike: Decimal | None

    @property
    def name(self):
        return self.of.symbol, self.of.version, self.expiry, self.put_call, self.strike


class Dividend(NamedTuple):
    """An ordinary one. `day` is None if it went ex in the spring, before the first day."""

    share: str
    day: int | None
    amount: Decimal


class LotChange(NamedTuple):
    """From `day` on, a standard class lists the expiry LATE, with another lot."""

    symbol: str
    type: str
    day: int
    lot: Decimal

    @property
    def name(self):
        return self.symbol, self.type, 0


class Market:
    """For each day, `classes_by_day` has the lines' classes, and `adjustments` their steps of the night.

    `steps` has the same steps by event, and `relisted` the line that each lot change has opened.
    """

    def __init__(self, classes, events, prices, dividends=(), lot_changes=()):
        self.classes, self.events, self.prices = classes, events, prices
        self.dividends, self.lot_changes = dividends, lot_changes
        self.classes_by_day, self.adjustments, self._dividend_sums = [], [], []
        self.steps, self.relisted = {}, {}
        self.series, self.merged = cache(self.series), cache(self.merged)
        self._lines, self._used = count(len(classes)), {listed.symbol for listed in classes}
        self._in_force = dict(enumerate(classes))
        self._paid = {line: self._dividends(listed, None) for line, listed in self._in_force.items()}
        for day in DAYS:
            self._go_through(day)

    def series(self, listing, day):
        """None before it is listed, and once it has expired or been closed out."""
        expiry = self.merged(listing, day).expiry
        if day < listing.day or CALENDAR[day] > expiry or listing.line not in self.classes_by_day[day]:
            return None
        strike = listing.strike
        for step in self.between(listing, listing.day, day):
            strike = strike and step.strike(strike)
        return Series(self.classes_by_day[day][listing.line], expiry, listing.put_call, strike)

    def merged(self, listing, day):
        """The listing with the expiry that it has by then. Series that come to share one become one."""
        last = [step.ex.last_expiry for step in self.between(listing, listing.day, day)]
        return listing._replace(expiry=min([listing.expiry, *filter(None, last)]))

    def between(self, listing, first, last):
        nights = self.adjustments[first + 1 : last + 1]
        return [step for night in nights for step in night.get(listing.line, ())]

    def first_day(self, line):
        return next(day for day, in_force in enumerate(self.classes_by_day) if line in in_force)

    def lines_of_a_class(self, line, day):
        """After a lot change there are two."""
        in_force = self.classes_by_day[day]
        return [other for other in in_force if in_force[other].name == in_force[line].name]

    def dividend_sum(self, line, day):
        """None where the rules give no sum, so that only the venue's final price settles the future."""
        paid = self._dividend_sums[day][line]
        return paid and half_up(paid, 4)

    def _go_through(self, day):
        in_force, paid, night = self._in_force, self._paid, {}
        # A dividend that goes ex with an action is the old share's, and is multiplied by that action's K.
        for line, listed in in_force.items():
            paid[line] = paid[line] and paid[line] + self._dividends(listed, day)
        from_before = set(in_force)
        for event in self.events:
            if event.day == day:
                self.steps[event.name] = self._go_ex(event, from_before)
                for line, step in self.steps[event.name].items():
                    night.setdefault(line, []).append(step)
        for change in self.lot_changes:
            if change.day == day:
                self._change_lot(change)
        self.adjustments.append(night)
        self.classes_by_day.append(dict(in_force))
        self._dividend_sums.append(dict(paid))

    def _dividends(self, listed, day):
        if listed.basket is not None:
            return None if day is None else 0
        return sum(Fraction(d.amount) for d in self.dividends if (d.share, d.day) == (listed.underlying, day))

    def _list(self, listed, like):
        line = next(self._lines)
        self._in_force[line], self._paid[line] = listed, self._paid[like]
        return line

    def _change_lot(self, change):
        for line in [n for n, c in self._in_force.items() if c.is_standard and c.name == change.name]:
            terms = {"lot": change.lot, "expiries": (LATE,), "basket": None, "cash": Decimal(0)}
            self.relisted[change] = self._list(self._in_force[line]._replace(**terms), line)

    def _go_ex(self, event, from_before):
        in_force, price = (
            self._in_force,
            event.terms.get("cum_price", self.prices[event.day - 1][event.share]),
        )
        steps = {line: step for line, cum in in_force.items() if (step := adjust(cum, event, price))}
        for line, step in steps.items():
            self._paid[line] = self._paid[line] and step.dividend_sum(self._paid[line])
        # What an earlier action of the day has listed is already ex this one, and only takes a new ticker.
        if event.kind != "rename":
            for line in steps.keys() - from_before:
                del steps[line]
                if event.kind == "takeover":
                    del in_force[line]
        cums, names = dict(in_force), {}
        taken = {listed.symbol for listed in in_force.values()}
        for line in sorted(steps, key=lambda line: _turn(cums[line], event)):
            if event.kind == "close_out":
                del in_force[line]
                continue
            ex = self._named(cums[line], steps[line], event, taken, names)
            in_force[line] = ex._replace(last_expiry=steps[line].ex.last_expiry)
        if event.kind not in ("takeover", "close_out"):
            self._list_again({line: cums[line] for line in steps if not in_force[line].is_standard})
        return steps

    def _list_again(self, moved):
        """A standard class whose series have moved carries on. Eurex's does so with its latest lot alone."""
        standard = {line: cum for line, cum in moved.items() if cum.is_standard}
        for line, cum in standard.items():
            if cum.venue != "eurex":
                self._list(cum._replace(last_expiry=None), line)
            elif line == max(other for other in standard if standard[other].name == cum.name):
                self._list(cum._replace(expiries=(NEAR, FAR)), line)

    def _named(self, cum, step, event, taken, names):
        ex = step.ex._replace(last_expiry=cum.last_expiry)
        if event.kind == "rename":
            if cum.venue != "occ":
                return ex
            return ex._replace(base=event.successor, symbol=event.successor + cum.symbol[len(cum.base) :])
        if cum.venue == "euronext":
            return ex._replace(is_standard=ex.is_standard and event.kind != "takeover")
        if cum.venue == "eurex":
            return ex._replace(version=cum.version + 1, is_standard=False)
        if cum.venue == "occ" and event.successor == event.share:
            if ex == cum:
                return ex
            if event.is_for_cash or not cum.is_standard:
                return ex._replace(is_standard=False)
        base = cum.base if event.successor == event.share else cum.prefix + event.successor
        if cum.symbol not in names:
            names[cum.symbol] = self._next_symbol(base, cum.venue, taken)
        return ex._replace(base=base, symbol=names[cum.symbol], is_standard=False)

    def _next_symbol(self, base, venue, taken):
        """On IDEM a closed class keeps its number, and so do those below one that the ledger began with."""
        used, lowest = taken, 1
        if venue == "idem":
            carried_in = [int(c.symbol[-1]) for c in self.classes if c.base == base != c.symbol]
            used, lowest = self._used, max(carried_in, default=0) + 1
        symbol = next(name for number in count(lowest) if (name := f"{base}{number}") not in used)
        used.add(symbol)
        return symbol


def _turn(cum, event):
    """Adjusted classes are numbered ahead of the standard one, but after it in a takeover for shares."""
    return cum.is_standard != (event.successor != event.share), len(cum.symbol), cum.symbol
