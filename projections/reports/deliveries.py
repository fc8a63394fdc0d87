"""Shares against cash, for exercises, assignments and expired physical futures. Positive is received."""

from collections.abc import Iterator
from datetime import date

from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.accounts.deliveries import delivery_id, terms_of
from projections.accounts.delivery_legs import legs_of
from projections.market.finding import Figures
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
        "has_failed": delivery.failed,
    }
    known |= {"date": delivery.made_on, "due_date": delivery.due_on, "status": delivery.status(book.day)}
    return ({**terms, **known, **leg} for leg in legs_of(book, delivery, terms["currency"]))


def listed_rows(context: ReportContext) -> list[Row]:
    """The deliveries that were listed on any day of the period, as they stood on its last. In no order."""
    accounts, rows = context.selection.accounts, list[Row]()
    # A book drops a delivery once it has settled. Each is one object for as long as it is listed.
    listed: dict[int, tuple[str, Delivery]] = {}
    for book in context.books_from(context.first, figures=Figures.AMOUNTS):
        states = book.of(accounts) if book.day in (context.first, context.day) else book.watched
        listed |= {id(delivery): (state.name, delivery) for state in states for delivery in state.deliveries}
        book.trace.accounts.update(account for account, _ in listed.values() if accounts)
        if book.day == context.day:
            for account, delivery in listed.values():
                if (not accounts or account in accounts) and context.selection.has(terms_of(book, delivery)):
                    rows += delivery_rows(book, account, delivery)
            listed = {}
    context.findings += sorted(row["note"] for row in rows if row.get("note"))
    return rows


def deliveries(view: AsOfView, day: date | None, selection: Selection, since: date | None = None) -> Report:
    context = ReportContext(view, day, selection, since)
    context.note_children()
    rows = ordered(listed_rows(context), "due_date", "account", "class", "exercise")
    return context.report("deliveries", COLUMNS, rows)
