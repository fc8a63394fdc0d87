"""Expiry on Friday 19 March 2021, and the deliveries that follow. The books are invented."""

import pytest

from tests.support import CLASSES, EXERCISES, PRICES, SHARES, TRADES, action, classes, lines, load, refusal

EXPIRY = "2021-03-19"
DELIVERY = "account shares cash due_date status"
FINAL = f"{PRICES},price_type\n{EXPIRY},KAP,2021-03,,,10.40,final"
OPTIONS = f"""
    {TRADES}
    T1,2021-03-01,LONG_CALL,KAP,2021-03,C,10,buy,2,0.5
    T2,2021-03-01,SHORT_CALL,KAP,2021-03,C,10,sell,2,0.5
    T3,2021-03-01,LONG_PUT,KAP,2021-03,P,11,buy,3,0.5
    T4,2021-03-01,SHORT_PUT,KAP,2021-03,P,11,sell,3,0.5
    T5,2021-03-01,OUT,KAP,2021-03,C,11,buy,1,0.1
    T6,2021-03-01,AT,KAP,2021-03,C,10.4,buy,1,0.1
"""
FUTURES = f"""
    {TRADES}
    T1,2021-03-18,LONG,KAP,2021-03,,,buy,2,10.10
    T2,2021-03-18,SHORT,KAP,2021-03,,,sell,2,10.10

    {PRICES}
    2021-03-18,KAP,2021-03,,,10.10
"""
CASH_SETTLED = f"""
    {CLASSES}
    2021-01-04,KAP,option,idem,KAP,500,european,cash
    2021-01-04,KAP,future,idem,KAP,500,,cash
"""


def test_options_in_the_money_deliver_and_the_rest_lapse(ledger):
    load(ledger, classes(), OPTIONS, FINAL)
    assert lines(ledger.deliveries(EXPIRY), DELIVERY) == [
        "LONG_CALL 1000 -10000.00 2021-03-23 pending",
        "LONG_PUT -1500 16500.00 2021-03-23 pending",
        "SHORT_CALL -1000 10000.00 2021-03-23 pending",
        "SHORT_PUT 1500 -16500.00 2021-03-23 pending",
    ]
    assert lines(ledger.positions(EXPIRY), "account long short status") == [
        "LONG_CALL 2 0 exercised",
        "LONG_PUT 3 0 exercised",
        "SHORT_CALL 0 2 assigned",
        "SHORT_PUT 0 3 assigned",
    ]
    assert set(lines(ledger.deliveries("2021-03-23"), "status")) == {"settled"}
    assert ledger.positions("2021-03-24").rows == []


def test_abandoned_contracts_lapse_and_explicit_rows_replace_the_automatic_ones(ledger):
    load(
        ledger,
        classes(),
        OPTIONS,
        FINAL,
        f"""
        {EXERCISES}
        E1,{EXPIRY},LONG_PUT,KAP,2021-03,P,11,abandon,1
        E2,{EXPIRY},SHORT_CALL,KAP,2021-03,C,10,assignment,1
        E3,{EXPIRY},OUT,KAP,2021-03,C,11,exercise,1
        """,
    )
    assert lines(ledger.deliveries(EXPIRY), "account shares") == [
        "LONG_CALL 1000",
        "LONG_PUT -1000",
        "OUT 500",
        "SHORT_CALL -500",
        "SHORT_PUT 1500",
    ]


@pytest.mark.parametrize(("venue", "status"), [("idem", "exercised"), ("eurex", "undecided")])
def test_only_idem_options_fall_back_on_the_previous_close(ledger, venue, status):
    load(ledger, classes(venue), OPTIONS, f"{SHARES}\n2021-03-18,KAP,10.40\n{EXPIRY},KAP,9")
    assert lines(ledger.positions(EXPIRY, account="LONG_CALL"), "status") == [status]


def test_without_a_price_nothing_lapses_silently(ledger):
    load(ledger, classes(), OPTIONS)
    for report in (ledger.positions(EXPIRY, account="OUT"), ledger.deliveries(EXPIRY, account="OUT")):
        assert len(report.rows) == 1
        assert report.findings[0].startswith(
            "No final price of KAP 2021-03-19. No price of KAP on 2021-03-18"
        )


def test_cash_settled_options_pay_their_intrinsic_value(ledger):
    load(ledger, CASH_SETTLED, OPTIONS, FINAL)
    # 0.40 × 1,000 and 0.60 × 1,500
    assert lines(ledger.cash(EXPIRY), "account item amount") == [
        "LONG_CALL final_settlement 400.00",
        "LONG_PUT final_settlement 900.00",
        "SHORT_CALL final_settlement -400.00",
        "SHORT_PUT final_settlement -900.00",
    ]
    assert ledger.deliveries(EXPIRY).rows == []


@pytest.mark.parametrize(
    ("listed", "deliveries"),
    [(classes(), ["LONG 1000 -10400.00", "SHORT -1000 10400.00"]), (CASH_SETTLED, [])],
    ids=["physical", "cash"],
)
def test_futures_get_a_last_mark_and_physical_ones_deliver_at_it(ledger, listed, deliveries):
    load(ledger, listed, FUTURES, FINAL)
    assert lines(ledger.cash(EXPIRY), "account item amount") == [
        "LONG final_settlement 300.00",
        "SHORT final_settlement -300.00",
    ]
    assert lines(ledger.deliveries(EXPIRY), "account shares cash") == deliveries
    assert lines(ledger.positions(EXPIRY), "status") == ["delivery"] * len(deliveries)


def test_a_future_without_its_final_price_has_unknown_cash(ledger):
    load(ledger, classes(), FUTURES)
    assert lines(ledger.cash(EXPIRY), "amount") == ["-", "-"]
    assert lines(ledger.deliveries(EXPIRY), "shares cash") == ["1000 -", "-1000 -"]
    assert ledger.deliveries(EXPIRY).findings == ["No final price of KAP 2021-03-19"]


def test_fridays_expiry_goes_to_the_cum_class_on_mondays_ex_date(ledger):
    future = f"{TRADES}\nF1,2021-03-18,LONG_CALL,KAP,2021-03,,,sell,1,10.1"
    load(ledger, classes(), OPTIONS, future, FINAL, action("split", "new_shares = 2; old_shares = 1"))
    terms = "class type strike lot long short status class_group product_group"
    assert lines(ledger.positions("2021-03-22", account="LONG_CALL"), terms) == [
        "KAPA future - 500 0 1 delivery KAPA KAP",
        "KAPA option 10.0000 500 2 0 exercised KAPA KAP",
    ]
    assert lines(ledger.deliveries("2021-03-22", account="LONG_CALL"), "class shares cash") == [
        "KAPA 1000 -10000.00",
        "KAPA -500 5200.00",
    ]


def test_a_delivery_made_at_expiry_can_fail_for_one_account(ledger):
    load(ledger, classes(), OPTIONS, FINAL)
    (name,) = lines(ledger.deliveries(EXPIRY, account="SHORT_CALL"), "exercise")
    load(ledger, f"date,exercise,status\n2021-03-23,{name},failed\n2021-03-26,{name},settled")
    assert lines(ledger.deliveries("2021-03-25"), "account status") == ["SHORT_CALL failed"]
    assert lines(ledger.deliveries("2021-03-26"), "account status") == ["SHORT_CALL settled"]
    assert ledger.deliveries("2021-03-29").rows == []


@pytest.mark.parametrize(
    ("day", "due"),
    [
        ("2011-06-01", "2011-06-06"),
        ("2014-10-03", "2014-10-08"),
        ("2014-10-06", "2014-10-08"),
        # Milan is closed on the 24th, and TARGET is not.
        ("2019-12-20", "2019-12-24"),
        ("2019-12-23", "2019-12-27"),
    ],
)
def test_a_delivery_is_due_two_target_days_later_and_three_before_october_2014(ledger, day, due):
    load(
        ledger,
        classes(),
        f"{TRADES}\nT1,{day},A,KAP,2021-03,C,10,buy,1,1",
        f"{EXERCISES}\nE1,{day},A,KAP,2021-03,C,10,exercise,1",
    )
    assert lines(ledger.deliveries(day), "due_date") == [due]


def test_a_european_option_is_exercised_only_at_expiry(ledger):
    load(ledger, CASH_SETTLED, OPTIONS)
    assert "European" in refusal(ledger, f"{EXERCISES}\nE1,2021-03-18,LONG_CALL,KAP,2021-03,C,10,exercise,1")


class TestDividendFutures:
    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            f"""
            {CLASSES}
            2020-01-02,KP8,dividend_future,euronext,KAP,1000,,

            {TRADES}
            T1,2021-03-01,A,KP8,2021-12,,,buy,1,0.5

            {PRICES}
            2021-12-16,KP8,2021-12,,,0.3
            """,
            action("other", "ratio = 0.8", venue="euronext"),
            action("other", "ratio = 0.5", venue="euronext", id="A2", ex_date="2021-09-20"),
        )

    def test_each_dividend_of_the_year_is_scaled_by_the_actions_on_or_after_it(self, ledger):
        load(
            ledger,
            """
            id,underlying,ex_date,amount
            LAST_YEAR,KAP,2020-12-18,9
            D1,KAP,2020-12-21,0.1
            D2,KAP,2021-03-22,0.2
            D3,KAP,2021-05-24,0.3333
            D4,KAP,2021-12-17,0.05
            NEXT_YEAR,KAP,2021-12-20,9
            """,
        )
        # 0.04 + 0.08 + 0.16665 + 0.05 = 0.33665, on a lot of 1,000 ÷ 0.8 ÷ 0.5.
        assert lines(ledger.cash("2021-12-17"), "price amount") == ["0.3367 91.75"]

    def test_no_recorded_dividend_is_not_a_dividend_of_zero(self, ledger):
        report = ledger.cash("2021-12-17")
        assert lines(report, "amount") == ["-"]
        assert "No dividend of KAP" in report.findings[0]

    def test_a_published_final_price_wins(self, ledger):
        load(ledger, f"{PRICES},price_type\n2021-12-17,KP8,2021-12,,,0.31,final")
        assert lines(ledger.cash("2021-12-17"), "amount") == ["25.00"]


def test_an_early_exercise_does_not_replace_the_automatic_one_at_expiry(ledger):
    load(
        ledger,
        classes(),
        f"""
        {TRADES}
        T1,2021-03-01,LONG,KAP,2021-03,C,10,buy,5,0.5
        T2,2021-03-01,SHORT,KAP,2021-03,C,10,sell,5,0.5

        {EXERCISES}
        E1,2021-03-02,LONG,KAP,2021-03,C,10,exercise,2
        E2,2021-03-02,SHORT,KAP,2021-03,C,10,assignment,1

        {PRICES},price_type
        2021-03-19,KAP,2021-03,C,10,10.40,final
        """,
    )
    assert lines(ledger.deliveries("2021-03-19"), "account shares") == ["LONG 1500", "SHORT -2000"]
