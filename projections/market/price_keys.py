"""Goes through a long run of prices by their keys, and reads only the first price of each series.

A clearing house prices the same thousands of series every day. Which series a price names follows from its
key and its recorded resolution, and the indexes of the log hold both. So whatever a caller finds out about
the first price with a key holds for the later prices too, until the classes change. No clearing rule is
repeated here: the caller's own look-up is run on a real price.
"""

from collections.abc import Callable, Iterator
from datetime import date
from heapq import merge
from itertools import groupby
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


class KeyedDay(NamedTuple, Generic[Found]):
    """The prices and risk arrays of one day."""

    day: date
    sequences: list[int]
    # What was found for each. None if the keys do not tell, and the day must be read.
    found: list[Found] | None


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
    known: dict[str, Found] = {}
    scope: object = None
    for day, keys in _keys_by_day(
        source, days, source.group.streams_of(streams.CLASS) if names is None else names
    ):
        # How a recorded resolution is weighed depends on the actions that were known when it was made.
        ends = (min(keys.sequences), max(keys.sequences)) if keys.has_resolutions else ()
        versions = set(map(history.actions_version, ends))
        if keys.has_corrections or len(versions) > 1:
            yield KeyedDay(day, keys.sequences, None)
            continue
        if scope != (scope := (history.class_master(day), versions)):
            known = {}
        if new := set(keys.keys) - known.keys():
            first_of = {
                sequence: key for sequence, key in zip(keys.sequences, keys.keys, strict=True) if key in new
            }
            facts = records_of(replay_queries.facts_at(source.session, list(first_of)))
            known |= {first_of[fact.sequence]: find(fact) for fact in facts}
        yield KeyedDay(day, keys.sequences, list(map(known.__getitem__, keys.keys)))


def _keys_by_day(
    source: Source, days: tuple[date, date], names: list[str]
) -> Iterator[tuple[date, PriceKeys]]:
    session, known_at = source.session, source.known_at
    if isinstance(session, SupposedSession):
        known_at = min(known_at, session.point.last_sequence)
        session = session.recorded
    of_streams = [replay_queries.price_keys(session, name, span_of(*days), known_at) for name in names]
    for day, found in groupby(merge(*of_streams, key=itemgetter(0)), itemgetter(0)):
        yield date.fromisoformat(day), PriceKeys.joined([keys for _, keys in found])
