"""Positions, deliveries and cash.

The replay walks forward through the days. This follows each booking by itself through the later actions.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from math import floor, prod
from typing import NamedTuple

from tests.simulation.model.accounts import OMNIBUS, Firm
from tests.simulation.model.adjustment import half_up
from tests.simulation.model.calendar import ACCELERATED_DAY, CALENDAR, DAYS, EXPIRY_DAY
from tests.simulation.model.market import Listing, Market

DAYS_TO_DELIVERY = 2
PAYS_DIFFERENTIALS = ("idem", "euronext")


class Leg(NamedTuple):
    """What a booking adds to one account."""

    account: str
    long: int
    short: int


class Booking(NamedTuple):
    """`columns` are those of its row that name no series. `price` is what its legs are dealt at."""

    kind: str
    day: int
    listing: Listing
    legs: tuple[Leg, ...]
    columns: dict
    price: Decimal | None = None


class Exercise(NamedTuple):
    """It is a long or a short future's delivery too. `contracts` is negative on the short side."""

    day: int
    account: str
    listing: Listing
    contracts: int


class Book(NamedTuple):
    """`marks` are by listing and day: a settlement price, a final one, or the fair value of a close-out.

    The clients' shares of each of the `draws` are among the bookings.
    """

    market: Market
    bookings: list[Booking]
    marks: dict
    firm: Firm = Firm({}, {})
    draws: tuple = ()

    def mark(self, listing, day):
        return self.worked_out(listing, day) or self.marks[self.market.merged(listing, day), day]

    def worked_out(self, listing, day):
        """The final price of a dividend future, or of a contract on cash alone, where the rules give it."""
        series = self.market.series(listing, day)
        if not series or series.expiry != CALENDAR[day]:
            return None
        if series.of.type == "dividend_future":
            return self.market.dividend_sum(listing.line, day)
        return None if series.of.shares else half_up(series.of.cash / series.of.lot, 4)

    def held(self, day):
        """Long and short by account and listing, after the day's bookings and before its expiry."""
        market, sides = self.market, defaultdict(lambda: (0, 0))
        for booking in self.bookings:
            if booking.day <= day and market.series(booking.listing, day):
                factor = prod(step.contracts for step in market.between(booking.listing, booking.day, day))
                for leg in booking.legs:
                    key = leg.account, market.merged(booking.listing, day)
                    sides[key] = sides[key][0] + leg.long * factor, sides[key][1] + leg.short * factor
        kept = {key: self.firm.kept(key[0], day, *both) for key, both in sides.items()}
        return {key: both for key, both in kept.items() if any(both)}

    def open(self, day):
        return {key: both for key, both in self.held(day).items() if key[1].expiry > CALENDAR[day]}

    def open_by_parent(self, day):
        sides = defaultdict(lambda: (0, 0))
        for (account, listing), (long, short) in self.open(day).items():
            key = self.firm.top(account, day), listing
            sides[key] = sides[key][0] + long, sides[key][1] + short
        return {key: self.firm.kept(key[0], day, *both) for key, both in sides.items()}

    def exercises(self):
        """Those that a row reports, and those that an expiry brings about."""
        reported = [
            Exercise(day, leg.account, self.market.merged(listing, day), leg.short - leg.long)
            for kind, day, listing, (leg, *_), columns, _ in self.bookings
            if kind == "exercise" and columns["event"] in ("exercise", "assignment")
        ]
        # A row of the expiry day replaces the automatic exercise of that side.
        replaced = {(*exercise[:3], exercise.contracts > 0) for exercise in reported}
        automatic = [exercise for day in (EXPIRY_DAY, ACCELERATED_DAY) for exercise in self._expiring(day)]
        return reported + [e for e in automatic if (*e[:3], e.contracts > 0) not in replaced]

    def _expiring(self, day):
        for (account, listing), (long, short) in self.held(day).items():
            if listing.expiry != CALENDAR[day]:
                continue
            if listing.put_call is None:
                sides = [long - short]
            else:
                sides = [long, -short] if self._is_exercised_at_expiry(listing, day) else []
            yield from (Exercise(day, account, listing, side) for side in sides if side)

    def _is_exercised_at_expiry(self, listing, day):
        series = self.market.series(listing, day)
        gain = _intrinsic(series, self._level(listing, day))
        return gain >= Decimal("0.01") if series.of.venue == "occ" else gain > 0

    def _level(self, listing, day):
        """What the underlying is worth to a contract that is exercised, or expires, on the day."""
        series = self.market.series(listing, day)
        if series.expiry == CALENDAR[day]:
            if series.of.has_final_price:
                return self.mark(listing, day)
            day -= series.of.venue == "idem"
        return half_up(series.of.worth(self.market.prices[day]) / series.of.lot, 4)

    def in_delivery(self, day):
        """Until it settles, an exercise keeps the terms of its own day."""
        for exercise in self.exercises():
            series = self.market.series(exercise.listing, exercise.day)
            if exercise.day <= day <= exercise.day + DAYS_TO_DELIVERY and series.of.is_delivered:
                yield exercise, series

    def positions(self, day, *, by_parent=False):
        """Open contracts by account, series, size and side."""
        found = Counter()
        for (account, listing), sides in (self.open_by_parent if by_parent else self.open)(day).items():
            series = self.market.series(listing, day)
            size = series.of.underlying, series.of.lot, frozenset(series.of.shares.items()), series.of.cash
            for side, contracts in zip(("long", "short"), sides, strict=True):
                found[account, *series.name, *size, side] += contracts
        return +found

    def deliveries(self, day):
        """Contracts by account, terms and side. Then the shares and the cash, by account and due date."""
        contracts, shares, cash = Counter(), Counter(), Counter()
        for exercise, series in self.in_delivery(day):
            terms = series.expiry, series.put_call, series.strike, series.of.lot
            side = "long" if exercise.contracts > 0 else "short"
            contracts[exercise.account, *terms, side] += abs(exercise.contracts)
            received = -exercise.contracts if series.put_call == "P" else exercise.contracts
            due = exercise.account, CALENDAR[exercise.day + DAYS_TO_DELIVERY]
            shares[due] += received * sum(map(floor, series.of.shares.values()))
            cash[due] += sum(half_up(received * part, 2) for part in self._paid_with(exercise, series))
        return contracts, _without_zeros(shares), _without_zeros(cash)

    def in_delivery_by_parent(self, day):
        """A net parent takes only its net position to delivery at expiry. It nets no early exercise."""
        sides = defaultdict(lambda: [0, 0])
        for exercise, series in self.in_delivery(day):
            terms = series.expiry, series.put_call, series.strike, series.of.lot
            key = self.firm.top(exercise.account, day), terms, exercise.listing, exercise.day
            sides[key][exercise.contracts < 0] += abs(exercise.contracts)
        found = Counter()
        for (account, terms, listing, made_on), both in sides.items():
            is_netted = account == OMNIBUS and CALENDAR[made_on] == listing.expiry
            long, short = self.firm.kept(account, day, *both) if is_netted else both
            found += {(account, *terms, "long"): long, (account, *terms, "short"): short}
        return found

    def _paid_with(self, exercise, series):
        """What the buyer of one contract's shares receives: the strike money, fixed cash and fractions."""
        yield -(series.strike or self.mark(exercise.listing, exercise.day)) * series.of.lot
        yield series.of.cash
        if series.of.basket is None:
            yield series.of.lot % 1 * self._level(exercise.listing, exercise.day)
        for share, count in (series.of.basket or {}).items():
            yield count % 1 * self.market.prices[exercise.day][share]

    def cash(self):
        """The amounts of the rows, added up by date, account, item and currency."""
        rows = Counter()
        for items in (self._dealt(), self._carried(), self._exercised_for_cash()):
            for day, account, listing, item, amount in items:
                # Each action's differential on each cum series is a row of its own.
                row = len(rows) if item == "differential" else None
                rows[day, account, self.market.merged(listing, day), item, row] += Fraction(amount)
        found = Counter()
        for (day, account, listing, item, _), amount in rows.items():
            currency = self.market.classes_by_day[listing.day][listing.line].currency
            found[CALENDAR[day], account, item, currency] += half_up(amount, 2)
        return _without_zeros(found)

    def _dealt(self):
        for _, day, listing, legs, _, price in self.bookings:
            for account, long, short in legs if price else ():
                shares = (long - short) * self.market.series(listing, day).of.lot
                if listing.put_call:
                    item, amount = "premium", -price
                else:
                    item, amount = self._marking(listing, day), self.mark(listing, day) - price
                yield day, account, listing, item, amount * shares

    def _carried(self):
        for day in DAYS[1:]:
            for (account, listing), (long, short) in self.open(day - 1).items():
                for item, amount in self._overnight(listing, day):
                    yield day, account, listing, item, amount * (long - short)

    def _overnight(self, listing, day):
        """What one long contract receives for being carried into a day."""
        cum = self.market.classes_by_day[day - 1][listing.line]
        previous, lot, contracts = self.mark(listing, day - 1), cum.lot, 1
        for step in self.market.between(listing, day - 1, day):
            if step.method == "close_out":
                gain = self.mark(listing, day) - (0 if listing.put_call else previous)
                yield "final_settlement", gain * lot
                return
            if step.method == "ratio" and listing.put_call and cum.venue in PAYS_DIFFERENTIALS:
                lost = Fraction(lot) - Fraction(step.ex.lot) * step.scale
                yield "differential", Fraction(previous) * lost * contracts
            previous = Fraction(previous) * step.scale if listing.put_call else step.futures_price(previous)
            lot, contracts = step.ex.lot, contracts * step.contracts
        if listing.put_call is None:
            yield self._marking(listing, day), (self.mark(listing, day) - previous) * lot * contracts

    def _exercised_for_cash(self):
        for day, account, listing, contracts in self.exercises():
            series = self.market.series(listing, day)
            if listing.put_call and not series.of.is_delivered:
                gain = max(_intrinsic(series, self._level(listing, day)), 0)
                yield day, account, listing, "final_settlement", gain * Fraction(series.of.lot) * contracts

    def _marking(self, listing, day):
        expires = self.market.series(listing, day).expiry == CALENDAR[day]
        return "final_settlement" if expires else "variation_margin"


def _intrinsic(series, level):
    return (Fraction(level) - Fraction(series.strike)) * (1 if series.put_call == "C" else -1)


def _without_zeros(amounts):
    return {key: amount for key, amount in amounts.items() if amount}
