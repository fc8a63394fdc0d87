"""JSON and CSV."""

import csv
import io
import json
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from ledger.chain import timestamp
from projections.reports.table import Report

# A spreadsheet runs text that starts with one of the first six. The apostrophe, its mark of plain text,
# is itself marked, so that the readers can always take one off again.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def text_of(value: Any) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return timestamp(value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


def as_json(report: Report) -> bytes:
    """An array of objects, one to a line: decimals as strings, counts as integers."""
    encode = json.JSONEncoder(default=text_of, ensure_ascii=False).encode
    return ("[\n" + ",\n".join(map(encode, report.rows)) + "\n]\n" if report.rows else "[]\n").encode()


def as_csv(report: Report) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(column.name for column in report.columns)
    for row in report.rows:
        writer.writerow(
            f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else text_of(value)
            for value in row.values()
        )
    text = buffer.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
