"""The totals that the pack's summary prints in place of a long report."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from projections.reports.table import Report, Row

_MOVES = ("opening", "bought", "sold", "transferred", "exercised", "expired", "adjusted", "closing")


class Totals(NamedTuple):
    title: str
    columns: list[str]
    rows: list[Row]


def cash(report: Report) -> Totals:
    sums: dict[tuple[str, str], Decimal | None] = {}
    for row in report:
        total = sums.get(key := (row["currency"], row["item"]), ZERO)
        sums[key] = None if total is None or row["amount"] is None else total + row["amount"]
    rows: list[Row] = [
        {"currency": currency, "item": item, "amount": "unknown" if total is None else total}
        for (currency, item), total in sorted(sums.items())
    ]
    return Totals("Cash of all accounts", ["currency", "item", "amount"], rows)


def contracts(report: Report) -> Totals:
    sums: dict[str, Counter[str]] = {}
    for row in report:
        sums.setdefault(row["class"], Counter()).update({name: row[name] or 0 for name in _MOVES})
    rows: list[Row] = [{"class": symbol, **sums[symbol]} for symbol in sorted(sums)]
    return Totals("Contracts of all accounts, long positive", ["class", *_MOVES], rows)
