"""Allocations, give-ups and fees follow their trade. The books are invented."""

import pytest

from commands import Refusal
from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    accounts,
    action,
    allocations,
    amend,
    closes,
    exercises,
    fees,
    found,
    listed,
    openings,
    prices,
    shown,
    split,
    sure,
    trades,
    transfers,
)
from tests.support import load, refusal

DAY, NEXT = "2022-03-01", "2022-03-02"
BLOCK = f"T1,{DAY},DESK,ORO,2022-06,P,20,sell,10,1.5"
SHARED = allocations(f"L1,{DAY},T1,6,ANNA", f"L2,{DAY},T1,3,,OTHER")
HOLDS = "account class strike long short"


@pytest.fixture
def shared(ledger):
    load(ledger, listed("idem"), listed("eurex", symbol="RAME", lot=10), trades(BLOCK), SHARED)
    return ledger


def test_contracts_and_premium_move_at_the_trades_price(shared):
    assert sure(shared.positions(DAY), HOLDS) == ["ANNA ORO 20 0 6", "DESK ORO 20 0 1"]
    assert sure(shared.cash(DAY), "account amount") == ["ANNA 900", "DESK 150"]
    assert sure(shared.trades(DAY), "id quantity allocated") == ["T1 10 9"]
    assert sure(shared.rollforward(DAY), "account sold transferred closing") == [
        "ANNA 0 -6 -6",
        "DESK -10 9 -1",
    ]


@pytest.mark.parametrize(
    ("corrected", "held", "cash"),
    [
        (f"{DAY},DESK,ORO,2022-06,P,20,sell,10,1.7", "ORO 20 0 6", "1020"),
        (f"{DAY},DESK,ORO,2022-06,P,22,buy,9,1.5", "ORO 22 6 0", "-900"),
        (f"{DAY},FLOOR,ORO,2022-06,P,20,sell,10,1.5", "ORO 20 0 6", "900"),
        (f"{DAY},DESK,RAME,2022-06,P,20,sell,10,1.5", "RAME 20 0 6", "90"),
        ("2022-02-28,DESK,ORO,2022-06,P,20,sell,10,2", "ORO 20 0 6", "1200"),
    ],
    ids=["price", "series and side", "account", "class", "date"],
)
def test_the_destination_account_follows_a_corrected_trade(shared, corrected, held, cash):
    before = shared.point().sequence
    amend(shared, trades(f"T1,{corrected}"))
    assert sure(shared.positions(DAY, account="ANNA"), HOLDS) == [f"ANNA {held}"]
    assert sure(shared.cash(DAY, account="ANNA"), "amount") == [cash]
    assert shown(shared.diff(DAY, before=before), "after", section="cash_total", account="ANNA") == [cash] * (
        cash != "900"
    )
    assert sure(shared.cash(DAY, known_at=before), "account amount") == ["ANNA 900", "DESK 150"]
    assert shared.verify().findings == []


def test_a_cancelled_trade_takes_its_allocations_away_until_it_is_reinstated(shared):
    shared.cancel("trade", "T1", reason="Busted")
    assert sure(shared.positions(DAY), HOLDS) == sure(shared.cash(DAY), "amount") == []
    assert shown(shared.diff(DAY), "account change", section="cash_total") == ["ANNA -900", "DESK -150"]
    shared.reinstate("trade", "T1", reason="The bust was withdrawn")
    assert sure(shared.positions(DAY), HOLDS) == ["ANNA ORO 20 0 6", "DESK ORO 20 0 1"]
    assert shared.verify().findings == []


def test_an_allocation_is_corrected_and_a_give_up_cancelled_by_itself(shared):
    amend(shared, allocations(f"L1,{DAY},T1,5,BEA"))
    shared.cancel("allocation", "L2", reason="The other member refused it")
    assert sure(shared.cash(DAY), "account amount") == ["BEA 750", "DESK 750"]
    assert shared.verify().findings == []


@pytest.mark.parametrize(
    ("fact", "named"),
    [
        (trades(BLOCK.replace("sell,10", "sell,8")), "L2"),
        (trades(BLOCK.replace(DAY, NEXT)), "L1"),
        (allocations(f"L3,{NEXT},T1,2,BEA"), "L3"),
        (allocations(f"L3,{DAY},T9,1,BEA"), "T9"),
        (allocations("L3,2022-02-28,T1,1,BEA"), "L3"),
    ],
    ids=["trade cut", "trade dated later", "too many", "no such trade", "before the trade"],
)
def test_no_more_is_allocated_than_was_traded_by_then(book, fact, named):
    load(book, listed("idem"), trades(BLOCK), SHARED)
    assert named in refusal(book, fact, amend=True, reason="Corrected")


def test_a_trade_cannot_be_cancelled_under_an_assignment_of_its_allocated_contracts(book):
    assigned = exercises(f"E1,{NEXT},ANNA,ORO,2022-06,P,20,assignment,6")
    load(book, listed("idem"), trades(BLOCK), SHARED, assigned)
    with pytest.raises(Refusal, match="E1"):
        book.cancel("trade", "T1", reason="Busted")


def test_a_future_allocated_a_day_late_brings_its_whole_move(book):
    load(
        book,
        listed("euronext"),
        trades(f"T1,{DAY},DESK,ORO,2022-06,,,buy,5,20"),
        allocations(f"L1,{NEXT},T1,3,ANNA", f"L2,{NEXT},T1,2,,OTHER"),
        prices(f"{DAY},ORO,2022-06,,,21", f"{NEXT},ORO,2022-06,,,21.5"),
    )
    moved = [f"{DAY} DESK 500", f"{NEXT} ANNA 450", f"{NEXT} DESK -500"]
    assert sure(book.cash(NEXT, since=DAY), "date account amount") == moved
    amend(book, trades(f"T1,{DAY},DESK,ORO,2022-06,,,buy,5,20.2"))
    assert sure(book.cash(NEXT, since=DAY, by="period"), "account amount") == ["ANNA 390"]


def test_a_gross_account_gives_away_what_it_opened(book):
    other_side = f"T2,{DAY},DESK,ORO,2022-06,P,20,buy,4,1"
    load(book, listed("idem"), accounts("DESK,gross"), trades(BLOCK, other_side), SHARED)
    assert sure(book.positions(DAY, account="DESK"), "long short") == ["4 1"]


def test_an_allocation_does_not_cross_an_ex_date(book):
    load(book, listed("occ"), split("occ", 2), trades(BLOCK.replace(DAY, CUM)))
    assert "transfer" in refusal(book, allocations(f"L1,{EX},T1,6,ANNA"))


class TestFees:
    FEES = fees(f"F1,{DAY},DESK,4.5,EUR,T1", f"F2,{NEXT},DESK,-1.25,EUR", f"F3,{NEXT},DESK,300,JPY")

    def test_a_fee_is_paid_and_a_rebate_received_on_its_own_date(self, shared):
        load(shared, self.FEES)
        assert sorted(sure(shared.cash(NEXT, since=DAY), "value_date class amount currency", item="fee")) == [
            f"{DAY} ORO -4.5 EUR",
            f"{NEXT} - -300 JPY",
            f"{NEXT} - 1.25 EUR",
        ]
        totals = sure(shared.cash(NEXT, since=DAY, by="period", account="DESK"), "item amount currency")
        assert totals == ["fee -3.25 EUR", "premium 150 EUR", "fee -300 JPY"]

    def test_one_follows_its_trade_to_another_class_and_outlives_a_bust(self, book):
        load(book, listed("idem"), listed("eurex", symbol="RAME"), trades(BLOCK), self.FEES)
        amend(book, trades(BLOCK.replace("ORO", "RAME")))
        assert sure(book.cash(DAY, underlying="ORO"), "amount") == []
        assert sure(book.cash(DAY, underlying="RAME"), "item amount") == ["premium 1500", "fee -4.5"]
        book.cancel("trade", "T1", reason="Busted")
        assert shown(book.cash(DAY), "amount note") == ["-4.5 Fee F1, on trade T1, which does not stand"]


def test_trades_are_listed_as_they_stand_under_the_terms_of_their_own_day(book):
    dealt = trades(
        BLOCK,
        f"T2,{CUM},A,ORO,2022-06,,,buy,1,20",
        f"T3,{CUM},A,ORO,2022-06,,,buy,2,20",
        f"T4,{EX},A,ORO1,2022-06,P,10,buy,1,1",
    )
    load(book, listed("idem"), split("idem", 2), dealt)
    amend(book, trades(f"T2,{CUM},B,ORO,2022-06,,,sell,7,21"))
    book.cancel("trade", "T3", reason="Busted")
    columns = "id account class lot side quantity price"
    assert sure(book.trades(EX, since=CUM), columns) == ["T2 B ORO 100 sell 7 21", "T4 A ORO1 200 buy 1 1"]
    assert sure(book.trades(EX, since=DAY, account="A"), "id") == ["T4"]


def test_a_rollforward_has_every_kind_of_movement(book):
    load(
        book,
        listed("idem"),
        split("idem", 2),
        openings("2022-02-28,A,ORO,2022-06,C,20,20,0"),
        trades(f"T1,{DAY},A,ORO,2022-06,C,20,buy,7,1", f"T2,{NEXT},A,ORO,2022-06,C,20,sell,2,1"),
        allocations(f"L1,{DAY},T1,1,,OTHER"),
        transfers(f"X1,{NEXT},A,B,ORO,2022-06,C,20,4,0"),
        exercises(f"E1,{NEXT},A,ORO,2022-06,C,20,exercise,3", f"E2,{JUNE},A,ORO1,2022-06,C,10,abandon,5"),
        closes("2022-06-16,ORO,11"),
    )
    figures = "class opening bought sold transferred exercised expired adjusted closing"
    rolled = sure(book.rollforward(JUNE, since=DAY, account="A"), figures)
    assert rolled == ["ORO 20 7 -2 -5 -3 0 -17 0", "ORO1 0 0 0 0 -12 -5 17 0"]
    assert sure(book.rollforward(CUM, since=NEXT, account="B"), figures) == ["ORO 0 0 0 4 0 0 0 4"]


def test_an_account_allocated_a_trade_from_before_a_pending_action_shares_the_doubt(book):
    load(
        book,
        listed("euronext"),
        split("euronext", 2, terms='status = "pending"'),
        trades(f"T1,{CUM},DESK,ORO,2022-06,,,buy,5,20", f"T2,{EX},DESK,ORO,2022-06,,,buy,1,9"),
        allocations(f"L1,{EX},T1,5,ANNA", f"L2,{EX},T2,1,BEA"),
        prices(f"{CUM},ORO,2022-06,,,20", f"{EX},ORO,2022-06,,,10"),
    )
    assert "pending" in found(book.cash(EX, account="ANNA"))
    assert "pending" in found(book.cash(EX, account="BEA"))
    assert book.verify().findings == []


@pytest.mark.parametrize("allocated_on", [EX, "2022-04-05"])
def test_a_strike_that_just_misses_the_destinations_adjusted_one_is_a_finding(book, allocated_on):
    # 45 × 0.9531 = 42.8895
    held = trades(f"T1,{DAY},ANNA,ORO,2022-06,P,45,sell,2,1")
    load(book, listed("idem"), action("idem", "other", "ratio = 0.9531"), held)
    missed = f"T2,{EX},DESK,ORO1,2022-06,P,42.8912,buy,2,1"
    load(book, trades(missed), allocations(f"L1,{allocated_on},T2,2,ANNA"))
    assert "42.8895" in found(book.positions("2022-04-05", account="ANNA"))
    assert book.verify().findings == []
    amend(book, trades(missed.replace("42.8912", "42.8895")))
    assert sure(book.positions("2022-04-05"), HOLDS) == []
