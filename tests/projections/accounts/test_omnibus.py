"""Accounts under a parent, netting that changes on a day, and a share with two names. All invented."""

import pytest

from tests.books.oro import (
    CUM,
    EX,
    accounts,
    action,
    amend,
    closes,
    exercises,
    fees,
    found,
    listed,
    parameters,
    prices,
    shown,
    split,
    sure,
    trades,
)
from tests.support import load, refusal

DAY, NEXT = "2022-03-01", "2022-03-02"
CLIENTS = (
    listed("idem"),
    trades(
        f"T1,{DAY},ANNA,ORO,2022-06,,,buy,7,20",
        f"T2,{DAY},BEA,ORO,2022-06,,,sell,4,20",
        f"T3,{DAY},HOUSE,ORO,2022-06,,,sell,1,20",
    ),
    prices(f"{DAY},ORO,2022-06,,,21", f"{NEXT},ORO,2022-06,,,23"),
    closes(f"{DAY},ORO,21", f"{NEXT},ORO,23"),
    parameters("2021-01-04,ORO,10,0,0"),
)
SIDES = "account long short"


def omnibus(netting):
    return accounts(f"OMNI,{netting}", "ANNA,net,OMNI", "BEA,net,OMNI")


# One contract needs a margin of 100 × 21 × 10%.
@pytest.mark.parametrize(("netting", "held", "margin"), [("net", "3 0", "630"), ("gross", "7 4", "2310")])
def test_a_parent_rolls_up_by_its_own_netting(book, netting, held, margin):
    load(book, omnibus(netting), *CLIENTS, fees(f"F1,{DAY},ANNA,2,EUR", f"F2,{DAY},BEA,3,EUR"))
    assert sure(book.positions(DAY, by="parent"), SIDES) == ["HOUSE 0 1", f"OMNI {held}"]
    assert sure(book.margin(DAY, by="parent"), "account total") == ["HOUSE 210", f"OMNI {margin}"]
    cash = ["OMNI fee -5", "OMNI daily_settlement 300"]
    assert sure(book.cash(DAY, by="parent", account="OMNI"), "account item amount") == cash
    assert sure(book.positions(DAY), SIDES) == ["ANNA 7 0", "BEA 0 4", "HOUSE 0 1"]


def test_a_gross_member_keeps_a_net_omnibus_netted(book):
    tree = accounts("MEMBER,gross", "OMNI,net,MEMBER", "HOUSE,net,MEMBER", "ANNA,net,OMNI", "BEA,net,OMNI")
    load(book, tree, *CLIENTS)
    assert sure(book.positions(DAY, by="parent"), SIDES) == ["MEMBER 3 1"]
    assert sure(book.margin(DAY, by="parent"), "account total") == ["MEMBER 840"]
    assert sure(book.positions(DAY, by="parent", account="OMNI"), SIDES) == ["OMNI 3 0"]


def test_an_account_counts_under_the_parent_of_each_day(book):
    load(book, omnibus("net"), *CLIENTS, accounts(f"BEA,net,HOUSE,{NEXT}"))
    assert sure(book.positions(DAY, by="parent"), SIDES) == ["HOUSE 0 1", "OMNI 3 0"]
    assert sure(book.positions(NEXT, by="parent"), SIDES) == ["HOUSE 0 5", "OMNI 7 0"]
    paid = [f"{DAY} HOUSE -100", f"{DAY} OMNI 300", f"{NEXT} HOUSE -1000", f"{NEXT} OMNI 1400"]
    assert sure(book.cash(NEXT, since=DAY, by="parent"), "date account amount") == paid
    assert sure(book.cash(NEXT, since=DAY, by="parent", account="OMNI"), "date account amount") == paid[1::2]


def test_one_unknown_amount_leaves_its_parents_total_and_its_periods_empty(book):
    load(book, omnibus("gross"), *CLIENTS, trades(f"T4,{NEXT},BEA,ORO,2022-09,,,buy,1,20"))
    assert shown(book.cash(NEXT, by="parent"), "account amount") == ["HOUSE -200", "OMNI -"]
    period = book.cash(NEXT, since=DAY, by="period")
    assert shown(period, "account amount") == ["ANNA 2100", "BEA -", "HOUSE -300"]
    assert "2022-09-16" in found(period)


def test_accounts_cannot_be_each_others_parents(book):
    load(book, omnibus("net"))
    assert "OMNI" in refusal(book, accounts(f"OMNI,net,ANNA,{NEXT}"))


class TestNetting:
    BOTH_SIDES = trades(
        f"T1,{DAY},A,ORO,2022-06,C,20,buy,5,1",
        f"T2,{DAY},A,ORO,2022-06,C,20,sell,2,1",
        "T3,2022-03-03,A,ORO,2022-06,C,20,sell,1,1",
    )

    @pytest.mark.parametrize(
        ("was", "becomes", "held"),
        [("gross", "net", ["5 2", "3 0", "2 0"]), ("net", "gross", ["3 0", "3 0", "3 1"])],
    )
    def test_changes_from_its_date_and_leaves_the_days_before(self, ledger, was, becomes, held):
        load(ledger, listed("idem"), accounts(f"A,{was}"), self.BOTH_SIDES)
        load(ledger, accounts(f"A,{becomes},,{NEXT}"), reason="The client asked")
        assert [sure(ledger.positions(day), "long short")[0] for day in (DAY, NEXT, "2022-03-03")] == held
        assert ledger.verify().findings == []

    def test_an_undated_change_says_that_it_alters_past_days(self, book):
        load(book, listed("idem"), accounts("A,gross"), self.BOTH_SIDES)
        assert DAY in " ".join(amend(book, accounts("A,net")).notes)
        assert sure(book.positions(DAY), "long short") == ["3 0"]

    def test_cannot_net_away_a_short_that_was_assigned(self, book):
        assigned = exercises("E1,2022-03-04,A,ORO,2022-06,C,20,assignment,2")
        load(book, listed("idem"), accounts("A,gross"), self.BOTH_SIDES, assigned)
        assert "E1" in refusal(book, accounts(f"A,net,,{NEXT}"), reason="The client asked")


class TestAShareWithTwoNames:
    ISIN = "IT0009990020"
    ONE_SHARE = f"underlying,isin\nORO,{ISIN}"

    def test_a_price_under_either_name_gives_k_and_either_name_selects(self, ledger):
        load(
            ledger,
            listed("euronext"),
            trades(f"T1,{DAY},A,ORO,2022-06,P,20,sell,1,1"),
            action("euronext", "special_dividend", "amount = 4"),
            closes(f"{CUM},{self.ISIN},20"),
        )
        assert shown(ledger.positions(EX), "strike lot") == ["- -"]
        load(ledger, self.ONE_SHARE)
        for name in ("ORO", self.ISIN):
            assert sure(ledger.positions(EX, underlying=name), "strike lot") == ["16 125"]
        ledger.cancel("share", "ORO", reason="Another company's ISIN")
        assert shown(ledger.positions(EX), "strike lot") == ["- -"]
        assert ledger.verify().findings == []

    def test_one_action_adjusts_the_classes_under_both(self, book):
        dealt = trades(f"T1,{DAY},A,ORO,2022-06,P,20,sell,1,1", f"T2,{DAY},A,OROE,2022-06,P,20,sell,1,1")
        both = (listed("euronext"), listed("euronext", symbol="OROE", share=self.ISIN))
        load(book, *both, self.ONE_SHARE, dealt, split("euronext", 2, share=self.ISIN))
        assert sure(book.positions(EX), "class strike lot") == ["ORO 10 200", "OROE 10 200"]

    def test_two_prices_of_one_day_under_both_names_are_not_chosen_between(self, book):
        held = trades(f"T1,{DAY},A,ORO,2022-06,P,20,sell,1,1")
        dividend = action("euronext", "special_dividend", "amount = 4")
        load(book, listed("euronext"), self.ONE_SHARE, held, dividend, closes(f"{CUM},ORO,20"))
        load(book, closes(f"{CUM},{self.ISIN},25"))
        assert shown(book.positions(EX), "strike lot") == ["- -"]
        assert CUM in found(book.positions(EX))

    def test_one_event_under_both_names_is_not_applied_twice(self, book):
        load(book, listed("euronext"), self.ONE_SHARE, split("euronext", 2))
        assert "order" in refusal(book, split("euronext", 2, share=self.ISIN))

    def test_names_are_not_made_one_while_each_has_the_event(self, book):
        load(book, listed("euronext"), split("euronext", 2), split("euronext", 2, share=self.ISIN))
        assert "ORO" in refusal(book, self.ONE_SHARE)
