"""A statement is compared at the level of the accounts' tree that it names."""

import pytest

from commands import Ledger
from tests.support import CLASSES, TRADES, files, lines, load

DAY, NEXT = "2023-03-02", "2023-03-03"
TREE = """
    account,parent,netting
    OMNI,,gross
    C1,OMNI,net
    C2,OMNI,net
    POOL,,net
    P1,POOL,net
    P2,POOL,net
"""
HELD = {"C1": 5, "C2": -3, "P1": 4, "P2": -4, "HOUSE": -1}
ROWS = (
    f"T{name},{DAY},{name},ALFA,2023-06,C,10,{'buy' if n > 0 else 'sell'},{abs(n)},0.6"
    for name, n in HELD.items()
)
BOOK = (f"{CLASSES}\n2023-01-02,ALFA,option,idem,ALFA,500,,", "\n".join([TRADES, *ROWS]))
OMNIBUS = {"OMNI": (5, 3), "HOUSE": (0, 1)}
CLIENTS = {"C1": (5, 0), "C2": (0, 3), "P1": (4, 0), "P2": (0, 4), "HOUSE": (0, 1)}


def statement(held):
    rows = (f"{name},ALFA,2023-06,C,10,{long},{short}" for name, (long, short) in held.items())
    return "\n".join(["account,class,expiry,put_call,strike,long,short", *rows])


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, *BOOK, TREE)
        yield ledger


@pytest.mark.parametrize(
    "held",
    [
        OMNIBUS,
        CLIENTS,
        {**OMNIBUS, "P1": (4, 0), "P2": (0, 4)},
        {"OMNI": (0, 3), "C1": (5, 0), "HOUSE": (0, 1)},
        {**OMNIBUS, "POOL": (0, 4), "P1": (4, 0)},
    ],
)
def test_every_level_and_every_mixture_agrees(compare, held):
    assert compare(statement(held), DAY).rows == []


def test_a_missing_omnibus_is_one_difference_and_missing_clients_are_each_one(compare):
    assert lines(compare(statement({"HOUSE": (0, 1)}), DAY), "account ours") == ["OMNI long 5, short 3"]
    assert lines(compare(statement({"C1": (5, 0)}), DAY), "account") == ["C2", "HOUSE", "P1", "P2"]


def test_a_filter_on_a_parent_reaches_its_clients(compare):
    for text in (statement(OMNIBUS), statement(CLIENTS), "class,long,short\nALFA,5,3"):
        report = compare(text, DAY, account="OMNI")
        assert report.rows == [] and " 0 of their" not in " ".join(report.notes)
    assert compare(statement(CLIENTS), DAY, account="C1").rows == []


def test_a_clients_trade_and_give_up_are_named_at_the_omnibus(book, compare):
    (row,) = compare(statement({**OMNIBUS, "OMNI": (5, 0)}), DAY)
    assert row["account"] == "OMNI" and "they lack TC2" in row["cause"]
    load(book, f"id,date,trade,quantity,to_member\nG1,{DAY},TC1,2,OTHER")
    (row,) = compare(statement(OMNIBUS), DAY)
    assert "they lack G1 (2 of trade TC1 to OTHER" in row["cause"]


def test_cash_rolls_up_and_fees_can_be_left_out(book, compare):
    # 300 a contract: OMNI pays for 5 and receives for 3.
    cash = "account,amount\nOMNI,-600\nHOUSE,300"
    assert compare(cash, DAY).rows == []
    load(book, f"id,date,account,fee,currency\nF1,{DAY},C1,2.50,EUR")
    assert lines(compare(cash, DAY, record=True), "account gap cause_code") == ["OMNI 2.50 fees"]
    assert compare(cash, DAY, without_fees=True, record=True).rows == []
    assert (book.differences().rows, book.reconciliations().findings) == ([], [])


def test_an_account_counts_towards_its_parent_of_that_day(book, compare):
    load(book, f"account,parent,netting,date\nC2,POOL,net,{NEXT}")
    assert compare(statement(OMNIBUS), DAY).rows == []
    assert compare(statement({**OMNIBUS, "OMNI": (5, 0), "POOL": (0, 3)}), NEXT).rows == []


def test_neither_level_closes_a_difference_of_the_other(book, compare):
    compare(statement({**CLIENTS, "C1": (6, 0)}), DAY, record=True)
    compare(statement({**OMNIBUS, "OMNI": (5, 9)}), NEXT, record=True)
    assert lines(book.differences(), "account gap") == ["C1 1", "OMNI 6"]
    compare(statement(CLIENTS), "2023-03-06", record=True)
    assert lines(book.differences(), "account") == ["OMNI"]
    compare(statement(OMNIBUS), "2023-03-07", record=True)
    assert book.differences().rows == []


def test_differences_that_came_of_a_missing_tree_close_once_it_is_recorded(tmp_path):
    (path,) = files(tmp_path, statement(OMNIBUS))
    with Ledger(tmp_path / "bare.db") as ledger:
        load(ledger, *BOOK)
        assert len(ledger.reconcile(path, DAY, record=True).rows) == 5
        load(ledger, TREE)
        ledger.reconcile(path, NEXT, record=True)
        assert ledger.differences().rows == []
