from datetime import date

import exchange_calendars
import pytest

from ledger.calendars import DAY, TARGET
from ledger.venues import shipped_venues

MILAN = shipped_venues()["idem"].calendar


@pytest.mark.parametrize(
    ("venue", "exchange", "first_year"),
    [("idem", "XMIL", 2000), ("eurex", "XEUR", 2000), ("euronext", "XAMS", 2002)],
)
def test_trading_days_agree_with_an_independent_library(venue, exchange, first_year):
    first, last = date(first_year, 1, 1), date(2026, 12, 31)
    theirs = {day.date() for day in exchange_calendars.get_calendar(exchange, start=first, end=last).sessions}
    days = (first + number * DAY for number in range((last - first).days + 1))
    assert set(filter(shipped_venues()[venue].calendar.is_open, days)) == theirs


def test_in_2011_target_closed_on_three_weekdays_and_milan_also_on_15_august():
    weekdays = [day for number in range(365) if (day := date(2011, 1, 1) + number * DAY).weekday() < 5]
    assert [str(day) for day in weekdays if not TARGET.is_open(day)] == [
        "2011-04-22",
        "2011-04-25",
        "2011-12-26",
    ]
    assert [str(day) for day in weekdays if TARGET.is_open(day) != MILAN.is_open(day)] == ["2011-08-15"]


@pytest.mark.parametrize("expiry", ["2017-09-15", "2021-05-21", "2014-04-17", "2014-08-14"])
def test_expiry_is_the_third_friday_or_the_trading_day_before(expiry):
    day = date.fromisoformat(expiry)
    assert MILAN.expiry(day.year, day.month) == day
