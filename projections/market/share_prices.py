"""Shares' recorded prices and dividends, whether they came under the share's ticker or under its ISIN."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from ledger.facts import Action, Dividend, UnderlyingPrice, streams
from ledger.store import replay_queries
from projections.market.history import SpecHistory
from projections.market.source import Source

# The last price is sought among so many days first, since it is nearly always there.
RECENT = timedelta(days=10)


class SharePrices:
    def __init__(self, history: SpecHistory, source: Source) -> None:
        self._history, self._source = history, source

    def cum_share_price(self, action: Action) -> Decimal | None:
        if action.cum_price or action.underlying in self._history.gone_ex_before(action):
            return action.cum_price
        found = self.recorded_share(action.underlying, self._history.cum_day(action))
        return found[0] if found else None

    def recorded_share(self, share: str, day: date) -> tuple[Decimal, int] | None:
        """A share's price and its event. Two that disagree, under its ticker and its ISIN, are none."""
        keys = [f"{day}/{name}" for name in self._history.reference.spellings(share)]
        found = list(filter(None, map(self._source.share_price, keys)))
        return found[0] if len({price for price, _ in found}) == 1 else None

    def _of_share(self, share: str, first: date, last: date) -> Iterable[Any]:
        names = [streams.SHARE + name for name in self._history.reference.spellings(share)]
        return self._source.records(replay_queries.ANY, first, last, names)

    def last_share(self, share: str, first: date, last: date) -> Decimal | None:
        for start in (max(first, last - RECENT), first):
            if found := self.closes(share, start, last):
                return found[-1].price
        return None

    def closes(self, share: str, first: date, last: date) -> list[UnderlyingPrice]:
        return [fact for fact in self._of_share(share, first, last) if isinstance(fact, UnderlyingPrice)]

    def dividends(self, share: str, first: date, last: date) -> list[Dividend]:
        return [fact for fact in self._of_share(share, first, last) if isinstance(fact, Dividend)]
