"""Brings part of a published table in line with one write. What no longer holds is closed, and stays."""

from collections.abc import Iterable, Iterator
from datetime import date
from hashlib import blake2b
from itertools import repeat
from typing import Any

import msgspec

from ledger.store.session import Session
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
        session: Session,
        table: Table,
        sequence: int,
        group: str,
        accounts: frozenset[str] | None,
        first: date,
    ) -> None:
        self._session, self._table, self._sequence, self._group = session, table, sequence, group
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
        has_validity, standing = self._table.has_validity, self._standing
        for values, first, beyond in rows:
            digest = int.from_bytes(blake2b(_encode(values), digest_size=8).digest(), signed=True)
            start, end = first.isoformat(), beyond.isoformat() if beyond and has_validity else None
            if start == self._first and (began := self._began.get(digest)):
                start = began.pop()
            if same := standing.get((digest, start, end)):
                same.pop()
            else:
                self._new.append((values, start, end, digest))
                if len(self._new) == _BATCH:
                    self._insert()

    def finish(self) -> None:
        self._insert()
        gone = [row_id for row_ids in self._standing.values() for row_id in row_ids]
        if gone:
            condition, row_ids = self._session.among("row_id", gone)
            closing = f"UPDATE {self._table.name} SET known_until = ? WHERE {condition}"
            self._session.rows(closing, self._sequence, row_ids)
        self.closed = len(gone)

    def _stored(self, accounts: frozenset[str] | None) -> Iterator[tuple[int, int, str, str | None]]:
        where, values = "known_until IS NULL AND family = ?", [self._group]
        if accounts is not None:
            condition, names = self._session.among("account", sorted(accounts))
            where, values = f"{where} AND {condition}", [*values, names]
        if self._table.has_validity:
            select = f"SELECT row_id, digest, valid_from, valid_to FROM {self._table.name} WHERE {where}"
            queries = [(f"{select} AND valid_to IS NULL", values)]
            queries.append((f"{select} AND valid_to > ?", [*values, self._first]))
        else:
            select = f'SELECT row_id, digest, "date", NULL FROM {self._table.name} WHERE {where}'
            queries = [(f'{select} AND "date" >= ?', [*values, self._first])]
        for sql, parameters in queries:
            for row_id, digest, start, end in self._session.stream(sql, *parameters):
                yield row_id, digest, str(start), end and str(end)

    def _insert(self) -> None:
        if not self._new:
            return
        rows, starts, ends, digests = zip(*self._new, strict=True)
        findings = [row[-1] for row in rows]
        last = self._session.rows(f"SELECT max(row_id) FROM {self._table.name}")[0][0] or 0
        cells: list[Iterable[Any]] = [*self._table.cells(rows), map(bool, findings), findings]
        cells += [starts, ends] if self._table.has_validity else []
        cells += [repeat(self._sequence), repeat(None), repeat(self._group), digests]
        cells.append(range(last + 1, last + 1 + len(rows)))
        self._session.insert(self._table.name, list(zip(*cells, strict=False)))
        self.added += len(rows)
        self._new.clear()
