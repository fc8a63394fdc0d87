"""Each class's multiplier, underlying value and margin parameters."""

from collections.abc import Iterator
from datetime import date

from ledger.adjustment import described
from ledger.numbers import padded
from projections.replay.book import VALUE_DECIMALS, Book
from projections.replay.listing import parameters_of
from projections.replay.state import LiveClass, Size
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

COLUMNS = columns(
    "class type multiplier:decimal share underlying_value:decimal margin_interval:decimal "
    "straddle_margin:decimal minimum_margin:decimal short_option_adjustment:decimal [class_group] "
    "[product_group] [offset:decimal] [underlying] deliverable [venue] [currency] note:footnote"
)
RATES = ("margin_interval", "straddle_margin", "minimum_margin", "short_option_adjustment", "offset")


def parameter_rows(book: Book, selection: Selection) -> Iterator[Row]:
    rows = [_row(book, listed, listed.size, None) for listed in book.classes()]
    # A cum class exists only while a delivery needs it.
    cum = {
        (t.listed.symbol, t.listed.type): t
        for t in book.state.tranches
        if t.worth is not None and t.listed.symbol in book.state.cum_symbols
    }
    rows += [_row(book, tranche.listed, tranche.size, tranche.worth) for tranche in cum.values()]
    return filter(selection.has, rows)


def _row(book: Book, listed: LiveClass, size: Size, worth: dict[str, str] | None) -> Row:
    value, rates = book.value(size, book.day, worth), parameters_of(book, listed)
    notes = [value] if isinstance(value, str) else []
    if rates is None:
        notes.append("No margin parameters are published for the class yet")
    return {
        "class": listed.symbol,
        "type": listed.type,
        "multiplier": size.lot,
        "share": "ex" if worth is None else "cum",
        "underlying_value": None if isinstance(value, str) else padded(value, VALUE_DECIMALS),
        **{name: getattr(rates, name, None) for name in RATES},
        "class_group": listed.class_group,
        "product_group": listed.product_group,
        "underlying": size.underlying,
        "deliverable": described(size.basket),
        "venue": listed.venue,
        "currency": listed.currency,
        "note": ". ".join(notes) or None,
        "key": (listed.symbol, listed.type),
    }


def parameters(view: View, day: date | None, selection: Selection) -> Report:
    answer = Answer(view, day, selection, of_holdings=False)
    rows = [row for book in answer.books() for row in parameter_rows(book, selection)]
    return answer.report("parameters", COLUMNS, ordered(rows, "underlying", "class", "type"))
