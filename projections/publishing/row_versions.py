"""Brings part of a published table in line with one write. What no longer holds is closed, and stays."""

from collections.abc import Iterable, Iterator
from datetime import date
from hashlib import blake2b
from typing import Any

import msgspec

from ledger.rules.calendars import ISO
from projections.publishing.table_writer import TableWriter
from projections.publishing.tables import Table, ValidTimeRow

_BATCH = 5000
_encode = msgspec.json.Encoder().encode


class RowVersions:
    """Of one group's rows that hold on `first` or later, for some accounts or all.

    `add` must be given every row that they should have from that day on. What holds on that very day is
    taken to have begun when the table says, so a table with validity is revised from the day before the
    change.
    """

    def __init__(
        self,
        writer: TableWriter,
        table: Table,
        sequence: int,
        group: str,
        accounts: frozenset[str] | None,
        first: date,
    ) -> None:
        self._writer, self._table, self._sequence, self._group = writer, table, sequence, group
        self._first = first.isoformat()
        self._new: list[tuple[Any, ...]] = []
        self._standing: dict[tuple[int, str, str | None], list[int]] = {}
        self._began: dict[int, list[str]] = {}
        self.added = self.closed = 0
        for row_id, digest, start, end in self._stored(accounts):
            self._standing.setdefault((digest, start, end), []).append(row_id)
            if table.has_validity and start <= self._first:
                self._began.setdefault(digest, []).append(start)

    def add(self, rows: Iterable[ValidTimeRow]) -> None:
        standing, new = self._standing, self._new
        for values, first, beyond in rows:
            digest = int.from_bytes(blake2b(_encode(values), digest_size=8).digest(), signed=True)
            start, end = ISO[first], ISO[beyond] if beyond else None
            if start == self._first and (began := self._began.get(digest)):
                start = began.pop()
            if same := standing.get((digest, start, end)):
                same.pop()
            else:
                new.append((values, start, end, digest))
                if len(new) == _BATCH:
                    self._insert()

    def finish(self) -> None:
        self._insert()
        gone = [row_id for row_ids in self._standing.values() for row_id in row_ids]
        if gone:
            condition, row_ids = self._writer.idle().among("row_id", gone)
            closing = f"UPDATE {self._table.name} SET known_until = ? WHERE {condition}"
            self._writer.idle().rows(closing, self._sequence, row_ids)
        self.closed = len(gone)

    def _stored(self, accounts: frozenset[str] | None) -> Iterator[tuple[int, int, str, str | None]]:
        where, values = "known_until IS NULL AND family = ?", [self._group]
        if accounts is not None:
            condition, names = self._writer.idle().among("account", sorted(accounts))
            where, values = f"{where} AND {condition}", [*values, names]
        if self._table.has_validity:
            select = f"SELECT row_id, digest, valid_from, valid_to FROM {self._table.name} WHERE {where}"
            queries = [(f"{select} AND valid_to IS NULL", values)]
            queries.append((f"{select} AND valid_to > ?", [*values, self._first]))
        else:
            select = f'SELECT row_id, digest, "date", NULL FROM {self._table.name} WHERE {where}'
            queries = [(f'{select} AND "date" >= ?', [*values, self._first])]
        for sql, parameters in queries:
            for row_id, digest, start, end in self._writer.idle().stream(sql, *parameters):
                yield row_id, digest, str(start), end and str(end)

    def _insert(self) -> None:
        if not self._new:
            return
        rows, starts, ends, digests = zip(*self._new, strict=True)
        *cells, findings = zip(*rows, strict=True)
        validity = [starts, ends] if self._table.has_validity else []
        known = [[value] * len(rows) for value in (self._sequence, None, self._group)]
        unreliable = list(map(bool, findings))
        self._writer.insert(self._table.name, [*cells, unreliable, findings, *validity, *known, digests])
        self.added += len(rows)
        self._new.clear()
