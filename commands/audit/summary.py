"""The pack's first page: what it is of, what stands against it, and the totals. It needs no other file."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from commands.audit.pack_reports import PackReport
from commands.audit.pack_values import Verdict
from ledger.basics.formatting import format_value
from ledger.store.chain import Write
from ledger.store.originals import NamedFile
from projections.reports.table import Report, Row

ROWS_SHOWN, FINDINGS_SHOWN = 40, 5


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
        # By file.
        self._findings: dict[str, list[str]] = {}
        self._gaps: dict[str, list[str]] = {}

    @property
    def findings(self) -> list[str]:
        return [finding for findings in self._findings.values() for finding in findings]

    @property
    def gaps(self) -> list[str]:
        """What the valuation and the journal lack, unless another report has it as a finding."""
        found = set(self.findings)
        own = {file: [gap for gap in gaps if gap not in found] for file, gaps in self._gaps.items()}
        return _first_of_each(own, "gaps")

    def add(self, file: str, entry: PackReport, report: Report, verdict: Verdict) -> None:
        self._findings[file], self._gaps[file] = verdict
        if entry.totals:
            title, names, rows = entry.totals(report)
        elif entry.printed:
            title, names, rows = entry.meaning, entry.printed.split(), report.rows
        else:
            return
        self._sections.append(Section(title, file, names, rows[:ROWS_SHOWN], len(rows[ROWS_SHOWN:])))

    def html(
        self, files: list[Row], lacking: list[NamedFile], documents: list[tuple[str, NamedFile, str | None]]
    ) -> bytes:
        """Each of the `documents` comes with its action, and with its name in the pack if it was kept."""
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
            documents=documents,
            findings=_first_of_each(self._findings, "findings"),
            gaps=self.gaps,
        )
        return page.encode()


def _first_of_each(by_file: dict[str, list[str]], what: str) -> list[str]:
    """A month of missing prices must not crowd out another report's one finding."""
    shown = []
    for file, sentences in by_file.items():
        shown += sentences[:FINDINGS_SHOWN]
        if more := len(sentences[FINDINGS_SHOWN:]):
            shown.append(f"{file} has more {what} like these: {more}")
    return list(dict.fromkeys(shown))


def _shown(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M} UTC"
    return format(value, ",f") if isinstance(value, Decimal) else format_value(value)
