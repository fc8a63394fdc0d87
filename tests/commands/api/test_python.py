"""The ledger as an analyst meets it in Python: its name, a report on the screen, frames and Parquet."""

import io
import json
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import clearing_ledger
import commands
from clearing_ledger import Ledger, Refusal, Report
from commands.api import REPORTS
from projections.reports.table import columns
from tests.support import ROOT, classes, lines, load, run

TRADES = """\
id,date,account,class,expiry,put_call,strike,side,quantity,price,open_close
1001,2021-03-01,7,KAP,202106,C,10.1,BUY,4,0.3,open
1002,2021-03-02,7,KAP,202106,,,S,2,10.1,
"""
BOOKED = ["1001 2021-03-01 7 2021-06-18 10.1 buy 4 0.3", "1002 2021-03-02 7 2021-06-18 - sell 2 10.1"]


@pytest.fixture
def book(tmp_path):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes())
        yield ledger


def booked(book):
    contents = [json.loads(row["content"]) for row in book.log(kind="trade")]
    names = ("id", "date", "account", "expiry", "strike", "side", "quantity", "price")
    return [" ".join(str(content.get(name, "-")) for name in names) for content in contents]


def cash(count, **more):
    rows = [{"account": f"A{n}", "day": date(2021, 3, 1), "amount": Decimal(n) / 8} for n in range(count)]
    return Report("cash", columns("account day:date amount:decimal"), rows, date(2021, 3, 1), 7, **more)


def test_the_package_gives_the_public_names_and_no_other():
    assert dir(clearing_ledger) == sorted(commands.__all__)
    assert all(getattr(clearing_ledger, name) is getattr(commands, name) for name in commands.__all__)
    assert not hasattr(clearing_ledger, "cli")


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, clearing_ledger; print({'pydantic', 'pyarrow', 'eventsourcing'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "scripts", capture_output=True, text=True
    )
    assert done.stdout == "set()\n", done.stderr


def test_a_report_shows_its_findings_and_then_its_first_and_last_rows():
    shown = repr(cash(5000, findings=[f"No price {n}" for n in range(5)], notes=["A note"])).splitlines()
    assert shown[:7] == [
        "Report cash, 2021-03-01, as known at event 7: 5000 rows",
        *(f"Finding: No price {n}" for n in range(3)),
        "Finding: 2 more in .findings",
        "account  day          amount",
        "A0       2021-03-01        0",
    ]
    assert (shown[11], *shown[-2:]) == ("... 4990 more rows", "A4999    2021-03-01  624.875", "Note: A note")


def test_the_html_of_a_report_has_its_findings_first_and_keeps_text_as_text():
    report = cash(11, findings=["<b>No price</b>"])
    report.rows[0]["account"] = "<script>"
    html = report._repr_html_()
    assert html.index("&lt;b&gt;No price") < html.index("<table>") < html.index("&lt;script&gt;")
    assert html.count("<tr>") == 12
    assert "<script>" not in html


def test_every_report_of_the_demo_is_short_on_the_screen_and_exact_in_arrow(demo_original):
    with Ledger(demo_original / "ledger.db") as ledger:
        reports = [ledger.log(), ledger.diff(before=ledger.point().sequence - 1)]
        dated = [name for name, declared in REPORTS.items() if declared.parameter("date")]
        reports += [getattr(ledger, name)(date="2017-06-12") for name in dated]
    assert len(reports) > 10
    for report in reports:
        assert len(repr(report)) < 3500, report.name
        table = report.to_arrow()
        assert (table.column_names, len(table)) == ([c.name for c in report.columns], len(report.rows))
        if report.name != "diff":
            assert table.to_pylist() == report.rows, report.name


def test_arrow_has_one_schema_whatever_the_rows_hold():
    declared = columns("account day:date at:time amount:decimal long:count")
    at = datetime(2021, 3, 1, 9, tzinfo=UTC)
    row = {"account": "A", "day": at.date(), "at": at, "amount": Decimal("123456789012.123456"), "long": 3}
    full, empty = (
        Report("any", declared, rows, findings=["No price"]).to_arrow() for rows in ([row, {}], [])
    )
    types = [pa.string(), pa.date32(), pa.timestamp("us", "UTC"), pa.decimal128(38, 12), pa.int64()]
    assert full.schema.types == empty.schema.types == types
    assert pl.from_arrow(full)["amount"].to_list() == [row["amount"], None]
    assert json.loads(full.schema.metadata[b"findings"]) == ["No price"]


@pytest.mark.parametrize("value", [Decimal("1E-20"), Decimal("1E+40"), Decimal(2) / 3])
def test_arrow_cuts_no_digit(value):
    assert Report("any", columns("x:decimal"), [{"x": value}]).to_arrow()["x"].to_pylist() == [value]


def test_a_report_saved_as_parquet_reconciles(book, tmp_path):
    load(book, TRADES)
    db, path = ("--db", tmp_path / "ledger.db"), tmp_path / "positions.parquet"
    run("positions", "--output", path, *db)
    assert pq.read_table(path)["strike"].to_pylist() == [None, Decimal("10.1")]
    assert book.reconcile(path, date="2021-03-02").rows == []
    pl.read_parquet(path).with_columns(pl.col("long") * 2).write_parquet(path)
    assert lines(book.reconcile(path, date="2021-03-02"), "ours theirs") == ["4 8"]


def in_pandas(**options):
    return pd.read_csv(io.StringIO(TRADES), **options)


FRAMES = {
    "pandas": in_pandas,
    "pandas with times and an index": lambda: in_pandas(parse_dates=["date"], index_col="id"),
    "pandas with nullable types": lambda: in_pandas().convert_dtypes(),
    "pandas with floats": lambda: in_pandas(dtype={"quantity": float, "id": float, "price": "float32"}),
    "pandas with noise and categories": lambda: in_pandas(dtype={"side": "category"}).assign(
        price=[0.1 + 0.2, 10.1]
    ),
    "polars": lambda: pl.read_csv(TRADES.encode(), try_parse_dates=True),
    "polars with float32": lambda: pl.read_csv(TRADES.encode(), schema_overrides={"strike": pl.Float32}),
    "arrow": lambda: pyarrow.csv.read_csv(io.BytesIO(TRADES.encode())),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_a_frame_and_its_parquet_file_record_what_the_csv_does(book, tmp_path, frame):
    given, path = frame(), tmp_path / "trades.parquet"
    assert book.record({"trade": given}).recorded == 2
    assert booked(book) == BOOKED
    if isinstance(given, pa.Table):
        pq.write_table(given, path)
    else:
        (given.to_parquet if isinstance(given, pd.DataFrame) else given.write_parquet)(path)
    assert (book.import_files(path).skipped, load(book, TRADES).skipped) == (2, 2)


@pytest.mark.parametrize("empty", [float("nan"), np.float32("nan"), pd.NA, pd.NaT, None, Decimal("NaN")])
def test_an_empty_cell_of_a_frame_is_empty_in_a_dictionary_too(book, empty):
    (_, row) = in_pandas(parse_dates=["date"]).to_dict("records")
    row |= {"side": "sell", "quantity": np.int64(2), "put_call": empty, "strike": empty, "open_close": empty}
    book.record({"trade": [row]})
    assert booked(book) == BOOKED[1:]
    with pytest.raises(Refusal, match="column price: A value is missing"):
        book.record({"trade": [row | {"id": "T3", "price": empty}]})


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        (in_pandas, "does not say their kind"),
        (lambda: {"trade": {"id": "T1"}}, "A row of trade is a str"),
        (lambda: {"trade": in_pandas().assign(quantity=[4, 2.5])}, "line 2, column quantity, value '2.5'"),
        (lambda: {"trade": in_pandas().assign(price=[1, np.inf])}, "line 2, column price, value 'inf'"),
        (lambda: {"trade": in_pandas().assign(id=[2.0**60, 1])}, "only 15 digits"),
        (lambda: {"trade": in_pandas().rename(columns={"strike": "price"})}, "column price twice"),
        (lambda: {"trade": in_pandas().rename(columns={"price": "prize"})}, "Write price"),
    ],
)
def test_a_frame_that_cannot_be_read_is_refused_with_its_place(book, facts, words):
    with pytest.raises(Refusal, match=words):
        book.record(facts())
    assert booked(book) == []


def test_a_flaw_in_a_parquet_file_is_named_by_its_row(book, tmp_path):
    path = tmp_path / "trades.parquet"
    in_pandas().assign(quantity=[4, 2.5]).to_parquet(path)
    with pytest.raises(Refusal, match="line 2, column quantity"):
        book.import_files(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(Refusal, match="Parquet file is damaged"):
        book.import_files(path)


def test_without_pyarrow_the_extra_is_named(book, tmp_path, monkeypatch):
    in_pandas().to_parquet(path := tmp_path / "trades.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for attempt in (cash(1).to_arrow, lambda: book.import_files(path)):
        with pytest.raises(Refusal, match=r"clearing-ledger\[arrow\]"):
            attempt()


def test_a_date_and_a_point_can_be_taken_out_of_a_frame(book):
    book.record({"trade": pd.read_csv(io.StringIO(TRADES)).assign(expiry=pd.Period("2021-06"))})
    assert booked(book) == BOOKED
    head = pd.DataFrame(book.log())["sequence"].max()
    report = book.positions(np.datetime64("2021-03-01T00:00", "ns"), known_at=head)
    assert (report.date, report.sequence, lines(report, "long")) == (date(2021, 3, 1), 4, ["4"])
    assert type(report.sequence) is int


@pytest.mark.parametrize("given", [np.datetime64("NaT"), pd.NaT, pd.NA, float("nan"), 2.5])
def test_an_empty_cell_is_neither_a_date_nor_a_point(book, given):
    with pytest.raises(Refusal, match="is not a date"):
        book.positions(given)
    with pytest.raises(Refusal, match="is not a point of the log"):
        book.positions(known_at=given)


def test_a_valuation_on_the_screen_keeps_its_value(demo_original):
    with Ledger(demo_original / "ledger.db") as ledger:
        shown = repr(ledger.valuation("2017-06-12")).splitlines()
    assert "value" in next(line for line in shown if line.startswith("account")).split()
