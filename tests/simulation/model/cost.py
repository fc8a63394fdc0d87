"""What open options cost, first in first out.

The product keeps parcels and follows the replay's steps. This keeps the exact cost of every single contract.
"""

from collections import defaultdict
from fractions import Fraction
from math import prod

from tests.simulation.model.book import GROSS


def costs(book, last):
    """By account and listing: the signed cost of each contract that is open at the close of a day."""
    held = defaultdict(lambda: ([], []))
    for day in range(last + 1):
        for (_, listing), sides in held.items():
            if book.market.series(listing, day):
                factor = prod(step.contracts for step in book.market.between(listing, day - 1, day))
                for side in sides:
                    side[:] = [(age, cost / factor) for age, cost in side for _ in range(factor)]
        bookings = [b for b in book.bookings if b.day == day and b.listing.put_call]
        for booking in bookings:
            if booking.kind not in ("trade", "allocation"):
                _net(held)
            _apply(book, held, booking)
        _net(held)
    return {
        key: [cost for side in held[key] for _, cost in side] for key in book.open(last) if key[1].put_call
    }


def _apply(book, held, booking):
    kind, day, listing, legs, columns, price = booking
    age = (day, columns.get("trade", columns.get("id", "")))
    price = book.marks[listing, day] if kind == "opening" else price
    for side, sign in enumerate((1, -1)):
        moving = []
        for account, *sides in legs:
            contracts, own = sides[side], held[account, listing][side]
            if contracts < 0:
                # An allocation gives away the contracts of its own trade.
                own.sort(key=lambda contract: (kind != "allocation" or contract[0] != age, contract[0]))
                moving, own[:] = own[:-contracts], own[-contracts:]
            elif kind == "transfer":
                own += moving
            elif contracts:
                own += [(age, sign * Fraction(price * book.market.series(listing, day).of.lot))] * contracts
            own.sort(key=lambda contract: contract[0])


def _net(held):
    for (account, _), (long, short) in held.items():
        both = 0 if account in GROSS else min(len(long), len(short))
        del long[:both], short[:both]
