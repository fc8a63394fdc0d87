"""Gathers a table's rows into batches, column by column, each row with the digest of its cells."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import compress, islice
from typing import Any, NamedTuple

import msgspec

from ledger.rules.calendars import ISO
from projections.publishing.tables import Table, ValidTimeRow

_ROWS_IN_A_BATCH = 5000
_encode_lines = msgspec.json.Encoder().encode_lines


class RowBatch(NamedTuple):
    table: str
    # The report's columns, and then the findings.
    cells: Sequence[Sequence[Any]]
    starts: Sequence[str]
    ends: Sequence[str | None]
    digests: Sequence[int]

    def only(self, kept: list[bool]) -> "RowBatch":
        *cells, starts, ends, digests = (list(compress(column, kept)) for column in (*self.cells, *self[2:]))
        return RowBatch(self.table, cells, starts, ends, digests)


class Batches:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._waiting: list[ValidTimeRow] = []

    def add(self, rows: Iterable[ValidTimeRow]) -> Iterator[RowBatch]:
        """Gives the batches that are full."""
        coming = iter(rows)
        while True:
            self._waiting += islice(coming, _ROWS_IN_A_BATCH - len(self._waiting))
            if len(self._waiting) < _ROWS_IN_A_BATCH:
                return
            yield from self.rest()

    def rest(self) -> list[RowBatch]:
        if not self._waiting:
            return []
        rows, firsts, beyonds = zip(*self._waiting, strict=True)
        self._waiting = []
        starts, ends = list(map(ISO.__getitem__, firsts)), [day and ISO[day] for day in beyonds]
        return [RowBatch(self.table.name, list(zip(*rows, strict=True)), starts, ends, _digests(rows))]


def _digests(rows: Sequence[tuple[Any, ...]]) -> tuple[int, ...]:
    """The eight bytes of BLAKE2b over each row's JSON, as a number that fits a bigint."""
    blank, digests = blake2b(digest_size=8), []
    for line in _encode_lines(rows).splitlines():
        hashed = blank.copy()
        hashed.update(line)
        digests.append(hashed.digest())
    return struct.unpack(f">{len(rows)}q", b"".join(digests))
