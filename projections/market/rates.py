"""A class's margin parameters on a day: its own latest, else those that it follows."""

from collections.abc import Iterable
from datetime import date

from ledger.facts import Parameters, streams
from projections.market.market import Market


class Rates:
    def __init__(self, market: Market, day: date) -> None:
        self._latest: dict[tuple[str, str | None], Parameters] = {}
        for fact in market.source.all_of(streams.PARAMETERS):
            if fact.date <= day:
                self._latest[fact.symbol, fact.type] = fact

    def of(self, rates_from: Iterable[tuple[str, date]], contract_type: str) -> Parameters | None:
        for symbol, since in rates_from:
            own = filter(None, (self._latest.get((symbol, type_)) for type_ in (contract_type, None)))
            # Older ones belong to an earlier class of the same name, or to the share before a takeover.
            if found := [fact for fact in own if fact.date >= since]:
                return max(found, key=lambda fact: fact.date)
        return None
