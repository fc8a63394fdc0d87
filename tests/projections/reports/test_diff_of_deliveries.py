"""`diff` finds every delivery that differs, also one that has settled, and no other."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    action,
    amend,
    closes,
    exercises,
    listed,
    prices,
    shown,
    split,
    trades,
)
from tests.support import load, tune

BOUGHT = trades("T1,2022-03-08,A,ORO,2022-06,C,9,buy,3,1")
RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 8"


def exercised(quantity, day="2022-03-23"):
    return exercises(f"E1,{day},A,ORO,2022-06,C,9,exercise,{quantity}")


def delivered(changes):
    return shown(changes, "key item before after", section="delivery")


@pytest.mark.parametrize("day", ["2022-03-31", CUM, EX])
def test_also_between_a_differential_and_its_ex_date(ledger, day):
    rights = action("idem", "rights_issue", f"{RIGHTS}; differential_date = {CUM}")
    marks = closes(f"{CUM},ORO,10"), prices(f"{CUM},ORO,2022-06,C,9,1.2")
    load(ledger, listed("idem"), BOUGHT, exercised(1), rights, *marks)
    amend(ledger, exercised(2))
    assert delivered(ledger.diff(day)) == ["E1 cash -900 -1800", "E1 shares 100 200"]


@pytest.mark.parametrize(
    ("settlement", "section", "expected"),
    [
        ("physical", "delivery", ["cash 0 -900", "shares 0 100"]),
        ("cash", "cash", ["final_settlement 0 100"]),
    ],
)
def test_an_exercise_that_a_withdrawn_action_had_suspended_comes_back(ledger, settlement, section, expected):
    load(ledger, listed("idem", settlement), BOUGHT, exercised(1, CUM), closes(f"{CUM},ORO,10"))
    load(ledger, split("idem", 2, id="S"), accept_breaks=True, reason="Announced")
    ledger.cancel("action", "S", reason="Withdrawn")
    assert shown(ledger.diff("2022-04-20"), "item before after", section=section) == expected


@pytest.mark.parametrize("shortcuts", ["on", "off"])
def test_a_series_that_was_brought_forward_stays_one_series(ledger, monkeypatch, shortcuts):
    """B's closing trade makes the ledger look for adjusted series under the expiry that they had before."""
    tune(monkeypatch, shortcuts=shortcuts)
    deals = trades(
        f"T1,2022-03-10,A,ORO,{JUNE},C,10,buy,8,0.8",
        f"T2,2022-04-06,B,ORO,{JUNE},P,6,buy,1,0.5,0,close",
        f"T3,2022-04-08,A,ORO,{JUNE},C,5,sell,3,0.5,1",
    )
    final = prices("2022-04-14,ORO,2022-04-14,C,5,5.5,1,final")
    brought_forward = split("eurex", 2, terms="accelerated_expiry = 2022-04-14")
    load(ledger, listed("eurex"), deals, brought_forward, final, closes(f"{CUM},ORO,11", "2022-04-21,ORO,5"))
    ledger.close_day("2022-04-11", accept_breaks=True, reason="Signed")
    receipt = load(ledger, closes("2022-03-09,ORO,11.1"), reason="Late", dry_run=True)
    assert receipt.changes.rows == []
    # Eight less three contracts, each now of 200 shares.
    assert shown(ledger.deliveries("2022-04-14"), "account shares") == ["A 1000"]
