"""Trading and settlement days.

They are computed from rules kept here, not taken from a library, so that no upgrade moves a past date.
"""

from collections.abc import Iterable
from datetime import date, timedelta

FIRST_DAY = date(2000, 1, 1)
LAST_DAY = date(2099, 12, 31)
DAY = timedelta(days=1)

# Days after Easter Sunday.
MOVABLE_FEASTS = {"good_friday": -2, "easter_monday": 1, "ascension": 39, "whit_monday": 50}


def easter(year: int) -> date:
    """Easter Sunday, by the Gregorian computus."""
    golden, century = year % 19, year // 100
    moon = (century - century // 4 - (8 * century + 13) // 25 + 19 * golden + 15) % 30
    moon -= moon // 28 * (1 - 29 // (moon + 1) * ((21 - golden) // 11))
    full_moon = date(year, 3, 21) + moon * DAY
    return full_moon + (7 - full_moon.isoweekday() % 7) * DAY


def third_friday(year: int, month: int) -> date:
    fifteenth = date(year, month, 15)
    return fifteenth + (4 - fifteenth.weekday()) % 7 * DAY


def is_holiday(day: date, holidays: Iterable[str]) -> bool:
    """A holiday is a movable feast, MM-DD for every year, or YYYY-MM-DD for one."""
    text, after_easter = day.isoformat(), (day - easter(day.year)).days
    return any(rule in (text, text[5:]) or MOVABLE_FEASTS.get(rule) == after_easter for rule in holidays)


class Calendar:
    """Weekdays that are not holidays. Each list of holidays holds from its date to the next list's."""

    def __init__(self, holidays: Iterable[tuple[date, Iterable[str]]]) -> None:
        self._holidays = [(start, tuple(rules)) for start, rules in holidays]
        self._open: dict[date, bool] = {}

    def is_open(self, day: date) -> bool:
        known = self._open.get(day)
        if known is None:
            rules = next((r for start, r in reversed(self._holidays) if start <= day), self._holidays[0][1])
            known = self._open[day] = day.weekday() < 5 and not is_holiday(day, rules)
        return known

    def after(self, day: date, days: int = 1) -> date:
        while days:
            day += DAY
            days -= self.is_open(day)
        return day

    def before(self, day: date) -> date:
        day -= DAY
        while not self.is_open(day):
            day -= DAY
        return day

    def expiry(self, year: int, month: int) -> date:
        """The third Friday, or the trading day before it."""
        return self.before(third_friday(year, month) + DAY)


TARGET = Calendar(
    [(FIRST_DAY, ["01-01", "good_friday", "easter_monday", "05-01", "12-25", "12-26", "2001-12-31"])]
)
