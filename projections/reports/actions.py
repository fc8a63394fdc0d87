"""Corporate actions: their terms and outcome, and each series' cum and ex terms."""

from collections.abc import Iterator
from datetime import date

from ledger.adjustment import described
from ledger.errors import Refusal
from ledger.numbers import padded, written
from ledger.records import Action
from projections.reference import in_order, shares_of
from projections.replay.book import Book
from projections.replay.state import Outcome
from projections.replay.watch import Adjustment, Watch
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, Row, columns, ordered
from projections.view import View

NUMERIC_TERMS = (
    "new_shares",
    "old_shares",
    "subscription_price",
    "dividend_not_entitled",
    "amount",
    "ordinary_dividend",
    "cash",
    "acquirer_price",
    "cum_price",
)
ACTIONS = columns(
    "action [venue] [underlying] kind status [last_cum_day:date] ex_date:date ratio:decimal "
    "[computed_ratio:decimal] [published_ratio:decimal] "
    + "".join(f"[{term}:decimal] " for term in NUMERIC_TERMS)
    + "[new_underlying] [components] [order:count] (exercise_suspended) (differential_date:date) (notice) "
    "[sequence:count] terms:note condition:note working:note classes:note note:footnote"
)
ADJUSTMENTS = columns(
    "action ratio:decimal cum_class ex_class [type] expiry:date put_call cum_strike:decimal "
    "ex_strike:decimal cum_lot:decimal ex_lot:decimal cum_price:decimal ex_price:decimal "
    "[cum_version:count] [ex_version:count] [differential:decimal] deliverable [cum_code] [ex_code] "
    "[cum_isin] [ex_isin] [ex_date:date] [note:note]"
)


def action_named(view: View, name: str) -> Action:
    if name not in view.reference.actions:
        raise Refusal(f"There is no action {name} at event {view.known_at}", "See `clearing-ledger actions`")
    return view.reference.actions[name]


def _replayed(answer: Answer, name: str | None, up_to: date | None) -> Iterator[tuple[Action, Book]]:
    """Each action asked about, with its family's book on the ex date."""
    view, underlying = answer.view, answer.selection.underlying
    if name is not None:
        action_named(view, name)
    wanted = [
        (action, family)
        for family in answer.families()
        for action in family.actions
        if name in (None, action.id)
        and underlying in (None, *shares_of(action))
        and action.ex_date <= (up_to or date.max)
    ]
    families = {action.id: family for action, family in wanted}
    for action in in_order(action for action, _ in wanted):
        yield action, view.book(families[action.id], action.ex_date, Watch(adjustments=[]))


def actions(view: View, up_to: date | None, selection: Selection) -> Report:
    answer = Answer(view, up_to, selection, of_holdings=False)
    rows = []
    for action, book in _replayed(answer, None, up_to):
        outcome = book.state.outcomes[action.id]
        symbols = {symbol for move in outcome.moves for symbol in (move.symbol, move.ex_symbol)}
        if selection.symbol in (None, *symbols, *outcome.cum_symbols) or not outcome.applied:
            rows.append(_action_row(action, book, outcome))
            breaks = [found for found in book.state.breaks if found.sequence == action.sequence]
            answer.findings += [f"Break: action {action.id}: {found.message}" for found in breaks]
    return answer.report("actions", ACTIONS, rows, dated=up_to is not None)


def _action_row(action: Action, book: Book, outcome: Outcome) -> Row:
    venue = book.reference.venues.get(action.venue)
    cum_day = venue.calendar.before(action.ex_date) if venue else None
    suspended = set(action.exercise_suspended)
    if cum_day and action.status == "confirmed" and action.rules.suspends_exercise:
        suspended.add(cum_day)
    numbers = {term: getattr(action, term) for term in NUMERIC_TERMS}
    stated = {
        **{term: written(value) for term, value in numbers.items() if value is not None},
        "new_underlying": action.new_underlying,
        "components": described(action.components),
    }
    moves = sorted({f"{m.symbol} → {m.ex_symbol}" for m in outcome.moves if m.symbol != m.ex_symbol})
    places = action.rules.rounding.ratio
    return {
        **{name: getattr(action, name) for name in Action.__struct_fields__},
        "action": action.id,
        "last_cum_day": cum_day,
        "ratio": padded(outcome.ratio, places),
        "computed_ratio": outcome.computed_ratio,
        "published_ratio": padded(action.ratio, places),
        "components": stated["components"],
        "exercise_suspended": ", ".join(map(str, sorted(suspended))) or None,
        "terms": ", ".join(f"{term} {value}" for term, value in stated.items() if value) or None,
        "working": outcome.working or None,
        "classes": ", ".join([*moves, *(f"{symbol} (cum)" for symbol in outcome.cum_symbols)]) or None,
        "note": ". ".join(filter(None, [outcome.missing, *_remarks(action, outcome)])) or None,
    }


def _remarks(action: Action, outcome: Outcome) -> list[str]:
    idle = [] if action.status == "confirmed" else [f"It is {action.status}, and adjusts nothing"]
    return [*idle, *outcome.notes, *outcome.warnings]


def adjustments(view: View, name: str | None, up_to: date | None, selection: Selection) -> Report:
    answer = Answer(view, up_to, selection, of_holdings=False)
    rows: list[Row] = []
    for action, book in _replayed(answer, name, up_to):
        outcome = answer.checked(book, action.ex_date).state.outcomes[action.id]
        answer.notes += [
            f"{action.id}: {note}" for note in (outcome.working, *_remarks(action, outcome)) if note
        ]
        found = [
            _adjustment_row(action, book, outcome, adjustment)
            for adjustment in book.watch.adjustments or ()
            if adjustment.action == action.id
            and selection.symbol in (None, adjustment.cum["class"], adjustment.ex.get("class"))
        ]
        rows += ordered(found, "cum_class", "type", "expiry", "put_call", "cum_strike", "cum_version")
    return answer.report("adjustments", ADJUSTMENTS, rows, dated=False)


def _adjustment_row(action: Action, book: Book, outcome: Outcome, adjustment: Adjustment) -> Row:
    cum, ex = adjustment.cum, adjustment.ex
    # A new ISIN comes from a listing on the ex date, so it is read from the book at that day's close.
    listed = book.by_id.get(adjustment.series_id)
    return {
        **cum,
        **{f"cum_{name}": value for name, value in cum.items()},
        **{f"ex_{name}": value for name, value in ex.items()},
        **({"ex_isin": listed.isin, "ex_code": listed.code} if listed else {}),
        "action": action.id,
        "ex_date": action.ex_date,
        "ratio": padded(outcome.ratio, action.rules.rounding.ratio),
        "deliverable": ex.get("deliverable"),
        "cum_price": adjustment.cum_price,
        "ex_price": adjustment.ex_price,
        "differential": adjustment.differential,
        "note": adjustment.note,
    }
