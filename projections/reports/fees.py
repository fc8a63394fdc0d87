"""Fees, as rows of cash. A fee is due on its own date, and needs no replay."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.numbers import money
from ledger.facts import Fee, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.findings.dates import postdated_fees
from projections.market.source import records_of
from projections.replay import activity
from projections.reports.context import ReportContext
from projections.reports.table import Row
from projections.reports.traded_terms import terms_of


def fee_rows(context: ReportContext, *, with_series: bool = True) -> Iterator[Row]:
    """A fee has the series of its trade. One with no trade belongs to no class, and no class selects it."""
    view, selection = context.view, context.selection
    context.take(view.groups.strays, postdated_fees(view, selection.accounts))
    after = {streams.FEES: str(context.first - DAY) if context.first > date.min else ""}
    rows = replay_queries.facts_after(
        view.session,
        replay_queries.OF_ONE_ACCOUNT,
        after,
        str(context.day),
        view.known_at,
        selection.accounts,
    )
    fees: list[Fee] = sorted(records_of(rows), key=lambda fee: fee.id)
    is_limited = bool(selection.symbols or selection.underlyings)
    trades = (
        activity.standing_trades(view, {fee.trade for fee in fees if fee.trade})
        if fees and (with_series or is_limited)
        else {}
    )
    for fee in fees:
        trade = trades.get(fee.trade or "")
        terms = terms_of(view, trade) if trade else {}
        amount = money(-fee.fee, fee.currency)
        if amount and (not is_limited or (terms and selection.has(terms))):
            of_trade = (
                f", on trade {fee.trade}" + ("" if trade else ", which does not stand") if fee.trade else ""
            )
            known = {
                "date": fee.date,
                "value_date": fee.date,
                "account": fee.account,
                "item": "fee",
                "amount": amount,
            }
            yield {
                **terms,
                **known,
                "currency": fee.currency,
                "note": f"Fee {fee.id}{of_trade}",
                "id": fee.id,
                "sequence": fee.sequence,
            }
