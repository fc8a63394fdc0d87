"""The rows of a before-and-after, worded so that each can be read by itself."""

from decimal import Decimal

from projections.reports.table import Report, Row

# A class's currency says nothing about these numbers.
_NOT_AMOUNTS = ("long", "short", "lot", "multiplier", "shares", "ratio", "margin_interval")


def is_comparison(report: Report) -> bool:
    return {"section", "item", "before", "after"} <= {column.name for column in report.columns}


def reworded(row: Row) -> Row:
    if row["section"] == "cash_total":
        # Items that are the same at both points are not in it, so it is not the account's cash.
        return {**row, "section": "cash", "item": "total of the changed items"}
    is_number = any(isinstance(row[side], Decimal) for side in ("before", "after"))
    return row if is_number and row["item"] not in _NOT_AMOUNTS else {**row, "currency": None}
