"""The report of allocations and give-ups, and the allocated trades of an account."""

import pytest

from commands import Ledger
from tests.support import TRADES, classes, lines, load

MARCH = {"date": "2021-03-31", "since": "2021-03-01"}


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(
            ledger,
            classes(),
            f"""
            {TRADES}
            T1,2021-03-02,BLOCK,KAP,2021-06,C,10,buy,10,0.6

            id,date,trade,quantity,to_account,to_member
            L1,2021-03-02,T1,4,A,
            L2,2021-03-03,T1,5,,OTHER
            """,
        )
        yield ledger


def test_each_allocation_is_listed_with_its_trade(book):
    assert lines(book.allocations(**MARCH), "id kind trade account to_account to_member quantity price") == [
        "L1 allocation T1 BLOCK A - 4 0.6",
        "L2 give_up T1 BLOCK - OTHER 5 0.6",
    ]
    assert lines(book.allocations("2021-03-03"), "id trade_date") == ["L2 2021-03-02"]
    assert lines(book.allocations(**MARCH, account="A"), "id") == ["L1"]
    assert book.allocations(**MARCH, symbol="ZED").rows == []


def test_an_account_sees_what_was_allocated_to_it_and_nothing_counts_twice(book):
    shown = "id account side quantity allocated from_account allocation"
    assert lines(book.trades(**MARCH, account="A"), shown) == ["T1 A buy 4 - BLOCK L1"]
    for accounts in (None, ["A", "BLOCK"]):
        assert lines(book.trades(**MARCH, account=accounts), shown) == ["T1 BLOCK buy 10 9 - -"]


def test_an_allocation_that_is_not_applied_says_so(book):
    load(book, "id,date,trade,quantity,to_account\nL3,2021-03-04,T1,2,B", accept_breaks=True)
    for report in (book.allocations("2021-03-04"), book.trades("2021-03-04", account="B")):
        assert report.rows[0]["note"].startswith("Not applied: trade T1 is for 10") and report.findings


def test_the_allocations_of_a_busted_trade_fall_away(book):
    book.cancel("trade", "T1", reason="Bust")
    assert book.allocations(**MARCH).rows == book.trades(**MARCH, account="A").rows == []
