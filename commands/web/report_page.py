"""The page of a report: one table, with its filters, pages and downloads."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from fastapi import Response

from commands.api import REPORTS
from commands.api.declaration import TO
from commands.web.account_ranges import AccountRange, account_range_of
from commands.web.arrangement import ROWS_ON_A_PAGE, Arrangement, Paging
from commands.web.downloads import FileFormat, download
from commands.web.filters import accounts_within, filters_of
from commands.web.layouts import FILTERS, PAGES, columns_shown, fields_of
from commands.web.page_context import PageContext
from commands.web.particulars import actions_to_preview, particulars_of
from commands.web.queries import Given, model_of, parsed, values_of
from commands.web.rendering import page
from commands.web.tables import Table
from commands.web.totals import totals_of
from commands.web.wording import for_a_page
from ledger.basics.errors import Refusal
from ledger.facts import TOPICS
from ledger.rules.calendars import FIRST_DAY
from projections.reports.table import Column, Report, Row

EVENTS_AT_A_TIME = 10_000
# These reports take a parent to mean the accounts beneath it too.
_WITH_CLIENTS = ("differences", "unreconciled")


def canonical(name: str, given: Given) -> Given:
    """The command's other names for the two times become those of the page's controls."""
    given = dict(given)
    if name == "diff" and "after" in given and "known_at" not in given:
        given["known_at"] = given.pop("after")
    if name in REPORTS and TO in REPORTS[name].parameters and "to" in given and "date" not in given:
        given = {"from": FIRST_DAY.isoformat(), **given}
        given["date"] = given.pop("to")
    return given


def _with_defaults(name: str, given: Given) -> Given:
    if name == "positions":
        return {"by": "series" if given.keys() & {"class", "account", "within"} else "class", **given}
    paged = name == "log" and "format" not in given
    return {"limit": str(ROWS_ON_A_PAGE), **given} if paged else given


def report_page(context: PageContext, name: str) -> Response:
    declared, layout = REPORTS[name], PAGES[name]
    given = _with_defaults(name, context.given)
    if not declared.parameter("date"):
        # The links between pages carry the business date along, also through one that has no use for it.
        given = {name: value for name, value in given.items() if name != "date"}
    if name == "preview" and "action" not in given:
        form = _form(context, name, {})
        form["actions"] = actions_to_preview(context)
        return page("preview.html", context, layout.title, date=context.date, report=None, **form)
    query = values_of(given, declared.parameters, Arrangement)
    arrangement = parsed(given, Arrangement, model_of(*declared.parameters))
    if name == "history" and not given.keys() & {*FILTERS, "within", "format"}:
        # Every position's whole life is a replay of the whole log.
        form = _form(context, name, query)
        return page("choose.html", context, layout.title, date=context.day, report=None, **form)
    if arrangement.format == "beancount" and (arrangement.q or arrangement.sort):
        raise Refusal("A beancount file has whole entries, in order", "Leave out 'q' and 'sort'")
    if arrangement.within:
        query["account"] = accounts_within(context, name, arrangement.within, query)
    if name == "log" and arrangement.format and not given.keys() & {"limit", "sort", "q"}:
        return _whole_log(context, query, arrangement.format)
    found = _found(context, name, query, arrangement)
    if name == "positions" and arrangement.q and not found.rows and query["by"] == "class":
        # The classes have no strike, expiry or account, so a search for one goes on among the series.
        query["by"] = "series"
        found = _found(context, name, query, arrangement)
    report, form = found.report, _form(context, name, query)
    if arrangement.format:
        arranged = replace(report, rows=found.rows)
        return download(arranged, context.point, arrangement.format, attached=True, for_spreadsheet=True)
    if declared.parameter("from"):
        context = replace(context, since=report.since)
    paging = Paging(arrangement.page, len(found.rows))
    rows = found.rows[paging.span]
    template, particulars = particulars_of(context, report, found.rows, rows)
    return page(
        template,
        context,
        "Corrections" if query.get("corrections") else layout.title,
        date=report.date if declared.parameter("date") and report.date else context.date,
        reports=[report],
        work_to_do=layout.findings,
        report=report,
        # The notes of a before-and-after quote users' reasons, which are never reworded.
        notes=report.notes if name == "diff" else [for_a_page(note, name) for note in report.notes],
        table=Table.of(context, report, rows, found.columns, form["by"]),
        totals=totals_of(report, found.rows, layout.totals, form["by"]),
        account_range=found.account_range,
        paging=paging,
        **form,
        **particulars,
    )


class _Found(NamedTuple):
    report: Report
    columns: list[Column]
    rows: list[Row]
    account_range: AccountRange | None


def _found(context: PageContext, name: str, query: dict[str, Any], arrangement: Arrangement) -> _Found:
    """The report, and those of its rows that pass the search, in order."""
    long, level = PAGES[name].long, _level(name, query)
    is_long = long if isinstance(long, bool) else level in long
    has_few_accounts = "account" in context.given or (arrangement.within and level == "parent")
    if is_long and not has_few_accounts and not arrangement.needs_every_row:
        report, account_range = account_range_of(context, name, query, arrangement.start)
    else:
        report, account_range = context.report(name, **query), None
    columns = list(report.columns) if arrangement.columns else columns_shown(report)
    rows = arrangement.rows(replace(report, rows=report.rows[::-1]) if name == "log" else report, columns)
    return _Found(report, columns, rows, account_range)


def _level(name: str, query: dict[str, Any]) -> str | None:
    by = REPORTS[name].parameter("by")
    return query.get("by", by.choices[0]) if by else None


def _form(context: PageContext, name: str, query: dict[str, Any]) -> dict[str, Any]:
    """What the template needs for the tabs and the filters."""
    declared, level = REPORTS[name], _level(name, query)
    by, named = declared.parameter("by"), context.given.get("account")
    is_alone = isinstance(named, str) and level != "parent" and name not in _WITH_CLIENTS
    return {
        "layout": PAGES[name],
        "summary": declared.summary,
        "own_fields": {field.name: field for field in fields_of(name)},
        "levels": by.levels if by else (),
        "by": level,
        "query": query,
        "filters": filters_of(context, name, query),
        "parent_alone": named if is_alone and named in context.parents.values() else None,
        "of_a_day": declared.parameter("date") is not None,
        "kinds": TOPICS,
    }


def _whole_log(context: PageContext, query: dict[str, Any], file_format: FileFormat) -> Response:
    """Every event that passes the filters, the latest first, without holding them all at once."""

    def events(**changes: int) -> Report:
        asked = {**query, "known_at": context.point.sequence, "limit": EVENTS_AT_A_TIME, **changes}
        found = REPORTS["log"].answer(context.ledger, asked)
        return replace(found, rows=found.rows[::-1], notes=[])

    def earlier(rows: list[Row]) -> Iterator[list[Row]]:
        while len(rows) == EVENTS_AT_A_TIME:
            rows = events(before=rows[-1]["sequence"]).rows
            yield rows

    latest = events()
    further = earlier(latest.rows) if len(latest.rows) == EVENTS_AT_A_TIME else None
    return download(latest, context.point, file_format, attached=True, for_spreadsheet=True, further=further)
