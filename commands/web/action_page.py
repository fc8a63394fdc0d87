"""One corporate action, as evidence for an audit file."""

import datetime as dt
import re
from typing import Any, NamedTuple

from fastapi import Response

from commands.web import charts
from commands.web.diagram import Diagram, Move, contents, diagram
from commands.web.page_context import PageContext
from commands.web.rendering import NotFound, page
from commands.web.tables import Table
from projections.reports.actions import NUMERIC_TERMS
from projections.reports.table import Report, Row

MOST_CHARTS = 4
# The page is printed whole, so it has no paging; a longer table is left to the download.
MOST_ROWS = 500
_SERIES = "cum_class ex_class expiry put_call cum_strike ex_strike cum_lot ex_lot cum_price ex_price"
_DIFFERENTIALS = "account class expiry put_call strike amount currency value_date note"
_OTHER_TERMS = ("new_underlying", "components", "contracts", "cash_in_lieu", "accelerated_expiry")


class Method(NamedTuple):
    title: str
    meaning: str
    has_ratio: bool = False


_METHODS = {
    "ratio": Method(
        "The ratio K", "Strikes and futures prices are multiplied by K, and lots are divided by it.", True
    ),
    "contracts": Method(
        "Contracts are multiplied",
        "Each contract becomes several with the same lot. Strikes and futures prices are divided to match.",
    ),
    "subtract": Method(
        "Strikes are reduced",
        "The amount is taken off strikes and futures prices. The lot and the number of contracts stay.",
    ),
    "deliverable": Method(
        "A new deliverable",
        "Strikes, the lot and the number of contracts stay. A contract delivers what its shares have become.",
    ),
    "rename": Method(
        "The ticker changes", "The contracts carry on under the new ticker, with every term kept."
    ),
    "close_out": Method("Contracts are closed out", "Open contracts end, and are settled in cash."),
}


def _method(action: Row) -> Method:
    name = action["kind"] if action["kind"] in _METHODS else action["method"]
    return _METHODS[name or ("deliverable" if action["kind"] == "demerger" else "ratio")]


class _Evidence:
    """Keeps each report that the page draws on, so that no finding is left behind."""

    def __init__(self, context: PageContext) -> None:
        self.context = context
        self.reports: list[Report] = []

    def kept(self, report: Report) -> Report:
        self.reports.append(report)
        return report

    def table(self, report: Report, rows: list[Row], names: str) -> Table:
        held = {name for name in names.split() if any(row[name] is not None for row in rows)}
        # An ex term that is unknown must show as a gap beside its cum term.
        held |= {name.replace("cum_", "ex_") for name in held}
        declared = {column.name: column for column in report.columns}
        columns = [declared[name] for name in names.split() if name in held]
        return Table.of(self.context, report, rows[:MOST_ROWS], columns)

    def holdings(self, symbols: set[str], day: dt.date) -> dict[str, list[str]]:
        asked = {"date": day, "class": tuple(sorted(symbols))}
        held = self.kept(self.context.report("positions", by="class", **asked))
        listed = self.context.report("parameters", **asked)
        return {
            symbol: contents(
                *([row for row in report if row["class"] == symbol] for report in (held, listed))
            )
            for symbol in symbols
        }

    def moves(self, action: Row, adjustments: Report) -> list[Move]:
        classes = action["classes"] or ""
        pairs = {(row["cum_class"], row["ex_class"]) for row in adjustments if row["ex_class"]}
        pairs.update(re.findall(r"([^\s,]+) → ([^\s,]+)", classes))
        moves = [Move(*pair, "adjusted") for pair in pairs]
        if "(cum)" in classes:
            moves += self.left_cum(action, classes.split(", "))
        listed = self.context.report("parameters", date=action["ex_date"], underlying=(action["underlying"],))
        left = {source for source, target in pairs if source != target}
        moves += [Move(symbol, symbol, "standard") for symbol in left & {row["class"] for row in listed}]
        return sorted(moves, key=lambda move: (len(move.source), move.source, move.kind, move.target))

    def left_cum(self, action: Row, classes: list[str]) -> set[Move]:
        before, after = (
            self.context.report("deliveries", date=action[day], underlying=(action["underlying"],))
            for day in ("last_cum_day", "ex_date")
        )
        # A delivery keeps its id when it moves, which tells each cum class's parent whatever its name.
        parents = {(row["exercise"], row["account"]): row["class"] for row in before}
        return {
            Move(parents[key], row["class"], "cum")
            for row in after
            if f"{row['class']} (cum)" in classes and (key := (row["exercise"], row["account"])) in parents
        }

    def classes(self, action: Row, moves: list[Move]) -> Diagram:
        cum = self.holdings({move.source for move in moves}, action["last_cum_day"])
        ex = self.holdings({move.target for move in moves}, action["ex_date"])
        return diagram(moves, cum, ex)

    def sources(self, action: Row) -> Table:
        shares = filter(None, (action["underlying"], action["new_underlying"]))
        facts = [("underlying_price", f"{action['last_cum_day']}/{share}") for share in shares]
        logs = [
            self.context.report("log", kind=kind, key=key)
            for kind, key in [("action", action["action"]), *facts]
        ]
        rows = [row for log in logs for row in reversed(log.rows)]
        return Table.of(self.context, logs[0], rows)

    def differentials(self, action: Row, adjustments: Report) -> dict[str, Any]:
        day = action["differential_date"] or action["ex_date"]
        options = [row for row in adjustments if row["put_call"]]
        symbols = sorted({row[side] for row in options for side in ("cum_class", "ex_class") if row[side]})
        cash = self.context.report("cash", **{"date": day, "class": tuple(symbols)}) if symbols else None
        rows = [row for row in cash or () if row["item"] == "differential"]
        if cash is None or not rows:
            return {"differentials": None, "differential_rows": []}
        # The day's other cash is not on this page, so what it lacks is no finding here.
        unknown = [row["note"] for row in rows if row["amount"] is None]
        report = self.kept(Report("cash", cash.columns, rows, findings=unknown))
        rows.sort(key=lambda row: row["account"])
        return {"differentials": self.table(report, rows, _DIFFERENTIALS), "differential_rows": rows}


def action_page(context: PageContext, name: str) -> Response:
    evidence = _Evidence(context)
    known_at = context.point.sequence
    action = next((row for row in context.report("actions") if row["action"] == name), None)
    if action is None:
        raise NotFound(
            f"There is no action {name} at event {known_at}",
            "Choose one under Corporate actions. A cancelled one shows as known at an earlier event",
        )
    adjustments = evidence.kept(context.report("adjustments", action=name))
    prices = evidence.kept(context.report("action_prices", action=name))
    moves = evidence.moves(action, adjustments) if action["last_cum_day"] else []
    futures = charts.prices(prices.rows, action["ex_date"])
    versioned = any(row["cum_version"] != row["ex_version"] and row["ex_version"] for row in adjustments)
    shortened = any(row["ex_expiry"] not in (None, row["expiry"]) for row in adjustments)
    multiplied = any(row["contracts"] not in (None, 1) for row in adjustments)
    changing = "cum_version ex_version " * versioned + "ex_expiry " * shortened + "contracts " * multiplied
    series = f"{_SERIES} {changing}deliverable differential"
    differentials = evidence.differentials(action, adjustments)
    classes = evidence.classes(action, moves) if moves else None
    documents = context.report("action_documents", action=name)
    return page(
        "action.html",
        context,
        name,
        date=context.date,
        reports=evidence.reports,
        action=action,
        terms=[
            term for term in dict.fromkeys([*NUMERIC_TERMS, *_OTHER_TERMS]) if action.get(term) is not None
        ],
        method=_method(action),
        classes=classes,
        series=evidence.table(adjustments, adjustments.rows, series),
        series_count=len(adjustments.rows),
        futures=futures[:MOST_CHARTS],
        future_count=len(futures),
        documents=Table.of(context, documents, documents.rows, list(documents.columns)),
        sources=evidence.sources(action),
        **differentials,
    )
