"""One event: its source, its content beside what it superseded, and the fact's other versions."""

import json

from fastapi import Response

from commands.web.page_context import PageContext
from commands.web.rendering import NotFound, page
from commands.web.tables import Table
from projections.reports.table import Row


def _fields(event: Row | None) -> dict[str, str]:
    content = json.loads(event["content"]) if event and event["content"] else {}
    return {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in content.items()
        if value not in (None, [], {})
    }


def event_page(visit: PageContext, number: str) -> Response:
    ledger, known_at = visit.ledger, visit.point.sequence
    if not (number.isdecimal() and len(number) < 19 and 1 <= int(number) <= known_at):
        raise NotFound(f"There is no event {number} in a log of {known_at}", "Find it in the log")
    (event,) = ledger.log(after=int(number) - 1, before=int(number) + 1, known_at=known_at)
    versions = ledger.log(kind=event["kind"], key=event["key"], known_at=known_at)
    was = _fields(next((row for row in versions if row["sequence"] == event["supersedes"]), None))
    now = _fields(event)
    return page(
        "event.html",
        visit,
        f"Event {event['sequence']}",
        date=visit.date,
        event=event,
        fields=[(name, was.get(name), now.get(name)) for name in now | was],
        successor=next((row for row in versions if row["supersedes"] == event["sequence"]), None),
        versions=Table.of(visit, versions, versions.rows[::-1]),
    )
