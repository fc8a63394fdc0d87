"""What some reports' pages have beside their table: each one's template, and the values that it needs."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from commands.api.declaration import Totals
from commands.web import charts
from commands.web.arrangement import ROWS_ON_A_PAGE
from commands.web.links import is_coming
from commands.web.page_context import PageContext
from commands.web.tables import Table
from commands.web.totals import sums_of
from commands.web.wording import events_in
from ledger.facts import SCENARIOS
from projections.replay.points import Point
from projections.reports.table import Report, Row, columns

MOST_CHARTS = 2
CAUSES_SHOWN = 10
_MOVEMENTS = columns("ledger_account currency debit:decimal credit:decimal amount:decimal")

Values = dict[str, Any]


def particulars_of(
    context: PageContext, report: Report, filtered: list[Row], shown: list[Row]
) -> tuple[str, Values]:
    """`filtered` are the rows that pass the filters, and `shown` are those of this page."""
    pages: dict[str, Callable[[], Values]] = {
        "margin": lambda: _scenarios(shown),
        "log": lambda: _earlier_events(context, report),
        "diff": lambda: _two_points(context, report),
        "journal": lambda: _movements(context, filtered),
        "preview": lambda: _supposition(context, report),
        "doubts": lambda: {"open_ids": [row["id"] for row in shown if row["status"] == "open"]},
        "proposals": dict,
        "unreconciled": lambda: _days(filtered),
    }
    return (f"{report.name}.html", pages[report.name]()) if report.name in pages else ("report.html", {})


def _scenarios(rows: list[Row]) -> Values:
    known = [row for row in rows if row.get(SCENARIOS[0]) is not None]
    return {"scenarios": [*map(charts.scenarios, known[:MOST_CHARTS])], "known": len(known)}


def _earlier_events(context: PageContext, log: Report) -> Values:
    is_full = len(log.rows) == int(context.given.get("limit", ROWS_ON_A_PAGE))
    return {"earliest": log.rows[0]["sequence"] if is_full and log.notes else None}


def _two_points(context: PageContext, diff: Report) -> Values:
    before = context.ledger.point(context.given.get("before", max(context.point.sequence - 1, 0)))
    cited = sorted({event for text in {row["events"] for row in diff} if text for event in events_in(text)})
    events = _events_between(context, before, cited[:CAUSES_SHOWN])
    # A corrected cum price shows its effect only from the ex date, which may be still to come.
    actions = () if diff.rows else context.report("actions")
    ex_dates = sorted({row["ex_date"] for row in actions if diff.date and row["ex_date"] > diff.date})
    return {
        "before": before,
        "are_causes": bool(cited),
        "events": Table.of(context, events, events.rows[::-1]),
        "ex_dates": ex_dates[:CAUSES_SHOWN],
    }


def _events_between(context: PageContext, before: Point, cited: list[int]) -> Report:
    """The events that the rows cite, which may lie among thousands of others. Without any, the latest."""
    log = partial(context.ledger.log, known_at=context.point.sequence)
    if not cited:
        return log(after=before.sequence, limit=CAUSES_SHOWN)
    found = [log(after=number - 1, before=number + 1) for number in cited]
    return replace(found[0], rows=[row for report in found for row in report])


def _movements(context: PageContext, postings: list[Row]) -> Values:
    """The debits and credits of each ledger account."""
    zero = Decimal(0)
    sided = [
        {**row, "debit": max(row["amount"], zero), "credit": max(row["amount"].copy_negate(), zero)}
        for row in postings
    ]
    sums = sums_of(sided, Totals(("debit", "credit", "amount"), per=("ledger_account", "currency")))
    for row in sums:
        # A side without postings has the decimals of the other.
        row["debit"], row["credit"] = (
            row[side] or zero.quantize(row["amount"]) for side in ("debit", "credit")
        )
    return {"movements": Table.of(context, Report("journal", _MOVEMENTS, []), sums, list(_MOVEMENTS))}


def actions_to_preview(context: PageContext) -> list[Row]:
    """The coming actions first."""
    actions = [row for row in context.report("actions") if row["status"] != "lapsed"]
    return sorted(actions, key=lambda row: not is_coming(context, row))


def _supposition(context: PageContext, preview: Report) -> Values:
    return {
        "actions": actions_to_preview(context),
        "ratios": sorted({row["ratio"] for row in preview} - {None}),
        "accounts": len({row["account"] for row in preview}),
        "short_of_cover": len({row["account"] for row in preview if row["shortfall"]}),
    }


def _days(rows: list[Row]) -> Values:
    return {
        "day_count": len({row["date"] for row in rows}),
        "accounts": len({row["account"] for row in rows}),
    }
