"""Goes through a long run of prices by their keys, and reads only the first price of each series.

A clearing house prices the same thousands of series every day. Which series a price names follows from its
key and its recorded resolution, and the indexes of the log hold both. So whatever a caller finds out about
the first price with a key holds for the later prices too, until the classes change. No clearing rule is
repeated here: the caller's own look-up is run on a real price.
"""

from collections.abc import Callable, Iterator
from datetime import date
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.store import replay_queries
from ledger.store.replay_queries import PriceKeys
from ledger.store.supposed import SupposedSession
from projections.market.history import SpecHistory
from projections.market.source import Source, records_of, span_of

Found = TypeVar("Found")
# The kind with the typed series, and the recorded resolution.
_Key = tuple[str, str]


class KeyedDay(NamedTuple, Generic[Found]):
    """The prices and risk arrays of one day."""

    day: date
    keys: list[PriceKeys]
    # What was found for each. None if the keys do not tell, and the day must be read. A day that prices the
    # same series as the day before has the very same list.
    found: list[Found] | None

    def sequences(self) -> Iterator[int]:
        return map(int, chain.from_iterable(part.sequences.split() for part in self.keys))


def keys_suffice(source: Source, first: date) -> bool:
    """Whether `keyed_days` can be used from a day on, and is quicker than reading the prices."""
    kinds = replay_queries.KINDS_OF[replay_queries.PRICES]
    if not tuning().price_keys or kinds != replay_queries.KEYED_KINDS or source.has_read(first):
        return False
    # A key does not show an ISIN beside the terms, or the resolution that an amendment inherits.
    if source.group.streams_of(streams.LISTINGS) or source.inherited:
        return False
    if isinstance(source.session, SupposedSession) and any(e.kind in kinds for e in source.session.supposed):
        return False
    names, (eve, _) = source.group.streams_of(streams.CLASS), span_of(first, first)
    return replay_queries.events_a_day(source.session, names, eve) >= tuning().least_prices_a_day


def keyed_days(
    history: SpecHistory,
    source: Source,
    days: tuple[date, date],
    find: Callable[[Any], Found],
    names: list[str] | None = None,
) -> Iterator[KeyedDay[Found]]:
    """Each day with prices in the group's streams, or in those named.

    `find` gets one price for each key. Its result must not depend on that price's value.
    """
    known: dict[_Key, Found] = {}
    scope: object = None
    priced: object = None
    found: list[Found] = []
    for unread in _keys_by_day(
        source, days, source.group.streams_of(streams.CLASS) if names is None else names
    ):
        day, parts, _ = unread
        # How a recorded resolution is weighed depends on the actions that were known when it was made.
        is_resolved = any(part.resolutions.strip() for part in parts)
        ends = [end for part in parts for end in (part.first, part.last)] if is_resolved else ()
        versions = set(map(history.actions_version, ends))
        if len(versions) > 1 or any(part.has_corrections for part in parts):
            yield unread
            continue
        if scope != (scope := (history.class_master(day), versions)):
            known, priced = {}, None
        if priced != (priced := [(part.names, part.resolutions) for part in parts]):
            keys = [key for part in parts for key in _keys_in(part)]
            first_of = {at: key for at, key in zip(unread.sequences(), keys, strict=True) if key not in known}
            facts = records_of(replay_queries.facts_at(source.session, list(first_of)) if first_of else ())
            known |= {first_of[fact.sequence]: find(fact) for fact in facts}
            found = list(map(known.__getitem__, keys))
        yield KeyedDay(day, parts, found)


def _keys_in(part: PriceKeys) -> Iterator[_Key]:
    return zip(part.names.split("\n"), part.resolutions.split("\n"), strict=True)


def _keys_by_day(source: Source, days: tuple[date, date], names: list[str]) -> Iterator[KeyedDay[Any]]:
    session, known_at = source.session, source.known_at
    if isinstance(session, SupposedSession):
        known_at = min(known_at, session.point.last_sequence)
        session = session.recorded
    of_streams = [replay_queries.price_keys(session, name, span_of(*days), known_at) for name in names]
    for day, found in groupby(merge(*of_streams, key=itemgetter(0)), itemgetter(0)):
        yield KeyedDay(date.fromisoformat(day), [keys for _, keys in found], None)
