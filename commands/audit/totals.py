"""The totals that the pack's summary prints in place of a long report."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

from ledger.basics.numbers import ZERO
from projections.reports.cash import plus
from projections.reports.table import Report, Row

_MOVES = ("opening", "bought", "sold", "transferred", "exercised", "expired", "adjusted", "closing")


class Totals(NamedTuple):
    title: str
    columns: list[str]
    rows: list[Row]


def cash(report: Report) -> Totals:
    return _amounts("Cash of all accounts", report, ["currency", "item"], ["amount"])


def value(report: Report) -> Totals:
    return _amounts(
        "Value of all open options", report, ["currency", "owner"], ["cost", "value", "unrealised"]
    )


def postings(report: Report) -> Totals:
    return _amounts(
        "Postings of all accounts, debit positive", report, ["currency", "ledger_account"], ["amount"]
    )


def _amounts(title: str, report: Report, by: list[str], figures: list[str]) -> Totals:
    sums: dict[tuple[str, ...], dict[str, Decimal | None]] = {}
    for row in report:
        totals = sums.setdefault(tuple(row[name] for name in by), dict.fromkeys(figures, ZERO))
        for name in figures:
            totals[name] = plus(totals[name], row[name])
    rows: list[Row] = [
        dict(zip(by, key, strict=True))
        | {name: "unknown" if total is None else total for name, total in totals.items()}
        for key, totals in sorted(sums.items())
    ]
    return Totals(title, [*by, *figures], rows)


def contracts(report: Report) -> Totals:
    sums: dict[str, Counter[str]] = {}
    for row in report:
        sums.setdefault(row["class"], Counter()).update({name: row[name] or 0 for name in _MOVES})
    rows: list[Row] = [{"class": symbol, **sums[symbol]} for symbol in sorted(sums)]
    return Totals("Contracts of all accounts, long positive", ["class", *_MOVES], rows)
