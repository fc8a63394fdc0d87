"""Prices that show a missing action or a slipped decimal point. The books are invented."""

import pytest

from commands import Refusal
from tests.books.oro import (
    CUM,
    EX,
    action,
    classes,
    closes,
    dividends,
    found,
    listed,
    parameters,
    prices,
    shown,
    split,
    sure,
    trades,
)
from tests.support import load

CALLS = trades(f"T1,{CUM},A,ORO,2022-06,C,10,buy,2,1")
FUTURES = trades(f"T1,{CUM},A,ORO,2022-06,,,buy,2,10")


def chain(day, *strikes):
    return prices(*(f"{day},ORO,2022-06,C,{strike},1" for strike in strikes))


def missing_actions(book, day=EX):
    return shown(book.status(day), "underlying date", topic="missing action")


@pytest.mark.parametrize(
    ("price", "doubted"), [("5.04", True), ("6.7", True), ("100", True), ("8", False), ("12", False)]
)
def test_a_share_that_jumps_with_no_action(book, price, doubted):
    load(book, listed("euronext"), CALLS, closes(f"{CUM},ORO,10", f"{EX},ORO,{price}"))
    assert missing_actions(book) == missing_actions(book, "2022-05-02") == [f"ORO {EX}"] * doubted
    assert ("action missing" in found(book.positions("2022-05-02"))) == doubted
    assert book.positions(CUM).findings == []


@pytest.mark.parametrize("explanation", [split("euronext", 2), dividends(f"D1,ORO,{EX},4")])
def test_an_action_or_a_dividend_explains_a_jump(book, explanation):
    load(book, listed("euronext"), CALLS, closes(f"{CUM},ORO,10", f"{EX},ORO,5"), explanation)
    assert missing_actions(book) == []


@pytest.mark.parametrize(
    ("strikes", "doubted"),
    [
        ((8.1, 9, 9.9), True),
        ((4.5, 5, 5.5), True),
        ((7.65, 8.65, 9.65), True),
        ((6, 7, 8), False),
        ((9, 11, 12), False),
        ((9, 10, 11, 12), False),
    ],
)
def test_held_options_lose_their_prices_while_others_appear_at_a_ratio(book, strikes, doubted):
    load(
        book,
        listed("euronext"),
        CALLS,
        chain(CUM, 9, 10, 11),
        chain(EX, *strikes),
        chain("2022-04-05", *strikes),
    )
    assert missing_actions(book) == missing_actions(book, "2022-04-05") == [f"ORO {EX}"] * doubted
    assert ("action missing" in found(book.positions("2022-04-05", account="A"))) == doubted


def test_both_signs_of_one_missing_action_are_one_doubt(book):
    load(
        book, listed("euronext"), CALLS, chain(CUM, 10), chain(EX, 5), closes(f"{CUM},ORO,10", f"{EX},ORO,5")
    )
    assert missing_actions(book) == [f"ORO {EX}"]


@pytest.mark.parametrize("price", ["101", "1.01", "0"])
def test_a_futures_price_far_from_its_share_spoils_two_days_of_cash(book, price):
    days = (CUM, EX, "2022-04-05", "2022-04-06")
    settled = (f"{day},ORO,2022-06,,,{price if day == EX else 10}" for day in days)
    load(book, listed("idem"), FUTURES, prices(*settled), closes(f"{EX},ORO,10"))
    assert [f"settled at {price}" in found(book.cash(day)) for day in days] == [False, True, True, False]
    assert book.positions(EX).findings == []


def test_the_price_of_a_future_that_nobody_holds_is_no_doubt(book):
    load(book, listed("idem"), FUTURES, prices(f"{CUM},ORO,2022-06,,,11", f"{CUM},ORO,2022-12,,,0"))
    assert sure(book.cash(CUM), "amount") == ["200"]


def test_one_dividend_under_a_ticker_and_an_isin(book):
    load(
        book,
        classes("2021-01-04,ORD,dividend_future,eurex,ORO,1000,,cash,EUR"),
        "underlying,isin\nORO,IT0009990020",
        dividends("D1,ORO,2022-05-23,1", "D2,IT0009990020,2022-05-23,1"),
        trades("T1,2022-12-15,A,ORD,2022-12,,,buy,1,1"),
        prices("2022-12-15,ORD,2022-12,,,1"),
    )
    assert "D1 and D2" in found(book.cash("2022-12-16"))
    book.cancel("dividend", "D2", reason="The same as D1")
    assert sure(book.cash("2022-12-16"), "amount") == []


@pytest.mark.parametrize(("day", "doubted"), [("2023-10-13", False), ("2023-10-16", True)])
def test_margin_after_mars_was_replaced(book, day, doubted):
    held = trades(f"T1,{day},A,ORO,2023-12,,,buy,2,10")
    load(
        book,
        listed("idem"),
        held,
        closes(f"{day},ORO,10"),
        prices(f"{day},ORO,2023-12,,,10"),
        parameters("2021-01-04,ORO,10,0,0"),
    )
    assert ("MARS was replaced on 2023-10-16" in found(book.margin(day))) == doubted
    assert book.close_day(day).recorded == 1


@pytest.mark.parametrize(
    ("settled", "actions", "doubted"),
    [
        ((10, 11, 12, 12), [], []),
        ((10, 5.1, 5, 5), [], [EX]),
        ((10, 100, 10, 10), [], [EX]),
        ((10, 5.1, 5, 5), [split("euronext", 2)], []),
        ((10, 5.1, 5, 5), [split("euronext", 1, 2)], [EX]),
    ],
)
def test_without_closes_a_future_is_compared_with_its_last_price(book, settled, actions, doubted):
    days = (CUM, EX, "2022-04-05", "2022-04-06")
    rows = (f"{day},ORO,2022-06,,,{price}" for day, price in zip(days, settled, strict=True))
    load(book, listed("euronext"), FUTURES, *actions, prices(*rows))
    assert shown(book.doubts(days[-1]), "first_day", code="futures_price") == doubted


@pytest.mark.parametrize(("price", "doubted"), [("10.1", False), ("101", True)])
def test_a_final_price_spoils_the_last_cash_and_the_delivery(book, price, doubted):
    last = prices("2022-06-16,ORO,2022-06,,,10", f"2022-06-17,ORO,2022-06,,,{price},,final")
    load(book, listed("idem"), FUTURES, last)
    for report in (book.cash("2022-06-17"), book.deliveries("2022-06-21", account="A")):
        assert (f"settled at {price}" in found(report)) == doubted


@pytest.mark.parametrize(("price", "doubted"), [("10.1", False), ("101", True)])
def test_a_fair_value_far_from_the_last_price(book, price, doubted):
    ended = action("idem", "close_out", f"series = [{{class = 'ORO', expiry = '2022-06', price = {price}}}]")
    load(book, listed("idem"), FUTURES, prices(f"{CUM},ORO,2022-06,,,10"), ended)
    assert (f"settled at {price}" in found(book.cash(EX))) == doubted


@pytest.mark.parametrize(("amount", "doubted"), [("0.85", False), ("8.5", True)])
def test_a_sum_of_dividends_far_from_the_futures_last_price(book, amount, doubted):
    load(
        book,
        classes("2021-01-04,ORD,dividend_future,eurex,ORO,1000,,cash,EUR"),
        dividends(f"D1,ORO,2022-05-23,{amount}"),
        trades("T1,2022-12-15,A,ORD,2022-12,,,buy,1,0.85"),
        prices("2022-12-15,ORD,2022-12,,,0.85"),
    )
    assert ("after 0.85" in found(book.cash("2022-12-16"))) == doubted


def test_a_missing_action_stays_with_the_delivery_of_the_unadjusted_option(book):
    last_days = (*(chain(f"2022-06-{day}", 4.5, 5) for day in (15, 16)), chain("2022-06-14", 9, 10))
    load(book, listed("idem"), CALLS, *last_days, closes("2022-06-16,ORO,11"))
    assert "action missing" in found(book.deliveries("2022-06-20"))


def test_a_final_price_far_from_the_close_of_a_future_that_was_never_priced(book):
    bought = trades("T1,2022-06-17,A,ORO,2022-06,,,buy,2,10")
    load(
        book,
        listed("idem"),
        bought,
        prices("2022-06-17,ORO,2022-06,,,101,,final"),
        closes("2022-06-17,ORO,10"),
    )
    assert "settled at 101" in found(book.cash("2022-06-17"))


def test_a_missing_action_stops_the_close_after_the_options_have_lapsed(book):
    days = (EX, "2022-06-16")
    final = prices("2022-06-17,ORO,2022-06,,,5,,final")
    load(book, listed("euronext"), CALLS, chain(CUM, 10), *(chain(day, 5) for day in days), final)
    assert book.positions("2022-06-30").rows == []
    with pytest.raises(Refusal, match="action missing"):
        book.close_day("2022-06-30")
    (doubt,) = book.doubts("2022-06-30")
    book.accept(doubt["id"], reason="The venue relisted its strikes")
    assert book.close_day("2022-06-30").recorded == 1
