"""Where a row leads: from a class to its accounts and series, and from those to their events."""

from commands.web.layouts import FILTERS
from commands.web.page_context import PageContext
from projections.reports.table import Row

_NARROWED = (
    "positions",
    "deliveries",
    "cash",
    "cover",
    "margin",
    "diff",
    "trades",
    "rollforward",
    "differences",
)


def of_cell(visit: PageContext, report: str, column: str, row: Row) -> str | None:
    value = row[column]
    if value is None:
        return None
    if column in ("sequence", "supersedes", "closed_again") and value:
        return visit.to(f"/log/{value}")
    if column == "action" or (column == "key" and row.get("step") == "adjustment"):
        return visit.to(f"/actions/{value}")
    if column in ("account", "parent") and visit.path != f"/accounts/{value}":
        return visit.to(f"/accounts/{value}")
    if report == "status" and column == "id":
        return visit.to("/differences", q=f"id:{value}")
    if report == "trades" and column == "id" and row["sequence"]:
        return visit.to(f"/log/{row['sequence']}")
    if report == "parameters" and column == "class":
        return visit.to("/positions", **{"class": value})
    if column in FILTERS and report in _NARROWED and visit.path == f"/{report}":
        return None if visit.given.get(column) == value else visit.here(**{column: value}, by=None, sort=None)
    return None


def of_row(visit: PageContext, report: str, row: Row, *, rolled_up: bool) -> tuple[str, str] | None:
    if report in ("positions", "rollforward") and "account" in row and not rolled_up:
        terms = {name: row[name] for name in ("account", "class", "expiry", "strike")}
        return "History", visit.to("/history", **terms, put_call=row["put_call"] or "F")
    if report == "reconciliations" and row["status"] == "changed":
        return "What changed", visit.to("/diff", date=row["date"], before=row["known_at"])
    if report == "closes" and row["status"] == "restated":
        return "What changed", visit.to("/diff", date=row["date"], before=row["sequence"])
    if report == "log" and row["supersedes"] and visit.path != "/diff":
        return "Before and after", visit.to("/diff", date=None, known_at=row["write"])
    return None
