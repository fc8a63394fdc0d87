"""The journal's postings, its chart of accounts, its closed days and its beancount file."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from commands import Refusal
from tests.books.oro import (
    accounts,
    amend,
    closes,
    exercises,
    fees,
    found,
    listed,
    openings,
    prices,
    shown,
    sure,
    table,
    trades,
    transfers,
)
from tests.support import load, run, tune

CALL, FUTURE = "ORO,2022-06,C,20", "ORO,2022-06,,"
WED, THU, FRI, MON, TUE = (f"2022-03-{day:02}" for day in (2, 3, 4, 7, 8))
FIRST = "2022-01-01"
PRICED = prices(
    *(f"{day},{CALL},{price}" for day, price in {WED: 1, THU: 1.5, FRI: 2, MON: 2, TUE: 2}.items())
)
BOUGHT = trades(f"T1,{WED},A,{CALL},buy,2,1")
POSTING = "item ledger_account amount"


@pytest.fixture
def oro(book):
    load(book, listed("idem"), BOUGHT, PRICED)
    return book


def balances(ledger, last, first=FIRST, **query):
    sums = Counter()
    for row in ledger.journal(last, since=first, **query):
        sums[row["ledger_account"]] += row["amount"]
    return {name: amount for name, amount in sums.items() if amount}


def test_each_entry_has_a_stable_id_and_names_its_events(oro):
    (trade,), (_, price, *_) = oro.log(kind="trade").rows, oro.log(kind="price").rows
    assert sure(oro.journal(THU, since=WED), "entry ledger_account amount events") == [
        f"{WED}/A/premium/EUR options 200 {trade['sequence']}",
        f"{WED}/A/premium/EUR cash -200 {trade['sequence']}",
        f"{THU}/A/revaluation/EUR options 100 {price['sequence']}",
        f"{THU}/A/revaluation/EUR options_result -100 {price['sequence']}",
    ]


def test_the_strike_money_is_owed_from_the_exercise_until_a_failed_delivery_settles(oro):
    reports = table("date,exercise,status", f"{MON},E1,failed", f"{TUE},E1,settled")
    load(oro, exercises(f"E1,{THU},A,{CALL},exercise,2"), closes(f"{THU},ORO,23"), reports)
    owed = {"delivery_shares": 4600, "delivery_cash": -4000}
    assert balances(oro, MON) == {"cash": -200, "options_result": -400, **owed}
    assert balances(oro, TUE) == {"cash": -4200, "options_result": -400, "shares": 4600}


def test_a_physical_future_is_delivered_at_its_final_price(book):
    final = prices(f"2022-06-17,{FUTURE},21,,final")
    load(book, listed("idem"), trades(f"T1,2022-06-17,A,{FUTURE},sell,1,20"), final)
    assert balances(book, "2022-06-21") == {"cash": 2000, "futures_result": 100, "shares": -2100}


def test_an_option_without_a_price_stays_at_its_last_amount_whatever_the_period(oro):
    load(oro, trades(f"T2,2022-04-20,A,{CALL},buy,1,2.5"), prices(f"2022-05-10,{CALL},3"))
    assert sure(oro.journal("2022-05-10"), POSTING) == [
        "revaluation options 250",
        "revaluation options_result -250",
    ]
    assert balances(oro, "2022-05-10")["options"] == 900
    missing = "No settlement price of ORO 2022-06-17 C 20 on 2022-03-09, nor on 2 later days"
    assert oro.journal("2022-03-11", since=FIRST).findings == [missing]


def test_an_unknown_amount_goes_to_suspense_and_not_to_profit(oro):
    load(oro, exercises(f"E1,{FRI},A,{CALL},exercise,2"))
    journal = oro.journal(FRI)
    assert shown(journal, "ledger_account amount", item="suspense") == ["suspense 300", "options -300"]
    assert shown(journal, "amount", ledger_account="options_result") == []
    assert f"No price of ORO on {FRI}" in found(journal) and "posted to suspense" in found(journal)


def test_a_journal_that_packs_its_sums_cites_the_same_events_for_suspense(oro, monkeypatch):
    other = (f"U1,{FRI},A,ARG,2022-06,C,20,buy,1,1", f"U2,{FRI},B,ARG,2022-06,C,20,buy,1,1")
    load(oro, listed("idem", symbol="ARG"), trades(*other), exercises(f"E1,{FRI},A,{CALL},exercise,2"))
    whole = oro.journal(FRI)
    tune(monkeypatch, most_sums=1)
    assert shown(whole, "amount", item="suspense") and oro.journal(FRI) == whole


def test_an_opening_balance_without_a_price_comes_in_at_the_days_value(oro):
    load(oro, openings(f"{THU},B,{CALL},0,1"))
    assert balances(oro, FRI, account="B") == {"options": -200, "opening_balances": 150, "options_result": 50}


def test_a_clients_result_is_owed_to_the_client(oro):
    clients = table("account,netting,parent,owner", "OMNI,gross,,client", "C,net,OMNI,")
    load(oro, clients, transfers(f"M1,{THU},A,C,{CALL},1,0"), fees(f"F1,{FRI},C,5,EUR"))
    assert balances(oro, FRI, account="A") == {
        "cash": -200,
        "options": 200,
        "transfers": 100,
        "options_result": -100,
    }
    assert balances(oro, FRI, account="C") == {
        "client_cash": -5,
        "client_options": 200,
        "owed_to_clients": -195,
    }
    assert sure(oro.pnl(FRI, since=WED, by="account"), "owner total") == ["house 100", "client 95"]


def test_a_client_that_is_called_like_a_total_is_still_a_client(book):
    load(book, listed("idem"), "account,netting,owner\nTOTAL,net,client", BOUGHT.replace(",A,", ",TOTAL,"))
    assert balances(book, WED) == {"client_options": 200, "client_cash": -200}


def test_a_change_of_owner_is_a_finding_on_its_day(oro):
    load(oro, table("account,netting,owner,date", f"A,net,client,{FRI}"))
    assert "A is a client account from 2022-03-04" in found(oro.journal(FRI))
    assert "A is a client account only from 2022-03-04" in found(oro.pnl(FRI, since=THU))
    assert sure(oro.pnl(THU), "owner total") + sure(oro.pnl(FRI), "owner total") == [
        "house 100",
        "client 100",
    ]


def test_a_price_that_was_missing_at_the_close_is_no_finding_once_it_is_restated(book):
    load(book, listed("idem"), BOUGHT, prices(f"{WED},{CALL},1"))
    book.close_day(FRI)
    load(book, prices(f"{THU},{CALL},1.5"), reason="Late")
    assert "No settlement price" in found(book.journal(FRI, since=WED))
    load(book, prices(f"{FRI},{CALL},2"), reason="Late")
    closed = book.journal(FRI, since=WED)
    assert sure(closed, POSTING) == ["premium options 200", "premium cash -200"]
    assert "restated since: No settlement price" in " ".join(closed.notes)


LATE = trades(f"T2,{THU},A,{CALL},buy,1,1.5")


def test_a_restatement_is_reversed_and_posted_again_on_the_first_open_trading_day(ledger):
    load(ledger, listed("idem"), BOUGHT, PRICED)
    signed = ledger.journal(FRI, since=FIRST).rows
    ledger.close_day(FRI)
    load(ledger, LATE, reason="Late")
    ledger.close_day(FRI)
    closed = ledger.journal(FRI, since=FIRST)
    assert closed.rows == signed and f"{MON} has the corrections" in " ".join(closed.notes)
    assert sure(ledger.journal(MON), "entry amount", ledger_account="options") == [
        f"{MON}/reverses/{FRI}/A/revaluation/EUR -100",
        f"{MON}/restates/{THU}/A/premium/EUR 150",
        f"{MON}/restates/{FRI}/A/revaluation/EUR 150",
    ]
    (late,) = ledger.log(kind="trade", key="T2")
    assert (
        ledger.journal(MON).rows[0]["note"].endswith(f"{FRI}, which is restated by event {late['sequence']}")
    )


def test_a_correction_that_was_posted_stays_when_its_own_day_is_closed(oro):
    oro.close_day(THU)
    load(oro, LATE, reason="Late")
    oro.close_day(FRI)
    signed = oro.journal(FRI, since=FIRST).rows
    oro.cancel("trade", "T2", reason="Not ours")
    amend(oro, trades(f"T1,{WED},A,{CALL},buy,2,0.9"))
    assert oro.journal(FRI, since=FIRST).rows == signed
    assert balances(oro, FRI) == {"cash": -350, "options": 600, "options_result": -250}
    assert balances(oro, MON) == {"cash": -180, "options": 400, "options_result": -220}


def test_a_new_owner_of_closed_business_is_posted_as_a_correction(oro):
    oro.close_day(FRI)
    load(oro, table("account,netting,owner", "A,net,client"), reason="It was a client's all along")
    assert balances(oro, FRI)["options"] == 400
    assert balances(oro, MON) == {"client_cash": -200, "client_options": 400, "owed_to_clients": -200}


def test_a_cancelled_close_opens_its_days_again(oro):
    oro.close_day(FRI)
    load(oro, LATE, reason="Late")
    oro.cancel("close", oro.closes().rows[0]["key"], reason="Too early")
    assert balances(oro, FRI)["cash"] == -350 and oro.journal(MON).rows == []


@pytest.mark.parametrize("again", [FRI, MON])
def test_cancelling_a_close_changes_no_posting_while_another_covers_its_days(oro, again):
    oro.close_day(FRI)
    load(oro, LATE, reason="Late")
    oro.close_day(again)
    sent = oro.journal(MON, since=FIRST).rows
    first, second = (row["key"] for row in sorted(oro.closes(), key=lambda row: row["sequence"]))
    oro.cancel("close", first, reason="Superseded")
    assert oro.journal(MON, since=FIRST).rows == sent and balances(oro, FRI)["cash"] == -200
    oro.cancel("close", second, reason="Too early")
    assert balances(oro, FRI)["cash"] == -350


def chart(folder, text):
    (folder / "chart.toml").write_text(text, encoding="utf-8")
    return folder / "chart.toml"


def test_a_chart_gives_each_posting_the_firms_own_account(oro, tmp_path):
    names = chart(tmp_path, 'cash = { eur = 1200, USD = "1210" }\noptions = "1450"')
    assert sure(oro.journal(WED, chart=names), "ledger_account chart_account") == [
        "options 1450",
        "cash 1200",
    ]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('cash = { USD = "1" }', "no account for cash in EUR, options"),
        ('cash = "1"\noption = "2"', "chart.toml, line 2: There is no ledger account 'option'"),
        ('cash = "1"\nclient_cash = "1"', "line 2: Both cash and client_cash"),
        ("cash = 12.5", "not a name for cash"),
        ('cash = ""', "not a name for cash"),
        ('[cash]\neuro = "1"', "not a currency"),
        ("cash = ", "line 1: This is not valid TOML"),
    ],
)
def test_a_chart_that_cannot_be_followed_is_refused(oro, tmp_path, text, told):
    with pytest.raises(Refusal, match=told):
        oro.journal(WED, chart=chart(tmp_path, text))


def bean_check(path):
    command = [Path(sys.executable).with_name("bean-check"), "--no-cache", path]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_bean_check_accepts_the_journal_with_its_assertions(oro, tmp_path):
    odd = 'Søren ""the \\ fund""'
    load(
        oro,
        accounts(f'"{odd}",net'),
        trades(f'T3,{WED},"{odd}",{CALL},sell,1,1.1'),
        exercises(f"E1,{THU},A,{CALL},exercise,1"),
        closes(f"{THU},ORO,23"),
        fees(f"F1,{WED},A,300,JPY"),
    )
    oro.close_day(FRI)
    load(oro, LATE, reason="Late")
    names = dict.fromkeys(("delivery_shares", "delivery_cash", "options_result"), "à régler 4.1")
    names |= {"cash": "Assets:Bank:CCG", "options": "1450", "shares": "股票", "fees": "--"}
    mapped = chart(tmp_path, "\n".join(f'{name} = "{own}"' for name, own in names.items()))
    path = tmp_path / "march.beancount"
    run("journal", "--to", TUE, "--chart", mapped, "--output", path, "--db", tmp_path / "book.db")
    written = path.read_text(encoding="utf-8")
    # The premiums are -200, -150 and 110, and the strike money is -2,000.
    assert "2022-03-09 balance Assets:Bank:CCG -2240.00 ~ 0 EUR" in written
    assert "2022-03-09 balance Assets:Options:1450 200.00 ~ 0 EUR" in written
    assert (checked := bean_check(path)).returncode == 0, checked.stderr
    path.write_text(written.replace("-2240.00", "-2240.01"), encoding="utf-8")
    assert "Balance failed" in bean_check(path).stderr


def test_only_the_journal_is_written_as_beancount(oro, tmp_path):
    refused = run("cash", "--format", "beancount", "--db", tmp_path / "book.db", status=2)
    assert "Only `journal`" in refused.stderr
