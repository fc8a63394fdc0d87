"""The doubts that an import recorded about its trades. Each lasts for as long as its trades stand."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from ledger.facts import Trade
from ledger.facts.import_doubt import BOOK_TRADE, ImportDoubt
from projections.findings.check_context import CheckContext
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable
from projections.market.underlying_value import share_price
from projections.replay import activity

# From an expiry until its deliveries have settled.
_DELIVERY = timedelta(days=7)


def import_doubts(context: CheckContext) -> Iterator[Finding]:
    view, market = context.view, context.market
    recorded: list[ImportDoubt] = view.standing_controls("import_doubt")
    own = [found for found in recorded if view.groups.of_stream(found.stream) is market.group]
    names = {name for found in own for name in (found.trade, found.other) if name}
    trades = activity.standing_trades(view, names) if names else {}
    for found in own:
        if found.trade not in trades or (found.other and found.other not in trades):
            continue
        trade = trades[found.trade]
        try:
            series = market.traded_series(trade, trade.date)
        except (Unbookable, StrikePending):
            continue
        if found.code == BOOK_TRADE and (trade.price or _expired_worthless(market, series)):
            continue
        concerned = [trades[name] for name in (found.trade, found.other) if name]
        yield doubt(
            found.code,
            found.text,
            FindingScope.of_series(series, *sorted({each.account for each in concerned})),
            trade.date,
            last_day=series.expiry + _DELIVERY,
            rests_on=tuple(map(_figures, concerned)),
            events=tuple(sorted(each.sequence for each in concerned)),
        )


def _figures(trade: Trade) -> str:
    return f"{trade.id} {trade.date} {trade.account} {trade.side} {trade.quantity} {trade.price}"


def _expired_worthless(market: Market, series: Series) -> bool:
    """Whether the share's close left a standard option that delivers shares out of the money."""
    listed = market.class_of(series, series.expiry)
    if series.spec.lineage or series.strike is None or listed.settlement != "physical":
        return False
    close = share_price(market, series.size.underlying, listed.currency, series.expiry)
    if not isinstance(close, Decimal):
        return False
    return close < series.strike if series.put_call == "C" else close > series.strike
