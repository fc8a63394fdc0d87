"""Terms that follow from a row's other columns, and classes that a row names. The books are invented."""

import re
from datetime import date

import pytest

from commands import Ledger, ReadOptions
from tests.support import TRADES, action, classes, lines, load, refusal, tune

OSI_TRADES = "id,date,account,symbol,side,quantity,price"
CUM_ISIN, EX_ISIN = "XX0000000017", "XX0000000025"
CUM_TRADE = f"{TRADES}\nT1,2021-03-01,A,KAP,2021-06,C,10,buy,5,1"


@pytest.fixture
def ledger(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        yield ledger


def adjusted(venue):
    """K is 0.8, so the strike 10 becomes 8 and the lot 100 becomes 125."""
    return classes(venue, lot=100), action("other", "ratio = 0.8", venue=venue)


@pytest.mark.parametrize("is_long", [False, True])
def test_the_multiplier_tells_the_version(ledger, monkeypatch, is_long):
    tune(monkeypatch, least_bytes_shared=0 if is_long else 1 << 30)
    later = f"""
        {TRADES},multiplier
        T2,2021-03-23,A,KAP,2021-06,C,8,sell,2,1,125
        T3,2021-03-23,A,KAP,2021-06,C,8,buy,7,1,100
    """
    load(ledger, *adjusted("eurex"), CUM_TRADE, later)
    assert sorted(lines(ledger.positions(), "version long")) == ["0 7", "1 3"]
    assert load(ledger, later).recorded == 0
    assert "multiplier 130, but KAP has 100" in refusal(ledger, later.replace("T", "X").replace("125", "130"))


def test_a_multiplier_of_one_on_every_row_points_to_the_mapping(ledger):
    message = refusal(ledger, classes(), f"{TRADES},Mult\nT1,2021-03-01,A,KAP,2021-06,C,10,buy,5,1,1")
    assert 'ignore = ["Mult"] in a mapping' in message
    assert "corporate action" not in message


@pytest.mark.parametrize(
    ("venue", "headings", "cells"),
    [
        ("idem", "New Class,New Strike", "KAP1,8"),
        ("idem", "New Strike", "8"),
        ("idem", "Old Lot", "100"),
        ("eurex", "New Class,New Strike", "KAP,8"),
        ("euronext", "New Strike", "8"),
    ],
)
def test_a_list_of_adjusted_series_gives_their_old_and_new_names(ledger, venue, headings, cells):
    listed = f"""
        Symbol,Expiry,Put/Call,Old Strike,Old ISIN,New ISIN,Old Code,New Code,{headings}
        KAP,2021-06,C,10,{CUM_ISIN},{EX_ISIN},K10,K8N,{cells}
    """
    by_isin = f"""
        id,date,account,isin,code,side,quantity,price
        T2,2021-03-23,A,{EX_ISIN},,sell,1,1
        T3,2021-03-23,A,,K8N,sell,1,1
    """
    load(ledger, *adjusted(venue), CUM_TRADE)
    options = ReadOptions(date=date(2021, 3, 22))
    assert load(ledger, listed, options=options).recorded == 2
    assert load(ledger, listed, options=options).recorded == 0
    load(ledger, by_isin)
    assert lines(ledger.positions(date="2021-03-21"), "isin code long") == [f"{CUM_ISIN} K10 5"]
    assert lines(ledger.positions(date="2021-03-23"), "isin code long") == [f"{EX_ISIN} K8N 3"]


def test_a_new_isin_is_never_given_to_a_series_that_was_not_adjusted(ledger):
    listed = f"Ex Date,Symbol,Expiry,Put/Call,Strike,New ISIN\n2021-03-22,KAP,2021-06,C,10,{EX_ISIN}"
    assert "No recorded action adjusts" in refusal(ledger, classes(), listed)


def test_the_refusal_of_an_unknown_root_shows_the_row_that_lists_it(ledger):
    trades = f"""
        {OSI_TRADES}
        T2,2024-07-16,A,ZED.B 240816C00050000,buy,1,1
        T1,2024-07-15,A,ZED.B 240816C00050000,buy,1,1
    """
    header, row = re.findall(r"header (\S+) and the row (\S+USD)", refusal(ledger, trades))[0]
    load(ledger, f"{header}\n{row}", trades)
    assert lines(ledger.positions(), "class long") == ["ZED.B 2"]


def test_an_old_symbol_has_the_saturday_after_its_expiry(ledger):
    listed = "date,class,type,venue,underlying,lot,currency\n2014-01-02,ZED,option,occ,ZED,100,USD"
    trade = f"{OSI_TRADES},expiry\nT1,2014-06-02,A,ZED140719C00060000,buy,2,3,2014-07-18"
    assert "has the expiry 2014-07-19" in refusal(ledger, listed, trade.replace("07-18", "07-11"))
    load(ledger, listed, trade)
    assert lines(ledger.positions(), "expiry") == ["2014-07-18"]
