"""Interactive Brokers' Flex statements, as CSV and as XML. The rows are invented."""

from datetime import date

import pytest

from commands import Ledger, ReadOptions
from tests.support import files, lines, load, refusal

CLASSES = "date,class,type,venue,underlying,lot,currency"
CALL = "ZED   240816C00050000"
HEADER = (
    "ClientAccountID,AssetClass,Symbol,TradeID,TradeDate,TransactionType,Quantity,TradePrice,Buy/Sell,Code"
)
SALE = f"U1,OPT,{CALL},1,20240715,ExchTrade,-5,1.6,SELL,O"
POSITIONS = f"""\
ClientAccountID,AssetClass,Symbol,ReportDate,Quantity,MarkPrice,Side,Code,LevelOfDetail
U1,OPT,{CALL},20240715,-5,1.7,Short,,SUMMARY
U1,OPT,{CALL},20240715,-5,1.7,Short,ST,LOT
U1,STK,ZED,20240715,0.5,48,Long,SY,SUMMARY"""
TERMS = (
    f'currency="USD" assetCategory="OPT" symbol="{CALL}" multiplier="100" strike="50" expiry="2024-08-16"'
    ' putCall="C" conid="9" isin="" description="ZED 16AUG24 50 C" underlyingSymbol="ZED"'
)
DEALT = (
    'reportDate="2024-07-15" tradeDate="2024-07-15" dateTime="2024-07-15;101500" tradePrice="1.6"'
    ' ibCommissionCurrency="USD" closePrice="1.7" orderType="LMT" isAPIOrder="N" origTradePrice="0"'
)
XML = f"""\
<FlexQueryResponse queryName="Daily" type="AF">
<FlexStatements count="1">
<FlexStatement accountId="U1" fromDate="2024-07-15" toDate="2024-07-15">
<Trades>
<Trade {TERMS} {DEALT} tradeID="1" transactionType="ExchTrade" quantity="-5" buySell="SELL" \
ibCommission="-3.25" notes="P" openCloseIndicator="O" origTradeID="" levelOfDetail="EXECUTION" />
<Order {TERMS} tradeDate="MULTI" quantity="-5" buySell="SELL" levelOfDetail="ORDER" />
<Trade {TERMS} {DEALT} tradeID="2" transactionType="ExchTrade" quantity="-2" buySell="SELL" />
<Trade {TERMS} {DEALT} tradeID="" transactionType="TradeCancel" quantity="2" buySell="SELL (Ca.)" \
notes="Ca" origTradeID="2" />
<Trade assetCategory="CASH" symbol="EUR.USD" tradeID="3" tradeDate="2024-07-15" quantity="10.5" />
</Trades>
<OpenPositions><OpenPosition {TERMS} position="-5" markPrice="1.7" side="Short" code="" /></OpenPositions>
<ConversionRates><ConversionRate reportDate="2024-07-15" rate="1.09" /></ConversionRates>
</FlexStatement>
</FlexStatements>
</FlexQueryResponse>"""
# The members of ibflex 1.1's Code, other than those that make a row an event, a cancellation or a correction.
CODES = (
    "AFx Adj Al Aw B Bo C CD CP Cx D ETF G HC HFI HFR I IA INV L LD LI LT Lo M ML MLG MLL MSG MSL O P RP FP"
    " PI Po Pr R RED Re RI SI SL SO SS ST SY T ADR LF"
)


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, f"{CLASSES}\n2024-01-02,ZED,option,occ,ZED,100,USD")
        yield ledger


def held(book):
    return lines(book.positions(date="2024-07-15"), "account long short")


def test_xml_is_imported_and_reconciled_like_the_csv(book, tmp_path, mapped):
    options = mapped('[fees]\ncommission = "IBCommission"')
    load(book, XML, options=options)
    assert sorted(lines(book.cash(date="2024-07-15"), "item amount")) == ["fee -3.25", "premium 800.00"]
    assert load(book, XML, options=options).recorded == 0
    assert load(book, f"{HEADER}\n{SALE}").recorded == 0
    assert book.reconcile(files(tmp_path, XML)[0]).rows == []
    assert len(book.reconcile(files(tmp_path, XML.replace('position="-5"', 'position="-4"'))[0]).rows) == 1
    of_trades = ReadOptions(kind="trades")
    assert book.reconcile(files(tmp_path, XML)[0], options=of_trades).rows == []
    mispriced = files(tmp_path, XML.replace('tradePrice="1.6"', 'tradePrice="1.65"'))[0]
    assert lines(book.reconcile(mispriced, options=of_trades), "trade difference") == ["1 price"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('count="1"', 'count="2"', "counts 2 statements"),
        ("</FlexQueryResponse>", "", "damaged"),
        ("<Order", "<Novation", "line 6: It is not known what <Novation>"),
        ('quantity="-2"', 'quantity="two"', "line 7, column quantity"),
        ('notes="P"', 'notes="Zz"', "It is not known what this says"),
    ],
)
def test_xml_that_cannot_be_trusted_is_refused(book, old, new, message):
    assert message in refusal(book, XML.replace(old, new))


def test_open_positions_are_no_opening_balances_on_a_day_without_trades(book):
    quiet = XML[: XML.index("<Trades>")] + "<Trades />" + XML[XML.index("\n<OpenPositions>") :]
    assert load(book, quiet).recorded == 0


@pytest.mark.parametrize(
    ("text", "kind"), [(XML, "opening"), (POSITIONS, None), (f"{HEADER}\n{SALE}\n{POSITIONS}", "opening")]
)
def test_open_positions_serve_as_opening_balances(read, text, kind):
    (row,) = read(text, kind=kind).by_kind["opening"]
    assert [str(row[name]) for name in ("date", "account", "long", "short", "price")] == [
        *("2024-07-15", "U1", "0", "5", "1.7")
    ]


def test_bare_sections_are_told_apart_by_their_headings(book, tmp_path):
    rates = "Date/Time,FromCurrency,ToCurrency,Rate\n20240715,EUR,USD,1.09"
    text = "\n".join(
        [POSITIONS, HEADER, SALE, rates, HEADER, SALE.replace("U1,", "U2,").replace(",1,", ",2,")]
    )
    load(book, f"Downloaded today\n{text}")
    assert held(book) == ["U1 0 5", "U2 0 5"]
    assert "look alike" in refusal(book, f"{HEADER}\n{SALE}\n{HEADER},Exchange\n{SALE},CBOE")


def test_every_code_is_known(read):
    rows = [SALE.replace(",1,", f",{code},").removesuffix("O") + code for code in CODES.split()]
    reading = read("\n".join([HEADER, *rows]))
    assert reading.column("id") == CODES.split()
    assert [row["id"] for row in reading.rows if row.get("open_close") == "close"] == ["C"]


def test_only_options_and_futures_are_read(read):
    others = ["CASH", "BILL", "BOND", "STK", "WAR", "CFD", "FXCFD", "CRYPTO", "IOPT", "CMDTY", "FUND"]
    kinds = [*others, "OPT", "FOP", "FSFOP", "FSOPT"]
    rows = [SALE.replace("OPT", kind).replace(",1,", f",{kind},") for kind in kinds]
    assert read("\n".join([HEADER, *rows])).column("id") == kinds[len(others) :]


def test_every_form_of_date_and_time_is_read(read):
    days = ("20240715", "2024-07-15", "07/15/2024", "07/15/24", "15-Jul-24")
    gaps, times = (";", ",", ", ", " ", "T", ""), ("101500", "10:15:00", "10:15:00-04:00", "101500 EDT")
    stamps = [f"{day}{gap}{time}" for day in days for gap in gaps for time in times]
    rows = [SALE.replace("1,20240715", f'{n},"{stamp}"') for n, stamp in enumerate(stamps)]
    text = "\n".join([HEADER.replace("TradeDate", "DateTime"), *rows])
    assert read(text).column("date") == [date(2024, 7, 15)] * len(stamps)


def test_a_trade_is_dated_when_it_was_made_unless_that_was_in_the_evening(read):
    text = f"{HEADER}\n{SALE}".replace("TradeDate", "ReportDate,DateTime")
    assert read(text.replace("20240715", "20240716,20240715;101500")).column("date") == [date(2024, 7, 15)]
    assert "Add TradeDate" in read(text.replace("20240715", "20240716,20240715;203000")).refusal


def test_a_book_trade_needs_its_code_and_an_expired_short_is_not_assigned(book, mapped):
    text = f"{HEADER}\n{SALE}\nU1,OPT,{CALL},2,20240816,BookTrade,5,0,BUY,"
    assert "no code says which" in refusal(book, text.replace("2,20240816", "2,20240801"))
    assert "no code says which" in refusal(book, f"{text}\nU1,STK,ZED,3,20240816,BookTrade,-500,50,SELL,")
    load(book, text, options=mapped('[values.transaction_type]\nBookTrade = "expiry"'))
    assert load(book, text + "C;Ep", "date,underlying,price\n2024-08-16,ZED,50.03").recorded == 1
    assert book.deliveries(date="2024-08-16").rows == []


UNCODED = f"{HEADER}\n{SALE}\nU1,OPT,{CALL},2,20240816,BookTrade,5,0,BUY,"


@pytest.mark.parametrize(("close", "doubts"), [("49.99", []), ("50.01", ["book_trade"])])
def test_an_uncoded_book_trade_at_expiry_is_in_doubt_unless_it_was_out_of_the_money(book, close, doubts):
    load(book, UNCODED)
    assert book.positions(date="2024-08-16").rows == []
    assert "no code says which" in book.deliveries(date="2024-08-16").findings[0]
    load(book, f"date,underlying,price\n2024-08-16,ZED,{close}")
    assert [row["code"] for row in book.doubts().rows] == doubts
    assert load(book, UNCODED).recorded == 0


def test_an_uncoded_book_trade_is_an_expiry_where_the_rows_of_shares_show_no_delivery(book):
    load(book, f"{UNCODED}\nU1,STK,ZED,3,20240715,ExchTrade,100,48,BUY,")
    assert (book.positions(date="2024-08-16").rows, book.doubts().rows) == ([], [])


def test_an_expiry_that_the_files_first_import_skipped_is_recorded_only_on_request(book, mapped):
    text = f"{HEADER}\n{SALE}\nU1,OPT,{CALL},2,20240816,BookTrade,5,0,BUY,C;Ep"
    load(book, text, options=mapped('[skip]\nTransactionType = "BookTrade"'))
    again = load(book, text)
    assert (again.recorded, "--amend" in again.notes[0]) == (0, True)
    assert load(book, text, amend=True, reason="It expired in the money").recorded == 1


@pytest.mark.parametrize("imports", [["1 2"], ["2 1"], ["1", "2"], ["2", "1"], ["1", "2", "1 2"]])
def test_a_corrected_execution_replaces_the_first_in_any_order(book, imports):
    prices = {"1": "1.5", "2": "1.45"}
    for numbers in imports:
        rows = [f"U1,{CALL},0000aa01.66aa0001.01.0{n},20240715,5,{prices[n]},BUY" for n in numbers.split()]
        load(
            book, "\n".join(["ClientAccountID,Symbol,IBExecID,TradeDate,Quantity,TradePrice,Buy/Sell", *rows])
        )
    assert lines(book.cash(date="2024-07-15"), "amount") == ["-725.00"]
