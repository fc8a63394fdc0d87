"""Terms of an action that contradict each other, a recorded price or the venue's rules."""

from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import asdict

from ledger.basics.formatting import format_number
from ledger.basics.numbers import last_place
from ledger.facts import Action
from projections.findings.check_context import CheckContext
from projections.market.determination import other_currency
from projections.market.finding import Finding, FindingScope, doubt
from projections.market.market import Market
from projections.market.methods import method_of

# Trailing zeros are not stored, so 0.9 may have been published as 0.900000.
_LEAST_RATIO_DECIMALS, _LEAST_PRICE_DECIMALS = 3, 2
_PRICED_KINDS = ("rights_issue", "special_dividend", "capital_return")
# The rules that matter to some kinds of action only.
_KINDS_OF_RULE = {
    "special_dividends": ("special_dividend", "capital_return"),
    "least_dividend": ("special_dividend", "capital_return"),
    "whole_splits": ("split", "bonus_issue"),
    "reverse_splits": ("split", "capital_return"),
    "takeovers": ("takeover",),
    "rights": ("rights_issue",),
    "whole_baskets": ("demerger",),
    "lists_new_contract": (),
}


def action_doubt(
    code: str, text: str, action: Action, *rests_on: object, also: tuple[int, ...] = ()
) -> Finding:
    """A doubt on an action's figures, which hangs on its share and venue from the ex date on."""
    return doubt(
        code,
        text,
        FindingScope(action.underlying, action.venue),
        action.ex_date,
        rests_on=(action.id, action.ex_date, *rests_on),
        events=(action.sequence, *also),
    )


def published_ratios(context: CheckContext) -> Iterator[Finding]:
    """A published K that is further from the computed one than its decimals explain."""
    market = context.market
    for action in market.applied(lambda action: action.ratio is not None):
        published, computed = action.ratio, market.outcomes[action.id].computed_ratio
        if published is None or computed is None:
            continue
        rounding = max(
            last_place(published, _LEAST_RATIO_DECIMALS), Decimal(1).scaleb(-action.rules.rounding.ratio)
        )
        allowed = market.reference.venues[action.venue].rules(action.ex_date).ratio_gap
        if abs(published - computed) > max(rounding, allowed * computed):
            text = (
                f"Action {action.id} has the published ratio {format_number(published)}, and its terms give "
                f"{format_number(computed)}: check both against the notice"
            )
            yield action_doubt("published_ratio", text, action, published, computed)


def stated_prices(context: CheckContext) -> Iterator[Finding]:
    """A price in the action that is not the recorded close, as when an indicative one was never replaced."""
    market = context.market
    for action in market.group.actions:
        outcome = market.outcomes[action.id]
        if action.ratio or not (outcome.applied or outcome.void):
            continue
        for term, share, stated in _prices_behind_the_ratio(market, action):
            cum_day = market.cum_day(action)
            close, event = market.prices.recorded_share(share, cum_day) or (stated, 0)
            rounding = last_place(close, _LEAST_PRICE_DECIMALS) / 2
            allowed = market.reference.venues[action.venue].rules(action.ex_date).cum_price_gap
            if abs(stated - close) > max(rounding, allowed * close):
                text = (
                    f"Action {action.id} has the {term} {format_number(stated)}, and {share} closed at "
                    f"{format_number(close)} on {cum_day}: amend whichever is wrong"
                )
                yield action_doubt("stated_price", text, action, term, stated, close, also=(event,))


def _prices_behind_the_ratio(market: Market, action: Action) -> Iterator[tuple[str, str, Decimal]]:
    """Each price that the action states and K uses, where a recorded close is comparable with it."""
    stated: list[tuple[str, str, Decimal]] = []
    if action.cum_price and action.kind in _PRICED_KINDS:
        stated.append(("cum_price", action.underlying, action.cum_price))
    if action.acquirer_price and action.new_underlying and action.cash:
        stated.append(("acquirer_price", action.new_underlying, action.acquirer_price))
    for term, share, price in stated if method_of(action) in ("ratio", "contracts") else ():
        if share not in market.history.gone_ex_before(action) and not other_currency(market, action, share):
            yield term, share, price


def unconfirmed_policies(context: CheckContext) -> Iterator[Finding]:
    """A K that the ledger computed under a policy which the venue's table marks with a caution."""
    market = context.market
    for action in market.applied(
        lambda action: not action.ratio and action.kind not in ("rename", "close_out")
    ):
        if caution := market.reference.venues[action.venue].rules(action.ex_date).caution:
            text = (
                f"Action {action.id}: {caution}. Compare its figures with the notice, "
                "or give the published ratio"
            )
            yield action_doubt("unconfirmed_policy", text, action, market.outcomes[action.id].ratio)


def later_venue_rules(context: CheckContext) -> Iterator[Finding]:
    """An action keeps the rules that it was recorded under, so a rule that is recorded later passes it by."""
    market, reference = context.market, context.market.reference
    venue_events = (
        [event.sequence for event in reference.events if event.kind == "venue"]
        if market.group.actions
        else []
    )
    for action in market.group.actions:
        later = tuple(event for event in venue_events if event > action.sequence)
        if not later or action.status == "lapsed" or action.venue not in reference.venues:
            continue
        standing = (
            reference.venues[action.venue].rules(action.ex_date).for_action(action.rounding, action.ticks)
        )
        changed = {
            name: rule
            for name, rule in asdict(standing).items()
            if rule != getattr(action.rules, name) and action.kind in _KINDS_OF_RULE.get(name, (action.kind,))
        }
        if changed:
            text = (
                f"Action {action.id} was recorded before the rules of {action.venue} for "
                f"{action.ex_date} changed "
                f"({', '.join(changed)}), and keeps the old ones: "
                "import it again with --amend to apply the new ones"
            )
            yield action_doubt("later_venue_rule", text, action, *changed.items(), also=later)
