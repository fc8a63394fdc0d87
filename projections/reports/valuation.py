"""What open positions cost and what they are worth, and the value at which open deliveries are carried."""

from collections.abc import Iterator
from datetime import date
from itertools import chain

from ledger.basics.numbers import ZERO, money, padded
from projections.accounting.cost import CostBook, total_cost, why_unknown
from projections.accounting.days import days_by_group
from projections.accounting.value import ClosingPrices, delivery_value, open_deliveries, value_at
from projections.accounts.book import Book
from projections.accounts.deliveries import delivery_id, terms_of
from projections.market.finding import Figures
from projections.market.underlying_value import Value
from projections.replay.view import AsOfView
from projections.reports.amounts import by_account, checked_extent, converted, currency_named
from projections.reports.context import ReportContext
from projections.reports.positions import SERIES_ORDER
from projections.reports.selection import Selection
from projections.reports.table import Column, Report, Row, columns, ordered

COLUMNS = columns(
    "account [owner] class expiry:date put_call strike:decimal long:count short:count price:decimal "
    "cost:decimal value:decimal unrealised:decimal currency [type] [version:count] [lot:decimal] "
    "[original_strike:decimal] [price_sequence:count] note:footnote"
)
BY_ACCOUNT = columns(
    "account owner cost:decimal value:decimal unrealised:decimal deliveries:decimal currency note:footnote"
)
BY_DELIVERY = columns(
    "exercise account [owner] class [expiry:date] [put_call] [strike:decimal] contracts:count due_date:date "
    "status shares_value:decimal cash:decimal value:decimal currency note:footnote"
)
CONVERTED = columns("[own_currency] rate:decimal")


def valuation(
    view: AsOfView, day: date | None, selection: Selection, *, by: str = "series", currency: str | None = None
) -> Report:
    context, currency = ReportContext(view, day, selection), currency_named(currency)
    owed: list[Row] = []
    if by == "delivery":
        context.note_children()
        owed = [
            row for book in context.books(figures=Figures.AMOUNTS) for row in _delivery_rows(context, book)
        ]
    positions = converted(context, _position_rows(context, owed), currency, ("cost", "unrealised"), "value")
    deliveries = converted(context, owed, currency, ("shares_value", "cash"), "value")
    shown: tuple[Column, ...]
    if by == "account":
        carried = ({**row, "value": ZERO, "deliveries": row["value"]} for row in deliveries)
        rows = by_account(chain(positions, carried), ("cost", "value", "unrealised", "deliveries"))
        return context.report("valuation", BY_ACCOUNT, rows)
    if by == "delivery":
        shown, rows = BY_DELIVERY, ordered(list(deliveries), "due_date", "account", "class", "exercise")
    else:
        shown, rows = COLUMNS, ordered(list(positions), "account", *SERIES_ORDER)
        if owed:
            context.notes.append("Deliveries are open too: `--by delivery` gives their value")
    return context.report("valuation", shown + CONVERTED * bool(currency), rows)


def _position_rows(context: ReportContext, deliveries: list[Row]) -> Iterator[Row]:
    """The same replay gives the open deliveries, whose rows are added to the list."""
    with checked_extent(context) as extent:
        for days in days_by_group(extent, steps_from=date.min):
            costs = CostBook()
            for day in days:
                costs.follow(day.steps)
                if day.book.day == context.day:
                    yield from _rows_of_book(context, day.book, costs)
                    deliveries += _delivery_rows(context, day.book)


def _rows_of_book(context: ReportContext, book: Book, costs: CostBook) -> Iterator[Row]:
    prices, tree = ClosingPrices(book), book.reference.accounts
    for state in book.of(context.selection.accounts):
        owner = tree.owner(state.name, book.day)
        for series, (long, short) in state.held.items():
            terms = book.terms(series)
            if not context.selection.has(terms):
                continue
            currency, (price, event) = terms["currency"], prices.of(state, series)
            parcels = costs.inventories[state.name, series].parcels if series.put_call else []
            cost, value = total_cost(parcels), value_at(series, price, long - short, currency)
            row = {column.name: terms.get(column.name) for column in COLUMNS}
            row |= {
                "account": state.name,
                "owner": owner,
                "long": long,
                "short": short,
                "price_sequence": event,
            }
            known_cost = why_unknown(state.name, series) if cost is None else money(cost, currency)
            _fill(context, row, price=price, value=value, cost=known_cost)
            if row["value"] is not None and row["cost"] is not None:
                row["unrealised"] = row["value"] - row["cost"]
            places = book.market.rules_of(series, book.day).rounding.of_price(series.type)
            row["price"] = padded(row["price"], places)
            yield row


def _delivery_rows(context: ReportContext, book: Book) -> Iterator[Row]:
    for state in book.of(context.selection.accounts):
        for delivery in open_deliveries(state, book.day):
            terms = terms_of(book, delivery)
            if context.selection.has(terms):
                value, cash, _ = delivery_value(book, delivery)
                row = {
                    **terms,
                    "exercise": delivery_id(book, state.name, delivery),
                    "account": state.name,
                    "owner": book.reference.accounts.owner(state.name, book.day),
                    "contracts": delivery.contracts,
                    "due_date": delivery.due_on,
                    "status": delivery.status(book.day),
                }
                shares = value if isinstance(value, str) else cash if isinstance(cash, str) else value - cash
                _fill(context, row, value=value, cash=cash, shares_value=shares)
                yield row


def _fill(context: ReportContext, row: Row, **figures: Value) -> None:
    """A figure that is not known stays empty. The reason is the row's note, and a finding."""
    reasons = list(dict.fromkeys(figure for figure in figures.values() if isinstance(figure, str)))
    row |= {name: None if isinstance(figure, str) else figure for name, figure in figures.items()}
    row["note"] = ". ".join(reasons) or None
    context.findings += reasons
