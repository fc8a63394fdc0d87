"""Whether an action adjusts anything, and its ratio K."""

from decimal import Decimal

from msgspec.structs import replace

from ledger.basics.formatting import format_number
from ledger.facts import Action
from ledger.rules.adjustment import described
from ledger.rules.ratio import ImpossibleTerms, MissingPrice, PriceOf, Ratio, ratio_of
from projections.market.classes import Outcome
from projections.market.market import Market
from projections.market.methods import cash_for_one, is_too_small, method_of, ratio_restates_terms
from projections.market.unapplied import Unbookable
from projections.reference.reference_data import shares_of


def determine(market: Market, action: Action, outcome: Outcome) -> Ratio | None:
    """None for an action that adjusts nothing. Raises Unbookable for one that cannot be applied."""
    if action.status == "lapsed":
        return None
    _check_dates(market, action)
    ratio = _ratio(market, action, outcome)
    outcome.ratio, outcome.computed_ratio, outcome.working = ratio.value, ratio.computed, ratio.working
    is_void = ratio.worthless_right or is_too_small(action)
    if action.status == "pending":
        return None
    _check_order(market, action)
    if is_void:
        outcome.void = True
        outcome.notes.append("Nothing is adjusted")
        return None
    check_published(action)
    return ratio


def check_published(action: Action) -> None:
    if method_of(action) == "published" and not (action.class_terms or action.series):
        message = f"{action.venue} has no fixed rule for a {action.kind.replace('_', ' ')}"
        raise Unbookable(message, "Give the published figures as `class_terms`, or a `ratio`", "kind")


def _check_dates(market: Market, action: Action) -> None:
    if action.venue not in market.reference.venues:
        raise Unbookable(f"venue {action.venue} is unknown", "Import its rules", "venue")
    calendar = market.reference.venues[action.venue].calendar
    for term, day in (("ex_date", action.ex_date), ("accelerated_expiry", action.accelerated_expiry)):
        if day and not calendar.is_open(day):
            name = "ex date" if term == "ex_date" else "date"
            raise Unbookable(f"{action.venue} is closed on {day:%A} {day}", f"Correct the {name}", term)


def ratio_for(action: Action, price_of: PriceOf) -> Ratio:
    """Where K is used unrounded, a published one that restates the terms is only their rounding."""
    if ratio_restates_terms(action) and (action.rules.exact_ratio or method_of(action) == "contracts"):
        action = replace(action, ratio=None)
    return _without_ratio(action) or ratio_of(action, price_of)


def _without_ratio(action: Action) -> Ratio | None:
    """For a method that has no K: how it works, in words."""
    if is_too_small(action):
        least = format_number(action.rules.least_dividend)
        return Ratio(None, None, f"{format_number(cash_for_one(action))} a share is less than {least}")
    match method_of(action):
        case "subtract":
            return Ratio(
                None, None, f"Strikes and prices are reduced by {format_number(cash_for_one(action))}"
            )
        case "rename":
            return Ratio(None, None, f"{action.underlying} becomes {action.new_underlying}")
        case "published":
            return Ratio(None, None, "The new terms are as published")
        case "deliverable" if not action.components:
            return Ratio(None, None, f"The deliverable changes: {_exchange(action)}")
        case "deliverable" | "close_out":
            return Ratio(None, None, "")
    return None


def _exchange(action: Action) -> str:
    old, new = action.old_shares or Decimal(1), action.new_shares
    if action.kind == "bonus_issue" and new:
        new += old
    successor = action.new_underlying or action.underlying
    shares = None if action.for_cash_alone else described({successor: new or old})
    cash = f"{format_number(cash_for_one(action) * old)} in cash" if cash_for_one(action) else None
    return f"{described({action.underlying: old})} for {' and '.join(filter(None, [shares, cash]))}"


def _ratio(market: Market, action: Action, outcome: Outcome) -> Ratio:
    cum_day, gone_ex = market.cum_day(action), market.history.gone_ex_before(action)

    def price_of(share: str) -> Decimal:
        found = None if share in gone_ex else market.prices.recorded_share(share, cum_day)
        if found is None or other_currency(market, action, share):
            raise MissingPrice(share)
        outcome.prices[share] = found
        return found[0]

    try:
        ratio = ratio_for(action, price_of)
    except ImpossibleTerms as error:
        raise Unbookable(str(error), error.remedy, error.field) from None
    term = "cum_price" if ratio.missing == action.underlying else "acquirer_price"
    if ratio.missing in gone_ex and action.status == "confirmed":
        _check_order(market, action)
        message = (
            f"{ratio.missing} goes ex twice on {action.ex_date}, so its recorded price is not this action's"
        )
        raise Unbookable(message, f"Give {term} or the published ratio", term)
    if ratio.missing and (currencies := other_currency(market, action, ratio.missing)):
        outcome.missing = (
            f"Action {action.id} cannot use the price of {currencies}: amend it with {term} or ratio"
        )
    elif ratio.missing:
        outcome.missing = (
            f"Action {action.id} needs the price of {ratio.missing} on {cum_day}: "
            f"import it, or amend the action with {term} or ratio"
        )
    return ratio


def other_currency(market: Market, action: Action, share: str) -> str | None:
    """Says so if a share is priced in a currency that none of the adjusted classes has."""
    classes = market.class_master(market.cum_day(action)).all()
    ours = {c.currency for c in classes if (c.venue, c.size.underlying) == (action.venue, action.underlying)}
    declared = market.reference.shares.get(share)
    theirs = {c.currency for c in classes if c.size.underlying == share}
    theirs = {declared.currency} if declared and declared.currency else theirs
    if not (ours and theirs) or ours & theirs:
        return None
    return f"{share}, which is in {min(theirs)}, for classes in {min(ours)}"


def _check_order(market: Market, action: Action) -> None:
    for other in market.group.actions:
        same_day = other is not action and (other.venue, other.ex_date) == (action.venue, action.ex_date)
        related = other.underlying in shares_of(action) or action.underlying in shares_of(other)
        ordered = None not in (action.order, other.order) and action.order != other.order
        if same_day and related and other.status == "confirmed" and not ordered:
            message = f"action {other.id} goes ex on the same day"
            raise Unbookable(message, "State their order with `order = 1` and `order = 2`", "order")
