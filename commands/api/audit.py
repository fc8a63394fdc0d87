"""The methods of `Ledger` that check the log, copy it and follow it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from commands.api.core import Core, FilePath, KnownAt, Progress, quiet
from ledger.basics.bulk import bulk
from ledger.basics.logs import log

if TYPE_CHECKING:
    from commands.audit.original import Original
    from ledger.store.adapter.application import LedgerApplication
    from projections.reports.table import Report


class Audit(Core):
    @cached_property
    def application(self) -> LedgerApplication:
        """The `eventsourcing` application, for followers. It keeps the ledger open until either is closed."""
        from ledger.store.adapter.application import LedgerApplication

        return LedgerApplication(store=self._store)

    def original(self, event: int | str) -> Original:
        """The file that an event came from, byte for byte. A file's SHA-256 will do in place of the event."""
        from commands.audit.original import original

        with self._store.backend.reading() as session:
            found = original(session, event)
        log("found", ledger=self.name, file=found.name, sha256=found.sha256)
        return found

    def verify(self, head: str | None = None, *, progress: Progress = quiet) -> Report:
        """The report has findings if anything stored is unsound, or `head` is not in the chain."""
        from commands.audit.verify import verify

        with bulk():
            return verify(self._store, head, progress)

    def rebuild(self, *, progress: Progress = quiet) -> Report:
        from commands.audit.rebuild import rebuild

        with bulk():
            return rebuild(self._store, progress)

    def export(self, *, known_at: KnownAt | None = None, in_pieces: bool = False) -> Iterator[bytes]:
        """The lines of an export, from one snapshot.

        The first holds the kept files, and can come `in_pieces`.
        """
        from commands.audit.backup import exported, in_lines
        from projections.replay.points import write_at

        with self._store.backend.reading() as session:
            last_write = write_at(session, known_at)[0]
            pieces = exported(session, last_write)
            yield from pieces if in_pieces else in_lines(pieces)
        log("exported", ledger=self.name, known_at=last_write.last_sequence)

    def restore(self, path: FilePath, *, progress: Progress = quiet) -> Report:
        from commands.audit.backup import restore

        with bulk():
            return restore(self._store, Path(path), progress)

    def publish(
        self,
        to: FilePath,
        *,
        follow: bool = False,
        stop: Event | None = None,
        warn: Callable[[str], None] = warnings.warn,
        progress: Progress = quiet,
    ) -> Report:
        """Brings the SQL tables at a path or a postgresql:// URL up to date.

        With `follow`, it then keeps up until `stop` is set, and tells `warn` of a server that has gone.
        """
        from projections.publishing.publisher import publish

        return publish(self._store, os.fspath(to), stop or Event(), progress, follow=follow, warn=warn)
