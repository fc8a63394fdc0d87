"""Brings part of a published table in line with one write. What no longer holds is closed, and stays."""

from collections.abc import Iterator
from datetime import date

from projections.publishing.batches import RowBatch
from projections.publishing.table_writer import TableWriter
from projections.publishing.tables import Table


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
        self._standing: dict[tuple[int, str, str | None], list[int]] = {}
        self._began: dict[int, list[str]] = {}
        for row_id, digest, start, end in self._stored(accounts):
            self._standing.setdefault((digest, start, end), []).append(row_id)
            if table.has_validity and start <= self._first:
                self._began.setdefault(digest, []).append(start)

    def add(self, rows: RowBatch) -> int:
        """Gives the number of rows that are new."""
        if self._began and self._first in rows.starts:
            rows = rows._replace(starts=list(map(self._start_of, rows.digests, rows.starts)))
        if self._standing:
            alike = map(self._standing.get, zip(rows.digests, rows.starts, rows.ends, strict=True))
            rows = rows.only([not (row_ids and row_ids.pop()) for row_ids in alike])
        if rows.digests:
            self._insert(rows)
        return len(rows.digests)

    def finish(self) -> int:
        """Closes the rows that were not given, and gives their number."""
        gone = [row_id for row_ids in self._standing.values() for row_id in row_ids]
        if gone:
            condition, row_ids = self._writer.idle().among("row_id", gone)
            closing = f"UPDATE {self._table.name} SET known_until = ? WHERE {condition}"
            self._writer.idle().rows(closing, self._sequence, row_ids)
        return len(gone)

    def _start_of(self, digest: int, start: str) -> str:
        began = self._began.get(digest) if start == self._first else None
        return began.pop() if began else start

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

    def _insert(self, rows: RowBatch) -> None:
        *cells, findings = rows.cells
        validity = [rows.starts, rows.ends] if self._table.has_validity else []
        known = [[value] * len(findings) for value in (self._sequence, None, self._group)]
        unreliable = list(map(bool, findings))
        self._writer.insert(self._table.name, [*cells, unreliable, findings, *validity, *known, rows.digests])
