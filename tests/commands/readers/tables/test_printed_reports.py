"""Currencies on cells, pages, pairs of columns and look-alikes of a status. The books are invented."""

import gzip
import io
import tarfile

import openpyxl
import pytest

from commands import Ledger, ReadOptions, Refusal
from commands.readers.files import bundles
from tests.commands.readers.tables.test_meaning_in_any_column import T1, T2, held, two_trades
from tests.support import CLASSES, TRADES, classes, files, lines, load, refusal

BOTH = f"{TRADES}\n{T1}\n{T2}"


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), f"{CLASSES},currency\n2010-01-04,ZED,option,idem,ZED,100,,,USD")
        yield ledger


@pytest.mark.parametrize(
    ("number_format", "right", "wrong"),
    [
        ('"$"#,##0.00', "ZED", "KAP"),
        ("[$$-409]0.00", "ZED", "KAP"),
        ("[$USD] 0.00", "ZED", "KAP"),
        ("0.00 [$€-410]", "KAP", "ZED"),
        ('_-* #,##0.00\\ "€"_-', "KAP", "ZED"),
        ("[$-409]0.00\\ _€", "ZED", None),
    ],
)
def test_a_currency_format_must_be_that_of_the_class(book, tmp_path, number_format, right, wrong):
    def saved(symbol):
        workbook = openpyxl.Workbook()
        for row in (TRADES, T1, T2.replace("KAP", symbol)):
            workbook.active.append(row.split(","))
        workbook.active.cell(3, 10, 6).number_format = number_format
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    if wrong:
        with pytest.raises(Refusal, match=f"but {wrong} has"):
            book.import_files(saved(wrong))
    assert book.import_files(saved(right)).recorded == 2


def test_a_sign_on_one_cell_or_in_a_heading_is_checked(book):
    in_dollars = T2.replace("KAP", "ZED")
    assert "currency EUR, but ZED has USD" in refusal(book, f"{TRADES}\n{T1}\n{in_dollars} €")
    assert "shown in EUR" in refusal(book, f"{TRADES},Ccy\n{in_dollars} €,USD")
    for unit in ("(USD)", "USD", "($)"):
        assert "but KAP has EUR" in refusal(book, f"{TRADES} {unit}\n{T1}")
    load(book, f"{TRADES}\n{T1} €\n{in_dollars}")
    assert load(book, f"{TRADES} (USD)\n{in_dollars}").recorded == 0
    assert held(book, "class long") == ["KAP 5", "ZED 7"]


@pytest.mark.parametrize(
    ("heading", "harmless", "doubtful"),
    [
        ("State", ("NY", "CA"), ("CA", "OK")),
        ("State", ("Texas", "Ohio"), ("NY", "Cancelled")),
        ("Stato", ("Italia", "Francia"), ("Italia", "X")),
        ("Allocation Status", ("Allocated", "Unallocated"), ("Allocated", "Given Up")),
        ("Trader", ("Smith", "Bust"), ("Smith", "Busted")),
        ("Give Up", ("N", ""), ("N", "Y")),
        ("GiveUp Flag", ("N", "0"), ("N", "S")),
    ],
)
def test_only_what_may_be_a_status_is_refused(book, heading, harmless, doubtful):
    assert heading in refusal(book, two_trades(heading, *doubtful))
    load(book, two_trades(heading, *harmless))
    assert held(book) == ["12 0"]


@pytest.mark.parametrize("record", ["HDR,20210301,{}", "Record count: {}", "H,TRADES,COUNT={}", "Rows,{}"])
def test_a_count_above_the_header_is_checked(book, record):
    assert "counts 3 rows, but the table has 2" in refusal(book, f"{record.format(3)}\n{BOTH}")
    assert load(book, f"{record.format(2)}\n{BOTH}").recorded == 2


def test_other_numbers_above_the_header_are_no_count(book, tmp_path):
    titles = "2021 trades\nTrades 2021-03-01\nAccount: 77\nHDR,20210301,183000\nHDR,20210301,1"
    assert load(book, f"{titles}\n{BOTH}").recorded == 2
    (tmp_path / "map.toml").write_text('ignore = ["HDR"]')
    assert load(book, f"HDR,77\n{BOTH}", options=ReadOptions(mapping=tmp_path / "map.toml")).recorded == 0


@pytest.mark.parametrize("padding", ["", "," * 9])
def test_pages_are_read_as_one_table(book, padding):
    first = f"Daily trades\n{TRADES}\n{T1}\nPage 1 of 2{padding}"
    assert "ends before its last page" in refusal(book, first)
    load(book, f"{first}\nDaily trades\n{TRADES}\n{T2}\nTRAILER,2\nPage 2 of 2{padding}")
    assert held(book) == ["12 0"]


def test_pairs_of_columns_give_the_way(book, tmp_path):
    heading = TRADES.replace("side,quantity", "Bought,Sold")
    assert "both a purchase and a sale" in refusal(book, f"{heading}\n{T1.replace('buy', '1')}")
    load(book, f"{heading}\n{T1.replace('buy,5', '5,')}\n{T2.replace('buy', '0')}\nTotal,,,,,,,5,7,")
    assert held(book) == ["0 2"]
    # 7 x 6 x 500 received, less 5 x 0.5 x 500 paid.
    for figures, expected in {",19750": [], "1250,21000": [], "19750,": ["amount"]}.items():
        statement = files(tmp_path, f"date,account,Debit,Credit\n2021-03-01,A,{figures}")
        assert lines(book.reconcile(*statement), "difference") == expected


def tarred(members, kind=tarfile.REGTYPE):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for name, text in members.items():
            part = tarfile.TarInfo(name)
            part.size, part.type = len(text), kind
            archive.addfile(part, io.BytesIO(text.encode()))
    return content.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_tar_is_read_whole_and_within_the_limits(book, tmp_path, monkeypatch, pack):
    monkeypatch.setattr(bundles, "MOST_FILES", 8)
    whole = tarred({"./a.csv": f"{TRADES}\n{T1}", "../b.csv": f"{TRADES}\n{T2}", "._a.csv": "\0"})
    path = tmp_path / "day.tgz"
    for content, words in {
        whole[:1024]: "damaged",
        tarred({"a.csv": ""}, tarfile.SYMTYPE): "is a link",
        tarred(dict.fromkeys("123456789", "")): "at most 8 files",
    }.items():
        path.write_bytes(pack(content))
        with pytest.raises(Refusal, match=words):
            book.import_files(path)
    path.write_bytes(pack(whole))
    assert book.import_files(path).recorded == 2
    monkeypatch.setattr(bundles, "MOST_UNPACKED_IN_ALL", 100)
    with pytest.raises(Refusal, match="can unpack to"):
        book.import_files(path)
