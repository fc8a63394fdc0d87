"""Two actions on one share: the book depends on the facts that stand, however they came to be recorded."""

import pytest

from tests.books.oro import (
    ADJUSTED,
    CUM,
    CUM2,
    EUROPE,
    EX,
    EX2,
    HELD,
    JUNE,
    VENUES,
    action,
    amend,
    classes,
    exercises,
    listed,
    openings,
    prices,
    shown,
    sure,
    trades,
)
from tests.support import load, refusal

# A ratio of 0.8 and then one of 0.75 make a strike of 20 into 16 and 12, and a lot of 120 into 150 and 200.
# On IDEM the standard class is adjusted the second time too, into ORO3.
TWICE = {"idem": ("ORO2", 0), "euronext": ("ORO", 0), "eurex": ("ORO", 2), "occ": ("ORO1", 0)}


def first(venue, k="0.8"):
    return action(venue, "other", f"ratio = {k}")


def second(venue):
    return action(venue, "other", "ratio = 0.75", on=EX2)


@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize(("side", "closing"), [("buy", "sell"), ("sell", "buy")])
def test_correcting_the_first_ratio_leaves_a_closed_position_flat(book, venue, side, closing):
    (once, v1), (twice, v2) = ADJUSTED[venue], TWICE[venue]
    dealt = trades(
        f"T1,2022-03-01,A,ORO,2022-06,P,20,{side},9,1",
        f"T2,2022-04-05,A,{once},2022-06,P,16,{closing},2,1,{v1}",
        f"T3,2022-05-10,A,{twice},2022-06,P,12,{closing},7,1,{v2}",
    )
    load(book, listed(venue, lot=120), first(venue, "0.81"), second(venue), dealt, accept_breaks=True)
    assert "9" in shown(book.positions("2022-05-10"), "long" if side == "buy" else "short")
    amend(book, first(venue))
    assert sure(book.positions("2022-05-10"), HELD) == []
    assert sure(book.deliveries(JUNE), "shares") == []
    # 7 × 200 × 1
    assert sure(book.cash("2022-05-10"), "amount") == ["1400" if closing == "sell" else "-1400"]
    assert book.verify().findings == []


@pytest.mark.parametrize(
    ("venue", "symbol", "version"), [("idem", "ORO3", 0), ("eurex", "ORO", 1), ("occ", "ORO2", 0)]
)
@pytest.mark.parametrize(("series", "later", "cash"), [("C,20", "C,15", "-1280"), (",", ",", "320")])
def test_a_bust_does_not_move_another_accounts_trade(book, venue, symbol, version, series, later, cash):
    load(
        book,
        listed(venue, lot=120),
        first(venue),
        second(venue),
        trades(
            f"T1,2022-04-05,BUST,ORO,2022-06,{series},buy,1,2",
            f"T2,2022-05-10,A,{symbol},2022-06,{later},buy,4,2,{version}",
        ),
        prices(f"2022-05-10,{symbol},2022-06,{later},2.5,{version}"),
    )
    book.cancel("trade", "T1", reason="Busted")
    # The lot is 120 ÷ 0.75. The premium is 4 × 160 × 2, and the future gains 4 × 160 × 0.5.
    assert sure(book.positions("2022-05-10"), "class version lot long") == [f"{symbol} {version} 160 4"]
    assert sure(book.cash("2022-05-10"), "amount") == [cash]


@pytest.mark.parametrize("venue", VENUES)
def test_a_price_from_before_both_actions_changes_no_later_day(book, venue):
    (once, v1), (twice, v2) = ADJUSTED[venue], TWICE[venue]
    load(
        book,
        listed(venue, lot=120),
        first(venue),
        second(venue),
        trades(f"T1,{CUM2},A,{once},2022-06,,,sell,3,16,{v1}"),
        prices(f"{CUM2},{once},2022-06,,,16,{v1}", f"{EX2},{twice},2022-06,,,12.5,{v2}"),
    )
    load(book, prices("2022-03-01,ORO,2022-06,,,19"), reason="Found in the archive")
    assert book.diff(EX2).rows == []
    # (16 × 0.75 − 12.5) × 200 × 3
    assert sure(book.cash(EX2), "class item amount") == [f"{twice} variation_margin -300"]


def test_an_option_trade_on_the_ex_date_takes_that_days_version_when_the_action_comes_late(book):
    dealt = trades(
        "T1,2022-03-01,A,ORO,2022-06,C,20,sell,2,1",
        "T2,2022-04-05,A,ORO,2022-06,C,20,sell,6,1",
        f"T3,{EX2},A,ORO,2022-06,C,15,buy,6,1,1",
    )
    load(book, listed("eurex", lot=120), first("eurex"), dealt)
    load(book, second("eurex"), reason="The circular was missed")
    assert sure(book.positions(EX2), "version strike lot long short") == ["2 12 200 0 2"]
    assert sure(book.cash(EX2), "amount") == ["-960"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_cancelled_first_action_leaves_only_the_second(book, venue):
    load(
        book,
        listed(venue, lot=120),
        first(venue),
        second(venue),
        trades("T1,2022-03-01,A,ORO,2022-06,P,20,sell,2,1"),
    )
    book.cancel("action", f"ORO-{EX}", reason="Another share's notice")
    symbol, version = ADJUSTED[venue]
    assert sure(book.positions(EX2), f"version {HELD}") == [f"{version} {symbol} 15 160 0 2"]


@pytest.mark.parametrize(
    ("venue", "known", "then"),
    [("idem", "ORO1", "ORO2"), ("idem", "2ORO1", "2ORO2"), ("occ", "ORO1", "ORO1")],
)
def test_a_firm_that_starts_in_an_adjusted_class_gets_the_venues_next_name(book, venue, known, then):
    load(
        book,
        classes(f"2022-03-01,{known},option,{venue},ORO,150"),
        openings(f"2022-03-01,A,{known},2022-06,P,16,0,5"),
        second(venue),
    )
    assert sure(book.positions(EX2), HELD) == [f"{then} 12 200 0 5"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_basket_is_closed_out_under_its_old_shares_name(book, venue):
    symbol, version = ADJUSTED[venue]
    named = f'class = "{symbol}", version = {version}, expiry = "2022-06"'
    values = f'series = [{{ {named}, put_call = "P", strike = 20, price = 1.5 }}, {{ {named}, price = 19 }}]'
    load(
        book,
        listed(venue),
        action(venue, "demerger", "components = { RAME = 1, ZINCO = 2 }"),
        action(venue, "close_out", values, on=EX2),
        trades(
            "T1,2022-03-01,A,ORO,2022-06,P,20,sell,4,1", f"T2,{CUM2},B,{symbol},2022-06,,,buy,2,18,{version}"
        ),
        prices(f"{CUM2},{symbol},2022-06,,,18,{version}"),
    )
    # 4 × 100 × 1.5, and 2 × 100 × (19 − 18)
    assert sure(book.cash(EX2), "account amount") == ["A -600", "B 200"]
    assert sure(book.positions(EX2), HELD) == []
    assert sure(book.rollforward(EX2), "account opening adjusted closing") == ["A -4 4 0", "B 2 -2 0"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_short_opening_on_the_last_cum_day_is_marked_from_its_own_price(book, venue):
    symbol, version = ADJUSTED[venue]
    load(
        book,
        listed(venue),
        first(venue),
        openings(f"{CUM},A,ORO,2022-06,,,0,2,19"),
        prices(f"{CUM},ORO,2022-06,,,20", f"{EX},{symbol},2022-06,,,16.4,{version}"),
    )
    # −2 × ((20 − 19) × 100 + (16.4 − 16) × 125)
    assert sure(book.cash(EX, since=CUM, by="period"), "item amount") == ["variation_margin -300"]


@pytest.mark.parametrize("venue", EUROPE)
@pytest.mark.parametrize(("series", "named"), [(",", ""), ("P,20", 'put_call = "P", strike = 20,')])
def test_a_published_differential_is_paid_by_the_short_side(book, venue, series, named):
    figures = f'ratio = 0.8; series = [{{ class = "ORO", expiry = "2022-06", {named} differential = 0.35 }}]'
    load(
        book,
        listed(venue),
        action(venue, "other", figures),
        trades(f"T1,{CUM},A,ORO,2022-06,{series},sell,6,2", f"T2,{CUM},B,ORO,2022-06,{series},buy,4,2"),
    )
    assert shown(book.cash(EX), "account amount", item="differential") == ["A -2.1", "B 1.4"]


@pytest.mark.parametrize("venue", VENUES)
def test_a_lot_published_for_a_class_is_in_every_report(book, venue):
    symbol, version = ADJUSTED[venue]
    load(
        book,
        listed(venue),
        action(venue, "other", 'ratio = 0.8; class_terms = [{ class = "ORO", lot = 124 }]'),
        trades(f"T1,{EX},A,{symbol},2022-06,P,16,buy,3,2,{version}"),
        exercises(f"E1,{EX},A,{symbol},2022-06,P,16,exercise,1,{version}"),
    )
    assert sure(book.positions(EX), "lot long", status="open") == ["124 2"]
    assert sure(book.cash(EX), "amount") == ["-744"]
    assert sure(book.deliveries(EX), "shares cash") == ["-124 1984"]
    # Parameters have one row for a class, so at Eurex they show only the standard version.
    assert shown(book.parameters(EX), "multiplier", type="future")[-1] == ("100" if version else "124")


@pytest.mark.parametrize("venue", VENUES)
class TestANewStandardLot:
    HELD_IN_JUNE = trades("T1,2022-03-01,A,ORO,2022-06,P,20,sell,1,1")
    LATER = trades(
        "T2,2022-04-05,B,ORO,2022-06,C,22,sell,1,1",
        "T3,2022-04-05,B,ORO,2022-09,C,22,sell,1,1",
        "T4,2022-04-05,B,ORO,2022-12,C,22,sell,1,1",
    )

    def new_lot(self, venue, first_expiry=""):
        return classes(f"{EX},ORO,option,{venue},ORO,250,,,{'USD' if venue == 'occ' else ''},{first_expiry}")

    def test_spares_the_expiries_that_are_held_and_not_those_only_priced(self, book, venue):
        load(book, listed(venue), self.HELD_IN_JUNE, prices("2022-03-01,ORO,2022-09,C,22,1"))
        assert JUNE in " ".join(load(book, self.new_lot(venue), self.LATER).notes)
        assert sure(book.cash("2022-04-05"), "amount") == ["100", "250", "250"]

    def test_is_not_taken_from_one_account_by_a_late_trade_of_another(self, book, venue):
        load(book, listed(venue), self.HELD_IN_JUNE, self.new_lot(venue), self.LATER)
        assert "already recorded" in refusal(book, trades(f"T5,{CUM},C,ORO,2022-09,C,22,buy,1,1"))
        load(book, trades(f"T5,{EX},C,ORO,2022-09,C,22,buy,1,1"))
        assert sure(book.cash("2022-04-05"), "amount") == ["100", "250", "250"]

    def test_starts_at_its_first_expiry(self, book, venue):
        load(book, listed(venue), self.HELD_IN_JUNE, self.new_lot(venue, "2022-12"), self.LATER)
        assert sure(book.cash("2022-04-05"), "amount") == ["100", "100", "250"]

    def test_cannot_start_at_an_expiry_that_is_held(self, book, venue):
        load(book, listed(venue), self.HELD_IN_JUNE)
        assert "first_expiry" in refusal(book, self.new_lot(venue, "2022-06"))

    def test_is_adjusted_beside_the_old_one(self, book, venue):
        load(book, listed(venue), self.HELD_IN_JUNE, self.new_lot(venue, "2022-12"), self.LATER)
        load(book, action(venue, "other", "ratio = 0.5", on=EX2))
        assert sure(book.positions(EX2, account="B"), "strike lot") == ["11 200", "11 200", "11 500"]


@pytest.mark.parametrize("venue", ["idem", "occ"])
def test_a_late_trade_in_a_class_taken_as_empty_does_not_renumber_another_account(book, venue):
    load(
        book,
        listed(venue),
        action(venue, "other", "ratio = 0.8"),
        trades("T1,2023-09-01,B,ORO,2023-12,C,20,buy,1,1"),
    )
    load(book, action(venue, "other", "ratio = 0.5", on="2023-10-02", id="LATER"))
    late = trades("T2,2023-09-29,C,ORO1,2023-12,C,16,buy,1,1")
    assert "already recorded" in refusal(book, late)
    assert sure(book.positions("2023-10-02"), "account class") == ["B ORO1"]


@pytest.mark.parametrize("venue", VENUES)
def test_after_a_demerger_a_newly_listed_expiry_delivers_the_share_and_an_old_one_the_basket(book, venue):
    symbol, version = ADJUSTED[venue]
    load(
        book,
        listed(venue),
        action(venue, "demerger", "components = { ORO = 1, RAME = 0.25 }"),
        classes(f"2022-04-05,ORO,option,{venue},ORO,100,,,{'USD' if venue == 'occ' else ''}"),
        trades("T1,2022-03-01,OLD,ORO,2022-06,P,20,sell,1,1", "T2,2022-04-06,NEW,ORO,2022-12,P,20,sell,1,1"),
        exercises(
            f"E1,2022-04-07,OLD,{symbol},2022-06,P,20,assignment,1,{version}",
            "E2,2022-04-07,NEW,ORO,2022-12,P,20,assignment,1",
        ),
    )
    assert sorted(sure(book.deliveries("2022-04-07"), "account underlying shares cash")) == [
        "NEW ORO 100 -2000",
        "OLD ORO 100 -2000",
        "OLD RAME 25 0",
    ]


def test_totals_by_class_keep_a_basket_apart_from_the_share(book):
    load(
        book,
        listed("eurex"),
        action("eurex", "demerger", "components = { ORO = 1, RAME = 0.25 }"),
        trades("T1,2022-03-01,A,ORO,2022-06,P,20,sell,3,1", f"T2,{EX},A,ORO,2022-06,P,15,sell,8,1"),
    )
    assert sorted(sure(book.positions(EX, by="class"), "short deliverable")) == ["3 100 ORO + 25 RAME", "8 -"]


@pytest.mark.parametrize("is_renamed", [False, True])
def test_the_standard_class_keeps_each_expirys_lot_through_a_rename_and_an_action(book, is_renamed):
    larger = classes("2022-02-01,ORO,option,idem,ORO,1000,,physical,EUR,2022-12")
    renamed = [action("idem", "rename", 'new_underlying = "AUR"')] * is_renamed
    later = action("idem", "other", "ratio = 0.8", on=EX2, share="AUR" if is_renamed else "ORO")
    dealt = trades(f"T1,{EX2},A,ORO,2022-09,C,20,buy,1,1", f"T2,{EX2},A,ORO,2022-12,C,20,buy,1,1")
    load(book, listed("idem"), larger, *renamed, later, dealt)
    assert sure(book.positions(EX2), "expiry lot") == ["2022-09-16 100", "2022-12-16 1000"]
