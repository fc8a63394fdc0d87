"""A family's boards and generations as they were last built, and the evidence that they rested on.

Building them takes longer with every action, and gives the same for the same reference data, cum prices and
censuses. So an open ledger builds them again only when one of those differs.
"""

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, Self

from ledger.rules.ratio import Ratio
from projections.market.classes import ClassMaster, ContractSpec, Outcome
from projections.market.observed_series import ObservedSeries

if TYPE_CHECKING:
    from projections.market.market import Inference, Market
    from projections.market.unapplied import UnappliedFact


class Timeline(NamedTuple):
    """Nothing changes its parts once a market is built, so several markets can share them."""

    share_prices: dict[str, tuple[Decimal, int] | None]
    counts: dict[date, ObservedSeries]
    class_masters: list[ClassMaster]
    specs: list[ContractSpec]
    outcomes: dict[str, Outcome]
    ratios: dict[str, Ratio]
    breaks: "list[UnappliedFact]"
    inferences: "dict[int, Inference]"

    @classmethod
    def of(cls, market: "Market") -> Self:
        return cls(
            dict(market.source.share_prices),
            dict(market.observer.counts),
            [class_master.unused() for class_master in market.class_masters],
            market.specs,
            market.outcomes,
            market.ratios,
            market.breaks,
            market.inferences,
        )

    def holds_for(self, market: "Market") -> bool:
        source = market.source
        same_prices = all(source.share_price(key) == price for key, price in self.share_prices.items())
        return same_prices and all(source.kept_count(day) == count for day, count in self.counts.items())

    def lend_to(self, market: "Market") -> None:
        market.class_masters = [class_master.unused() for class_master in self.class_masters]
        market.days = [class_master.day for class_master in self.class_masters]
        market.specs, market.outcomes, market.ratios = self.specs, self.outcomes, self.ratios
        market.breaks, market.inferences = self.breaks, self.inferences
        market.observer.counts.update(self.counts)
