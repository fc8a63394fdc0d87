"""Allocations to the firm's own accounts, and give-ups to other members, each with its trade."""

from datetime import date

from ledger.facts import Allocation
from ledger.store import replay_queries
from projections.market.source import records_of
from projections.replay.activity import standing_trades
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.reports.traded_terms import streams_after, terms_of, unapplied

COLUMNS = columns(
    "id date:date [kind] trade account to_account to_member class expiry:date put_call strike:decimal side "
    "quantity:count price:decimal [currency] [trade_date:date] [trade_quantity:count] [type] [version:count] "
    "[lot:decimal] [underlying] [osi] [sequence:count] note:footnote"
)


def allocation_rows(context: ReportContext, faults: dict[int, str]) -> list[Row]:
    """Those of the period, from or to a selected account. An allocation of a busted trade falls away."""
    view, accounts = context.view, context.selection.accounts
    span = (streams_after(context), str(context.day), view.known_at)
    stored = replay_queries.facts_after(view.session, replay_queries.BETWEEN_ACCOUNTS, *span)
    facts = [fact for fact in records_of(stored) if isinstance(fact, Allocation)]
    trades = standing_trades(view, {fact.trade for fact in facts}) if facts else {}
    rows = []
    for fact in facts:
        trade = trades.get(fact.trade)
        if trade is None or (accounts and accounts.isdisjoint((trade.account, fact.to_account))):
            continue
        if context.selection.has(terms := terms_of(view, trade)):
            own = ("id", "date", "trade", "to_account", "to_member", "quantity", "sequence")
            row = {name: getattr(fact, name) for name in own}
            row |= {name: getattr(trade, name) for name in ("account", "side", "price", "open_close")}
            row |= {"trade_date": trade.date, "trade_quantity": trade.quantity}
            kind = "allocation" if fact.to_account else "give_up"
            rows.append(
                {**terms, **row, "kind": kind, "note": faults.get(fact.sequence) or terms.get("note")}
            )
    return rows


def allocations(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    context = ReportContext(view, last, selection, first)
    context.note_children()
    rows = allocation_rows(context, unapplied(context))
    return context.report("allocations", COLUMNS, ordered(rows, "date", "trade", "id"))
