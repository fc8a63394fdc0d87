"""Shares deposited against short calls and short futures."""

from collections.abc import Iterator
from datetime import date

from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.cover import cover_of, shares_needed, shares_to_cover
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "account class lot:decimal shares:count short:count covered:count uncovered:count shortfall:count "
    "[spare:count] [underlying] deliverable note:footnote"
)


def cover_row(book: Book, state: AccountState, symbol: str) -> Row:
    found, shares = cover_of(book, state, symbol), state.deposits[symbol].shares
    classes = list(book.market.class_master(book.day).classes.get(symbol, {}).values())
    sizes = [series.size for series, _ in found.shorts] or [listed.size for listed in classes]
    lots = {size.lot for size in sizes}
    deliverables = {size.deliverable(listed.currency) for size in sizes for listed in classes}
    row: Row = {
        "account": state.name,
        "class": symbol,
        "underlying": sizes[0].underlying if sizes else None,
        "lot": min(lots, key=str) if len(lots) == 1 else None,
        "deliverable": deliverables.pop() if len(deliverables) == 1 else None,
        "shares": shares,
        "short": sum(short for _, short in found.shorts),
    }
    if found.outdated:
        return {**row, "shares": None, "note": f"{found.outdated}. It was {shares} shares"}
    if None in lots:
        return {**row, "note": "The lot is not known"}
    covered = sum(found.covered.values())
    row |= {"covered": covered, "uncovered": row["short"] - covered}
    each = {shares_to_cover(size) for size in sizes if not size.is_cash}
    needed = shares_needed(found.shorts)
    if None in each or needed is None:
        row["note"] = "A deposit of one share does not cover a basket"
    else:
        row |= {"shortfall": max(needed - shares, 0), "spare": max(shares - needed, 0)}
    if any(size.cash or size.in_lieu for size in sizes):
        row["note"] = row.get("note") or "The shares do not cover the cash in the deliverable"
    if found.doubt and len(each - {None}) > 1:
        row |= {"covered": None, "uncovered": None, "note": found.doubt}
    return row


def cover_rows(context: ReportContext, book: Book) -> Iterator[Row]:
    for state in book.of(context.selection.accounts):
        for symbol in state.deposits:
            if context.selection.has(row := cover_row(book, state, symbol)):
                yield row


def cover(view: AsOfView, day: date | None, selection: Selection) -> Report:
    context = ReportContext(view, day, selection)
    context.note_children()
    rows = ordered([row for book in context.books() for row in cover_rows(context, book)], "account", "class")
    context.findings += [row["note"] for row in rows if row.get("covered") is None]
    return context.report("cover", COLUMNS, rows)
