"""Decides what an action does on its ex date, and does it."""

from datetime import date
from decimal import Decimal

from ledger.ratio import ImpossibleTerms, MissingPrice, ratio_of
from ledger.records import Action
from projections.reference import shares_of
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.closing_out import close_out
from projections.replay.matching import Waiting, candidates, new_series, series_of
from projections.replay.moving import move_classes
from projections.replay.state import LiveClass, Outcome


def go_ex(book: Book, action: Action) -> None:
    outcome = book.state.outcomes[action.id] = Outcome()
    if action.status == "lapsed":
        return
    if action.venue not in book.reference.venues:
        raise Unbookable(f"venue {action.venue} is unknown", "Import its rules", "venue")
    if not book.reference.venues[action.venue].calendar.is_open(book.day):
        raise Unbookable(
            f"{action.venue} is closed on {book.day:%A} {book.day}", "Correct the ex date", "ex_date"
        )
    cum_day = book.reference.venues[action.venue].calendar.before(book.day)
    _find_ratio(book, action, cum_day, outcome)
    if action.status == "pending":
        return
    _check_order(book, action)
    _warn_of_other_venues(book, action, outcome)
    if outcome.worthless_right:
        outcome.notes.append("Nothing is adjusted")
    else:
        _apply(book, action, cum_day, outcome)
    if book.day >= book.watch.warn_from:
        book.watch.warnings.update(dict.fromkeys(filter(None, [outcome.missing, *outcome.warnings])))


def _apply(book: Book, action: Action, cum_day: date, outcome: Outcome) -> None:
    affected = [listed for listed in book.classes() if _is_affected(book, listed, action)]
    if not affected:
        outcome.warnings.append(
            f"Action {action.id} adjusts nothing: {action.venue} has no class on {action.underlying} by then"
        )
    _list_published_series(book, action, affected, outcome)
    if action.kind == "close_out":
        close_out(book, action, affected, outcome)
    else:
        move_classes(book, action, affected, cum_day, outcome)
    outcome.applied = True
    book.reindex()
    if symbols := sorted({move.symbol for move in outcome.moves}):
        outcome.notes.append(
            f"{action.venue} deletes resting orders in {', '.join(symbols)} at the close of {cum_day}"
        )


def _find_ratio(book: Book, action: Action, cum_day: date, outcome: Outcome) -> None:
    # After an earlier action of the same day, the recorded price is no longer the cum price.
    gone_ex = {
        other.underlying
        for other in book.family.actions
        if (other.venue, other.ex_date) == (action.venue, book.day)
        and book.state.outcomes.get(other.id, outcome).applied
    }

    def price_of(share: str) -> Decimal:
        price = None if share in gone_ex else book.share_price(share, cum_day)
        if price is None:
            raise MissingPrice(share)
        return price

    try:
        ratio = ratio_of(action, price_of)
    except ImpossibleTerms as error:
        raise Unbookable(str(error), error.remedy, error.field) from None
    term = "cum_price" if ratio.missing == action.underlying else "acquirer_price"
    if ratio.missing in gone_ex and action.status == "confirmed":
        _check_order(book, action)
        message = f"{ratio.missing} goes ex twice on {book.day}, so its recorded price is not this action's"
        raise Unbookable(message, f"Give {term} or the published ratio", term)
    outcome.ratio, outcome.computed_ratio, outcome.working = ratio.value, ratio.computed, ratio.working
    if ratio.missing:
        outcome.missing = (
            f"Action {action.id} needs the price of {ratio.missing} on {cum_day}: "
            f"import it, or amend the action with {term} or ratio"
        )
    outcome.worthless_right = ratio.worthless_right


def _check_order(book: Book, action: Action) -> None:
    for other in book.family.actions:
        same_day = other is not action and (other.venue, other.ex_date) == (action.venue, action.ex_date)
        related = other.underlying in shares_of(action) or action.underlying in shares_of(other)
        ordered = None not in (action.order, other.order) and action.order != other.order
        if same_day and related and other.status == "confirmed" and not ordered:
            message = f"action {other.id} goes ex on the same day"
            raise Unbookable(message, "State their order with `order = 1` and `order = 2`", "order")


def _is_affected(book: Book, listed: LiveClass, action: Action) -> bool:
    if listed.venue != action.venue:
        return False
    sizes = [listed.size, *listed.versions.values()]
    sizes += [s.size for s in book.state.series if (s.symbol, s.type) == (listed.symbol, listed.type)]
    return any(size.involves(action.underlying) for size in sizes)


def _list_published_series(book: Book, action: Action, affected: list[LiveClass], outcome: Outcome) -> None:
    """A venue's table has series that nobody here holds. They become known, so that later facts find them."""
    unknown = []
    for entry in action.series:
        try:
            if entry.symbol is None:
                series = series_of(book, entry)
            elif found := candidates(book, entry):
                series = found[0]
            else:
                series = new_series(book, entry)
                unknown.append(series)
        except Waiting:
            continue
        except Unbookable as reason:
            raise Unbookable(f"in `series`, {reason}", reason.remedy, "series") from None
        if book.class_of(series) not in affected:
            raise Unbookable(f"the action does not adjust {name_of(series)}", "Remove it", "series")
    for series in unknown:
        book.add(series)
    if unknown:
        names = ", ".join(map(name_of, unknown[:5])) + (
            f" and {len(unknown) - 5} more" if unknown[5:] else ""
        )
        outcome.warnings.append(
            f"Action {action.id} has figures for series that no other fact names: {names}"
        )


def _warn_of_other_venues(book: Book, action: Action, outcome: Outcome) -> None:
    covered = {
        other.venue
        for other in book.family.actions
        if (other.underlying, other.ex_date) == (action.underlying, action.ex_date)
    }
    exposed: dict[str, set[str]] = {}
    for series in book.state.series:
        venue = book.class_of(series).venue
        if series.holdings and venue not in covered and series.size.involves(action.underlying):
            exposed.setdefault(venue, set()).add(series.symbol)
    for venue, symbols in sorted(exposed.items()):
        outcome.warnings.append(
            f"{action.underlying} has open positions on {venue} ({', '.join(sorted(symbols))}) "
            f"but no action there on {action.ex_date}: {action.id} adjusts {action.venue} only"
        )
