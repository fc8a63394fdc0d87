"""One underlying group's standing facts, read from the log when they are first needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import Any

import msgspec

from ledger.facts import DECODERS, decoded, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from ledger.store.replay_queries import FactRow
from ledger.store.session import Session
from projections.market.observed_series import ObservedSeries
from projections.reference.underlying_groups import UnderlyingGroup

# So many days' facts are read at once, however many they are.
_SHORT_RANGE = 2
_MOST_HANDED_OVER = 4
_FEW = (
    replay_queries.ANY,
    replay_queries.BETWEEN_ACCOUNTS,
    replay_queries.FUTURES_AND_FINAL_PRICES,
    replay_queries.LISTINGS_AND_PARAMETERS,
)
# What a write reads of each group, and from which of its streams.
PREFETCHED = {
    replay_queries.OF_ONE_ACCOUNT: (streams.CLASS,),
    replay_queries.PRICES: (streams.CLASS,),
    replay_queries.FUTURES_AND_FINAL_PRICES: (streams.CLASS,),
    replay_queries.LISTINGS_AND_PARAMETERS: (streams.LISTINGS, streams.PARAMETERS),
}


def records_of(rows: Iterable[FactRow]) -> Iterator[Any]:
    decoders = DECODERS
    for row in rows:
        sequence, topic, state, match = row[:4]
        try:
            fact = decoders[topic](state)
        except (KeyError, TypeError, msgspec.DecodeError):
            fact = decoded(sequence, topic, state)  # Refuses, naming the event.
        fact.sequence = sequence
        if match:
            fact.match = match
        yield fact


@dataclass
class Prefetched:
    """What was read for one group together with other groups, since a statement for each would cost more."""

    # Shares' prices, each with its event, by key. None where there is no price.
    share_prices: dict[str, tuple[Decimal, int] | None] = field(default_factory=dict)
    # By the condition that they were read under: all the group's facts after the day `after`, by day.
    facts: dict[str, list[Any]] = field(default_factory=dict)
    after: date = date.max


@dataclass
class Source:
    session: Session
    known_at: int
    group: UnderlyingGroup
    # The observed series that were saved for an ex date, if any were.
    kept_count: Callable[[date], ObservedSeries | None]
    prefetched: Prefetched
    # By event: for an amendment that is being recorded, the resolution of the revision that it replaces.
    inherited: Mapping[int, str]
    # Shared with a source that has the same accounts' facts: the chunks that only one of the two has read.
    handed_over: dict[tuple[object, ...], list[Any]] | None = None

    @property
    def share_prices(self) -> dict[str, tuple[Decimal, int] | None]:
        return self.prefetched.share_prices

    def has_read(self, first: date) -> bool:
        return first > self.prefetched.after

    def rows(self, which: str, first: date, last: date, names: list[str] | None = None) -> Iterable[FactRow]:
        if names is None:
            names = self.group.streams_of(streams.CLASS, streams.LISTINGS, streams.PARAMETERS)
        return chain.from_iterable(
            replay_queries.facts(self.session, which, names, span, self.known_at)
            for span in self._spans(which, first, last, names)
        )

    def _spans(self, which: str, first: date, last: date, names: list[str]) -> Iterable[tuple[str, str]]:
        if which in _FEW or (last - first).days < _SHORT_RANGE:
            return [span_of(first, last)]
        return replay_queries.day_chunks(self.session, names, span_of(first, last))

    def records(self, which: str, first: date, last: date, names: list[str] | None = None) -> Iterator[Any]:
        """The facts of a range of days, by day."""
        is_whole = names in (None, self.group.streams_of(*PREFETCHED.get(which, ())))
        if which in PREFETCHED and is_whole and self.has_read(first):
            return (fact for fact in self.prefetched.facts[which] if first <= fact.date <= last)
        if self.handed_over is not None and names and which == replay_queries.OF_ONE_ACCOUNT:
            chunks = map(
                partial(self._read_once, self.handed_over, names), self._spans(which, first, last, names)
            )
            return chain.from_iterable(chunks)
        return records_of(self.rows(which, first, last, names))

    def _read_once(
        self, chunks: dict[tuple[object, ...], list[Any]], names: list[str], span: tuple[str, str]
    ) -> list[Any]:
        key = (*span, *names)
        if key in chunks:
            return chunks.pop(key)
        if len(chunks) >= _MOST_HANDED_OVER:
            del chunks[next(iter(chunks))]
        rows = replay_queries.facts(self.session, replay_queries.OF_ONE_ACCOUNT, names, span, self.known_at)
        chunks[key] = list(records_of(rows))
        return chunks[key]

    def all_of(self, prefix: str) -> list[Any]:
        """Every listing, or every set of parameters, by day and then in the order of the log."""
        found = self.records(replay_queries.ANY, date.min, date.max, self.group.streams_of(prefix))
        return sorted(found, key=lambda fact: (fact.date, fact.sequence))

    def share_price(self, key: str) -> tuple[Decimal, int] | None:
        if key not in self.share_prices:
            read_share_prices(self.session, self.known_at, [key], self.share_prices)
        return self.share_prices[key]


def span_of(first: date, last: date) -> tuple[str, str]:
    """As the store takes a range of days: after the first text, and up to the second."""
    return "" if first == date.min else (first - DAY).isoformat(), last.isoformat()


def read_share_prices(
    session: Session, known_at: int, keys: list[str], into: dict[str, tuple[Decimal, int] | None]
) -> None:
    into |= dict.fromkeys(keys)
    ids = [f"underlying_price:{key}" for key in keys]
    for name, sequence, topic, state in replay_queries.facts_named(session, ids, known_at) if keys else ():
        into[name.partition(":")[2]] = (decoded(sequence, topic, state).price, sequence)
