"""Invents what the accounts do in a market. Every booking is one that the rules allow."""

from decimal import Decimal
from random import Random

from tests.simulation import events
from tests.simulation.events import invent_market, part_of
from tests.simulation.model.accounts import ACCOUNTS, ALWAYS_NET, OMNIBUS, Firm
from tests.simulation.model.adjustment import half_up
from tests.simulation.model.book import Book, Booking, Leg
from tests.simulation.model.calendar import CALENDAR, DAYS
from tests.simulation.model.cost import open_contracts
from tests.simulation.model.draws import METHODS, Draw
from tests.simulation.model.market import Listing

# How many of each a day may have, in the order of a day.
A_DAY = {"trade": 4, "allocation": 1, "close": 1, "transfer": 1, "exercise": 1, "draw": 1, "opening": 1}
# As percentages of the underlying's value. They are too far apart to be rounded to one.
STRIKES = (75, 88, 100, 114, 130)


def invent(seed):
    """The same seed gives the same book. Consecutive seeds take the venues in turn."""
    random = Random(seed)
    market = invent_market(random, events.VENUES[seed % len(events.VENUES)])
    desk = Desk(random, Book(market, [], {}, _firm(random)), ACCOUNTS)
    listings = []
    for day in DAYS:
        if (
            day == 0
            or market.classes_by_day[day] != market.classes_by_day[day - 1]
            or market.adjustments[day]
        ):
            listings += _new_listings(random, market, listings, day)
        # Some series are first seen long after they were listed, and after actions have changed them.
        desk.work(day, [listing for listing, seen in listings if seen <= day])
    return with_marks(random, desk.book)


def _firm(random):
    """One client joins the omnibus account late and may turn net. Another may leave."""
    joins, turns_net, leaves = random.sample([*DAYS[1:], *[len(DAYS)] * 5], 3)
    gross = {"G": DAYS, "H": DAYS[:turns_net], OMNIBUS: random.choice([DAYS, DAYS[:0]])}
    return Firm(gross, {"B": DAYS, "C": DAYS[:leaves], "H": DAYS[joins:]})


def _new_listings(random, market, listings, day):
    """Each with the day from which it is dealt in."""
    in_force, found, ex_days = market.classes_by_day[day], [], [event.day for event in market.events]
    standard = [line for line, listed in in_force.items() if listed.is_standard and not listed.last_expiry]
    weights = [1 if in_force[line].underlying == "LUX" else 4 for line in standard]
    lines = random.choices(standard, weights, k=3 if day else 10) if standard else []
    lines += [line for line in market.relisted.values() if market.first_day(line) == day]
    lines += [line for line, listed in in_force.items() if day == 0 and not listed.is_standard]
    for line in lines:
        listing = _listing(random, market, line, day)
        others = [other for other, _ in listings + found if other.line in market.lines_of_a_class(line, day)]
        if market.series(listing, day) and not any(_clashes(market, listing, o, day) for o in others):
            found.append(
                (listing, random.choice([day, day, *ex_days, day]) if day or line in standard else 0)
            )
    return [(listing, max(seen, day)) for listing, seen in found]


def _listing(random, market, line, day):
    listed = market.classes_by_day[day][line]
    expiry = random.choice(listed.expiries)
    if listed.type != "option":
        return Listing(line, market.first_day(line), expiry, None, None)
    level = listed.worth(market.prices[day]) / listed.lot
    places = 2 if not listed.is_standard else 0 if level > 10 else 1
    return Listing(
        line, day, expiry, random.choice("CP"), half_up(level * random.choice(STRIKES) / 100, places)
    )


def _clashes(market, listing, other, day):
    """Its strike could be rounded to the other's. Two expiries may share one, since they can become one."""
    series = market.series(other, day)
    if not series or listing.put_call != other.put_call:
        return False
    if listing.put_call is None:
        return listing == other
    # A second action of the day has no one price from which to compute a merged option's differential.
    merges_twice = any(e.terms.get("order") == 1 and "accelerated_expiry" in e.terms for e in market.events)
    if listing._replace(expiry=other.expiry) == other:
        return listing == other or merges_twice
    return abs(listing.strike / series.strike - 1) < Decimal("0.08")


def with_marks(random, book, *, from_listing=False):
    """Prices each series from its first booking on, or from its listing. It keeps the prices that it has."""
    marks = dict(book.marks)
    for booking in book.bookings:
        for day in DAYS[booking.listing.day if from_listing else booking.day :]:
            key = book.market.merged(booking.listing, day), day
            if key not in marks and (mark := _mark(random, book.market, *key)):
                marks[key] = mark
    return book._replace(marks=marks)


def _mark(random, market, listing, day):
    series = market.series(listing, day)
    if series is None:
        is_closed_out = listing.line in market.adjustments[day] and CALENDAR[day] <= listing.expiry
        return is_closed_out and _price(random, market, listing, day - 1)
    if listing.put_call and series.expiry == CALENDAR[day]:
        # An option's final price is the underlying's level.
        return half_up(series.of.worth(market.prices[day]) / series.of.lot, 2)
    return _price(random, market, listing, day)


def _price(random, market, listing, day):
    listed = market.classes_by_day[day][listing.line]
    percentages = {"option": (2, 15), "future": (97, 103), "dividend_future": (2, 5)}[listed.type]
    return max(part_of(random, listed.worth(market.prices[day]) / listed.lot, *percentages), Decimal("0.01"))


class Desk:
    """Adds bookings to a book, day by day."""

    def __init__(self, random, book, accounts):
        self.random, self.book, self.accounts, self.market = random, book, accounts, book.market

    def work(self, day, listings):
        self.day = day
        self.live = [listing for listing in listings if self._can_be_named(listing)]
        for what, most in A_DAY.items():
            for _ in range(self.random.randint(0, most) if self.live else 0):
                getattr(self, what)()
        if day == 0:
            self._go_live()

    def _can_be_named(self, listing):
        """Where two lots were brought to one expiry, a row can name only a series with earlier activity."""
        series = self.market.series(listing, self.day)
        if series and series.of.last_expiry and self.market.lines_of_a_class(listing.line, self.day)[1:]:
            return any(booking.listing == listing for booking in self.book.bookings)
        return series is not None

    def _add(self, kind, listing, legs, price=None, **columns):
        if kind != "opening":
            columns.setdefault("id", f"N{len(self.book.bookings):03}")
        if listing.expiry not in self.market.classes_by_day[listing.day][listing.line].expiries:
            # It has the expiry that an action gave it, and a booking keeps the one that it was listed with.
            listing = self._bookings_in(listing)[0].listing
        self.book.bookings.append(Booking(kind, self.day, listing, tuple(legs), columns, price))

    def _bookings_in(self, listing):
        series = self.market.merged(listing, self.day)
        return [b for b in self.book.bookings if self.market.merged(b.listing, self.day) == series]

    def _part_of_a_position(self, wanted=lambda listing: True):
        """An account, a listing, and some of the contracts of one side as long and short."""
        held = self.book.held(self.day)
        keys = [key for key in held if key[0] in self.accounts and wanted(key[1])]
        if not keys:
            return None
        key = self.random.choice(keys)
        side = self.random.choice([side for side in (0, 1) if held[key][side]])
        contracts = self.random.randint(1, held[key][side])
        return *key, *((0, contracts) if side else (contracts, 0))

    def _deal(self, listing, leg, **columns):
        bought = leg.long - leg.short
        side = "buy" if bought > 0 else "sell"
        columns = {"account": leg.account, "side": side, "quantity": abs(bought)} | columns
        self._add("trade", listing, [leg], _price(self.random, self.market, listing, self.day), **columns)

    def _other_than(self, account):
        return self.random.choice([other for other in self.accounts if other != account])

    def buy_on_listing(self, listing):
        self.day = listing.day
        self._deal(listing, Leg(self.accounts[0], 1, 0))

    def trade(self):
        contracts = self.random.randint(1, 20)
        sides = self.random.choice([(contracts, 0), (0, contracts)])
        self._deal(self.random.choice(self.live), Leg(self.random.choice(self.accounts), *sides))

    def allocation(self):
        trades = [booking for booking in self.book.bookings[-6:] if self._can_be_allocated(booking)]
        if trades:
            trade = self.random.choice(trades)
            ((source, long, short),) = trade.legs
            quantity = self.random.randint(1, long + short)
            long, short = (quantity, 0) if long else (0, quantity)
            legs, columns = [Leg(source, -long, -short)], {"to_member": "M"}
            if self.random.random() < 0.8:
                legs.append(Leg(self._other_than(source), long, short))
                columns = {"to_account": legs[1].account}
            columns |= {"trade": trade.columns["id"], "quantity": quantity}
            self._add("allocation", trade.listing, legs, trade.price, **columns)

    def _can_be_allocated(self, trade):
        """An opening trade of today, or an earlier one that nothing else has touched since."""
        account = trade.legs[0].account
        if trade.kind != "trade" or "open_close" in trade.columns or account not in self.accounts:
            return False
        if trade.day == self.day:
            return True
        others = [b for b in self._bookings_in(trade.listing) if account in (leg.account for leg in b.legs)]
        is_live = trade.day < self.day and self.market.series(trade.listing, self.day)
        return is_live and others == [trade] and not self.market.between(trade.listing, trade.day, self.day)

    def close(self):
        """Some of a position, or on a gross account all of one side and more, which opens the other."""
        if part := self._part_of_a_position():
            account, listing, long, short = part
            if self.book.firm.is_gross(account, self.day) and self.random.random() < 0.3:
                self._close_and_open(account, listing, sells=bool(long))
            else:
                self._deal(listing, Leg(account, -long, -short), open_close="close")

    def _close_and_open(self, account, listing, *, sells):
        """If some of it is allocated, the account is left as if the trade had been smaller."""
        held = self.book.held(self.day)[account, listing][not sells]
        quantity = held + self.random.randint(1, 5)
        allocated = self.random.choice([0, self.random.randint(1, quantity - 1)])
        closed, opened = min(quantity - allocated, held), max(quantity - allocated - held, 0)
        leg = Leg(account, -closed, opened) if sells else Leg(account, opened, -closed)
        self._deal(listing, leg, open_close="close_open", quantity=quantity)
        if allocated:
            trade, target = self.book.bookings[-1], self.random.choice(ALWAYS_NET)
            leg = Leg(target, 0, allocated) if sells else Leg(target, allocated, 0)
            columns = {"trade": trade.columns["id"], "quantity": allocated, "to_account": target}
            self._add("allocation", listing, [leg], trade.price, **columns)

    def transfer(self):
        if part := self._part_of_a_position():
            source, listing, long, short = part
            target = self._other_than(source)
            legs = [Leg(source, -long, -short), Leg(target, long, short)]
            self._add(
                "transfer", listing, legs, from_account=source, to_account=target, long=long, short=short
            )

    def _can_be_exercised(self, listing):
        # IDEM suspends exercise on the last cum day, even of an action that turns out to adjust nothing.
        is_suspended = any(event.day == self.day + 1 for event in self.market.events)
        is_idem = self.market.classes_by_day[self.day][listing.line].venue == "idem"
        return listing.put_call and not (is_suspended and is_idem)

    def _expires(self, listing):
        return listing.expiry == CALENDAR[self.day]

    def exercise(self):
        expiring = self._part_of_a_position(lambda listing: listing.put_call and self._expires(listing))
        if part := expiring or self._part_of_a_position(self._can_be_exercised):
            account, listing, long, short = part
            event, lapse = ("exercise", "abandon") if long else ("assignment", "expired")
            event = self.random.choice([event, lapse, lapse]) if expiring else event
            legs = [Leg(account, -long, -short)]
            self._add("exercise", listing, legs, account=account, event=event, quantity=long + short)

    def draw(self):
        """The clearing house assigns the omnibus account, in a series in which several clients are short."""
        clients = set(self.book.firm.clients_on(self.day)).intersection(self.accounts)
        pools = {}
        for (account, listing), (_, short) in self.book.held(self.day).items():
            if account in clients and short and self._can_be_exercised(listing):
                pools.setdefault(listing, {})[account] = short
        today = (b for b in self.book.bookings if (b.kind, b.day) == ("exercise", self.day))
        exercised = {self.market.merged(booking.listing, self.day) for booking in today}
        shared = [listing for listing, pool in pools.items() if len(pool) > 1 and listing not in exercised]
        if shared and len(self.book.draws) < 2:
            listing = self.random.choice(shared)
            self._assign(listing, pools[listing])

    def _assign(self, listing, pool):
        quantity, method = self.random.randint(1, sum(pool.values())), self.random.choice(METHODS)
        draw = Draw(f"W{self.day}", self.day, listing, quantity, method, self.random.randrange(1000))
        contracts = open_contracts(self.book, self.day)
        assigned = draw.shared({account: [c.age for c in contracts[account, listing][1]] for account in pool})
        for account, short in pool.items():
            event, quantity = ("assignment", assigned[account]) if assigned[account] else ("expired", short)
            if assigned[account] or self._expires(listing):
                columns = {"id": f"{draw.id}/{account}", "account": account, "event": event}
                self._add("exercise", listing, [Leg(account, 0, -quantity)], quantity=quantity, **columns)
        self.book = self.book._replace(draws=(*self.book.draws, draw))

    def opening(self, listing=None):
        account, listing = self.random.choice(self.accounts), listing or self.random.choice(self.live)
        earlier = (leg.account for booking in self._bookings_in(listing) for leg in booking.legs)
        if account not in earlier and not self._expires(self.market.merged(listing, self.day)):
            long, short = self.random.sample(
                [self.random.randint(1, 9), 3 * (self.book.firm.is_gross(account, self.day))], 2
            )
            legs = [Leg(account, long, short)]
            self._add("opening", listing, legs, account=account, long=long, short=short)

    def _go_live(self):
        for listing in self.live:
            if not self.market.classes_by_day[0][listing.line].is_standard:
                self.opening(listing)
