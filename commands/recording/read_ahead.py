"""Reads and validates tables in a second process, while this one hashes and inserts.

It is a plain child on two pipes: `multiprocessing` would run the caller's own script again, or fork its
database connections. It ends when its parent stops reading or writing.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import Queue
from threading import Thread
from typing import IO, Self

from commands.readers import Batch, Source
from commands.readers.layouts import IMPORTED_KINDS
from commands.recording.prepared_rows import FILED_BY_CLASS, Prepared, prepare
from ledger.basics.errors import Refusal, Remarks
from ledger.basics.numbers import exactly
from ledger.basics.tuning import tuning
from projections.reference.expiries import Expiries

# Room for a batch, so that neither side waits for the other to take it piece by piece.
PIPE_BYTES = 1 << 20
# So that it can go on whenever a core is free.
BATCHES_AHEAD = 12
_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as m; m.work()"


def in_turn(sources: Sequence[Source]) -> list[Source]:
    """A fact is filed with the help of the kinds before it."""
    return sorted(sources, key=lambda source: IMPORTED_KINDS.index(source.kind))


def _can_be_read_ahead(source: Source) -> bool:
    return source.reopen is not None and source.kind in FILED_BY_CLASS


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


class ReadingAhead:
    """One child goes through an import's tables of activity and prices, however they are cut into files.

    It starts up while the files are opened, and then runs some batches ahead.
    """

    def __init__(self, remarks: Remarks, *, allowed: bool = True) -> None:
        self._remarks = remarks
        self._queue: list[Source] = []
        self._size = 0
        self._has_begun = False
        self._child: subprocess.Popen[bytes] | None = None
        # A frozen or embedded Python has no interpreter to start.
        self._may_start = (
            allowed
            and tuning().second_process
            and (os.cpu_count() or 1) > 1
            and bool(sys.executable)
            and not hasattr(sys, "frozen")
        )

    def expect(self, source: Source) -> None:
        if not _can_be_read_ahead(source):
            return
        self._queue.append(source)
        self._size += source.size
        if self._may_start and self._size >= tuning().least_bytes_shared:
            self._may_start = False
            pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
            with suppress(OSError):
                self._child = subprocess.Popen(
                    command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, pipesize=PIPE_BYTES
                )
                _send(self._child.stdin, sys.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def batches(self, source: Source, expiries: Callable[[], Expiries]) -> Iterator[Batch | Prepared]:
        """The source's batches, prepared already where that is quicker. Sources must come `in_turn`."""
        if self._child and _can_be_read_ahead(source):
            if self._takes(self._child, source, expiries):
                return _received(self._child, source, self._remarks)
            self._stop()
        return source.batches()

    def _takes(
        self, child: "subprocess.Popen[bytes]", source: Source, expiries: Callable[[], Expiries]
    ) -> bool:
        """Whether it has started, and sees the same file."""
        assert child.stdout
        try:
            if not self._has_begun:
                self._has_begun = True
                _send(child.stdin, ([(each.reopen, each.kind) for each in in_turn(self._queue)], expiries()))
            return bool(pickle.load(child.stdout) == (source.sha256, source.kind))
        except (OSError, EOFError, pickle.UnpicklingError):
            return False

    def _stop(self) -> None:
        child, self._child = self._child, None
        if child:
            with suppress(OSError), child:
                child.kill()
            child.wait()


def _received(
    child: "subprocess.Popen[bytes]", source: Source, remarks: Remarks
) -> Iterator[Batch | Prepared]:
    assert child.stdout
    while True:
        try:
            batch, problems, notes = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise Refusal(f"The process reading {source.name} was stopped", "Check the free memory") from None
        for note in notes:
            remarks.note(note)
        for problem in problems:
            remarks.problem(problem)
        if batch is None:
            return
        yield batch


def work() -> None:
    """The child's side."""
    gc.disable()
    ready: Queue[bytes | None] = Queue(BATCHES_AHEAD)
    sender = Thread(target=_send_all, args=[ready])
    sender.start()
    try:
        with exactly(), suppress(EOFError):
            queue, expiries = pickle.load(sys.stdin.buffer)
            for reopen, kind in queue:
                for message in _messages(reopen, kind, expiries):
                    ready.put(pickle.dumps(message))
    finally:
        ready.put(None)


def _send_all(ready: Queue[bytes | None]) -> None:
    try:
        while message := ready.get():
            sys.stdout.buffer.write(message)
            sys.stdout.flush()
    except OSError:
        os._exit(1)  # The parent has gone.


def _messages(reopen: Callable[[Remarks], list[Source]], kind: str, expiries: Expiries) -> Iterator[object]:
    """What identifies the file; then each batch, and None after the last, with the remarks that are new."""
    remarks = Remarks()
    (source,) = (source for source in reopen(remarks) if source.kind == kind)
    remarks.problems.clear()  # The parent has met those of the header itself.
    yield source.sha256, source.kind
    sent = 0
    try:
        for batch in source.batches():
            known = len(remarks.problems)
            prepared = prepare(batch, source.name, expiries, remarks) if batch.is_plain else None
            if not isinstance(prepared, Prepared):
                del remarks.problems[known:]  # The parent prepares this batch again.
            yield (
                prepared if isinstance(prepared, Prepared) else batch,
                remarks.problems[sent:],
                remarks.notes,
            )
            sent = len(remarks.problems)
    except Refusal as refusal:
        yield None, remarks.problems[sent:] or refusal.problems, remarks.notes
    else:
        yield None, remarks.problems[sent:], remarks.notes
