"""A class that was adjusted before the ledger began behaves as if its history were recorded."""

from functools import partial

import pytest

from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    action,
    amend,
    closes,
    exercises,
    found,
    openings,
    parameters,
    shown,
    split,
    sure,
    table,
    trades,
)
from tests.support import load, refusal

classes = partial(table, "date,class,type,venue,underlying,lot,deliverable,version,adjusted_from")
BASKET = classes("2022-03-01,ORO1,option,occ,ORO,100,25 ORO + 10 RAME + 7.50 USD")
OPENED = openings("2022-03-01,A,ORO1,2022-06,C,3,4,0")


def test_a_basket_is_delivered_and_valued_by_its_parts(book):
    """At 10 and 5 a contract is worth 307.50, and its strike money is 300."""
    load(book, BASKET, OPENED, closes(f"{JUNE},ORO,10", f"{JUNE},RAME,5"))
    assert sure(book.deliveries(JUNE), "underlying shares cash") == ["ORO 100 -1170", "RAME 40 0"]


def test_an_action_on_a_component_reaches_the_basket_and_a_later_row_keeps_it(book):
    later = table(
        "date,class,type,venue,underlying,lot,class_group", "2022-05-02,ORO1,option,occ,ORO,100,METALS"
    )
    load(
        book,
        BASKET,
        OPENED,
        split("occ", 2, share="RAME"),
        later,
        trades("T1,2022-05-03,A,ORO1,2022-09,C,3,buy,1,1"),
    )
    assert sure(book.positions("2022-05-03"), "class deliverable") == ["ORO1 25 ORO + 20 RAME + 7.50 USD"] * 2
    assert book.verify().findings == []


def test_cash_in_lieu_is_unknown_until_the_class_is_amended(book):
    awaited = classes("2022-03-01,ORO1,option,occ,ORO,100,12 ORO + cash in lieu of 0.5 ORO")
    load(book, awaited, OPENED, exercises("E1,2022-03-02,A,ORO1,2022-06,C,3,exercise,1"))
    assert "amend the class's deliverable" in found(book.deliveries("2022-03-02"))
    amend(book, awaited.replace("cash in lieu of 0.5 ORO", "9 USD"))
    assert sure(book.deliveries("2022-03-02"), "shares cash") == ["12 -291"]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("2022-03-02,ORO2,option,occ,ORO,100,twelve shares", "such as 12 USO + 9.00 USD"),
        ("2022-03-02,ORO2,option,occ,ORO,100,12 ORO + 3 ORO", "named twice"),
        ("2022-03-02,ORO2,option,occ,ORO,100,12 ORO + 9 EUR", "cash in EUR, and the class is in USD"),
        ("2022-03-02,ORO2,option,occ,ORO,100,,,ORO2", "from itself"),
        ("2022-03-02,ORO1,option,occ,ORO,100,30 ORO", "ORO1 has the deliverable 25 ORO + 10 RAME + 7.50 USD"),
        ("2022-03-02,ORO1,option,occ,ORO,50", "ORO1 has a lot of 100"),
    ],
)
def test_a_row_that_cannot_be_right_is_refused(book, row, said):
    load(book, BASKET)
    assert said in refusal(book, classes(row))


@pytest.mark.parametrize(
    ("stated", "agrees"),
    [
        ("10 RAME + 25 oro + 7.5 USD", True),
        ("25 ORO and 10 RAME and $7.50", True),
        ("physical", True),
        ("100 shares", False),
        ("25 ORO + 10 ZINCO + 7.50 USD", False),
    ],
)
def test_an_opening_balances_deliverable_is_held_against_its_class(book, stated, agrees):
    opening = OPENED.replace("price", "deliverable") + stated
    if agrees:
        assert load(book, BASKET, opening).recorded == 2
    else:
        assert "but ORO1 has 25 ORO + 10 RAME + 7.50 USD" in refusal(book, BASKET, opening)


@pytest.mark.parametrize("standard_from", ["2022-01-03", "2022-03-01", "2022-03-02"])
def test_versions_take_the_next_numbers_in_a_later_action(book, standard_from):
    listed = classes(f"{standard_from},ORO,option,eurex,ORO,100", "2022-03-01,ORO,option,eurex,ORO,105,,1")
    dealt = trades(f"T1,{CUM},A,ORO,2022-06,C,19.04,buy,1,1,1", f"T2,{CUM},A,ORO,2022-06,C,20,buy,1,1,0")
    load(book, listed, dealt, split("eurex", 2), trades(f"T3,{EX},A,ORO,2022-06,C,11,buy,1,1,0"))
    assert sure(book.positions(EX), "strike version lot") == ["9.52 2 210", "10 1 200", "11 0 100"]


def test_a_version_shares_its_classs_other_columns(book):
    load(book, classes("2022-01-03,ORO,option,eurex,ORO,100"))
    other = table(
        "date,class,type,venue,underlying,lot,version,currency", "2022-03-01,ORO,option,eurex,ORO,105,1,CHF"
    )
    assert "all versions of ORO have the currency EUR" in refusal(book, other)


@pytest.mark.parametrize(
    ("share", "rows", "becomes"),
    [
        ("ORO", ["ORO,100", "ORO3,120"], "ORO4"),
        ("ORO.MI", ["ORO,100", "ORO3,120"], "ORO4"),
        ("ORO.MI", ["ORO3,120,,,ORO"], "ORO4"),
        ("ORO.MI", ["ORO3,120,,,RAME"], "ORO4"),
    ],
)
def test_class_numbers_go_on_from_the_highest_one_listed(book, share, rows, becomes):
    listed = classes(*(f"2022-01-03,{row.replace(',', f',future,idem,{share},', 1)}" for row in rows))
    load(book, listed, openings(f"{CUM},A,ORO3,2022-06,,,1,0,9"), split("idem", 2, share=share))
    assert sure(book.positions(EX), "class lot") == [f"{becomes} 240"]


def test_a_symbol_that_may_bear_a_number_is_a_doubt(book):
    listed = classes("2022-01-03,ORO3,future,idem,ORO.MI,120")
    load(book, listed, openings(f"{CUM},A,ORO3,2022-06,,,1,0,9"), split("idem", 2, share="ORO.MI"))
    assert "give ORO3 its adjusted_from" in found(book.positions(EX))


def test_the_number_of_an_old_and_empty_class_comes_free(book):
    listed = classes("2020-01-06,ORO,future,idem,ORO,100", "2020-01-06,ORO1,future,idem,ORO,120,,,ORO")
    load(book, listed, openings(f"{CUM},A,ORO,2022-06,,,1,0,9"), split("idem", 2))
    assert sure(book.positions(EX), "class lot") == ["ORO1 200"]


def test_a_class_follows_the_margin_parameters_of_its_origin(book):
    listed = classes("2022-01-03,ORO,future,idem,ORO,100", "2022-01-03,ORO1,future,idem,ORO,120,,,ORO")
    load(book, listed, parameters("2022-01-03,ORO,15"))
    assert shown(book.parameters(CUM), "class margin_interval") == ["ORO 15", "ORO1 15"]


def test_an_occ_root_has_no_point(book):
    merger = action("occ", "takeover", 'new_underlying = "RAM.B"; new_shares = 2')
    load(
        book,
        classes("2022-01-03,ORO,option,occ,ORO,100"),
        trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,2,1"),
        merger,
    )
    load(book, trades(f"T2,{EX},A,RAMB1,2022-06,C,20,sell,1,1"))
    assert sure(book.positions(EX), "class long deliverable") == ["RAMB1 1 200 RAM.B"]
