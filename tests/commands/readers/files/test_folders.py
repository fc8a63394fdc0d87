"""Folders, archives and workbooks go in as one write, each file under its own mapping."""

import gzip
import io
import tempfile
import zipfile

import openpyxl
import pytest

from commands import ReadOptions, Refusal
from commands.readers.files import bundles
from commands.readers.templates import mapping_template
from tests.support import TRADES, classes, lines, load

BLOTTER = (
    "Ticket,date,Book,class,expiry,side,quantity,price,Status\n1,2021-03-01,A,KAP,2021-06,buy,3,10,New\n"
)
MARKS = "date,class,expiry,Fixing\n2021-03-01,KAP,2021-06,10.5\n"
MAPPINGS = {
    "blotter.toml": 'files = "blotter*.csv"\n[columns]\nid = "Ticket"\naccount = "Book"',
    "marks.toml": 'files = ["*/MARKS.csv"]\nkind = "price"\n[columns]\nprice = "Fixing"',
    "rest.toml": 'files = "*.pdf"\nskip = true',
}
MONTH = {
    "classes.csv": classes(),
    "day9/blotter.csv.gz": gzip.compress(BLOTTER.encode()),
    "day9/marks.csv": MARKS,
    "day9/notice.pdf": "%PDF",
    "day9/.DS_Store": "\0",
    "day10/blotter.csv": BLOTTER.replace("3,10,New", "2,10,Amended"),
}


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def saved(folder, members):
    for name, content in members.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in members]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("packed", [False, True])
def test_a_month_goes_in_as_one_write_in_the_order_of_its_days(ledger, tmp_path, packed):
    saved(tmp_path / "month", {"all.zip": zipped(MONTH)} if packed else MONTH)
    options = ReadOptions(mapping=saved(tmp_path / "month", MAPPINGS))
    receipt = ledger.import_files(tmp_path / "month", options=options)
    # 2 contracts of 500 shares gain 0.5 each.
    assert (receipt.recorded, lines(ledger.cash(), "amount")) == (5, ["500.00"])
    original = ledger.original(3)
    assert original.name.endswith("day9/blotter.csv.gz/blotter.csv")
    assert original.content == BLOTTER.encode()
    assert ledger.import_files(tmp_path / "month", options=options).recorded == 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"a.csv": classes(), "../b.csv": "account,netting\nA,maybe"}), "input/../b.csv, line 2"),
        (zipped({}), "holds no files"),
        (zipped({"a.csv": classes()})[:-30], "damaged"),
        (gzip.compress(classes().encode())[:-6], "damaged"),
        (gzip.compress(b"\n" * 200_000), "can unpack to"),
        (zipped({f"{n}.csv": "" for n in range(9)}), "at most 8 files"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "nested at most 3"),
    ],
    ids=range(7),
)
def test_a_bad_archive_is_refused_whole(ledger, tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(bundles, "UNPACKED_ALLOWANCE", 1000)
    monkeypatch.setattr(bundles, "MOST_FILES", 8)
    with pytest.raises(Refusal) as refused:
        ledger.import_files(*saved(tmp_path, {"input": content}))
    assert words in str(refused.value)


def test_two_mappings_cannot_claim_one_file(ledger, tmp_path):
    path, *mappings = saved(
        tmp_path, {"marks.csv": MARKS, "a.toml": 'kind = "price"', "b.toml": 'kind = "price"'}
    )
    with pytest.raises(Refusal, match="Several mappings are for this file"):
        ledger.import_files(path, options=ReadOptions(mapping=mappings))


def test_every_sheet_is_read_and_a_format_is_part_of_the_text(ledger, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(TRADES.split(","))
    for number, pattern in enumerate(['"C"0000', r"\H0000", "00-00"], 2):
        book.active.append([f"T{number}", "2021-03-01", 12, "KAP", "2021-06", None, None, "buy", number, 10])
        book.active.cell(number, 3).number_format = pattern
        book.active.cell(number, 9).number_format = '0" lots"'
    sheet = book.create_sheet("Classes")
    for line in classes().splitlines():
        sheet.append(line.split(","))
    book.save(tmp_path / "book.xlsx")
    ledger.import_files(tmp_path / "book.xlsx")
    assert lines(ledger.positions(), "account long") == ["00-12 4", "C0012 2", "H0012 3"]


def test_a_drafted_mapping_marks_its_guesses_and_reads_the_file(ledger, tmp_path):
    text = "Ticket;Dealt;Book;Instrument;Prompt;Way;Size;Rate;Who\nX1;22/03/2021;A;KAP;Jun-21;B;3;10,5;Ann\n"
    (path,) = saved(tmp_path, {"blotter.csv": text})
    draft = mapping_template(path)
    assert 'account = "Book"  # guess' in draft
    assert '# ignore = ["Who"]' in draft
    load(ledger, classes())
    ledger.import_files(path, options=ReadOptions(mapping=saved(tmp_path, {"map.toml": draft})))
    assert lines(ledger.positions(), "account class expiry long") == ["A KAP 2021-06-18 3"]
