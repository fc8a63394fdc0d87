"""A row's meaning may be in any column, a sign, a unit or a sheet's name. The books are invented."""

import openpyxl
import pytest

from commands import Ledger, Refusal
from commands.readers.templates import mapping_template
from tests.support import CLASSES, TRADES, classes, files, lines, load, refusal

T1 = "T1,2021-03-01,A,KAP,2021-06,C,10,buy,5,0.5"
T2 = "T2,2021-03-01,A,KAP,2021-06,C,10,buy,7,6"
SERIES = "date,account,class,expiry,put_call,strike"
CALLS = "2021-03-01,A,KAP,2021-06,C,10"
UNSIDED = TRADES.replace("side,", "")


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes())
        yield ledger


@pytest.fixture
def differences(book, tmp_path):
    return lambda text: lines(book.reconcile(*files(tmp_path, text)), "difference")


def two_trades(heading, first, second):
    return f"{TRADES},{heading}\n{T1},{first}\n{T2},{second}"


def held(book, columns="long short"):
    return sorted(lines(book.positions(date="2021-03-02"), columns))


@pytest.mark.parametrize(
    ("heading", "first", "second", "words"),
    [
        ("Valid", "Y", "N", '"N" = "cancelled" under [values.status]'),
        ("IsActive", "1", "0", "a status"),
        ("Confermato", "S", "No", "a status"),
        ("Rejected", "N", "Y", "a status"),
        ("Canc", "", "*", "a status"),
        ("St", "N", "C", "a status"),
        ("Tipo Record", "I", "D", "a status"),
        ("ExecType", "F", "H", "a status"),
        ("Remarks", "", "trade cancelled by the exchange", "a status"),
        ("Note", "", "Storno op. T1", "a status"),
        ("Info", "", "Non eseguito", "a status"),
        ("Filled Qty", "5", "3", "another quantity"),
        ("Price Decimals", "0", "2", "a scale of the price"),
        ("Expiry Type", "Monthly", "Weekly", "a part of the expiry"),
        ("Last Trading Day", "2021-06-18", "2021-06-04", "a part of the expiry"),
        ("Wk", "", "W1", "a part of the expiry"),
        ("Trading Unit", "500", "525", "multiplier 525, but KAP has 500"),
        ("Dimensione contratto", "500", "525", "multiplier 525, but KAP has 500"),
        ("Cod. Divisa", "EUR", "USD", "currency USD, but KAP has EUR"),
        ("Premium Ccy", "EUR", "USD", "currency USD, but KAP has EUR"),
        ("Contract Version", "0", "1", "version 1"),
        ("Previous Trade No", "", "T1", "does not say whether it replaces it"),
    ],
)
def test_a_column_that_changes_the_second_row_stops_at_it(book, heading, first, second, words):
    message = refusal(book, two_trades(heading, first, second))
    assert words in message
    assert "line 3" in message
    assert "line 2" not in message


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Valid", "Y", "Y"),
        ("Record Type", "D", "D"),
        ("Op", "C", "C"),
        ("Rev", "0", "1"),
        ("TIF", "Good till cancelled", "Immediate or Cancel"),
        ("Strategy", "Reversal spread", "Roll before expiry"),
        ("Last Trading Day", "2021-06-17", "2021-06-18"),
        ("Days to Expiry", "4", "4"),
        ("Series", "7", "8"),
        ("Filled Qty", "5", "12"),
        ("Price Decimals", "2", "0"),
        ("Settlement Currency", "USD", "USD"),
        ("Comm Ccy", "USD", "USD"),
        ("Long/Short", "S", "S"),
    ],
)
def test_a_harmless_column_with_a_like_name_is_a_note(book, heading, first, second):
    assert f"columns not read: {heading}" in load(book, two_trades(heading, first, second)).notes[0]
    assert held(book) == ["12 0"]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Giorno Scad.", "18", "4"), ("Instrument", "KAP   210618C00010000", "KAP   210604C00010000")],
)
def test_a_weekly_is_kept_from_the_monthly(book, heading, first, second):
    load(book, two_trades(heading, first, second))
    assert held(book, "expiry long") == ["2021-06-04 7", "2021-06-18 5"]


def test_a_trade_that_was_closed_or_allocated_still_stands(book):
    load(book, two_trades("Stato", "Chiuso", "Allocated"))
    assert held(book) == ["12 0"]


def test_a_strike_with_its_decimals_is_not_scaled_again(book):
    table = f"{TRADES},Strike Decimals\n{T1.replace(',10,', ',10.5,')},2"
    assert "has its decimals already" in refusal(book, table)


def test_a_brokers_code_on_a_trade_at_no_price_is_stopped(book):
    assert 'codes = "Causale"' in refusal(book, f"{TRADES},Causale\n{T1.replace('0.5', '0')},ASG")


def test_a_unit_says_the_currency(book, differences):
    load(book, f"{CLASSES},Curr\n2010-01-04,VOD,option,idem,VOD,1000,,,GBp")
    in_pence = T1.replace("KAP", "VOD")
    for table in (f"{TRADES} (EUR)\n{in_pence}", f"{TRADES}\n{in_pence} €"):
        assert "currency EUR, but VOD has GBX" in refusal(book, table)
    load(book, f"{TRADES}\n{in_pence}")
    assert differences("date,account,Amount\n2021-03-01,A,-2500") == []
    assert "only theirs" in differences("date,account,Amount (EUR)\n2021-03-01,A,-2500")


def test_the_sign_of_a_quantity_stands_for_a_missing_side(book, mapped):
    bought = f"{UNSIDED}\nT1,{CALLS},5,0.5"
    assert "map both side and quantity" in refusal(book, bought)
    load(book, bought, options=mapped('[columns]\nside = "quantity"\nquantity = "quantity"'))
    assert load(book, f"{bought}\nT2,{CALLS},-7,0.5\nTotal,,,,,,,-2,").recorded == 1
    assert held(book) == ["0 2"]
    assert "looks like a side" in refusal(book, f"{UNSIDED},Way\nT3,{CALLS},1,1,S\nT4,{CALLS},-1,1,S")


def test_a_side_can_say_that_the_trade_closes(book):
    load(book, "account,netting\nA,gross")
    load(book, f"{TRADES}\nT1,{CALLS},BTO,5,1\nT2,{CALLS},Sell to Close,2,1\nT3,{CALLS},STO,1,1")
    assert held(book) == ["3 1"]
    assert "is to close" in refusal(book, f"{TRADES},open_close\nT4,{CALLS},STC,1,1,open")


@pytest.mark.parametrize("headings", ["Net,L/S", "Net Position,Segno"])
def test_an_unsigned_balance_takes_its_side(book, headings):
    assert "its side is long" in refusal(book, f"{SERIES},{headings}\n{CALLS},-5,Long")
    load(book, f"{SERIES},{headings}\n{CALLS},5,Short")
    assert held(book) == ["0 5"]


@pytest.mark.parametrize("headings", ["Net,L/S", "Position,Side", "Quantity,Long/Short"])
def test_a_short_position_in_a_statement_does_not_agree_with_a_long_one(book, differences, headings):
    load(book, f"{TRADES}\n{T1}")
    assert differences(f"{SERIES},{headings}\n{CALLS},5,Long") == []
    assert len(differences(f"{SERIES},{headings}\n{CALLS},5,Short")) == 1


def test_a_statement_of_positions_must_be_in_the_currency_of_the_class(book, differences):
    load(book, f"{TRADES}\n{T1}")
    undated = "account,class,expiry,put_call,strike,net,Currency\nA,KAP,2021-06,C,10,5,"
    report = "8=FIX.4.4|9=0|35=AP|715=20210301|1=A|55=KAP|200=202106|201=1|202=10|15={}|703=FIN|704=5|10=000|"
    for statement in (undated + "{}", report):
        assert differences(statement.format("EUR")) == []
        with pytest.raises(Refusal, match="currency USD, but KAP has EUR on 2021-03-01"):
            differences(statement.format("USD"))


def test_debits_and_credits_give_an_amount_its_sign(book, differences):
    load(book, f"{TRADES}\n{T1.replace('buy', 'sell')}")
    cash = "date,account,amount,D/C\n2021-03-01,A,"
    assert differences(f"{cash}1250,C") == []
    assert differences(f"{cash}1250,D") == ["amount"]
    with pytest.raises(Refusal, match="would be a debit"):
        differences(f"{cash}-1250,C")
    fees = "id,date,account,fee,currency,"
    load(book, f"{fees}Dare/Avere\nF1,2021-03-02,A,5,EUR,A", f"{fees}Segno\nF2,2021-03-03,A,2,EUR,A")
    assert lines(book.cash(since="2021-03-02", date="2021-03-03"), "amount") == ["5.00", "-2.00"]


def test_a_total_of_one_series_is_no_account(book):
    rows = (
        f"{CALLS.replace(',A,', f',{name},')},{long},0" for name, long in (("A", 5), ("B", 2), ("Total", 7))
    )
    load(book, "\n".join([f"{SERIES},long,short", *rows]))
    assert held(book, "account long") == ["A 5", "B 2"]


@pytest.mark.parametrize("trailer", ["({} rows affected)", "TRAILER000000{}", "FOOTER|{}"])
def test_a_trailers_count_is_checked(book, trailer):
    assert "the table has 2 rows" in refusal(book, f"{TRADES}\n{T1}\n{T2}\n{trailer.format(3)}")
    assert load(book, f"{TRADES}\n{T1}\n{T2}\n{trailer.format(2)}").recorded == 2


def workbook(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row.split(","))
    return made


def test_a_table_of_cancelled_trades_is_not_booked(book, tmp_path, mapped):
    workbook(Trades=[TRADES, T1], Annullati=[TRADES, T2]).save(tmp_path / "day.xlsx")
    with pytest.raises(Refusal, match="called 'Annullati'"):
        book.import_files(tmp_path / "day.xlsx")
    titled = f"Cancelled trades report\n{TRADES}\n{T2}"
    assert "its rows have no status" in refusal(book, titled)
    load(book, f"{TRADES}\n{T1}\n{T2}")
    load(book, titled, options=mapped('[constants]\nstatus = "cancelled"'))
    assert held(book) == ["5 0"]


def test_a_row_that_is_struck_through_needs_a_status(book, tmp_path):
    made = workbook(Trades=[f"{TRADES},Status", f"{T1},", f"{T2},"])
    for cell in made.active[3]:
        cell.font = openpyxl.styles.Font(strike=True)
    made.save(tmp_path / "day.xlsx")
    with pytest.raises(Refusal, match=r"line 3.*struck through"):
        book.import_files(tmp_path / "day.xlsx")
    made.active["K3"] = "Cancelled"
    made.save(tmp_path / "day.xlsx")
    book.import_files(tmp_path / "day.xlsx")
    assert held(book) == ["5 0"]


def test_a_cancellation_in_an_earlier_file_is_not_lost(book):
    cancels, trades = f"{TRADES},Status\n{T2},Cancelled", f"{TRADES}\n{T1}\n{T2}"
    assert "has the same row as cancelled" in refusal(book, cancels, trades)
    load(book, trades, cancels)
    assert held(book) == ["5 0"]


def test_a_correction_of_nothing_is_named(book):
    notes = load(book, two_trades("Status", "New", "Correction")).notes
    assert any("recorded as new: T2" in note for note in notes)


def test_a_draft_points_to_a_column_that_may_withdraw_rows(tmp_path):
    assert '# status = "Valid"  # guess' in mapping_template(*files(tmp_path, two_trades("Valid", "Y", "N")))
