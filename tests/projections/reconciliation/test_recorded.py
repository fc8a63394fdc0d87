from hashlib import sha256

import pytest

from commands import Refusal
from tests.support import SHARES, TRADES, classes, files, lines, load, refusal

CUM = "account,class,net\nA,UBI,18\nG,UBI,-6"
EX = "account,class,lot,net\nA,UBI1,525,18\nA,UBIA,500,2\nG,UBI1,525,-6"


def test_a_record_holds_the_statements_hash_the_point_and_the_outcome(book, tmp_path):
    (path,) = files(tmp_path, EX.replace("18", "19"))
    before, positions = book.point().sequence, book.positions("2017-06-12").rows
    assert (
        f"Recorded as event {before + 1}"
        in book.reconcile(path, "2017-06-12", record=True, actor="ops").notes
    )
    (row,) = book.reconciliations()
    assert row["statement_sha256"] == sha256(path.read_bytes()).hexdigest()
    assert lines([row], "date subject known_at differences status actor") == [
        f"2017-06-12 positions {before} 1 differences ops"
    ]
    assert f"Already recorded, as event {before + 1}" in book.reconcile(path, "2017-06-12", record=True).notes
    assert book.positions("2017-06-12").rows == positions
    assert book.verify().findings == []


def test_a_correction_marks_only_the_days_that_it_changes(book, compare):
    compare(CUM, "2017-06-09", record=True)
    compare(EX, record=True)
    compare("cum_strike,ex_strike\n3.4,3.2406\n3.6,3.4312", record=True)
    compare("account,amount\nG,-350", "2017-06-13", covered="accounts", record=True)
    load(book, f"{TRADES}\nT9,2017-06-14,A,UBI,2017-09,C,3,buy,1,0.5")
    assert lines(book.reconciliations(), "status") == ["reconciled"] * 4
    clean = book.point().sequence

    load(book, f"{SHARES}\n2017-06-09,UBI,3.254", amend=True, reason="As the exchange corrected it")
    report = book.reconciliations()
    assert lines(report, "date subject status") == [
        "2017-06-09 positions reconciled",
        "2017-06-12 positions changed",
        "2017-06-12 adjustments changed",
        "2017-06-13 cash reconciled",
    ]
    assert len(report.findings) == 2
    assert book.reconciliations(known_at=clean).findings == []

    compare(EX.replace("525", "520"), record=True)
    assert book.reconciliations().findings == [
        "The adjustments of 2017-06-12 changed after the last reconciliation"
    ]


def test_a_back_dated_trade_on_a_new_account_changes_a_whole_statement(book, compare):
    compare(CUM, "2017-06-09", record=True)
    compare(CUM, "2017-06-09", covered="accounts", record=True)
    load(book, f"{TRADES}\nT9,2017-06-07,B,UBI,2017-09,C,3,buy,1,0.5", reason="Late")
    assert lines(book.reconciliations(), "status scope") == ["changed -", "reconciled only account A, G"]


def test_a_late_trade_is_seen_in_whichever_share_it_is(book, compare):
    load(book, classes())
    compare(CUM, "2017-06-09", record=True)
    load(book, f"{TRADES}\nT9,2017-06-07,A,KAP,2017-09,C,3,buy,1,0.5", reason="Late")
    assert "changed 1 of our rows" in book.reconciliations().rows[0]["note"]


def test_a_cancelled_record_stays_in_sight(book, compare):
    compare(EX, record=True)
    book.cancel("reconciliation", book.reconciliations().rows[0]["key"], reason="The wrong file")
    assert lines(book.reconciliations(), "status") == ["cancelled"]


def test_an_outcome_cannot_be_imported(book):
    with pytest.raises(Refusal, match="reconcile --record"):
        book.record({"reconciliation": [{"date": "2017-06-12"}]})
    assert "reconciliation" in refusal(book, "[[reconciliation]]\ndate = 2017-06-12")
