"""Futures' settlement prices around an ex date: as they were, and made comparable across it."""

from ledger.basics.numbers import padded
from projections.replay.view import AsOfView
from projections.reports.actions import action_named
from projections.reports.context import ReportContext
from projections.reports.selection import EVERYTHING
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns("cum_class expiry:date date:date class price:decimal adjusted_price:decimal")
TRADING_DAYS = 10


def action_prices(view: AsOfView, name: str) -> Report:
    action = action_named(view, name)
    context = ReportContext(view, action.ex_date, EVERYTHING)
    group, venue = view.groups.of_share(action.underlying), view.reference.venues.get(action.venue)
    rows: list[Row] = []
    if group and venue:
        market, days = view.market(group), [action.ex_date]
        for _ in range(TRADING_DAYS):
            days = [venue.calendar.before(days[0]), *days, venue.calendar.after(days[-1])]
        market.prices.read(days[0], days[-1])
        futures = (g for g in market.outcomes[name].specs if not g.is_option)
        for cum in (series for g in futures for series in market.series_master.all_known(g, action.ex_date)):
            ex = market.series_master.successor(cum) if cum.spec.child else None
            change, places = ex and ex.spec.change, action.rules.rounding.of_price(cum.type)
            for day in days:
                series = cum if day < action.ex_date else ex
                if series and (price := market.prices.settlement(series, day)) is not None:
                    adjusted = change.price(price, cum.type) if change and series is cum else price
                    row = {
                        "cum_class": cum.symbol,
                        "expiry": series.expiry,
                        "date": day,
                        "class": series.symbol,
                    }
                    rows.append(
                        {**row, "price": padded(price, places), "adjusted_price": padded(adjusted, places)}
                    )
    return context.report("action_prices", COLUMNS, ordered(rows, "cum_class", "expiry", "date"), dated=False)
