"""Trading, payment and delivery days.

They are computed from rules kept here, not taken from a library, so that no upgrade moves a past date.
A rule is a short phrase, such as "12-25 observed" or "fourth thursday of november".
See docs/reference/VENUES.md.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from ledger.basics.memo import Memo

FIRST_DAY = date(2000, 1, 1)
LAST_DAY = date(2099, 12, 31)
DAY = timedelta(days=1)
# Spelling a date is a third of the cost of a price's key.
ISO = Memo(date.isoformat)

# Days after Easter Sunday.
MOVABLE_FEASTS = {
    "maundy_thursday": -3,
    "good_friday": -2,
    "easter_monday": 1,
    "ascension": 39,
    "whit_monday": 50,
    "corpus_christi": 60,
}
_ORDINALS = ("first", "second", "third", "fourth", "last")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6

_RULE = (
    rf"(?:(?P<feast>{'|'.join(MOVABLE_FEASTS)})"
    r"|(?P<single>20\d\d-\d\d-\d\d)"
    r"|(?P<fixed>\d\d-\d\d)(?: (?P<moved>observed|observed if sunday|observed next weekday))?"
    rf"|(?P<ordinal>{'|'.join(_ORDINALS)}) (?P<weekday>{'|'.join(_WEEKDAYS)})"
    rf" (?:of (?P<month>{'|'.join(_MONTHS)})|on or after (?P<start>\d\d-\d\d)))"
    r"(?: from (?P<first>20\d\d))?(?: until (?P<last>20\d\d))?"
)
_FORMS = (
    'a holiday is MM-DD, "MM-DD observed", YYYY-MM-DD, a phrase like "fourth thursday of november", '
    f"or one of {', '.join(MOVABLE_FEASTS)}"
)


def easter(year: int) -> date:
    """Easter Sunday, by the Gregorian computus."""
    golden, century = year % 19, year // 100
    moon = (century - century // 4 - (8 * century + 13) // 25 + 19 * golden + 15) % 30
    moon -= moon // 28 * (1 - 29 // (moon + 1) * ((21 - golden) // 11))
    full_moon = date(year, 3, 21) + moon * DAY
    return full_moon + (7 - full_moon.isoweekday() % 7) * DAY


def _on_or_after(day: date, weekday: int) -> date:
    return day + (weekday - day.weekday()) % 7 * DAY


def third_friday(year: int, month: int) -> date:
    return _on_or_after(date(year, month, 15), _FRIDAY)


def holiday_rule(text: str) -> str:
    """The rule in its one spelling. Raises ValueError if it is none."""
    normalised = " ".join(text.lower().split())
    rule = re.fullmatch(_RULE, normalised, re.ASCII)
    if not rule or (rule["start"] and rule["ordinal"] != "first"):
        raise ValueError(_FORMS)
    if rule["first"] and rule["last"] and rule["first"] > rule["last"]:
        raise ValueError("the holiday ends before it starts")
    # 2000 is a leap year, so every day that any year has is found in it.
    if _day_of(rule, int(rule["single"][:4]) if rule["single"] else 2000) is None:
        raise ValueError(_FORMS)
    return normalised


def _day_of(rule: re.Match[str], year: int) -> date | None:
    """The day that the rule names in a year, before any move off a weekend."""
    if rule["feast"]:
        return easter(year) + MOVABLE_FEASTS[rule["feast"]] * DAY
    if rule["month"]:
        weekday, month = _WEEKDAYS.index(rule["weekday"]), _MONTHS.index(rule["month"]) + 1
        day = _on_or_after(date(year, month, 1), weekday) + _ORDINALS.index(rule["ordinal"]) * 7 * DAY
        return day if day.month == month else day - 7 * DAY
    try:
        day = date.fromisoformat(rule["single"] or f"{year:04}-{rule['fixed'] or rule['start']}")
    except ValueError:
        return None
    return _on_or_after(day, _WEEKDAYS.index(rule["weekday"])) if rule["start"] else day


def _observed(day: date, moved: str, taken: set[date]) -> date:
    """The weekday on which a holiday that falls on a weekend is kept, or else the day itself."""
    if moved == "observed next weekday":
        while day.weekday() >= _SATURDAY or day in taken:
            day += DAY
    elif day.weekday() == _SUNDAY:
        day += DAY
    # Markets do not close on the last day of a year for the first of the next.
    elif moved == "observed" and (day.month, day.day) != (1, 1):
        day -= DAY
    return day


@lru_cache(maxsize=1 << 10)
def holidays_in(year: int, rules: tuple[str, ...]) -> frozenset[date]:
    days: set[date] = set()
    on_weekends: list[tuple[date, str]] = []
    for text in rules:
        rule = re.fullmatch(_RULE, text, re.ASCII)
        if rule is None:
            raise ValueError(_FORMS)
        # A holiday at the end of one year can be kept in the next.
        for named in (year - 1, year):
            in_force = int(rule["first"] or 1) <= named <= int(rule["last"] or 9998)
            if in_force and (day := _day_of(rule, named)):
                days.add(day)
                if rule["moved"] and day.weekday() >= _SATURDAY:
                    on_weekends.append((day, rule["moved"]))
    for day, moved in sorted(set(on_weekends)):
        days.add(_observed(day, moved, days))
    return frozenset(day for day in days if day.year == year)


class Calendar:
    """Weekdays that are not holidays. Each list of holidays holds from its date to the next list's."""

    def __init__(self, holidays: Iterable[tuple[date, Iterable[str]]]) -> None:
        lists = [(start, tuple(rules)) for start, rules in holidays]
        self._starts = [start for start, _ in lists]
        self._holidays = [rules for _, rules in lists]
        self._open: dict[date, bool] = {}

    def is_open(self, day: date) -> bool:
        known = self._open.get(day)
        if known is None:
            rules = self._holidays[max(bisect_right(self._starts, day) - 1, 0)]
            known = self._open[day] = day.weekday() < _SATURDAY and day not in holidays_in(day.year, rules)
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


# The euro area's settlement system.
TARGET_HOLIDAYS = ("01-01", "good_friday", "easter_monday", "05-01", "12-25", "12-26", "2001-12-31")
TARGET = Calendar([(FIRST_DAY, TARGET_HOLIDAYS)])
