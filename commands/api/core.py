"""What every part of `Ledger` stands on: the store, and a view of it at one point of the log."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from time import perf_counter
from typing import TYPE_CHECKING, Self, TypedDict, Unpack

from ledger.basics.bulk import bulk
from ledger.basics.errors import Refusal
from ledger.basics.logs import log

if TYPE_CHECKING:
    from projections.replay.points import Point
    from projections.replay.view import AsOfView
    from projections.reports.selection import Selection
    from projections.reports.table import Report

LOCATION_VARIABLE = "CLEARING_LEDGER_DB"
DEFAULT_LOCATION = "ledger.db"
Date = dt.date | str
KnownAt = int | dt.datetime | dt.date | str
Names = str | Iterable[str]
Progress = Callable[[float], None]
FilePath = str | os.PathLike[str]


class Filters(TypedDict, total=False):
    """Each is one name or several."""

    account: Names | None
    symbol: Names | None
    underlying: Names | None


class Query(Filters, total=False):
    known_at: KnownAt | None


class Signing(TypedDict, total=False):
    """`key_file` holds an OpenSSH private key. A function as `passphrase` is called if the key has one."""

    key_file: FilePath | None
    passphrase: str | Callable[[str], str | None] | None


class Proposing(Signing, total=False):
    propose: bool


class Writing(Proposing, total=False):
    reason: str | None
    actor: str | None
    dry_run: bool
    accept_breaks: bool


def quiet(_: float) -> None:
    """Shows no progress."""


def day_of(given: Date | None) -> dt.date | None:
    from projections.replay.points import business_date

    return business_date(given)


def selection_of(
    account: Names | None = None, symbol: Names | None = None, underlying: Names | None = None
) -> Selection:
    from projections.reports.selection import Selection

    filters = [n if n is None or isinstance(n, str) else list(n) for n in (account, symbol, underlying)]
    if [] in filters:
        # Taken as no filter, a search that found nobody would give the whole book.
        raise Refusal("A filter has an empty list of names", "Give at least one name, or None for all")
    return Selection.of(*filters)


class Core:
    def __init__(
        self,
        location: FilePath | None = None,
        *,
        lock_timeout: float | str | None = None,
        on_wait: Callable[[str], None] | None = None,
    ) -> None:
        from ledger.store import Store
        from ledger.store.waiting import Waiting

        default = os.environ.get(LOCATION_VARIABLE) or DEFAULT_LOCATION
        self._store = Store(
            default if location is None else os.fspath(location), Waiting(lock_timeout, on_wait)
        )
        self.name = self._store.backend.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the database."""
        self._store.close()

    def point(self, known_at: KnownAt | None = None) -> Point:
        """The end of the last write complete at that point; by default, the head."""
        from projections.replay.points import Point

        with self._view(known_at) as (view, _):
            write = view.write
            recorded_at = dt.datetime.fromisoformat(write.recorded_at) if write.recorded_at else None
            return Point(write.last_sequence, write.hash, recorded_at, view.latest_day)

    def accounts(self, date: Date | None = None, *, known_at: KnownAt | None = None) -> dict[str, str | None]:
        """Every account that a fact has named, in order, with its parent on that day."""
        with self._view(known_at) as (view, _):
            tree, day = view.reference.accounts, day_of(date) or view.latest_day or dt.date.max
            return {name: tree.parent(name, day) for name in sorted({*view.accounts, *tree.names})}

    @contextmanager
    def _view(self, known_at: KnownAt | None) -> Iterator[tuple[AsOfView, list[str]]]:
        from ledger.basics.numbers import exactly
        from projections.replay.points import day_of_close, write_at
        from projections.replay.reference_cache import ReferenceCache
        from projections.replay.view import AsOfView

        with exactly(), self._store.backend.reading() as session:
            write, notes = write_at(session, known_at)
            references, signed_day = ReferenceCache.of(self._store), day_of_close(known_at)
            view = AsOfView(session, write, references, signed_day=signed_day, is_committed=True)
            with closing(view):
                yield view, notes

    def _report(
        self,
        make: Callable[[AsOfView, Selection], Report],
        known_at: KnownAt | None = None,
        **filters: Unpack[Filters],
    ) -> Report:
        started = perf_counter()
        with bulk(), self._view(known_at) as (view, notes):
            report = make(view, selection_of(**filters))
        report.notes += notes
        seconds = round(perf_counter() - started, 3)
        log(
            "answered",
            ledger=self.name,
            report=report.name,
            rows=report.row_count,
            known_at=view.known_at,
            seconds=seconds,
        )
        return report
