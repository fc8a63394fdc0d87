"""Reads and validates a long table in a second process, while this one hashes and inserts.

It is a plain child on two pipes: `multiprocessing` would run the caller's own script again, or fork its
database connections. It ends when its parent stops reading.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

from commands.readers import Batch, ReadOptions, Source, open_sources
from commands.recording.expiries import Expiries
from commands.recording.preparing import FILED_BY_CLASS, Prepared, prepare
from ledger.errors import Refusal, Remarks
from ledger.numbers import exactly

# Below this, starting the process costs more than it saves.
LEAST_BYTES = 4 << 20
_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as m; m.work()"


def batches_of(
    source: Source, options: ReadOptions, expiries: Expiries, remarks: Remarks
) -> Generator[Batch | Prepared, None, None]:
    """The source's batches, prepared already where that is quicker."""
    worthwhile = source.streamed and source.size >= LEAST_BYTES and source.kind in FILED_BY_CLASS
    # A frozen or embedded Python has no interpreter to start.
    if worthwhile and (os.cpu_count() or 1) > 1 and sys.executable and not hasattr(sys, "frozen"):
        pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
        try:
            child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        except OSError:
            pass
        else:
            with suppress(BrokenPipeError), child:
                try:
                    if _is_ready(child, source, options, expiries):
                        yield from _received(child, source, remarks)
                        return
                finally:
                    child.kill()
    yield from source.batches()


def _is_ready(child: "subprocess.Popen[bytes]", source: Source, *settings: Any) -> bool:
    """Whether it has started, and sees the same file."""
    assert child.stdin and child.stdout
    try:
        child.stdin.write(pickle.dumps(sys.path) + pickle.dumps((source.name, *settings)))
        child.stdin.close()
        return bool(pickle.load(child.stdout) == (source.sha256, source.kind))
    except (OSError, EOFError, pickle.UnpicklingError):
        return False


def _received(
    child: "subprocess.Popen[bytes]", source: Source, remarks: Remarks
) -> Generator[Batch | Prepared, None, None]:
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
    name, options, expiries = pickle.load(sys.stdin.buffer)
    remarks = Remarks()

    def send(message: object) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    (source,) = open_sources(Path(name), options, remarks)
    remarks.problems.clear()  # The parent has met those of the header itself.
    send((source.sha256, source.kind))
    sent = 0
    try:
        with exactly():
            for batch in source.batches():
                known = len(remarks.problems)
                prepared = prepare(batch, name, expiries, remarks)
                if not isinstance(prepared, Prepared):
                    del remarks.problems[known:]  # The parent prepares this batch again.
                send(
                    (
                        prepared if isinstance(prepared, Prepared) else batch,
                        remarks.problems[sent:],
                        remarks.notes,
                    )
                )
                sent = len(remarks.problems)
    except Refusal as refusal:
        send((None, remarks.problems[sent:] or refusal.problems, remarks.notes))
    else:
        send((None, remarks.problems[sent:], remarks.notes))
