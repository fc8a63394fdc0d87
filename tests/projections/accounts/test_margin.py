"""Share cover and initial margin. S is 6.47, the interval 14.25%, the lot 500; the books are invented."""

import pytest

from tests.support import (
    CLASSES,
    EXERCISES,
    PARAMETERS,
    PRICES,
    SHARES,
    TRADES,
    action,
    classes,
    lines,
    load,
    refusal,
)

DAY = "2021-03-01"
MARKET = f"""
    {PARAMETERS}
    2021-01-04,KAP,14.25,40,20,10

    {SHARES}
    {DAY},KAP,6.47
"""
PARTS = "mark_to_market straddle_margin premium_margin additional_margin minimum_margin total"
DEPOSITS = "id,date,account,class,shares"
ARRAYS = (
    "date,class,expiry,put_call,strike,mark_price,downside5,downside4,downside3,downside2,downside1,"
    "upside1,upside2,upside3,upside4,upside5,short_adjustment"
)
CALL_MOVES = "-0.09,-0.08,-0.07,-0.05,-0.03,0.04,0.09,0.15,0.22,0.30"


def trades(*rows):
    return "\n".join([TRADES, *(f"T{number},{DAY},A,{row},1" for number, row in enumerate(rows))])


def margin(ledger, *texts, day=DAY):
    load(ledger, classes(), MARKET, *texts)
    return ledger.margin(day)


class TestFutures:
    def test_ten_long_owe_the_whole_interval(self, ledger):
        report = margin(ledger, trades("KAP,2021-06,,,buy,10"))
        # 6.47 × 14.25% × 5,000 = 4,609.875
        assert lines(report, PARTS) == ["0.00 0.00 0.00 4609.88 200.00 4609.88"]
        assert lines(report, "downside5 downside1 upside1 upside5") == ["4609.88 921.98 -921.98 -4609.88"]

    def test_both_legs_of_a_straddle_pay(self, ledger):
        report = margin(ledger, trades("KAP,2021-06,,,buy,10", "KAP,2021-09,,,sell,6"))
        assert lines(report, PARTS) == ["0.00 480.00 0.00 1843.95 80.00 2323.95"]

    def test_one_in_delivery_is_marked_to_the_share(self, ledger):
        report = margin(
            ledger,
            trades("KAP,2021-03,,,buy,1"),
            f"{PRICES},price_type\n2021-03-19,KAP,2021-03,,,6.5,final",
            f"{SHARES}\n2021-03-22,KAP,6.47",
            day="2021-03-22",
        )
        # Bought at 6.50 and worth 6.47: 15 is owed, beside 460.9875.
        assert lines(report, "mark_to_market additional_margin total") == ["15.00 460.99 475.99"]


class TestOptions:
    def test_assigned_calls_owe_their_intrinsic_value_and_the_interval_until_they_settle(self, ledger):
        assigned = f"{EXERCISES}\nE1,{DAY},A,KAP,2021-06,C,6,assignment,2"
        report = margin(ledger, trades("KAP,2021-06,C,6,sell,2"), assigned)
        assert lines(report, "premium_margin additional_margin total") == ["470.00 921.98 1391.98"]
        assert ledger.margin("2021-03-03").rows == []

    def test_an_exercised_put_loses_when_the_share_rises(self, ledger):
        exercised = f"{EXERCISES}\nE1,{DAY},A,KAP,2021-06,P,7,exercise,2"
        report = margin(ledger, trades("KAP,2021-06,P,7,buy,2"), exercised)
        assert lines(report, "premium_margin upside5 total") == ["-530.00 921.98 391.98"]

    @pytest.mark.parametrize(
        ("strike", "adjustment", "additional"),
        [("7", "0.45", "450.00"), ("7", "0.20", "300.00"), ("6", "0.45", "300.00")],
    )
    def test_the_short_adjustment_counts_only_when_larger_and_out_of_the_money(
        self, ledger, strike, adjustment, additional
    ):
        array = f"{ARRAYS}\n{DAY},KAP,2021-06,C,{strike},0.10,{CALL_MOVES},{adjustment}"
        report = margin(ledger, trades(f"KAP,2021-06,C,{strike},sell,2"), array)
        assert lines(report, "premium_margin additional_margin minimum_margin") == [
            f"100.00 {additional} 40.00"
        ]

    def test_a_long_option_is_a_credit_and_the_account_is_floored_at_zero(self, ledger):
        array = f"{ARRAYS}\n{DAY},KAP,2021-06,C,7,0.10,{CALL_MOVES},0.45"
        report = margin(ledger, trades("KAP,2021-06,C,7,buy,2"), array)
        assert lines(report, PARTS) == ["0.00 0.00 -100.00 90.00 40.00 -10.00"]
        assert lines(ledger.margin(DAY, by_account=True), "total") == ["0.00"]

    def test_the_minimum_is_capped_at_a_premium_credit(self, ledger):
        array = f"{ARRAYS}\n{DAY},KAP,2021-06,C,9,0.002,{'-0.001,' * 5}{'0.01,' * 5}0"
        report = margin(ledger, trades("KAP,2021-06,C,9,buy,10"), array)
        assert lines(report, PARTS) == ["0.00 0.00 -10.00 5.00 10.00 0.00"]


@pytest.mark.parametrize(
    ("trade", "day", "missing"),
    [
        ("KAP,2021-06,C,7,sell,1", DAY, f"No risk array of KAP 2021-06-18 C 7 on {DAY}"),
        ("KAP,2021-06,,,sell,1", "2021-03-02", "No price of KAP on 2021-03-02"),
        ("NEW,2021-06,,,sell,1", DAY, "No margin parameters of NEW"),
    ],
)
def test_what_is_missing_makes_the_margin_unknown_and_is_named(ledger, trade, day, missing):
    report = margin(ledger, classes(symbol="NEW"), trades(trade), day=day)
    assert (lines(report, "total"), report.findings) == (["-"], [missing])
    assert lines(ledger.margin(day, by_account=True), "total") == ["-"]


def test_a_credit_in_one_class_group_is_scaled_by_its_offset(ledger):
    report = margin(
        ledger,
        f"{CLASSES},product_group\n2021-01-04,KAPR,future,idem,KAPR,500,,,KAP",
        f"{PARAMETERS},offset\n2021-01-04,KAPR,10,40,20,10,50",
        f"{SHARES}\n{DAY},KAPR,5",
        trades("KAP,2021-06,,,buy,10", "KAPR,2021-06,,,sell,10"),
    )
    # Down: 4,609.875 less half of 2,500. Up: 2,500 less all of 4,609.875.
    assert lines(report, "product_group downside5 upside5 total") == ["KAP 3359.88 -2109.88 3359.88"]


def test_the_cum_class_is_margined_on_the_ex_price_over_k(ledger):
    report = margin(
        ledger,
        trades("KAP,2021-06,C,6,sell,2"),
        f"{EXERCISES}\nE1,2021-03-18,A,KAP,2021-06,C,6,assignment,2",
        "date,exercise,status\n2021-03-22,E1,failed",
        action("split", "new_shares = 2; old_shares = 1"),
        f"{SHARES}\n2021-03-22,KAP,3.235",
        day="2021-03-22",
    )
    assert lines(report, "product_group total") == ["KAP 1391.98"]


@pytest.mark.parametrize(("day", "warns"), [("2023-10-13", False), ("2023-10-16", True)])
def test_the_report_warns_once_the_clearing_house_replaced_the_method(ledger, day, warns):
    report = margin(ledger, trades("KAP,2023-12,,,buy,1"), f"{SHARES}\n{day},KAP,6.47", day=day)
    assert any("not yet reconciled" in note for note in report.notes)
    assert any("MARS was replaced on 2023-10-16" in finding for finding in report.findings) == warns


class TestCover:
    COLUMNS = "class lot shares short covered uncovered shortfall"

    def test_an_adjustment_leaves_a_shortfall_until_more_is_deposited(self, ledger):
        load(
            ledger,
            classes(),
            trades("KAP,2021-06,C,7,sell,10", "KAP,2021-06,P,7,sell,3"),
            f"{DEPOSITS}\nS1,{DAY},A,KAP,5000\nS2,2021-03-23,A,KAP1,250",
            action("other", "ratio = 0.953116"),
        )
        assert [lines(ledger.cover(f"2021-03-{day}"), self.COLUMNS) for day in (19, 22, 23)] == [
            ["KAP 500 5000 10 10 0 0"],
            ["KAP1 525 5000 10 9 1 250"],
            ["KAP1 525 5250 10 10 0 0"],
        ]

    def test_the_dearest_call_is_covered_first_and_needs_no_margin(self, ledger):
        report = margin(
            ledger,
            trades("KAP,2021-06,C,6,sell,1", "KAP,2021-06,C,7,sell,2"),
            f"{DEPOSITS}\nS1,{DAY},A,KAP,999",
            f"{PRICES}\n{DAY},KAP,2021-06,C,6,0.60",
            f"{ARRAYS}\n{DAY},KAP,2021-06,C,7,0.10,{CALL_MOVES},0",
        )
        assert lines(report, "premium_margin total") == ["100.00 400.00"]

    def test_without_prices_it_is_not_guessed_which_call_is_covered(self, ledger):
        report = margin(
            ledger,
            trades("KAP,2021-06,C,6,sell,1", "KAP,2021-06,C,7,sell,1"),
            f"{DEPOSITS}\nS1,{DAY},A,KAP,500",
            f"{ARRAYS}\n{DAY},KAP,2021-06,C,7,0.10,{CALL_MOVES},0",
        )
        assert lines(report, "total") == ["-"]
        assert f"No settlement price of KAP 2021-06-18 C 6 on {DAY}" in report.findings

    def test_more_cannot_be_withdrawn_than_was_deposited(self, ledger):
        load(ledger, classes(), f"{DEPOSITS}\nS1,{DAY},A,KAP,500")
        assert "only 500 shares" in refusal(ledger, f"{DEPOSITS}\nS2,{DAY},A,KAP,-501")


def test_a_gross_account_that_is_flat_owes_nothing(ledger):
    rows = "T1,2021-03-01,G,KAP,2021-06,,,buy,2,10\nT2,2021-03-01,G,KAP,2021-06,,,sell,2,10"
    load(ledger, classes(), "account,netting\nG,gross", f"{TRADES}\n{rows}")
    assert lines(ledger.margin("2021-03-01"), "account total") == ["G 0.00"]


def test_a_gross_account_that_is_flat_owes_no_margin(ledger):
    load(
        ledger,
        classes(),
        f"""
        account,netting
        OMNIBUS,gross

        {TRADES}
        T1,2021-03-01,OMNIBUS,KAP,2021-06,,,buy,2,10
        T2,2021-03-01,OMNIBUS,KAP,2021-06,,,sell,2,10
        """,
    )
    assert lines(ledger.margin("2021-03-01"), "account total downside5") == ["OMNIBUS 0.00 0.00"]
