"""Open contracts, and those that are on their way to delivery."""

from collections.abc import Iterator
from datetime import date

from projections.replay.book import Book
from projections.replay.state import Tranche
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "account class [type] expiry:date put_call strike:decimal version:count lot:decimal long:count "
    "short:count status [underlying] [class_group] [product_group] deliverable [original_strike:decimal] "
    "[isin] [code] [venue] note:footnote"
)
BY_CLASS = columns(
    "class type lot:decimal long:count short:count status [accounts:count] [underlying] [class_group] "
    "[product_group] deliverable"
)
SERIES_ORDER = ("class", "type", "expiry", "put_call", "strike", "version", "original_strike")


def status_of(tranche: Tranche) -> str:
    if tranche.undecided:
        return "undecided"
    if tranche.put_call is None:
        return "delivery"
    return "exercised" if tranche.long else "assigned"


def position_rows(book: Book, selection: Selection) -> Iterator[Row]:
    """Each row also has a `key` that identifies it at another point of the log."""
    for series in book.state.series:
        held = list(selection.held(series.holdings))
        if held and selection.has(terms := book.terms(series)):
            note = None if series.size.lot else "The adjusted terms are not known yet"
            for account, (long, short) in held:
                key = (account, series.id, "open")
                yield {
                    **terms,
                    "account": account,
                    "long": long,
                    "short": short,
                    "status": "open",
                    "note": note,
                    "key": key,
                }
    delivering: dict[tuple[object, ...], Row] = {}
    for tranche in book.state.tranches:
        held = list(selection.held(tranche.contracts))
        if held and selection.has(terms := book.terms(tranche)):
            status = status_of(tranche)
            for account, contracts in held:
                cum_key = (account, tranche.series_id, status, tranche.worth is None)
                first = {**terms, "account": account, "long": 0, "short": 0, "status": status, "key": cum_key}
                row = delivering.setdefault((*cum_key, terms["class"]), {**first, "note": tranche.undecided})
                row["long" if tranche.long else "short"] += contracts
    yield from delivering.values()


def positions(view: View, day: date | None, selection: Selection, *, by_class: bool = False) -> Report:
    answer = Answer(view, day, selection)
    rows: list[Row] = []
    for book in answer.books():
        found = list(position_rows(book, selection))
        if found:
            answer.notes += _warnings(book)
        rows += found
    answer.findings += [row["note"] for row in rows if row["status"] == "undecided"]
    if by_class:
        return answer.report("positions", BY_CLASS, _by_class(rows))
    return answer.report("positions", COLUMNS, ordered(rows, "account", *SERIES_ORDER, "status"))


def _warnings(book: Book) -> list[str]:
    """What an action left in doubt matters while the series that it could have touched may still be open."""
    return [
        warning
        for name, outcome in book.state.outcomes.items()
        if (book.day - book.reference.actions[name].ex_date).days <= 366
        for warning in outcome.warnings
    ]


def _by_class(rows: list[Row]) -> list[Row]:
    sums: dict[tuple[object, ...], Row] = {}
    for row in rows:
        key = (row["class"], row["type"], row["status"], row["lot"], row["deliverable"])
        total = sums.setdefault(key, {**row, "long": 0, "short": 0, "names": set()})
        total["long"] += row["long"]
        total["short"] += row["short"]
        total["names"].add(row["account"])
        total["accounts"] = len(total["names"])
    return ordered(list(sums.values()), "class", "type", "status", "lot")
