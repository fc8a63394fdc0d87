"""A long run of prices is checked from its keys. An odd one among them must still be found."""

import pytest

from commands import Ledger
from projections.market import checks
from tests.books.oro import CUM, EX, action, amend, closes, listed, prices, sure, trades
from tests.support import lines, load

DAYS = [f"2022-03-{day}" for day in (14, 15, 16, 17, 18, 21, 22, 23)]
LAST = "2022-04-06"
STRIKES = range(10, 60)


def listed_series(*days):
    return [f"{day},ORO,2022-06,C,{strike},1.5" for day in days for strike in STRIKES]


@pytest.fixture
def ledger(location):
    """On both back ends, since the database reads the keys."""
    with Ledger(location) as opened:
        yield opened


@pytest.fixture
def days_read(monkeypatch):
    days, check = [], checks._check_day

    def noting(market, day, facts):
        days.append(str(day))
        return check(market, day, facts)

    monkeypatch.setattr(checks, "_check_day", noting)
    return days


def test_plain_days_are_not_read_and_their_prices_still_count(ledger, days_read):
    bought = trades(f"T1,{DAYS[0]},A,ORO,2022-06,C,20,buy,1,1", f"T2,{DAYS[0]},A,ORO,2022-06,C,99,buy,1,1")
    load(ledger, listed("euronext"), bought, prices(*listed_series(*DAYS)))
    assert days_read == []
    assert lines(ledger.status(DAYS[-1]), "topic strike") == ["missing price 99.00"]


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        ("2022-03-21,ORO,2022-03,C,20,1", "expired"),
        ("2022-03-19,ORO,2022-06,C,20,1", "2022-03-19"),
        ("2022-03-21,ORO,2022-06,C,20,1,3", "version"),
        ("2022-03-21,ORO,2022-06-18,C,20,9", "2022-06-18"),
    ],
    ids=["expired", "on a closed day", "in no such version", "expiring on a Saturday"],
)
def test_an_odd_price_among_plain_ones_is_a_break(ledger, days_read, odd, words):
    march = [f"{day},ORO,2022-03,C,20,1" for day in DAYS[:5]]
    load(ledger, listed("euronext"), prices(*listed_series(*DAYS), *march, odd), accept_breaks=True)
    assert days_read == [odd[:10]]
    (broken,) = ledger.breaks()
    assert str(broken["date"]) == odd[:10] and words in str(broken)
    assert ledger.verify().findings == []


def test_a_price_before_its_class_is_a_break(ledger, days_read):
    late = listed("euronext").replace("2021-01-04", DAYS[1])
    load(ledger, late, prices(*listed_series(*DAYS)), accept_breaks=True)
    assert days_read == DAYS[:1]
    assert lines(ledger.breaks(), "date") == DAYS[:1] * len(STRIKES)


def test_a_corrected_day_is_read_and_a_cancelled_price_is_gone(ledger, days_read):
    odd = "2022-03-21,ORO,2022-03,C,20,1"
    load(ledger, listed("euronext"), prices(*listed_series(*DAYS), odd), accept_breaks=True)
    ledger.cancel("price", ledger.breaks().rows[0]["key"], reason="Expired")
    days_read.clear()
    amend(ledger, prices(f"{DAYS[1]},ORO,2022-06,C,20,1.6"))
    assert days_read == [DAYS[1], "2022-03-21"]
    assert ledger.breaks().rows == []


def test_an_action_recorded_late_makes_plain_prices_into_breaks(ledger):
    load(ledger, listed("idem"), prices(*listed_series(CUM, EX)))
    assert sure(ledger.breaks(), "date") == []
    load(
        ledger,
        action("idem", "rename", "classes = {ORO = 'NEW'}; new_underlying = 'NEW'"),
        accept_breaks=True,
    )
    assert set(lines(ledger.breaks(), "date")) == {EX}


def test_prices_of_an_adjusted_class_are_not_read_and_follow_a_corrected_ratio(ledger, days_read):
    # A dividend of 2 on a share at 20 gives K = 0.9. With the share at 10, K = 0.8.
    later = [
        f"{day},ORO1,2022-06,C,{strike * 9 / 10},1.5"
        for day in (EX, "2022-04-05", LAST)
        for strike in range(100, 900, 3)
    ]
    cum = [f"{CUM},ORO,2022-06,C,{strike},1.5" for strike in range(100, 900, 3)]
    bought = trades(f"T1,{CUM},A,ORO,2022-06,C,100,buy,1,1")
    dividend = action("idem", "special_dividend", "amount = 2")
    load(ledger, listed("idem"), dividend, closes(f"{CUM},ORO,20"), bought, prices(*cum, *later))
    assert days_read == []
    amend(ledger, closes(f"{CUM},ORO,10"), accept_breaks=True)
    assert lines(ledger.positions(LAST), "strike") == ["80.0000"]
    assert "missing price" not in lines(ledger.status(LAST), "topic")
    assert ledger.verify().findings == []


def test_two_spellings_of_one_series_with_other_prices_are_a_break(ledger, days_read):
    twice = f"{DAYS[3]},ORO,2022-06,C,20,1.7,,20"
    header = "date,class,expiry,put_call,strike,price,version,original_strike"
    load(ledger, listed("euronext"), prices(*listed_series(*DAYS)), f"{header}\n{twice}", accept_breaks=True)
    assert days_read == [DAYS[3]]
    assert "already has the price" in str(ledger.breaks().rows)
