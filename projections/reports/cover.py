"""Shares deposited against short calls and short futures."""

from datetime import date
from math import ceil
from typing import NamedTuple

from ledger.numbers import ZERO
from projections.replay.book import FLAT, Book, name_of
from projections.replay.state import Series
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "account class lot:decimal shares:count short:count covered:count uncovered:count shortfall:count "
    "[spare:count] [underlying] note:footnote"
)


class Cover(NamedTuple):
    shorts: list[tuple[Series, int]]
    # Contracts by series id.
    covered: dict[str, int]
    # Set when a missing price decides which series are covered.
    doubt: str | None


def cover_of(book: Book, account: str, symbol: str, shares: int) -> Cover:
    """Dearest first, then the farthest expiry, then the lowest strike."""
    shorts = [
        (series, short)
        for series in book.state.series
        if series.symbol == symbol
        and series.put_call != "P"
        and (short := series.holdings.get(account, FLAT)[1])
    ]
    prices = {series.id: series.price for series, _ in shorts if series.priced_on == book.day}
    shorts.sort(
        key=lambda s: (-(prices.get(s[0].id) or ZERO), -s[0].expiry.toordinal(), s[0].strike or ZERO, s[0].id)
    )
    covered, left = {}, shares + ZERO
    for series, short in shorts:
        # One share cannot stand for a basket.
        if series.size.lot and not series.size.basket:
            covered[series.id] = min(short, int(left // series.size.lot))
            left -= covered[series.id] * series.size.lot
    unpriced = [series for series, _ in shorts if prices.get(series.id) is None]
    partly = len(shorts) > 1 and 0 < sum(covered.values()) < sum(short for _, short in shorts)
    doubt = f"No settlement price of {name_of(unpriced[0])} on {book.day}" if unpriced and partly else None
    return Cover(shorts, covered, doubt)


def _row(book: Book, account: str, symbol: str, shares: int) -> Row:
    found = cover_of(book, account, symbol, shares)
    classes = list(book.state.classes.get(symbol, {}).values())
    sizes = [series.size for series, _ in found.shorts] or [listed.size for listed in classes]
    lots = {size.lot for size in sizes}
    row: Row = {
        "account": account,
        "class": symbol,
        "underlying": sizes[0].underlying if sizes else None,
        "lot": min(lots, key=str) if len(lots) == 1 else None,
        "shares": shares,
        "short": sum(short for _, short in found.shorts),
    }
    if None in lots:
        return {**row, "note": "The lot is not known"}
    covered = sum(found.covered.values())
    row |= {"covered": covered, "uncovered": row["short"] - covered}
    if any(size.basket for size in sizes):
        return {**row, "note": "A deposit of one share does not cover a basket"}
    needed = ceil(sum(short * (series.size.lot or ZERO) for series, short in found.shorts))
    row |= {"shortfall": max(needed - shares, 0), "spare": max(shares - needed, 0)}
    for name, outcome in book.state.outcomes.items():
        action = book.reference.actions[name]
        if action.new_underlying and any(move.ex_symbol == symbol for move in outcome.moves):
            row["note"] = (
                f"Shares deposited before {action.ex_date} were {action.underlying}: record their exchange"
            )
    if found.doubt and len(lots) > 1:
        row |= {"covered": None, "uncovered": None, "note": found.doubt}
    return row


def cover(view: View, day: date | None, selection: Selection) -> Report:
    answer = Answer(view, day, selection)
    rows = [
        row
        for book in answer.books()
        for symbol, deposits in book.state.deposits.items()
        for account, shares in selection.held(deposits)
        if selection.has(row := _row(book, account, symbol, shares))
    ]
    answer.findings += [row["note"] for row in rows if row.get("covered") is None]
    return answer.report("cover", COLUMNS, ordered(rows, "account", "class"))
