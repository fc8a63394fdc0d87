"""Futures' settlement prices around an ex date: as they were, and made comparable across it."""

from decimal import Decimal

from ledger.adjustment import times_ratio
from ledger.numbers import padded
from projections.replay.watch import Watch
from projections.reports.actions import action_named
from projections.reports.selection import EVERYTHING, Answer
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns("cum_class expiry:date date:date class price:decimal adjusted_price:decimal")
TRADING_DAYS = 10


def action_prices(view: View, name: str) -> Report:
    action = action_named(view, name)
    answer = Answer(view, action.ex_date, EVERYTHING)
    family, venue = view.families.of_share(action.underlying), view.reference.venues.get(action.venue)
    rows: list[Row] = []
    if family and venue:
        book = view.book(family, action.ex_date, Watch(adjustments=[]))
        ratio = book.state.outcomes[name].ratio
        futures = [a for a in book.watch.adjustments or () if a.action == name and not a.cum["put_call"]]
        days = [action.ex_date]
        for _ in range(TRADING_DAYS):
            days = [venue.calendar.before(days[0]), *days, venue.calendar.after(days[-1])]
        for day in days if futures else ():
            by_id, cum = view.book(family, day).by_id, day < action.ex_date
            for future in futures:
                series = by_id.get(future.cum_id if cum else future.series_id)
                if series and series.price is not None and series.priced_on == day:
                    places = action.rules.rounding.of_price(series.type)
                    price: Decimal | None = padded(series.price, places)
                    row = {
                        "cum_class": future.cum["class"],
                        "expiry": series.expiry,
                        "date": day,
                        "price": price,
                    }
                    if cum and not (action.components or future.cum["deliverable"]):
                        price = ratio and times_ratio(series.price, ratio, places)
                    rows.append({**row, "class": series.symbol, "adjusted_price": price})
    return answer.report("action_prices", COLUMNS, ordered(rows, "cum_class", "expiry", "date"), dated=False)
