"""A file that was imported when less of it was read records nothing the next time.

Each test first reads a file as format 1 did: with a mapping that hides what was not read then, or by
recording the facts that it made.
"""

import openpyxl
import pytest

from commands import ReadOptions
from commands.readers.tables import xlsx
from tests.support import TRADES, classes, files, lines, load, refusal

ROW = "T1,2021-03-01,A,KAP,2021-06,,,buy,5,10"
TRADE = dict(zip(TRADES.split(","), ROW.split(","), strict=True)) | {
    "put_call": None,
    "strike": None,
    "quantity": 5,
}


@pytest.fixture
def book(ledger):
    load(ledger, classes())
    return ledger


@pytest.fixture
def without(tmp_path):
    def without(*headings):
        (tmp_path / "map.toml").write_text(f"ignore = {list(headings)}")
        return ReadOptions(mapping=tmp_path / "map.toml")

    return without


def test_a_trade_without_the_ids_of_its_report(book):
    book.record({"trade": [TRADE | {"id": "T1-B"}]})
    deal = "8=FIX.4.4|9=0|35=AE|1003=T1|55=KAP|200=202106|32=5|31=10|75=20210301|54=1|1=A"
    assert load(book, f"{deal}|54=2|571=R1|17=X|10=000|").recorded == 0
    assert load(book, f"{deal}|571=R2|572=R1|487=1|10=000|").recorded == 1
    assert book.positions(date="2021-03-01").rows == []


@pytest.mark.parametrize("netting", ["net", "gross"])
def test_a_closing_flag_is_a_difference_only_where_it_changes_a_figure(book, without, netting):
    text = f"{TRADES},Open/CloseIndicator\n{ROW},O\n{ROW.replace('T1', 'T2').replace('buy', 'sell')},C"
    load(book, f"account,netting\nA,{netting}")
    load(book, text, options=without("Open/CloseIndicator"))
    if netting == "net":
        assert load(book, text).recorded == 0
    else:
        assert "with open_close open" in refusal(book, text)


def test_an_accounts_date_and_parent(book, without):
    text = "account,netting,date,parent\nA,gross,2020-01-02,TOP\nB,net,,TOP"
    load(book, text, options=without("date", "parent"))
    receipt = load(book, text)
    assert receipt.recorded == 0
    assert "would now read differently" in receipt.notes[0]


def test_an_account_keeps_its_no_break_space(book):
    book.record({"trade": [TRADE | {"account": "A\u00a0B"}]})
    rows = [ROW.replace(",A,", ",A\u00a0B,"), ROW.replace("T1", "T2").replace(",A,", ",A B,")]
    assert load(book, "\n".join([TRADES, *rows])).recorded == 1
    assert lines(book.positions(), "account long") == ["A\u00a0B 10"]


def test_an_id_that_was_read_without_its_format(book, tmp_path, monkeypatch):
    workbook = openpyxl.Workbook()
    workbook.active.append(TRADES.split(","))
    workbook.active.append([7, *ROW.split(",")[1:]])
    workbook.active["A2"].number_format = '"T"000'
    workbook.save(path := files(tmp_path, "x")[0])
    with monkeypatch.context() as patch:
        patch.setattr(xlsx, "formatted", lambda digits, _: digits)
        book.import_files(path)
    assert (book.import_files(path).recorded, lines(book.log(kind="trade"), "key")) == (0, ["7"])
