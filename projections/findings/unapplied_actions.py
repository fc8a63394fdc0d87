"""Actions that move a share's price while some contracts on that share stay as they were."""

from collections.abc import Iterator
from datetime import timedelta

from ledger.facts import Action
from projections.findings.check_context import CheckContext
from projections.market.classes import ContractSpec
from projections.market.finding import Figures, Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.methods import is_too_small

PENDING, MISSING_ON_VENUE = "pending_action", "action_missing_on_venue"
_YEAR = timedelta(days=366)


def unknown_terms(context: CheckContext) -> Iterator[Finding]:
    """An action that is applied, but lacks the price from which its K follows."""
    market = context.market
    for action in market.applied(lambda _: True):
        if missing := market.outcomes[action.id].missing:
            scope = FindingScope(action.underlying, action.venue)
            yield Finding("unknown_terms", missing, scope, action.ex_date, events=(action.sequence,))


def pending_actions(context: CheckContext) -> Iterator[Finding]:
    for action in _moving_the_price(context.market):
        if action.status == "pending":
            yield doubt(
                PENDING,
                f"Action {action.id} is still pending, so {action.underlying} is not adjusted on "
                f"{action.ex_date}: amend its status to confirmed or lapsed",
                FindingScope(action.underlying, action.venue),
                action.ex_date,
                rests_on=(action.id, action.venue, action.ex_date),
                events=(action.sequence,),
                bears_on=Figures.AMOUNTS if is_open_offer(action) else Figures.POSITIONS,
            )


def is_open_offer(action: Action) -> bool:
    """A bid whose stated condition is not known to be met.

    The share has not gone ex, and the contracts keep their terms until the venue confirms the adjustment. So
    positions stand and get a note, while amounts and the close wait for the outcome.
    """
    return action.status == "pending" and action.kind == "takeover" and bool(action.condition)


def actions_missing_on_a_venue(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for action in _moving_the_price(market):
        share = action.underlying
        exposed = [spec for spec in _left_as_they_were(market, action) if spec.size.involves(share)]
        for venue in sorted({spec.venue for spec in exposed} - {action.venue}):
            if not _is_recorded(market, action, venue, share):
                symbols = ", ".join(sorted({spec.symbol for spec in exposed if spec.venue == venue}))
                yield doubt(
                    MISSING_ON_VENUE,
                    f"{share} has contracts on {venue} ({symbols}) but no action there on {action.ex_date}: "
                    f"{action.id} adjusts {action.venue} only",
                    FindingScope(share, venue),
                    action.ex_date,
                    rests_on=(action.id, action.kind, action.ex_date, venue),
                    events=(action.sequence,),
                )


def misnamed_actions(context: CheckContext) -> Iterator[Finding]:
    """An action that adjusts nothing, because it calls its share by another name than the classes do."""
    market = context.market
    for action in _moving_the_price(market):
        if market.outcomes[action.id].moves:
            continue
        others = [s for s in _left_as_they_were(market, action) if not s.size.involves(action.underlying)]
        reasons = {(s.size.underlying, s.venue): why for s in others if (why := _misnamed(market, action, s))}
        for (share, venue), why in reasons.items():
            yield doubt(
                "misnamed_action",
                f"Action {action.id} is on {action.underlying} and adjusts nothing, but {why}",
                FindingScope(share, venue),
                action.ex_date,
                rests_on=(action.id, action.underlying, action.ex_date, share, venue),
                events=(action.sequence,),
            )


def _moving_the_price(market: Market) -> Iterator[Action]:
    for action in market.group.actions:
        if not (action.status == "lapsed" or market.outcomes[action.id].void or is_too_small(action)):
            yield action


def _left_as_they_were(market: Market, action: Action) -> list[ContractSpec]:
    """The specifications that were live on the eve of the ex date, and that the action did not end.

    A dividend future that is listed within the next year counts too, since its sum looks back.
    """
    day, adjusted = action.ex_date, market.outcomes[action.id].specs
    return [
        spec
        for spec in market.specs
        if spec not in adjusted
        and (spec.ended is None or spec.ended >= day)
        and (
            spec.born < day
            or (spec.type == "dividend_future" and not spec.parent and spec.born - day < _YEAR)
        )
    ]


def _misnamed(market: Market, action: Action, spec: ContractSpec) -> str | None:
    """Why the action's share is probably the contract's own, under a former ticker or beside its ISIN."""
    venue, share, named = spec.venue, spec.size.underlying, action.underlying
    if share == named or _is_recorded(market, action, venue, share):
        return None
    if why := _under_another_ticker(market, action, spec):
        is_the_same_event = action.kind == "rename"
        return None if is_the_same_event else why
    namesakes = market.class_master(action.ex_date).classes.get(named, {}).values()
    if any(listed.size.underlying == share for listed in namesakes):
        return (
            f"class {named} is on {share}: declare that they are one in a `share` fact, or amend the action"
        )
    return None


def _under_another_ticker(market: Market, action: Action, spec: ContractSpec) -> str | None:
    """The action names a share of the contract by a ticker that it had earlier, or that it takes later."""
    venue = spec.venue
    renames = market.applied(lambda other: other.kind == "rename" and other.venue == venue)
    later, since, earlier = action.underlying, None, action.underlying
    for rename in renames:
        if rename.ex_date <= action.ex_date and rename.underlying == later and rename.new_underlying:
            later, since = rename.new_underlying, rename.ex_date
    for rename in reversed(renames):
        if rename.ex_date >= action.ex_date and rename.new_underlying == earlier:
            earlier = rename.underlying
    for ticker, why in ((later, f"has been {later} since {since}"), (earlier, f"is still {earlier}")):
        if spec.size.involves(ticker) and not _is_recorded(market, action, venue, ticker):
            return f"that share {why}: amend the action"
    return None


def _is_recorded(market: Market, action: Action, venue: str, share: str) -> bool:
    """Whether another venue has its own version of the action.

    A holiday can put the two ex dates a few days apart, and one venue may give the event as another kind.
    Each action of that venue stands for one event only.
    """
    days = timedelta(market.reference.venues[venue].rules(action.ex_date).same_event_days)

    def near(on: str, name: str) -> list[Action]:
        return [
            other
            for other in market.group.actions
            if (other.venue, other.underlying) == (on, name) and abs(other.ex_date - action.ex_date) <= days
        ]

    theirs = near(venue, share)
    if any(other.kind == action.kind for other in theirs):
        return True
    our_kinds = {other.kind for other in near(action.venue, action.underlying)}
    return any(other.ex_date == action.ex_date and other.kind not in our_kinds for other in theirs)
