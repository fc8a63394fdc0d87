"""A report as xlsx, with real numbers and dates."""

import io
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from commands.writers.plain import format_column, values_in
from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_value
from projections.reports.table import Report

MOST_ROWS = 1_048_575
LONGEST_TEXT = 32_767
# A spreadsheet's numbers are binary floats. A longer one goes in as text, so that no digit changes.
EXACT_DIGITS = 15


def as_xlsx(report: Report) -> bytes:
    if len(report.rows) > MOST_ROWS:
        raise Refusal(
            f"A sheet holds {MOST_ROWS:,} rows, not {len(report.rows):,}", "Filter the report, or use csv"
        )
    try:
        return _workbook(report)
    except (OSError, FileCreateError) as error:
        remedy = "Free some space in the folder for temporary files, or use csv"
        raise Refusal(f"The workbook cannot be put together: {error}", remedy) from None


def _workbook(report: Report) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "remove_timezone": True}) as book:
        style = cache(lambda pattern: book.add_format({"num_format": pattern}))
        sheet, bold = book.add_worksheet(report.name), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(report.rows), len(report.columns) - 1)
        for place, column in enumerate(report.columns):
            widest = max(map(len, format_column(values_in(report, column.name), format_value)), default=0)
            sheet.set_column(place, place, min(max(widest, len(column.name) + 2) + 2, 70))
            sheet.write_string(0, place, column.name, bold)
        for number, row in enumerate(report.rows, 1):
            for place, value in enumerate(row.values()):
                if value is not None:
                    _write(sheet, number, place, value, style)
        # On the same sheet they would spoil the table; left out, a doubtful figure would look sound.
        if report.findings:
            remarks = book.add_worksheet("findings")
            for number, finding in enumerate(report.findings):
                remarks.write_string(number, 0, finding)
    return buffer.getvalue()


def _write(sheet: Any, row: int, place: int, value: Any, style: Any) -> None:
    if isinstance(value, date):
        sheet.write_datetime(
            row, place, value, style("yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd")
        )
    elif isinstance(value, Decimal | int) and len(Decimal(value).as_tuple().digits) <= EXACT_DIGITS:
        decimals = len(format_value(value).partition(".")[2])
        sheet.write_number(row, place, float(value), style(f"0.{'0' * decimals}".rstrip(".")))
    elif len(text := format_value(value)) <= LONGEST_TEXT:
        sheet.write_string(row, place, text)
    else:
        raise Refusal(f"A cell holds {LONGEST_TEXT:,} characters, and row {row} has more", "Use csv or json")
