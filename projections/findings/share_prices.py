"""Signs of a corporate action that nobody has recorded."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from ledger.basics.formatting import format_number
from ledger.basics.numbers import ZERO, rounded, trimmed
from ledger.facts import UnderlyingPrice
from projections.findings.check_context import CheckContext
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.market import Market
from projections.reference.reference_data import shares_of

CODE = "missing_action"
REMEDY = "is a corporate action missing? Record it, or correct the prices"
# Every report looks for these, so a jump is kept in sight for a year and not for the life of the ledger.
LASTS = timedelta(days=366)
# Over a longer gap between two prices, a share can move that far by itself.
LONGEST_GAP = timedelta(days=10)


def share_jumps(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    first = max(context.first, date.min + LASTS + LONGEST_GAP) - LASTS - LONGEST_GAP
    venues_of: dict[str, set[str]] = {}
    for spec in market.specs:
        for share in spec.size.basket or [spec.size.underlying]:
            venues_of.setdefault(share, set()).add(spec.venue)
    for share, venues in sorted(venues_of.items()):
        for old, new in pairwise(market.prices.closes(share, first, context.last)):
            moved = abs(new.price - old.price)
            # No threshold is that low, and most days end here.
            if moved * 20 > old.price and _is_a_jump(market, share, venues, old, new):
                yield doubt(
                    CODE,
                    f"{share} went from {format_number(old.price)} on {old.date} to "
                    f"{format_number(new.price)} "
                    f"on {new.date}, a ratio of "
                    f"{format_number(trimmed(rounded(new.price / old.price, 2)))}: {REMEDY}",
                    FindingScope(share),
                    new.date,
                    last_day=new.date + LASTS,
                    rests_on=(share, old.date, old.price, new.date, new.price),
                    events=(old.sequence, new.sequence),
                )


def _is_a_jump(
    market: Market, share: str, venues: Collection[str], old: UnderlyingPrice, new: UnderlyingPrice
) -> bool:
    if not timedelta() < new.date - old.date <= LONGEST_GAP or has_gone_ex(market, share, old.date, new.date):
        return False
    least = min(market.reference.venues[venue].rules(new.date).share_jump for venue in venues)
    if not differ_by(old.price, new.price, least):
        return False
    dividends = market.prices.dividends(share, old.date + timedelta(days=1), new.date)
    return differ_by(old.price, new.price + sum((paid.amount for paid in dividends), ZERO), least)


def differ_by(one: Decimal, other: Decimal, part: Decimal) -> bool:
    return min(one, other) <= max(one, other) * (1 - part)


def has_gone_ex(market: Market, share: str, after: date, up_to: date) -> bool:
    """On any venue. An action that is pending or is missing on another venue has a doubt of its own.

    One that adjusts nothing, such as a right with no value, explains no change of price.
    """
    return any(
        after < action.ex_date <= up_to and share in shares_of(action)
        for action in market.group.actions
        if action.status != "lapsed" and not market.outcomes[action.id].void
    )
