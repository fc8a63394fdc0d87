"""A fact that is dated after a close restates it if it changes a figure of a closed day."""

import pytest

from commands import Ledger
from tests.support import EXERCISES, PRICES, SHARES, TRADES, action, classes, lines, load, refusal

END = "2023-03-31"
BUSINESS = f"""
    {TRADES}
    T1,{END},H,KAP,2023-06,C,10,buy,5,0.6

    {EXERCISES}
    E1,{END},H,KAP,2023-06,C,10,exercise,1
"""


def venue(day, rule):
    return f'[[venue]]\nname = "idem"\ndate = {day}\n{rule}'


@pytest.fixture
def closed(book):
    load(book, classes(), BUSINESS)
    book.close_day(END)
    return book


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        yield ledger


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        (venue("2023-04-03", "payment_closed = [2023-04-03]"), "premium value_date 2023-04-03 2023-04-04"),
        (venue("2023-04-04", "delivery_closed = [2023-04-04]"), "due_date 2023-04-04 2023-04-05"),
    ],
)
def test_a_closure_that_moves_a_value_date_or_a_due_date(closed, change, shown):
    assert f"closed up to {END}" in refusal(closed, change)
    load(closed, change, reason="Unscheduled closure")
    assert lines(closed.closes(), "status") == ["restated"]
    assert lines(closed.diff(date=END), "item before after") == [shown]


@pytest.mark.parametrize(
    "change",
    [
        venue("2023-04-05", "closed = [2023-04-05]\ndelivery_closed = [2023-04-05]"),
        venue("2023-04-01", "closed = [2023-04-20]"),
        venue("2023-04-01", "settlement_days = 1"),
    ],
)
def test_a_change_that_no_closed_day_looks_ahead_to_leaves_the_close_standing(closed, change):
    load(closed, change)
    assert lines(closed.closes(), "status") == ["standing"]


def test_a_trade_that_changes_a_differential_dated_on_a_closed_day(book):
    dividend = action("special_dividend", f"amount = 1; differential_date = {END}", ex_date="2023-04-05")
    prices = f"{PRICES}\n2023-04-04,KAP,2023-06,C,10,0.6\n\n{SHARES}\n2023-04-04,KAP,10.3"
    load(book, classes(), BUSINESS, dividend, prices)
    book.close_day(END)
    april = f"{TRADES}\nT2,2023-04-03,H,KAP,2023-06,C,10,buy,4,0.6"
    assert f"closed up to {END}" in refusal(book, april)
    load(book, april, reason="Traded before the ex date")
    assert "differential" in lines(book.diff(date=END), "item")
    assert lines(book.closes(), "status") == ["restated"]
