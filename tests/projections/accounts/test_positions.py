"""Netting, transfers, opening balances and the ways of naming a series. The books are invented."""

from decimal import ROUND_DOWN, localcontext

import pytest

from tests.support import EXERCISES, TRADES, action, classes, lines, load, refusal, tune

ACCOUNTS = "account,netting\nGROSS,gross"
TRANSFERS = "id,date,from_account,to_account,class,expiry,put_call,strike,long,short"
OPENINGS = "date,account,class,expiry,put_call,strike,long,short"
CALL = "KAP,2021-12,C,10"
HELD = "account long short"


@pytest.fixture(autouse=True)
def listed(ledger):
    load(ledger, classes(), ACCOUNTS)


def test_a_net_account_nets_and_a_gross_one_obeys_open_close(ledger):
    rows = [
        f"{account}{number},2021-03-01,{account},{CALL},{trade}"
        for account in ("GROSS", "NET")
        for number, trade in enumerate(("sell,2,1,close", "buy,10,1,open", "sell,3,1,"))
    ]
    load(ledger, "\n".join([f"{TRADES},open_close", *rows]))
    assert lines(ledger.positions(), HELD) == ["GROSS 8 3", "NET 5 0"]


def test_a_gross_account_cannot_close_more_than_it_holds(ledger):
    rows = f"T1,2021-03-01,GROSS,{CALL},buy,1,1,open\nT2,2021-03-01,GROSS,{CALL},sell,2,1,close"
    assert "needs 2 long in KAP 2021-12-17 C 10, and GROSS holds 1" in refusal(
        ledger, f"{TRADES},open_close\n{rows}"
    )


def test_transfers_of_one_day_can_pass_contracts_along_in_any_order(ledger):
    load(
        ledger,
        f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,5,1",
        f"{TRANSFERS}\nX1,2021-03-01,B,C,{CALL},2,0\nX2,2021-03-01,A,B,{CALL},3,0",
    )
    assert lines(ledger.positions(), HELD) == ["A 2 0", "B 1 0", "C 2 0"]


def test_an_opening_balance_stands_at_its_close_and_is_adjusted_overnight(ledger):
    load(ledger, f"{OPENINGS}\n2021-03-19,GROSS,{CALL},4,1", action("other", "ratio = 0.5"))
    assert ledger.positions("2021-03-18").rows == []
    assert lines(ledger.positions("2021-03-19"), "class long short") == ["KAP 4 1"]
    assert lines(ledger.positions("2021-03-22"), "class long short") == ["KAP1 4 1"]


def test_an_opening_balance_cannot_be_added_to_a_position(ledger):
    load(ledger, f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,5,1")
    assert "already holds" in refusal(ledger, f"{OPENINGS}\n2021-03-02,A,{CALL},5,0")


def test_a_call_bought_in_the_day_can_be_exercised_that_evening(ledger):
    load(
        ledger, f"{EXERCISES}\nE1,2021-03-01,A,{CALL},exercise,2", f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,5,1"
    )
    assert lines(ledger.positions(), "long status") == ["2 exercised", "3 open"]


def test_a_series_can_be_named_by_its_isin_or_code_and_an_adjusted_one_by_its_x(ledger):
    load(
        ledger,
        f"date,class,expiry,put_call,strike,isin,code\n2021-03-01,{CALL},XX0000000017,KAP1L10",
        "id,date,account,isin,side,quantity,price\nT1,2021-03-01,A,XX0000000017,buy,1,1",
        "id,date,account,code,side,quantity,price\nT2,2021-03-02,A,KAP1L10,buy,2,1\nT3,2021-03-22,A,KAP1L10X,buy,4,1",
        action("other", "ratio = 0.5"),
    )
    assert lines(ledger.positions(), "class strike long code") == ["KAP1 5.0000 7 KAP1L10X"]


def test_by_class_sums_the_accounts_without_netting_them(ledger):
    load(ledger, f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,5,1\nT2,2021-03-01,B,KAP,2021-06,P,9,sell,2,1")
    assert lines(ledger.positions(by_class=True), "class type long short accounts") == ["KAP option 5 2 2"]


def test_a_filter_that_names_nothing_says_so(ledger):
    assert ledger.positions(account="NOBODY").notes == ["The ledger knows no account NOBODY"]
    assert ledger.positions(symbol="zz").notes == ["The ledger knows no class ZZ"]


def test_the_callers_decimal_context_changes_nothing(ledger):
    with localcontext(prec=2, rounding=ROUND_DOWN):
        load(ledger, f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,7,0.3215", action("other", "ratio = 0.953116"))
        assert lines(ledger.cash("2021-03-01"), "amount") == ["-1125.25"]
        assert lines(ledger.positions("2021-03-22"), "strike lot") == ["9.5312 525"]


@pytest.mark.parametrize("name", ["A", 'Q"\\é%_ 1'])
@pytest.mark.parametrize("every", [1, 1000], ids=["from checkpoints", "from nothing"])
def test_one_accounts_answer_draws_on_every_group_that_has_named_it(ledger, monkeypatch, name, every):
    tune(monkeypatch, facts_per_checkpoint=every, entries_per_fact=1000)
    load(ledger, classes(symbol="LAM"), classes(symbol="MU"))
    series = {"expiry": "2021-12", "put_call": "C", "strike": "10"}
    bought = {**series, "date": "2021-03-01", "side": "buy", "quantity": 1, "price": "1"}
    moved = {**series, "date": "2021-03-03", "from_account": "B", "to_account": name, "long": 1, "short": 0}
    owners = {"KAP": name, "LAM": "B", "MU": "B"}
    trades = [{**bought, "id": symbol, "class": symbol, "account": owner} for symbol, owner in owners.items()]
    ledger.record({"trade": trades, "transfer": [{**moved, "id": "X", "class": "LAM"}]})
    held = [lines(ledger.positions(f"2021-03-0{day}", account=name), "class") for day in (1, 2, 3, 4)]
    assert held == [["KAP"], ["KAP"], ["KAP", "LAM"], ["KAP", "LAM"]]


def test_a_missing_cum_price_concerns_only_accounts_that_have_dealt_on_that_share(ledger):
    load(
        ledger,
        classes(symbol="LAM"),
        f"{TRADES}\nT1,2021-03-01,A,{CALL},buy,1,1\nT2,2021-03-01,B,LAM,2021-12,C,10,buy,1,1",
        f"{TRADES}\nT3,2021-03-22,WAITING,KAP1,2021-12,C,9,buy,1,1",
        action("special_dividend", "amount = 1"),
    )
    doubtful = [name for name in ("A", "B", "WAITING") if ledger.positions(account=name).findings]
    assert doubtful == ["A", "WAITING"]
