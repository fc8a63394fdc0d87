"""An assignment was shared among clients, and a later fact has changed who was short.

The write that changes a pool records that it did, so no report has to replay a draw.
"""

from collections.abc import Iterator

from ledger.facts.draw import PoolChange
from projections.findings.check_context import CheckContext
from projections.market.finding import Finding, FindingScope, doubt
from projections.replay import activity
from projections.replay.view import AsOfView


def standing_changes(view: AsOfView) -> dict[str, PoolChange]:
    """By the id of their draw. A draw that was made again or cancelled has none."""
    recorded: list[PoolChange] = view.standing_controls("pool_change")
    latest = {found.draw: found for found in recorded}
    draws = activity.standing(view, "draw", latest) if latest else {}
    return {
        name: latest[name]
        for name, draw in draws.items()
        if latest[name].change and latest[name].drawn_at == draw.sequence
    }


def sentence(found: PoolChange) -> str:
    return (
        f"Assignment {found.draw} of {found.date} was drawn from other positions than the ledger now has "
        f"({found.change}): draw it again with `assign --amend`, or accept the draw as it stands"
    )


def changed_pools(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for found in standing_changes(context.view).values() if market.reference.accounts.has_parents else ():
        if context.view.groups.of_symbol(found.symbol) is market.group:
            yield doubt(
                "changed_pool",
                sentence(found),
                FindingScope(symbol=found.symbol, accounts=tuple(found.accounts)),
                found.date,
                rests_on=(found.draw, found.sequence),
                events=(found.drawn_at, found.sequence),
            )
