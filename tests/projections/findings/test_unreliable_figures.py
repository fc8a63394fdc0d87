"""A figure that can be wrong is empty or has a finding, in each report that uses it, until it is settled."""

import pytest

from tests.books.oro import (
    ADJUSTED,
    CUM,
    EUROPE,
    EX,
    HELD,
    JUNE,
    VENUES,
    accounts,
    action,
    allocations,
    amend,
    closes,
    deposits,
    exercises,
    found,
    listed,
    parameters,
    prices,
    shown,
    split,
    sure,
    trades,
    transfers,
)
from tests.support import load, refusal

RATES = parameters("2021-01-04,ORO,10,0,0")
SHORT_FUTURES = [
    trades(f"T1,{CUM},A,ORO,2022-06,,,sell,5,20"),
    prices(f"{CUM},ORO,2022-06,,,20"),
    closes(f"{CUM},ORO,20", f"{EX},ORO,10"),
    RATES,
]
EX_PRICE = prices(f"{EX},ORO,2022-06,,,10")


class TestAnActionThatIsNotApplied:
    @pytest.mark.parametrize("venue", VENUES)
    @pytest.mark.parametrize("kind", ["split", "demerger", "special_dividend"])
    def test_a_pending_one_is_a_finding_beside_every_amount_until_it_lapses(self, book, venue, kind):
        terms = {
            "split": "new_shares = 2; old_shares = 1",
            "demerger": "components = { ORO = 1, RAME = 1 }",
            "special_dividend": "amount = 10",
        }[kind]
        pending = action(venue, kind, f'{terms}; status = "pending"')
        load(book, listed(venue), pending, *SHORT_FUTURES, EX_PRICE, deposits(f"D1,{CUM},A,ORO,100"))
        assert book.cash(CUM).findings == []
        reports = [book.cash(EX), book.cash(EX, by="period"), book.cash(EX, by="parent"), book.cover(EX)]
        for report in reports + [book.margin(EX), book.margin(EX, by="account")] * (venue != "occ"):
            assert "pending" in found(report)
        amend(book, pending.replace("pending", "lapsed"))
        # The share has halved all the same, which is a doubt of its own.
        (jump,) = book.doubts(EX)
        book.accept(jump["id"], reason="A profit warning")
        assert sure(book.cash(EX), "amount") == ["5000"]

    @pytest.mark.parametrize(("venue", "other"), [("idem", "eurex"), ("eurex", "euronext"), ("occ", "idem")])
    def test_one_on_another_venue_is_a_finding_on_a_delivery(self, book, venue, other):
        load(
            book,
            listed(venue, currency="EUR"),
            listed(other, symbol="OROX", share="ORO"),
            split(other, 2),
            trades("T1,2022-03-01,A,ORO,2022-06,P,20,buy,1,1"),
            exercises("E1,2022-04-05,A,ORO,2022-06,P,20,exercise,1"),
        )
        assert venue in found(book.deliveries("2022-04-05"))

    def test_it_follows_a_transfer_and_touches_a_position_opened_since(self, book):
        load(
            book,
            listed("euronext"),
            split("euronext", 2, terms='status = "pending"'),
            *SHORT_FUTURES,
            prices(f"{EX},ORO,2022-06,,,10", "2022-04-05,ORO,2022-06,,,11"),
            transfers(f"X1,{EX},A,TAKER,ORO,2022-06,,,0,5"),
            trades(f"T2,{EX},LATE,ORO,2022-06,,,buy,1,10"),
        )
        assert "pending" in found(book.cash("2022-04-05", account="TAKER"))
        assert "pending" in found(book.cash("2022-04-05", account="LATE"))

    @pytest.mark.parametrize("venue", VENUES)
    def test_one_under_the_ticker_applies_once_a_share_fact_gives_the_isin(self, book, venue):
        held = trades("T1,2022-03-01,A,ORO,2022-06,P,20,sell,4,1")
        load(book, listed(venue, share="IT0009990020"), held, action(venue, "other", "ratio = 0.8"))
        for report in (book.positions, book.cash, book.rollforward, book.history):
            assert "`share` fact" in found(report(EX)), report.__name__
        load(book, "underlying,isin\nORO,IT0009990020", reason="One share")
        assert sure(book.positions(EX), HELD) == [f"{ADJUSTED[venue][0]} 16 125 0 4"]
        assert book.verify().findings == []


@pytest.mark.parametrize("venue", ["idem", "eurex", "occ"])
class TestTheStandardSeriesNamedInPlaceOfTheAdjusted:
    @pytest.mark.parametrize(("cum", "ex"), [("P,20", "P,16"), (",", ",")])
    def test_an_opening_trade_gets_a_note(self, book, venue, cum, ex):
        load(
            book,
            listed(venue),
            action(venue, "other", "ratio = 0.8"),
            trades(f"T1,{CUM},A,ORO,2022-06,{cum},sell,4,1"),
        )
        receipt = load(book, trades(f"T2,2022-04-05,A,ORO,2022-06,{ex},buy,4,1"))
        report = book.positions("2022-04-05")
        assert "check which was meant" in " ".join(receipt.notes)
        assert "check which was meant" in " ".join(report.notes + shown(report, "note"))

    @pytest.mark.parametrize(("cum", "ex"), [("P,20", "P,16"), (",", ",")])
    def test_an_allocation_to_the_holder_gets_a_note(self, book, venue, cum, ex):
        held = trades(f"T1,{CUM},A,ORO,2022-06,{cum},sell,4,1")
        load(book, listed(venue), action(venue, "other", "ratio = 0.8"), held)
        bought = load(book, trades(f"T2,2022-04-05,DESK,ORO,2022-06,{ex},buy,4,1"))
        allocated = load(book, allocations("L1,2022-04-05,T2,4,A"))
        assert "check which was meant" not in " ".join(bought.notes)
        assert "A has the standard" in " ".join(allocated.notes)

    @pytest.mark.parametrize("netting", ["net", "gross"])
    @pytest.mark.parametrize("series", ["P,20", ","])
    def test_a_closing_purchase_is_refused(self, book, venue, netting, series):
        load(
            book,
            listed(venue),
            accounts(f"A,{netting}"),
            action(venue, "demerger", "components = { ORO = 1, RAME = 1 }"),
            trades(f"T1,{CUM},A,ORO,2022-06,{series},sell,4,1"),
        )
        assert "holds that only as" in refusal(book, trades(f"T2,{EX},A,ORO,2022-06,{series},buy,4,1,,close"))


class TestCover:
    @pytest.mark.parametrize("venue", EUROPE)
    @pytest.mark.parametrize(
        ("kind", "terms"),
        [("split", "new_shares = 2; old_shares = 1"), ("bonus_issue", "new_shares = 1; old_shares = 1")],
    )
    def test_is_unknown_after_new_shares_until_the_movement_is_recorded(self, book, venue, kind, terms):
        load(book, listed(venue), action(venue, kind, terms), *SHORT_FUTURES, deposits(f"D1,{CUM},A,ORO,300"))
        assert shown(book.cover(EX), "shares covered") == ["- -"]
        assert shown(book.margin(EX, by="parent"), "total") == ["-"]
        assert "deposit" in found(book.cover(EX))
        load(book, deposits(f"D2,{EX},A,{ADJUSTED[venue][0]},300"))
        assert sure(book.cover(EX), "shares covered uncovered shortfall") == ["600 3 2 400"]
        # 2 × 200 × 10 × 10%
        assert sure(book.margin(EX), "total") == ["400"]

    @pytest.mark.parametrize(
        ("kind", "terms", "symbol", "moved", "cover"),
        [
            ("split", "new_shares = 3; old_shares = 1", "ORO", 600, "900 15 9 600"),
            ("split", "new_shares = 3; old_shares = 2", "ORO1", 150, "450 5 3 300"),
            ("split", "new_shares = 1; old_shares = 5", "ORO1", -240, "60 5 3 40"),
            ("takeover", 'new_underlying = "RAME"; new_shares = 0.5', "RAME1", -150, "150 5 3 100"),
            ("special_dividend", "amount = 2", "ORO", None, "300 5 3 200"),
            ("rename", 'new_underlying = "AUR"', "AUR", None, "300 5 3 200"),
        ],
    )
    def test_counts_what_an_occ_call_delivers(self, book, kind, terms, symbol, moved, cover):
        calls = trades(f"T1,{CUM},A,ORO,2022-06,C,30,sell,5,1")
        load(book, listed("occ"), action("occ", kind, terms), calls, deposits(f"D1,{CUM},A,ORO,300"))
        if moved:
            assert "deposit" in found(book.cover(EX))
            load(book, deposits(f"D2,{EX},A,{symbol},{moved}"))
        assert sure(book.cover(EX), "class shares short covered shortfall") == [f"{symbol} {cover}"]

    def test_a_row_of_nothing_confirms_the_count_after_a_demerger(self, book):
        spin_off = action("occ", "demerger", "components = { ORO = 1, RAME = 1 }")
        load(
            book,
            listed("occ"),
            spin_off,
            trades(f"T1,{CUM},A,ORO,2022-06,C,30,sell,2,1"),
            deposits(f"D1,{CUM},A,ORO,200"),
        )
        assert "deposit" in found(book.cover(EX))
        load(book, deposits(f"D2,{EX},A,ORO1,0"))
        # The shares of one company do not cover a basket of two.
        assert sure(book.cover(EX), "shares covered uncovered") == ["200 0 2"]


class TestCurrencies:
    TWO = (listed("euronext"), listed("idem", symbol="OROP", share="ORO", currency="GBX"))
    IN_EUROS = "underlying,isin,currency\nORO,IT0009990020,EUR"

    def test_a_price_in_euros_neither_margins_nor_expires_a_contract_in_pence(self, book):
        load(
            book,
            *self.TWO,
            self.IN_EUROS,
            parameters("2021-01-04,ORO,10,0,0", "2021-01-04,OROP,10,0,0"),
            trades(
                "T1,2022-06-01,EUROS,ORO,2022-09,,,buy,1,20",
                "T2,2022-06-01,PENCE,OROP,2022-09,,,buy,1,1700",
                "T3,2022-06-01,PUT,OROP,2022-06,P,1600,buy,1,30",
            ),
            closes("2022-06-16,ORO,20"),
        )
        assert shown(book.margin("2022-06-16"), "account total") == ["EUROS 200", "PENCE -", "PUT -"]
        assert shown(book.positions(JUNE, account="PUT"), "status") == ["undecided"]

    @pytest.mark.parametrize(("currency", "amount"), [("JPY", "-37"), ("EUR", "-37.04"), ("KWD", "-37.037")])
    def test_variation_margin_has_the_currencys_decimals(self, book, currency, amount):
        # 3 × 100 × 0.123456 = 37.0368
        dealt = trades(f"T1,{CUM},A,ORO,2022-06,,,sell,3,20")
        load(book, listed("eurex", currency=currency), dealt, prices(f"{CUM},ORO,2022-06,,,20.123456"))
        for by in (None, "account", "period", "parent"):
            assert [str(row["amount"]) for row in book.cash(CUM, by=by)] == [amount]

    def test_a_delivery_and_a_margin_in_yen_are_whole(self, book):
        load(
            book,
            listed("idem", currency="JPY", lot=3),
            RATES,
            trades(f"T1,{CUM},A,ORO,2022-06,C,20.5,buy,1,1", f"T2,{CUM},B,ORO,2022-06,,,buy,1,22"),
            exercises(f"E1,{CUM},A,ORO,2022-06,C,20.5,exercise,1"),
            closes(f"{CUM},ORO,22"),
        )
        # 3 × 20.5 = 61.5, and 3 × 22 × 10% = 6.6
        assert [str(row["cash"]) for row in book.deliveries(CUM)] == ["-62"]
        assert [str(row["total"]) for row in book.margin(CUM, account="B")] == ["7"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_short_transferred_on_an_unpriced_last_cum_day_leaves_both_amounts_empty(book, venue):
    symbol, version = ADJUSTED[venue]
    load(
        book,
        listed(venue),
        action(venue, "other", "ratio = 0.8"),
        trades("T1,2022-03-31,A,ORO,2022-06,,,sell,5,20"),
        transfers(f"X1,{CUM},A,B,ORO,2022-06,,,0,2"),
        prices("2022-03-31,ORO,2022-06,,,20", f"{EX},{symbol},2022-06,,,17,{version}"),
    )
    assert shown(book.cash(EX), "account amount", item="variation_margin") == ["A -", "B -"]
    load(book, prices(f"{CUM},ORO,2022-06,,,21"), reason="Late")
    # A loses 5 × 100 × 1, and then 3 × 125 × (17 − 16.8). B loses 2 × 125 × 0.2.
    assert sure(book.cash(EX, since=CUM, by="period"), "account amount") == ["A -575", "B -50"]


def test_margin_gives_no_figure_for_occ(book):
    load(book, listed("occ"), *SHORT_FUTURES)
    for by in (None, "account", "parent"):
        report = book.margin(CUM, by=by)
        assert [row for row in report if row["total"] is not None] == []
        assert "occ" in " ".join(report.findings + report.notes).lower()
