"""Which price ends a contract, on each venue. The books are invented."""

import pytest

from tests.books.oro import (
    ADJUSTED,
    EUROPE,
    EX,
    JUNE,
    VENUES,
    action,
    classes,
    closes,
    dividends,
    exercises,
    found,
    listed,
    prices,
    shown,
    split,
    sure,
    trades,
)
from tests.support import load, refusal

EVE = "2022-06-16"
OPTIONS = trades("T1,2022-06-01,CALL,ORO,2022-06,C,20,buy,2,1", "T2,2022-06-01,PUT,ORO,2022-06,P,20,sell,3,1")
DEMERGER = "components = { ORO = 1, RAME = 0.5 }"


@pytest.mark.parametrize("venue", VENUES)
def test_a_cash_settled_option_takes_no_close_for_its_final_price(book, venue):
    load(book, listed(venue, "cash"), OPTIONS, closes(f"{EVE},ORO,21", f"{JUNE},ORO,22"))
    assert shown(book.cash(JUNE), "account amount") == ["CALL -", "PUT -"]
    for report in (book.cash, book.rollforward, book.history):
        assert "final price" in found(report(JUNE))
    load(book, prices(f"{JUNE},ORO,2022-06,C,20,19.25,,final"))
    # 3 × 100 × (20 − 19.25)
    assert sure(book.cash(JUNE), "account amount") == ["PUT -225"]


@pytest.mark.parametrize(
    ("venue", "delivered"),
    [("idem", ["CALL 200 -4000"]), ("occ", ["PUT 300 -6000"]), ("eurex", None), ("euronext", None)],
)
def test_each_venue_has_its_own_close_for_a_physically_settled_option(book, venue, delivered):
    load(book, listed(venue), OPTIONS, closes(f"{EVE},ORO,21", f"{JUNE},ORO,19"))
    if delivered:
        assert sure(book.deliveries(JUNE), "account shares cash") == delivered
    else:
        assert shown(book.positions(JUNE), "status") == ["undecided", "undecided"]
        assert "final price" in found(book.deliveries(JUNE))


@pytest.mark.parametrize("venue", VENUES)
def test_options_and_futures_of_one_symbol_each_take_their_own_final_price(book, venue):
    load(
        book,
        listed(venue),
        OPTIONS,
        trades(f"T3,{JUNE},FUTURE,ORO,2022-06,,,sell,1,20.5"),
        closes(f"{EVE},ORO,21", f"{JUNE},ORO,21"),
        prices(f"{JUNE},ORO,2022-06,P,20,19.5,,final", f"{JUNE},ORO,2022-06,,,20.25,,final"),
    )
    assert sure(book.deliveries(JUNE), "account shares cash") == ["FUTURE -100 2025", "PUT 300 -6000"]
    assert sure(book.cash(JUNE), "account amount") == ["FUTURE 25"]


@pytest.mark.parametrize(
    ("close", "exercised"), [("20.009", []), ("20.01", ["CALL"]), ("19.991", []), ("19.99", ["PUT"])]
)
def test_occ_exercises_from_one_cent_in_the_money(book, close, exercised):
    load(book, listed("occ"), OPTIONS, closes(f"{JUNE},ORO,{close}"))
    assert sure(book.deliveries(JUNE), "account") == exercised


@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize(
    ("known", "row"), [([], "P,20,0.75"), ([f"{EVE},ORO,50"], "C,20,24"), ([f"{EVE},ORO,4"], "P,20,16")]
)
def test_an_options_own_value_is_not_taken_for_the_underlyings(book, venue, known, row):
    load(book, listed(venue, "cash"), OPTIONS, *map(closes, known))
    assert "underlying" in refusal(book, prices(f"{JUNE},ORO,2022-06,{row},,final"))


@pytest.mark.parametrize("venue", ["idem", "eurex", "occ"])
def test_a_basket_never_settles_at_the_shares_final_price(book, venue):
    symbol, version = ADJUSTED[venue]
    load(
        book,
        listed(venue, "cash"),
        action(venue, "demerger", DEMERGER),
        trades(
            "T1,2022-03-01,PUT,ORO,2022-06,P,20,sell,3,1",
            f"T2,{JUNE},FUTURE,{symbol},2022-06,,,sell,2,19.5,{version}",
        ),
        prices(f"{JUNE},ORO,2022-06,,,14,,final", f"{JUNE},ORO,2022-06,P,15,14,,final"),
    )
    assert shown(book.cash(JUNE), "account amount") == ["FUTURE -", "PUT -"]
    load(book, closes(f"{JUNE},ORO,14", f"{JUNE},RAME,10"))
    # The components are worth 14 + 0.5 × 10, which serves the future and not a cash-settled option.
    assert shown(book.cash(JUNE), "account amount") == ["FUTURE 100", "PUT -"]
    load(book, prices(f"{JUNE},{symbol},2022-06,P,20,19.2,{version},final"))
    assert sure(book.cash(JUNE), "amount", account="PUT") == ["-240"]


@pytest.mark.parametrize(("venue", "day"), [("idem", EVE), ("occ", JUNE)])
def test_a_physically_settled_basket_expires_against_its_components(book, venue, day):
    held = trades("T1,2022-03-01,CALL,ORO,2022-06,C,20,buy,2,1", "T2,2022-03-01,PUT,ORO,2022-06,P,20,buy,3,1")
    load(book, listed(venue), action(venue, "demerger", DEMERGER), held, closes(f"{day},ORO,16"))
    assert "RAME" in found(book.deliveries(JUNE))
    load(book, closes(f"{day},RAME,10"))
    assert sure(book.deliveries(JUNE), "account underlying shares cash") == [
        "CALL ORO 200 -4000",
        "CALL RAME 100 0",
    ]


def test_a_previous_close_decides_nothing_when_the_share_goes_ex_on_the_expiry_day(book):
    # At 19 cum the put is in the money. Against the ex strike of 10, it would be the call.
    load(book, listed("idem"), OPTIONS, split("idem", 2, on=JUNE), closes(f"{EVE},ORO,19"))
    assert shown(book.positions(JUNE), "status") == ["undecided", "undecided"]
    load(book, prices(f"{JUNE},ORO1,2022-06,P,10,9.5,,final"))
    assert sure(book.deliveries(JUNE), "account shares cash") == ["PUT 600 -6000"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_cum_final_price_does_not_settle_an_adjusted_future(book, venue):
    load(
        book,
        listed(venue, "cash"),
        action(venue, "other", "ratio = 0.8", on=JUNE),
        trades("T1,2022-06-15,A,ORO,2022-06,,,buy,1,20"),
        prices("2022-06-15,ORO,2022-06,,,20", f"{EVE},ORO,2022-06,,,20,,final"),
        accept_breaks=True,
    )
    assert shown(book.cash(JUNE), "amount", item="final_settlement") == ["-"]


class TestDividendFutures:
    @pytest.mark.parametrize("venue", EUROPE)
    def test_one_first_traded_after_a_takeover_counts_the_targets_dividends_and_then_the_acquirers(
        self, book, venue
    ):
        symbol, version = {"idem": ("1RAME1", 0), "euronext": ("1ORO", 0), "eurex": ("1ORO", 1)}[venue]
        load(
            book,
            classes(f"2021-01-04,1ORO,dividend_future,{venue},ORO,1000"),
            action(venue, "takeover", 'new_underlying = "RAME"; new_shares = 4'),
            dividends("D1,ORO,2022-03-07,0.8", "D2,RAME,2022-03-07,0.5", "D3,RAME,2022-10-03,0.07"),
            trades(f"T1,2022-12-16,A,{symbol},2022-12,,,sell,2,0.25,{version}"),
        )
        # −2 × 4,000 × (0.8 × 0.25 + 0.07 − 0.25)
        assert sure(book.cash("2022-12-16"), "amount") == ["-160"]

    @pytest.mark.parametrize("venue", EUROPE)
    def test_a_january_year_runs_from_the_last_january_expiry_through_an_action(self, book, venue):
        symbol, version = ADJUSTED[venue]
        load(
            book,
            classes(f"2021-01-04,ORO,dividend_future,{venue},ORO,1000"),
            split(venue, 2),
            dividends(
                "D1,ORO,2022-01-21,9",
                "D2,ORO,2022-01-24,0.6",
                "D3,ORO,2022-12-19,0.2",
                "D4,ORO,2023-01-20,0.1",
                "D5,ORO,2023-01-23,9",
            ),
            trades(f"T1,2023-01-20,A,{symbol},2023-01,,,buy,1,0.5,{version}"),
        )
        # 2,000 × (0.6 × 0.5 + 0.2 + 0.1 − 0.5)
        assert sure(book.cash("2023-01-20"), "amount") == ["200"]

    def test_dividends_under_both_tickers_count_after_a_rename(self, book):
        load(
            book,
            classes("2021-01-04,OROD,dividend_future,eurex,ORO,1000"),
            action("eurex", "rename", 'new_underlying = "AUR"; classes = { OROD = "AURD" }'),
            dividends("D1,ORO,2022-03-07,0.3", "D2,AUR,2022-10-03,0.4"),
            trades("T1,2022-12-16,A,AURD,2022-12,,,buy,1,0.5"),
        )
        assert sure(book.cash("2022-12-16"), "amount") == ["200"]


@pytest.mark.parametrize(
    ("venue", "day", "paid", "due"),
    [
        ("eurex", "2021-12-23", "2021-12-24", "2021-12-27"),
        ("idem", "2021-12-23", "2021-12-27", "2021-12-27"),
        ("idem", "2022-08-12", "2022-08-16", "2022-08-16"),
        ("euronext", "2027-10-08", "2027-10-11", "2027-10-12"),
        ("euronext", "2027-10-11", "2027-10-12", "2027-10-12"),
        ("eurex", "2027-10-11", "2027-10-12", "2027-10-12"),
        # Juneteenth, Columbus Day, and the last day of two-day settlement before Memorial Day.
        ("occ", "2022-06-17", "2022-06-21", "2022-06-22"),
        ("occ", "2022-10-07", "2022-10-11", "2022-10-12"),
        ("occ", "2024-05-24", "2024-05-28", "2024-05-29"),
        ("occ", "2024-07-03", "2024-07-05", "2024-07-05"),
    ],
)
def test_cash_and_shares_move_by_the_venues_own_calendars(book, venue, day, paid, due):
    dealt = trades(f"T1,{day},A,ORO,2027-12,P,20,buy,1,1")
    load(
        book,
        classes(f"{day},ORO,option,{venue},ORO,100"),
        dealt,
        exercises(f"E1,{day},A,ORO,2027-12,P,20,exercise,1"),
    )
    assert sure(book.cash(day), "value_date") == [paid]
    assert sure(book.deliveries(day), "due_date") == [due]


def test_an_option_that_expires_on_the_thursday_keeps_that_day_through_an_action(book):
    load(
        book,
        classes("2021-01-04,ORO,option,eurex,ORO,100,,,,,day_before_third_friday"),
        split("eurex", 2),
        trades("T1,2022-03-01,A,ORO,2022-06,P,20,sell,3,1", f"T2,{EX},A,ORO,2022-06,P,10,buy,1,1,1"),
        prices(f"{EVE},ORO,2022-06,P,10,9,1,final"),
    )
    assert sure(book.deliveries(EVE), "expiry due_date shares cash") == [f"{EVE} 2022-06-20 400 -4000"]


@pytest.mark.parametrize(("other", "noted"), [(EVE, True), ("2022-06-10", False)])
def test_expiries_a_day_apart_get_a_note_though_they_come_in_two_writes(book, other, noted):
    load(book, listed("eurex"), trades("T1,2022-03-01,A,ORO,2022-06,,,buy,1,20"))
    receipt = load(book, trades(f"T2,2022-03-02,B,ORO,{other},,,sell,1,20"))
    assert ("a day apart" in " ".join(receipt.notes)) == noted
