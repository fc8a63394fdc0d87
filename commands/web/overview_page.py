"""The morning's first screen: what needs attention, and how the ledger stands."""

from typing import NamedTuple

from fastapi import Response

from commands.web.layouts import columns_shown
from commands.web.page_context import PageContext
from commands.web.rendering import page
from commands.web.tables import Table
from projections.reports.table import Report, Row

ROWS_SHOWN = 5
# The topics of `status`: each one's title, and the page that says more.
TOPICS = {
    "break": ("Facts not applied", "/breaks"),
    "missing price": ("Missing prices", None),
    "unreliable": ("Figures in doubt", None),
    "difference": ("Open differences from statements", "/differences"),
    "reconciliation": ("To be reconciled again", "/reconciliations"),
    "restatement": ("To be closed again", "/closes"),
    "failed delivery": ("Failed deliveries", None),
    "expiry": ("Coming expiries", None),
    "action": ("Positions to be adjusted", None),
}
# These are foreseen. The others say that something is wrong.
_FORESEEN = ("expiry", "action")


class Topic(NamedTuple):
    title: str
    address: str
    size: int
    alarming: bool
    table: Table


def _topics(context: PageContext, status: Report) -> list[Topic]:
    found: dict[str, list[Row]] = {name: [] for name in TOPICS}
    for row in status:
        found.setdefault(row["topic"], []).append(row)
    columns = [column for column in columns_shown(status) if column.name != "topic"]
    topics = []
    for name, rows in found.items():
        title, path = TOPICS.get(name, (name.capitalize(), None))
        address = context.to(path) if path else context.to("/status", q=f"topic:{name.replace(' ', '_')}")
        table = Table.of(context, status, rows[:ROWS_SHOWN], columns)
        topics.append(Topic(title, address, len(rows), name not in _FORESEEN, table))
    return topics


def overview_page(context: PageContext) -> Response:
    status, actions = context.report("status", date=context.date), context.report("actions")
    events, closes, day = context.report("log", limit=ROWS_SHOWN), context.report("closes"), status.date
    reconciled = context.report("reconciliations", date=day, limit=ROWS_SHOWN)
    standing = [row for row in actions if row["status"] != "lapsed"]
    coming = [row for row in standing if row["status"] == "pending" or day is None or row["ex_date"] > day]
    return page(
        "overview.html",
        context,
        "Overview",
        date=day,
        reports=[actions],
        topics=_topics(context, status),
        notes=status.notes,
        closed_to=max((row["date"] for row in closes if row["status"] != "cancelled"), default=None),
        coming=Table.of(context, actions, coming[:ROWS_SHOWN]),
        coming_count=len(coming),
        reconciled=Table.of(context, reconciled, reconciled.rows[::-1]),
        events=Table.of(context, events, events.rows[::-1]),
    )
