"""A model's book as rows to record, typed as the venues would publish them."""

from itertools import pairwise
from typing import NamedTuple

from tests.simulation.model.accounts import OMNIBUS
from tests.simulation.model.calendar import CALENDAR, DAYS, FAR, LATE, NEAR

SCENARIOS = [f"{side}side{step}" for side in ("down", "up") for step in range(1, 6)]
LISTED_ON, SPRING = "2021-01-04", "2021-03-22"
MARGINED_DAYS = (DAYS[7], DAYS[-1])


class Fact(NamedTuple):
    kind: str
    row: dict


def facts_of(book):
    market = book.market
    return [
        *account_facts(book.firm),
        *class_facts(book),
        deposit_fact(market),
        *dividend_facts(market),
        *share_prices(market),
        *action_facts(book),
        *price_facts(book),
        *(booking_fact(book, booking) for booking in book.bookings),
    ]


def by_kind(facts):
    rows = {}
    for kind, row in facts:
        rows.setdefault(kind, []).append(row)
    return rows


def day_of(fact):
    """The day on which a desk would record it."""
    when = fact.row.get("date", fact.row.get("ex_date"))
    return CALENDAR.index(when) if when in CALENDAR else 0


def account_facts(firm):
    """A later row has only the column that changes, and the other must stay as it is."""
    for account in firm.gross | firm.clients:
        rows = [_account_row(firm, account, day) for day in DAYS]
        yield Fact("account", {"account": account} | rows[0])
        for day, (old, new) in enumerate(pairwise(rows), 1):
            if changed := {column: new[column] for column in new if new[column] != old[column]}:
                yield Fact("account", {"account": account, "date": CALENDAR[day]} | changed)


def _account_row(firm, account, day):
    parent = OMNIBUS if account in firm.clients_on(day) else None
    return {"netting": "gross" if firm.is_gross(account, day) else "net", "parent": parent}


def class_facts(book):
    market = book.market
    for listed in market.classes:
        row = _class_row(listed, LISTED_ON) | {"settlement": listed.settlement, "currency": listed.currency}
        if listed.basket:
            row["deliverable"] = _deliverable(listed)
        if listed.version:
            row["version"] = listed.version
        elif listed.symbol != listed.base:
            row["adjusted_from"] = listed.base
        else:
            rates = {"margin_interval": 12, "straddle_margin": 20, "minimum_margin": 5}
            yield Fact("parameters", {"date": LISTED_ON, "class": listed.symbol, "type": listed.type} | rates)
        yield Fact("class", row)
    for change, line in market.relisted.items():
        yield Fact("class", _lot_change_row(book, change, market.classes_by_day[change.day][line]))


def _class_row(listed, day):
    terms = {"type": listed.type, "venue": listed.venue, "underlying": listed.underlying, "lot": listed.lot}
    return {"date": day, "class": listed.symbol} | terms


def _deliverable(listed):
    parts = [*listed.shares.items(), (listed.currency, listed.cash)]
    return " + ".join(f"{count:f} {name}" for name, count in parts if count)


def _lot_change_row(book, change, listed):
    """It has no currency and no settlement, which must stay as they are."""
    row = _class_row(listed, CALENDAR[change.day])
    (first,) = (line for line, c in enumerate(book.market.classes) if c.name == change.name)
    if book.market.classes[first].basket:
        row["deliverable"] = _deliverable(listed)
    # Where both old expiries were dealt in, the ledger is left to infer that they keep their lot.
    dealt = {b.listing.expiry for b in book.bookings if b.listing.line == first and b.day < change.day}
    is_inferred = (
        dealt == {NEAR, FAR}
        and book.market.classes_by_day[change.day].get(first) == book.market.classes[first]
    )
    return row if is_inferred else row | {"first_expiry": LATE}


def dividend_facts(market):
    for number, (share, day, amount) in enumerate(market.dividends):
        ex_date = SPRING if day is None else CALENDAR[day]
        yield Fact(
            "dividend", {"id": f"V{number}", "underlying": share, "ex_date": ex_date, "amount": amount}
        )


def deposit_fact(market):
    deposit = {"id": "D", "date": CALENDAR[0], "account": "A", "shares": 2000}
    return Fact("deposit", deposit | {"class": market.classes[0].symbol})


def share_prices(market):
    for day, closes in enumerate(market.prices):
        for share, price in closes.items():
            yield Fact("underlying_price", {"date": CALENDAR[day], "underlying": share, "price": price})


def series_columns(series):
    columns = dict(zip(("class", "version", "expiry", "put_call", "strike"), series.name, strict=True))
    return {name: value for name, value in columns.items() if value}


def action_facts(book):
    for event in book.market.events:
        for venue in dict.fromkeys(listed.venue for listed in book.market.classes):
            row = {
                "id": f"{event.name}-{venue}",
                "venue": venue,
                "underlying": event.share,
                "kind": event.kind,
            }
            row |= {"ex_date": CALENDAR[event.day], **event.terms, **_published_figures(book, event, venue)}
            if event.kind != "close_out" or "series" in row:
                yield Fact("action", row)


def _published_figures(book, event, venue):
    market = book.market
    steps = {line: step for line, step in market.steps[event.name].items() if step.ex.venue == venue}
    memo = [
        {"class": step.ex.symbol, "cash": step.ex.cash} for step in steps.values() if step.method == "memo"
    ]
    fair_values = [
        series_columns(market.series(listing, day - 1)) | {"price": price}
        for (listing, day), price in book.marks.items()
        if event.kind == "close_out" and day == event.day and listing.line in steps
    ]
    return {key: rows for key, rows in (("class_terms", memo), ("series", fair_values)) if rows}


def price_facts(book):
    for (listing, day), price in book.marks.items():
        if series := book.market.series(listing, day):
            named = {"date": CALENDAR[day], **series_columns(series)}
            if series.expiry > CALENDAR[day]:
                yield Fact("price", named | {"price": price})
            elif series.of.has_final_price and not book.worked_out(listing, day):
                yield Fact("price", named | {"price": price, "price_type": "final"})
            if listing.put_call and day in MARGINED_DAYS:
                moves = {name: price * int(name[-1]) / (10 if "up" in name else -10) for name in SCENARIOS}
                yield Fact("risk_array", named | moves | {"short_adjustment": price / 4})


def booking_fact(book, booking):
    row = {"date": CALENDAR[booking.day], **booking.columns}
    if booking.kind != "allocation":
        row |= series_columns(book.market.series(booking.listing, booking.day))
    if booking.kind == "trade":
        row["price"] = booking.price
    if booking.kind == "opening":
        row["price"] = book.mark(booking.listing, booking.day)
    return Fact(booking.kind, row)
