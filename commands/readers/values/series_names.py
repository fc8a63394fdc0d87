"""Series that are named in one text, or whose expiry or strike comes in parts."""

import datetime as dt
import re
from decimal import Decimal
from typing import Any

from commands.readers.values.dates import date_readings, expiry_month, month_number, nth_friday
from commands.readers.values.raw import CellFault
from ledger.basics.numbers import trimmed
from ledger.rules.calendars import DAY, third_friday
from ledger.rules.osi import SHORTEST, OsiTerms, osi_terms

Expiry = dt.date | str
_TERMS = ("class", "expiry", "put_call", "strike")
_WEEK = re.compile(r"(?:w|wk|week|settimana)? ?0?([0-5])", re.IGNORECASE)
_WHICH = "Correct the one that is wrong"


def osi_in(text: object) -> OsiTerms | None:
    if not isinstance(text, str) or len(text) < SHORTEST:
        return None
    try:
        return osi_terms(text)
    except ValueError as error:
        raise CellFault(f"This has the form of an OSI symbol, but {error}", "Correct it") from None


def agreed_terms(osi: OsiTerms, given: tuple[Any, ...]) -> tuple[Any, ...]:
    """The symbol's terms, if the expiry, put_call and strike that stand beside it say the same."""
    if _are_saturday_and_eve(osi.expiry, given[0]):
        osi = osi._replace(expiry=given[0])
    for name, own, other in zip(_TERMS[1:], osi[1:], given, strict=True):
        in_month = name == "expiry" and isinstance(other, str) and str(own)[:7] == other[:7]
        if other not in (None, own) and not in_month:
            raise CellFault(f"The OSI symbol has the {name} {own}, but the row has {other}", _WHICH)
    return osi


def _are_saturday_and_eve(one: dt.date, other: object) -> bool:
    """Until 2015 a monthly US option was dated the Saturday after its last trading day."""
    if not isinstance(other, dt.date):
        return False
    eve, saturday = sorted((one, other))
    is_monthly = saturday == third_friday(saturday.year, saturday.month) + DAY
    # The eve is a Thursday before Good Friday.
    return is_monthly and saturday.year <= 2015 and (saturday - eve).days in (1, 2)


def with_osi_terms(row: dict[str, Any]) -> dict[str, Any]:
    """The row with the terms that an OSI symbol, given as its class or its only code, stands for."""
    field = "class" if row.get("class") else "code"
    if (osi := osi_in(row.get(field))) is None:
        return row
    terms = agreed_terms(osi, tuple(row.get(name) for name in _TERMS[1:]))
    return {name: value for name, value in row.items() if name != field} | dict(
        zip(_TERMS, terms, strict=True)
    )


def month_of(year: str, month: str) -> str:
    """YYYY-MM, from a year and a month's number, name or futures code."""
    number = month_number(month)
    found = expiry_month(f"{'20' * (len(year) == 2)}{year}-{number:02}") if number else expiry_month(month)
    if found is None or not (year.isdigit() and len(year) in (2, 4) and found[:4].endswith(year)):
        message = f"The year {year or '(none)'} and the month {month or '(none)'} are no expiry"
        raise CellFault(message, "Give a year such as 2024, and a month from 1 to 12")
    return found


def on_day(expiry: Expiry, day: str) -> Expiry:
    """The expiry on a day of its month, which is a number or a whole date."""
    if day in ("", "0", "00"):
        return expiry
    month = str(expiry)[:7]
    readings = date_readings(f"{month}-{day}" if len(day) <= 2 else day).values()
    date = next((date for date in readings if f"{date:%Y-%m}" == month), None)
    if date is None:
        raise CellFault(f"This is no day of the expiry month {month}", "Give a day of that month")
    if isinstance(expiry, dt.date) and expiry != date:
        raise CellFault(f"The expiry is {expiry}, but its day is given as {day}", _WHICH)
    return date


def in_week(expiry: Expiry, week: str) -> Expiry:
    if not week:
        return expiry
    match = _WEEK.fullmatch(week)
    if match and match[1] == "0":
        return expiry
    friday = match and nth_friday(str(expiry)[:7], int(match[1]))
    if not (match and friday):
        raise CellFault(f"This is no week of {str(expiry)[:7]}", "Give 1 to 5, for the month's nth Friday")
    if isinstance(expiry, str):
        return f"{expiry[:7]}w{match[1]}"
    if expiry.isocalendar()[:2] != friday.isocalendar()[:2]:
        raise CellFault(f"The expiry is {expiry}, but its week is given as {week}", _WHICH)
    return expiry


def scaled(strike: Decimal, factor: Decimal) -> Decimal:
    """Only a power of ten is a way of writing. Any other factor is an adjustment, which an action makes."""
    if factor <= 0 or factor.normalize().as_tuple().digits != (1,):
        remedy = "Give the strike as the venue lists it, and record an adjustment as an action"
        raise CellFault("A strike can be scaled only by a power of ten", remedy)
    return trimmed(strike.scaleb(factor.adjusted()))
