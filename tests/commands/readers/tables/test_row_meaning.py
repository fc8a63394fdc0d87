"""Whatever changes a row's meaning is read, checked, or stops the import. The books are invented."""

from datetime import date

import pytest

from commands import Ledger, ReadOptions
from tests.support import SHARES, TRADES, action, classes, files, lines, load, refusal

T1 = "T1,2021-03-01,A,KAP,2021-06,C,10,buy,5,0.5"
T2 = "T2,2021-03-01,A,KAP,2021-06,C,10,buy,7,0.6"
SHORT_PUT = "T3,2021-03-01,A,KAP,2021-06,P,10,sell,3,0.5"


@pytest.fixture
def ledger(tmp_path):
    """Reading is the same on both back ends, and the tests of FIX's identities run on each."""
    with Ledger(tmp_path / "ledger.db") as ledger:
        yield ledger


@pytest.fixture
def book(ledger):
    load(ledger, classes())
    return ledger


def table(headings, *rows):
    return "\n".join([f"{TRADES},{headings}".rstrip(","), *rows])


def held(book, columns="long short", date="2021-03-02"):
    return sorted(lines(book.positions(date=date), columns))


def fees(book):
    rows = book.cash(date="2021-03-01")
    return sorted(lines([row for row in rows if row["item"] == "fee"], "account amount currency"))


STORIES = {
    "a status": ("Status", [f"{T1},Cleared", f"{T2},Busted"], ["5 0"]),
    "in Italian": ("Stato", [f"{T1},Eseguito", f"{T2},Eseguito", f"{T2},Annullato"], ["5 0"]),
    "a flag": ("Cancelled", [f"{T1},N", f"{T2},Y"], ["5 0"]),
    "an amendment": ("Action", [f"{T1},New", f"{T1.replace(',5,', ',4,')},Amend"], ["4 0"]),
    "a chain under new ids": (
        "Action,Orig Trade ID",
        [f"{T1},New,", f"{T2},Correct,T1", f"{T2.replace('T2', 'T4').replace(',7,', ',9,')},Correct,T2"],
        ["9 0"],
    ),
    "a column of replaced ids": ("Replaces", [f"{T1},", f"{T2},T1"], ["7 0"]),
    "a reversing entry": (
        "Status,Original ID",
        [f"{T1},OK,", f"{T2},OK,", f"{T1.replace('T1', 'R1').replace('buy', 'sell')},Storno,T1"],
        ["7 0"],
    ),
    "a cancellation with only its id": ("Action", [f"{T1},New", "T1,,,,,,,,,,Cancel"], []),
}


@pytest.mark.parametrize("together", [True, False], ids=["one file", "a file each"])
@pytest.mark.parametrize(("headings", "rows", "positions"), STORIES.values(), ids=STORIES)
def test_a_table_corrects_itself_and_can_be_imported_again(book, together, headings, rows, positions):
    texts = [table(headings, *rows)] if together else [table(headings, row) for row in rows]
    for text in texts:
        load(book, text)
    assert held(book) == positions
    for text in (*texts, table(headings, *rows)):
        assert load(book, text).recorded == 0


def test_a_row_can_be_cancelled_and_booked_again_under_its_id(book):
    rows = [f"{T1},ExchTrade", f"{T1.replace('buy,5', 'BUY (Ca.),-5')},TradeCancel", f"{T1},ExchTrade"]
    assert load(book, table("TransactionType", *rows)).recorded == 3
    assert load(book, table("TransactionType", *rows, f"{T2},ExchTrade")).recorded == 1
    assert held(book) == ["12 0"]


@pytest.mark.parametrize(
    ("headings", "rows", "words"),
    [
        ("Status", [f"{T2},Z9"], "line 2, column Status, value 'Z9'"),
        ("Status", [f"{T2},Pending"], "not final"),
        ("Satus", [f"{T2},OK"], "misspelling of status"),
        ("Outcome", [f"{T2},Cancelled"], "column Outcome, value 'Cancelled': This looks like a status"),
        ("Comment", [f"{T2},Busted by the exchange"], "looks like a status"),
        ("Match Status", [f"{T2},X"], "looks like a status"),
        ("Status", [f"{T1.replace('03-01', '03-02').replace(',5,', ',9,')},Amended"], "reuses the id"),
        ("Type", [f"{T2},Cancelled"], "column Type, value 'Cancelled'"),
        ("Cxl Ind", [f"{T2},Y"], "looks like a status"),
        ("Code", [f"{T2.replace('0.6', '0')},A"], 'Name it as codes = "Code"'),
        ("Week", [f"{T2},2"], "looks like a part of the expiry"),
        ("Cancel Date", [f"{T2},2021-03-02"], "looks like a status"),
        ("Status", [f"{T1.replace(',5,', ',2,')},Cancelled"], "whose quantity is 5, not 2"),
        ("Status", [f"{T2},Reversal"], "cancels a trade that is not recorded"),
        ("Status", [f"{T2},Cancelled", f"{T2},Cleared"], "nothing tells which is later"),
        ("Replaces", [f"{T2},T9"], "replaces a trade that is not recorded"),
        ("Original ID", [f"{T2},T1"], "does not say whether it replaces it"),
        ("Notes/Codes", [f"{T2},Zz"], "value 'Zz'"),
        ("Notes/Codes", [f"{T2},Ex"], "cannot be a buy"),
        ("Multiplier", [f"{T2},525"], "multiplier 525, but KAP has 500"),
        ("Ccy", [f"{T2},GBp"], "currency GBX, but KAP has EUR"),
        ("Exercise Style", [f"{T2},E"], "style european, but KAP has american"),
        ("Expiry Day", [f"{T2},31"], "no day of the expiry month"),
        ("Strike Multiplier", [f"{T2},1.5"], "power of ten"),
        ("Instrument Type", [f"{T2},Future"], "is a future, but has the put_call C"),
        ("", [T2.replace(",7,", ",-7,")], "negative, but the side is buy"),
        ("", [SHORT_PUT, T2.replace("buy,7", "sell,-7")], "may be a reversal"),
        ("", [T1.replace("03-01", "03-02")], "reuses the id"),
        ("", [T2, "Total,,,,,,,,12,"], "The total is 12, but the rows add up to 7"),
        ("", [T2, "TRAILER,2"], "The total is 2, but the table has 1 rows"),
        ("", [T2, "Record count: 3"], "The total is 3"),
    ],
)
def test_doubt_stops_the_import(book, headings, rows, words):
    load(book, table("", T1))
    assert words in refusal(book, table(headings, *rows))
    assert held(book) == ["5 0"]


@pytest.mark.parametrize(
    ("headings", "cells", "series"),
    [
        ("Trader,Time,Commission", "Ann,09:00,1.5", "2021-06-18 10.0000"),
        ("Multiplier,Ccy,Valuta", "500.00,eur,03/03/2021", "2021-06-18 10.0000"),
        ("Match Status,Settlement Status,Cancel Date", "Matched,Pending,", "2021-06-18 10.0000"),
        ("Day,Week,Type", "1,9,Block", "2021-06-18 10.0000"),
        ("Expiry Day", "4.0", "2021-06-04 10.0000"),
        ("Expiry Week", "W2", "2021-06-11 10.0000"),
        ("Expiry Date", "2021-06-25", "2021-06-25 10.0000"),
        ("Strike Decimals", "1", "2021-06-18 1.0000"),
    ],
)
def test_other_columns_are_worked_in_or_harmless(book, headings, cells, series):
    load(book, table(headings, f"{T1},{cells}"))
    assert held(book, "expiry strike") == [series]


@pytest.mark.parametrize(
    "controls",
    [
        ["Total,,,,,,,,15,"],
        [",,,,,,,,9,"],
        ["Totale,15"],
        ["EOF"],
        ["EOF,3,,,,,,,,"],
        ["3 rows"],
        ["TRL,20210301,3"],
    ],
)
def test_a_control_that_agrees_is_skipped(book, controls):
    assert load(book, table("", T1, T2, SHORT_PUT, *controls)).recorded == 3


def test_subtotals_cover_the_rows_since_an_earlier_one(book):
    rows = [T1, T2, ",,A Total,,,,,,12,", SHORT_PUT, "Subtotal,,,,,,,,3,", "Grand Total,,,,,,,,15,"]
    assert load(book, table("", *rows)).recorded == 3


def test_a_share_called_total_is_no_total(book):
    assert (
        load(book, "date,underlying,price\n2021-03-01,TOTAL,40\n\naccount,netting\nTotal,net").recorded == 2
    )


def test_a_brokers_codes_make_assignments_and_abandonments(book):
    rows = [
        f"{T1},O",
        f"{SHORT_PUT},O;P",
        "E1,2021-03-02,A,KAP,2021-06,P,10,buy,2,0,A;C",
        "E2,2021-03-02,A,KAP,2021-06,C,10,sell,1,0,C;Ex",
        "E3,2021-06-18,A,KAP,2021-06,C,10,sell,4,0,C;Ep",
        "E4,2021-06-18,A,KAP,2021-06,P,10,buy,1,0,C;Ep",
    ]
    load(book, table("Notes/Codes", *rows))
    assert lines(book.log(kind="exercise"), "key") == ["E1", "E2", "E3", "E4"]
    # Two puts assigned and one call exercised, each of 500 shares at 10.
    assert sorted(lines(book.deliveries(date="2021-03-02"), "shares cash")) == [
        "1000 -10000.00",
        "500 -5000.00",
    ]


@pytest.mark.parametrize("heading", ["symbol", "OSI", "code"])
@pytest.mark.parametrize("symbol", ["KAP   210618C00010500", "kap210618c00010500"])
def test_an_osi_symbol_names_a_series(book, heading, symbol):
    load(book, f"id,date,account,{heading},side,quantity,price\nT1,2021-03-01,A,{symbol},buy,5,0.5")
    assert held(book, "class expiry put_call strike") == ["KAP 2021-06-18 C 10.5000"]


def test_an_osi_symbol_must_agree_with_the_terms_beside_it(book):
    assert "the strike 10.5, but the row has 10" in refusal(
        book, table("", T1.replace("KAP", "KAP210618C00010500"))
    )


def test_balances_as_back_offices_give_them(book):
    load(
        book,
        """
        Account,Product Id,Expiry Year,Expiry Month,Long Balance,Short Balance,NetPosition
        A,KAP,2021,6,2,,-2
        A,KAP,21,Jun,5,0,-5
        B,KAP,2021,U,,3,3

        account,class,expiry,net
        C,KAP,2021-06,-4
        """,
        options=ReadOptions(date=date(2021, 3, 1)),
    )
    assert held(book, "account expiry long short") == [
        "A 2021-06-18 7 0",
        "B 2021-09-17 0 3",
        "C 2021-06-18 0 4",
    ]


FLEX = """
    "BOF","U1","Daily","1","20210301","20210302"
    "BOA","U1"
    "BOS","TRNT","Trades; trade date basis"
    "HEADER","TRNT","ClientAccountID","CurrencyPrimary","AssetClass","Symbol","Conid","Multiplier","Strike",\
"Expiry","Put/Call","TradeID","TransactionID","ReportDate","TradeDate","TransactionType","Quantity","TradePrice",\
"IBCommission","Open/CloseIndicator","Notes/Codes","OrigTradeID","Buy/Sell","LevelOfDetail"
    "DATA","TRNT","U1","EUR","OPT","C KAP 20210618 10 M","1","500","10","20210618","C","11","91","20210301",\
"20210301","ExchTrade","6","0.5","-1.5","O","P","","BUY","EXECUTION"
    "DATA","TRNT","U1","EUR","OPT","C KAP 20210618 10 M","1","500","10","20210618","C","","","20210301",\
"20210301","","6","0.5","-1.5","O","","","BUY","ORDER"
    "DATA","TRNT","U1","EUR","FUT","KAPM1","2","500","","20210618","","12","92","20210301",\
"20210301","ExchTrade","-2","10","-3","O","","","SELL","EXECUTION"
    "DATA","TRNT","U1","EUR","FUT","KAPM1","2","500","","20210618","","","93","20210302",\
"20210301","TradeCancel","2","10","3","","Ca","12","SELL (Ca.)","EXECUTION"
    "DATA","TRNT","U1","USD","CASH","EUR.USD","3","1","","","","13","94","20210301",\
"20210301","ExchTrade","10.25","1.2","0","","","","BUY","EXECUTION"
    "EOS","TRNT","5","0"
    "BOS","POST","Position; trade date basis"
    "HEADER","POST","ClientAccountID","AssetClass","Symbol","Multiplier","Strike","Expiry","Put/Call",\
"ReportDate","Quantity","Side","LevelOfDetail"
    "DATA","POST","U1","OPT","KAP   210618C00010000","500","10","20210618","C","20210302","6","Long","SUMMARY"
    "DATA","POST","U1","OPT","KAP   210618C00010000","500","10","20210618","C","20210302","6","Long","LOT"
    "EOS","POST","2","0"
    "EOA","U1"
    "EOF","U1"
"""


def test_a_flex_statement_is_imported_and_reconciled(book, tmp_path):
    assert "counts 6 rows, but it has 5" in refusal(book, FLEX.replace('"5","0"', '"6","0"'))
    assert "cut short" in refusal(book, FLEX.replace('"EOF","U1"', ""))
    load(book, FLEX)
    assert held(book, "account class strike long") == ["U1 KAP 10.0000 6"]
    assert book.reconcile(files(tmp_path, FLEX)[0]).rows == []


def test_a_fee_is_read_only_when_asked_and_follows_its_row(book, mapped):
    asked = mapped('[columns]\nfee = "Commission"')
    first = table("Commission,Status", f"{T1},2.5,New", f"{T2},1,New", f"{SHORT_PUT},,New")
    load(book, first)
    assert fees(book) == []
    assert load(book, first, options=asked).recorded == 2
    load(book, table("Status", f"{T1.replace(',A,', ',B,')},Amended", f"{T2},Cancelled"))
    assert fees(book) == ["B -2.50 EUR"]
    assert load(book, first, options=asked).recorded == 0
    book.cancel("trade", "T1", reason="Bust")
    assert fees(book) == []
    book.reinstate("trade", "T1", reason="No bust")
    load(book, table("Replaces", f"{T1.replace('T1', 'T9')},T1"))
    assert fees(book) == ["A -2.50 EUR"]


def test_a_mapping_skips_rows_chooses_their_kind_and_joins_a_date(book, mapped):
    options = mapped("""
        [columns]
        date = ["DD", "MM", "YYYY"]
        id = ["Rec", "No"]
        event = "Rec"
        [kinds.Rec]
        TRD = "trade"
        XRC = "exercise"
        [skip]
        account = "TEST"
        [values.event]
        XRC = "exercise"
    """)
    text = """
        Rec,No,DD,MM,YYYY,account,class,expiry,put_call,strike,side,quantity,price
        XRC,1,2,3,2021,A,KAP,2021-06,C,10,,2,
        TRD,1,1,3,2021,A,KAP,2021-06,C,10,buy,5,0.5
        TRD,2,1,3,2021,test,KAP,never,C,10,buy,5,0.5
    """
    assert "value 'ZZZ': The mapping gives this value no kind" in refusal(
        book, text.replace("XRC", "ZZZ"), options=options
    )
    assert load(book, text, options=options).recorded == 2
    assert held(book, "status long") == ["exercised 2", "open 3"]


def test_a_statement_of_futures_keeps_its_split_expiry(book, tmp_path):
    load(book, table("", "T1,2021-03-01,A,KAP,2021-06,,,buy,5,10"))
    (path,) = files(
        tmp_path, "account,class,Instrument Type,Expiry Year,Expiry Month,net\nA,KAP,Future,2021,9,5"
    )
    found = [(str(row["expiry"]), row["difference"]) for row in book.reconcile(path)]
    assert found == [("2021-06-18", "only ours"), ("2021-09-17", "only theirs")]


# 1 for 4 at 5, on a share at 10: K is (4 × 10 + 5) ÷ (5 × 10) = 0.9, and 500 ÷ 0.9 is 555.5556.
RIGHTS = "new_shares = 1; old_shares = 4; subscription_price = 5"


@pytest.mark.parametrize(
    ("venue", "terms", "lot", "wrong"),
    [
        ("idem", "2021-03-19,A,KAP,2021-06,C,10,buy,1,1,0", "500", "556"),
        ("idem", "2021-03-22,A,KAP1,2021-06,C,9,buy,1,1,0", "556", "500"),
        ("idem", "2021-03-22,A,KAP,2021-06,C,9,buy,1,1,0", "500", "556"),
        ("eurex", "2021-03-22,A,KAP,2021-06,C,9,buy,1,1,1", "555.56", "500"),
        ("eurex", "2021-03-22,A,KAP,2021-06,C,9,buy,1,1,0", "500", "555.5556"),
    ],
)
def test_a_multiplier_is_that_of_the_series_on_its_day_though_all_arrives_at_once(
    ledger, venue, terms, lot, wrong
):
    market = [classes(venue), action("rights_issue", RIGHTS, venue=venue), f"{SHARES}\n2021-03-19,KAP,10"]
    trades = table("version,Multiplier", f"{T1},0,500", f"T2,{terms},{{}}")
    assert f"line 3, column Multiplier, value '{wrong}'" in refusal(ledger, trades.format(wrong), *market)
    assert load(ledger, trades.format(lot), *market).recorded == 6


def test_a_series_named_by_its_isin_is_checked_too(book):
    load(book, "date,class,expiry,isin\n2021-03-01,KAP,2021-06,XX0000000017")
    text = "id,date,account,isin,side,quantity,price,lot\nT1,2021-03-01,A,XX0000000017,buy,1,9,100"
    assert "multiplier 100, but KAP has 500" in refusal(book, text)


def test_a_shares_price_is_in_the_currency_of_its_classes(book):
    assert "currency USD, but KAP has EUR" in refusal(book, f"{SHARES},currency\n2021-03-01,KAP,10,USD")
