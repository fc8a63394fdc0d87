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


def _topics(visit: PageContext, status: Report) -> list[Topic]:
    found: dict[str, list[Row]] = {name: [] for name in TOPICS}
    for row in status:
        found.setdefault(row["topic"], []).append(row)
    columns = [column for column in columns_shown(status) if column.name != "topic"]
    topics = []
    for name, rows in found.items():
        title, path = TOPICS.get(name, (name.capitalize(), None))
        address = visit.to(path) if path else visit.to("/status", q=f"topic:{name.replace(' ', '_')}")
        table = Table.of(visit, status, rows[:ROWS_SHOWN], columns)
        topics.append(Topic(title, address, len(rows), name not in _FORESEEN, table))
    return topics


def overview_page(visit: PageContext) -> Response:
    status, actions = visit.report("status", date=visit.date), visit.report("actions")
    events, closes, day = visit.report("log", limit=ROWS_SHOWN), visit.report("closes"), status.date
    reconciled = visit.report("reconciliations", date=day, limit=ROWS_SHOWN)
    standing = [row for row in actions if row["status"] != "lapsed"]
    coming = [row for row in standing if row["status"] == "pending" or day is None or row["ex_date"] > day]
    return page(
        "overview.html",
        visit,
        "Overview",
        date=day,
        reports=[actions],
        topics=_topics(visit, status),
        notes=status.notes,
        closed_to=max((row["date"] for row in closes if row["status"] != "cancelled"), default=None),
        coming=Table.of(visit, actions, coming[:ROWS_SHOWN]),
        coming_count=len(coming),
        reconciled=Table.of(visit, reconciled, reconciled.rows[::-1]),
        events=Table.of(visit, events, events.rows[::-1]),
    )
