"""Dates and expiry months as people write them, in English and Italian."""

import datetime as dt
import re

_MONTH_NAMES = (
    "january jan gennaio gen",
    "february feb febbraio",
    "march mar marzo",
    "april apr aprile",
    "may maggio mag",
    "june jun giugno giu",
    "july jul luglio lug",
    "august aug agosto ago",
    "september sep sept settembre set sett",
    "october oct ottobre ott",
    "november nov novembre",
    "december dec dicembre dic",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_FUTURES_CODES = {code: number for number, code in enumerate("fghjkmnquvxz", 1)}

_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|2\d)\d\d)", r"(?P<year>(?:19|2\d)\d\d|\d\d)"
_NAME, _GAP = r"(?P<month>[a-z]{3,9})\.?", r"[-/., ]*"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"


def _patterns(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII) for pattern in patterns]


_DATES = _patterns(
    rf"{_YEAR}([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
)
_EXPIRY_MONTHS = _patterns(
    rf"{_YEAR}[-/.](?P<month>\d\d)",
    rf"{_YEAR}[-/](?P<month>\d)",
    rf"{_YEAR}(?P<month>\d\d)",
    rf"(?P<month>\d\d?)[-/.]{_YEAR}",
    rf"{_NAME}[-/' ]*{_SHORT_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}",
)
_EITHER_ORDER, _TIME, _LATE_IN_UTC, _SERIAL = _patterns(
    rf"(\d\d?)([-/.])(\d\d?)\2{_SHORT_YEAR}",
    r"(?:(?:t|[,;] *| +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?|;\d{6})$",
    r"[t ]2[23](?::[\d:.,]+|\d{4}) ?(?:z|utc|\+00:?00)$",
    r"([2-7]\d{4})(?:[.,]0+)?",
)
# Flex's dates and times each have a fixed width, so they can be told apart even with nothing between them.
_DATE_AND_TIME = re.compile(
    r"(?P<date>\d{8}|\d{4}-\d\d-\d\d|\d\d/\d\d/(?:\d\d){1,2}|\d\d-[a-z]{3}-\d\d)[;,t]? ?"
    r"(?P<hour>[01]\d|2[0-3])(:?)[0-5]\d\3[0-5]\d(?: ?[+-]\d\d:?\d\d| [a-z]{1,3}t)?",
    re.ASCII,
)
_WEEK_CODE = re.compile(r"(.{5,14}?)[- ]?w([1-5])")
_LONGEST = 60
_DAY_ZERO = dt.date(1899, 12, 30)


def date_readings(text: str) -> dict[str, dt.date]:
    """The date under each order of day and month with which the text makes sense."""
    text = text.lower()
    # Late in the UTC day it may already be tomorrow in Europe.
    if len(text) > _LONGEST or _LATE_IN_UTC.search(text):
        return {}
    text = _without_time(_effective_date(text))
    if match := _EITHER_ORDER.fullmatch(text):
        first, _, second, year = match.groups()
        readings = {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
        return {order: date for order, date in readings.items() if date}
    for pattern in _DATES:
        if (match := pattern.fullmatch(text)) and (date := _date(**match.groupdict())):
            return {"dmy": date, "mdy": date}
    return {}


def _effective_date(text: str) -> str:
    """Of a back-dated posting such as 08/19/2024 as of 08/16/2024, the day on which it took effect."""
    posted, _, effective = text.partition(" as of ")
    return effective if effective and date_readings(posted) else text


def _without_time(text: str) -> str:
    stamp = _DATE_AND_TIME.fullmatch(text)
    return stamp["date"] if stamp else _TIME.sub("", text)


def hour_of(text: str) -> int | None:
    """Of a date and time as Flex writes them."""
    stamp = _DATE_AND_TIME.fullmatch(text.strip().lower())
    return int(stamp["hour"]) if stamp else None


def day_in(zone: dt.tzinfo, text: str) -> dt.date | None:
    """The day there at a moment such as 2024-08-17T06:00:00+1000. None for a text with no such offset."""
    try:
        moment = dt.datetime.fromisoformat(text.strip())
        return moment.astimezone(zone).date() if moment.tzinfo else None
    except (ValueError, OverflowError):
        return None


def expiry_month(text: str) -> str | None:
    """The month as YYYY-MM."""
    for pattern in _EXPIRY_MONTHS:
        if (match := pattern.fullmatch(text.lower())) and (date := _date(**match.groupdict(), day="1")):
            return f"{date:%Y-%m}"
    return None


def expiry_week(text: str) -> str | None:
    """FIX's 202406w1, as YYYY-MMwN."""
    match = _WEEK_CODE.fullmatch(text.lower())
    month = match and expiry_month(match[1])
    return f"{month}w{match[2]}" if match and month and nth_friday(month, int(match[2])) else None


def nth_friday(month: str, week: int) -> dt.date | None:
    """Of a month given as YYYY-MM, if it has so many."""
    first = dt.date.fromisoformat(f"{month}-01")
    friday = first + dt.timedelta((4 - first.weekday()) % 7 + 7 * (week - 1))
    return friday if friday.month == first.month else None


def month_number(text: str) -> int | None:
    if text.isascii() and text.isdigit():
        return int(text) if len(text) <= 2 else None
    return _MONTHS.get(text.lower().rstrip(".")) or _FUTURES_CODES.get(text.lower())


def serial_date(text: str) -> dt.date | None:
    """A spreadsheet's date that lost its format, such as 42895."""
    match = _SERIAL.fullmatch(text)
    return _DAY_ZERO + dt.timedelta(int(match[1])) if match else None


def has_short_year(text: str) -> bool:
    match = _EITHER_ORDER.match(text)
    return match is not None and len(match["year"]) == 2


def _date(year: str, month: str, day: str) -> dt.date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
    try:
        return dt.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
