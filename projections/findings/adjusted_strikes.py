"""After an ex date, the venue prices other strikes than those which the action gives.

This shows a K that is wrong by too little for the share's price to tell, as after a mistyped term or ex date.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from ledger.facts import Action
from ledger.rules.calendars import DAY
from ledger.store import finding_queries
from projections.findings.action_terms import action_doubt
from projections.findings.check_context import CheckContext
from projections.findings.contradicted_actions import CODE
from projections.findings.moved_strikes import OptionTerms, StrikeMove, common_move, priced_as_typed
from projections.findings.share_prices import LASTS
from projections.market.classes import ContractSpec
from projections.market.finding import Finding
from projections.market.market import Market
from projections.market.series import Series
from projections.market.strikes import could_be_listed

# The first prices of the adjusted options are sought on so many days, starting with the ex date.
_DAYS_SOUGHT = 5


def other_strikes_priced(context: CheckContext) -> Iterator[Finding]:
    market = context.market
    for action in market.applied(
        lambda action: action.ex_date <= context.last and context.first <= action.ex_date + LASTS
    ):
        specs = (s for s in market.outcomes[action.id].specs if s.is_option and s.born < action.ex_date)
        if found := next(filter(None, (_doubt_of(market, action, spec) for spec in specs)), None):
            yield found


def _doubt_of(market: Market, action: Action, spec: ContractSpec) -> Finding | None:
    cum_day, steps = market.cum_day(action), _steps(spec, action.ex_date)
    if not steps or _ends_are_priced(market, spec, steps, action.ex_date):
        return None
    if not (cum := priced_as_typed(market, spec, cum_day)):
        return None
    days = (action.ex_date + n * DAY for n in range(_DAYS_SOUGHT))
    for day in (day for day in days if day < (steps[-1].ended or date.max)):
        if not (typed := priced_as_typed(market, steps[-1], day)):
            continue
        if _mostly_agree(cum, steps, typed) or not (move := _move(market, spec, steps[-1], cum_day, day)):
            return None
        text = (
            f"The strikes that action {action.id} gives to the options of {spec.symbol} have no prices on "
            f"{day}, and others are priced at {move.text} those strikes: "
            "check the terms and the ex date"
        )
        finding = action_doubt(CODE, text, action, spec.symbol, *move)
        return replace(finding, last_day=action.ex_date + LASTS)
    return None


def _steps(spec: ContractSpec, day: date) -> list[ContractSpec]:
    """What a specification becomes through each action of a day."""
    return [spec.child, *_steps(spec.child, day)] if spec.child and spec.ended == day else []


def _ends_are_priced(market: Market, spec: ContractSpec, steps: list[ContractSpec], ex_date: date) -> bool:
    """A wrong K moves every strike. So one expiry's lowest and highest strikes tell a clean book."""
    expiry = max(market.observer.expiries(spec), default=ex_date)
    known = market.series_master.by_keys(market.observer.keys(spec, expiry))
    options = sorted((series.strike, series.put_call) for series in known if series.strike)
    if not options or options[0][0] == options[-1][0]:
        return False
    for cum_strike, side in (options[0], options[-1]):
        strike: Decimal | None = cum_strike
        for change in filter(None, (step.change for step in steps)):
            strike = strike and change.strike(strike)
        name = f"{steps[-1].symbol}/{expiry}/{side}/{strike}"
        if not finding_queries.days_priced(market.source.session, [ex_date], name, market.source.known_at):
            return False
    return True


def _mostly_agree(cum: set[OptionTerms], steps: list[ContractSpec], typed: set[OptionTerms]) -> bool:
    """A quick look at the prices as they were typed, which spares a clean book from resolving them."""
    adjusted = cum
    for change in filter(None, (step.change for step in steps)):
        strikes = {strike: change.strike(strike) for strike in {terms[2] for terms in adjusted}}
        adjusted = {(expiry, side, ex) for expiry, side, strike in adjusted if (ex := strikes[strike])}
    return len(adjusted & typed) > len(adjusted - typed)


def _move(market: Market, cum: ContractSpec, ex: ContractSpec, cum_day: date, day: date) -> StrikeMove | None:
    """What takes the adjusted strikes that have no price to the strikes that have appeared."""
    before = (s for s in market.prices.options_priced(cum_day) if s.spec is cum and s.expiry > day)
    adjusted = _terms_of(filter(None, (market.on(series, day) for series in before)))
    priced = [series for series in market.prices.options_priced(day) if series.spec is ex]
    lost = adjusted - _terms_of(priced)
    appeared = [series for series in priced if series.strike and not series.cum]
    if len({strike for _, _, strike in lost}) == 1:
        # Any strike is at some ratio of a single one, so it counts only if no venue would list it.
        appeared = [series for series in appeared if not could_be_listed(series)]
    return common_move(lost, _terms_of(appeared), still_priced=adjusted - lost)


def _terms_of(options: Iterable[Series]) -> set[OptionTerms]:
    return {(series.expiry, series.put_call, series.strike) for series in options if series.strike}
