"""Two actions on one ex date: a split of 2 for 1, and then a bonus issue of 1 for 4."""

import pytest

from tests.books.oro import CUM, EUROPE, EX, action, listed, split, sure, trades
from tests.support import load, refusal

HELD = trades(f"T1,{CUM},A,ORO,2022-06,C,20,buy,1,1")
AS_LEFT = {"idem": 'class = "ORO1"', "euronext": 'class = "ORO"', "eurex": 'class = "ORO", version = 1'}


def both(venue, published="", first=""):
    bonus = action(venue, "bonus_issue", f"new_shares = 1; old_shares = 4; order = 2; {published}", id="B")
    return listed(venue), split(venue, 2, terms=f"order = 1; {first}", id="S"), bonus


def entry(named, strike, figures="ex_strike = 8.01, ex_lot = 249"):
    return f'{{ {named}, expiry = "2022-06", put_call = "C", strike = {strike}, {figures} }}'


@pytest.mark.parametrize("venue", EUROPE)
@pytest.mark.parametrize("from_the_close", [True, False])
def test_a_published_figure_reaches_the_position_under_either_name(book, venue, from_the_close):
    named = entry('class = "ORO"', 20) if from_the_close else entry(AS_LEFT[venue], 10)
    load(book, *both(venue, f"series = [{named}]"), HELD)
    assert sure(book.positions(EX), "strike lot") == ["8.01 249"]


def test_a_table_that_fits_both_readings_needs_its_original_strikes(book):
    also = trades(f"T2,{CUM},A,ORO,2022-06,C,10,buy,1,1")
    ambiguous = entry('class = "ORO"', 10)
    assert "original_strike" in refusal(book, *both("euronext", f"series = [{ambiguous}]"), HELD, also)
    load(
        book,
        *both(
            "euronext", f"series = [{ambiguous.replace('strike = 10', 'strike = 10, original_strike = 20')}]"
        ),
        HELD,
        also,
    )
    assert sure(book.positions(EX), "strike lot") == ["4 250", "8.01 249"]


@pytest.mark.parametrize(
    ("venue", "first", "published", "said"),
    [
        ("idem", "", 'class_terms = [{ class = "ORO", lot = 249 }]', "moved the series of ORO"),
        ("eurex", "", 'class_terms = [{ class = "ORO", lot = 249 }]', "ORO version 0 is not a class"),
        ("euronext", 'classes = { ORO = "OROX" }', 'classes = { ORO = "OROY" }', "moved the series of ORO"),
        ("idem", "", "series = [" + entry('class = "ORO"', 20, "differential = 1") + "]", "earlier action's"),
    ],
)
def test_a_figure_that_would_reach_nobody_is_refused(book, venue, first, published, said):
    assert said in refusal(book, *both(venue, published, first), HELD)


@pytest.mark.parametrize(("venue", "first"), [("eurex", ""), ("euronext", 'classes = { ORO = "OROX" }')])
def test_the_standard_series_that_are_listed_that_day_are_ex_both_actions(book, venue, first):
    load(book, *both(venue, first=first), HELD, trades(f"T2,{EX},A,ORO,2022-06,C,9,buy,1,1"))
    assert sorted(sure(book.positions(EX), "strike lot")) == ["8 250", "9 100"]


def test_no_version_is_made_of_series_that_nobody_could_hold(book):
    load(book, *both("eurex"), HELD)
    assert "no action has made version 1" in refusal(book, trades(f"T2,{EX},A,ORO,2022-06,C,8,sell,1,1,1"))
