"""The page of a report: one table, with its filters, pages and downloads."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fastapi import Response

from commands.api import REPORTS
from commands.api.declaration import TO
from commands.web import charts
from commands.web.account_pages import stretch_of
from commands.web.arrangement import ROWS_ON_A_PAGE, Arrangement, Paging
from commands.web.downloads import FileFormat, download
from commands.web.layouts import PAGES, columns_shown, fields_of
from commands.web.page_context import PageContext
from commands.web.queries import Given, model_of, parsed, values_of
from commands.web.rendering import page
from commands.web.tables import Table
from commands.web.totals import totals_of
from ledger.facts import SCENARIOS, TOPICS
from ledger.rules.calendars import FIRST_DAY
from projections.replay.points import Point
from projections.reports.table import Report, Row

MOST_CHARTS = 2
CAUSES_SHOWN = 10
# A correction's effects are shown whole, also after many later trades. Those of a large import fill the book.
FEW_EVENTS = 10_000
EVENTS_AT_A_TIME = 10_000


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
        return {"by": "series" if "class" in given or "account" in given else "class", **given}
    paged = name == "log" and "format" not in given
    return {"limit": str(ROWS_ON_A_PAGE), **given} if paged else given


def report_page(visit: PageContext, name: str) -> Response:
    declared, layout = REPORTS[name], PAGES[name]
    given = _with_defaults(name, visit.given)
    if not declared.parameter("date"):
        # The links between pages carry the business date along, also through one that has no use for it.
        given = {name: value for name, value in given.items() if name != "date"}
    query = values_of(given, declared.parameters, Arrangement)
    arrangement = parsed(given, Arrangement, model_of(*declared.parameters))
    by = declared.parameter("by")
    context: dict[str, Any] = {
        "layout": layout,
        "summary": declared.summary,
        "own_fields": {field.name: field for field in fields_of(name)},
        "levels": by.levels if by else (),
        "by": given.get("by", by and by.choices[0]),
        "query": query,
        "of_a_day": declared.parameter("date") is not None,
        "kinds": TOPICS,
    }
    if name == "history" and not given.keys() & {"account", "class", "underlying", "format"}:
        # Every position's whole life is a replay of the whole log.
        return page("choose.html", visit, layout.title, date=visit.day, report=None, **context)
    if name == "log" and arrangement.format and not given.keys() & {"limit", "sort", "q"}:
        return _whole_log(visit, query, arrangement.format)
    if _is_long(visit, name, context["by"]) and "account" not in query and not arrangement.needs_every_row:
        report, stretch = stretch_of(visit, name, query, arrangement.start)
    else:
        report, stretch = visit.report(name, **query), None
    columns = list(report.columns) if arrangement.columns else columns_shown(report)
    rows = arrangement.rows(replace(report, rows=report.rows[::-1]) if name == "log" else report, columns)
    if arrangement.format:
        arranged = replace(report, rows=rows)
        return download(arranged, visit.point, arrangement.format, attached=True, for_spreadsheet=True)
    totals = totals_of(report, rows, layout.totals, context["by"])
    paging = Paging(arrangement.page, len(rows))
    rows = rows[paging.span]
    template, particulars = _particulars(visit, report, rows, given)
    return page(
        template,
        visit,
        "Corrections" if query.get("corrections") else layout.title,
        date=report.date or visit.date,
        reports=[report],
        work_to_do=layout.findings,
        report=report,
        table=Table.of(visit, report, rows, columns, context["by"]),
        totals=totals,
        stretch=stretch,
        paging=paging,
        **context,
        **particulars,
    )


def _is_long(visit: PageContext, name: str, level: str | None) -> bool:
    if name == "diff":
        return visit.point.sequence - _earlier(visit).sequence > FEW_EVENTS
    long = PAGES[name].long
    return long if isinstance(long, bool) else level in long


def _earlier(visit: PageContext) -> Point:
    return visit.ledger.point(visit.given.get("before", max(visit.point.sequence - 1, 0)))


def _whole_log(visit: PageContext, query: dict[str, Any], file_format: FileFormat) -> Response:
    """Every event that passes the filters, the latest first, without holding them all at once."""

    def events(**changes: int) -> Report:
        asked = {**query, "known_at": visit.point.sequence, "limit": EVENTS_AT_A_TIME, **changes}
        found = REPORTS["log"].answer(visit.ledger, asked)
        return replace(found, rows=found.rows[::-1], notes=[])

    def earlier(rows: list[Row]) -> Iterator[list[Row]]:
        while len(rows) == EVENTS_AT_A_TIME:
            rows = events(before=rows[-1]["sequence"]).rows
            yield rows

    latest = events()
    further = earlier(latest.rows) if len(latest.rows) == EVENTS_AT_A_TIME else None
    return download(latest, visit.point, file_format, attached=True, for_spreadsheet=True, further=further)


def _particulars(
    visit: PageContext, report: Report, rows: list[Row], given: Given
) -> tuple[str, dict[str, Any]]:
    if report.name == "margin":
        known = [row for row in rows if row.get(SCENARIOS[0]) is not None]
        return "margin.html", {
            "scenarios": [*map(charts.scenarios, known[:MOST_CHARTS])],
            "known": len(known),
        }
    if report.name == "log":
        full = len(report.rows) == int(given["limit"])
        earliest = report.rows[0]["sequence"] if full else None
        return "log.html", {"earliest": earliest if report.notes else None}
    if report.name == "diff":
        return "diff.html", _two_points(visit, report)
    return "report.html", {}


def _two_points(visit: PageContext, report: Report) -> dict[str, Any]:
    ledger, after = visit.ledger, visit.point.sequence
    before = _earlier(visit)
    events = ledger.log(after=before.sequence, limit=CAUSES_SHOWN, known_at=after)
    # A corrected cum price shows its effect only from the ex date, which may be still to come.
    actions = () if report.rows else visit.report("actions")
    ex_dates = sorted({row["ex_date"] for row in actions if report.date and row["ex_date"] > report.date})
    return {
        "before": before,
        "events": Table.of(visit, events, events.rows[::-1]),
        "ex_dates": ex_dates[:CAUSES_SHOWN],
    }
