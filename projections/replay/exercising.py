"""Exercises and assignments, the deliveries that they become, and share deposits."""

from datetime import date
from decimal import Decimal

import msgspec

from ledger.calendars import TARGET
from ledger.numbers import ZERO
from ledger.records import Deposit, Exercise, Settlement
from projections.replay.book import Book, Unbookable, name_of
from projections.replay.marking import final_key
from projections.replay.matching import open_series_of, types_of
from projections.replay.state import LiveClass, Series, Tranche, identity_of
from projections.replay.trading import change, check_held


def exercise(book: Book, fact: Exercise) -> None:
    series = open_series_of(book, fact, create=False)
    if series.put_call is None:
        raise Unbookable(
            f"{name_of(series)} is a future", "Give the option's put_call and strike", "put_call"
        )
    if fact.event != "abandon" and book.day < series.expiry:
        _check_early_exercise(book, series)
    is_long = fact.event != "assignment"
    long, short = (fact.quantity, 0) if is_long else (0, fact.quantity)
    check_held(series, fact.account, long, short, "quantity")
    change(book, series, fact.account, -long, -short)
    working = None
    if fact.event != "abandon":
        book.instructed.add((series.id, fact.account, is_long))
        working = deliver(book, series, {fact.account: fact.quantity}, is_long, exercise=fact.id)
    book.trace(series, fact.account, fact.event, fact.sequence, short - long, working)


def _check_early_exercise(book: Book, series: Series) -> None:
    listed = book.class_of(series)
    if listed.style == "european":
        raise Unbookable(
            f"{series.symbol} is European: it is exercised only on {series.expiry}",
            "Correct the date",
            "date",
        )
    for action in book.family.actions:
        if action.venue != listed.venue or not series.size.involves(action.underlying):
            continue
        by_rule = action.status == "confirmed" and action.rules.suspends_exercise
        last_cum_day = by_rule and book.day == book.venue_of(listed).calendar.before(action.ex_date)
        if last_cum_day or book.day in action.exercise_suspended:
            message = f"early exercise is suspended on {book.day} by action {action.id}"
            raise Unbookable(message, "Correct the date, or the action", "date")


def reference_price(book: Book, series: Series) -> Decimal | str:
    """The underlying value at which a series is exercised or expires today; or what is missing."""
    if book.day < series.expiry:
        return book.value(series.size, book.day)
    finals = book.state.final_prices.get(series.expiry, {})
    for key in (final_key(series.symbol, for_options=bool(series.put_call)), series.symbol):
        if key in finals:
            return finals[key]
    missing = f"No final price of {series.symbol} {series.expiry}"
    listed = book.class_of(series)
    # When the share goes ex on the expiry day, its previous close is not comparable with the strikes.
    gone_ex = any(
        action.ex_date == book.day
        and series.size.involves(action.underlying)
        and action.status == "confirmed"
        for action in book.family.actions
    )
    if series.put_call and book.rules_of(listed).options_expire_on_previous_close and not gone_ex:
        value = book.value(series.size, book.venue_of(listed).calendar.before(book.day))
        return f"{missing}. {value}" if isinstance(value, str) else value
    return missing


def intrinsic(put_call: str | None, strike: Decimal, price: Decimal) -> Decimal:
    return strike - price if put_call == "P" else price - strike


def deliver(
    book: Book,
    series: Series,
    contracts: dict[str, int],
    long: bool,
    *,
    exercise: str | None = None,
    undecided: str | None = None,
) -> str:
    """Turns contracts into a delivery, or into cash. Says which, for the position's history."""
    listed = book.class_of(series)
    if listed.settlement == "cash":
        if book.wants_cash:
            _settle_in_cash(book, series, contracts, long)
        return "settled in cash"
    price = series.strike if series.put_call else series.price
    due_on = _due_date(book, listed)
    tranche = Tranche(
        *(series.id, exercise, long, contracts, msgspec.structs.replace(listed, versions={})),
        *(series.expiry, series.put_call, series.strike, series.version, series.size),
        price=price,
        made_on=book.day,
        due_on=due_on,
        share_prices=_prices_for_fractions(book, series),
        undecided=undecided,
    )
    book.state.tranches.append(tranche)
    return f"delivery due {due_on}"


def _due_date(book: Book, listed: LiveClass) -> date:
    return TARGET.after(book.day, book.rules_of(listed).settlement_days)


def _prices_for_fractions(book: Book, series: Series) -> dict[str, Decimal | None]:
    fractional = [name for name, shares in (series.size.shares() or {}).items() if shares % 1]
    if fractional and not series.size.basket:
        price = reference_price(book, series)
        return {fractional[0]: None if isinstance(price, str) else price}
    return {name: book.share_price(name, book.day) for name in fractional}


def _settle_in_cash(book: Book, series: Series, contracts: dict[str, int], long: bool) -> None:
    price, strike, lot = reference_price(book, series), series.strike, series.size.lot
    if isinstance(price, str) or strike is None or lot is None:
        note = price if isinstance(price, str) else "The ratio K is not known"
        book.pay(series, "final_settlement", dict.fromkeys(contracts), note)
        return
    value = max(intrinsic(series.put_call, strike, price), ZERO) * lot * (1 if long else -1)
    amounts: dict[str, Decimal | None] = {account: value * count for account, count in contracts.items()}
    book.pay(series, "final_settlement", amounts, prices=(None, price))


def delivery_id(tranche: Tranche, account: str) -> str:
    """A delivery made at expiry is named by its series' first terms, which no correction of K changes."""
    if tranche.exercise:
        return tranche.exercise
    first = identity_of(tranche.series_id)
    option = [f"{first.put_call}{first.strike}"] if first.put_call else []
    version = [f"v{first.version}"] if first.version else []
    original = [f"was{first.original_strike}"] if first.original_strike else []
    side = "long" if tranche.long else "short"
    return "/".join(
        [first.symbol, str(first.expiry), *option, *version, *original, *first.actions[:1], account, side]
    )


def record_settlement(book: Book, fact: Settlement) -> None:
    for tranche in book.state.tranches:
        for account in tranche.contracts:
            if (tranche.exercise or account) in fact.exercise and delivery_id(
                tranche, account
            ) == fact.exercise:
                return _report(tranche, account, fact)
    remedy = "Use an id from `deliveries`, and date a failure on the delivery's due date"
    raise Unbookable(f"no delivery {fact.exercise} is listed on {book.day}", remedy, "exercise")


def _report(tranche: Tranche, account: str, fact: Settlement) -> None:
    if fact.status == "failed":
        tranche.failed[account] = None
    elif fact.date < tranche.due_on:
        raise Unbookable(f"the delivery is not due until {tranche.due_on}", "Correct the date", "date")
    elif account in tranche.failed:
        tranche.failed[account] = fact.date


def drop_settled(book: Book) -> None:
    """A delivery is listed up to its due date; a failed one, up to the day on which it settles."""
    for tranche in book.state.tranches:
        if tranche.due_on < book.day:
            tranche.failed = {account: None for account, settled in tranche.failed.items() if settled is None}
            tranche.contracts = {account: tranche.contracts[account] for account in tranche.failed}
    book.state.tranches = [tranche for tranche in book.state.tranches if tranche.contracts]


def deposit(book: Book, fact: Deposit) -> None:
    deposits = book.state.deposits
    held = deposits.get(fact.symbol, {}).get(fact.account, 0)
    if fact.shares > 0 or not held:
        types_of(book, fact.symbol)
    if held + fact.shares < 0:
        message = f"{fact.account} has only {held} shares deposited for {fact.symbol}"
        raise Unbookable(message, "Name the class as it is on that date, or correct the number", "shares")
    deposits.setdefault(fact.symbol, {})[fact.account] = held + fact.shares
    if not held + fact.shares:
        del deposits[fact.symbol][fact.account]
