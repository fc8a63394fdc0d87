"""Actions one after another, class names and overrides. The books are invented."""

import pytest

from tests.support import EXERCISES, PRICES, SHARES, TRADES, action, classes, lines, load, refusal

EX = "2021-03-22"
LATER = "2021-04-19"
TERMS = "class strike version lot long"
CALL = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-12,C,10,buy,4,1"


def call(strike, symbol="KAP", day="2021-03-01", id="T2"):
    return f"{TRADES}\n{id},{day},A,{symbol},2021-12,C,{strike},buy,1,1"


@pytest.mark.parametrize(
    ("venue", "terms"),
    [("idem", "KAP1 9.5312 0 525 4"), ("euronext", "KAP 9.53 0 525 4"), ("eurex", "KAP 9.53 1 524.5951 4")],
)
def test_each_venue_rounds_and_names_in_its_own_way(ledger, venue, terms):
    load(ledger, classes(venue), CALL, action("other", "ratio = 0.953116", venue=venue))
    assert lines(ledger.positions(EX), TERMS) == [terms]


def test_eurex_option_lots_are_whole_from_november_2025_and_futures_lots_are_not(ledger):
    book = f"{TRADES}\nT1,2025-11-03,A,KAP,2026-03,C,10,buy,1,1\nT2,2025-11-03,A,KAP,2026-03,,,buy,1,1"
    load(
        ledger,
        classes("eurex", lot=100),
        book,
        action("other", "ratio = 0.7", venue="eurex", ex_date="2025-11-10"),
    )
    assert lines(ledger.positions("2025-11-10"), "type lot") == ["future 142.8571", "option 143"]


class TestSuccessiveActions:
    def test_the_second_starts_from_rounded_values(self, ledger):
        load(
            ledger,
            classes(),
            CALL,
            action("other", "ratio = 0.953116"),
            action("other", "ratio = 0.1", id="A2", ex_date=LATER),
        )
        # From the unrounded 524.595 the lot would be 5,246.
        assert lines(ledger.positions(LATER), TERMS) == ["KAP2 0.9531 0 5250 4"]

    def test_an_adjusted_class_closes_and_the_standard_one_gets_the_next_number(self, ledger):
        load(
            ledger,
            classes(),
            CALL,
            call(10, day=EX),
            action("other", "ratio = 0.5"),
            action("other", "ratio = 0.5", id="A2", ex_date=LATER),
        )
        assert lines(ledger.positions(LATER), TERMS) == ["KAP2 2.5000 0 2000 4", "KAP3 5.0000 0 1000 1"]
        assert "closed on 2021-04-19" in refusal(ledger, call(5, "KAP1", LATER, "T3"))

    def test_numbers_in_use_are_skipped(self, ledger):
        load(
            ledger,
            classes(),
            classes(symbol="KAP1", underlying="OTHER"),
            CALL,
            action("other", "ratio = 0.5"),
        )
        assert lines(ledger.positions(EX), "class") == ["KAP2"]

    @pytest.mark.parametrize(("first", "lot"), [("A1", "5250"), ("A2", "5246")])
    def test_two_on_one_day_apply_in_the_stated_order(self, ledger, first, lot):
        load(
            ledger,
            classes(),
            CALL,
            action("other", f"ratio = 0.953116; order = {1 if first == 'A1' else 2}"),
            action("other", f"ratio = 0.1; order = {1 if first == 'A2' else 2}", id="A2"),
        )
        assert lines(ledger.positions(EX), "lot long") == [f"{lot} 4"]

    def test_two_on_one_day_without_an_order_are_refused(self, ledger):
        twice = (action("other", "ratio = 0.5"), action("other", "ratio = 0.5", id="A2"))
        assert "order = 1" in refusal(ledger, classes(), *twice)

    def test_the_second_of_a_day_cannot_use_the_cum_price_of_the_first(self, ledger):
        message = refusal(
            ledger,
            classes(),
            f"{SHARES}\n2021-03-19,KAP,10",
            action("split", "new_shares = 2; old_shares = 1; order = 1"),
            action("special_dividend", "amount = 1; order = 2", id="A2"),
        )
        assert "Give cum_price" in message

    def test_an_action_on_the_acquirer_adjusts_the_taken_over_series(self, ledger):
        load(
            ledger,
            classes(),
            classes(symbol="BIG", lot=1000),
            CALL,
            call(20, "BIG"),
            action("takeover", 'new_underlying = "BIG"; new_shares = 1; old_shares = 2'),
            action("split", "new_shares = 4; old_shares = 1", id="A2", underlying="BIG", ex_date=LATER),
        )
        assert lines(ledger.positions(EX), TERMS) == ["BIG 20.0000 0 1000 1", "BIG1 20.0000 0 250 4"]
        assert lines(ledger.positions(LATER), TERMS) == ["BIG2 5.0000 0 1000 4", "BIG3 5.0000 0 4000 1"]
        assert "closed on" in refusal(ledger, call(10, "KAP", EX, "T3"))

    def test_eurex_series_carry_their_own_versions_and_lots(self, ledger):
        load(
            ledger,
            classes("eurex", lot=100),
            CALL,
            call(10, day=EX),
            call(8, day=LATER, id="T3"),
            action("other", "ratio = 0.9", venue="eurex"),
            action("other", "ratio = 0.8", venue="eurex", id="A2", ex_date=LATER),
        )
        assert lines(ledger.positions(LATER), TERMS) == [
            "KAP 7.20 2 138.8889 4",
            "KAP 8.00 0 100 1",
            "KAP 8.00 1 125 1",
        ]


class TestStrikesThatRoundTogether:
    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            classes("eurex", lot=100),
            call("0.04", id="T1"),
            call("0.05"),
            action("other", "ratio = 0.37598204", venue="eurex"),
        )

    def test_they_stay_separate_series(self, ledger):
        assert lines(ledger.positions(EX), "strike original_strike long") == ["0.02 0.04 1", "0.02 0.05 1"]

    def test_a_later_fact_must_say_which(self, ledger):
        sale = f"T3,{EX},A,KAP,2021-12,C,0.02,sell,1,1,1"
        assert "original_strike, with one of 0.04, 0.05" in refusal(ledger, f"{TRADES},version\n{sale}")
        load(ledger, f"{TRADES},version,original_strike\n{sale},0.04")
        assert lines(ledger.positions(EX), "original_strike") == ["0.05"]


def test_a_fractional_lot_delivers_whole_shares_and_the_rest_in_cash(ledger):
    load(
        ledger,
        classes("eurex", lot=100),
        CALL,
        action("other", "ratio = 0.96679628", venue="eurex"),
        f"{EXERCISES},version\nE1,{EX},A,KAP,2021-12,C,9.67,exercise,3,1",
    )
    assert "No price of KAP on 2021-03-22" in ledger.deliveries(EX).findings[0]
    load(ledger, f"{SHARES}\n{EX},KAP,12")
    # The lot is 103.4344: 3 × 103 shares, 3 × 0.4344 × 12 received, 3 × 103.4344 × 9.67 = 3,000.63 paid.
    assert lines(ledger.deliveries(EX), "shares fraction_cash cash") == ["309 15.64 -2984.99"]


class TestLowExercisePriceOptions:
    BOOK = (classes("eurex", lot=100), CALL, call("0.01"))

    def test_the_strike_stays_and_the_lot_is_the_published_one(self, ledger):
        entry = '{ class = "KAP", expiry = "2021-12", put_call = "C", strike = 0.01, ex_lot = 200.0765 }'
        load(ledger, *self.BOOK, action("other", f"ratio = 0.5; series = [{entry}]", venue="eurex"))
        assert lines(ledger.positions(EX), "strike lot") == ["0.01 200.0765", "5.00 200"]

    def test_without_it_there_is_a_break_and_no_lot(self, ledger):
        texts = (*self.BOOK, action("other", "ratio = 0.5", venue="eurex"))
        assert "Give its ex_lot" in refusal(ledger, *texts)
        load(ledger, *texts, accept_breaks=True)
        report = ledger.positions(EX)
        assert lines(report, "strike lot") == ["0.01 -", "5.00 200"]
        assert "low exercise price" in report.findings[0]


class TestOverrides:
    def test_rounding_and_class_names(self, ledger):
        stated = 'rounding = { ratio = 2, strike = 1, lot = 2 }; classes = { KAP = "KZ" }'
        terms = f"new_shares = 1; old_shares = 2; {stated}"
        load(ledger, classes(), CALL, action("bonus_issue", terms), call("6.7", "KZ", EX))
        assert lines(ledger.positions(EX), TERMS) == ["KZ 6.7000 0 746.27 5"]

    def test_one_series(self, ledger):
        series = 'class = "KAP", expiry = "2021-12", put_call = "C", strike = 10'
        entry = f"{{ {series}, ex_strike = 5.01, ex_lot = 999 }}"
        load(ledger, classes(), CALL, call(12), action("other", f"ratio = 0.5; series = [{entry}]"))
        assert lines(ledger.positions(EX), "strike lot") == ["5.0100 999", "6.0000 1000"]

    def test_a_published_ratio_wins_and_the_difference_is_shown(self, ledger):
        load(ledger, classes(), CALL, action("bonus_issue", "new_shares = 1; old_shares = 8; ratio = 0.8888"))
        (row,) = ledger.actions()
        assert lines([row], "ratio computed_ratio") == ["0.888800 0.888889"]
        assert "a difference of -0.000089" in row["working"]
        assert lines(ledger.positions(EX), "strike") == ["8.8880"]

    @pytest.mark.parametrize("status", ["pending", "lapsed"])
    def test_an_action_that_is_not_confirmed_adjusts_nothing(self, ledger, status):
        load(ledger, classes(), CALL, action("other", f'ratio = 0.5; status = "{status}"'))
        assert lines(ledger.positions(EX), TERMS) == ["KAP 10.0000 0 500 4"]


def test_an_action_on_one_venue_warns_of_open_positions_on_another(ledger):
    load(ledger, classes(), classes("eurex", "KPE", 100, "KAP"), CALL, call(10, "KPE"))
    warning = "KAP has contracts on eurex (KPE) but no action there on 2021-03-22"
    assert warning in " ".join(load(ledger, action("other", "ratio = 0.5")).notes)
    assert warning in " ".join(ledger.positions(EX).findings)
    load(ledger, action("other", "ratio = 0.5", id="A2", venue="eurex"))
    assert ledger.positions(EX).notes == []


class TestAVenueDescribedInAFile:
    VENUE = """
        [[venue]]
        name = "north"
        date = 2000-01-01
        holidays = ["03-19"]
        rounding = { ratio = 3, strike = 1, price = 2, dividend_price = 2, lot = 1 }
        adjusted_series = "new_class"
    """

    def test_its_decimals_and_holidays_apply(self, ledger):
        load(
            ledger,
            self.VENUE,
            classes("north"),
            CALL,
            f"{SHARES}\n2021-03-18,KAP,9",
            action("special_dividend", "amount = 1", venue="north"),
        )
        # K = 8 / 9, from the price of the 18th.
        assert lines(ledger.adjustments(), "ratio ex_class ex_strike ex_lot") == ["0.889 KAP1 8.9 562.4"]

    def test_it_can_start_from_a_shipped_one(self, ledger):
        venue = '[[venue]]\nname = "south"\nlike = "eurex"\nrounding = { strike = 3 }'
        load(ledger, venue, classes("south"), CALL, action("other", "ratio = 0.953116", venue="south"))
        assert lines(ledger.positions(EX), TERMS) == ["KAP 9.531 1 524.5951 4"]

    def test_a_recorded_action_keeps_the_rules_it_was_recorded_under(self, ledger):
        load(ledger, self.VENUE, classes("north"), CALL, action("other", "ratio = 0.953", venue="north"))
        load(ledger, self.VENUE.replace("lot = 1", "lot = 0"), amend=True, reason="Lots are whole")
        assert lines(ledger.positions(EX), "lot") == ["524.7"]

    def test_one_that_lacks_a_rule_is_refused(self, ledger):
        assert "incomplete" in refusal(ledger, '[[venue]]\nname = "bare"')


class TestBaskets:
    SEAT = action("demerger", "old_shares = 40; components = { PG = 29, TM = 11 }")

    def test_idem_keeps_the_total_in_whole_shares(self, ledger):
        """Seat, 2003, as Borsa Italiana published it."""
        load(ledger, classes(lot=2500), CALL, self.SEAT)
        assert lines(ledger.positions(EX), "class strike deliverable") == ["KAP1 10.0000 1812 PG + 688 TM"]

    def test_eurex_keeps_fractions(self, ledger):
        """Snam and Italgas, 2016: Eurex published 1 and 0.2 per share."""
        terms = "old_shares = 5; components = { KAP = 5, IG = 1 }"
        load(ledger, classes("eurex", lot=1), CALL, action("demerger", terms, venue="eurex"))
        assert lines(ledger.positions(EX), "strike version deliverable") == ["10.00 1 0.2 IG + 1 KAP"]

    def test_it_is_valued_and_delivered_as_its_components(self, ledger):
        load(
            ledger,
            classes(lot=2500),
            CALL,
            self.SEAT,
            f"{SHARES}\n{EX},PG,12\n{EX},TM,8",
            f"{EXERCISES}\nE1,{EX},A,KAP1,2021-12,C,10,exercise,2",
        )
        # (1,812 × 12 + 688 × 8) / 2,500
        assert set(lines(ledger.parameters(EX, symbol="KAP1"), "underlying_value")) == {"10.8992"}
        assert lines(ledger.deliveries(EX), "underlying shares cash") == ["PG 3624 -50000.00", "TM 1376 0.00"]

    def test_an_action_on_a_component_changes_only_that_component(self, ledger):
        split = action("split", "new_shares = 3; old_shares = 1", id="A2", underlying="TM", ex_date=LATER)
        load(ledger, classes(lot=2500), CALL, self.SEAT, split)
        assert lines(ledger.positions(LATER), "class strike deliverable") == [
            "KAP2 10.0000 1812 PG + 2064 TM"
        ]

    def test_a_missing_component_price_is_named(self, ledger):
        load(ledger, classes(lot=2500), CALL, self.SEAT, f"{SHARES}\n{EX},PG,12")
        row = ledger.parameters(EX, symbol="KAP1").rows[0]
        assert (row["underlying_value"], f"No price of TM on {EX}" in row["note"]) == (None, True)


class TestCloseOut:
    BOOK = (
        classes(),
        CALL,
        f"{TRADES}\nT2,2021-03-19,A,KAP,2021-06,,,sell,2,10.2",
        f"{PRICES}\n2021-03-19,KAP,2021-06,,,10.2",
    )
    OPTION = '{ class = "KAP", expiry = "2021-12", put_call = "C", strike = 10, price = 0.75 }'
    FUTURE = '{ class = "KAP", expiry = "2021-06", price = 10.5 }'

    def test_positions_end_for_cash_at_the_fair_values(self, ledger):
        load(ledger, *self.BOOK, action("close_out", f"series = [{self.OPTION}, {self.FUTURE}]"))
        assert lines(ledger.cash(EX), "item amount") == [
            "final_settlement -300.00",
            "final_settlement 1500.00",
        ]
        assert ledger.positions(EX).rows == []
        assert "was closed out by A1" in refusal(ledger, call(10, day=EX, id="T3"))

    def test_a_series_without_a_fair_value_has_unknown_cash(self, ledger):
        load(ledger, *self.BOOK, action("close_out", f"series = [{self.FUTURE}]"))
        report = ledger.cash(EX)
        assert lines(report, "amount") == ["-300.00", "-"]
        assert "No fair value of KAP 2021-12-17 C 10" in report.findings[0]
