"""Shares against cash, for exercises, assignments and expired physical futures. Positive is received."""

from collections.abc import Iterator
from datetime import date

from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.accounts.deliveries import delivery_id, terms_of
from projections.accounts.delivery_legs import legs_of
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "exercise account class underlying due_date:date shares:count cash:decimal status [currency] "
    "[date:date] [expiry:date] [put_call] [strike:decimal] [contracts:count] [fraction_cash:decimal] "
    "[deliverable_cash:decimal] [osi] note:footnote"
)


def delivery_rows(book: Book, account: str, delivery: Delivery) -> Iterator[Row]:
    terms = terms_of(book, delivery)
    known = {
        "exercise": delivery_id(book, account, delivery),
        "account": account,
        "contracts": delivery.contracts,
    }
    known |= {"date": delivery.made_on, "due_date": delivery.due_on, "status": delivery.status(book.day)}
    return ({**terms, **known, **leg} for leg in legs_of(book, delivery, terms["currency"]))


def deliveries(view: AsOfView, day: date | None, selection: Selection) -> Report:
    context, rows = ReportContext(view, day, selection), list[Row]()
    context.note_children()
    for book in context.books():
        for state in book.of(selection.accounts):
            for delivery in state.deliveries:
                if context.selection.has(terms_of(book, delivery)):
                    rows += delivery_rows(book, state.name, delivery)
    rows = ordered(rows, "due_date", "account", "class", "exercise")
    context.findings += [row["note"] for row in rows if row.get("note")]
    return context.report("deliveries", COLUMNS, rows)
