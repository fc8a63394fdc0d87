"""A delivery's id, its failure and settlement, and the class that it goes to while it stays cum."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.facts import Action, Settlement
from projections.accounts.account_state import AccountState, Delivery
from projections.accounts.book import Book
from projections.market.class_symbols import free_cum_symbol
from projections.market.classes import NOTICE_PERIOD
from projections.market.market import SeriesColumns
from projections.market.series import Identity, Series
from projections.market.unapplied import Unbookable

_EXPIRY_ID = re.compile(
    r"([^/]+)/(\d{4}-\d\d-\d\d)/(?:([CP])([\d.]+)/)?(?:v(\d+)/)?(?:was([\d.]+)/)?(.+)/(long|short)"
)


class Reported(NamedTuple):
    """A `settlement` fact, with the account whose delivery it names: "" if it names none."""

    fact: Settlement
    account: str


def delivery_id(book: Book, account: str, delivery: Delivery) -> str:
    """A delivery made at expiry is named by its series' first terms, which no correction of K changes."""
    if delivery.exercise:
        return delivery.exercise
    first = book.series_of(delivery).identity
    option = [f"{first.put_call}{first.strike}"] if first.put_call else []
    version = [f"v{first.version}"] if first.version else []
    original = [f"was{first.original_strike}"] if first.original_strike else []
    side = "long" if delivery.long else "short"
    return "/".join(
        [first.symbol, str(first.expiry), *option, *version, *original, *first.actions[:1], account, side]
    )


def account_in(name: str, actions: Iterable[str], accounts: Collection[str]) -> str:
    """The account that the id of a delivery made at expiry spells out."""
    found = _EXPIRY_ID.fullmatch(name)
    if found is None:
        return ""
    rest = found[7]
    readings = [rest.removeprefix(f"{action}/") for action in actions if rest.startswith(f"{action}/")]
    # An account may itself be called v1, or look like a strike.
    readings += [rest, *("/".join(name.split("/")[start:-1]) for start in (2, 3, 4))]
    return next((account for account in readings if account in accounts), readings[0])


def record_settlement(book: Book, reported: Reported) -> None:
    fact, state = reported.fact, book.state_of(reported.account)
    delivery = next((found for found in state.deliveries if _is_named(book, state, found, fact)), None)
    if delivery is None:
        remedy = "Use an id from `deliveries`, and date a failure on the delivery's due date"
        raise Unbookable(f"no delivery {fact.exercise} is listed on {book.day}", remedy, "exercise")
    if fact.status == "failed":
        delivery.failed, delivery.settled_on = True, None
    elif fact.date < delivery.due_on:
        raise Unbookable(f"the delivery is not due until {delivery.due_on}", "Correct the date", "date")
    elif delivery.failed:
        delivery.settled_on = fact.date


def _is_named(book: Book, state: AccountState, delivery: Delivery, fact: Settlement) -> bool:
    """An id stays good when other facts change which of the series' terms were the first known."""
    if delivery_id(book, state.name, delivery) == fact.exercise:
        return True
    found = _EXPIRY_ID.fullmatch(fact.exercise)
    if delivery.exercise or found is None or (found[8] == "long") != delivery.long:
        return False
    series, action = book.series_of(delivery), found[7].removesuffix(state.name).removesuffix("/")
    version, original = int(found[5] or 0), Decimal(found[6]) if found[6] else None
    named = Identity(found[1], date.fromisoformat(found[2]), found[3], found[4], version, original, (action,))
    if not action:
        strike = None if series.strike is None else str(series.strike)
        return named[:5] == (series.symbol, series.expiry, series.put_call, strike, series.version)
    is_in_force = action in series.spec.lineage
    return is_in_force and series in book.market.resolver.identities.followed(
        named, delivery.made_on, fact.sequence
    )


def drop_settled(state: AccountState, day: date) -> None:
    for delivery in state.deliveries:
        if delivery.due_on < day:
            state.deliveries = [d for d in state.deliveries if d.awaits_cash or d.holds_contracts(day)]
            return


def leave_cum(book: Book, state: AccountState, action: Action) -> None:
    """A delivery keeps its terms. Its class takes a B while the account's earlier one still holds the A."""
    market = book.market
    taken = {delivery.cum_symbol for delivery in state.deliveries if delivery.cum_symbol}
    for delivery in state.deliveries:
        series = book.series_of(delivery)
        concerned = series.spec.venue == action.venue and series.size.involves(action.underlying)
        if delivery.cum_action or not concerned or action.kind in ("rename", "close_out"):
            continue
        name = market.outcomes[action.id].cum_names.get(series.symbol)
        if action.rules.cum_classes and (
            name is None or (name in taken and series.symbol not in action.cum_classes)
        ):
            name = free_cum_symbol(market, series.symbol, {*taken, *market.class_master(book.day).classes})
        delivery.cum_action, delivery.cum_symbol = action.id, name


def terms_of(book: Book, delivery: Delivery) -> SeriesColumns:
    series = book.series_of(delivery)
    terms = book.market.terms(series, delivery.made_on)
    if not (delivery.cum_symbol and delivery.cum_action):
        return terms
    group = book.reference.actions[delivery.cum_action].cum_class_group or f"{series.size.underlying}A"
    return {**terms, "class": delivery.cum_symbol, "class_group": group, "isin": None, "code": None}


def rates_from(book: Book, delivery: Delivery, series: Series) -> tuple[tuple[str, date], ...]:
    """A cum class follows its parent's margin parameters until it has its own."""
    parents = book.market.class_of(series, delivery.made_on).rates_from
    if not (delivery.cum_symbol and delivery.cum_action):
        return parents
    return (
        (delivery.cum_symbol, book.reference.actions[delivery.cum_action].ex_date - NOTICE_PERIOD),
        *parents,
    )
