"""A second Python process that runs one module's `work`, and talks with its parent over two pipes.

It is a plain child, because `multiprocessing` would run the caller's own script again, or fork its database
connections. Nothing goes into the child's arguments, which other users can see. The child is only ever a
shortcut: where it cannot start, the caller does the work itself.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from queue import Queue
from threading import Thread
from typing import Any, Self

from ledger.basics.numbers import exactly
from ledger.basics.tuning import tuning

# Room for a batch of rows, so that neither side waits for the other to take it piece by piece.
PIPE_BYTES = 1 << 20
# So that the child can go on whenever a core is free.
MESSAGES_AHEAD = 12
_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as m; m.run()"


class ChildGone(Exception):
    """The child has ended, or has failed."""


def can_start() -> bool:
    # A frozen or embedded Python has no interpreter to start.
    has_interpreter = bool(sys.executable) and not hasattr(sys, "frozen")
    return tuning().second_process and has_interpreter and (os.cpu_count() or 1) > 1


class Child:
    """The module's `work(order)` gets what `send` is given, and yields the messages for `receive`."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    @classmethod
    def start(cls, module: str) -> Self | None:
        """The child imports the module while the caller gets its order ready."""
        pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
        try:
            process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, pipesize=PIPE_BYTES
            )
        except OSError:
            return None
        child = cls(process)
        child.send(sys.path)
        child.send(module)
        return child

    def send(self, order: object) -> None:
        """If the child is gone, `receive` says so."""
        assert self._process.stdin
        with suppress(OSError):
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()

    def receive(self) -> Any:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildGone from None

    def kill(self) -> None:
        """A `receive` that is waiting then ends."""
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()
        self._process.wait()


def run() -> None:
    """The child's side. It ends when its parent stops reading or writing."""
    gc.disable()
    module = importlib.import_module(pickle.load(sys.stdin.buffer))
    ready: Queue[bytes | None] = Queue(MESSAGES_AHEAD)
    Thread(target=_send_all, args=[ready]).start()
    try:
        with exactly(), suppress(EOFError):
            messages: Iterator[object] = module.work(pickle.load(sys.stdin.buffer))
            for message in messages:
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
