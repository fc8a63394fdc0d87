"""A mapping's patterns, made ids and types of fee, and rows that share an id. The rows are invented."""

from datetime import date
from decimal import Decimal

import pytest

from commands import Ledger
from tests.support import lines, load, refusal

CLASS = "date,class,type,venue,underlying,lot,currency\n2024-01-02,ZED,option,occ,ZED,100,USD"
FILL = "2024-07-15,A,ZED240816C00050000,buy,1,1.5"
COLUMNS = "date,account,symbol,side,quantity,price"
FEES = '[fees]\ncommission = "Comm"\nexchange = "Exch"'


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, CLASS)
        yield ledger


def table(heading, *starts, fill=FILL):
    return "\n".join([f"{heading},{COLUMNS}", *(f"{start},{fill}" for start in starts)])


def contracts(book):
    return sum(row["long"] for row in book.positions(date="2024-07-15"))


def fees(book):
    return sorted(
        lines([row for row in book.cash(date="2024-07-15") if row["item"] == "fee"], "account amount")
    )


@pytest.mark.parametrize(
    ("pattern", "symbol", "root"),
    [
        ("{class} {expiry} {strike} {put_call}", "ZED  08/16/2024 50.00 C", "ZED"),
        ("{class} {expiry} {strike} {put_call}", "ZED.B 16 AUG 24 50 Call", "ZED.B"),
        ("-{class}{expiry:YYMMDD}{put_call}{strike}", "-ZED240816C50", "ZED"),
        ("-{class}{expiry:YYMMDD}{put_call}{strike}", "-ZED1240816C50", "ZED1"),
        ("O:{osi}", "O:ZED240816C00050000", "ZED"),
        ("* {class} {expiry:DDMMMYY} {put_call} ${strike} *", "US option zed 16AUG24 c $50", "ZED"),
    ],
)
def test_a_pattern_gives_the_terms(read, pattern, symbol, root):
    text = table("id", "T1").replace("ZED240816C00050000", symbol)
    (row,) = read(text, f'[patterns]\nsymbol = "{pattern}"').rows
    assert (row["class"], row["expiry"], row["put_call"], row["strike"]) == (root, date(2024, 8, 16), "C", 50)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ('[patterns]\nsymbol = "{class"', "braces do not pair"),
        ('[patterns]\nsymbol = "{clas}"', "No table has a column 'clas'"),
        ('[patterns]\nsymbol = "{class}{class}"', "twice"),
        ('[patterns]\nsymbol = "{expiry:YYDD}"', "has a format"),
        ('[patterns]\nsymbol = "*"', "No pattern has a part"),
        ('kind = "trade"\n[patterns]\nName = "{class}"', "column Name: The mapping reads this column"),
        ('time_zone = "Mars/Base"', "No time zone"),
        ('price_per = "contract"', "no multiplier"),
        ('[fees]\na = "price"\nb = "price"', "each column once"),
        ('[fees]\na = "price"\n[columns]\nfee = "quantity"', "also names one fee"),
    ],
)
def test_a_mapping_that_cannot_be_obeyed_is_refused(read, mapping, message):
    assert message in read(table("id", "T1"), mapping).refusal


def test_a_price_for_a_contract_is_divided_by_a_multiplier_that_must_be_the_lot(book, mapped):
    text, mapping = (
        table("id", "T1").replace("1.5", "150"),
        'price_per = "contract"\n[constants]\nmultiplier = ',
    )
    assert "multiplier 10, but ZED has 100" in refusal(book, text, options=mapped(f"{mapping}10"))
    load(book, text, options=mapped(f"{mapping}100"))
    assert lines(book.cash(date="2024-07-15"), "amount") == ["-150.00"]


def test_a_made_id_stays_the_same_in_every_release_and_for_every_spelling(read):
    """The digests were worked out with sha256sum."""
    first = read(table("Trader", "x", "y"), "make_ids = true").column("id")
    assert first == ["20240715-29c7713f5f-4fd10a6c-1", "20240715-29c7713f5f-4fd10a6c-2"]
    respelt = "date;account;class;exp;p/c;strike;side;qty;px\n15/07/2024;A;zed;20240816;Call;50,0;B;1;1,50"
    assert read(respelt, "make_ids = true").column("id") == first[:1]


def test_an_order_that_went_through_a_data_frame_keeps_its_ids(read):
    mapping = 'make_ids = true\n[columns]\nid = "Order"'
    assert read(table("Order", "770.0"), mapping).rows == read(table("Order", "770"), mapping).rows


def test_a_key_for_tables_is_refused_for_fix(read, fix):
    assert "only a table can obey" in read(fix("0"), 'price_per = "contract"').refusal


def test_the_fills_of_one_order_are_each_booked(book, mapped):
    options = mapped('make_ids = true\n[columns]\nid = "Order"')
    load(book, table("Order", "O7", "O7", "O8"), options=options)
    assert load(book, table("Order", "O9", "O8", "O7", "O7"), options=options).recorded == 1
    assert load(book, table("Order", "O7"), options=options).recorded == 0
    assert contracts(book) == 4


def test_a_fill_that_a_later_export_shows_otherwise_is_not_booked_twice(ledger, mapped):
    load(ledger, CLASS)
    options = mapped("make_ids = true")
    load(ledger, table("Trader", "x"), options=options)
    (old,) = [row["id"] for row in ledger.trades(date="2024-07-15")]
    corrected = table("Trader", "x").replace("1.5", "1.45")
    assert f"the file lacks trade {old}" in refusal(ledger, corrected, options=options)
    ledger.cancel("trade", old, reason="Corrected by the broker")
    load(ledger, corrected, options=options)
    assert lines(ledger.cash(date="2024-07-15"), "amount") == ["-145.00"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Trader", "x") + "\n" + table("Trader", "x"), "under an earlier header"),
        (table("Status", "New", "Cancelled"), "whether both or one is cancelled"),
        (table("Status", "Amended"), "which no id names"),
    ],
)
def test_without_ids_a_row_cannot_refer_to_another(read, text, message):
    assert message in read(text, "make_ids = true").refusal


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        (table("Order No", "7", "7"), '[columns]\nid = "Order No"'),
        (table("id,Time", "7,100001", "7,100008"), None),
        (table("id,Filled At", "7,10:00:01", "7,10:00:08"), None),
        (table("id,Exec ID", "7,a", "7,b"), None),
    ],
)
def test_identical_rows_that_may_be_two_fills_are_refused(book, mapped, text, mapping):
    message = refusal(book, text, options=mapped(mapping or ""))
    assert all(words in message for words in ("line 3", "'7'", "make_ids"))


def test_a_file_that_was_once_taken_with_one_of_two_fills_can_be_imported_again(book, mapped):
    text = table("id,Time", "7,100001", "7,100008")
    load(book, text, options=mapped('ignore = ["Time"]'))
    again = load(book, text)
    assert (again.recorded, contracts(book)) == (0, 1)
    assert any("may be another fill" in note for note in again.notes)


def test_a_trades_own_id_with_two_times_counts_once_with_a_doubt(book):
    load(book, table("Trade ID,Time", "7,100001"))
    text = table("Trade ID,Time", "7,100001", "7,100008")
    load(book, text)
    assert (contracts(book), lines(book.doubts().rows, "code status")) == (1, ["lost_fill open"])
    assert load(book, text + "\n\n").recorded == 0


def test_a_row_without_an_id_that_comes_again_in_another_series_is_in_doubt(book, mapped):
    options, moved = mapped("make_ids = true"), FILL.replace("C00050", "C00055")
    load(book, f"{COLUMNS}\n{FILL}", options=options)
    load(book, f"{COLUMNS}\n{FILL}\n{moved.replace('C00055', 'C00060')}", options=options)
    assert book.doubts().rows == []
    load(book, f"{COLUMNS}\n{FILL}\n{moved}", options=options)
    assert lines(book.doubts().rows, "code status") == ["repeated_trade open"]


def test_a_row_that_a_pattern_keeps_is_not_skipped(read):
    mapping = '[skip_patterns]\naccount = "A"\n[keep_patterns]\nid = "K*"'
    assert read(table("id", "K1", "S1"), mapping).column("id") == ["K1"]


@pytest.mark.parametrize(
    "text",
    [
        table("id", "7", "7"),
        table("id,Exec ID,Time", "7,a,10:00", "7,a,17:00"),
        table("id,Exported", "7,10:00", "7,17:00"),
        table("id,Time", "7,10:00") + "\n" + table("id,Time", "7,10:00"),
    ],
)
def test_a_row_that_is_listed_twice_counts_once_and_is_noted(book, text):
    assert any("1 rows repeat an earlier row" in note for note in load(book, text).notes)
    assert contracts(book) == 1


def test_each_type_of_fee_follows_its_row(ledger, mapped):
    load(ledger, CLASS)
    options, both = mapped(FEES), ["A -0.30", "A -1.00"]
    load(ledger, table("id,Comm,Exch", "T1,1,$0.30", "T10,,"), options=options)
    assert fees(ledger) == both
    ledger.cancel("trade", "T1", reason="Bust")
    assert fees(ledger) == []
    ledger.reinstate("trade", "T1", reason="No bust")
    assert fees(ledger) == both
    load(ledger, table("id,Status", "T1,Amended", fill=FILL.replace(",A,", ",B,")))
    assert fees(ledger) == ["B -0.30", "B -1.00"]
    load(
        ledger,
        table("id,Status,Comm,Exch", "T1,Amended,2,", fill=FILL.replace(",A,", ",C,")),
        options=options,
    )
    assert fees(ledger) == ["C -2.00"]
    assert "T1/fee/commission" in "".join(row["note"] or "" for row in ledger.cash(date="2024-07-15"))


def test_a_total_fee_and_its_parts_are_never_both_counted(book, mapped):
    text = table("id,Total,Comm,Exch", "T1,1.3,1,0.3")
    load(book, text, options=mapped('[columns]\nfee = "Total"'))
    assert "another form" in refusal(book, text, options=mapped(FEES))
    load(book, text, options=mapped(FEES), amend=True, reason="Split the fees")
    assert fees(book) == ["A -0.30", "A -1.00"]


@pytest.mark.parametrize(("text", "value"), [("$1.90", "1.9"), ("-$1.90", "-1.9"), ("US$ 1.90", "1.9")])
def test_a_dollar_sign_is_read(read, text, value):
    assert read(table("id", "T1").replace("1.5", text)).column("price") == [Decimal(value)]


def test_a_sign_must_be_that_of_the_class(book, mapped):
    assert "currency £, but ZED has USD" in refusal(book, table("id", "T1").replace("1.5", "£1.5"))
    assert "fee is shown in £" in refusal(book, table("id,Comm,Exch", "T1,£1,"), options=mapped(FEES))
    assert "no currency sign" in refusal(book, table("id", "T1").replace(",1,", ",$1,"))
