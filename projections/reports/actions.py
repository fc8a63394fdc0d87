"""Corporate actions: their terms and outcome, and each series' cum and ex terms."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_number
from ledger.basics.numbers import padded, trimmed
from ledger.facts import Action
from ledger.rules.adjustment import described
from ledger.rules.calendars import DAY
from projections.accounts.book import Book
from projections.findings.group_findings import doubts_of
from projections.findings.unapplied_actions import MISSING_ON_VENUE
from projections.market import workings
from projections.market.finding import FindingScope
from projections.market.market import Market
from projections.market.methods import method_of
from projections.market.series import Series
from projections.reference.reference_data import in_order, shares_of
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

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
    "action [venue] [underlying] kind [method] status [last_cum_day:date] ex_date:date ratio:decimal "
    "[computed_ratio:decimal] [published_ratio:decimal] "
    + "".join(f"[{term}:decimal] " for term in NUMERIC_TERMS)
    + "[new_underlying] [components] [contracts:count] [accelerated_expiry:date] "
    "[cash_in_lieu] [order:count] "
    " (exercise_suspended) (differential_date:date) (notice) "
    "[sequence:count] terms:note condition:note working:note classes:note documents:note note:footnote"
)
ADJUSTMENTS = columns(
    "action ratio:decimal cum_class ex_class [type] expiry:date put_call cum_strike:decimal "
    "ex_strike:decimal cum_lot:decimal ex_lot:decimal cum_price:decimal ex_price:decimal "
    "[cum_version:count] [ex_version:count] [differential:decimal] deliverable [cum_code] [ex_code] "
    "[cum_isin] [ex_isin] [contracts:count] [ex_expiry:date] [cum_osi] [ex_osi] [ex_date:date] [note:note]"
)


def action_named(view: AsOfView, name: str) -> Action:
    if name not in view.reference.actions:
        raise Refusal(f"There is no action {name} at event {view.known_at}", "See `clearing-ledger actions`")
    return view.reference.actions[name]


def _wanted(context: ReportContext, name: str | None, up_to: date | None) -> Iterator[tuple[Action, Market]]:
    view, shares = context.view, context.selection.underlyings
    if name is not None:
        action_named(view, name)
    groups = {
        action.id: group
        for group in context.groups()
        for action in group.actions
        if name in (None, action.id)
        and (not shares or shares & shares_of(action))
        and action.ex_date <= (up_to or date.max)
    }
    view.read_ahead(groups.values())
    for action in in_order(view.reference.actions[found] for found in groups):
        yield action, view.market(groups[action.id])


def actions(view: AsOfView, up_to: date | None, selection: Selection) -> Report:
    context = ReportContext(view, up_to, selection)
    rows = []
    for action, market in _wanted(context, None, up_to):
        if not _touches_accounts(context, market, action):
            continue
        outcome, book = market.outcomes[action.id], driver.book(view, market.group, action.ex_date)
        symbols = {listed.symbol for move in outcome.moves for listed in move if listed} | cum_symbols(
            book, action
        )
        if not selection.symbols or selection.symbols & symbols or not outcome.applied:
            row = action_row(market, action, book)
            elsewhere = [
                doubt.text
                for doubt in doubts_of(view, market.group, action)
                if doubt.code == MISSING_ON_VENUE
            ]
            rows.append({**row, "note": ". ".join(filter(None, [row["note"], *elsewhere])) or None})
            context.check_action(market.group, action)
            breaks = [
                b for b in view.market_breaks(market.group, action.ex_date) if b.sequence == action.sequence
            ]
            context.findings += [f"Break: action {action.id}: {found.message}" for found in breaks]
    return context.report("actions", ACTIONS, rows, dated=up_to is not None)


def cum_symbols(book: Book, action: Action) -> set[str]:
    """The classes in which the action left deliveries, by the book of its ex date."""
    deliveries = (delivery for state in book.watched for delivery in state.deliveries)
    return {
        delivery.cum_symbol
        for delivery in deliveries
        if delivery.cum_symbol and delivery.cum_action == action.id
    }


def action_row(market: Market, action: Action, book: Book | None = None) -> Row:
    outcome, venue = market.outcomes[action.id], market.reference.venues.get(action.venue)
    cum_day = venue.calendar.before(action.ex_date) if venue else None
    suspended = set(action.exercise_suspended)
    if (
        cum_day
        and action.status == "confirmed"
        and action.rules.suspends_exercise
        and action.kind != "rename"
    ):
        suspended.add(cum_day)
    numbers = {term: getattr(action, term) for term in NUMERIC_TERMS}
    in_lieu = ", ".join(
        f"{share} at {format_number(price)}" for share, price in (action.cash_in_lieu or {}).items()
    )
    stated = {
        **{term: format_number(value) for term, value in numbers.items() if value is not None},
        "new_underlying": action.new_underlying,
        "components": described(action.components),
        "contracts": action.contracts,
        "cash_in_lieu": in_lieu,
        "accelerated_expiry": action.accelerated_expiry,
    }
    moves = sorted(
        {f"{cum.symbol} → {ex.symbol}" for cum, ex in outcome.moves if ex and cum.symbol != ex.symbol}
    )
    left_cum = [f"{symbol} (cum)" for symbol in sorted(cum_symbols(book, action))] if book else []
    changes = [g.child.change for g in outcome.specs if g.child and g.child.change]
    places = action.rules.rounding.ratio
    return {
        **{name: getattr(action, name) for name in Action.__struct_fields__},
        "action": action.id,
        "method": method_of(action),
        "contracts": max(
            (change.contracts for change in changes if change.contracts > 1), default=action.contracts
        ),
        "last_cum_day": cum_day,
        "ratio": padded(outcome.ratio, places),
        "computed_ratio": outcome.computed_ratio,
        "published_ratio": padded(action.ratio, places),
        "components": stated["components"],
        "cash_in_lieu": in_lieu or None,
        "exercise_suspended": ", ".join(map(str, sorted(suspended))) or None,
        "terms": ", ".join(f"{term} {value}" for term, value in stated.items() if value) or None,
        "working": outcome.working or None,
        "documents": ", ".join(f"{name} {digest}" for name, digest in (action.documents or {}).items())
        or None,
        "classes": ", ".join([*moves, *left_cum]) or None,
        "note": ". ".join(filter(None, [outcome.missing, *action_remarks(market, action)])) or None,
    }


def action_remarks(market: Market, action: Action) -> list[str]:
    outcome = market.outcomes[action.id]
    idle = [] if action.status == "confirmed" else [f"It is {action.status}, and adjusts nothing"]
    return [*idle, *outcome.notes, *outcome.warnings, *workings.remarks(market, action)]


def _held_into(context: ReportContext, market: Market, action: Action) -> set[Series]:
    """What the selected accounts held on the eve of the ex date, and what that day's actions made of it."""
    accounts, held = context.selection.accounts, set[Series]()
    book = driver.book(context.view, market.group, action.ex_date - DAY, accounts=accounts)
    series: Series | None
    for series in {series for state in book.of(accounts) for series in state.held}:
        while series:
            held.add(series)
            goes_ex = series.spec.child and series.spec.ended == action.ex_date
            series = market.series_master.successor(series) if goes_ex else None
    return held


def _touches_accounts(context: ReportContext, market: Market, action: Action) -> bool:
    scope = FindingScope(action.underlying, action.venue)
    return not context.selection.accounts or any(map(scope.has_series, _held_into(context, market, action)))


def adjustments(view: AsOfView, name: str | None, up_to: date | None, selection: Selection) -> Report:
    context = ReportContext(view, up_to, selection)
    rows: list[Row] = []
    for action, market in _wanted(context, name, up_to):
        outcome = market.outcomes[action.id]
        context.check_breaks(market.group, day=action.ex_date)
        context.check_action(market.group, action)
        context.notes += [
            f"{action.id}: {note}" for note in (outcome.working, *action_remarks(market, action)) if note
        ]
        held = _held_into(context, market, action) if selection.accounts else None
        found = [
            adjustment_row(market, action, cum)
            for spec in outcome.specs
            if spec.child is None or spec.child.change
            for cum in market.series_master.all_known(spec, action.ex_date)
            if held is None or cum in held
        ]
        found = [
            r
            for r in found
            if not selection.symbols or selection.symbols & {r["cum_class"], r.get("ex_class")}
        ]
        rows += ordered(found, "cum_class", "type", "expiry", "put_call", "cum_strike", "cum_version")
    return context.report("adjustments", ADJUSTMENTS, rows, dated=False)


def adjustment_row(market: Market, action: Action, cum: Series) -> Row:
    before, ratio = market.terms(cum, action.ex_date), market.outcomes[action.id].ratio
    row = {**before, **{f"cum_{name}": value for name, value in before.items()}, "deliverable": None}
    row |= {
        "action": action.id,
        "ex_date": action.ex_date,
        "ratio": padded(ratio, action.rules.rounding.ratio),
    }
    ex = market.series_master.successor(cum) if cum.spec.child else None
    if ex is None:
        price, note = workings.fair_value(market, cum, action)
        return {
            **row,
            "cum_price": None if cum.put_call else market.prices.cum(cum),
            "ex_price": price,
            "note": note,
        }
    assert ex.spec.change
    after, (cum_price, ex_price) = (
        market.terms(ex, action.ex_date),
        workings.futures_prices(market, cum, ex, action),
    )
    differential, why = workings.differential(market, cum, ex)
    if not cum.put_call and cum_price is None:
        why = f"No settlement price of {cum.name} on {market.cum_day(action)}"
    return {
        **row,
        **{f"ex_{name}": value for name, value in after.items()},
        "deliverable": after["deliverable"],
        "contracts": ex.spec.change.contracts,
        "cum_price": cum_price,
        "ex_price": ex_price,
        "differential": differential and trimmed(differential),
        "note": why,
    }
