"""Terms of an action that the share's prices, or the same action on another venue, contradict.

An action keeps a shareholder's wealth: what one share became is worth about as much as that share. If 2 for 1
is typed as 1 for 2, the share goes from 10 to 5, and the ledger's half share is worth 2.50.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

from msgspec.structs import replace

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, trimmed
from ledger.facts import Action
from ledger.rules.calendars import DAY
from ledger.rules.ratio import ONE
from projections.findings.action_terms import action_doubt
from projections.findings.check_context import CheckContext
from projections.findings.share_prices import LONGEST_GAP, differ_by
from projections.market.contract import Size
from projections.market.finding import Finding, FindingScope
from projections.market.market import Market
from projections.market.underlying_value import value

CODE = "contradicted_action"
_AMOUNTS = ("subscription_price", "amount", "cash")


def by_share_prices(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for action in market.applied(lambda action: action.kind != "close_out"):
        # The first action of a day stands for all of that day.
        is_first = action.underlying not in market.history.gone_ex_before(action)
        if is_first and action.ex_date <= context.last and market.outcomes[action.id].specs:
            yield from _far_from_the_cum_price(market, action)


def _far_from_the_cum_price(market: Market, action: Action) -> Iterator[Finding]:
    share = action.underlying
    others = [a.ex_date for a in market.group.actions if a.underlying == share and a.status != "lapsed"]
    previous = max((day for day in others if day < action.ex_date), default=date.min)
    following = min((day for day in others if day > action.ex_date), default=date.max)
    if not (cum := _cum_price(market, action, since=previous)):
        return
    cum_day, price = cum
    if not (ex := _first_ex_value(market, action, up_to=min(cum_day + LONGEST_GAP, following - DAY))):
        return
    ex_day, worth = ex
    least = market.reference.venues[action.venue].rules(action.ex_date).share_jump
    if action.kind == "takeover":
        # The last close may be from before the bid, so there is room for a premium.
        least = 1 - (1 - least) ** 2
    paid = sum((dividend.amount for dividend in market.prices.dividends(share, cum_day + DAY, ex_day)), ZERO)
    paid = max(paid, action.ordinary_dividend or ZERO)
    if differ_by(price, worth, least) and differ_by(price, worth + paid, least):
        text = (
            f"{share} was at {format_number(price)} on {cum_day}, and what action {action.id} makes of one "
            f"share is worth {format_number(worth)} on {ex_day}: check the terms, the ex date and the prices"
        )
        yield action_doubt(CODE, text, action, cum_day, price, ex_day, worth)


def _cum_price(market: Market, action: Action, since: date) -> tuple[date, Decimal] | None:
    """The close of the last cum day, else the action's own price, else an earlier close."""
    cum_day = market.cum_day(action)
    closes = market.prices.closes(action.underlying, max(since, action.ex_date - LONGEST_GAP), cum_day)
    if action.cum_price and not (closes and closes[-1].date == cum_day):
        return cum_day, action.cum_price
    return (closes[-1].date, closes[-1].price) if closes else None


def _first_ex_value(market: Market, action: Action, up_to: date) -> tuple[date, Decimal] | None:
    """What one cum share is worth on the first day that has all the closes for it."""
    currency = min(move.cum.currency for move in market.outcomes[action.id].moves)
    one_share, eve = Size(action.underlying, ONE), action.ex_date - DAY
    for day in (eve + n * DAY for n in range(1, (up_to - eve).days + 1)):
        worth = value(market, one_share, currency, day, eve, action.venue)
        if isinstance(worth, Decimal):
            return (day, trimmed(worth)) if worth else None
    return None


def by_another_venue(context: CheckContext) -> Iterator[Finding]:
    """Venues round K differently, but the company's terms are the same for all of them."""
    market = context.market
    actions = [action for action in market.group.actions if action.status == "confirmed"]
    for one, other in combinations(actions, 2):
        if one.venue == other.venue or _only_counterpart(market, one, other.venue) is not other:
            continue
        if _only_counterpart(market, other, one.venue) is one and (terms := _differing(market, one, other)):
            text = (
                f"Actions {one.id} on {one.venue} and {other.id} on {other.venue} look like one event, but "
                f"differ in {' and '.join(terms)}: check both against their notices"
            )
            finding = action_doubt(CODE, text, one, other.id, *terms.values(), also=(other.sequence,))
            # Either of them may be the wrong one.
            yield replace(finding, scope=FindingScope(one.underlying))


def _only_counterpart(market: Market, action: Action, venue: str) -> Action | None:
    if venue not in market.reference.venues:
        return None
    days = timedelta(market.reference.venues[venue].rules(action.ex_date).same_event_days)
    alike = [
        other
        for other in market.group.actions
        if (other.venue, other.underlying, other.kind) == (venue, action.underlying, action.kind)
        and other.status == "confirmed"
        and abs(other.ex_date - action.ex_date) <= days
    ]
    return alike[0] if len(alike) == 1 else None


def _differing(market: Market, one: Action, other: Action) -> dict[str, tuple[object, object]]:
    """The terms that both state, and state differently. Amounts count only if they are in one currency."""
    stated: dict[str, tuple[object, object]] = {"the shares given": (_shares(one), _shares(other))}
    moves = (*market.outcomes[one.id].moves, *market.outcomes[other.id].moves)
    if len({move.cum.currency for move in moves}) == 1:
        stated |= {term: (getattr(one, term), getattr(other, term)) for term in _AMOUNTS}
    return {name: pair for name, pair in stated.items() if None not in pair and pair[0] != pair[1]}


def _shares(action: Action) -> list[str] | None:
    """For one old share, to four digits, since one notice may say 1 for 3 and the other 0.3333 for 1."""
    counts = action.components.values() if action.components else filter(None, [action.new_shares])
    for_one = sorted(Fraction(count) / Fraction(action.old_shares or ONE) for count in counts)
    return [f"{float(count):.4g}" for count in for_one] or None
