"""Which features a book has. A simulation that never reaches the hard cases would prove nothing."""

from tests.simulation.model.accounts import OMNIBUS
from tests.simulation.model.calendar import ACCELERATED_DAY, DAYS, EXPIRY_DAY


def _held(book):
    """The series of each open position, on each day."""
    return [book.market.series(listing, day) for day in DAYS for _, listing in book.open(day)]


def _marked(book, column, value):
    return any(booking.columns.get(column) == value for booking in book.bookings)


def _a_position_meets_two_actions_on_a_day(book):
    between = book.market.between
    return any(between(listing, day - 1, day)[1:] for day in DAYS[1:] for _, listing in book.open(day - 1))


def _dividends_are_summed_across_an_action(book):
    expiring = (listing for _, listing in book.held(EXPIRY_DAY) if book.worked_out(listing, EXPIRY_DAY))
    market = book.market
    return any(
        market.series(listing, EXPIRY_DAY).of.type == "dividend_future"
        and market.between(listing, listing.day, EXPIRY_DAY)
        for listing in expiring
    )


def _an_option_is_settled_in_cash(book):
    exercised = (book.market.series(exercise.listing, exercise.day) for exercise in book.exercises())
    return any(series.put_call and series.of.settlement == "cash" for series in exercised)


def _a_class_came_adjusted(book):
    first = book.market.classes_by_day[0]
    return any(not first[b.listing.line].is_standard for b in book.bookings if b.listing.line in first)


def _the_omnibus_account_takes_delivery(book):
    days = (EXPIRY_DAY, ACCELERATED_DAY)
    return any(key[0] == OMNIBUS for day in days for key in book.in_delivery_by_parent(day))


FEATURES = {
    "a sum of dividends across an action": _dividends_are_summed_across_an_action,
    "two actions on a day": _a_position_meets_two_actions_on_a_day,
    "an accelerated expiry": lambda book: any(series.of.last_expiry for series in _held(book)),
    "cash settlement": _an_option_is_settled_in_cash,
    "a changed lot": lambda book: any(b.listing.line in book.market.relisted.values() for b in book.bookings),
    "a class that came adjusted": _a_class_came_adjusted,
    "a parent's deliveries": _the_omnibus_account_takes_delivery,
    "an allocation": lambda book: any(b.kind == "allocation" and b.legs[1:] for b in book.bookings),
    "a give-up": lambda book: _marked(book, "to_member", "M"),
    "a closing trade": lambda book: _marked(book, "open_close", "close"),
    "a trade that closes and opens": lambda book: _marked(book, "open_close", "close_open"),
    "the event expired": lambda book: _marked(book, "event", "expired"),
    "a draw": lambda book: book.draws,
}
