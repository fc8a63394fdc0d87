from datetime import date

import exchange_calendars
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from ledger.rules.calendars import DAY, FIRST_DAY, TARGET, Calendar, holiday_rule
from ledger.rules.venues import shipped_venues

MILAN = shipped_venues()["idem"].calendar
OCC = shipped_venues()["occ"]


def closed_weekdays(calendar, first_year, last_year):
    first, last = date(first_year, 1, 1), date(last_year, 12, 31)
    days = (first + number * DAY for number in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5 and not calendar.is_open(day)]


@pytest.mark.parametrize(
    ("venue", "exchange", "first_year"),
    [("idem", "XMIL", 2000), ("eurex", "XEUR", 2000), ("euronext", "XAMS", 2002), ("occ", "XNYS", 2000)],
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


@pytest.mark.parametrize("calendar", [OCC.payment_calendar, OCC.delivery_calendar])
def test_us_settlement_stops_on_federal_holidays_and_good_friday_only(calendar):
    federal = {day.date() for day in USFederalHolidayCalendar().holidays("2000-01-01", "2026-12-31")}
    ours = set(closed_weekdays(calendar, 2000, 2026))
    # Offices close on the Friday before a Saturday's holiday, and the banks do not.
    assert {str(day)[5:] for day in federal - ours} == {"12-31", "11-10", "06-18"}
    assert sorted((day.year, day.weekday(), day.month in (3, 4)) for day in ours - federal) == [
        (year, 4, True) for year in range(2000, 2027)
    ]


@pytest.mark.parametrize(
    ("traded", "settled"),
    [
        # NASD's Notices to Members 99-83 (Columbus Day) and 00-82 (Christmas).
        ("1999-10-06", "1999-10-12"),
        ("1999-10-08", "1999-10-14"),
        ("1999-10-11", "1999-10-14"),
        ("2000-12-20", "2000-12-26"),
        ("2000-12-27", "2001-01-02"),
        # The last day of each cycle and the first of the next.
        ("2017-09-01", "2017-09-07"),
        ("2017-09-05", "2017-09-07"),
        ("2024-05-24", "2024-05-29"),
        ("2024-05-28", "2024-05-29"),
        # OCC's memo 44124: the day of mourning on 5 December was a settlement day.
        ("2018-12-03", "2018-12-05"),
    ],
)
def test_us_delivery_dates(traded, settled):
    day = date.fromisoformat(traded)
    assert str(OCC.delivery_calendar.after(day, OCC.rules(day).settlement_days)) == settled


@pytest.mark.parametrize(
    ("rules", "year", "closed"),
    [
        (["fourth thursday of november"], 2018, "11-22"),
        (["last monday of may"], 2021, "05-31"),
        (["last monday of may"], 2020, "05-25"),
        (["first friday on or after 06-19"], 2021, "06-25"),
        (["first friday on or after 06-19"], 2020, "06-19"),
        (["07-04 observed"], 2020, "07-03"),
        (["07-04 observed"], 2021, "07-05"),
        (["07-04 observed if sunday"], 2020, ""),
        (["01-01 observed"], 2021, "01-01"),
        (["01-01 observed"], 2022, ""),
        (["12-31 observed"], 2024, "01-01 12-31"),
        (["12-25 observed next weekday", "12-26 observed next weekday"], 2021, "12-27 12-28"),
        (["12-25 observed next weekday", "12-26 observed next weekday"], 2022, "12-26 12-27"),
        (["maundy_thursday", "corpus_christi"], 2024, "03-28 05-30"),
        (["06-19 from 2024", "10-03 until 2023", "2023-05-08", "02-29"], 2023, "05-08 10-03"),
        (["06-19 from 2024", "10-03 until 2023", "2023-05-08", "02-29"], 2024, "02-29 06-19"),
    ],
)
def test_holiday_rules(rules, year, closed):
    calendar = Calendar([(FIRST_DAY, map(holiday_rule, rules))])
    assert " ".join(str(day)[5:] for day in closed_weekdays(calendar, year, year)) == closed


def test_a_rule_has_one_spelling():
    assert holiday_rule(" Fourth  Thursday of November") == "fourth thursday of november"


@pytest.mark.parametrize(
    "text",
    [
        *("", "02-30", "2023-02-29", "1-1", "easter", "fifth monday of may", "good_friday observed"),
        *("last friday on or after 06-19", "05-01 from 2020 until 2019"),
    ],
)
def test_what_is_no_rule_is_refused(text):
    with pytest.raises(ValueError, match="holiday"):
        holiday_rule(text)


def test_an_italian_expiry_on_eurex_is_the_day_before_the_third_friday_even_if_that_is_a_holiday():
    expiries = [shipped_venues()["eurex"].expiry(2025, month, "day_before_third_friday") for month in (3, 4)]
    assert expiries == [date(2025, 3, 20), date(2025, 4, 17)]


@pytest.mark.parametrize(
    ("venue", "dated", "last"),
    [
        ("occ", "2015-01-17", "2015-01-16"),
        ("occ", "2014-04-19", "2014-04-17"),
        ("occ", "2015-01-16", "2015-01-16"),
        ("occ", "2015-01-10", "2015-01-10"),
        ("occ", "2015-02-21", "2015-02-21"),
        ("eurex", "2015-01-17", "2015-01-17"),
    ],
)
def test_only_an_old_us_saturday_expiry_last_trades_earlier(venue, dated, last):
    assert str(shipped_venues()[venue].last_trading_day(date.fromisoformat(dated))) == last


@pytest.mark.parametrize(
    ("last", "dated"),
    [
        ("2015-01-16", "2015-01-17"),
        ("2014-04-17", "2014-04-19"),
        ("2015-01-09", "2015-01-09"),
        ("2015-02-20", "2015-02-20"),
    ],
)
def test_only_an_old_monthly_us_expiry_is_dated_the_saturday_after(last, dated):
    assert str(OCC.dated_expiry(date.fromisoformat(last))) == dated
