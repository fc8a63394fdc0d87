"""Moves classes, series, deposits and deliveries across an ex date."""

from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from ledger.numbers import written
from ledger.ratio import ONE
from ledger.records import Action
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.closing_out import close_class
from projections.replay.listing import NOTICE_PERIOD
from projections.replay.marking import final_key
from projections.replay.naming import base_after, cum_symbols, ex_symbols, idle_symbols
from projections.replay.repricing import carry_over
from projections.replay.resizing import adjusted, check_size, has_low_exercise_price, resized
from projections.replay.state import LiveClass, Move, Outcome, Tranche


def move_classes(
    book: Book, action: Action, affected: list[LiveClass], cum_day: date, outcome: Outcome
) -> None:
    """Works everything out first, so that an impossible action leaves the book as it was."""
    state = book.state
    idle = idle_symbols(book, affected)
    # After an earlier action of the same day, a standard class has no cum series left.
    spent = [c for c in affected if c.adjusted_on == book.day and c.symbol == c.base and c.symbol not in idle]
    spent = [c for c in spent if not any((s.symbol, s.type) == (c.symbol, c.type) for s in state.series)]
    spent = spent if action.rules.adjusted_series == "new_class" else []
    moving = [listed for listed in affected if listed.symbol not in idle and listed not in spent]
    names = ex_symbols(book, action, moving, idle)
    tranches = [
        t for t in state.tranches if t.listed.venue == action.venue and _involves(t, action.underlying)
    ]
    delivering = {c.symbol for c in moving if c.settlement == "physical" or c.symbol in action.cum_classes}
    delivering |= {tranche.listed.symbol for tranche in tranches if tranche.worth is None}
    cum_names = cum_symbols(book, action, delivering, set(names.values()))
    ex_classes = [_ex_class(book, action, listed, names[listed.symbol], outcome) for listed in moving]
    pairs = [
        (series, replace(adjusted(series, action, outcome.ratio), symbol=names[series.symbol]))
        for series in sorted(state.series, key=lambda series: series.id)
        if book.class_of(series) in moving and series.size.involves(action.underlying)
    ]
    cum_terms = [book.terms(cum) for cum, _ in pairs]

    for symbol in idle:
        for table in (state.classes, state.closed, state.parameters, state.parents):
            table.pop(symbol, None)
    for listed in spent:
        if _ends(listed, action):
            close_class(book, listed, f"closed on {book.day} by {action.id}")
    for listed, ex_class in zip(moving, ex_classes, strict=True):
        _move_class(book, action, listed, ex_class, outcome)
    for symbol, name in names.items():
        _move_symbol(book, action, symbol, name)
    moved = {cum.id for cum, _ in pairs}
    state.series = [series for series in state.series if series.id not in moved] + [ex for _, ex in pairs]
    for series in state.series:
        # A series that the action leaves alone follows its class when that is renamed.
        if series.type not in state.classes.get(series.symbol, {}):
            series.symbol = names[series.symbol]
    for (cum, ex), terms in zip(pairs, cum_terms, strict=True):
        carry_over(book, action, outcome, cum_day, (cum, ex), terms)
    _leave_cum(book, action, tranches, cum_names, outcome)
    if lacking := [
        name_of(cum) for cum, ex in pairs if ex.size.lot is None and has_low_exercise_price(cum, action)
    ]:
        message = f"the venue publishes the new lot of a low exercise price option: {', '.join(lacking)}"
        book.reject(action, Unbookable(message, "Give its ex_lot under `series`", "series"))


def _ends(listed: LiveClass, action: Action) -> bool:
    """A standard class carries on, unless its share is no more."""
    share_is_gone = action.new_underlying or (
        action.components and action.underlying not in action.components
    )
    return listed.symbol != listed.base or bool(share_is_gone)


def _ex_class(book: Book, action: Action, listed: LiveClass, symbol: str, outcome: Outcome) -> LiveClass:
    share, ratio = action.underlying, outcome.ratio
    size = resized(listed.size, listed.type, action, ratio) if listed.size.involves(share) else listed.size
    published = [
        e.ex_lot
        for e in action.series
        if e.symbol == listed.symbol and bool(e.put_call) == (listed.type == "option")
    ]
    if size.lot != 0 or not any(published):
        check_size(size, listed.symbol)
    ex_class = replace(listed, symbol=symbol, size=size, adjusted_on=book.day)
    if action.rules.adjusted_series == "new_version":
        sizes = {0: listed.size, **listed.versions}
        ex_class.versions = {v: s for v, s in listed.versions.items() if not s.involves(share)} | {
            v + 1: resized(s, listed.type, action, ratio) for v, s in sizes.items() if s.involves(share)
        }
        ex_class.size = replace(listed.size, underlying=size.underlying)
    elif action.rules.adjusted_series == "new_class" and symbol != listed.symbol:
        ex_class.base, ex_class.created_on = base_after(listed, action), book.day
    if size.underlying != listed.size.underlying:
        peers = [c for c in book.classes() if (c.venue, c.size.underlying) == (listed.venue, size.underlying)]
        peer = min(peers, key=lambda c: (c.type != listed.type, c.symbol != c.base), default=None)
        ex_class.class_group = peer.class_group if peer else size.underlying
        ex_class.product_group = peer.product_group if peer else size.underlying
    return ex_class


def _move_class(book: Book, action: Action, listed: LiveClass, ex_class: LiveClass, outcome: Outcome) -> None:
    ex_lot = ex_class.versions.get(1, ex_class.size).lot
    outcome.moves.append(
        Move(listed.symbol, listed.type, ex_class.symbol, {0: listed.size, **listed.versions}, ex_lot)
    )
    listed.adjusted_on = book.day
    if ex_class.symbol != listed.symbol and (_ends(listed, action) or not ex_class.created_on):
        close_class(
            book, listed, f"closed on {book.day}, when {action.id} moved its series to {ex_class.symbol}"
        )
    book.state.classes.setdefault(ex_class.symbol, {})[listed.type] = ex_class
    facts = [
        c
        for c in book.family.classes
        if (c.symbol, c.type) == (listed.symbol, listed.type) and c.date < book.day
    ]
    standard = max(facts, key=lambda c: c.date).lot if facts else listed.size.lot
    if action.rules.lists_new_contract and ex_lot and standard and ex_lot > standard:
        outcome.notes.append(
            f"The new lot of {listed.symbol}, {written(ex_lot)}, exceeds the standard {written(standard)}: "
            "a new contract will be listed"
        )


def _move_symbol(book: Book, action: Action, symbol: str, name: str) -> None:
    """Parameters, deposits and final prices are kept by symbol, for the option and the future alike."""
    state = book.state
    if name == symbol:
        if action.new_underlying:
            state.parameters.pop(symbol, None)
        return
    _inherit_parameters(book, name, None if action.new_underlying else symbol)
    if symbol in state.deposits:
        state.deposits[name] = state.deposits.pop(symbol)
    for prices in state.final_prices.values():
        for for_options in (False, True):
            prices.pop(final_key(symbol, for_options=for_options), None)


def _inherit_parameters(book: Book, name: str, parent: str | None) -> None:
    state = book.state
    # Older ones belong to an earlier class of the same name.
    own = state.parameters.get(name, {})
    state.parameters[name] = {type_: p for type_, p in own.items() if book.day - p.date <= NOTICE_PERIOD}
    state.parents.pop(name, None)
    if parent:
        state.parents[name] = parent


def _involves(tranche: Tranche, share: str) -> bool:
    return tranche.size.involves(share) if tranche.worth is None else share in tranche.worth


def _leave_cum(
    book: Book, action: Action, tranches: list[Tranche], names: dict[str, str], outcome: Outcome
) -> None:
    """A delivery keeps its terms. Only its class, and what its cum shares are worth in today's, change."""
    for symbol, name in names.items():
        book.state.cum_symbols.add(name)
        _inherit_parameters(book, name, symbol)
    for tranche in tranches:
        listed = tranche.listed
        if tranche.worth is None and listed.symbol in names:
            listed.symbol = names[listed.symbol]
            listed.class_group = action.cum_class_group or f"{tranche.size.underlying}A"
            outcome.cum_symbols = sorted({*outcome.cum_symbols, listed.symbol})
        worth = {name: Fraction(n) for name, n in (tranche.worth or tranche.size.shares() or {}).items()}
        shares = worth.pop(action.underlying, None)
        if shares is None or not (action.components or outcome.ratio):
            tranche.worth = {}
            continue
        parts = action.components or {action.new_underlying or action.underlying: ONE}
        per = action.old_shares or ONE if action.components else outcome.ratio or ONE
        for name, part in parts.items():
            worth[name] = worth.get(name, 0) + shares * Fraction(part) / Fraction(per)
        tranche.worth = {name: str(count) for name, count in worth.items()}
