"""Turns a batch of rows into what is stored. Nothing here reads the log, so another process can do it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from commands.readers.source import Batch
from commands.recording.validation import validated
from ledger.basics.errors import Remarks
from ledger.facts import ACCOUNT_FIELDS, KINDS, TOPICS, streams
from ledger.rules.calendars import ISO
from ledger.store.appender import FirstVersions
from ledger.store.stored_facts import states_of
from projections.reference.expiries import Expiries

# The kinds whose stream follows from the row's own class, with no look at the log.
FILED_BY_CLASS = tuple(
    kind
    for kind, record in KINDS.items()
    if record.traits.stream == streams.CLASS and not record.traits.filed_with
)
# A long batch is stored stream by stream, so that a replay finds a group's facts on few pages.
_CLUSTERED_FROM = 500


class Prepared(NamedTuple):
    """A batch's sound facts, column by column. `batch` is kept for its lines and labels."""

    batch: Batch
    accounts: set[str]
    indexes: Sequence[int]
    ids: list[str]
    streams: list[str]
    days: list[str]
    states: list[str]

    @property
    def progress(self) -> float:
        return self.batch.progress

    def only(self, places: Sequence[int]) -> "Prepared":
        by_row = ("indexes", "ids", "streams", "days", "states")
        columns: dict[str, Any] = {name: [getattr(self, name)[at] for at in places] for name in by_row}
        return self._replace(**columns)


def prepare(
    batch: Batch, file: str | None, expiries: Expiries, remarks: Remarks
) -> Prepared | dict[int, Any]:
    """Where only the log can tell their streams, it gives the sound facts by their index instead."""
    expiries.fill_in(batch.kind, batch.rows)
    facts, indexes = validated(batch, file, remarks)
    if batch.kind in FILED_BY_CLASS and None not in (symbols := list(map(attrgetter("symbol"), facts))):
        stream_of = {symbol: streams.CLASS + symbol for symbol in set(symbols)}
        return encoded(batch, facts, indexes, list(map(stream_of.__getitem__, symbols)))
    return dict(zip(indexes, facts, strict=True))


def encoded(batch: Batch, facts: list[Any], indexes: Sequence[int], filed: list[str]) -> Prepared:
    kind = batch.kind
    accounts: set[str] = set()
    for field in ACCOUNT_FIELDS:
        if facts and hasattr(facts[0], field):
            accounts.update(filter(None, set(map(attrgetter(field), facts))))
    dated = KINDS[kind].traits.dated_by
    days = [""] * len(facts) if dated is None else list(map(ISO.__getitem__, map(attrgetter(dated), facts)))
    ids = [f"{kind}:{fact.key}" for fact in facts]
    return Prepared(replace(batch, rows=()), accounts, indexes, ids, filed, days, states_of(facts))


def first_versions(rows: Prepared, file: int | None) -> FirstVersions:
    """For facts that are all new."""
    count = len(rows.ids)
    lines = list(map(rows.batch.lines.__getitem__, rows.indexes)) if file else [None] * count
    columns: Iterable[Any] = (rows.ids, rows.streams, rows.days, lines, rows.states)
    if count > _CLUSTERED_FROM:
        columns = map(itemgetter(*sorted(range(count), key=rows.streams.__getitem__)), columns)
    return FirstVersions(TOPICS[rows.batch.kind], file, *columns)
