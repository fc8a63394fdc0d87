"""What open options cost, first in first out.

The product keeps parcels and follows the replay's steps. This keeps the exact cost of every single contract.
"""

from collections import defaultdict
from fractions import Fraction
from math import prod
from operator import attrgetter
from typing import NamedTuple


class Contract(NamedTuple):
    """`age` is the day and the id of the trade that opened it. A short contract's cost is negative."""

    age: tuple[int, str]
    cost: Fraction


def costs(book, last):
    """By account and listing: the cost of each contract that is open at the close of a day."""
    held = open_contracts(book, last)
    return {key: [c.cost for side in held[key] for c in side] for key in book.open(last) if key[1].put_call}


def open_contracts(book, last):
    """By account and listing: the long and the short contracts, oldest first, before the day's expiry."""
    held = {}
    for day in range(last + 1):
        held = _overnight(book.market, held, day)
        _net(book, held, day)
        for booking in book.bookings:
            if booking.day == day and booking.listing.put_call:
                if booking.kind not in ("trade", "allocation"):
                    _net(book, held, day)
                _apply(book, held, booking)
        _net(book, held, day)
    return held


def _overnight(market, held, day):
    carried = defaultdict(lambda: ([], []))
    for (account, listing), sides in held.items():
        if market.series(listing, day):
            factor = prod(step.contracts for step in market.between(listing, day - 1, day))
            for side, merged in zip(sides, carried[account, market.merged(listing, day)], strict=True):
                merged += (
                    side if factor == 1 else [Contract(age, cost / factor) for age, cost in side] * factor
                )
                merged.sort(key=attrgetter("age"))
    return carried


def _apply(book, held, booking):
    kind, day, listing, legs, columns, price = booking
    listing, age = book.market.merged(listing, day), (day, columns.get("id", ""))
    if kind == "allocation":
        age = next(
            (b.day, columns["trade"]) for b in book.bookings if b.columns.get("id") == columns["trade"]
        )
    # A draw needs the ages while the book is being invented, when it has no prices yet.
    price = book.marks.get((listing, day), 0) if kind == "opening" else price
    for side, sign in enumerate((1, -1)):
        moving = []
        for account, *sides in legs:
            contracts, own = sides[side], held[account, listing][side]
            if contracts < 0:
                # An allocation gives away the contracts of its own trade.
                own.sort(key=lambda contract: (kind != "allocation" or contract.age != age, contract.age))
                moving, own[:] = own[:-contracts], own[-contracts:]
            elif kind == "transfer":
                own += moving
            elif contracts:
                cost = sign * Fraction(price * book.market.series(listing, day).of.lot)
                own += [Contract(age, cost)] * contracts
            own.sort(key=attrgetter("age"))


def _net(book, held, day):
    for (account, _), (long, short) in held.items():
        both = 0 if book.firm.is_gross(account, day) else min(len(long), len(short))
        del long[:both], short[:both]
