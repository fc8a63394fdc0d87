"""A dividend future's sum, held against the actions, their published figures and the share's renames."""

from functools import partial

import pytest

from tests.books.oro import (
    CUM,
    EX,
    action,
    dividends,
    found,
    prices,
    shown,
    split,
    sure,
    table,
    trades,
)
from tests.support import load

classes = partial(table, "date,class,type,venue,underlying,lot,settlement,adjusted_from")
EVE, EXPIRY = "2022-12-15", "2022-12-16"
LISTED = classes("2021-01-04,DORO,dividend_future,euronext,ORO,1000")
PAID = dividends("D1,ORO,2022-02-14,1", "D2,ORO,2022-10-17,0.5")
SPECIAL = "amount = 2; cum_price = 20"


def settled(book, *facts, symbol="DORO"):
    load(
        book, *facts, trades(f"T1,{EVE},A,{symbol},2022-12,,,buy,1,1"), prices(f"{EVE},{symbol},2022-12,,,1")
    )
    return book.cash(EXPIRY)


def test_a_published_divisor_takes_the_place_of_k(book):
    terms = 'class_terms = [{ class = "DORO", lot = 1250, strike_divisor = 1.25 }]'
    cash = settled(book, LISTED, PAID, action("euronext", "special_dividend", f"{SPECIAL}; {terms}"))
    assert sure(cash, "price amount") == ["1.3 375"]
    assert "1 ÷ 1.25 (D1) + 0.5 (D2)" in cash.rows[0]["note"]


def test_the_standard_class_takes_the_divisor_of_the_adjusted_one(book):
    terms = (
        'class_terms = [{ class = "DORO", lot = 1250, strike_divisor = 1.25 }]; classes = { DORO = "DOROX" }'
    )
    cash = settled(book, LISTED, PAID, action("euronext", "special_dividend", f"{SPECIAL}; {terms}"))
    assert sure(cash, "price amount") == ["1.3 300"]


def test_an_actions_ordinary_dividend_counts_once_it_has_its_row(book):
    """K is 18 ÷ 20, and the sum is (1 + 0.8) × 0.9 + 0.5."""
    special = action("euronext", "special_dividend", "amount = 2; ordinary_dividend = 0.8; cum_price = 20.8")
    assert "no dividend row has it" in found(settled(book, LISTED, PAID, special))
    load(book, dividends(f"D3,ORO,{EX},0.8"))
    assert sure(book.cash(EXPIRY), "price") == ["2.12"]


def renamed(old, new, on):
    return action("euronext", "rename", f'new_underlying = "{new}"', share=old, on=on)


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        (
            [action("euronext", "special_dividend", SPECIAL), dividends(f"D3,ORO,{EX},2")],
            "D3 may be the special payment",
        ),
        (
            [
                action("euronext", "special_dividend", f"{SPECIAL}; ordinary_dividend = 1"),
                dividends(f"D3,ORO,{EX},3"),
            ],
            "the dividends of that day come to 3",
        ),
        (
            [
                renamed("ORO", "GOLD", "2021-03-01"),
                renamed("GOLD", "AURUM", "2021-09-06"),
                dividends("D3,AURUM,2022-06-06,1"),
            ],
            "D1 is under ORO",
        ),
        (
            [
                split("euronext", 2, terms='series = [{ class = "DORO", expiry = "2022-12", price = 0.7 }]'),
                prices(f"{CUM},DORO,2022-12,,,1.5"),
            ],
            "publishes the price 0.7, where its ratio gives 0.75",
        ),
        ([action("euronext", "other", f"ratio = 0.5; accelerated_expiry = {EXPIRY}")], "brought forward"),
    ],
)
def test_the_sum_is_withheld_where_the_facts_disagree(book, facts, said):
    cash = settled(book, LISTED, PAID, *facts)
    assert shown(cash, "amount") == ["-"]
    assert said in found(cash)


def test_a_class_that_came_adjusted_needs_the_action_for_its_earlier_dividends(book):
    listed = classes("2022-09-01,1ORO1,dividend_future,idem,ORO,2000,,1ORO")
    assert "Record that action" in found(settled(book, listed, PAID, symbol="1ORO1"))
    assert load(book, split("idem", 4)).notes == ()
    assert sure(book.cash(EXPIRY), "price") == ["0.75"]


def test_a_class_that_came_from_a_takeover_counts_the_targets_dividends(book):
    """Each RAME became 2 ORO, so the sum is 3 × 0.5 + 0.5."""
    listed = classes("2022-09-01,1ORO1,dividend_future,idem,ORO,2000,,1RAME")
    merger = action("idem", "takeover", 'new_underlying = "ORO"; new_shares = 2', share="RAME")
    cash = settled(book, listed, PAID, dividends("D0,RAME,2022-03-07,3"), merger, symbol="1ORO1")
    assert sure(cash, "price") == ["2"]


def test_the_final_price_of_a_dividend_future_settles_no_option(book):
    listed = classes(
        "2021-01-04,ORO,dividend_future,euronext,ORO,1000", "2021-01-04,ORO,option,euronext,ORO,100,cash"
    )
    sold = trades(f"T2,{EVE},B,ORO,2022-12,P,20,sell,1,0.1")
    cash = settled(book, listed, sold, prices(f"{EXPIRY},ORO,2022-12,,,1.25,,final"), symbol="ORO")
    assert shown(cash, "account amount") == ["A 250", "B -"]
