"""The morning's first screen: what a person must do today, and how the ledger stands."""

from operator import itemgetter
from typing import NamedTuple

from fastapi import Response

from commands.web.layouts import columns_shown
from commands.web.links import is_coming
from commands.web.page_context import PageContext
from commands.web.rendering import page
from commands.web.tables import Table
from projections.reports.table import Report

ROWS_SHOWN = 5


class Topic(NamedTuple):
    """A topic of `status` with its title, and the page that says more."""

    title: str
    name: str
    path: str | None = None
    # What is only foreseen, or waits for its turn, is not wrong.
    is_alarming: bool = True


_COMING = Topic("Coming actions", "coming action", "/actions", is_alarming=False)
# What a person must do today comes first.
TOPICS = (
    Topic("Waiting for approval", "proposal", "/proposals", is_alarming=False),
    Topic("Figures in doubt", "unreliable"),
    Topic("Actions that may be missing", "missing action"),
    _COMING,
    Topic("Days not reconciled", "unreconciled", "/unreconciled", is_alarming=False),
    Topic("Facts not applied", "break", "/breaks"),
    Topic("Missing prices", "missing price"),
    Topic("Open differences from statements", "difference", "/differences"),
    Topic("To be reconciled again", "reconciliation", "/reconciliations"),
    Topic("To be closed again", "restatement", "/closes"),
    Topic("Failed deliveries", "failed delivery"),
    Topic("Coming expiries", "expiry", is_alarming=False),
    Topic("Positions to be adjusted", "action", is_alarming=False),
)


class Section(NamedTuple):
    """`size` counts what is to be done, and one of the `row_count` rows can stand for several."""

    topic: Topic
    address: str
    size: int
    row_count: int
    table: Table


def _of_status(context: PageContext, topic: Topic, status: Report) -> Section:
    rows = [row for row in status if row["topic"] == topic.name]
    columns = [column for column in columns_shown(status) if column.name not in ("topic", "count")]
    if topic.name == "unreconciled" and rows:
        address = context.to("/unreconciled", date=status.date, **{"from": rows[0]["date"]})
    elif topic.name == "restatement":
        # A period can be closed ahead of the business date.
        address = context.to("/closes", date=None)
    else:
        address = context.to(topic.path or "/status", q=None if topic.path else _search_for(topic))
    size = sum(row["count"] or 1 for row in rows)
    return Section(topic, address, size, len(rows), Table.of(context, status, rows[:ROWS_SHOWN], columns))


def _search_for(topic: Topic) -> str:
    return f"topic:{topic.name.replace(' ', '_')}"


def _of_actions(context: PageContext, actions: Report) -> Section:
    rows = sorted((row for row in actions if is_coming(context, row)), key=itemgetter("ex_date"))
    table = Table.of(context, actions, rows[:ROWS_SHOWN])
    return Section(_COMING, context.to("/actions", date=None), len(rows), len(rows), table)


def overview_page(context: PageContext) -> Response:
    status, actions = context.report("status", date=context.date), context.report("actions")
    events, closes, day = context.report("log", limit=ROWS_SHOWN), context.report("closes"), status.date
    reconciled = context.report("reconciliations", date=day, limit=ROWS_SHOWN)
    # A finding about an action is said once: under its topic, if `status` has it.
    told = {row["what"] for row in status}
    unlisted = sorted({row["topic"] for row in status} - {topic.name for topic in TOPICS})
    topics = [*TOPICS, *(Topic(name.capitalize(), name) for name in unlisted)]
    return page(
        "overview.html",
        context,
        "Overview",
        date=day,
        sections=[
            _of_actions(context, actions) if topic is _COMING else _of_status(context, topic, status)
            for topic in topics
        ],
        action_findings=[text for text in actions.findings if not any(said in text for said in told)],
        notes=status.notes,
        closed_to=max((row["date"] for row in closes if row["status"] != "cancelled"), default=None),
        reconciled=Table.of(context, reconciled, reconciled.rows[::-1]),
        events=Table.of(context, events, events.rows[::-1]),
    )
