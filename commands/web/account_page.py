"""The accounts, and one account's day on a single page."""

from typing import NamedTuple

from fastapi import Response
from pydantic import BaseModel

from commands.api.declaration import DATE, KNOWN_AT, Totals
from commands.web.arrangement import Paging
from commands.web.layouts import PAGES, columns_shown
from commands.web.page_context import PageContext
from commands.web.queries import model_of, parsed
from commands.web.rendering import NotFound, page
from commands.web.tables import Table
from commands.web.totals import totals_of
from projections.reports.margin import owed
from projections.reports.table import Report

ROWS_SHOWN = 25
# Each report, with what the page says when the account has no row in it. None leaves the section out.
SECTIONS = {
    "differences": None,
    "positions": "No contract is held.",
    "trades": "No trade was made on this day.",
    "cash": "No cash moves on this day.",
    "margin": None,
    "deliveries": None,
    "cover": None,
}
_ROLLED_UP = ("positions", "cash", "margin")


class AccountSearch(BaseModel):
    q: str = ""
    parent: str | None = None
    beneath: str | None = None
    page: int = 1


class Section(NamedTuple):
    title: str
    address: str
    size: int
    table: Table
    empty: str | None
    findings: list[str]


def accounts_page(context: PageContext) -> Response:
    search = parsed(context.given, AccountSearch, model_of(KNOWN_AT, DATE))
    parents = context.parents
    names = sorted(context.within(search.beneath)[1:]) if search.beneath else parents
    found = [
        name
        for name in names
        if search.q.casefold() in name.casefold() and search.parent in (None, parents[name])
    ]
    paging = Paging(search.page, len(found))
    return page(
        "accounts.html", context, "Accounts", date=context.day, names=found[paging.span], paging=paging
    )


def _section(
    context: PageContext, account: str, scope: dict[str, str], report: Report, level: str | None
) -> Section:
    # A difference can be that of a parent or of a child.
    others = any(row.get("account") not in (account, None) for row in report)
    columns = [column for column in columns_shown(report) if others or column.name != "account"]
    return Section(
        PAGES[report.name].title + (", rolled up" if level else ""),
        context.to(f"/{report.name}", **scope, by=level),
        len(report.rows),
        Table.of(context, report, report.rows[:ROWS_SHOWN], columns, level),
        SECTIONS[report.name],
        report.findings if report.name == "margin" else [],
    )


def account_page(context: PageContext, name: str) -> Response:
    parents, known_at = context.parents, context.point.sequence
    if name not in parents:
        raise NotFound(f"There is no account {name} at event {known_at}", "Find it under Accounts")
    accounts = context.within(name)
    children = accounts[1:]
    # A parent is shown as the clearing house sees it: every section and link has the accounts beneath it.
    scope = {"within" if children else "account": name}
    levels = dict.fromkeys(_ROLLED_UP if children else (), "parent")
    asked = {"date": context.day, "account": accounts}
    reports = {report: context.report(report, by=levels.get(report), **asked) for report in SECTIONS}
    cash = totals_of(reports["cash"], reports["cash"].rows, Totals(("amount",)))
    margins = reports["margin"].rows
    return page(
        "account.html",
        context,
        name,
        date=context.day,
        # A firm that records no margin parameters has no reason to doubt its positions and its cash.
        reports=[report for key, report in reports.items() if key not in ("margin", "differences")],
        sections=[_section(context, name, scope, report, levels.get(key)) for key, report in reports.items()],
        cash=cash or (),
        owed=margins if children else owed(margins),
        position_count=len(reports["positions"].rows),
        level=levels.get("cash"),
        scope=scope,
        parent=parents[name],
        children=children,
        notes=list(dict.fromkeys(note for report in reports.values() for note in report.notes)),
        margin_in_doubt=bool(reports["margin"].findings),
    )
