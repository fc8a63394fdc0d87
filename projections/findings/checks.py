"""The list of checks. Each yields findings, and knows nothing of the reports that will show them.

Doubts about one account's own facts arise in the replay instead: see `projections.accounts.misbookings`.
"""

from collections.abc import Callable, Collection, Iterable

from projections.findings import (
    action_terms,
    adjusted_classes,
    adjusted_strikes,
    changed_pools,
    class_terms,
    contradicted_actions,
    dates,
    duplicates,
    futures_prices,
    import_doubts,
    moved_strikes,
    published_figures,
    share_prices,
    unapplied_actions,
)
from projections.findings.check_context import CheckContext
from projections.market.finding import Figures, Finding
from projections.market.series import Series

Check = Callable[[CheckContext], Iterable[Finding]]
CheckOfHoldings = Callable[[CheckContext, Collection[Series]], Iterable[Finding]]

# By the first level of figures for which they run.
CHECKS: dict[Figures, tuple[Check, ...]] = {
    Figures.POSITIONS: (
        unapplied_actions.unknown_terms,
        unapplied_actions.pending_actions,
        unapplied_actions.actions_missing_on_a_venue,
        unapplied_actions.misnamed_actions,
        action_terms.published_ratios,
        action_terms.stated_prices,
        action_terms.unconfirmed_policies,
        action_terms.later_venue_rules,
        published_figures.published_values,
        published_figures.published_differentials,
        contradicted_actions.by_share_prices,
        contradicted_actions.by_another_venue,
        adjusted_strikes.other_strikes_priced,
        duplicates.duplicate_actions,
        duplicates.duplicate_openings,
        changed_pools.changed_pools,
        import_doubts.import_doubts,
        share_prices.share_jumps,
        class_terms.euro_classes,
        class_terms.changed_currencies,
        adjusted_classes.numbers_after_a_digit,
        adjusted_classes.lots_brought_together,
        dates.postdated_facts,
    ),
    Figures.AMOUNTS: (
        futures_prices.settlement_prices,
        futures_prices.last_prices,
        duplicates.duplicate_dividends,
    ),
    Figures.MARGIN: (class_terms.replaced_margin_methods,),
}
# These also get the series that are held on the last day.
CHECKS_OF_HOLDINGS: tuple[CheckOfHoldings, ...] = (moved_strikes.moved_strikes, dates.expiries_a_day_apart)
