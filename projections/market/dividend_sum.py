"""A dividend future's final price: the year's ordinary dividends, each restated for the actions since.

The year is cut into periods at the actions. In each period the contract was on one share, whose dividends are
multiplied by the factor of every later action. A dividend of 1.00 in April and one of 0.50 in October, with a
split of 2 for 1 between them, give 1.00 × 0.5 + 0.50 = 1.00.

A missing dividend cannot be seen in the sum, so the sum is given only if the dividends agree with the
actions.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded, trimmed
from ledger.facts import Action, Dividend
from ledger.rules.calendars import DAY
from ledger.rules.osi import root_of
from projections.market.classes import ContractSpec
from projections.market.market import Market
from projections.market.methods import Change, method_of
from projections.market.series import Series
from projections.market.underlying_value import currency_conflict

DIVIDEND_SUM_DECIMALS = 4


class _Unknown(Exception):
    """The sum cannot be told. `remedy` is what the user can do, other than record the final price."""

    def __init__(self, message: str, remedy: str | None = None) -> None:
        super().__init__(message)
        self.remedy = remedy


class _Factor(NamedTuple):
    """What an action multiplied the future's price by, and the same as a step of the working."""

    value: Fraction
    text: str


_UNCHANGED = _Factor(Fraction(1), "")


class _Period(NamedTuple):
    share: str
    first: date
    last: date
    # The actions from its end to the expiry, oldest first.
    actions: tuple[Action, ...]
    dividends: list[Dividend]


def dividend_sum(market: Market, series: Series) -> tuple[Decimal | None, str]:
    """The sum and its working, or None and what is missing."""
    try:
        return _sum(market, series)
    except _Unknown as unknown:
        final = f"the final price of {series.symbol} {series.expiry}"
        remedy = f"{unknown.remedy}, or record {final}" if unknown.remedy else f"Record {final}"
        return None, f"{unknown}. {remedy}"


def _sum(market: Market, series: Series) -> tuple[Decimal, str]:
    expiry, listed = series.expiry, market.class_of(series, series.expiry)
    if not series.size.is_plain:
        raise _Unknown(f"The contract is on {'cash' if series.size.is_cash else 'a basket'}")
    if series.spec.last_expiry == expiry:
        raise _Unknown("Its expiry was brought forward, so its year is not complete")
    start = market.venue_of(series).expiry(
        expiry.year - 1, 1 if expiry.month == 1 else 12, listed.expiry_rule
    )
    periods = _periods(market, series.spec, start, expiry)
    _check_tickers(market, periods, expiry)
    _check_dividends_of_actions(periods)
    _check_earlier_adjustments(market, series.spec, periods)
    total, parts = Fraction(), []
    for period in (period for period in periods if period.dividends):
        factors = [_factor(market, series, action, period.dividends[0]) for action in period.actions]
        for dividend in period.dividends:
            if conflict := currency_conflict(market, period.share, listed.currency, dividend.ex_date):
                raise _Unknown(conflict)
            total += Fraction(dividend.amount) * prod(factor.value for factor in factors)
            steps = "".join(factor.text for factor in factors)
            parts.append(f"{format_number(dividend.amount)}{steps} ({dividend.id})")
    if not parts:
        raise _Unknown(f"No dividend of {series.size.underlying} after {start}", "Record a dividend of 0")
    price = rounded(total, DIVIDEND_SUM_DECIMALS)
    return price, f"Final price = {' + '.join(parts)} = {format_number(price)}"


def _periods(market: Market, spec: ContractSpec, start: date, expiry: date) -> list[_Period]:
    """Oldest first. They are found by walking back from the expiry, since only the last share is known."""
    share, last, later = spec.size.underlying, expiry, tuple[Action, ...]()
    spans = []
    for action in reversed(market.applied(lambda a: a.venue == spec.venue and start < a.ex_date <= expiry)):
        if _bears_on(market, action, spec, share):
            # A dividend of the ex date is cum, except that it is already recorded under a new ticker.
            first = action.ex_date if action.kind == "rename" else action.ex_date + DAY
            spans.append((share, first, last, later))
            share, last, later = action.underlying, action.ex_date, (action, *later)
    spans.append((share, start + DAY, last, later))
    return [_Period(*span, _dividends(market, *span[:3])) for span in reversed(spans)]


def _dividends(market: Market, share: str, first: date, last: date) -> list[Dividend]:
    return sorted(market.prices.dividends(share, first, last), key=lambda d: (d.ex_date, d.id))


def _bears_on(market: Market, action: Action, spec: ContractSpec, share: str) -> bool:
    """Whether the action changed the share that the contract was on, or put the contract on that share."""
    if action.id in spec.lineage or (action.underlying == share and not action.new_underlying):
        return True
    if action.new_underlying != share:
        return False
    first = spec.first
    if action.kind == "rename" or not first.adjusted_earlier or first.born < action.ex_date:
        return action.kind == "rename"
    # The takeover came before the class's first row, so only that row can say which share the class was on.
    rows = [row for row in market.group.classes if (row.symbol, row.type) == (first.symbol, first.type)]
    origin = next((row.adjusted_from for row in rows if row.adjusted_from), None)
    on = {row.underlying for row in market.group.classes if row.symbol == origin}
    on = on or {name for name in (action.underlying, share) if root_of(name) in (origin or "")}
    if len(on) != 1:
        message = f"It is not known whether {first.symbol} was on {action.underlying} before {action.id}"
        raise _Unknown(message, "Give the class its adjusted_from")
    return action.underlying in on


def _factor(market: Market, series: Series, action: Action, dividend: Dividend) -> _Factor:
    """The figure that adjusted the class, which is not K where the venue published another."""
    if action.kind == "rename":
        return _UNCHANGED
    changes = _changes_by(market, series.spec, action)
    ratio = market.outcomes[action.id].ratio
    if not changes and method_of(action) == "subtract":
        return _UNCHANGED
    if not changes and ratio:
        return _Factor(Fraction(ratio), f" × {format_number(ratio)}")
    scales = {change.scale for change in changes}
    if len(scales) != 1 or (scale := scales.pop()) is None or any(change.less for change in changes):
        raise _Unknown(f"Dividend {dividend.id} precedes an action with no known ratio")
    _check_published_price(market, series, action)
    if ratio := changes[0].ratio:
        return _Factor(scale, f" × {format_number(ratio)}")
    return _UNCHANGED if scale == 1 else _Factor(scale, f" ÷ {format_number(trimmed(rounded(1 / scale, 8)))}")


def _changes_by(market: Market, spec: ContractSpec, action: Action) -> list[Change]:
    """What the action did to the class. For a class listed since, what it did to the others on the share."""
    own = [step.change for step in spec.history if step.change and step.change.action is action]
    if own or method_of(action) == "deliverable":
        return own
    ended = (other for other in market.outcomes[action.id].specs if other.type == spec.type)
    changes = (other.child.change for other in ended if other.child and other.size.is_plain)
    return [change for change in changes if change and change.size.is_plain]


def _check_published_price(market: Market, series: Series, action: Action) -> None:
    """A published price is rounded, so it cannot give the factor. It can show that the factor is wrong."""
    ex = series
    while ex.cum and not (ex.spec.change and ex.spec.change.action is action):
        ex = ex.cum
    published, change = ex.published and ex.published.price, ex.spec.change
    cum_price = market.prices.cum(ex.cum) if ex.cum and published else None
    computed = change.price(cum_price, ex.type) if change and cum_price else None
    if published and computed:
        last_digit = Decimal(1).scaleb(min(int(published.as_tuple().exponent), -2))
        if abs(published - computed) > last_digit:
            figures = f"{format_number(published)}, where its ratio gives {format_number(computed)}"
            raise _Unknown(f"Action {action.id} publishes the price {figures}", "Give the published ratio")


def _check_tickers(market: Market, periods: list[_Period], expiry: date) -> None:
    """A dividend under a ticker that its share had earlier, or takes later, would be left out unseen."""
    counted = {dividend.id for period in periods for dividend in period.dividends}
    renames = [
        action
        for action in market.group.actions
        if action.kind == "rename" and action.status != "lapsed" and action.ex_date <= expiry
    ]
    for period in periods:
        for ticker, rename in _other_tickers(period.share, renames):
            for dividend in _dividends(market, ticker, period.first, period.last):
                if dividend.id not in counted:
                    message = f"Dividend {dividend.id} is under {ticker}, on the wrong side of {rename.id}"
                    raise _Unknown(message, "Amend it")


def _other_tickers(share: str, renames: list[Action]) -> Iterator[tuple[str, Action]]:
    """Each ticker that a chain of renames joins to this one, with the rename that joins it."""
    tickers = [share]
    for ticker in tickers:
        for rename in renames:
            ends = (rename.underlying, rename.new_underlying or "")
            for other in (end for end in ends if ticker in ends and end not in tickers):
                tickers.append(other)
                yield other, rename


def _check_dividends_of_actions(periods: list[_Period]) -> None:
    """An action's ordinary dividend must be among the rows, and its special dividend must not."""
    dividends = [dividend for period in periods for dividend in period.dividends]
    with_ordinary = {action.ex_date for action in periods[0].actions if action.ordinary_dividend}
    for action in periods[0].actions:
        of_day = [dividend for dividend in dividends if dividend.ex_date == action.ex_date]
        amounts, ordinary = [dividend.amount for dividend in of_day], action.ordinary_dividend
        special = action.amount or (action.cash if action.kind == "capital_return" else None)
        if ordinary and sum(amounts) != ordinary:
            stated = f"an ordinary dividend of {format_number(ordinary)} on {action.ex_date}"
            rows = f"the dividends of that day come to {format_number(sum(amounts, ZERO))}"
            message = (
                f"Action {action.id} states {stated}, but {rows if of_day else 'no dividend row has it'}"
            )
            raise _Unknown(message, "Correct them" if of_day else "Record the dividend")
        if action.ex_date not in with_ordinary and special in amounts:
            message = (
                f"Dividend {of_day[amounts.index(special)].id} may be the special payment of {action.id}"
            )
            raise _Unknown(message, "Cancel it, or give the action its ordinary_dividend")


def _check_earlier_adjustments(market: Market, spec: ContractSpec, periods: list[_Period]) -> None:
    """A class that began the ledger adjusted shows that there was an action, which earlier dividends need."""
    for period in (period for period in periods if period.dividends):
        dividend, kind = period.dividends[0], (spec.type, spec.venue, period.share)
        firsts = (other for other in market.specs if other.adjusted_earlier and other.parent is None)
        for first in (f for f in firsts if (f.type, f.venue, f.size.underlying) == kind):
            if dividend.ex_date <= first.born and not _has_action_by(market, first):
                message = f"{first.symbol} came adjusted, by an action that may follow dividend {dividend.id}"
                raise _Unknown(message, "Record that action with its ex date and ratio")


def _has_action_by(market: Market, first: ContractSpec) -> bool:
    earlier = market.applied(
        lambda a: a.venue == first.venue and a.ex_date <= first.born and a.kind != "rename"
    )
    return any(first.size.underlying in (action.underlying, action.new_underlying) for action in earlier)
