"""Held options that have lost their prices, while others have appeared at their strikes as adjusted."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.basics.memo import Memo
from ledger.basics.numbers import last_place, rounded, trimmed
from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import finding_queries, replay_queries
from projections.findings import share_prices
from projections.findings.check_context import CheckContext
from projections.market.classes import ContractSpec
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.series import Series

# An option's expiry, side and strike.
OptionTerms = tuple[date, str | None, Decimal]
_WEEK = 7 * DAY


class StrikeMove(NamedTuple):
    """Strikes are multiplied by a ratio or, as for a special dividend at OCC, reduced by an amount."""

    ratio: Decimal = Decimal(1)
    less: Decimal = Decimal(0)

    @property
    def text(self) -> str:
        if self.less:
            return f"{format_number(abs(self.less))} {'below' if self.less > 0 else 'above'}"
        return f"{format_number(self.ratio)} times"


def moved_strikes(context: CheckContext, held: Collection[Series]) -> Iterator[Finding]:
    options: dict[tuple[ContractSpec, date], list[Series]] = {}
    for series in held:
        if series.strike:
            # One that is on its way to delivery is judged by the eve of its expiry.
            options.setdefault((series.spec, min(context.last, series.expiry - DAY)), []).append(series)
    for (spec, last), of_spec in options.items():
        # An action moves every strike, so the lowest or the highest that is held has then lost its price.
        ends = {pick(of_spec, key=attrgetter("strike", "key")) for pick in (min, max)}
        days = {_day_of_loss(context._replace(last=last), series) for series in ends}
        for last_priced, first_unpriced in sorted(filter(None, days)):
            yield from _missing_action(context, spec, last_priced, first_unpriced)


def _day_of_loss(context: CheckContext, series: Series) -> tuple[date, date] | None:
    """The series' last day with a price, and the next day on which other strikes of its expiry had prices."""
    view, last = context.view, context.last
    shelf = f"{series.symbol}/{series.expiry}/{series.put_call}"

    def priced(name: str, first: date, up_to: date) -> list[date]:
        days = (first + n * DAY for n in range((up_to - first).days + 1))
        return finding_queries.days_priced(view.session, days, name, view.known_at)

    own = f"{shelf}/{series.strike}"
    if priced(own, last, last) or not priced(shelf, last - _WEEK, last):
        return None
    own_days = priced(own, max(series.spec.born, last - share_prices.LASTS), last)
    later = priced(shelf, own_days[-1] + DAY, min(own_days[-1] + _WEEK, last)) if own_days else []
    return (own_days[-1], later[0]) if later else None


def _missing_action(context: CheckContext, spec: ContractSpec, before: date, day: date) -> Iterator[Finding]:
    market, share = context.market, spec.size.underlying
    jumps = share_prices.share_jumps(context._replace(first=day, last=day))
    is_known = any(before < jump.first_day <= day and jump.scope.underlying == share for jump in jumps)
    if is_known or share_prices.has_gone_ex(market, share, before, day):
        return
    old, new = priced_as_typed(market, spec, before), priced_as_typed(market, spec, day)
    lost = {terms for terms in old - new if terms[0] > day}
    if move := common_move(lost, new - old, still_priced=old & new):
        yield doubt(
            share_prices.CODE,
            f"Options of {spec.symbol} lost their prices on {day}, and others appeared at "
            f"{move.text} their strikes: {share_prices.REMEDY}",
            FindingScope(share),
            day,
            rests_on=(share, spec.symbol, day, *move),
        )


def priced_as_typed(market: Market, spec: ContractSpec, day: date) -> set[OptionTerms]:
    prices = market.source.records(replay_queries.PRICES, day, day, [streams.CLASS + spec.symbol])
    strikes = Memo[str, Decimal](Decimal)
    return {(p.expiry, p.put_call, strikes[p.strike]) for p in prices if p.symbol == spec.symbol and p.strike}


def common_move(
    lost: set[OptionTerms], appeared: set[OptionTerms], still_priced: set[OptionTerms]
) -> StrikeMove | None:
    """A move that takes every lost strike to one that is priced now.

    A venue that merely lists and delists strikes keeps most of the others, which an action does not.
    """
    if not (lost and appeared) or len(still_priced) > len(lost):
        return None
    strikes: dict[tuple[date, str | None], list[Decimal]] = {}
    for expiry, side, strike in appeared | still_priced:
        strikes.setdefault((expiry, side), []).append(strike)
    expiry, side, highest = max(lost, key=lambda terms: (terms[2], terms[0], terms[1]))
    targets = sorted(strikes.get((expiry, side), ()))
    moves = [StrikeMove(ratio=strike / highest) for strike in targets]
    # Strikes that move by whole steps of their own ladder may only have followed the share's price.
    ladder = sorted({strike for _, _, strike in lost | still_priced})
    if step := min((high - low for low, high in pairwise(ladder)), default=None):
        moves += [StrikeMove(less=highest - strike) for strike in targets if (highest - strike) % step]
    for ratio, less in moves:
        if all(_is_among(terms[2] * ratio - less, strikes.get(terms[:2], [])) for terms in lost):
            return StrikeMove(trimmed(rounded(ratio, 4)), trimmed(less))
    return None


def _is_among(strike: Decimal, strikes: list[Decimal]) -> bool:
    return any(abs(other - strike) <= last_place(other, 2) for other in strikes)
