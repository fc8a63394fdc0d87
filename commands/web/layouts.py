"""What the pages take from the reports' declarations: columns, filters and the menu."""

from dataclasses import replace
from typing import get_args

from commands.api import REPORTS
from commands.api.declaration import Parameter, Section
from projections.reports.table import Column, Report

FILTERS = ("account", "class", "underlying")
LABELS = {
    "ratio": "K",
    "computed_ratio": "Computed K",
    "published_ratio": "Published K",
    "put_call": "Put/call",
    "sequence": "Event",
    "recorded_at": "Recorded (UTC)",
    "actor": "By",
    "id": "Id",
    "isin": "ISIN",
    "cum_isin": "Cum ISIN",
    "ex_isin": "Ex ISIN",
    "file_sha256": "File's SHA-256",
    "statement_sha256": "Statement's SHA-256",
    "known_at": "As known at",
    "margin_interval": "Margin interval %",
    "sha256": "SHA-256",
    "price_sequence": "Price's event",
}
_FIELD_LABELS = {
    "date": "Business date",
    "known_at": "Known at",
    "q": "Rows containing",
    "before": "Before event",
    "after": "After event",
    "within": "Account and those beneath it",
    "cum_price": "Supposed cum price",
    "acquirer_price": "Supposed acquirer's price",
    "currency": "Convert to",
    "all": "Decided",
}


def label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").capitalize()


def field_label(name: str) -> str:
    """The name of the control that sets a parameter."""
    return _FIELD_LABELS.get(name) or label(name)


PAGES = {name: declared.page for name, declared in REPORTS.items() if declared.page}
# These have controls of their own, or none.
_NOT_FIELDS = ("date", "known_at", "to", "by", "limit")


def columns_shown(report: Report) -> list[Column]:
    page = PAGES[report.name]
    return [
        replace(column, type="note") if column.name in page.beneath else column
        for column in report.columns
        if column.name in (*page.more, "currency", "version")
        or not (column.detail or column.name in page.fewer)
    ]


def fields_of(name: str) -> list[Parameter]:
    """The filters in a page's form."""
    left_out = (*_NOT_FIELDS, *PAGES[name].without_fields)
    return [parameter for parameter in REPORTS[name].parameters if parameter.name not in left_out]


def menu() -> list[tuple[str, list[tuple[str, str]]]]:
    """Each section's paths and titles."""
    sections: dict[str, list[tuple[str, str]]] = {"": [("/", "Overview")]}
    sections |= {section: [] for section in get_args(Section)}
    sections["Book"].append(("/accounts", "Accounts"))
    for name, page in PAGES.items():
        if page.in_menu:
            sections[page.section].append((f"/{name}", page.title))
    sections["Audit"] += [("corrections", "Corrections"), ("/api", "HTTP API")]
    return [(section, entries) for section, entries in sections.items() if entries]
