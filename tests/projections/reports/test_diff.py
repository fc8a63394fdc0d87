"""`diff` shows whatever a correction changes in any report. The book is invented."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    accounts,
    action,
    amend,
    classes,
    closes,
    deposits,
    dividends,
    exercises,
    fees,
    listed,
    parameters,
    prices,
    shown,
    table,
    trades,
)
from tests.support import load

DAY = "2022-03-01"
ARRAYS = (
    "date,class,expiry,put_call,strike,downside5,downside4,downside3,downside2,downside1,"
    "upside1,upside2,upside3,upside4,upside5,short_adjustment"
)
# PUTS is assigned on the ex date, and FUTURES is short 4 with one covered. K is 0.8.
BOOK = (
    listed("idem"),
    accounts("PUTS,net", "FUTURES,net"),
    action("idem", "special_dividend", "amount = 4"),
    closes(f"{CUM},ORO,20", f"{EX},ORO,16"),
    parameters("2021-01-04,ORO,10,0,0"),
    trades(f"T1,{DAY},PUTS,ORO,2022-06,P,25,sell,3,5", f"T2,{CUM},FUTURES,ORO,2022-06,,,sell,4,20"),
    prices(
        f"{CUM},ORO,2022-06,,,20",
        f"{CUM},ORO,2022-06,P,25,5",
        f"{EX},ORO1,2022-06,,,16.2",
        f"{EX},ORO1,2022-06,P,20,4",
    ),
    table(ARRAYS, f"{EX},ORO1,2022-06,P,20,1.5,1.2,0.9,0.6,0.3,-0.3,-0.6,-0.9,-1.2,-1.5,0"),
    exercises(f"E1,{EX},PUTS,ORO1,2022-06,P,20,assignment,1"),
    deposits(f"D1,{CUM},FUTURES,ORO,130"),
    fees(f"F1,{DAY},PUTS,2,EUR,T1"),
)
CORRECTIONS = {
    "a quantity": (trades(f"T1,{DAY},PUTS,ORO,2022-06,P,25,sell,5,5"), "position PUTS short 2 4"),
    "a trade's price": (trades(f"T1,{DAY},PUTS,ORO,2022-06,P,25,sell,3,6"), "cash PUTS premium 1500 1800"),
    # 4 × 125 × 0.2, and then × 0.3
    "a settlement price": (prices(f"{EX},ORO1,2022-06,,,16.3"), "cash FUTURES variation_margin -100 -150"),
    # 3 × 125 × 16 × 10%
    "a margin interval": (parameters("2021-01-04,ORO,12,0,0"), "margin FUTURES total 600 720"),
    "a rate": (parameters("2021-01-04,ORO,10,7,0"), "parameters - straddle_margin 0 7"),
    "a share's price": (closes(f"{EX},ORO,17"), "parameters - underlying_value 16 17"),
    # Two short puts lose 2 × 125 × 1.5, and the assigned one 125 × 1.6.
    "a risk array": (
        table(ARRAYS, f"{EX},ORO1,2022-06,P,20,1.6,1.2,0.9,0.6,0.3,-0.3,-0.6,-0.9,-1.2,-1.5,0"),
        "margin PUTS additional_margin 575 600",
    ),
    "a deposit": (deposits(f"D1,{CUM},FUTURES,ORO,250"), "cover FUTURES covered 1 2"),
    "an assignment": (
        exercises(f"E1,{EX},PUTS,ORO1,2022-06,P,20,assignment,2"),
        "delivery PUTS shares 125 250",
    ),
    "a fee": (fees(f"F1,{DAY},PUTS,3,EUR,T1"), "cash PUTS fee -2 -3"),
    "a parent": (accounts("OMNI,net", "PUTS,net,OMNI"), "account PUTS parent - OMNI"),
    "a currency": (listed("idem", currency="CHF"), "delivery PUTS currency EUR CHF"),
    "a lot": (listed("idem", lot=200), "position FUTURES lot 125 250"),
    "a settlement method": (listed("idem", "cash"), "cash PUTS final_settlement 0 -500"),
    "an ISIN": (
        f"date,class,expiry,put_call,strike,isin\n{EX},ORO1,2022-06,P,20,IT0009990020",
        "position PUTS isin - IT0009990020",
    ),
    "a venue's days to delivery": (
        '[[venue]]\nname = "idem"\ndate = 2022-01-01\nsettlement_days = 3',
        "delivery PUTS due_date 2022-04-06 2022-04-07",
    ),
    "a day without payments": (
        '[[venue]]\nname = "idem"\ndate = 2022-01-01\npayment_closed = [2022-03-02]',
        "cash PUTS premium value_date 2022-03-02 2022-03-03",
    ),
    "a published differential": (
        action(
            "idem",
            "special_dividend",
            'amount = 4; series = [{ class = "ORO", expiry = "2022-06", differential = 1 }]',
        ),
        "cash FUTURES differential 0 -4",
    ),
}
CHANGE = "section account item before after"


@pytest.mark.parametrize("name", CORRECTIONS)
def test_a_correction_shows_in_the_section_of_its_report_as_its_dry_run_foretold(book, name):
    correction, change = CORRECTIONS[name]
    load(book, *BOOK)
    foretold = amend(book, correction, dry_run=True).changes
    amend(book, correction)
    assert change in shown(book.diff(EX), CHANGE)
    assert change in shown(foretold, CHANGE)


def test_a_failed_delivery_shows_from_its_due_date(book):
    load(book, *BOOK)
    load(book, "date,exercise,status\n2022-04-06,E1,failed")
    assert book.diff(EX).rows == []
    assert "delivery PUTS status settled failed" in shown(book.diff("2022-04-06"), CHANGE)


def test_a_new_cum_price_shows_in_the_ratio_and_all_that_rests_on_it(book):
    load(book, *BOOK)
    amend(book, closes(f"{CUM},ORO,8"), accept_breaks=True)
    changes = shown(book.diff(EX), CHANGE)
    # K is now (8 − 4) ÷ 8, and the futures move from 10 to 16.2 on a lot of 200.
    for change in (
        "action - ratio 0.8 0.5",
        "position PUTS strike 20 12.5",
        "parameters - multiplier 125 200",
        "cover FUTURES covered 1 0",
        "cash FUTURES variation_margin -100 -4960",
    ):
        assert change in changes


def test_a_final_price_shows_the_delivery_that_it_decides(book):
    load(
        book,
        listed("eurex"),
        trades(f"T1,{DAY},A,ORO,2022-06,P,25,sell,3,5"),
        prices(f"{JUNE},ORO,2022-06,P,25,26,,final"),
    )
    amend(book, prices(f"{JUNE},ORO,2022-06,P,25,24,,final"))
    for day in (JUNE, "2022-09-30"):
        assert "delivery A shares 0 300" in shown(book.diff(day), CHANGE)


def test_a_dividend_shows_in_its_futures_settlement(book):
    future = classes("2021-01-04,1ORO,dividend_future,idem,ORO,1000")
    load(book, future, trades("T1,2022-12-16,A,1ORO,2022-12,,,buy,1,0.5"), dividends("D1,ORO,2022-05-23,0.6"))
    amend(book, dividends("D1,ORO,2022-05-23,0.7"))
    assert "cash A final_settlement 100 200" in shown(book.diff("2022-12-16"), CHANGE)


def test_a_correction_and_its_reversal_leave_no_difference(book):
    load(book, *BOOK)
    start = book.point().sequence
    book.cancel("action", f"ORO-{EX}", reason="Doubted", accept_breaks=True)
    assert "position FUTURES short 4 0" in shown(book.diff(EX), CHANGE)
    book.reinstate("action", f"ORO-{EX}", reason="Confirmed")
    assert book.diff(EX, before=start).rows == []
