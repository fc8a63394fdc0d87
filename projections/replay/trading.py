"""Trades, transfers and opening balances."""

from decimal import Decimal

from ledger.numbers import ZERO, written
from ledger.records import Opening, Trade, Transfer
from projections.replay.book import FLAT, Book, Unbookable, name_of
from projections.replay.matching import Waiting, open_series_of
from projections.replay.state import Series, Unmarked

Premiums = dict[str, dict[str, Decimal | None]]


def change(book: Book, series: Series, account: str, long: int, short: int) -> None:
    """Adds to a position. The caller has checked that a reduction is held."""
    held_long, held_short = series.holdings.get(account, FLAT)
    long, short = long + held_long, short + held_short
    if long and short and account not in book.reference.gross_accounts:
        long, short = max(long - short, 0), max(short - long, 0)
    if long or short:
        series.holdings[account] = (long, short)
    else:
        series.holdings.pop(account, None)


def check_held(series: Series, account: str, long: int, short: int, column: str) -> None:
    held = series.holdings.get(account, FLAT)
    for side, wanted, available in zip(("long", "short"), (long, short), held, strict=True):
        if wanted > available:
            message = f"it needs {wanted} {side} in {name_of(series)}, and {account} holds {available}"
            raise Unbookable(message, "Correct the quantity, or import the missing trades", column)


def unmarked_of(series: Series, account: str) -> Unmarked:
    return series.unmarked.get(account) or series.unmarked.setdefault(account, Unmarked(0, ZERO, 0))


def trade(book: Book, trades: list[Trade], transfers: list[Transfer]) -> None:
    """Opening trades commute, so they go first. Then whatever needs a position, until nothing more fits."""
    gross, premiums = book.reference.gross_accounts, Premiums()
    waiting: list[Trade | Transfer] = [*transfers]
    watched = book.wants_cash or book.watch.steps is not None
    for fact in trades:
        account = fact.account
        if fact.open_close == "close" and account in gross:
            waiting.append(fact)
            continue
        try:
            series = open_series_of(book, fact)
        except Unbookable as reason:
            book.reject(fact, reason)
            continue
        except Waiting:
            continue
        if fact.side == "buy":
            change(book, series, account, fact.quantity, 0)
        else:
            change(book, series, account, 0, fact.quantity)
        if watched or series.put_call is None:
            _price_trade(book, series, fact, premiums)
    if waiting:
        _reduce(book, sorted(waiting, key=lambda fact: (isinstance(fact, Transfer), fact.id)), premiums)
    for series_id, amounts in premiums.items():
        series = book.by_id[series_id]
        book.pay(series, "premium", amounts, None if series.size.lot else "The lot is not known")


def _price_trade(book: Book, series: Series, fact: Trade, premiums: Premiums) -> None:
    bought = fact.quantity if fact.side == "buy" else -fact.quantity
    if series.put_call is None:
        unmarked = unmarked_of(series, fact.account)
        unmarked.traded += bought
        if unmarked.cost is not None:
            unmarked.cost += fact.price * bought
    elif book.wants_cash:
        amounts, lot = premiums.setdefault(series.id, {}), series.size.lot
        amounts[fact.account] = lot and (amounts.get(fact.account) or ZERO) - fact.price * lot * bought
    if book.watch.steps is not None:
        working = f"{fact.side} {fact.quantity} at {written(fact.price)}"
        book.trace(series, fact.account, "trade", fact.sequence, bought, working)


def _reduce(book: Book, waiting: list[Trade | Transfer], premiums: Premiums) -> None:
    while True:
        refused: list[tuple[Trade | Transfer, Unbookable]] = []
        for fact in waiting:
            try:
                _close(book, fact, premiums) if isinstance(fact, Trade) else _transfer(book, fact)
            except Unbookable as reason:
                refused.append((fact, reason))
            except Waiting:
                pass
        # A transfer may have brought what an earlier row needed.
        if len(refused) in (0, len(waiting)):
            break
        waiting = [fact for fact, _ in refused]
    for fact, why in refused:
        book.reject(fact, why)


def _close(book: Book, fact: Trade, premiums: Premiums) -> None:
    series = open_series_of(book, fact, create=False)
    long, short = (0, fact.quantity) if fact.side == "buy" else (fact.quantity, 0)
    check_held(series, fact.account, long, short, "quantity")
    change(book, series, fact.account, -long, -short)
    _price_trade(book, series, fact, premiums)


def _transfer(book: Book, fact: Transfer) -> None:
    """Futures move at the day's settlement price: the day's variation margin stays with the giver."""
    series = open_series_of(book, fact, create=False)
    check_held(series, fact.from_account, fact.long, fact.short, "long" if fact.long else "short")
    for account, sign, other in (
        (fact.from_account, -1, f"to {fact.to_account}"),
        (fact.to_account, 1, f"from {fact.from_account}"),
    ):
        change(book, series, account, sign * fact.long, sign * fact.short)
        net = sign * (fact.long - fact.short)
        if series.put_call is None:
            unmarked_of(series, account).transferred += net
        book.trace(
            series, account, "transfer", fact.sequence, net, f"{fact.long} long, {fact.short} short {other}"
        )


def open_balances(book: Book, openings: list[tuple[Opening, Series]]) -> None:
    """Balances at the close, so after the day's marking."""
    for fact, series in sorted(openings, key=lambda opening: opening[0].sequence):
        if fact.account in series.holdings:
            message = f"{fact.account} already holds {name_of(series)} at the close of {book.day}"
            book.reject(
                fact, Unbookable(message, "Date the opening before the account's first trade", "date")
            )
            continue
        change(book, series, fact.account, fact.long, fact.short)
        net = fact.long - fact.short
        marked = series.priced_on == book.day and fact.price in (None, series.price)
        if series.put_call is None and net and not marked:
            unmarked = unmarked_of(series, fact.account)
            unmarked.traded += net
            known = fact.price is not None and unmarked.cost is not None
            unmarked.cost = (unmarked.cost or ZERO) + (fact.price or ZERO) * net if known else None
        book.trace(series, fact.account, "opening", fact.sequence, net)
