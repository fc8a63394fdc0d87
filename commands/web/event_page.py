"""One event: its source, its content beside what it superseded, and the fact's other versions."""

import json
from typing import NamedTuple

from fastapi import Response

from commands.web import links
from commands.web.page_context import PageContext
from commands.web.rendering import NotFound, page
from commands.web.tables import Table
from projections.reports.table import Row


class Change(NamedTuple):
    field: str
    was: str | None
    now: str | None


def changes_between(earlier: str | None, later: str | None) -> list[Change]:
    """Each field of two versions of a fact, which are given as JSON."""
    was, now = _fields(earlier), _fields(later)
    return [Change(name, was.get(name), now.get(name)) for name in now | was]


def _fields(state: str | None) -> dict[str, str]:
    content = json.loads(state or "{}")
    return {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in content.items()
        if value not in (None, [], {})
    }


def _statement_of(event: Row) -> Row | None:
    content: Row = json.loads(event["content"] or "{}")
    return content if event["kind"] == "reconciliation" and "statement_sha256" in content else None


def event_page(context: PageContext, number: str) -> Response:
    ledger, known_at = context.ledger, context.point.sequence
    if not (number.isdecimal() and len(number) < 19 and 1 <= int(number) <= known_at):
        raise NotFound(f"There is no event {number} in a log of {known_at}", "Find it in the log")
    (event,) = ledger.log(after=int(number) - 1, before=int(number) + 1, known_at=known_at)
    versions = ledger.log(kind=event["kind"], key=event["key"], known_at=known_at)
    was = next((row["content"] for row in versions if row["sequence"] == event["supersedes"]), None)
    return page(
        "event.html",
        context,
        f"Event {event['sequence']}",
        date=context.date,
        event=event,
        fields=changes_between(was, event["content"]),
        source=links.of_cell(context, "log", "file", event),
        statement=_statement_of(event),
        successor=next((row for row in versions if row["supersedes"] == event["sequence"]), None),
        versions=Table.of(context, versions, versions.rows[::-1]),
    )
