"""Shares deposited against short calls and short futures."""

from collections.abc import Iterator
from datetime import date
from math import ceil

from ledger.numbers import ZERO
from projections.accounts.book import Book
from projections.accounts.cover import cover_of, shares_to_cover
from projections.accounts.holder import Holder
from projections.reports.answer import Answer
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "account class lot:decimal shares:count short:count covered:count uncovered:count shortfall:count "
    "[spare:count] [underlying] deliverable note:footnote"
)


def cover_row(book: Book, holder: Holder, symbol: str) -> Row:
    found, shares = cover_of(book, holder, symbol), holder.deposits[symbol].shares
    classes = list(book.market.board(book.day).classes.get(symbol, {}).values())
    sizes = [series.size for series, _ in found.shorts] or [listed.size for listed in classes]
    lots = {size.lot for size in sizes}
    deliverables = {size.deliverable(listed.currency) for size in sizes for listed in classes}
    row: Row = {
        "account": holder.name,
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
    if None in each:
        row["note"] = "A deposit of one share does not cover a basket"
    else:
        needed = ceil(sum(short * (shares_to_cover(series.size) or ZERO) for series, short in found.shorts))
        row |= {"shortfall": max(needed - shares, 0), "spare": max(shares - needed, 0)}
    if any(size.cash or size.in_lieu for size in sizes):
        row["note"] = row.get("note") or "The shares do not cover the cash in the deliverable"
    if found.doubt and len(each - {None}) > 1:
        row |= {"covered": None, "uncovered": None, "note": found.doubt}
    return row


def cover_rows(answer: Answer, book: Book) -> Iterator[Row]:
    for holder in book.of(answer.selection.accounts):
        for symbol in holder.deposits:
            if answer.selection.has(row := cover_row(book, holder, symbol)):
                held = (
                    series for series in holder.doubts if series.symbol == symbol and series in holder.held
                )
                answer.findings += [doubt.text for series in held for doubt in holder.doubts[series]]
                yield row


def cover(view: View, day: date | None, selection: Selection) -> Report:
    answer = Answer(view, day, selection)
    answer.note_children()
    rows = ordered([row for book in answer.books() for row in cover_rows(answer, book)], "account", "class")
    answer.findings += [row["note"] for row in rows if row.get("covered") is None]
    return answer.report("cover", COLUMNS, rows)
