"""What the reports of trades and of allocations share: a trade's series, and why a fact was not applied."""

from decimal import Decimal

from ledger.facts import Trade, streams
from ledger.rules.calendars import DAY
from projections.market.market import SeriesColumns
from projections.market.unapplied import StrikePending, Unbookable
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext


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


def unapplied(context: ReportContext) -> dict[int, str]:
    """By sequence, the selected accounts' facts that cannot be applied. The context gains their findings."""
    return {
        found.sequence: f"Not applied: {found.message}"
        for book in context.books()
        for state in book.of(context.selection.accounts)
        for found in state.breaks
    }


def streams_after(context: ReportContext) -> dict[str, str]:
    """The streams of the selected classes, each with the eve of the period."""
    eve = str(context.first - DAY)
    return {name: eve for group in context.groups() for name in group.streams_of(streams.CLASS)}
