"""Mistyped terms of an action, which prices or another venue's notice give away. The books are invented."""

import pytest

from clearing_ledger import Refusal
from tests.books.oro import (
    CUM,
    CUM2,
    EX,
    EX2,
    VENUES,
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
LATER = "2022-07-01"


def doubted(book):
    return shown(book.doubts(LATER), "code first_day")


def chain(day, *strikes, symbol="ORO"):
    return prices(*(f"{day},{symbol},2022-06,C,{strike},1" for strike in strikes))


@pytest.mark.parametrize("venue", VENUES)
def test_swapped_shares_are_doubted_until_they_are_corrected(book, venue):
    load(book, listed(venue), CALLS, split(venue, 1, 2), closes(f"{CUM},ORO,10", f"{EX},ORO,5.1"))
    assert book.positions(CUM).findings == []
    for day in (EX, LATER):
        # Half a share at 5.10.
        assert "is worth 2.55" in found(book.positions(day, account="A"))
    with pytest.raises(Refusal):
        book.close_day(EX)
    amend(book, split(venue, 2, 1))
    assert doubted(book) == []


@pytest.mark.parametrize(
    ("kind", "right", "wrong", "after"),
    [
        ("other", "ratio = 0.95", "ratio = 9.5", ["ORO,9.5"]),
        ("special_dividend", "amount = 0.6", "amount = 6", ["ORO,9.4"]),
        (
            "demerger",
            "components = {ORO = 1, RAME = 0.2}",
            "components = {ORO = 1, RAME = 2}",
            ["ORO,8", "RAME,10"],
        ),
        ("takeover", "cash = 15", "cash = 150", []),
        (
            "takeover",
            "new_underlying = 'RAME'; new_shares = 0.25",
            "new_underlying = 'RAME'; new_shares = 4",
            ["RAME,40"],
        ),
    ],
)
@pytest.mark.parametrize("venue", ["idem", "occ"])
def test_what_a_share_becomes_is_worth_about_its_cum_price(book, venue, kind, right, wrong, after):
    closed = closes(f"{CUM},ORO,10", *(f"2022-04-06,{close}" for close in after))
    load(book, listed(venue), CALLS, closed, action(venue, kind, right))
    assert doubted(book) == []
    amend(book, action(venue, kind, wrong))
    assert doubted(book) == [f"contradicted_action {EX}"]


def test_two_actions_of_one_day_are_judged_together(book):
    both = split("idem", 2, terms="order = 1"), split("idem", 5, terms="order = 2", id="SECOND")
    load(book, listed("idem"), CALLS, *both, closes(f"{CUM},ORO,10", f"{EX},ORO,1"))
    assert doubted(book) == []


def test_an_action_that_adjusts_nothing_explains_no_jump(book):
    rights = action("idem", "rights_issue", "new_shares = 4; old_shares = 1; subscription_price = 25")
    load(book, listed("idem"), CALLS, rights, closes(f"{CUM},ORO,10", f"{EX},ORO,4"))
    assert doubted(book) == [f"missing_action {EX}"]


@pytest.mark.parametrize("day", [EX, "2022-04-05"])
@pytest.mark.parametrize(("strikes", "is_doubted"), [((8.1, 9, 9.9), False), ((8.64, 9.6, 10.56), True)])
def test_the_venue_prices_other_strikes_than_the_action_gives(book, day, strikes, is_doubted):
    adjusted = chain(day, *strikes, symbol="ORO1")
    load(book, listed("idem"), CALLS, chain(CUM, 9, 10, 11), action("idem", "other", "ratio = 0.9"), adjusted)
    assert doubted(book) == [f"contradicted_action {EX}"] * is_doubted
    # 0.96 ÷ 0.9
    assert ("at 1.0667 times" in found(book.positions(LATER, account="A"))) == is_doubted


def test_a_new_round_strike_says_nothing_of_one_that_lacks_its_price(book):
    adjusted = action("euronext", "other", "ratio = 0.93")
    load(book, listed("euronext"), CALLS, chain(CUM, 10), adjusted, chain(EX, 9))
    assert doubted(book) == []


@pytest.mark.parametrize(("new", "old", "is_doubted"), [(3, 2, False), (1.5, 1, False), (2, 3, True)])
def test_one_event_has_the_same_terms_on_two_venues(book, new, old, is_doubted):
    other = listed("eurex", symbol="OROE", share="ORO"), split("eurex", new, old, id="EUREX")
    load(book, listed("idem"), CALLS, split("idem", 3, 2), *other)
    assert ("differ in the shares given" in found(book.positions(EX))) == is_doubted


@pytest.mark.parametrize(
    ("kind", "terms", "right", "wrong"),
    [
        ("split", "new_shares = 1; old_shares = 10", "deliverable = {ORO = 10}", "deliverable = {ORO = 100}"),
        ("special_dividend", "amount = 0.5", "strike_less = 0.5", "strike_less = 5"),
        ("takeover", "cash = 12", "cash = 1200", "cash = 12"),
    ],
)
def test_a_memos_figure_with_a_slipped_digit(book, kind, terms, right, wrong):
    def memo(figure):
        return action("occ", kind, f"{terms}; class_terms = [{{class = 'ORO', {figure}}}]")

    load(book, listed("occ"), CALLS, memo(right))
    assert doubted(book) == []
    amend(book, memo(wrong))
    assert doubted(book) == [f"published_value {EX}"]


def test_an_action_entered_again_with_its_rounded_ratio(book):
    again = action("idem", "other", "ratio = 0.6667", on="2022-04-05")
    load(book, listed("idem"), CALLS, split("idem", 3, 2), again)
    assert doubted(book) == [f"duplicate_action {EX}"]


def test_a_doubt_on_a_baskets_share_outlives_the_basket(book):
    basket = action("occ", "demerger", "components = {ORO = 1, RAME = 1}")
    load(book, listed("occ"), CALLS, basket, closes(f"{CUM2},RAME,20", f"{EX2},RAME,10"))
    assert doubted(book) == [f"missing_action {EX2}"]
    assert sure(book.positions(CUM2), "class") == ["ORO1"]
