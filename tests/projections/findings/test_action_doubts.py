"""An action whose figures may be mistyped is a doubt on its share, from the ex date on.

The books are invented.
"""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    JUNE,
    action,
    amend,
    closes,
    found,
    listed,
    prices,
    shown,
    split,
    sure,
    trades,
)
from tests.support import load

CALLS = trades(f"T1,{CUM},A,ORO,2022-06,C,10,buy,2,1")
# One new share for four at 5. K is (4 × 10.40 + 5) ÷ (5 × 10.40) = 0.896154, or 0.9 at a cum price of 10.
RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 5"
CLOSE = closes(f"{CUM},ORO,10.40")


def codes(book):
    return shown(book.doubts(JUNE), "code", status="open")


def published(**figures):
    stated = ", ".join(f"{name} = {value}" for name, value in figures.items())
    return f'series = [{{ class = "ORO", expiry = "2022-06", put_call = "C", strike = 10, {stated} }}]'


@pytest.mark.parametrize(
    ("ratio", "doubted"),
    [("0.869154", True), ("0.9", True), ("0.896154", False), ("0.8962", False), ("0.896", False)],
)
def test_a_published_ratio_may_differ_from_the_computed_one_by_its_decimals(book, ratio, doubted):
    load(book, listed("idem"), CALLS, CLOSE, action("idem", "rights_issue", f"{RIGHTS}; ratio = {ratio}"))
    assert codes(book) == ["published_ratio"] * doubted
    assert book.positions(CUM).findings == []
    for report in (
        book.positions(EX),
        book.adjustments(),
        book.actions(),
        book.parameters(EX),
        book.rollforward(EX),
    ):
        assert ("its terms give 0.896154" in found(report)) == doubted, report.name


@pytest.mark.parametrize(("price", "doubted"), [("10", True), ("10.41", True), ("10.403", False)])
def test_a_stated_cum_price_is_held_against_the_recorded_close(book, price, doubted):
    load(book, listed("idem"), CALLS, action("idem", "rights_issue", f"{RIGHTS}; cum_price = {price}"))
    assert codes(book) == []
    receipt = load(book, CLOSE)
    assert codes(book) == ["stated_price"] * doubted
    assert ("closed at 10.4" in " ".join(receipt.notes)) == doubted


def test_an_indicative_price_that_makes_the_right_worthless_is_a_doubt(book):
    load(book, listed("idem"), CALLS, CLOSE, action("idem", "rights_issue", f"{RIGHTS}; cum_price = 4"))
    assert codes(book) == ["stated_price"]


def test_a_venue_can_widen_a_threshold(book):
    wider = '[[venue]]\nname = "idem"\ndate = 2022-01-03\ncum_price_gap = 0.05'
    load(
        book, wider, listed("idem"), CALLS, CLOSE, action("idem", "rights_issue", f"{RIGHTS}; cum_price = 10")
    )
    assert codes(book) == []


# The strike becomes 9, and the lot 100 ÷ 0.9 = 111.1.
@pytest.mark.parametrize(
    ("figures", "doubted"),
    [
        ({"ex_lot": 111}, False),
        ({"ex_lot": 112}, False),
        ({"ex_lot": 121}, True),
        ({"ex_strike": 9.9}, True),
        ({"ex_strike": 8, "ex_lot": 125}, False),
    ],
)
def test_published_figures_keep_the_value_of_a_contract(book, figures, doubted):
    load(book, listed("idem"), CALLS, action("idem", "other", f"ratio = 0.9; {published(**figures)}"))
    assert codes(book) == ["published_value"] * doubted


@pytest.mark.parametrize(("lot", "doubted"), [(150, False), (105, True)])
def test_a_published_class_lot_makes_up_for_its_strike_divisor(book, lot, doubted):
    terms = f'class_terms = [{{ class = "ORO", lot = {lot}, strike_divisor = 1.5 }}]'
    load(book, listed("occ"), CALLS, split("occ", 3, 2, terms))
    assert codes(book) == ["published_value"] * doubted


@pytest.mark.parametrize(("differential", "doubted"), [("0.1", False), ("-0.1", True)])
def test_a_published_differential_has_the_sign_of_the_computed_one(book, differential, doubted):
    # 1 × (100 − 111 × 0.9) = 0.10
    adjusted = action("idem", "other", f"ratio = 0.9; {published(differential=differential)}")
    load(book, listed("idem"), CALLS, prices(f"{CUM},ORO,2022-06,C,10,1"), adjusted)
    assert codes(book) == ["differential_sign"] * doubted


@pytest.mark.parametrize(
    ("second", "doubted"),
    [
        (split("eurex", 2, on="2022-04-06"), True),
        (action("eurex", "other", "ratio = 0.5", on="2022-04-05"), True),
        (split("eurex", 3, on="2022-04-06"), False),
        (split("eurex", 2, on="2022-05-09"), False),
    ],
)
def test_one_action_under_two_ids(book, second, doubted):
    load(book, listed("eurex"), CALLS, split("eurex", 2), second)
    assert ("adjusted twice" in found(book.positions(EX))) == doubted


def test_a_pending_action_touches_a_younger_position_and_one_that_has_lapsed(book):
    load(
        book,
        listed("euronext"),
        listed("euronext", symbol="RAME"),
        split("euronext", 2, terms='status = "pending"'),
        trades(
            f"T1,{CUM},A,ORO,2022-06,C,16,buy,10,1",
            "T2,2022-05-02,LATE,ORO,2022-06,C,8,buy,1,1",
            f"T3,{CUM},B,RAME,2022-09,C,16,buy,1,1",
        ),
        prices(f"{JUNE},ORO,2022-06,,,10,,final"),
    )
    assert "pending" in found(book.positions("2022-05-02", account="LATE"))
    assert sure(book.positions(JUNE, account="B"), "class") == sure(
        book.positions(JUNE, underlying="RAME"), "class"
    )
    lapsed = book.deliveries(JUNE, account="A")
    assert (lapsed.rows, "pending" in found(lapsed)) == ([], True)


def test_an_action_on_one_venue_spares_a_book_that_holds_nothing_on_the_other(book):
    load(book, listed("idem"), listed("eurex", symbol="OROX", share="ORO"), CALLS, split("idem", 2))
    assert sure(book.positions(EX), "strike") == ["5"]
    load(book, trades("T2,2022-05-02,B,OROX,2022-06,C,10,buy,1,1"))
    assert "no action there" in found(book.positions("2022-05-02"))
    assert sure(book.positions("2022-05-02", account="A"), "strike") == ["5"]


def test_each_action_of_a_day_needs_its_own_version_on_the_other_venue(book):
    dividend = action("idem", "special_dividend", "amount = 2; cum_price = 20; order = 1", id="DIV")
    load(
        book,
        listed("idem"),
        listed("eurex", symbol="OROX", share="ORO"),
        trades(f"T1,{CUM},A,OROX,2022-06,C,10,buy,1,1"),
        dividend,
        split("idem", 2, terms="order = 2"),
        split("eurex", 2, id="X"),
    )
    assert "DIV adjusts idem only" in found(book.positions(EX))


def test_a_venue_rule_that_comes_after_an_action_is_a_doubt_until_the_action_is_amended(book):
    adjusted = action("eurex", "other", "ratio = 0.8765")
    load(book, listed("eurex"), CALLS, adjusted)
    load(book, '[[venue]]\nname = "eurex"\ndate = 2022-01-03\nsettlement_days = 3')
    assert codes(book) == []
    load(book, '[[venue]]\nname = "eurex"\ndate = 2022-02-01\nrounding = { strike = 3 }')
    assert (codes(book), shown(book.positions(EX), "strike")) == (["later_venue_rule"], ["8.77"])
    amend(book, adjusted)
    assert sure(book.positions(EX), "strike") == ["8.765"]


@pytest.mark.parametrize(("condition", "stands"), [('condition = "the bidder holds 90%"', True), ("", False)])
def test_positions_stand_while_a_bid_awaits_its_condition(book, condition, stands):
    terms = f'new_underlying = "RAME"; new_shares = 2; status = "pending"; {condition}'
    load(book, listed("idem"), CALLS, action("idem", "takeover", terms))
    positions = book.positions(EX)
    assert (positions.findings == [], "pending" in " ".join(positions.notes)) == (stands, stands)
    assert "pending" in found(book.cash(EX))
    assert codes(book) == ["pending_action"]
