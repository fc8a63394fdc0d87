"""Whom a doubt about a share touches, by docs/reference/DOUBTS.md."""

from tests.simulation.model.calendar import DAYS


def touched(book, event, venues, last=DAYS[-1]):
    """The accounts that have held or dealt in contracts on the event's share, from its ex date to a day."""
    met = set(book.open(event.day - 1))
    met |= {(exercise.account, exercise.listing) for exercise, _ in book.in_delivery(event.day)}
    met |= {(leg.account, b.listing) for b in book.bookings if event.day <= b.day <= last for leg in b.legs}
    lines = {
        line
        for in_force in book.market.classes_by_day[event.day - 1 :]
        for line, listed in in_force.items()
        if listed.venue in venues and event.share in (listed.underlying, *listed.shares)
    }
    return {account for account, listing in met if listing.line in lines}
