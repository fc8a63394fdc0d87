"""Inserts each batch of rows on a second thread, while the replay makes the next batch."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

from ledger.store.session import Session


class TableWriter:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._thread = ThreadPoolExecutor(1)
        self._inserting: Future[None] | None = None
        self._last_ids: dict[str, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._thread.shutdown()
        if failure is None:
            self.idle()

    def idle(self) -> Session:
        """The session, once the database has taken the last batch."""
        inserting, self._inserting = self._inserting, None
        if inserting:
            inserting.result()
        return self._session

    def insert(self, table: str, columns: list[Sequence[Any]]) -> None:
        """It adds the last column, `row_id`."""
        if table not in self._last_ids:
            self._last_ids[table] = self.idle().rows(f"SELECT max(row_id) FROM {table}")[0][0] or 0
        first = self._last_ids[table] + 1
        self._last_ids[table] += len(columns[0])
        insertion = self._session.insertion(table, [*columns, range(first, first + len(columns[0]))])
        self.idle()
        self._inserting = self._thread.submit(insertion)
