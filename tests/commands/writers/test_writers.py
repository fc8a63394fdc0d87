import csv
import io
import json
import re
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from commands import Ledger, Report
from commands.writers import rendered
from projections.reports.table import columns, ordered

COLUMNS = columns("account day:date amount:decimal count:count")
TEXTS = ["=1+1", "+39", "-x", "@SUM(A1)", "'quoted", 'a,"b"', "Società", "007"]
REPORTS = ("positions", "parameters", "adjustments", "actions", "deliveries", "cash", "cover", "margin")


def report(*accounts, amount="-1250.50", **more):
    row = {"day": date(2021, 3, 1), "amount": amount and Decimal(amount), "count": 3}
    return Report("cash", COLUMNS, [{**row, "account": account} for account in accounts], **more)


def workbook(of):
    return openpyxl.load_workbook(io.BytesIO(rendered(of, "xlsx")))


def test_json_has_decimals_as_text_counts_as_integers_and_null_for_no_value():
    assert json.loads(rendered(report(None, amount="1E-7"), "json")) == [
        {"account": None, "day": "2021-03-01", "amount": "0.0000001", "count": 3}
    ]
    assert json.loads(rendered(report(), "json")) == []


def test_csv_marks_text_that_a_spreadsheet_would_run_but_leaves_negative_numbers():
    _, *rows = csv.reader(io.StringIO(rendered(report(*TEXTS), "csv").decode("utf-8-sig")))
    assert [row[0] for row in rows] == ["'=1+1", "'+39", "'-x", "'@SUM(A1)", "''quoted", *TEXTS[5:]]
    assert {row[2] for row in rows} == {"-1250.50"}


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_text_reads_back_as_it_was(tmp_path, ending):
    rows = [{"account": text, "netting": "gross"} for text in TEXTS]
    path = tmp_path / f"accounts.{ending}"
    path.write_bytes(rendered(Report("accounts", columns("account netting"), rows), ending))
    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_files(path)
        assert [row["key"] for row in ledger.log()] == TEXTS


def test_a_workbook_has_real_numbers_and_dates_and_no_formula():
    _, (account, day, amount, count) = workbook(report("=1+1")).active.iter_rows()
    assert (account.value, account.data_type) == ("=1+1", "s")
    assert (day.value, amount.value, count.value) == (datetime(2021, 3, 1), -1250.5, 3)
    assert amount.number_format == "0.00"


def test_a_number_too_long_for_a_spreadsheet_goes_in_as_text():
    assert workbook(report("A", amount="123456789012.123456")).active["C2"].value == "123456789012.123456"


def test_a_workbook_carries_its_findings():
    assert workbook(report("A", findings=["No price"]))["findings"]["A1"].value == "No price"


def test_a_table_shows_control_characters_and_markup_as_text():
    assert "\\x1b[31m[bold]" in rendered(report("\x1b[31m[bold]"), "table").decode()


@pytest.mark.parametrize("width", [60, 80, 120])
@pytest.mark.parametrize("name", [*REPORTS, "history"])
def test_a_table_fits_the_terminal_and_cuts_no_number(demo_original, name, width):
    with Ledger(demo_original / "ledger.db") as ledger:
        found = getattr(ledger, name)(date="2017-06-12")
    text = rendered(found, "table", width).decode()
    numbers = {
        format(row[column.name], "f")
        for row in found
        for column in found.columns
        if isinstance(row[column.name], Decimal) and not column.detail
    }
    assert max(map(cell_len, text.splitlines())) <= width
    assert numbers
    assert numbers <= set(re.split(r"[\s,]+", text))


def test_only_a_csv_file_with_accents_has_a_byte_order_mark():
    assert rendered(report("Società"), "csv").startswith(b"\xef\xbb\xbfaccount,")
    assert rendered(report("Societa"), "csv").startswith(b"account,")
    assert rendered(report("Società"), "csv", as_file=False).startswith(b"account,")


def test_a_report_of_several_parts_keeps_every_row_and_each_values_own_decimals():
    amounts = ["1.0", "1.00", "1", "1E+2"] * 1300
    rows = [{"account": f"{n}%s", "amount": Decimal(text), "count": n} for n, text in enumerate(amounts)]
    long = Report("cash", COLUMNS, rows)
    expected = [(f"{n}%s", text.replace("1E+2", "100")) for n, text in enumerate(amounts)]
    for read in (
        json.loads(rendered(long, "json")),
        csv.DictReader(io.StringIO(rendered(long, "csv").decode())),
    ):
        assert [(row["account"], row["amount"]) for row in read] == expected


def test_rows_take_the_order_of_the_columns_and_lose_other_keys():
    (row,) = Report("cash", COLUMNS, [{"count": 1, "key": 2, "account": "A"}])
    assert list(row.items()) == [("account", "A"), ("day", None), ("amount", None), ("count", 1)]


def test_rows_are_ordered_by_each_column_in_turn_with_empty_values_first_and_ties_kept():
    pairs = [("B", Decimal(10)), ("A", Decimal("9.0")), ("B", None), (None, 50), ("B", 9), ("A", Decimal(9))]
    rows = [{"account": account, "strike": strike, "n": n} for n, (account, strike) in enumerate(pairs)]
    assert [row["n"] for row in ordered(rows, "account", "absent", "strike")] == [3, 1, 5, 2, 4, 0]


@pytest.mark.parametrize(
    ("name", "figures"), [("positions", {"long", "short"}), ("cash", {"amount"}), ("margin", {"total"})]
)
def test_a_narrow_terminal_has_the_quantity_and_the_amount_in_its_first_panel(demo_original, name, figures):
    with Ledger(demo_original / "ledger.db") as ledger:
        text = rendered(getattr(ledger, name)("2017-06-12"), "table", 40).decode()
    first, _, others = text.partition("\n\n")
    assert others
    assert {"account", *figures} <= set(first.split())
    assert max(map(cell_len, text.splitlines())) <= 40


@given(st.lists(st.none() | st.text(' ,"\r\n;aé'), min_size=1, max_size=3))
def test_csv_is_quoted_as_the_standard_library_quotes_it(cells):
    row = {f"c{n}": cell and f"x{cell}" for n, cell in enumerate(cells)}
    expected = io.StringIO()
    csv.writer(expected).writerows([row, row.values()])
    written = rendered(Report("any", columns(" ".join(row)), [row]), "csv", as_file=False)
    assert written.decode() == expected.getvalue()
