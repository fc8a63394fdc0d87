"""How far back a change to a venue reaches.

A venue's rules hold from their date on, but earlier days look ahead. The premium of Friday 31 March is paid
on the next payment day, so a closure on Monday 3 April changes a value date in March's reports.
"""

from datetime import date

from ledger.facts import CANCELLATION
from ledger.rules.calendars import DAY, FIRST_DAY, LAST_DAY, third_friday
from ledger.rules.venues import Venue, venues_with
from projections.reference.reference_data import Reference

# No payment or delivery takes longer, and no series is listed earlier before its expiry.
_LONGEST_SETTLEMENT_DAYS = 45
_LONGEST_LISTING_YEARS = 12


def first_day_reached(reference: Reference, sequence: int, name: str, start: date) -> date:
    """For the `venue` event with that sequence number, whose rules hold from `start`."""
    old, new = (_venue_at(reference, point, name) for point in (sequence - 1, sequence))
    if old is None or new is None or start <= FIRST_DAY:
        return start
    if _last_trading_days(old, start) != _last_trading_days(new, start):
        return date.min  # Any earlier position may be in a series whose expiry has moved.
    earlier = (start - days * DAY for days in range(1, _LONGEST_SETTLEMENT_DAYS))
    return min(
        (day for day in earlier if _settlement_days(old, day) != _settlement_days(new, day)), default=start
    )


def _venue_at(reference: Reference, point: int, name: str) -> Venue | None:
    standing = {e.key: e for e in reference.events if e.kind == "venue" and e.sequence <= point}
    rows = [reference.records[e.sequence] for e in standing.values() if e.topic != CANCELLATION]
    try:
        return venues_with(row for row in rows if row["name"] == name).get(name)
    except ValueError:
        return None  # A later event of the same write completes the rules.


def _settlement_days(venue: Venue, day: date) -> tuple[date, date]:
    """When a day's cash is paid, and when its exercises are delivered."""
    return venue.payment_calendar.after(day), venue.delivery_calendar.after(
        day, venue.rules(day).settlement_days
    )


def _last_trading_days(venue: Venue, start: date) -> list[date]:
    """Of the expiries that are dated on a Saturday."""
    years = range(start.year, min(start.year + _LONGEST_LISTING_YEARS, LAST_DAY.year + 1))
    return [
        venue.last_trading_day(third_friday(year, month) + DAY) for year in years for month in range(1, 13)
    ]
