"""An open ledger keeps a group's history between answers, but only while their evidence stands."""

from projections.market import builder
from tests.books.oro import CUM, EX, action, amend, classes, closes, listed, sure, trades
from tests.support import load

BOUGHT = trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,1,1")


def dividend_of_2(ledger):
    """At a cum price of 20, K is 0.9."""
    load(
        ledger,
        listed("idem"),
        BOUGHT,
        closes(f"{CUM},ORO,20"),
        action("idem", "special_dividend", "amount = 2"),
    )


def test_the_history_is_not_built_again_for_the_next_question_or_trade(ledger, monkeypatch):
    dividend_of_2(ledger)
    assert sure(ledger.positions(EX), "strike long") == ["18 1"]
    monkeypatch.setattr(builder, "_write_history", None)
    load(ledger, trades(f"T2,{CUM},A,ORO,2022-06,C,30,buy,2,1"))
    assert sure(ledger.positions(EX), "strike original_strike long") == ["18 20 1", "27 30 2"]


def test_each_point_of_the_log_has_the_history_of_its_own_cum_price(ledger):
    dividend_of_2(ledger)
    points = [ledger.point().sequence, amend(ledger, closes(f"{CUM},ORO,10")).sequence]
    strikes = [sure(ledger.positions(EX, known_at=point), "strike") for point in points * 2]
    assert strikes == [["18"], ["16"]] * 2


def test_each_point_of_the_log_has_the_lots_of_its_own_observed_series(ledger):
    """An expiry that was dealt in before a new lot keeps the old one."""
    new_lot = classes(f"{EX},ORO,option,euronext,ORO,10,,physical,EUR")
    later = trades(f"T2,{EX},A,ORO,2022-09,C,20,buy,1,1")
    before = load(ledger, listed("euronext"), new_lot, BOUGHT, later).sequence
    earlier = trades(f"T3,{CUM},A,ORO,2022-09,P,20,buy,1,1")
    after = load(ledger, earlier, accept_breaks=True, reason="Late").sequence
    lots = [sure(ledger.positions(EX, known_at=point), "lot") for point in (before, after) * 2]
    assert lots == [["100", "10"], ["100", "100", "100"]] * 2
