"""A venue's list of adjusted series. Each row gives two listings: the cum and the adjusted series."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from commands.readers.layouts import Layout
from commands.readers.source import Batch
from commands.readers.values.cells import CellType
from ledger.rules.calendars import DAY

_TERMS = {
    "class": CellType.SYMBOL,
    "strike": CellType.NUMBER,
    "version": CellType.WHOLE,
    "isin": CellType.SYMBOL,
    "code": CellType.TEXT,
}
ADJUSTED_SERIES = Layout(
    "series",
    {
        **dict.fromkeys(("ex_date", "date"), CellType.DATE),
        "expiry": CellType.EXPIRY,
        "put_call": CellType.WORD,
        **{f"{side}_{name}": held for side in ("cum", "ex") for name, held in _TERMS.items()},
    },
    [("date", "ex_date"), "cum_class", "expiry", ("ex_isin", "ex_code")],
    of_facts=True,
)


def listings_of(columns: dict[str, list[Any]], lines: Sequence[int], blank: Batch) -> Iterator[Batch]:
    """The cum series are listed on the day before the ex date, and the adjusted series on it."""
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    cum, ex = ([_listing(row, side) for row in rows] for side in ("cum", "ex"))
    yield replace(blank, rows=cum, lines=lines, labels=_labels(blank, "cum"))
    yield replace(blank, rows=ex, lines=lines, labels=_labels(blank, "ex"), cum_series=cum)


def _listing(row: dict[str, Any], side: str) -> dict[str, Any]:
    ex_date = row.get("ex_date") or row.get("date")
    listing = {name: row.get(f"{side}_{name}") for name in _TERMS}
    listing |= {"expiry": row.get("expiry"), "put_call": row.get("put_call")}
    listing["date"] = ex_date - DAY if ex_date and side == "cum" else ex_date
    # Many programs give a future a strike of 0.
    return {name: value for name, value in listing.items() if value}


def _labels(blank: Batch, side: str) -> dict[str, str]:
    labels = {name.removeprefix(f"{side}_"): label for name, label in blank.labels.items()}
    return labels | {"date": labels.get("ex_date") or labels.get("date", "date")}
