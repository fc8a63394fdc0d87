"""OCC's methods move a contract's terms apart, and a statement can lag in any one. The book is invented."""

import pytest

from commands import Ledger
from tests.support import CLASSES, TRADES, action, files, lines, load

EX = "2024-06-10"
HEADER = "account,class,expiry,put_call,strike,lot,long,short"
ACTIONS = {
    "split": ("split", "new_shares = 5; old_shares = 1"),
    "odd split": ("split", "new_shares = 3; old_shares = 2"),
    "reverse split": ("split", "new_shares = 1; old_shares = 10"),
    "dividend": ("special_dividend", "amount = 2"),
    "rename": ("rename", "new_underlying = 'NEW'"),
}


@pytest.fixture
def after(tmp_path):
    """A holds 4 calls of ZED at 60, of 100 shares each, when an action goes ex."""
    with Ledger(tmp_path / "ledger.db") as ledger:

        def compare(name, text, *more, day=EX, **options):
            load(
                ledger,
                f"{CLASSES},currency\n2024-01-02,ZED,option,occ,ZED,100,,,USD",
                f"{TRADES}\nT1,2024-06-03,A,ZED,2024-09,C,60,buy,4,2",
                action(*ACTIONS[name], venue="occ", underlying="ZED", ex_date=EX),
                *more,
            )
            return ledger.reconcile(files(tmp_path, text)[0], day, **options)

        compare.ledger = ledger
        yield compare


@pytest.mark.parametrize(
    ("name", "theirs", "code", "words"),
    [
        ("split", "ZED,60,100,4", "still_cum", "terms from before A1"),
        ("split", "ZED,12,100,4", "still_cum", "the contracts were not multiplied"),
        ("split", "ZED,60,100,20", "still_cum", "the strike was not changed"),
        ("split", "ZED,12,500,4", "other_method", "one side multiplied the contracts"),
        ("split", "ZED,12,100,40", "one_trade", "twice"),
        ("odd split", "ZED,60,100,4", "still_cum", "terms from before A1"),
        ("odd split", "ZED,40,150,4", "still_cum", "kept its old class"),
        ("odd split", "ZED1,40,100,4", "still_cum", "the lot was not changed"),
        ("odd split", "ZED1,60,100,4", "still_cum", "the strike was not changed and the lot was not changed"),
        ("reverse split", "ZED,60,100,4", "still_cum", "terms from before A1"),
        ("dividend", "ZED,60,100,4", "still_cum", "terms from before A1"),
        ("rename", "ZED,60,100,4", "still_cum", "terms from before A1"),
    ],
)
def test_each_term_that_can_lag_is_named(after, name, theirs, code, words):
    symbol, strike, lot, long = theirs.split(",")
    (row,) = after(name, f"{HEADER}\nA,{symbol},2024-09,C,{strike},{lot},{long},0")
    assert row["cause_code"] == code and words in row["cause"]


def test_contracts_traded_since_the_split_are_not_multiplied_on_either_side(after):
    sold = f"{TRADES}\nT2,{EX},A,ZED,2024-09,C,12,sell,6,0.4"
    (row,) = after("split", f"{HEADER}\nA,ZED,2024-09,C,12,100,0,2", sold)
    assert "the contracts were not multiplied" in row["cause"]


def test_a_deliverable_that_was_left_as_it_was(after):
    (row,) = after("reverse split", f"{HEADER},deliverable\nA,ZED1,2024-09,C,60,100,4,0,100 ZED")
    assert row["ours"] == "10 ZED" and "the deliverable was not changed" in row["cause"]


def test_no_cause_is_made_up(after):
    assert lines(after("split", f"{HEADER}\nA,ZED,2024-09,C,12,100,17,0"), "gap cause_code") == ["-3 -"]


@pytest.mark.parametrize(
    ("name", "row", "codes"),
    [("split", "60,12,100", []), ("dividend", "60,58,100", []), ("dividend", "60,60,100", ["still_cum"])],
)
def test_a_memos_table(after, name, row, codes):
    assert lines(after(name, f"cum_strike,ex_strike,ex_lot\n{row}"), "cause_code") == codes


def test_a_memos_strikes_that_are_not_held_are_checked_by_its_method(after):
    report = after("dividend", "cum_strike,ex_strike,ex_lot\n60,58,100\n65,63,100\n70,67,100")
    assert lines(report, "strike ours theirs") == ["70 68.00 67"]


def test_a_difference_that_a_split_multiplies_keeps_its_id_and_needs_explaining_again(after):
    (cum,) = after("split", f"{HEADER}\nA,ZED,2024-09,C,60,100,5,0", day="2024-06-07", record=True)
    after.ledger.explain(cum["id"], reason="One is given up")
    after("split", f"{HEADER}\nA,ZED,2024-09,C,12,100,25,0", record=True)
    assert lines(after.ledger.differences(), "id gap age status") == [f"{cum['id']} 5 1 open"]


def test_a_series_that_only_they_hold_is_followed_too(after):
    header = f"{HEADER}\nA,ZED,2024-09"
    (cum,) = after(
        "dividend", f"{header},C,60,100,4,0\nA,ZED,2024-09,P,50,100,1,0", day="2024-06-07", record=True
    )
    (ex,) = after("dividend", f"{header},C,58,100,4,0\nA,ZED,2024-09,P,48,100,1,0", record=True)
    assert ex["id"] == cum["id"]
