"""The days and accounts that were never compared. 1 March 2021 is a Monday."""

import zipfile

import pytest

from commands import Ledger, Refusal
from tests.support import TRADES, classes, files, lines, load

HEADER = "account,class,expiry,put_call,strike,net"
A_KAP, A_ZED, B_KAP = "A,KAP,2021-06,C,10,5", "A,ZED,2021-06,C,10,1", "B,KAP,2021-06,C,10,-3"
DAY = "2021-03-04"
DEALT = f"""{TRADES}
T1,{DAY},A,KAP,2021-06,C,10,buy,5,0.6
T2,{DAY},B,KAP,2021-06,C,10,sell,3,0.6
T3,{DAY},A,ZED,2021-06,C,10,buy,1,0.6"""


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), classes(symbol="ZED"), DEALT)
        yield ledger


@pytest.fixture
def record(book, tmp_path):
    def record(*rows, header=HEADER, date=DAY, **options):
        return book.reconcile(files(tmp_path, "\n".join([header, *rows]))[0], date, record=True, **options)

    return record


def lacking(book, last=DAY, **options):
    return lines(book.unreconciled(last, since="2021-03-01", **options), "date account")


def test_only_trading_days_on_which_an_account_held_something_count(book, record):
    record(A_KAP, A_ZED, B_KAP)
    load(book, f"{TRADES}\nT4,2021-03-08,B,KAP,2021-06,C,10,buy,3,0.6")
    assert lacking(book, "2021-03-08") == ["2021-03-05 A", "2021-03-05 B", "2021-03-08 A"]
    assert lacking(book, "2021-03-08", account="B") == lacking(book, "2021-03-05", account="B", symbol="KAP")
    assert lines(book.unreconciled("2021-03-08"), "account") == ["A"]
    assert book.unreconciled(DAY).findings == []
    assert book.unreconciled().findings == [
        "The positions of A, B were not reconciled on 2 trading days from 2021-03-05 to 2021-03-08"
    ]


def test_partial_statements_add_up(book, record):
    record(A_KAP, B_KAP, covered="classes")
    assert lines(book.unreconciled(DAY), "account note") == [
        "A Only some of its classes or accounts were compared"
    ]
    record(A_ZED, underlying="ZED")
    assert lacking(book) == []


def test_a_sum_of_several_accounts_compares_none_of_them(book, record):
    record("KAP,2", "ZED,1", header="class,net")
    assert lacking(book) == [f"{DAY} A", f"{DAY} B"]
    record("KAP,5", "ZED,1", header="class,net", account="A")
    assert lacking(book) == [f"{DAY} B"]


def test_an_omnibus_account_is_listed_until_all_of_its_branch_is_compared(book, record):
    load(book, "account,netting,parent\nA,net,OMNI\nB,net,OMNI")
    record(A_KAP, A_ZED, covered="accounts")
    assert lacking(book) == [f"{DAY} OMNI"]
    record("OMNI,KAP,2021-06,C,10,2", "OMNI,ZED,2021-06,C,10,1", covered="accounts")
    assert lacking(book) == []


def test_a_cancelled_comparison_and_one_of_another_subject_do_not_count(book, record):
    record(A_KAP, A_ZED, B_KAP)
    book.cancel("reconciliation", book.reconciliations().rows[0]["key"], reason="The wrong file")
    record(*DEALT.split()[2:3], header=TRADES, covered="accounts")
    assert lacking(book) == [f"{DAY} A", f"{DAY} B"]
    assert lacking(book, "2021-03-08", subject="trades") == [f"{DAY} A"]
    with pytest.raises(Refusal, match="positions or trades"):
        book.unreconciled(subject="cash")


def test_status_tells_from_the_first_reconciliation_until_the_close(book, record):
    def told():
        return [row["what"] for row in book.status() if row["topic"] == "unreconciled"]

    assert told() == []
    record(A_KAP, A_ZED, covered="accounts")
    sentence = f"The positions of B were not reconciled on {DAY}"
    assert told() == [f"{sentence}: see `clearing-ledger unreconciled`"]
    assert sentence in book.close_day(DAY).notes
    assert told() == []


def test_the_pack_has_the_days_never_reconciled(book, record, tmp_path):
    record(A_KAP, A_ZED, covered="accounts")
    book.evidence(tmp_path / "pack.zip", DAY, since="2021-03-01")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        section = pack.read("summary.html").decode().partition("never reconciled")[2].partition("</table>")[0]
    assert ">B<" in section and ">A<" not in section
