"""The methods of `Ledger` that record facts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Unpack

from commands.api.core import Core, FilePath, Progress, Writing, quiet
from ledger.basics.bulk import bulk

if TYPE_CHECKING:
    from commands.readers import ReadOptions
    from commands.recording.receipt import Receipt


class DataFrame(Protocol):
    """A pandas, polars or Arrow table. None of those libraries has to be installed."""

    @property
    def columns(self) -> Any: ...


class Recording(Core):
    def import_files(
        self,
        *paths: FilePath,
        amend: bool = False,
        options: ReadOptions | None = None,
        progress: Progress = quiet,
        **writing: Unpack[Writing],
    ) -> Receipt:
        """Records the facts of all the files, or of none."""
        from commands.readers import ReadOptions
        from commands.recording.imports import import_files
        from commands.recording.transaction import Request

        request = Request(amend=amend, progress=progress, **writing)
        with bulk():
            return import_files(
                self._store, request, [Path(path) for path in paths], options or ReadOptions()
            )

    def record(
        self,
        facts: Mapping[str, Iterable[Mapping[str, Any]] | DataFrame],
        *,
        amend: bool = False,
        **writing: Unpack[Writing],
    ) -> Receipt:
        """Records rows given by kind, with the columns of the input files, in one write.

        The rows are dictionaries, or a pandas, polars or Arrow table.
        """
        from commands.recording.imports import record
        from commands.recording.transaction import Request

        with bulk():
            return record(self._store, Request(amend=amend, **writing), facts)

    def cancel(self, kind: str, key: str, **writing: Unpack[Writing]) -> Receipt:
        from commands.recording import cancellation
        from commands.recording.transaction import Request, write

        with bulk():
            return write(
                self._store,
                Request(corrects=True, **writing),
                lambda work: cancellation.cancel(work, kind, key),
            )

    def reinstate(self, kind: str, key: str, **writing: Unpack[Writing]) -> Receipt:
        from commands.recording import cancellation
        from commands.recording.transaction import Request, write

        with bulk():
            return write(
                self._store,
                Request(corrects=True, **writing),
                lambda work: cancellation.reinstate(work, kind, key),
            )
