"""Carries an adjusted series' price across the ex date, and pays its differential."""

from datetime import date
from decimal import Decimal

from ledger.adjustment import described, differential, times_ratio
from ledger.numbers import padded, trimmed, written
from ledger.records import Action
from projections.replay.book import Book, name_of
from projections.replay.resizing import has_low_exercise_price, published_for, scales
from projections.replay.state import Outcome, Series
from projections.replay.watch import Adjustment, Terms


def carry_over(
    book: Book, action: Action, outcome: Outcome, cum_day: date, pair: tuple[Series, Series], cum_terms: Terms
) -> None:
    cum, ex = pair
    ratio, published = outcome.ratio, published_for(cum, action)
    places = action.rules.rounding.of_price(cum.type)
    # An older price will not do: what it has not marked belongs to the old lot, and the rest to the new.
    cum_price = cum.price if cum.priced_on and cum.priced_on >= cum_day else None
    ex.price, ex.priced_on = cum_price, cum_day
    if cum_price is not None and scales(cum, action):
        # An option's price matters only to the differential of a second action that day: it is not rounded.
        ex.price = ratio and (cum_price * ratio if cum.put_call else times_ratio(cum_price, ratio, places))
    if published.price is not None and not cum.put_call:
        ex.price = published.price
    for unmarked in ex.unmarked.values():
        unmarked.cost = None
    amount, note = _differential(action, ratio, cum_day, pair, cum_price)
    if not cum.put_call and cum_price is None:
        note = f"No settlement price of {name_of(cum)} on {cum_day}"
    dated = action.differential_date or book.day
    if cum.put_call and note and book.watch.cash_from <= dated <= book.watch.cash_to:
        amounts = {
            a: amount and amount * (long - short) for a, (long, short) in ex.holdings.items() if long != short
        }
        paid = book.reference.venues[action.venue].calendar.after(book.day)
        book.pay(ex, "differential", amounts, note, dates=(dated, paid))
    if book.watch.adjustments is None and book.watch.steps is None:
        return
    ex_terms = book.terms(ex)
    prices = (None, None) if cum.put_call else (padded(cum_price, places), padded(ex.price, places))
    if book.watch.adjustments is not None:
        book.watch.adjustments.append(
            Adjustment(
                action.id, cum.id, ex.id, cum_terms, ex_terms, *prices, amount and trimmed(amount), note
            )
        )
    working = _working(action, ratio, cum, (cum_terms, ex_terms), prices)
    for account in sorted(ex.holdings):
        book.trace(ex, account, "adjustment", action.sequence, None, working, action.id, cum.id)


def _differential(
    action: Action,
    ratio: Decimal | None,
    cum_day: date,
    pair: tuple[Series, Series],
    cum_price: Decimal | None,
) -> tuple[Decimal | None, str | None]:
    """The amount for one long contract, and how it came about. No note means that none is due."""
    cum, ex = pair
    published = published_for(cum, action).differential
    if cum.put_call and published is not None:
        return published, f"Published: {written(published)} a contract"
    if not (cum.put_call and action.rules.differentials and scales(cum, action)) or has_low_exercise_price(
        cum, action
    ):
        return None, None
    if ratio is None or cum.size.lot is None or ex.size.lot is None:
        return None, "The ratio K is not known"
    if cum.size.lot == ex.size.lot * ratio:
        return None, None
    if cum_price is None:
        return None, f"No settlement price of {name_of(cum)} on {cum_day}, which its differential needs"
    amount = differential(cum_price, cum.size.lot, ex.size.lot, ratio)
    figures = f"{written(cum_price)} × ({written(cum.size.lot)} − {written(ex.size.lot)} × {written(ratio)})"
    return amount, f"Computed: {figures} a contract"


def _working(
    action: Action,
    ratio: Decimal | None,
    cum: Series,
    terms: tuple[Terms, Terms],
    prices: tuple[Decimal | None, Decimal | None],
) -> str:
    before, after = terms
    steps = [f"{before['class']} → {after['class']}"] if before["class"] != after["class"] else []
    if not scales(cum, action):
        return "; ".join([*steps, f"delivers {after['deliverable'] or described(cum.size.shares())}"])
    published = published_for(cum, action)
    for name, operator, (old, new), as_published in (
        ("strike", "×", (before["strike"], after["strike"]), published.ex_strike),
        ("price", "×", prices, published.price),
        ("lot", "÷", (before["lot"], after["lot"]), published.ex_lot),
    ):
        if as_published is not None and old is not None:
            steps.append(f"{name} {written(old)} → {written(new)} as published")
        elif old is not None and not has_low_exercise_price(cum, action):
            steps.append(f"{name} {written(old)} {operator} {written(ratio)} = {written(new)}")
    return "; ".join(steps)
