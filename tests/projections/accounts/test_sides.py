"""Which side a fact takes from: reported expiries, allocations of reversing trades, and net parents."""

import pytest

from tests.books.oro import (
    JUNE,
    accounts,
    allocations,
    closes,
    exercises,
    listed,
    prices,
    sure,
    trades,
)
from tests.support import load, refusal

CALL = "ORO,2022-06,C,20"


@pytest.mark.parametrize(("side", "left"), [("sell", "-200"), ("buy", "200")])
def test_options_reported_as_expired_are_not_delivered_although_in_the_money(book, side, left):
    expired = exercises(f"E1,{JUNE},A,{CALL},expired,3")
    load(
        book,
        listed("occ"),
        trades(f"T1,2022-06-01,A,{CALL},{side},5,1"),
        closes(f"{JUNE},ORO,20.03"),
        expired,
    )
    assert sure(book.deliveries(JUNE), "shares") == [left]


@pytest.mark.parametrize(
    ("day", "quantity", "said"), [("2022-06-16", 5, f"expires on {JUNE}"), (JUNE, 6, "holds 5")]
)
def test_only_what_is_held_on_the_expiry_day_can_expire(book, day, quantity, said):
    load(book, listed("occ"), trades(f"T1,2022-06-01,A,{CALL},sell,5,1"))
    assert said in refusal(book, exercises(f"E1,{day},A,{CALL},expired,{quantity}"))


@pytest.mark.parametrize("days", [("02", "02"), ("02", "03"), ("03", "07")])
@pytest.mark.parametrize(("short", "left"), [(0, "12 0"), (1, "11 0"), (4, "10 2"), (9, "10 7")])
def test_allocating_part_of_a_close_open_trade_leaves_what_a_smaller_trade_would(book, short, left, days):
    """The account is long 10, and 3 of its 5 purchases are allocated. The other 2 close its shorts first."""
    before = [f"T0,2022-03-01,G,{CALL},buy,10,1", *[f"T1,2022-03-01,G,{CALL},sell,{short},1"] * bool(short)]
    load(
        book,
        listed("idem"),
        accounts("G,gross"),
        trades(*before, f"T2,2022-03-02,G,{CALL},buy,5,1,,close_open"),
    )
    for day, quantity in zip(days, (1, 2), strict=True):
        load(book, allocations(f"A{quantity},2022-03-{day},T2,{quantity},C"))
    assert sure(book.positions("2022-03-07"), "long short", account="G") == [left]
    assert book.verify().findings == []


@pytest.mark.parametrize(
    ("netting", "held"),
    [
        ("net", ["delivery 2 0", "exercised 2 0"]),
        ("gross", ["assigned 0 3", "delivery 5 3", "exercised 5 0"]),
    ],
)
def test_a_net_parent_takes_only_its_net_to_expiry(book, netting, held):
    dealt = [
        f"T{account}{n},2022-06-16,{account},{series},{side},10"
        for n, series in enumerate((CALL, "ORO,2022-06,,"))
        for account, side in (("C1", "buy,5"), ("C2", "sell,3"))
    ]
    tree = accounts(f"OMNI,{netting}", "C1,net,OMNI", "C2,net,OMNI")
    load(book, listed("euronext"), tree, trades(*dealt), prices(f"{JUNE},ORO,2022-06,,,21,,final"))
    assert sorted(sure(book.positions(JUNE, by="parent"), "status long short")) == held


@pytest.mark.parametrize(
    ("early", "held"),
    [("HOUSE", ["exercised 2 0"]), ("C3", ["assigned 0 1", "exercised 2 0"])],
)
def test_an_early_assignment_neither_is_netted_nor_stops_the_netting_at_expiry(book, early, held):
    sides = (("C1", "buy,5"), ("C2", "sell,3"), (early, "sell,1"))
    dealt = trades(*(f"T{account},2022-06-15,{account},{CALL},{side},1" for account, side in sides))
    tree = accounts("OMNI,net", "C1,net,OMNI", "C2,net,OMNI", "C3,net,OMNI")
    assigned = exercises(f"E1,2022-06-16,{early},{CALL},assignment,1")
    load(book, listed("euronext"), tree, dealt, assigned, prices(f"{JUNE},ORO,2022-06,,,21,,final"))
    assert sorted(sure(book.positions(JUNE, by="parent"), "status long short", account="OMNI")) == held


@pytest.mark.parametrize(
    ("was", "becomes", "held"),
    [("gross", "net", ["assigned 0 3", "exercised 5 0"]), ("net", "gross", ["exercised 2 0"])],
)
def test_a_parents_deliveries_keep_the_netting_of_the_expiry_day(book, was, becomes, held):
    dealt = trades(f"T1,2022-06-15,C1,{CALL},buy,5,1", f"T2,2022-06-15,C2,{CALL},sell,3,1")
    tree = accounts(f"OMNI,{was}", f"OMNI,{becomes},,2022-06-20", "C1,net,OMNI", "C2,net,OMNI")
    load(book, listed("euronext"), tree, dealt, prices(f"{JUNE},ORO,2022-06,,,21,,final"))
    assert sorted(sure(book.positions("2022-06-20", by="parent"), "status long short")) == held
