"""Classes, series listings and margin parameters."""

import re
from datetime import timedelta

from ledger.numbers import written
from ledger.records import ContractClass, Listing, Parameters
from projections.families import prefix_of
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.matching import Waiting, candidates, new_series, series_of, types_of
from projections.replay.state import LiveClass, Size

# A clearing house announces an adjusted class's parameters before the class exists.
NOTICE_PERIOD = timedelta(days=31)


def list_class(book: Book, fact: ContractClass) -> None:
    state = book.state
    if fact.venue not in book.reference.venues:
        raise Unbookable(f"venue {fact.venue} is unknown", "Import its rules", "venue")
    if fact.symbol in state.cum_symbols:
        return  # The clearing house lists UBIA, which the ledger derives from its deliveries.
    types = state.classes.get(fact.symbol, {})
    for other in types.values():
        if other.venue != fact.venue:
            raise Unbookable(
                f"{fact.symbol} is a class of {other.venue}", "Use one symbol for each venue", "venue"
            )
        if {other.type, fact.type} == {"future", "dividend_future"}:
            raise Unbookable(f"{fact.symbol} is already a {other.type}", "Use another symbol", "type")
    standing = types.get(fact.type)
    if standing is None:
        size, prefix = Size(fact.underlying, fact.lot), prefix_of(fact.symbol, fact.underlying)
        standing = LiveClass(
            fact.symbol, fact.type, fact.venue, size, None, "", "", "", "", _base_of(book, fact), prefix
        )
        state.classes.setdefault(fact.symbol, {})[fact.type] = standing
        state.closed.pop(fact.symbol, None)
    elif standing.size.underlying != fact.underlying:
        remedy = "Amend the earlier class, or record the takeover"
        raise Unbookable(f"{fact.symbol} is on {standing.size.underlying}", remedy, "underlying")
    elif standing.created_on:
        if standing.size.lot not in (None, fact.lot):
            message = f"the action of {standing.created_on} gives {fact.symbol} a lot of {standing.size.lot}"
            raise Unbookable(message, "Correct the action's terms or this lot", "lot")
    elif standing.size.lot != fact.lot:
        standing.size = Size(fact.underlying, fact.lot)
    standing.style, standing.settlement, standing.currency = fact.style, fact.settlement, fact.currency
    standing.class_group, standing.product_group = fact.class_group, fact.product_group


def _base_of(book: Book, fact: ContractClass) -> str:
    """A class listed as BMPS1 on BMPS was adjusted before the ledger began."""
    standard = prefix_of(fact.symbol, fact.underlying) + fact.underlying
    numbered = re.fullmatch(rf"{re.escape(standard)}[1-9]\d?", fact.symbol)
    return standard if numbered and book.families.of_symbol(standard) is book.family else fact.symbol


def list_series(book: Book, fact: Listing) -> None:
    isin, fact.isin = fact.isin, None  # The listing assigns the ISIN; it does not look one up.
    if fact.match is None and (fact.lot or fact.original_strike) and not candidates(book, fact):
        series = book.add(new_series(book, fact, fact.lot))
    else:
        try:
            series = series_of(book, fact)
        except Waiting:
            return
    if fact.lot and series.size.lot not in (None, fact.lot):
        message = f"{name_of(series)} has a lot of {written(series.size.lot)}"
        raise Unbookable(message, "Correct this lot, or give ex_lot in the action's `series`", "lot")
    for other in book.state.series if isin else ():
        if other.isin == isin and other is not series:
            raise Unbookable(f"{isin} is the ISIN of {name_of(other)}", "Correct either listing", "isin")
    series.isin, series.code = isin or series.isin, fact.code or series.code


def set_parameters(book: Book, fact: Parameters) -> None:
    state, symbol = book.state, fact.symbol
    expected = (
        symbol in state.cum_symbols
        or symbol in state.closed
        or any(listed.symbol == symbol for listed in book.family.classes)
        or any(
            book.day < action.ex_date <= book.day + NOTICE_PERIOD
            and (
                re.search(r"[\dA]$", symbol)
                or symbol in (*action.classes.values(), *action.cum_classes.values())
            )
            for action in book.family.actions
        )
    )
    if not expected:
        types_of(book, symbol)
    state.parameters.setdefault(symbol, {})[fact.type or ""] = fact


def parameters_of(book: Book, listed: LiveClass) -> Parameters | None:
    """The class's own latest parameters, else its parent's."""
    symbol: str | None = listed.symbol
    while symbol:
        own = book.state.parameters.get(symbol, {})
        if found := [own[key] for key in (listed.type, "") if key in own]:
            return max(found, key=lambda parameters: parameters.date)
        symbol = book.state.parents.get(symbol)
    return None
