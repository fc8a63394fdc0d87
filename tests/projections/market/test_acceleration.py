"""Expiries that an action brings forward, and the standard series of a share that is gone."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    EX2,
    VENUES,
    action,
    amend,
    classes,
    closes,
    found,
    listed,
    prices,
    split,
    sure,
    trades,
)
from tests.support import load, refusal

MAY = "2022-05-20"
FOR_CASH = f"cash = 23; accelerated_expiry = {MAY}"
LARGER_FROM_SEPTEMBER = classes("2022-02-01,ORO,option,euronext,ORO,1000,,physical,EUR,2022-09")


def test_a_basket_is_brought_forward_only_when_its_last_share_is_gone(book):
    spin_off = action("occ", "demerger", "components = { ORO = 1, RAME = 0.5 }")
    first = action("occ", "takeover", f"cash = 4; accelerated_expiry = {MAY}", share="RAME", on=EX2)
    last = action("occ", "takeover", "cash = 20; accelerated_expiry = 2022-07-15", on="2022-06-06")
    load(book, listed("occ"), trades(f"T1,{CUM},A,ORO,2022-12,C,20,buy,1,1"), spin_off, first, last)
    assert sure(book.positions("2022-05-23"), "expiry deliverable") == ["2022-12-16 100 ORO + 200.00 USD"]
    assert sure(book.positions("2022-06-06"), "expiry deliverable") == ["2022-07-15 2200.00 USD"]


@pytest.mark.parametrize("typed", ["2022-05", "2022-09"])
def test_a_series_keeps_its_lot_under_either_expiry(book, typed):
    load(book, listed("euronext"), LARGER_FROM_SEPTEMBER, action("euronext", "takeover", FOR_CASH))
    load(book, trades(f"T1,{CUM},A,ORO,2022-09,C,20,buy,3,3"))
    load(book, trades(f"T2,{EX2},A,ORO,{typed},C,20,sell,2,2.9", f"T3,{EX2},B,ORO,2022-05,C,21,buy,1,2"))
    assert sure(book.cash(EX2), "account amount") == ["A 5800", "B -200"]
    assert sure(book.positions(EX2), "account lot long") == ["A 1000 1", "B 100 1"]
    assert book.verify().findings == []


def test_two_lots_at_one_strike_stay_apart_and_are_a_doubt(book):
    held = trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,1,3", f"T2,{CUM},A,ORO,2022-09,C,20,buy,2,3")
    load(book, listed("euronext"), LARGER_FROM_SEPTEMBER, held, action("euronext", "takeover", FOR_CASH))
    assert "with lots of 100 and 1000" in found(book.positions(EX))
    assert sum(row["amount"] for row in book.cash(MAY)) == 3 * (100 + 2 * 1000)
    assert book.verify().findings == []


def test_a_late_trade_that_gives_a_recorded_one_the_other_lot_names_both_lots(book):
    held = trades(f"T1,{CUM},A,ORO,2022-09,C,20,buy,3,3", f"T2,{EX2},A,ORO,2022-05,C,20,sell,2,3")
    load(book, listed("euronext"), LARGER_FROM_SEPTEMBER, held, action("euronext", "takeover", FOR_CASH))
    assert "with a lot of 100 and not 1000" in refusal(book, trades(f"T3,{CUM},B,ORO,2022-06,C,20,buy,1,3"))


def test_each_expiry_goes_on_from_its_own_published_price(book):
    june = '{ class = "ORO", expiry = "2022-06", price = 5 }'
    table = f'[{june}, {{ class = "ORO", expiry = "2022-09", price = 5.2 }}]'
    halved = action("euronext", "other", f"ratio = 0.5; accelerated_expiry = {MAY}; series = {table}")
    held = trades(f"T1,{CUM},A,ORO,2022-06,,,buy,1,10", f"T2,{CUM},B,ORO,2022-09,,,buy,3,10.4")
    marks = prices(f"{CUM},ORO,2022-06,,,10", f"{CUM},ORO,2022-09,,,10.4", f"{EX},ORO,2022-05,,,5.1")
    load(book, listed("euronext"), halved, held, marks)
    assert sure(book.cash(EX), "account amount") == ["A 20", "B -60"]
    assert sure(book.adjustments(), "expiry ex_price") == ["2022-06-17 5", "2022-09-16 5.2"]


def test_expiries_with_different_published_lots_cannot_become_one(book):
    table = '[{ class = "ORO", expiry = "2022-09", ex_lot = 201 }]'
    halved = action("euronext", "other", f"ratio = 0.5; accelerated_expiry = {MAY}; series = {table}")
    assert "different lots" in refusal(
        book, listed("euronext"), halved, trades(f"T1,{CUM},A,ORO,2022-06,,,buy,1,10")
    )


@pytest.mark.parametrize("after_a_split", [False, True])
@pytest.mark.parametrize("venue", VENUES)
def test_no_standard_series_is_listed_after_a_takeover_for_cash(book, venue, after_a_split):
    """Whether or not a later list of classes still has the class."""
    actions = [split(venue, 3, 2, "order = 1", id="S")] * after_a_split
    load(book, listed(venue), *actions, action(venue, "takeover", f"{FOR_CASH}; order = 2"))
    load(book, listed(venue).replace("2021-01-04", EX2))
    september = trades(f"T1,{EX2},A,ORO,2022-09,C,20,buy,1,3")
    if venue == "euronext" or (venue == "occ" and not after_a_split):
        load(book, september)
        assert sure(book.positions(EX2), "expiry") == [MAY]
    else:
        assert "T1" in refusal(book, september)
    assert book.verify().findings == []


def test_a_new_class_on_a_share_that_is_gone_is_refused(book):
    load(book, listed("idem"), action("idem", "takeover", FOR_CASH), closes(f"{CUM},ORO,23"))
    assert "bought for cash" in refusal(book, classes(f"{EX2},2ORO,future,idem,ORO,100"))


def test_a_write_is_refused_if_an_announced_lot_would_reach_its_position(book):
    load(book, listed("euronext"), trades("T1,2022-01-10,A,ORO,2022-06,C,20,buy,1,3"), LARGER_FROM_SEPTEMBER)
    assert "first_expiry" in refusal(book, trades("T2,2022-01-11,B,ORO,2022-09,C,20,buy,1,3"))
    assert book.verify().findings == []


def brought_forward_and_split():
    first = action("euronext", "other", f"ratio = 0.8; accelerated_expiry = {MAY}; order = 1")
    return first, split("euronext", 3, terms="order = 2", id="SPLIT")


def test_each_expiry_keeps_its_own_price_through_a_second_action_of_the_day(book):
    held = trades(f"T1,{CUM},A,ORO,2022-06,,,buy,1,15", f"T2,{CUM},A,ORO,2022-09,,,sell,2,18")
    marks = prices(f"{CUM},ORO,2022-06,,,15", f"{CUM},ORO,2022-09,,,18", f"{EX},ORO,2022-05,,,4.1")
    load(book, listed("euronext"), *brought_forward_and_split(), held, marks)
    # The prices become 4.0 and 4.8, and the lot 375: (4.1 − 4.0) × 375 − (4.1 − 4.8) × 375 × 2.
    assert sure(book.cash(EX), "account amount") == ["A 562.5"]


def test_a_second_action_asks_for_the_differential_of_an_option_that_was_several(book):
    held = trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,1,1", f"T2,{CUM},A,ORO,2022-09,C,20,buy,1,2")
    marks = prices(f"{CUM},ORO,2022-06,C,20,1", f"{CUM},ORO,2022-09,C,20,2")
    first, second = brought_forward_and_split()
    load(book, listed("euronext"), first, second, held, marks)
    assert "give its differential in the `series` of action SPLIT" in found(book.cash(EX))
    entry = '{ class = "ORO", expiry = "2022-05", put_call = "C", strike = 16, differential = 0.25 }'
    amend(book, f"{second}\nseries = [{entry}]")
    assert sure(book.cash(EX), "item amount") == ["differential 0.5"]


def test_later_expiries_are_not_brought_forward_into_those_of_a_basket_that_stays(book):
    spin_off = action("euronext", "demerger", "components = { ORO = 1, RAME = 0.5 }")
    again = classes("2022-04-11,ORO,option,euronext,ORO,200,,physical,EUR,2022-09")
    load(book, listed("euronext"), spin_off, again, trades("T1,2022-04-12,A,ORO,2022-09,C,20,buy,3,3"))
    assert "a class of their own" in refusal(book, action("euronext", "takeover", FOR_CASH, on=EX2))
