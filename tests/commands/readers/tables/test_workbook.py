import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineWorkbook

DAY = date(2021, 3, 22)
PRICES = ["date", "underlying", "price"]
ACCOUNTS = [["account", "netting"], ["A", "net"]]


def rewritten(content, part, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, change(old.read(name)) if part in name else old.read(name), zipfile.ZIP_DEFLATED
            )
    return result.getvalue()


def test_cells_read_as_their_author_sees_them(read, workbook):
    june = (date(2021, 6, 1), "mmm-yy")
    rows = [
        [],
        [None, "Trades"],
        [None, "id", "date", "account", "class", "expiry", "side", "quantity", "price"],
        [None, 1001, datetime(2021, 3, 22, 9), (42, "00000"), "kap", june, "B", 3.0, 0.1 + 0.2],
        [],
        [None, "x", 44277, "A", "KAP", 20210618, "S", "4", 4.125],
    ]
    reading = read(workbook(Trades=rows))
    assert [list(row.values()) for row in reading.rows] == [
        ["1001", DAY, "KAP", "2021-06", "00042", "buy", 3, Decimal("0.3")],
        ["x", DAY, "KAP", date(2021, 6, 18), "A", "sell", 4, Decimal("4.125")],
    ]
    assert reading.lines == [4, 6]


@pytest.mark.parametrize("cell", [(0.1225, "0.00%"), (0.1225, "0.0%"), 12.25, (12.25, '0.00"%"'), "12,25%"])
def test_a_percentage_is_what_the_cell_shows(read, workbook, cell):
    content = workbook(Sheet=[["date", "class", "margin_interval"], [DAY, "KAP", cell]])
    assert read(content).column("margin_interval") == [Decimal("12.25")]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "holds an error"),
        ("=1+1", "never been calculated"),
        ((0.5, "0%"), "does not take a percentage"),
        (DAY, "not a number"),
        (True, "not a number"),
        ("4.125", "--decimal"),
    ],
)
def test_a_cell_without_a_sure_number_is_refused(read, workbook, cell, message):
    (problem,) = read(workbook(Sheet=[PRICES, [DAY, "KAP", cell]])).problems
    assert (problem.line, problem.column) == (2, "price")
    assert message in str(problem)


def test_a_last_row_of_uncalculated_formulas_is_not_lost(read, workbook):
    assert {line for line, *_ in read(workbook(Sheet=[*ACCOUNTS, ["=A2", "=B2"]])).places} == {3}


def test_a_formula_gives_its_result_but_not_a_placeholder(read):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([PRICES, ["2021-03-22", "KAP"], ["2021-03-22", "LAM", "=2+2"]]):
            sheet.write_row(number, 0, row)
        sheet.write_formula(1, 2, "=1+1", None, 2)
    reading = read(content.getvalue())
    assert reading.batches[0].rows[0]["price"] == 2
    assert reading.places == [(3, "price", None)]


def test_a_number_too_long_for_a_spreadsheet_is_no_id(read, workbook):
    assert "15 digits" in read(workbook(Sheet=[ACCOUNTS[0], [12345678901234567, "net"]])).refusal


def test_a_cell_merged_downwards_is_no_blank(read, workbook):
    content = workbook(lambda book: book["Sheet"].merge_cells("B2:B3"), Sheet=[*ACCOUNTS, ["B"]])
    assert read(content).places == [(3, "netting", None)]


def test_dates_counted_from_1904(read, workbook):
    rows = [PRICES, [DAY, "KAP", 1], [42815, "KAP", 1]]
    content = workbook(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Sheet=rows)
    # Excel adds a second workbookPr, which some versions of calamine take to undo the first.
    second = b'<x15:workbookPr xmlns:x15="urn:x" chartTrackingRefBase="1"/>'
    added = b"<extLst><ext>%s</ext></extLst></workbook>" % second
    reading = read(rewritten(content, "xl/workbook.xml", lambda xml: xml.replace(b"</workbook>", added)))
    assert reading.batches[0].rows[0]["date"] == DAY
    assert reading.places == [(3, "date", "42815")]


def test_the_sheet_with_a_table_is_read(read, workbook):
    reading = read(workbook(Cover=[["Prepared on Monday"]], Empty=[], Accounts=ACCOUNTS))
    assert reading.column("account") == ["A"]
    assert reading.noted("sheets not read: Cover")


def test_every_sheet_with_a_table_is_read_unless_one_is_named(read, workbook):
    content = workbook(Accounts=ACCOUNTS, Prices=[PRICES, [DAY, "KAP", 7]])
    assert [(source.kind, source.name[-9:]) for source in read(content).sources] == [
        ("account", "Accounts]"),
        ("underlying_price", "t[Prices]"),
    ]
    assert read(content, sheet="prices").column("price") == [7]
    assert "one of Accounts, Prices" in read(content, sheet="Trades").refusal


def test_a_cell_beyond_the_last_column_that_is_read_is_refused(read, workbook):
    content = workbook(lambda book: book["Sheet"].cell(7, 600, "x"), Sheet=ACCOUNTS)
    assert "line 7: A sheet can span at most 500 columns" in read(content).refusal


def test_rows_far_apart_read_as_they_do_side_by_side(read, workbook):
    heading = [None, "id", "date", "account", "class", "expiry", "side", "quantity", "price", "open_close"]
    june = (date(2021, 6, 1), "mmm-yy")
    trades = [
        [None, f"T{n}", DAY, " A & <B> ", "KAP", june, "B", n, 0.1 * n, "CO"[n % 2]] for n in range(1, 7)
    ]
    trades[2][-1], trades[4][-2] = None, "#N/A"
    lines = [2, 3, 40_000, 40_001, 500_000, 1_048_576]

    def spread(book):
        for now, line in reversed(list(enumerate(lines, 2))):
            book["Sheet"].move_range(f"A{now}:J{now}", rows=line - now)

    near, far = (read(workbook(change, Sheet=[heading, *trades])) for change in (None, spread))
    assert list(far.batches[0].rows) == list(near.batches[0].rows)
    assert [row["quantity"] for row in far.batches[0].rows] == [1, 2, 3, 4, 6]
    assert far.lines == [2, 3, 40_000, 40_001, 1_048_576]
    assert far.places == [(500_000, "price", None)]


def test_calamine_is_never_given_a_mostly_empty_rectangle(read, workbook, monkeypatch):
    def scatter(book):
        book["Sheet"].cell(1, 400, "remark")
        book["Sheet"].move_range("A2:B2", rows=1_000_000)

    sizes, load = [], CalamineWorkbook.get_sheet_by_name

    def measured(book, name):
        sheet = load(book, name)
        sizes.append(sheet.total_height * sheet.total_width)
        return sheet

    monkeypatch.setattr(CalamineWorkbook, "get_sheet_by_name", measured)
    assert read(workbook(scatter, Sheet=ACCOUNTS)).column("account") == ["A"]
    assert max(sizes) < 100


def test_the_formula_of_a_drop_down_list_is_no_cells(read, workbook):
    def blank_last_cell(book):
        book["Sheet"]["B3"].number_format = "0.00"

    lists = b'<extLst><ext xmlns:xm="urn:x"><xm:f>Lists!$A$1:$A$2</xm:f></ext></extLst></worksheet>'
    content = workbook(blank_last_cell, Sheet=[*ACCOUNTS, ["B"]])
    reading = read(rewritten(content, "sheet1", lambda xml: xml.replace(b"</worksheet>", lists)))
    assert reading.column("account") == ["A", "B"]


def test_a_claimed_size_costs_nothing(read, workbook):
    content = rewritten(
        workbook(Sheet=ACCOUNTS), "sheet1", lambda xml: xml.replace(b"A1:B2", b"A1:XFD1048576")
    )
    assert read(content).column("account") == ["A"]


def test_a_workbook_that_unpacks_too_far_is_refused(read, workbook):
    content = rewritten(workbook(Sheet=ACCOUNTS), "sheet1", lambda xml: xml + b" " * 20_000_000)
    assert "can unpack to at most" in read(content).refusal


def test_damage_and_entities_are_refused(read, workbook):
    content = workbook(Sheet=ACCOUNTS)
    assert "damaged" in read(content[:-200]).refusal
    assert "DOCTYPE" in read(rewritten(content, "sheet1", lambda xml: b"<!DOCTYPE x []>" + xml)).refusal
