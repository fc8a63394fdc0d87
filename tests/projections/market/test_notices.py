"""Every table and formula on positions and parameters in the UBI Banca notices. The books are invented."""

import pytest

from tests.support import (
    CLASSES,
    CUM_PRICE_2017,
    EXERCISES,
    PARAMETERS,
    PRICES,
    RIGHTS_2017,
    SHARES,
    TRADES,
    UBI_CLASSES,
    lines,
    load,
    refusal,
)

RATES = f"""
    {PARAMETERS}
    2017-01-02,UBI,19.75,50,14,20
    2017-01-02,2UBI,19.75,50,14,20
    2017-01-02,3UBI,19.75,50,14,20
"""
CLASSIFICATION = "class type lot status class_group product_group"
MARGINING = (
    "class type multiplier share underlying_value margin_interval straddle_margin minimum_margin "
    "short_option_adjustment class_group product_group"
)


class TestBorsaItaliana9919:
    """The rights issue of June 2011, on futures."""

    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            UBI_CLASSES,
            f"""
            {TRADES}
            T1,2011-06-02,A,UBI,2011-09,,,buy,9,4.93
            T2,2011-06-06,A,UBI,2011-09,,,sell,2,4.60

            {PRICES}
            2011-06-03,UBI,2011-09,,,4.9025

            date,class,expiry,put_call,strike,isin,code
            2011-06-01,UBI,2011-09,,,XX0000000001,UBI1I

            [[action]]
            id = "UBI-2011"
            venue = "idem"
            underlying = "UBI"
            kind = "rights_issue"
            ex_date = 2011-06-06
            new_shares = 8
            old_shares = 21
            subscription_price = 3.808
            """,
        )

    def test_price_is_times_k_and_lot_over_k(self, ledger):
        load(ledger, f"{SHARES}\n2011-06-03,UBI,4.90")
        # (21 × 4.90 + 8 × 3.808) / (29 × 4.90) = 0.9385222; 4.9025 × K = 4.60110; 500 / K = 532.75.
        assert lines(ledger.adjustments("UBI-2011"), "ratio ex_class cum_price ex_price cum_lot ex_lot") == [
            "0.938522 UBI1 4.9025 4.6011 500 533"
        ]

    def test_new_contracts_keep_500_and_adjusted_ones_get_an_x_and_a_new_isin(self, ledger):
        load(ledger, f"{SHARES}\n2011-06-03,UBI,4.90")
        columns = "class lot long short code isin"
        assert lines(ledger.positions("2011-06-03"), columns) == ["UBI 500 9 0 UBI1I XX0000000001"]
        assert lines(ledger.positions("2011-06-06"), columns) == ["UBI 500 0 2 - -", "UBI1 533 9 0 UBI1IX -"]
        load(ledger, "date,class,expiry,put_call,strike,isin\n2011-06-06,UBI1,2011-09,,,XX0000000002")
        assert lines(ledger.adjustments(), "cum_isin ex_isin ex_code") == ["XX0000000001 XX0000000002 UBI1IX"]

    def test_until_the_cum_price_is_known_the_ex_terms_are_empty_and_the_price_is_named(self, ledger):
        assert ledger.positions("2011-06-03").findings == []
        report = ledger.positions("2011-06-06")
        assert lines(report, "class lot long short") == ["UBI 500 0 2", "UBI1 - 9 0"]
        assert "price of UBI on 2011-06-03" in report.findings[0]


class TestRightsIssueOf2017:
    """CC&G's notice of 9 June 2017, and Borsa Italiana's 11859."""

    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            UBI_CLASSES,
            RATES,
            RIGHTS_2017,
            CUM_PRICE_2017,
            f"""
            {TRADES}
            T1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.3
            T2,2017-06-05,A,3UBI,2017-12,P,4,sell,4,0.6
            T3,2017-06-09,A,UBI,2017-09,,,buy,7,3.5
            T4,2017-06-09,A,2UBI,2017-09,,,sell,2,3.5
            T5,2017-06-12,A,UBI,2017-09,C,3.4,buy,1,0.2

            {EXERCISES}
            E1,2017-06-07,A,UBI,2017-09,C,3.4,exercise,1
            E2,2017-06-08,A,UBI,2017-09,C,3.4,exercise,3

            {PRICES}
            2017-06-09,UBI,2017-09,,,3.527
            2017-06-09,2UBI,2017-09,,,3.527

            {SHARES}
            2017-06-12,UBI,3.40
            """,
        )

    def test_section_1_strikes_prices_and_lots(self, ledger):
        # 3.4 × K = 3.24059; 4 × K = 3.812464; 3.527 × K = 3.36164; 500 / K = 524.595.
        assert lines(ledger.adjustments(), "ratio cum_class ex_class ex_strike ex_price ex_lot") == [
            "0.953116 2UBI 2UBI1 - 3.3616 525",
            "0.953116 3UBI 3UBI1 3.8125 - 525",
            "0.953116 UBI UBI1 - 3.3616 525",
            "0.953116 UBI UBI1 3.2406 - 525",
        ]

    def test_section_2_classes(self, ledger):
        assert lines(ledger.positions("2017-06-12"), f"{CLASSIFICATION} strike long short") == [
            "2UBI1 future 525 open UBI UBI - 0 2",
            "3UBI1 option 525 open UBI UBI 3.8125 0 4",
            "UBI option 500 open UBI UBI 3.4000 1 0",
            "UBI1 future 525 open UBI UBI - 7 0",
            "UBI1 option 525 open UBI UBI 3.2406 6 0",
            "UBIA option 500 exercised UBIA UBI 3.4000 3 0",
        ]

    def test_footnote_1_exercised_positions_deliver_500_cum_shares(self, ledger):
        assert lines(ledger.deliveries("2017-06-12"), "exercise class due_date shares cash") == [
            "E2 UBIA 2017-06-12 1500 -5100.00"
        ]

    def test_section_3_parameters_with_ubia_at_the_ex_price_over_k(self, ledger):
        # 3.40 / 0.953116 = 3.56725 less a little.
        assert lines(ledger.parameters("2017-06-12"), MARGINING) == [
            "2UBI future 500 ex 3.4000 19.75 50 14 20 UBI UBI",
            "2UBI1 future 525 ex 3.4000 19.75 50 14 20 UBI UBI",
            "3UBI option 500 ex 3.4000 19.75 50 14 20 UBI UBI",
            "3UBI1 option 525 ex 3.4000 19.75 50 14 20 UBI UBI",
            "UBI future 500 ex 3.4000 19.75 50 14 20 UBI UBI",
            "UBI option 500 ex 3.4000 19.75 50 14 20 UBI UBI",
            "UBI1 future 525 ex 3.4000 19.75 50 14 20 UBI UBI",
            "UBI1 option 525 ex 3.4000 19.75 50 14 20 UBI UBI",
            "UBIA option 500 cum 3.5672 19.75 50 14 20 UBIA UBI",
        ]

    def test_ubia_ends_with_its_last_delivery(self, ledger):
        assert lines(ledger.parameters("2017-06-13", symbol="UBIA"), "class") == []

    def test_adjusted_classes_follow_their_parent_until_they_have_their_own_parameters(self, ledger):
        load(
            ledger,
            f"{PARAMETERS}\n2017-06-13,UBI,21,50,14,20\n2017-06-14,UBI1,25,55,15,20\n2017-06-15,UBI,18,50,14,20",
        )
        intervals = [
            ledger.parameters(f"2017-06-{day}", symbol="UBI1").rows[0]["margin_interval"]
            for day in (13, 14, 15)
        ]
        assert intervals == [21, 25, 25]

    def test_early_exercise_is_suspended_on_9_june(self, ledger):
        message = refusal(ledger, f"{EXERCISES}\nE9,2017-06-09,A,UBI,2017-09,C,3.4,exercise,1")
        assert "E9: early exercise is suspended on 2017-06-09 by action UBI-2017" in message

    def test_resting_orders_are_deleted(self, ledger):
        note = "UBI-2017: idem deletes resting orders in 2UBI, 3UBI, UBI at the close of 2017-06-09"
        assert note in ledger.adjustments().notes


class TestEuronextCA170608DE:
    ACTION = RIGHTS_2017.replace("idem", "euronext")

    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            self.ACTION,
            f"""
            {CLASSES}
            2017-01-02,UF8,dividend_future,euronext,UBI,10000,,cash

            {TRADES}
            T1,2017-06-09,A,UF8,2017-12,,,buy,2,0.157

            {PRICES}
            2017-06-09,UF8,2017-12,,,0.158
            2017-06-12,UF8,2017-12,,,0.149
            2017-12-14,UF8,2017-12,,,0.16

            id,underlying,ex_date,amount
            last year,UBI,2016-12-16,0.5
            before,UBI,2017-05-22,0.11
            on the day,UBI,2017-06-12,0.02
            after,UBI,2017-06-13,0.04
            next year,UBI,2017-12-18,0.5
            """,
        )

    def test_ratio_lot_reference_price_and_new_contract(self, ledger):
        load(ledger, CUM_PRICE_2017)
        # The notice's own route: the right is worth 1.129 / (35/6 + 1) = 0.16521951; 3.35878049 / 3.524.
        report = ledger.adjustments()
        assert lines(report, "ratio ex_class ex_lot ex_price") == ["0.95311592 UF8 10492 0.1506"]
        assert any("a new contract will be listed" in note for note in report.notes)
        # (0.149 − 0.1506) × 10492 × 2
        assert lines(ledger.cash("2017-06-12"), "previous_price amount") == ["0.1506 -33.57"]

    def test_dividends_up_to_the_effective_date_are_scaled(self, ledger):
        load(ledger, CUM_PRICE_2017)
        # 0.13 × 0.95311592 + 0.04 = 0.16390507; (0.1639 − 0.16) × 10492 × 2 = 81.8376.
        report = ledger.cash("2017-12-15")
        assert lines(report, "item price amount") == ["final_settlement 0.1639 81.84"]
        assert report.rows[0]["note"] == (
            "Final price = 0.11 × 0.95311592 (before) + "
            "0.02 × 0.95311592 (on the day) + 0.04 (after) = 0.1639"
        )

    @pytest.mark.parametrize("cum_price", ["2.395", "2.1"])
    def test_nothing_is_adjusted_unless_the_right_has_value(self, ledger, cum_price):
        load(ledger, f"{SHARES}\n2017-06-09,UBI,{cum_price}")
        assert ledger.adjustments().rows == []
        assert lines(ledger.positions("2017-06-12"), "class lot") == ["UF8 10000"]
        assert lines(ledger.cash("2017-12-15"), "price") == ["0.1700"]


class TestTakeoverOf2020:
    """CC&G's notice of 28 July 2020."""

    OFFER = """
        [[action]]
        id = "UBI-2020"
        venue = "idem"
        underlying = "UBI"
        kind = "takeover"
        ex_date = 2020-08-03
        new_underlying = "ISP"
        new_shares = 1.7
        exercise_suspended = [2020-07-30]
        differential_date = 2020-07-31
    """

    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            UBI_CLASSES,
            RATES,
            self.OFFER + 'status = "pending"',
            f"""
            {TRADES}
            T1,2020-07-01,A,UBI,2020-09,C,3.3,buy,15,0.37
            T2,2020-07-01,A,3UBI,2020-12,P,3.1,sell,6,0.14
            T3,2020-07-01,A,3UBI,2020-07,C,3,sell,1,0.2
            T4,2020-07-31,A,UBI,2020-09,,,sell,5,3.51
            T5,2020-07-31,A,2UBI,2020-09,,,buy,3,3.47

            {EXERCISES}
            E1,2020-07-29,A,UBI,2020-09,C,3.3,exercise,4
            E2,2020-07-17,A,3UBI,2020-07,C,3,assignment,1

            date,exercise,status
            2020-07-31,E1,failed
            2020-07-21,E2,failed
            2020-08-04,E1,settled

            {PRICES}
            2020-07-31,UBI,2020-09,,,3.474
            2020-07-31,2UBI,2020-09,,,3.474
            2020-07-31,UBI,2020-09,C,3.3,0.276
            2020-07-31,3UBI,2020-12,P,3.1,0.138

            {SHARES}
            2020-07-31,ISP,1.7072
            2020-08-03,ISP,1.752
            """,
        )

    def confirm(self, ledger):
        load(ledger, self.OFFER + "cash = 0.57", amend=True, reason="New terms")

    def test_a_pending_offer_adjusts_nothing(self, ledger):
        assert {row["class"] for row in ledger.positions("2020-08-03")} == {"UBI", "2UBI", "3UBI"}

    def test_section_1_the_replaced_terms_give_k(self, ledger):
        self.confirm(ledger)
        # 1.7072 / (1.7 × 1.7072 + 0.57) = 0.49167108; × 3.3 = 1.62251, × 3.1 = 1.52418, × 3.474 = 1.70807.
        assert lines(ledger.adjustments(), "ratio cum_class ex_class ex_strike ex_price ex_lot") == [
            "0.491671 2UBI 2ISP1 - 1.7081 1017",
            "0.491671 3UBI 3ISP1 1.5242 - 1017",
            "0.491671 UBI ISP1 - 1.7081 1017",
            "0.491671 UBI ISP1 1.6225 - 1017",
        ]

    def test_sections_2_and_3_classes(self, ledger):
        self.confirm(ledger)
        assert lines(ledger.positions("2020-08-03"), f"{CLASSIFICATION} underlying") == [
            "2ISP1 future 1017 open ISP ISP ISP",
            "3ISP1 option 1017 open ISP ISP ISP",
            "3UBIA option 500 assigned UBIA UBI UBI",
            "ISP1 future 1017 open ISP ISP ISP",
            "ISP1 option 1017 open ISP ISP ISP",
            "UBIA option 500 exercised UBIA UBI UBI",
        ]
        assert "class UBI closed on 2020-08-03" in refusal(
            ledger, f"{TRADES}\nT9,2020-08-04,A,UBI,2020-09,,,buy,1,3"
        )

    def test_section_4_parameters_are_empty_until_published(self, ledger):
        self.confirm(ledger)
        # 1.752 / 0.491671 = 3.56336.
        assert lines(ledger.parameters("2020-08-03"), MARGINING) == [
            "2ISP1 future 1017 ex 1.7520 - - - - ISP ISP",
            "3ISP1 option 1017 ex 1.7520 - - - - ISP ISP",
            "ISP1 future 1017 ex 1.7520 - - - - ISP ISP",
            "ISP1 option 1017 ex 1.7520 - - - - ISP ISP",
            "3UBIA option 500 cum 3.5634 19.75 50 14 20 UBIA UBI",
            "UBIA option 500 cum 3.5634 19.75 50 14 20 UBIA UBI",
        ]
        load(ledger, f"{PARAMETERS}\n2020-07-31,2ISP1,15,30,10,20")
        assert lines(ledger.parameters("2020-08-03", symbol="2ISP1"), "margin_interval") == ["15"]

    def test_section_6_differentials_are_dated_31_july_and_paid_4_august(self, ledger):
        self.confirm(ledger)
        # 500 − 1017 × 0.491671 = −0.029407; × 0.276 × 11 = −0.0893; × 0.138 × −6 = 0.0243.
        differentials = [row for row in ledger.cash("2020-07-31") if row["item"] == "differential"]
        assert lines(differentials, "class value_date amount") == [
            "3ISP1 2020-08-04 0.02",
            "ISP1 2020-08-04 -0.09",
        ]
        assert "differential" not in lines(ledger.cash("2020-08-03"), "item")

    def test_exercise_is_suspended_on_30_july_and_on_31_july_only_once_confirmed(self, ledger):
        exercise = f"{EXERCISES}\nE9,2020-07-{{}},A,UBI,2020-09,C,3.3,exercise,1"
        assert "suspended" in refusal(ledger, exercise.format(30))
        assert load(ledger, exercise.format(31), dry_run=True).recorded == 1
        self.confirm(ledger)
        assert "suspended" in refusal(ledger, exercise.format(31))

    def test_a_failed_delivery_is_listed_up_to_the_day_it_settles(self, ledger):
        self.confirm(ledger)
        statuses = [lines(ledger.deliveries(f"2020-08-0{day}", symbol="UBIA"), "status") for day in (3, 4, 5)]
        assert statuses == [["failed"], ["settled"], []]
