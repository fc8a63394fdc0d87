"""A view with supposed facts answers as the ledger does once those facts are recorded."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from ledger.facts import Allocation, Trade, UnderlyingPrice
from projections.replay import driver
from projections.replay.activity import standing
from projections.replay.supposed import Cancelled, supposing
from projections.reports.diff import diff
from projections.reports.selection import EVERYTHING
from tests.support import CUM_PRICE_2017, PRICES, RIGHTS_2017, SHARES, TRADES, UBI_CLASSES, lines, load, tune

CUM, EX, LATER = date(2017, 6, 9), date(2017, 6, 12), date(2017, 6, 14)
SHOWN = "section account class strike item before after"
CUM_PRICE = UnderlyingPrice(date=CUM, underlying="UBI", price=Decimal("3.6"))
BUSINESS = f"""
    {TRADES}
    T1,2017-06-08,A,UBI,2017-09-15,C,3.4,buy,10,0.2
    T2,2017-06-08,B,UBI,2017-09-15,,,sell,4,3.5
    T3,2017-06-13,A,UBI1,2017-09-15,C,3.2406,buy,2,0.2
    T4,2017-06-14,B,UBI,2017-09-15,C,3.4,buy,1,0.1

    {PRICES}
    2017-06-08,UBI,2017-09-15,,,3.5
    2017-06-09,UBI,2017-09-15,,,3.52
    2017-06-12,UBI1,2017-09-15,,,3.3
    2017-06-13,UBI1,2017-09-15,,,3.31
    2017-06-14,UBI1,2017-09-15,,,3.32
"""
NEW_TRADE = Trade(
    id="T9",
    date=date(2017, 6, 15),
    account="C",
    symbol="UBI1",
    expiry=date(2017, 9, 15),
    put_call="C",
    strike="3.2406",
    side="sell",
    quantity=3,
    price=Decimal("0.3"),
)


@pytest.fixture
def book(ledger, monkeypatch):
    tune(monkeypatch, facts_per_checkpoint=1, entries_per_fact=1000, prices_per_checkpoint=1)
    load(ledger, UBI_CLASSES, RIGHTS_2017, CUM_PRICE_2017, BUSINESS)
    return ledger


def supposed_diff(ledger, facts, known_at=None):
    with ledger._view(known_at) as (view, _):
        report = diff(view, supposing(view, facts(view)), None, EVERYTHING)
    return lines(report, SHOWN), report.date, report.findings


def amended_trade(view):
    return [CUM_PRICE, replace(standing(view, "trade", ["T3"])["T3"], quantity=5)]


def amend(*texts):
    return lambda ledger: load(ledger, *texts, amend=True, reason="corrected")


CASES = {
    "another cum price": (lambda _: [CUM_PRICE], amend(f"{SHARES}\n2017-06-09,UBI,3.6")),
    "other terms of the action": (
        lambda view: [replace(view.reference.actions["UBI-2017"], subscription_price=Decimal("2.5"))],
        amend(RIGHTS_2017.replace("2.395", "2.5")),
    ),
    "a new account's trade on a new day": (
        lambda _: [NEW_TRADE],
        amend(f"{TRADES}\nT9,2017-06-15,C,UBI1,2017-09-15,C,3.2406,sell,3,0.3"),
    ),
    "an amended trade, which follows its series under another K": (
        amended_trade,
        amend(
            f"{SHARES}\n2017-06-09,UBI,3.6", f"{TRADES}\nT3,2017-06-13,A,UBI1,2017-09-15,C,3.2406,buy,5,0.2"
        ),
    ),
    "a cancelled trade": (
        lambda _: [Cancelled("trade", "T1")],
        lambda ledger: ledger.cancel("trade", "T1", reason="busted", accept_breaks=True),
    ),
    "an allocation": (
        lambda _: [Allocation(id="G1", date=CUM, trade="T1", to_account="B", quantity=4)],
        amend("id,date,trade,to_account,quantity\nG1,2017-06-09,T1,B,4"),
    ),
}


@pytest.mark.parametrize(("facts", "record"), CASES.values(), ids=CASES)
def test_it_differs_from_the_ledger_as_the_recorded_facts_do(book, facts, record):
    head = book.point()
    supposed = supposed_diff(book, facts)
    assert book.point() == head
    record(book)
    recorded = book.diff()
    assert recorded.rows
    assert supposed == (lines(recorded, SHOWN), recorded.date, recorded.findings)


def test_a_supposed_cum_price_gives_the_strike_of_its_own_ratio(book):
    # K = (35 * 3.6 + 6 * 2.395) / (41 * 3.6) = 0.951016, and 3.4 * K = 3.2335.
    rows, *_ = supposed_diff(book, lambda _: [CUM_PRICE])
    assert "position A UBI1 3.2335 strike 3.2406 3.2335" in rows


def test_facts_can_be_supposed_on_an_earlier_point(book):
    earlier, expected = book.point().sequence, supposed_diff(book, lambda _: [CUM_PRICE, NEW_TRADE])
    load(book, f"{TRADES}\nT5,2017-06-13,A,UBI1,2017-09-15,C,3.2406,buy,7,0.2", reason="late")
    assert supposed_diff(book, lambda _: [CUM_PRICE, NEW_TRADE], earlier) == expected


def test_a_supposed_view_can_carry_more_facts(book):
    with book._view(None) as (view, _):
        twice = supposing(supposing(view, [NEW_TRADE]), [Cancelled("trade", "T4")])
        once = supposing(view, [NEW_TRADE, Cancelled("trade", "T4")])
        assert twice.accounts.keys() == {"A", "B", "C"}
        assert diff(view, twice, None, EVERYTHING).rows == diff(view, once, None, EVERYTHING).rows != []


def test_a_supposed_fact_that_cannot_be_applied_is_a_break(book):
    with book._view(None) as (view, _):
        supposed = supposing(view, [replace(NEW_TRADE, symbol="UBI7")])
        (broken,) = driver.breaks(supposed, supposed.groups.of_symbol("UBI"))
    assert broken.message == "class UBI7 is unknown on 2017-06-15"


def test_it_needs_no_write_lock(book, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "0.2")
    with book._store.backend.writing(create=False):
        rows, *_ = supposed_diff(book, lambda _: [Cancelled("trade", "T4")])
    assert "position B UBI 3.4000 long 1 0" in rows
