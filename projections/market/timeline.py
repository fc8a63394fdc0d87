"""A family's boards and generations as they were last built, and the evidence that they rested on.

Building them takes longer with every action, and gives the same for the same reference data, cum prices and
censuses. So an open ledger builds them again only when one of those differs.
"""

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, Self

from ledger.ratio import Ratio
from projections.market.census import Count
from projections.market.classes import Board, Generation, Outcome

if TYPE_CHECKING:
    from projections.market.market import Break, Inference, Market


class Timeline(NamedTuple):
    """Nothing changes its parts once a market is built, so several markets can share them."""

    share_prices: dict[str, tuple[Decimal, int] | None]
    counts: dict[date, Count]
    boards: list[Board]
    generations: list[Generation]
    outcomes: dict[str, Outcome]
    ratios: dict[str, Ratio]
    breaks: "list[Break]"
    inferences: "dict[int, Inference]"

    @classmethod
    def of(cls, market: "Market") -> Self:
        return cls(
            dict(market.source.share_prices),
            dict(market.census.counts),
            [board.unused() for board in market.boards],
            market.generations,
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
        market.boards = [board.unused() for board in self.boards]
        market.days = [board.day for board in self.boards]
        market.generations, market.outcomes, market.ratios = self.generations, self.outcomes, self.ratios
        market.breaks, market.inferences = self.breaks, self.inferences
        market.census.counts.update(self.counts)
