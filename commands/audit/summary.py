"""The pack's first page: what it is of, what stands against it, and the totals. It needs no other file."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from commands.audit.pack_reports import Exhibit, findings_of
from ledger.basics.formatting import format_value
from ledger.basics.numbers import ZERO
from ledger.store.chain import Write
from ledger.store.originals import NamedFile
from projections.reports.table import Report, Row

ROWS_SHOWN, FINDINGS_SHOWN = 40, 5
_MOVES = ("opening", "bought", "sold", "transferred", "exercised", "expired", "adjusted", "closing")
# The reports that are short enough to print, with their columns.
_PRINTED = {
    "actions": "action kind status ex_date ratio terms working",
    "adjustments": "cum_class ex_class expiry put_call cum_strike ex_strike cum_lot ex_lot deliverable",
    "breaks": "kind key date problem",
    "reconciliations": "date subject statement differences status actor",
    "differences": "id account class expiry put_call strike size first_seen age status explanation",
    "closes": "date sequence status actor recorded_at reason accepted",
    "restatements": "sequence first_day close actor reason changed",
}


@dataclass(frozen=True)
class Section:
    title: str
    file: str
    names: list[str]
    rows: list[Row]
    left_out: int


class Summary:
    def __init__(self, title: str, head: Write) -> None:
        self._title, self._head = title, head
        self._sections: list[Section] = []
        self._findings: list[str] = []

    def add(self, file: str, exhibit: Exhibit) -> None:
        # A month of missing prices must not crowd out another report's one finding.
        findings = findings_of(exhibit)
        self._findings += findings[:FINDINGS_SHOWN]
        if more := len(findings[FINDINGS_SHOWN:]):
            self._findings.append(f"{file} has more findings like these: {more}")
        if exhibit.name == "cash":
            title, names, rows = "Cash of all accounts", ["currency", "item", "amount"], _cash(exhibit.report)
        elif exhibit.name == "rollforward":
            title, names, rows = (
                "Contracts of all accounts, long positive",
                ["class", *_MOVES],
                _moves(exhibit.report),
            )
        elif exhibit.name in _PRINTED:
            title, names, rows = exhibit.meaning, _PRINTED[exhibit.name].split(), exhibit.report.rows
        else:
            return
        self._sections.append(Section(title, file, names, rows[:ROWS_SHOWN], len(rows[ROWS_SHOWN:])))

    def html(self, files: list[Row], lacking: list[NamedFile]) -> bytes:
        pages = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
        pages.filters["shown"] = _shown
        pages.tests["figure"] = lambda value: isinstance(value, Decimal | int)
        pages.tests["word"] = lambda value: " " not in _shown(value)
        page = pages.get_template("summary.html").render(
            title=self._title,
            head=self._head,
            sections=self._sections,
            files=files,
            lacking=lacking,
            findings=list(dict.fromkeys(self._findings)),
        )
        return page.encode()


def _shown(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M} UTC"
    return format(value, ",f") if isinstance(value, Decimal) else format_value(value)


def _cash(report: Report) -> list[Row]:
    totals: dict[tuple[str, str], Decimal | None] = {}
    for row in report:
        total = totals.get(key := (row["currency"], row["item"]), ZERO)
        totals[key] = None if total is None or row["amount"] is None else total + row["amount"]
    return [
        {"currency": currency, "item": item, "amount": "unknown" if total is None else total}
        for (currency, item), total in sorted(totals.items())
    ]


def _moves(report: Report) -> list[Row]:
    totals: dict[str, Counter[str]] = {}
    for row in report:
        totals.setdefault(row["class"], Counter()).update({name: row[name] or 0 for name in _MOVES})
    return [{"class": symbol, **totals[symbol]} for symbol in sorted(totals)]
