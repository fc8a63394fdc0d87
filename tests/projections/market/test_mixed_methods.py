"""OCC's methods where they meet dividend futures, published ratios and other venues.

The books are invented.
"""

import pytest

from commands import Ledger
from tests.support import CLASSES, EXERCISES, PRICES, SHARES, TRADES, action, classes, lines, load, refusal

EX = "2021-03-22"
CALLS = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,C,50,buy,2,3"
DIVIDEND_FUTURE = f"""
    {CLASSES}
    2021-01-04,KD,dividend_future,euronext,KAP,1000,,

    {TRADES}
    T1,2021-03-19,A,KD,2021-12,,,buy,2,1.6

    {PRICES}
    2021-03-19,KD,2021-12,,,1.6
    {EX},KD,2021-12,,,1.6
    2021-12-16,KD,2021-12,,,1.6
"""
DIVIDENDS = "id,underlying,ex_date,amount"


@pytest.fixture
def ledger(tmp_path):
    with Ledger(tmp_path / "ledger.db") as opened:
        yield opened


def test_a_dividend_future_does_not_settle_at_a_cash_offer(ledger):
    load(ledger, DIVIDEND_FUTURE, action("takeover", "cash = 55", venue="euronext"))
    report = ledger.cash("2021-12-17")
    assert lines(report, "amount") == ["-"]
    assert "The contract is on cash" in report.findings[0]


def test_a_subtracted_dividend_leaves_a_dividend_future_alone(ledger):
    special = action("special_dividend", 'amount = 2; method = "subtract"', venue="euronext")
    load(ledger, DIVIDEND_FUTURE, special, f"{DIVIDENDS}\nD1,KAP,2021-02-01,1.2")
    assert ledger.cash(EX).rows == []
    # (1.20 − 1.60) × 1,000 × 2
    assert lines(ledger.cash("2021-12-17"), "amount") == ["-800.00"]


@pytest.mark.parametrize(
    ("tickers", "amount"), [(("KAP", "NEW"), "-800.00"), (("NEW", "NEW"), "-"), (("KAP", "KAP"), "-")]
)
def test_a_dividend_under_the_other_ticker_is_not_passed_over(ledger, tickers, amount):
    dividends = f"{DIVIDENDS}\nD1,{tickers[0]},2021-02-01,1\nD2,{tickers[1]},2021-08-02,0.2"
    load(ledger, DIVIDEND_FUTURE, action("rename", 'new_underlying = "NEW"', venue="euronext"), dividends)
    assert lines(ledger.cash("2021-12-17"), "amount") == [amount]


def test_an_action_under_a_former_ticker_is_a_finding(ledger):
    split = action("split", "new_shares = 2; old_shares = 1", id="A2", venue="occ", ex_date="2021-04-19")
    load(
        ledger, classes("occ", lot=100), CALLS, action("rename", 'new_underlying = "NEW"', venue="occ"), split
    )
    assert "that share has been NEW since" in ledger.positions("2021-04-19").findings[0]


@pytest.mark.parametrize(
    ("terms", "position"),
    [
        ("new_shares = 2; old_shares = 1; ratio = 0.5", "KAP 25.00 100 4 -"),
        ("new_shares = 3; old_shares = 1; ratio = 0.333333", "KAP 16.67 100 6 -"),
        ("new_shares = 3; old_shares = 2; ratio = 0.666667", "KAP1 33.33 150 2 -"),
        ("new_shares = 1; old_shares = 10; ratio = 10", "KAP1 50.00 100 2 10 KAP"),
        ("new_shares = 2; old_shares = 1; ratio = 0.4", "KAP1 20.00 250 2 -"),
    ],
)
def test_a_ratio_that_restates_a_split_keeps_the_venues_method(ledger, terms, position):
    load(ledger, classes("occ", lot=100), CALLS, action("split", terms, venue="occ"))
    assert lines(ledger.positions(EX), "class strike lot long deliverable") == [position]


@pytest.mark.parametrize(
    ("in_lieu", "deliverable"), [("", "12.5 KAP"), ("cash_in_lieu = { KAP = 400 }", "12 KAP + 200.00 EUR")]
)
def test_a_changed_deliverable_is_not_rounded_away_on_a_venue_with_whole_lots(ledger, in_lieu, deliverable):
    terms = f'new_shares = 1; old_shares = 8; method = "deliverable"; {in_lieu}'
    load(ledger, classes(lot=100), CALLS, action("split", terms))
    assert lines(ledger.positions(EX), "deliverable") == [deliverable]


def test_k_takes_no_price_in_another_currency(ledger):
    pence = f"{CLASSES},currency\n2021-01-04,BIG,option,idem,BIG,1000,,,GBX"
    offer = action("takeover", 'new_underlying = "BIG"; new_shares = 0.5; cash = 2')
    load(ledger, classes(), pence, CALLS, offer, f"{SHARES}\n2021-03-19,BIG,1500")
    report = ledger.positions(EX)
    assert lines(report, "strike lot") == ["- -"]
    assert "BIG, which is in GBX, for classes in EUR" in report.findings[0]


class TestAfterAReverseSplit:
    @pytest.fixture(autouse=True)
    def book(self, ledger):
        load(
            ledger,
            classes("occ", lot=100),
            CALLS,
            action("split", "new_shares = 1; old_shares = 8", venue="occ"),
        )

    def test_the_shares_close_is_not_the_classs_final_price(self, ledger):
        load(ledger, f"{SHARES}\n2021-06-17,KAP,360")
        final = f"{PRICES},price_type\n2021-06-18,KAP1,2021-06,"
        assert "divided by the multiplier" in refusal(ledger, final + "C,50,360,final")
        load(ledger, final + ",,360,final")
        assert lines(ledger.positions("2021-06-18"), "status") == ["undecided"]

    def test_a_delivery_stays_listed_until_its_cash_in_lieu_is_fixed(self, ledger):
        load(ledger, f"{EXERCISES}\nE1,{EX},A,KAP1,2021-06,C,50,exercise,2")
        report = ledger.deliveries("2021-04-01")
        assert lines(report, "shares cash status") == ["24 - settled"]
        assert "not fixed yet" in report.findings[0]
        assert ledger.positions("2021-04-01").rows == []
