"""The trades of a period, as they stand after corrections and under the terms of their own day."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ledger.facts import Allocation, Trade, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.market import SeriesColumns
from projections.market.source import records_of
from projections.market.unapplied import StrikePending, Unbookable
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "id date:date account class expiry:date put_call strike:decimal side quantity:count price:decimal "
    "[currency] [open_close] [allocated:count] [type] [version:count] [lot:decimal] [underlying] [osi] "
    "[sequence:count] note:footnote"
)


def terms_of(view: AsOfView, trade: Trade, group: UnderlyingGroup | None = None) -> SeriesColumns:
    """Those of its series; or the typed ones, with a note, if it names none."""
    if group is None and trade.symbol:
        group = view.groups.of_symbol(trade.symbol)
    market = view.market(group or view.groups.of_stream(view.session.events_at([trade.sequence])[0].stream))
    try:
        return market.terms(market.traded_series(trade, trade.date), trade.date)
    except (Unbookable, StrikePending) as reason:
        typed = {
            "class": trade.symbol,
            "expiry": trade.expiry,
            "put_call": trade.put_call,
            "version": trade.version,
        }
        why = (
            f"Not applied: {reason}"
            if isinstance(reason, Unbookable)
            else "It waits for the adjusted strikes"
        )
        return {**typed, "strike": trade.strike and Decimal(trade.strike), "underlying": None, "note": why}


def trades(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    context = ReportContext(view, last, selection, first)
    context.note_children()
    groups, rows = context.groups(), list[Row]()
    faults = {
        found.sequence: f"Not applied: {found.message}"
        for book in context.books(groups=groups)
        for state in book.of(selection.accounts)
        for found in state.breaks
    }
    after = {name: str(context.first - DAY) for group in groups for name in group.streams_of(streams.CLASS)}
    allocated = _allocated(
        records_of(
            replay_queries.facts_after(
                view.session, replay_queries.BETWEEN_ACCOUNTS, after, str(context.day), view.known_at
            )
        )
    )
    found = replay_queries.facts_after(
        view.session,
        replay_queries.OF_ONE_ACCOUNT,
        after,
        str(context.day),
        view.known_at,
        selection.accounts,
    )
    group_of = {name: view.groups.of_stream(name) for name in after}
    for stored, trade in zip(found, records_of(found), strict=True):
        if isinstance(trade, Trade) and context.selection.has(
            terms := terms_of(view, trade, group_of[str(stored[-1])])
        ):
            own = {
                name: getattr(trade, name)
                for name in ("id", "date", "account", "side", "quantity", "price", "open_close", "sequence")
            }
            row = {
                **terms,
                **own,
                "allocated": allocated[trade.id] or None,
                "note": faults.get(trade.sequence) or terms.get("note"),
            }
            rows.append({column.name: row.get(column.name) for column in COLUMNS})
    context.findings += [
        f"Trade {row['id']}: {row['note']}" for row in rows if row["note"] and row["sequence"] not in faults
    ][:5]
    return context.report("trades", COLUMNS, ordered(rows, "date", "id"))


def _allocated(facts: Iterable[object]) -> Counter[str]:
    contracts: Counter[str] = Counter()
    for fact in facts:
        if isinstance(fact, Allocation):
            contracts[fact.trade] += fact.quantity
    return contracts
