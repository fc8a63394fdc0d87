"""March 2023 is signed off, and then written to."""

import pytest

from commands import Ledger, Refusal
from tests.support import (
    CLASSES,
    EXERCISES,
    PARAMETERS,
    PRICES,
    SHARES,
    TRADES,
    action,
    files,
    lines,
    load,
    refusal,
    run,
)

END = "2023-03-31"
LATE = f"{TRADES}\nL1,2023-03-14,HOUSE,ALFA,2023-06,C,10,buy,2,0.6"
APRIL = "T2,2023-04-03,HOUSE,ALFA,2023-06,C,10,buy,1,0.6"


@pytest.fixture
def closed(book):
    book.close_day(END)
    return book


def test_a_late_trade_restates_the_close_and_the_closed_figures_stay_at_hand(ledger, march):
    load(ledger, *march)
    receipt = ledger.close_day(END, actor="head of operations")
    head = ledger.point()
    assert head.hash in receipt.notes[-1]
    assert lines(ledger.closes(), "date sequence hash actor status") == [
        f"{END} {head.sequence} {head.hash} head of operations standing"
    ]
    assert f"closed up to {END}" in refusal(ledger, LATE)
    assert ledger.point() == head

    assert load(ledger, f"{LATE}\n{APRIL}", reason="Found in April").recorded == 2
    report = ledger.closes()
    # 2 contracts × 500 × 0.60 were paid.
    assert lines(report, "status restatements contracts cash currency") == ["restated 1 2 -600.00 EUR"]
    assert "(Found in April): HOUSE long +2, cash -600.00 EUR" in report.rows[0]["changed"]
    assert len(report.findings) == 1
    assert lines(ledger.log(restatements=True), "key reason") == ["L1 Found in April"]
    assert lines(ledger.positions(END, known_at=f"close:{END}"), "long") == ["5"]
    assert lines(ledger.diff(END, before=f"close:{END}"), "change") == ["2", "-600.00", "-600.00"]
    assert ledger.point(f"close:{END}") == head
    assert ledger.verify(head.hash).findings == []

    again = ledger.close_day(END).sequence
    assert lines(ledger.closes(), "status closed_again") == [f"restated {again}", "standing -"]
    assert ledger.closes().findings == []
    assert lines(ledger.positions(END, known_at=f"close:{END}"), "long") == ["7"]
    assert ledger.close_day(END).skipped == 1


BEARING = {
    "trade": f"{TRADES}\nL1,{END},B,ALFA,2023-06,C,10,buy,2,0.6",
    "exercise": f"{EXERCISES}\nE1,2023-03-14,HOUSE,ALFA,2023-06,C,10,exercise,1",
    "price": f"{PRICES}\n2023-03-30,ALFA,2023-06,C,10,0.7",
    "underlying_price": f"{SHARES}\n2023-03-30,ALFA,10",
    "parameters": f"{PARAMETERS}\n2023-03-01,ALFA,10,,,",
    "action": action("other", "ratio = 0.5", underlying="ALFA", ex_date="2023-03-27"),
    "class": f"{CLASSES}\n2023-03-01,ALFA,option,idem,ALFA,1000,,",
    "account": "account,netting\nHOUSE,gross",
    "fee": "id,date,account,fee,currency\nF1,2023-03-14,HOUSE,2,EUR",
    "allocation": "id,date,trade,quantity,to_account\nA1,2023-03-02,T1,2,B",
    "venue": '[[venue]]\nname = "idem"\ndate = 2023-03-01\nsettlement_days = 1',
}


@pytest.mark.parametrize("kind", BEARING)
def test_whatever_bears_on_a_closed_day_needs_a_reason(closed, kind):
    assert "--reason" in refusal(closed, BEARING[kind])
    load(closed, BEARING[kind], f"{TRADES}\n{APRIL}", "account,netting\nNEW,gross", reason="Late")
    assert lines(closed.log(restatements=True), "kind") == [kind]
    assert lines(closed.closes(), "status") == ["restated"]


@pytest.mark.parametrize(
    "text",
    [
        f"{TRADES}\n{APRIL}",
        f"{TRADES}\nT1,2023-03-02,HOUSE,ALFA,2023-06,C,10,buy,5,0.6",
        "account,netting\nNEW,gross",
        "account,netting,parent\nNEW,net,HOUSE",
        "id,date,account,fee,currency\nF1,2023-04-03,HOUSE,2,EUR",
        "id,date,trade,quantity,to_account\nA1,2023-04-03,T1,2,B",
        "underlying,isin\nBETA,IT0003487029",
        "account,netting,date\nHOUSE,gross,2023-04-03",
        f"{CLASSES}\n2023-04-03,BETA,option,idem,BETA,100,,",
        f"{PARAMETERS}\n2023-04-03,ALFA,10,,,",
        action("other", "ratio = 0.5", underlying="ALFA", ex_date="2023-04-24"),
        action("other", "ratio = 0.5", underlying="ALFA", ex_date="2023-04-03"),
        '[[venue]]\nname = "mine"\nlike = "eurex"',
    ],
)
def test_what_bears_on_no_closed_day_needs_none(closed, text):
    load(closed, text)
    assert lines(closed.closes(), "status") == ["standing"]


def test_a_new_parent_of_an_account_in_use_restates_its_roll_ups(closed):
    assert "--reason" in refusal(closed, "account,netting,parent\nHOUSE,net,OMNI")


def test_a_later_action_that_breaks_a_closed_days_exercise_restates_it(book):
    load(book, f"{EXERCISES}\nE1,{END},HOUSE,ALFA,2023-06,C,10,exercise,1")
    book.close_day(END)
    suspending = action(
        "other", f"ratio = 0.5; exercise_suspended = [{END}]", underlying="ALFA", ex_date="2023-04-04"
    )
    assert "--reason" in refusal(book, suspending, accept_breaks=True)
    load(book, suspending, accept_breaks=True, reason="The notice came late")
    assert lines(book.log(restatements=True), "kind") == ["action"]


def test_a_late_fee_is_measured_in_cash(closed):
    load(closed, BEARING["fee"], reason="Billed in April")
    assert lines(closed.closes(), "contracts cash") == ["0 -2.00"]


def test_a_correction_of_an_open_day_is_no_restatement(closed):
    load(closed, f"{TRADES}\n{APRIL}")
    closed.cancel("trade", "T2", reason="Bust")
    assert closed.log(restatements=True).rows == []


def test_moving_a_fact_out_of_the_period_or_cancelling_one_restates_it(closed):
    load(closed, f"{TRADES}\nT1,2023-04-03,HOUSE,ALFA,2023-06,C,10,buy,5,0.6", amend=True, reason="Wrong day")
    closed.cancel("underlying_price", f"{END}/ALFA", reason="Wrong")
    assert lines(closed.log(restatements=True), "change kind") == [
        "amended trade",
        "cancelled underlying_price",
    ]
    assert lines(closed.log(restatements=True, account="HOUSE", kind="trade"), "key") == ["T1"]
    assert lines(closed.restatements(), "first_day contracts cash") == ["2023-03-02 5 1500.00", f"{END} 0 0"]


def test_each_close_has_its_own_share_of_a_restatement(book):
    for day in ("2023-02-28", "2023-03-15", END):
        book.close_day(day)
    load(book, f"{LATE}\nL2,2023-03-21,B,ALFA,2023-06,C,10,sell,2,0.6", reason="Late")
    assert lines(book.closes(), "status contracts cash") == [
        "standing - -",
        "restated 2 -600.00",
        "restated 4 0.00",
    ]
    book.close_day("2023-03-15")
    assert book.closes().findings == [f"The close of {END} was restated, and has not been closed again"]
    book.close_day("2023-04-28")
    assert book.closes().findings == []


def test_cash_that_is_unknown_is_not_given_as_a_figure(closed):
    load(closed, f"{TRADES}\nL1,2023-03-14,HOUSE,ALFA,2023-06,,,buy,2,10", reason="Late")
    assert lines(closed.closes(), "contracts cash currency") == ["2 - EUR"]


def test_a_dry_run_needs_no_reason_and_says_what_it_would_restate(closed):
    assert f"This restates the close of {END}" in " ".join(load(closed, LATE, dry_run=True).notes)
    assert closed.restatements().rows == []


def test_breaks_and_open_differences_stand_against_a_close(book, tmp_path):
    (statement,) = files(tmp_path, "account,class,net\nHOUSE,ALFA,8")
    (row,) = book.reconcile(statement, "2023-03-30", record=True)
    load(book, f"{EXERCISES}\nE1,2023-03-14,B,ALFA,2023-06,C,10,exercise,1", accept_breaks=True)
    with pytest.raises(Refusal) as refused:
        book.close_day(END, reason="A reason alone accepts nothing")
    assert "exercise E1" in str(refused.value) and row["id"] in str(refused.value)
    with pytest.raises(Refusal, match="needs a reason"):
        book.close_day(END, accept_breaks=True)
    book.close_day("2023-03-13")
    book.explain(row["id"], reason="Theirs")
    book.close_day(END, accept_breaks=True, reason="Queried")
    assert lines(book.closes(), "accepted reason") == [
        "- -",
        f"1 fact up to {END} cannot be applied: exercise E1 Queried",
    ]
    book.reconcile(statement, END, record=True)
    assert book.closes().findings == []


def test_a_close_is_cancelled_only_in_plain_sight(closed):
    key = closed.closes().rows[0]["key"]
    closed.cancel("close", key, reason="The wrong month")
    load(closed, LATE)
    assert lines(closed.closes(), "status") == ["cancelled"]
    assert "was cancelled" in closed.closes().findings[0]
    assert lines(closed.log(restatements=True), "change kind reason") == ["cancelled close The wrong month"]
    with pytest.raises(Refusal, match="cannot be brought back"):
        closed.reinstate("close", key, reason="Unseen")
    with pytest.raises(Refusal, match="no close of"):
        closed.positions(known_at=f"close:{END}")
    closed.close_day(END)
    assert closed.closes().findings == []


def test_a_restatement_cannot_be_cancelled(closed):
    load(closed, LATE, reason="Late")
    with pytest.raises(Refusal, match="cannot be cancelled"):
        closed.cancel("restatement", closed.log(kind="restatement").rows[0]["key"], reason="Unseen")


def test_a_close_cannot_be_imported(book):
    head = book.point()
    close = {"date": END, "known_at": head.sequence, "head": head.hash, "accepted": []}
    with pytest.raises(Refusal):
        book.record({"close": [close]})
    refusal(book, f"date,known_at,head,accepted\n{END},{head.sequence},{head.hash},")
    refusal(book, f"[[close]]\ndate = {END}")
    assert book.point() == head


def test_refusals(closed, tmp_path):
    with pytest.raises(Refusal, match="has not come yet"):
        closed.close_day("2099-03-31")
    with pytest.raises(Refusal, match=f"The latest closes are of {END}"):
        closed.positions(known_at="close:2023-03-30")
    with pytest.raises(Refusal, match="is not a date"):
        closed.positions(known_at="close:March")
    with pytest.raises(Refusal, match="no ledger"), Ledger(tmp_path / "none.db") as nothing:
        nothing.close_day(END)


def test_closes_survive_an_export(closed, tmp_path):
    load(closed, LATE, reason="Late")
    (tmp_path / "backup.jsonl").write_bytes(b"".join(closed.export()))
    with Ledger(tmp_path / "restored.db") as restored:
        restored.restore(tmp_path / "backup.jsonl")
        assert restored.closes().rows == closed.closes().rows


def test_the_commands(book, tmp_path):
    run("close", "--date", END, "--dry-run", cwd=tmp_path)
    assert book.closes().rows == []
    run("close", "--date", END, cwd=tmp_path)
    load(book, LATE, reason="Late")
    assert "restated" in run("closes", cwd=tmp_path, status=1).stdout


def test_a_close_gives_the_day_that_was_signed_though_later_business_came_first(book):
    load(book, f"{TRADES}\n{APRIL}")
    book.close_day(END)
    signed = book.positions(known_at=f"close:{END}")
    assert (str(signed.date), lines(signed, "long")) == (END, ["5"])
    assert str(book.status(known_at=f"close:{END}").date) == END
    assert lines(book.trades(since="2023-03-01", known_at=f"close:{END}"), "id") == ["T1"]
    assert lines(book.positions("2023-04-03", known_at=f"close:{END}"), "long") == ["6"]


def test_withdrawing_the_action_that_broke_a_closed_days_exercise_restates_it(book):
    load(book, f"{EXERCISES}\nE1,{END},HOUSE,ALFA,2023-06,C,10,exercise,1")
    terms = {"id": "LATER", "underlying": "ALFA", "ex_date": "2023-04-04"}
    load(book, action("other", f"ratio = 0.5; exercise_suspended = [{END}]", **terms), accept_breaks=True)
    book.close_day(END, accept_breaks=True, reason="Queried")
    book.cancel("action", "LATER", reason="It was another share's")
    # One contract leaves the open ones, and one is exercised.
    assert lines(book.closes(), "status contracts") == ["restated 2"]
    assert lines(book.log(restatements=True), "kind change") == ["action cancelled"]


def test_a_close_says_which_reconciliations_later_facts_have_overtaken(book, tmp_path):
    (statement,) = files(tmp_path, "account,class,expiry,put_call,strike,net\nHOUSE,ALFA,2023-06,C,10,5")
    book.reconcile(statement, END, record=True)
    load(book, LATE)
    doubt = f"Changed by later facts, and not reconciled again: positions of {END}"
    assert doubt in book.close_day(END).notes[0]
    assert lines(book.closes(), "accepted") == [doubt]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (f"{TRADES}\nT1,2023-03-03,HOUSE,ALFA,2023-06,C,10,buy,5,0.6", "cash in EUR moved between days"),
        ("account,netting,parent\nHOUSE,net,OMNI", "accounts with another parent or netting: 1"),
        ("id,date,account,class,shares\nD1,2023-03-03,HOUSE,ALFA,500", "accounts with other cover: 1"),
    ],
)
def test_a_restatement_that_nets_to_nothing_still_says_what_it_changed(closed, text, told):
    load(closed, text, amend=True, reason="Found in April")
    assert told in closed.closes().rows[0]["changed"]


def test_an_allocation_of_an_open_day_leaves_the_closed_days_trades_as_they_were(closed):
    load(closed, "id,date,trade,quantity,to_account\nA1,2023-04-03,T1,2,B")
    assert lines(closed.trades(END, since="2023-03-01"), "allocated") == ["-"]
    assert lines(closed.trades("2023-04-03", since="2023-03-01"), "allocated") == ["2"]
