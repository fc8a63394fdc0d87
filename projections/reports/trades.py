"""The trades of a period, as they stand after corrections and under the terms of their own day."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ledger import streams
from ledger.calendars import DAY
from ledger.records import Allocation, Trade
from ledger.store import replaying
from projections.families import Family
from projections.market.contract import Unbookable
from projections.market.market import Terms
from projections.market.matching import Waiting
from projections.market.source import records_of
from projections.reports.answer import Answer
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "id date:date account class expiry:date put_call strike:decimal side quantity:count price:decimal "
    "[currency] [open_close] [allocated:count] [type] [version:count] [lot:decimal] [underlying] [osi] "
    "[sequence:count] note:footnote"
)


def terms_of(view: View, trade: Trade, family: Family | None = None) -> Terms:
    """Those of its series; or the typed ones, with a note, if it names none."""
    if family is None and trade.symbol:
        family = view.families.of_symbol(trade.symbol)
    market = view.market(
        family or view.families.of_stream(view.session.events_at([trade.sequence])[0].stream)
    )
    try:
        return market.terms(market.traded_series(trade, trade.date), trade.date)
    except (Unbookable, Waiting) as reason:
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


def trades(view: View, first: date | None, last: date | None, selection: Selection) -> Report:
    answer = Answer(view, last, selection, first)
    answer.note_children()
    families, rows = answer.families(), list[Row]()
    faults = {
        found.sequence: f"Not applied: {found.message}"
        for book in answer.books(families=families)
        for holder in book.of(selection.accounts)
        for found in holder.breaks
    }
    after = {
        name: str(answer.first - DAY) for family in families for name in family.streams_of(streams.CLASS)
    }
    allocated = _allocated(
        records_of(
            replaying.facts_after(
                view.session, replaying.BETWEEN_ACCOUNTS, after, str(answer.day), view.known_at
            )
        )
    )
    found = replaying.facts_after(
        view.session, replaying.OF_ONE_ACCOUNT, after, str(answer.day), view.known_at, selection.accounts
    )
    family_of = {name: view.families.of_stream(name) for name in after}
    for stored, trade in zip(found, records_of(found), strict=True):
        if isinstance(trade, Trade) and answer.selection.has(
            terms := terms_of(view, trade, family_of[str(stored[-1])])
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
    answer.findings += [
        f"Trade {row['id']}: {row['note']}" for row in rows if row["note"] and row["sequence"] not in faults
    ][:5]
    return answer.report("trades", COLUMNS, ordered(rows, "date", "id"))


def _allocated(facts: Iterable[object]) -> Counter[str]:
    contracts: Counter[str] = Counter()
    for fact in facts:
        if isinstance(fact, Allocation):
            contracts[fact.trade] += fact.quantity
    return contracts
