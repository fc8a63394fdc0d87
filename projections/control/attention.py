"""What in the book itself needs attention: one pass over each underlying group at a day's close.

A group's accounts stay packed until a topic asks for them. `book.of` loads them all, so a topic is slow and
right by default. A topic that can do with less says so, through `Held.series` or `book.with_open_items`.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import groupby

from ledger.basics.formatting import counted, format_value
from ledger.facts import Action
from ledger.rules.calendars import DAY, FIRST_DAY
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.deliveries import terms_of
from projections.accounts.trace import CashEntry
from projections.control.doubts import doubt_row
from projections.control.unchanged import active_accounts
from projections.findings import share_prices
from projections.findings.dates import postdated_fees
from projections.findings.exposure import series_held
from projections.findings.group_findings import BREAK
from projections.market.finding import Figures
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reconciliation.causes.suspects import carried
from projections.reconciliation.levels import with_those_beneath
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.cash import replay_cash, unchecked_cash
from projections.reports.context import ReportContext
from projections.reports.cover import cover_row
from projections.reports.deliveries import delivery_rows
from projections.reports.log import provenance_of
from projections.reports.selection import Selection
from projections.reports.table import Row

EXPIRIES_AHEAD, ACTIONS_AHEAD = timedelta(days=7), timedelta(days=31)
# Beyond these, one row stands for a class's missing prices, or for an action's positions in a class.
MOST_PRICES_LISTED, MOST_POSITIONS_LISTED = 5, 100
_SERIES = ("class", "expiry", "put_call", "strike")


class Held:
    """The selected series that are held. Asking who holds a series loads the accounts."""

    def __init__(self, book: Book, selection: Selection) -> None:
        self._book, self._accounts = book, selection.accounts
        found = _series_held(book, selection.accounts)
        if selection.symbols or selection.underlyings:
            found = {series for series in found if selection.has(book.terms(series))}
        self._series = found

    def series(self, is_wanted: Callable[[Series], bool]) -> list[Series]:
        return sorted(filter(is_wanted, self._series), key=Series.order)

    def __getitem__(self, series: Series) -> list[AccountState]:
        return self._accounts_by_series[series]

    @cached_property
    def _accounts_by_series(self) -> dict[Series, list[AccountState]]:
        by_series: dict[Series, list[AccountState]] = {}
        for state in self._book.of(self._accounts):
            for series in state.held:
                by_series.setdefault(series, []).append(state)
        return by_series


def _series_held(book: Book, accounts: Collection[str]) -> set[Series]:
    loaded = book.of(accounts) if accounts else book.states.values()
    return set().union(*(state.held for state in loaded), book.unloaded.series() if book.unloaded else ())


def attention(view: AsOfView, day: date, selection: Selection, ahead: timedelta | None) -> list[Row]:
    """A row's `count` is how many things it stands for, where that is not one."""
    context = ReportContext(
        view, day, replace(selection, accounts=with_those_beneath(view, selection.accounts, day))
    )
    accounts, groups = context.selection.accounts, context.groups()
    expiries_until = day + (EXPIRIES_AHEAD if ahead is None else ahead)
    active = {} if accounts else active_accounts(view, groups, day)
    unknown: dict[str, Row] = {}

    def note_unknown(entry: CashEntry) -> None:
        for why in {why for name, why in entry.missing.items() if not accounts or name in accounts}:
            _gather(unknown, why, {**entry.terms, "date": entry.day})

    rows: list[Row] = []
    breaks: dict[int, UnappliedFact] = {}
    for book in _books(context, groups, active, note_unknown):
        held = Held(book, context.selection)
        own = (found for state in book.with_open_items(accounts) for found in state.breaks)
        breaks |= {b.sequence: b for b in (*view.market_breaks(book.market.group, day), *own)}
        unpriced = held.series(partial(_lacks_price, book, held))
        rows += _missing_prices(book, held, unpriced)
        told = tuple({_no_price(book, series) for series in unpriced})
        rows += (unknown[why] for why in sorted(unknown) if not why.startswith(told))
        unknown.clear()
        rows += _deliveries(book, context.selection)
        rows += _outdated_deposits(book, context.selection)
        rows += _expiries(book, held, expiries_until)
        rows += _actions(book, held, day + (ACTIONS_AHEAD if ahead is None else ahead))
        book.unloaded = None  # They refer to each other, and the collector is off.
        view.forget(book.market.group)
    context.take(view.groups.strays, postdated_fees(view, accounts))
    return [*_breaks(view, breaks), *rows, *_doubts(context)]


def _doubts(context: ReportContext) -> list[Row]:
    rows = {
        finding.sentence: {
            **doubt_row(group, finding),
            "topic": "missing action" if finding.code == share_prices.CODE else "unreliable",
            "date": finding.first_day if finding.first_day > FIRST_DAY else None,
        }
        for finding, group in context.raised.items()
        if finding.code != BREAK
    }
    return [rows[sentence] for sentence in sorted(rows)]


def _books(
    context: ReportContext,
    groups: list[UnderlyingGroup],
    active: dict[UnderlyingGroup, frozenset[str]],
    on_cash: Callable[[CashEntry], None],
) -> Iterator[Book]:
    """Each group's book at the close. Where `active` has the group, only those accounts' cash is replayed."""
    view, day = context.view, context.day
    for is_narrowed, run in groupby(groups, active.__contains__):
        if not is_narrowed:
            yield from replay_cash(context, on_cash, list(run))
            continue
        for book in driver.books(view, list(run), day, lazy=True):
            group = book.market.group
            narrowed = ReportContext(view, day, replace(context.selection, accounts=active[group]))
            replayed = list(unchecked_cash(narrowed, on_cash, [group])) if active[group] else []
            states = [state for found in replayed for state in found.of(active[group])]
            context.check_breaks(group)
            context.check_doubts(
                group, _series_held(book, ()) | series_held(book, states), states, Figures.AMOUNTS
            )
            yield book


def _place(book: Book, held: Held, alike: list[Series]) -> Row:
    """The columns that some series share, with their contracts, long and short together."""
    named = {state.name for series in alike for state in held[series]}
    shared = {name: {book.terms(series)[name] for series in alike} for name in _SERIES}
    return {
        **{name: values.pop() for name, values in shared.items() if len(values) == 1},
        "account": min(named) if len(named) == 1 else None,
        "accounts": len(named),
        "contracts": sum(sum(state.held[series]) for series in alike for state in held[series]),
    }


def _breaks(view: AsOfView, breaks: dict[int, UnappliedFact]) -> Iterator[Row]:
    for sequence, source in provenance_of(view.session, breaks).items():
        broken = breaks[sequence]
        what = f"{source['kind']} {source['key']}: {broken.message}. {broken.remedy}"
        account = broken.accounts[0] if broken.accounts else None
        yield {"topic": "break", "date": broken.day, "account": account, "sequence": sequence, "what": what}


def _priced_on(book: Book, series: Series) -> date:
    """The day itself, or the last trading day before it."""
    return book.market.venue_of(series).calendar.before(book.day + DAY)


def _lacks_price(book: Book, held: Held, series: Series) -> bool:
    day, prices = _priced_on(book, series), book.market.prices
    if series.unknown or prices.settlement(series, day) is not None:
        return False
    return any(state.opening_price(series, day) is None for state in held[series])


def _no_price(book: Book, series: Series) -> str:
    return f"No settlement price of {series.name} on {_priced_on(book, series)}"


def _missing_prices(book: Book, held: Held, unpriced: list[Series]) -> Iterator[Row]:
    by_class: dict[tuple[str, str], list[Series]] = {}
    for series in unpriced:
        by_class.setdefault((series.symbol, series.type), []).append(series)
    for (symbol, kind), alike in by_class.items():
        row = {"topic": "missing price", "date": _priced_on(book, alike[0])}
        if len(alike) > MOST_PRICES_LISTED:
            what = f"No settlement price of {len(alike)} {kind} series of {symbol} on {row['date']}"
            yield {**row, **_place(book, held, alike), "count": len(alike), "what": what}
        else:
            yield from ({**row, **_place(book, held, [s]), "what": _no_price(book, s)} for s in alike)


def _gather(rows: dict[str, Row], why: str, place: Row) -> None:
    """One row for each reason, with only the columns that all of its places share."""
    row = {**place, "topic": _topic_of(why), "what": why}
    rows[why] = {name: value for name, value in rows.get(why, row).items() if row.get(name) == value}


def _topic_of(why: str) -> str:
    return "missing price" if " price" in why else "unreliable"


def _deliveries(book: Book, selection: Selection) -> Iterator[Row]:
    unknown: dict[str, Row] = {}
    delivering = (state for state in book.with_open_items(selection.accounts) if state.deliveries)
    # An expiry makes thousands that differ only in their accounts and contracts.
    seen: set[tuple[object, ...]] = set()
    for state in sorted(delivering, key=lambda state: state.name):
        for delivery in state.deliveries:
            sort = (
                delivery.series_key,
                delivery.made_on,
                delivery.undecided,
                delivery.cum_symbol,
            )
            if (sort in seen and not delivery.failed) or not selection.has(terms_of(book, delivery)):
                continue
            seen.add(sort)
            legs = list(delivery_rows(book, state.name, delivery))
            for why in filter(None, (leg.get("note") for leg in legs)):
                _gather(unknown, why, {"date": delivery.made_on, "class": legs[0]["class"]})
            if delivery.status(book.day) == "failed":
                what = f"Delivery {legs[0]['exercise']} was due on {delivery.due_on}, and has not settled"
                yield {**legs[0], "topic": "failed delivery", "date": delivery.due_on, "what": what}
    yield from (unknown[why] for why in sorted(unknown))


def _outdated_deposits(book: Book, selection: Selection) -> Iterator[Row]:
    depositors = (state for state in book.with_open_items(selection.accounts) if state.deposits)
    for state in sorted(depositors, key=lambda state: state.name):
        for symbol in sorted(symbol for symbol, held in state.deposits.items() if held.outdated_by):
            if selection.has(row := cover_row(book, state, symbol)):
                yield {**row, "topic": "unreliable", "what": row["note"]}


def _expiries(book: Book, held: Held, until: date) -> Iterator[Row]:
    expiring: dict[tuple[date, str, str], list[Series]] = {}
    for series in held.series(lambda series: series.expiry <= until):
        expiring.setdefault((series.expiry, series.symbol, series.type), []).append(series)
    for (expiry, _, kind), alike in expiring.items():
        place, settlement = _place(book, held, alike), book.market.class_of(alike[0], book.day).settlement
        how = "in cash" if settlement == "cash" else "by delivery"
        whose = f"{len(alike)} series and {counted(place['accounts'], 'account')}"
        what = f"{kind.replace('_', ' ').capitalize()}s in {whose} expire on {expiry}, and settle {how}"
        yield {**place, "topic": "expiry", "date": expiry, "what": what}


def _actions(book: Book, held: Held, until: date) -> Iterator[Row]:
    for action in book.market.group.actions:
        if not book.day < action.ex_date <= until or action.status == "lapsed":
            continue
        row = {"topic": "action", "date": action.ex_date, "action": action.id}
        touched = held.series(partial(_impacts, book, action))
        positions = sum(len(held[series]) for series in touched)
        if positions > MOST_POSITIONS_LISTED:
            for symbol in sorted({series.symbol for series in touched}):
                alike = [series for series in touched if series.symbol == symbol]
                count = sum(len(held[series]) for series in alike)
                what = (
                    f"{_named(action)} changes {counted(count, 'position')}: see `positions --class {symbol}`"
                )
                yield {**row, **_place(book, held, alike), "count": count, "what": what}
            continue
        for series in touched:
            what = f"{_named(action)}: {_becomes(book, action, series)}"
            for state in sorted(held[series], key=lambda state: state.name):
                position = {"account": state.name, "contracts": sum(state.held[series])}
                yield {**book.terms(series), **row, **position, "what": what}


def _named(action: Action) -> str:
    pending = ", which is still pending," if action.status == "pending" else ""
    return f"{action.id} ({action.kind.replace('_', ' ')}){pending} on {action.ex_date}"


def _impacts(book: Book, action: Action, series: Series) -> bool:
    outcome = book.market.outcomes[action.id]
    if series.expiry < action.ex_date:
        return False
    if outcome.applied or outcome.void:
        later = book.market.on(series, action.ex_date - DAY) or series
        spec = later.spec
        # An earlier action of the same day may come between.
        while spec not in outcome.specs and spec.child:
            spec = spec.child
        return spec in outcome.specs
    return series.spec.venue == action.venue and series.size.involves(action.underlying)


def _becomes(book: Book, action: Action, series: Series) -> str:
    market, outcome = book.market, book.market.outcomes[action.id]
    if not outcome.applied or outcome.missing:
        return outcome.missing or "the new terms follow once it can be applied"
    later = carried(market, series, action.ex_date)
    if later is None:
        return "it is closed out" if action.kind == "close_out" else "the new terms are not known yet"
    cum, ex = book.terms(series), market.terms(later[0], action.ex_date)
    names = [n for n in ("class", "expiry", "strike", "version", "lot", "deliverable") if cum[n] != ex[n]]
    changes = [f"{name} becomes {format_value(ex[name]) or 'unknown'}" for name in names]
    changes += [f"each contract becomes {later[1]}"] * (later[1] > 1)
    return ", ".join(changes) or "its price is adjusted"
