"""A download is opened in a real spreadsheet, and users' text must stay text there."""

import csv
import io
import shutil
import subprocess
from decimal import Decimal

import openpyxl
import pytest

from commands import Ledger, Report
from commands.writers import rendered
from projections.reports.table import columns

NAMES = ["x;=2+2", "=2+2", "x;=2+2;y", "x; =2+2", 'x";=2+2', 'x;"=2+2";y', "x;+2+2;", "a,=2+2", "plain"]
TEXTS = [*NAMES, "x\t=2+2", "x\n=2+2\ny", "x\ny;=2+2"]
ROWS = [
    {"first": first, "amount": Decimal("-2.5"), "middle": middle, "last": last}
    for text in TEXTS
    for first, middle, last in ((text, "b", None), ("a", text, "c;d"), (None, None, text))
]
REPORT = Report("cash", columns("first amount:decimal middle last"), ROWS)

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """Gives, for each file, the cells that LibreOffice makes of it."""
    profile = tmp_path_factory.mktemp("profile")

    def opened(files, separators=None):
        folder = tmp_path_factory.mktemp("files")
        for name, content in files.items():
            (folder / name).write_bytes(content)
        # The separators, the quote, UTF-8 and the first line.
        options = (
            [f"--infilter=CSV:{'/'.join(str(ord(s)) for s in separators)},34,76,1"] if separators else []
        )
        command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", *options]
        command += ["--convert-to", "xlsx", "--outdir", "opened", *files]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
        books = (openpyxl.load_workbook((folder / "opened" / name).with_suffix(".xlsx")) for name in files)
        return [[cell for row in book.active.iter_rows() for cell in row] for book in books]

    return opened


def formulas(cells):
    return [cell.value for cell in cells if cell.data_type == "f"]


@needs_libreoffice
@pytest.mark.parametrize("separators", [",", ";", ",;\t"])
def test_no_text_of_a_csv_becomes_a_formula(opened, separators):
    files = {
        "unguarded.csv": b"x;=2+2\r\nx,=2+2\r\n",
        "file.csv": rendered(REPORT, "csv"),
        "output.csv": rendered(REPORT, "csv", as_file=False),
    }
    unguarded, file, output = opened(files, separators)
    assert formulas(unguarded)
    assert formulas(file) == formulas(output) == []
    if "," in separators:
        values = [cell.value for cell in file]
        # The name has an apostrophe only in the row where another semicolon follows.
        assert [values.count(value) for value in ("x;=2+2", "x;'=2+2", -2.5)] == [2, 1, len(ROWS)]


@needs_libreoffice
def test_the_text_of_a_workbook_stays_as_it_is(opened):
    (cells,) = opened({"cash.xlsx": rendered(REPORT, "xlsx")})
    assert formulas(cells) == []
    assert {cell.value for cell in cells} >= set(NAMES)


def test_a_program_reads_the_text_after_a_semicolon_unchanged():
    rows = csv.DictReader(io.StringIO(rendered(REPORT, "csv", as_file=False).decode(), newline=""))
    assert {row["last"] for row in rows} >= set(NAMES) - {"=2+2"}


def test_guarded_names_are_imported_as_they_were(tmp_path):
    rows = [{"account": name, "netting": "gross"} for name in NAMES]
    (path := tmp_path / "accounts.csv").write_bytes(
        rendered(Report("a", columns("account netting"), rows), "csv")
    )
    assert b"x;'=2+2;y" in path.read_bytes()
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_files(path)
        assert [row["key"] for row in ledger.log()] == NAMES
