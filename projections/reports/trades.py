"""The trades of a period, as they stand after corrections and under the terms of their own day."""

from collections import Counter
from datetime import date

from ledger.facts import Trade
from ledger.store import replay_queries
from projections.market.source import records_of
from projections.replay.view import AsOfView
from projections.reports.allocations import allocation_rows
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.reports.traded_terms import streams_after, terms_of, unapplied

COLUMNS = columns(
    "id date:date account class expiry:date put_call strike:decimal side quantity:count price:decimal "
    "[currency] [open_close] [allocated:count] [type] [version:count] [lot:decimal] [underlying] [osi] "
    "[sequence:count] from_account [allocation] note:footnote"
)
_OF_THE_TRADE = ("id", "date", "account", "side", "quantity", "price", "open_close", "sequence")
_FINDINGS_NAMED = 5


def executed_rows(context: ReportContext, faults: dict[int, str], names: tuple[str, ...]) -> list[Row]:
    """The trades that the selected accounts made themselves, with these columns, in no order."""
    view, after = context.view, streams_after(context)
    span = (after, str(context.day), view.known_at, context.selection.accounts)
    found = replay_queries.facts_after(view.session, replay_queries.OF_ONE_ACCOUNT, *span)
    group_of = {name: view.groups.of_stream(name) for name in after}
    rows: list[Row] = []
    doubts: list[str] = []
    for stored, trade in zip(found, records_of(found), strict=True):
        if not isinstance(trade, Trade):
            continue
        terms = terms_of(view, trade, group_of[str(stored[-1])])
        if context.selection.has(terms):
            row = dict(zip(names, map(terms.get, names), strict=True))
            row |= {name: getattr(trade, name) for name in _OF_THE_TRADE}
            row["note"] = faults.get(trade.sequence) or terms.get("note")
            rows.append(row)
            if row["note"] and trade.sequence not in faults:
                doubts.append(f"Trade {trade.id}: {row['note']}")
    context.findings += doubts[:_FINDINGS_NAMED]
    return rows


def trades(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    context = ReportContext(view, last, selection, first)
    context.note_children()
    faults = unapplied(context)
    rows = executed_rows(context, faults, tuple(column.name for column in COLUMNS))
    allocations = allocation_rows(context, faults)
    allocated: Counter[str] = Counter()
    for allocation in allocations:
        allocated[allocation["trade"]] += allocation["quantity"]
    for row in rows:
        row["allocated"] = allocated[row["id"]] or None
    # Where the trade itself is listed, a row for its allocation would count the contracts twice.
    if selection.accounts:
        rows += [_as_received(row) for row in allocations if row["account"] not in selection.accounts]
    return context.report("trades", COLUMNS, ordered(rows, "date", "id", "allocation"))


def _as_received(allocation: Row) -> Row:
    """The part of a trade that an account received, on the day of the allocation."""
    moved = {"account": allocation["to_account"], "from_account": allocation["account"]}
    return {**allocation, **moved, "id": allocation["trade"], "allocation": allocation["id"]}
