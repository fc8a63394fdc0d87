import csv
import hashlib
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from commands.readers import ReadOptions, open_sources
from commands.readers.layouts import fact_layouts
from commands.readers.tables import delimited
from ledger.basics.errors import Remarks
from ledger.facts.models import MODELS

HEADER = "id,date,account,class,expiry,put_call,strike,side,quantity,price,open_close\n"
ROW = "a1,2021-03-22,Città,KAP,2021-06-18,C,7.2,buy,1200,0.45,\n"
TRADE = {
    "id": "a1",
    "date": date(2021, 3, 22),
    "account": "Città",
    "class": "KAP",
    "expiry": date(2021, 6, 18),
    "put_call": "C",
    "strike": Decimal("7.2"),
    "side": "buy",
    "quantity": 1200,
    "price": Decimal("0.45"),
}
CLEAN = HEADER + ROW


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , ").replace("\n", "\n\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("à", "a\u0300"),
        'Trades of the day, "final"\n\n' + CLEAN + ",,,,,,,,,,\n",
        "sep=;\nRiferimento;Data;Conto;Classe;Scadenza;Tipo;Prezzo di esercizio;A/V;Quantità;Prezzo (€)\n"
        "a1;22/03/2021;Città;kap;18-giu-21;Call;7,2000;Acquisto;1.200;€ 0,45\n",
        "Trade ID,TRADE DATE,Acct,Symbol,Maturity,Call/Put,Strike Price,B/S,Qty,Px\n"
        '="a1",20210322,Città,KAP,"June 18, 2021",c,7.2,B,"1,200",0.45000000000000001\n',
    ],
)
def test_every_way_of_saving_gives_the_same_trade(read, content):
    (row,) = read(content).rows
    assert row == TRADE


def test_a_source_names_its_file_and_hash(read, save):
    path = save(CLEAN, "anything.xlsx")
    (source,) = read(path).sources
    assert (source.name, source.kind) == (str(path), "trade")
    assert source.sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()


def test_a_blank_is_never_zero(read):
    (row,) = read(HEADER + "a1,2021-03-22,A,KAP,2021-06,,,sell,,,\n").rows
    assert (row["strike"], row["expiry"]) == (None, "2021-06")
    assert not {"quantity", "price", "open_close"} & set(row)


def test_every_bad_cell_is_named_and_its_row_left_out(read):
    rows = "a2,2021-02-30,A,KAP,2021-06,C,7.2,hold,1.5,NaN,\n" + ROW + "a3,2021-03-22,#N/A\n"
    reading = read(HEADER.replace("quantity", "Qty") + rows)
    assert set(reading.places) == {
        (2, "date", "2021-02-30"),
        (2, "side", "hold"),
        (2, "Qty", "1.5"),
        (2, "price", "NaN"),
        (4, None, "a3"),
    }
    assert reading.lines == [3]


@pytest.mark.parametrize("text", ["#N/A", "1.23457E+11"])
def test_what_a_spreadsheet_did_to_an_id_is_refused(read, text):
    assert read(CLEAN.replace("a1", text)).places == [(2, "id", text)]


def test_an_unquoted_decimal_comma_is_refused(read):
    assert "5 cells" in read("date,underlying,price,remark\n2021-03-22,KAP,7,25,\n").refusal


def test_lines_stay_right_across_chunks_and_cells_that_span_lines(read):
    rows = "".join(f'A{number},net,"one\ntwo"\n' for number in range(12_000))
    reading = read("account,netting,remark\n" + rows)
    assert reading.lines == list(range(2, 24_002, 2))
    assert reading.column("account")[-1] == "A11999"
    assert [len(batch.rows) < 7000 for batch in reading.batches] == [True] * 3


def test_an_open_quote_is_located(read):
    assert read('account,netting\nA,net\n"B,net\nC,net\n').places == [(3, None, None)]


def test_joined_files_may_repeat_their_header(read):
    assert read(CLEAN + CLEAN.replace("a1", "a2")).column("id") == ["a1", "a2"]


def test_the_apostrophe_that_guards_a_formula_is_dropped(read):
    reading = read("account,netting\n'=A1,net\n''B,net\n'C,net\n'-D,net\n")
    assert reading.column("account") == ["=A1", "'B", "'C", "-D"]


@pytest.mark.parametrize("layout", fact_layouts(), ids=lambda layout: layout.name)
def test_each_kind_is_told_by_its_header_and_has_its_flat_fields(read, layout):
    assert [source.kind for source in read(",".join(layout.columns)).sources] == [layout.name]
    fields = {field.alias or name for name, field in MODELS[layout.name].model_fields.items()}
    assert fields - set(layout.columns) <= {
        "unstated",
        "documents",
        "components",
        "classes",
        "cum_classes",
        "rounding",
        "series",
        "rules",
        "cash_in_lieu",
        "ticks",
        "class_terms",
        "report_id",
        "execution_id",
        "message_ids",
    }


def test_unknown_columns_are_noted(read):
    reading = read(",account,netting,Desk\n0,A,lordo,x\n")
    assert reading.rows == [{"account": "A", "netting": "gross"}]
    assert reading.noted("not read: Desk")
    assert reading.noted("column 1 has no heading")


@pytest.mark.parametrize(
    ("header", "column", "message"),
    [
        (HEADER.replace("open_close", "open_clse"), "open_clse", "misspelling of open_close"),
        (HEADER.replace("side", "way"), "side", "taken for that of trade"),
        (HEADER.replace("open_close", "Price"), "Price", "could give price"),
        (HEADER.replace("quantity", "qty,lots"), "lots", "could give quantity"),
        ("id,venue,underlying,kind,ex_date,premium\n", "premium", "no such column"),
        ("date,class,expiry,put_call,strike,mark\n", None, "--kind"),
        ("date,underlying,expiry,price\n", None, "--kind"),
        ("name,colour\n", None, "No known header"),
    ],
)
def test_a_doubtful_header_is_refused(read, header, column, message):
    (problem,) = read(header).problems
    assert (problem.line, problem.column) == (1, column)
    assert message in str(problem)


def test_kind_settles_a_doubt_but_never_gives_a_reconciliation(read):
    content = "date,class,expiry,remark\n2021-03-22,KAP,2021-06,x\n"
    assert list(read(content, kind="series").by_kind) == ["series"]
    assert "cannot be of kind" in read(content, kind="reconciliation").refusal


def test_an_action_can_be_a_row(read):
    content = "id,venue,underlying,kind,ex_date,ratio,exercise_suspended\n"
    (row,) = read(content + "X,idem,KAP,Rights Issue,2021-03-22,0.95,2021-03-18 2021-03-19\n").rows
    assert (row["kind"], row["exercise_suspended"]) == (
        "rights_issue",
        [date(2021, 3, 18), date(2021, 3, 19)],
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "not text"),
        (CLEAN.encode() + ROW.encode("cp1252"), "line 3: The text is not utf-8"),
        ("account,netting\n" + "x" * 3_000_000, "line 2: A line can have at most"),
        ("account,netting\n" + "x" * 20_000 + ",net", "A cell can have at most"),
        ("account,netting\n" + "x" * 200_000 + ",net", "A cell can have at most"),
        ("account,netting" + ",x" * 600, "at most 500 columns"),
    ],
    ids=range(10),
)
def test_an_unusable_file_is_refused(read, content, message):
    assert message in read(content).refusal


def test_a_missing_file_and_an_empty_folder_are_refused(read, tmp_path):
    assert "no such file" in read(tmp_path / "absent.csv").refusal
    assert "holds no files" in read(tmp_path).refusal


def test_an_encoding_can_be_named(read):
    content = "account,netting\nŁódź,net\n".encode("cp1250")
    assert read(content, encoding="cp1250").column("account") == ["Łódź"]
    assert "No encoding" in read(content, encoding="hex").refusal


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr("commands.readers.tables.body.MOST_ROWS", 2)
    assert "at most 2 rows" in read(CLEAN + ROW * 2).refusal


def test_a_file_that_changes_after_its_hash_is_refused(save):
    remarks = Remarks()
    (source,) = open_sources(save(CLEAN), ReadOptions(), remarks)
    save(CLEAN + ROW)
    assert list(source.batches()) == []
    assert "changed while it was read" in str(remarks.problems[0])


CELLS = st.sampled_from(
    ["", "a", "1.5", " ", " b", "c ", '"', '"d"', "\0", "\r", "\x0b", "\u2028", "\t", "é"]
)


@given(
    rows=st.lists(st.lists(CELLS | st.just("x"), min_size=2, max_size=3), min_size=1, max_size=3),
    delimiter=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    is_ended=st.booleans(),
)
@settings(max_examples=300)
def test_lines_that_are_only_split_are_read_as_the_csv_module_reads_them(rows, delimiter, ending, is_ended):
    text = ending.join(map(delimiter.join, rows)) + ending * is_ended
    lines = io.StringIO(text, newline="").readlines()
    split = delimited._split(lines, delimiter)
    assume(split is not None)
    assert list(split) == list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
