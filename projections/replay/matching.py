"""Finds the series that a fact names."""

from datetime import date
from decimal import Decimal

import msgspec

from ledger.records import OnSeries
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.resizing import adjusted
from projections.replay.state import Identity, LiveClass, Series, Size, identity_of


class Waiting(Exception):
    """The fact may name an adjusted series whose strike is not known yet. Reports say what is missing."""


def series_of(book: Book, fact: OnSeries, *, create: bool = True) -> Series:
    """A series needs no listing: one not seen before is created, unless the fact needs a position in it."""
    if fact.match is not None:
        return book.by_id.get(fact.match) or _followed(book, fact, fact.match)
    series = book.plain.get((fact.symbol, fact.expiry, fact.put_call, fact.strike, fact.version))
    if series is not None and fact.original_strike is None and fact.isin is None:
        return series
    if fact.symbol is None:
        return _by_code(book, fact)
    series = _inherited(book, fact) or _by_terms(book, fact, create)
    if series.adjusted and fact.sequence > book.watch.new_after:
        book.watch.matches.append((fact.sequence, series.id))
    return series


def open_series_of(book: Book, fact: OnSeries, *, create: bool = True) -> Series:
    """As `series_of`, for a fact that needs the venue to be open."""
    if book.closed_venues:
        for listed in book.state.classes.get(fact.symbol or "", {}).values():
            _check_open(book, listed)
    series = series_of(book, fact, create=create)
    if book.closed_venues:
        _check_open(book, book.class_of(series))
    return series


def _check_open(book: Book, listed: LiveClass) -> None:
    if listed.venue in book.closed_venues:
        raise Unbookable(f"{listed.venue} is closed on {book.day:%A} {book.day}", "Correct the date", "date")


def types_of(book: Book, symbol: str) -> dict[str, LiveClass]:
    state = book.state
    if symbol in state.classes:
        return state.classes[symbol]
    if symbol in state.closed:
        raise Unbookable(
            f"class {symbol} {state.closed[symbol]}", "Use the class as it is on that date", "class"
        )
    if symbol in state.cum_symbols:
        raise Unbookable(
            f"class {symbol} holds only deliveries", "Use the standard or adjusted class", "class"
        )
    later = [
        listed.date for listed in book.family.classes if listed.symbol == symbol and listed.date > book.day
    ]
    if later:
        raise Unbookable(f"class {symbol} is listed only from {min(later)}", "Correct either date", "date")
    raise Unbookable(
        f"class {symbol} is unknown on {book.day}", "Import the class, or the action that creates it", "class"
    )


def class_for(book: Book, fact: OnSeries) -> LiveClass:
    types = types_of(book, fact.symbol or "")
    listed = types.get("option") if fact.put_call else types.get("future") or types.get("dividend_future")
    if listed is None:
        wanted = "options" if fact.put_call else "futures"
        remedy = "Import that class" if fact.put_call else "Give put_call and strike, or import that class"
        raise Unbookable(f"class {fact.symbol} has no {wanted}", remedy, "put_call")
    return listed


def check_expiry(book: Book, listed: LiveClass, expiry: date) -> None:
    if expiry < book.day:
        raise Unbookable(f"the series expired on {expiry}", "Correct the date or the expiry", "expiry")
    if not book.venue_of(listed).calendar.is_open(expiry):
        raise Unbookable(f"{listed.venue} is closed on {expiry}", "Give the expiry as YYYY-MM", "expiry")


def candidates(book: Book, fact: OnSeries) -> list[Series]:
    """The known series that the fact's typed terms fit."""
    alike = book.by_terms.get((fact.symbol, fact.expiry, fact.put_call, fact.strike, fact.version), [])
    if original := fact.original_strike:
        first = [s for s in alike if s.strikes[0] == original]
        alike = first or [s for s in alike if original in s.former_strikes]
    if len(alike) > 1 and fact.isin:
        alike = [s for s in alike if s.isin == fact.isin] or alike
    if len(alike) > 1:
        strikes = ", ".join(sorted(str(s.strikes[0]) for s in alike))
        remedy = f"Add the column original_strike, with one of {strikes}"
        raise Unbookable(f"{len(alike)} series are now {name_of(alike[0])}", remedy, "strike")
    return alike


def new_series(book: Book, fact: OnSeries, lot: Decimal | None = None) -> Series:
    listed = class_for(book, fact)
    assert fact.expiry
    check_expiry(book, listed, fact.expiry)
    size = listed.versions.get(fact.version) if fact.version else listed.size
    if lot is not None:
        size = Size(listed.size.underlying, lot) if size is None or not size.basket else size
    if size is None:
        remedy = "Record the action, or list the series with its lot"
        raise Unbookable(f"no action has made version {fact.version} of {listed.symbol}", remedy, "version")
    strike = None if fact.strike is None else Decimal(fact.strike)
    original = None if fact.original_strike == strike else fact.original_strike
    identity = Identity(listed.symbol, fact.expiry, fact.put_call, fact.strike, fact.version, original, ())
    return _unadjusted(identity, listed.type, size)


def _unadjusted(identity: Identity, contract_type: str, size: Size) -> Series:
    symbol, expiry, put_call, strike, version, original, _ = identity
    value = None if strike is None else Decimal(strike)
    series = Series(identity.id, symbol, contract_type, expiry, put_call, value, version, size)
    series.former_strikes = [original] if original else []
    return series


def _by_terms(book: Book, fact: OnSeries, create: bool) -> Series:
    for series in candidates(book, fact):
        if fact.isin and series.isin not in (None, fact.isin):
            raise Unbookable(f"{name_of(series)} has the ISIN {series.isin}", "Correct the row", "isin")
        return series
    if fact.put_call and (fact.symbol, fact.expiry, fact.put_call, None, fact.version) in book.by_terms:
        raise Waiting
    series = new_series(book, fact)
    if series.former_strikes:
        remedy = "Correct it, or list the cum series with a date before the ex date"
        raise Unbookable(
            f"no strike {fact.original_strike} became {name_of(series)}", remedy, "original_strike"
        )
    if not create:
        raise Unbookable(f"nothing is held in {name_of(series)}", "Name the series as it is on that date")
    if (
        book.day >= book.watch.warn_from
        and fact.put_call
        and (fact.version or book.class_of(series).created_on)
    ):
        warning = (
            f"{name_of(series)} is not the adjustment of any series that the ledger knew: check its strike"
        )
        book.watch.warnings[warning] = None
    return book.add(series)


def _by_code(book: Book, fact: OnSeries) -> Series:
    column, code = ("isin", fact.isin) if fact.isin else ("code", fact.code)
    found = [series for series in book.state.series if getattr(series, column) == code]
    if len(found) != 1:
        remedy = "List the series with it: an adjusted series may have a new ISIN, and an X after its code"
        raise Unbookable(
            f"{len(found) or 'no'} live series with the {column} {code} on {book.day}", remedy, column
        )
    return found[0]


def _inherited(book: Book, fact: OnSeries) -> Series | None:
    match = book.watch.inherited.get(fact.sequence)
    try:
        return None if match is None else book.by_id.get(match) or _followed(book, fact, match)
    except Unbookable:
        return None


def _followed(book: Book, fact: OnSeries, match: str) -> Series:
    """The series that a recorded match means, now that the actions around it have changed."""
    identity = identity_of(match)
    identity = identity._replace(actions=tuple(name for name in identity.actions if not _is_void(book, name)))
    if not identity.actions and identity.id in book.by_id:
        return book.by_id[identity.id]
    if not identity.actions:
        return _by_terms(book, msgspec.structs.replace(fact, strike=identity.strike), create=True)
    for name in identity.actions:
        if name not in book.state.outcomes or not book.state.outcomes[name].applied:
            remedy = "Restore the action, or cancel or amend this fact"
            raise Unbookable(
                f"its series was adjusted by {name}, which is not in force on {book.day}", remedy
            )
    if identity.expiry < book.day:
        raise Unbookable(f"the series expired on {identity.expiry}", "Correct the date", "date")
    descendants = [
        (len(other.actions), series)
        for series in book.state.series
        if series.expiry == identity.expiry
        and (other := identity_of(series.id))[:-1] == identity[:-1]
        and set(identity.actions) <= set(other.actions)
    ]
    if descendants:
        return min(descendants, key=lambda found: found[0])[1]
    return book.add(_rederived(book, identity))


def _is_void(book: Book, name: str) -> bool:
    """A right that turned out worthless, on a venue where the series would have kept its name anyway."""
    outcome = book.state.outcomes.get(name)
    action = book.reference.actions[name] if outcome and outcome.worthless_right else None
    return bool(action and action.status == "confirmed" and action.rules.adjusted_series == "same_class")


def _rederived(book: Book, identity: Identity) -> Series:
    """No standing fact makes the cum series known any more, so its terms are derived afresh."""
    series = None
    reached = False
    for action in book.family.actions:
        reached = reached or action.id in identity.actions
        outcome = book.state.outcomes.get(action.id)
        for move in outcome.moves if outcome and reached else ():
            symbol = series.symbol if series else identity.symbol
            if move.symbol != symbol or (move.type == "option") != bool(identity.put_call):
                continue
            if series is None and identity.version in move.cum_sizes:
                series = _unadjusted(
                    identity._replace(actions=()), move.type, move.cum_sizes[identity.version]
                )
            if series and outcome and series.size.involves(action.underlying):
                series = msgspec.structs.replace(
                    adjusted(series, action, outcome.ratio), symbol=move.ex_symbol
                )
            break
    if series is None or series.symbol not in book.state.classes or series.id in book.by_id:
        raise Unbookable(
            f"its series, first in {identity.symbol}, no longer exists", "Cancel or amend this fact"
        )
    return series
