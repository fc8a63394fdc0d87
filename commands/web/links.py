"""Where a row leads: from a class to its accounts and series, their events and the files behind them."""

from typing import NamedTuple

from commands.web.layouts import FILTERS
from commands.web.page_context import PageContext
from projections.reports.table import Row

# On these pages, a class or an underlying narrows the table.
_NARROWED = (
    *("positions", "deliveries", "cash", "cover", "margin", "diff", "trades", "rollforward", "differences"),
    *("valuation", "pnl", "allocations", "doubts"),
)
_OF_POSITIONS = ("positions", "rollforward", "valuation", "pnl")
_EVENTS = ("sequence", "supersedes", "closed_again", "price_sequence", "acceptance", "decided_in")
_ACCOUNTS = ("account", "parent", "from_account", "to_account")


class Link(NamedTuple):
    text: str
    href: str


def of_cell(context: PageContext, report: str, column: str, row: Row) -> str | None:
    value = row[column]
    if not value:
        return None
    if column in _EVENTS:
        return context.to(f"/log/{value}")
    if column in ("file", "line", "statement", "statement_line"):
        return _original(context, column, row)
    if column == "action" or (column == "key" and _is_of_an_action(row)):
        return context.to_named("/actions", value)
    if column == "proposal" or (column == "id" and (report == "proposals" or row.get("topic") == "proposal")):
        return None if context.is_named("/proposals", value) else context.to_named("/proposals", value)
    if column in _ACCOUNTS:
        day = {"date": row["date"]} if report == "unreconciled" else {}
        # An account that only a statement or a proposal names has no page.
        leads_on = value in context.parents and not context.is_named("/accounts", value)
        return context.to_named("/accounts", value, **day) if leads_on else None
    if column in FILTERS and report in _NARROWED and context.path == f"/{report}":
        # A parent holds nothing itself, so its rows stay rolled up.
        level = "parent" if context.given.get("by") == "parent" else None
        narrowed = context.here(**{column: value}, by=level, sort=None)
        return None if context.given.get(column) == value else narrowed
    return _of_own_column(context, report, column, row)


def _is_of_an_action(row: Row) -> bool:
    return row.get("step") in ("adjustment", "close_out", "left_cum")


def _original(context: PageContext, column: str, row: Row) -> str | None:
    of_statement = column.startswith("statement")
    line = row.get("statement_line" if of_statement else "line")
    anchor = f"#L{line}" if line else ""
    if of_statement:
        return context.to(f"/originals/{row['statement_sha256']}", line=line) + anchor
    if row.get("sequence"):
        return context.to(f"/originals/{row['sequence']}") + anchor
    return context.to(f"/originals/{row['sha256']}", line=line) + anchor if row.get("kept") == "yes" else None


def _of_own_column(context: PageContext, report: str, column: str, row: Row) -> str | None:
    value = row[column]
    match report, column:
        case "status", "id" if row["topic"] in ("difference", "unreliable", "missing action"):
            path = "/differences" if row["topic"] == "difference" else "/doubts"
            return context.to(path, q=f"id:{value}")
        case "trades" | "allocations", "id" if row["sequence"]:
            return context.to(f"/log/{row['sequence']}")
        case "allocations" | "draws", "trade":
            return context.to("/log", date=None, kind="trade", key=value)
        case "action_documents", "name":
            return _original(context, column, {**row, "sequence": None})
        case "parameters", "class":
            return context.to("/positions", **{"class": value})
        case "journal", "ledger_account" | "entry":
            return context.here(q=f"{column}:{value.replace(' ', '_')}")
    return None


def of_row(context: PageContext, report: str, row: Row, *, rolled_up: bool) -> list[Link]:
    if report in _OF_POSITIONS and row.get("account") and row.get("class"):
        terms = {name: row[name] for name in ("class", "expiry", "strike")}
        terms["within" if rolled_up else "account"] = row["account"]
        return [Link("History", context.to("/history", **terms, put_call=row["put_call"] or "F"))]
    match report:
        case "valuation" | "pnl" if "class" not in row:
            return [Link("By series", context.here(account=row["account"], within=None, by=None, sort=None))]
        case "reconciliations" if row["status"] == "changed":
            return [Link("What changed", context.to("/diff", date=row["date"], before=row["known_at"]))]
        case "closes" if row["status"] == "restated":
            return _of_close(context, row)
        case "restatements":
            return [Link("What changed", _change_of(context, row))]
        case "log" if row["supersedes"] and context.path != "/diff":
            return [Link("Before and after", context.to("/diff", date=None, known_at=row["write"]))]
        case "actions" if is_coming(context, row):
            return [Link("Preview", context.to("/preview", action=row["action"]))]
        case "status" if row["topic"] == "proposal":
            return [Link("Review", context.to_named("/proposals", row["id"]))]
        case "proposals" if "actor" in row:
            return [
                Link(
                    "Review" if row["status"] == "open" else "Read", context.to_named("/proposals", row["id"])
                )
            ]
        case "unreconciled":
            held = context.to("/positions", date=row["date"], within=row["account"])
            return [Link("Positions", held)]
    return []


def is_coming(context: PageContext, action: Row) -> bool:
    is_ahead: bool = context.day is None or action["ex_date"] > context.day
    status: str = action["status"]
    return status == "pending" or (is_ahead and status != "lapsed")


def _of_close(context: PageContext, close: Row) -> list[Link]:
    """The restatements that the row adds up. Later ones belong to the close that took its place."""
    later = [
        row
        for row in context.restatements
        if row["close"] == close["date"] and row["sequence"] > close["sequence"]
    ]
    own = later[: close["restatements"]]
    if len(own) == 1:
        return [Link("What changed", _change_of(context, own[0]))]
    return [Link(f"What changed in event {row['sequence']}", _change_of(context, row)) for row in own]


def _change_of(context: PageContext, restatement: Row) -> str:
    day, before, after = (restatement[name] for name in ("close", "known_at", "write"))
    return context.to("/diff", date=day, before=before, known_at=after)
