"""Numbers, totals and downloads, as the pages give them."""

import csv
import io
import re
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from commands import Report
from commands.api import REPORTS
from commands.api.declaration import Totals
from commands.web import report_page
from commands.web.numerals import shown_as
from commands.web.totals import totals_of
from projections.reports.table import columns


@pytest.mark.parametrize(
    ("value", "column", "text"),
    [
        (Decimal("-1234567.50"), "amount", "-1,234,567.50"),
        (Decimal("1200"), "amount", "1,200"),
        (Decimal("0.00004"), "amount", "0.00004"),
        (Decimal("21500.0000"), "strike", "21,500.00"),
        (Decimal("500.0000"), "lot", "500"),
        (Decimal("0.950000"), "ratio", "0.950000"),
        (12000, "long", "12,000"),
        (12000, "sequence", "12000"),
        ("12000", "account", "12000"),
    ],
)
def test_a_number_is_formatted_for_reading(value, column, text):
    assert shown_as(value, column) == text


@given(
    st.integers(-(10**40), 10**40), st.integers(-20, 5), st.sampled_from(["amount", "lot"]), st.integers(0, 6)
)
def test_no_digit_is_hidden(digits, exponent, column, places):
    number = Decimal(f"{digits}E{exponent}")
    assert Decimal(shown_as(number, column, places).replace(",", "")) == number


def test_totals_keep_currencies_apart_and_one_unknown_part_empties_its_own():
    parts = [("EUR", "0.10"), ("USD", "5"), ("EUR", "1000.20"), ("USD", None), ("JPY", "7")]
    rows = [{"currency": currency, "amount": amount and Decimal(amount)} for currency, amount in parts]
    report = Report("cash", columns("amount:decimal currency"), rows)
    assert [tuple(row.values()) for row in totals_of(report, report.rows, Totals(("amount",)))] == [
        ("EUR", Decimal("1000.30")),
        ("JPY", 7),
        ("USD", None),
    ]


def totals(response):
    return re.findall(r'data-total="\w+"[^>]*>([^<]*)<', response.text)


def test_a_total_covers_every_page_and_follows_the_filters(get):
    # M1 to M120 bought 1 to 120 puts at 0.1 on a lot of 500, and another 500: 7,760 × 50.
    address = "/cash?date=2017-06-14&class=UBI"
    assert totals(get(address)) == totals(get(f"{address}&page=2")) == ["-388,000.00"]
    assert totals(get(f"{address}&account=M1&account=M2")) == ["-150.00"]
    assert totals(get("/cash?date=2017-06-20")) == [""]


def test_margin_is_added_up_only_once_each_account_is_floored(get):
    assert totals(get("/margin?date=2017-06-12")) == []
    assert len(totals(get("/margin?date=2017-06-12&by=account"))) == 1


@pytest.mark.parametrize("at_a_time", [17, 40, 10_000])
def test_the_logs_download_has_every_event(get, monkeypatch, at_a_time):
    monkeypatch.setattr(report_page, "EVENTS_AT_A_TIME", at_a_time)
    head = get("/api/point").json()["sequence"]
    address = re.search(r'href="([^"]*format=)csv"', get("/log").text)[1].replace("&amp;", "&")
    text = get(f"{address}csv").content.decode("utf-8-sig")
    _, *sheet = openpyxl.load_workbook(io.BytesIO(get(f"{address}xlsx").content)).active.values
    every = list(range(head, 0, -1))
    assert head > 200
    assert [int(row["sequence"]) for row in csv.DictReader(io.StringIO(text))] == every
    assert [row["sequence"] for row in get(f"{address}json").json()] == every
    assert [row[0] for row in sheet] == every
    assert len(get("/log?known_at=89&format=json").json()) == 89


def test_cash_has_one_total_at_every_level(get):
    levels = REPORTS["cash"].parameter("by").choices
    found = {tuple(totals(get(f"/cash?from=2017-06-08&date=2017-06-12&by={level}"))) for level in levels}
    rows = get("/api/cash?from=2017-06-08&to=2017-06-12").json()
    assert found == {(f"{sum(Decimal(row['amount']) for row in rows):,}",)}
