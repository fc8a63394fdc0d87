"""Premiums, variation margin and differentials. The books are invented."""

import pytest

from commands import Refusal
from tests.support import (
    CLASSES,
    CUM_PRICE_2017,
    PRICES,
    RIGHTS_2017,
    TRADES,
    UBI_CLASSES,
    action,
    classes,
    lines,
    load,
)


def test_the_buyer_pays_the_premium_on_the_next_trading_day(ledger):
    load(
        ledger,
        classes(),
        f"""
        {TRADES}
        T1,2021-04-01,A,KAP,2021-06,C,10,buy,4,0.3215
        T2,2021-04-01,B,KAP,2021-06,C,10,sell,4,0.3215
        """,
    )
    # 0.3215 × 500 × 4. Good Friday and Easter Monday come between.
    assert lines(ledger.cash("2021-04-01"), "account item amount currency value_date") == [
        "A premium -643.00 EUR 2021-04-06",
        "B premium 643.00 EUR 2021-04-06",
    ]


def test_a_row_is_rounded_once_with_ties_away_from_zero(ledger):
    load(
        ledger,
        classes(lot=1),
        f"""
        {TRADES}
        T1,2021-03-01,A,KAP,2021-06,C,10,buy,1,0.125
        T2,2021-03-01,B,KAP,2021-06,C,10,sell,1,0.125
        T3,2021-03-01,C,KAP,2021-06,C,10,sell,1,0.004
        T4,2021-03-01,C,KAP,2021-06,C,10,sell,1,0.004
        T5,2021-03-01,D,KAP,2021-06,C,10,sell,1,0.004
        """,
    )
    assert lines(ledger.cash(), "account amount") == ["A -0.13", "B 0.13", "C 0.01"]


class TestVariationMargin:
    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            classes(),
            f"""
            {TRADES}
            T1,2021-03-01,A,KAP,2021-06,,,buy,10,10.00
            T2,2021-03-02,A,KAP,2021-06,,,sell,4,10.30

            {PRICES}
            2021-03-01,KAP,2021-06,,,10.10
            2021-03-02,KAP,2021-06,,,10.25
            2021-03-04,KAP,2021-06,,,10.05
            """,
        )

    def test_carried_contracts_move_from_the_previous_price_and_trades_from_their_own(self, ledger):
        report = ledger.cash("2021-03-02", since="2021-03-01")
        # 0.10 × 5,000; then 0.15 × 5,000 + 0.05 × 2,000.
        assert lines(report, "date amount previous_price") == [
            "2021-03-01 500.00 -",
            "2021-03-02 850.00 10.1000",
        ]

    def test_a_missing_price_is_named_and_the_next_one_catches_up(self, ledger):
        missing = ledger.cash("2021-03-03")
        assert lines(missing, "amount") == ["-"]
        assert missing.findings == ["No settlement price of KAP 2021-06-18 on 2021-03-03"]
        # (10.05 − 10.25) × 3,000
        assert lines(ledger.cash("2021-03-04"), "amount") == ["-600.00"]

    def test_a_total_with_an_unknown_part_is_unknown(self, ledger):
        load(ledger, f"{TRADES}\nT3,2021-03-03,A,KAP,2021-06,C,10,buy,1,0.5")
        assert lines(ledger.cash("2021-03-03", by_account=True), "account amount") == ["A -"]

    def test_a_weekend_has_no_cash(self, ledger):
        report = ledger.cash("2021-03-06")
        assert (report.rows, report.findings) == ([], [])

    def test_a_transfer_leaves_the_days_move_with_the_source_account(self, ledger):
        load(
            ledger,
            """
            id,date,from_account,to_account,class,expiry,put_call,strike,long,short
            X1,2021-03-02,A,B,KAP,2021-06,,,2,0
            """,
        )
        assert lines(ledger.cash("2021-03-02"), "account amount") == ["A 850.00"]
        assert lines(ledger.cash("2021-03-04"), "account amount") == ["A -400.00", "B -200.00"]

    def test_a_range_must_run_forwards(self, ledger):
        with pytest.raises(Refusal, match="after its end"):
            ledger.cash("2021-03-01", since="2021-03-02")


def test_an_opening_balance_is_marked_from_its_price(ledger):
    load(
        ledger,
        classes(),
        f"""
        date,account,class,expiry,put_call,strike,long,short,price
        2021-03-01,A,KAP,2021-06,,,0,3,10.10
        2021-03-01,B,KAP,2021-09,,,1,0,

        {PRICES}
        2021-03-02,KAP,2021-06,,,10.25
        2021-03-02,KAP,2021-09,,,10.30
        """,
    )
    report = ledger.cash("2021-03-02", since="2021-03-01")
    assert lines(report, "date account amount") == ["2021-03-02 A -225.00", "2021-03-02 B -"]
    assert "its opening balance has no price" in report.findings[0]


def test_currencies_are_never_added_together(ledger):
    load(
        ledger,
        f"""
        {CLASSES},currency
        2021-01-04,KAP,option,eurex,KAP,100,,,EUR
        2021-01-04,ALP,option,eurex,ALP,100,,,CHF

        {TRADES}
        T1,2021-03-01,A,KAP,2021-06,C,10,buy,1,1
        T2,2021-03-01,A,KAP,2021-06,P,10,buy,1,2
        T3,2021-03-01,A,ALP,2021-06,C,10,sell,1,5
        """,
    )
    assert lines(ledger.cash(by_account=True), "amount currency") == ["500.00 CHF", "-300.00 EUR"]


class TestAcrossTheExDate:
    """K is 0.953116, and the lot goes from 500 to 525."""

    BOOK = f"""
        {TRADES}
        T1,2017-06-09,A,UBI,2017-09,,,buy,8,3.527
        T2,2017-06-09,A,UBI,2017-09,C,3.4,buy,10,0.3215
        T3,2017-06-09,B,UBI,2017-09,C,3.4,sell,10,0.3215

        {PRICES}
        2017-06-12,UBI1,2017-09,,,3.403
    """
    CUM_FUTURE = f"{PRICES}\n2017-06-09,UBI,2017-09,,,3.527"
    CUM_OPTION = f"{PRICES}\n2017-06-09,UBI,2017-09,C,3.4,0.3215"

    def load(self, ledger, *texts, terms=""):
        load(ledger, UBI_CLASSES, CUM_PRICE_2017, RIGHTS_2017.rstrip() + f"\n    {terms}", self.BOOK, *texts)
        return ledger.cash("2017-06-12")

    def test_the_previous_price_is_the_adjusted_one_and_the_differential_is_computed(self, ledger):
        report = self.load(ledger, self.CUM_FUTURE, self.CUM_OPTION)
        # (3.403 − 3.3616) × 525 × 8, and 0.3215 × (500 − 500.3859) × 10.
        assert lines(report, "account class item amount previous_price value_date") == [
            "A UBI1 variation_margin 173.88 3.3616 2017-06-13",
            "A UBI1 differential -1.24 - 2017-06-13",
            "B UBI1 differential 1.24 - 2017-06-13",
        ]
        assert report.rows[1]["note"].startswith("Computed")

    def test_totals_keep_differentials_on_a_line_of_their_own(self, ledger):
        self.load(ledger, self.CUM_FUTURE, self.CUM_OPTION)
        assert lines(ledger.cash("2017-06-12", by_account=True, account="A"), "item amount") == [
            "daily_settlement 173.88",
            "differential -1.24",
        ]

    def test_a_published_differential_wins_and_says_so(self, ledger):
        series = 'class = "UBI", expiry = "2017-09", put_call = "C", strike = 3.4'
        entry = f"series = [{{ {series}, differential = -0.11 }}]"
        report = self.load(ledger, self.CUM_FUTURE, terms=entry)
        assert lines(report, "account amount")[1:] == ["A -1.10", "B 1.10"]
        assert report.rows[1]["note"].startswith("Published")

    def test_without_the_cum_prices_the_amounts_are_unknown_not_zero(self, ledger):
        report = self.load(ledger)
        assert lines(report, "item amount") == ["variation_margin -", "differential -", "differential -"]
        assert all("2017-06-09" in finding for finding in report.findings)
        assert len(report.findings) == 2

    def test_a_correction_shows_the_cash_that_it_moves(self, ledger):
        self.load(ledger, self.CUM_FUTURE, self.CUM_OPTION)
        receipt = load(ledger, f"{PRICES}\n2017-06-12,UBI1,2017-09,,,3.413", amend=True, dry_run=True)
        # 0.01 × 525 × 8
        assert lines(receipt.changes, "section account change") == ["cash A 42.00", "cash_total A 42.00"]


@pytest.mark.parametrize(
    ("venue", "cum_day", "ex_date", "amounts"),
    [
        ("idem", "2014-07-11", "2014-07-14", []),
        ("idem", "2014-07-18", "2014-07-21", ["-0.20"]),
        ("euronext", "2012-12-07", "2012-12-10", []),
        ("euronext", "2013-01-04", "2013-01-07", ["-0.20"]),
        ("eurex", "2025-10-31", "2025-11-03", []),
        ("eurex", "2025-11-07", "2025-11-10", ["-0.20"]),
    ],
)
def test_differentials_start_on_each_venues_date(ledger, venue, cum_day, ex_date, amounts):
    load(
        ledger,
        classes(venue, lot=100),
        f"{TRADES}\nT1,{cum_day},A,KAP,2026-12,C,10,buy,1,2",
        f"{PRICES}\n{cum_day},KAP,2026-12,C,10,2",
        action("other", "ratio = 0.7", venue=venue, ex_date=ex_date),
    )
    # 2 × (100 − 143 × 0.7)
    assert lines(ledger.cash(ex_date), "amount") == amounts
