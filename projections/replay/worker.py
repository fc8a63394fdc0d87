"""A second process that opens the ledger for itself, to share a long job family by family.

It starts with the largest family, and the first process with the smallest. It is a plain child, for the
reasons given in `reading_ahead`. Whatever it does not finish, for any reason, the first process does.
"""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Condition, Thread
from typing import Any, Generic, NamedTuple, Self, TypeVar

import msgspec

from ledger.basics.numbers import exactly
from ledger.basics.tuning import tuning
from ledger.store import Store, open_store, replay_queries
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

_START = (
    "import importlib, json, sys; sys.path[:], module, *given = json.loads(sys.stdin.readline()); "
    "importlib.import_module(module).work(*given)"
)
Result = TypeVar("Result")


class Task(NamedTuple):
    location: str
    # The point of the log, which need not be sealed yet, and the hash of the last write up to it.
    known_at: int
    head: str
    groups: list[str]


class _Line(msgspec.Struct, Generic[Result], array_like=True):
    """A family that is begun, or done; or, after the last, a number that tells of further work."""

    group: str | None
    result: Result | None = None
    reached: int | None = None


def is_worthwhile(view: AsOfView) -> bool:
    possible = (os.cpu_count() or 1) > 1 and bool(sys.executable) and not hasattr(sys, "frozen")
    return possible and tuning().second_process and view.known_at >= tuning().least_events_shared


class SecondProcess(Generic[Result]):
    """Runs the module's `work`. It gets the task, and whatever else is given."""

    def __init__(
        self,
        module: str,
        location: str,
        view: AsOfView,
        groups: Sequence[UnderlyingGroup],
        shape: type[Result],
        *given: object,
    ) -> None:
        self._groups = list(groups)
        self._child: subprocess.Popen[bytes] | None = None
        self._news = Condition()
        self._begun: str | None = None
        self._done: dict[str, Result] = {}
        self.reached: int | None = None
        self._listener = Thread(target=self._listen, args=[shape], daemon=True)
        if is_worthwhile(view):
            with suppress(OSError):
                self._start(module, location, view, given)

    def _start(self, module: str, location: str, view: AsOfView, given: Sequence[object]) -> None:
        self._groups.sort(key=lambda group: _size(view, group))
        task = Task(location, view.known_at, view.write.hash, [f.key for f in reversed(self._groups)])
        pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
        self._child = child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._listener.start()
        assert child.stdin
        # Not among the arguments, which other users can see: it may hold a password.
        child.stdin.write(json.dumps([list(map(str, sys.path)), module, task, *given]).encode() + b"\n")
        child.stdin.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if child := self._child:
            child.kill()
            self._listener.join()
            with suppress(OSError), child:
                child.wait()

    def results(self, work: Callable[[UnderlyingGroup], Result]) -> Iterator[tuple[UnderlyingGroup, Result]]:
        """In any order. `work` is for the families that the second process has not begun."""
        for group in self._groups:
            with self._news:
                while self._begun == group.key:
                    self._news.wait()
                done = self._done.pop(group.key, None)
            yield group, work(group) if done is None else done

    def _listen(self, shape: Any) -> None:
        assert self._child and self._child.stdout
        decode = msgspec.json.Decoder(_Line[shape]).decode
        try:
            with suppress(msgspec.DecodeError):
                for line in map(decode, self._child.stdout):
                    self._hear(line)
        finally:
            self._hear(_Line(None, reached=self.reached))

    def _hear(self, line: _Line[Result]) -> None:
        with self._news:
            if line.group is not None and line.result is not None:
                self._done[line.group] = line.result
            self._begun, self.reached = line.group if line.result is None else None, line.reached
            self._news.notify_all()


def _size(view: AsOfView, group: UnderlyingGroup) -> int:
    return replay_queries.count_after(
        view.session, replay_queries.ANY, dict.fromkeys(group.streams, ""), view.known_at
    )


@contextmanager
def opened(given: list[Any]) -> Iterator[tuple[Store, AsOfView, list[UnderlyingGroup]]]:
    """The child's side: the ledger as the first process sees it, with no trust in any checkpoint."""
    gc.disable()
    task = Task(*given)
    with exactly(), open_store(task.location) as store, store.backend.reading() as session:
        write = session.last_write()
        if write.hash != task.head:
            raise SystemExit("The ledger has been written to meanwhile")
        view = AsOfView(session, write._replace(last_sequence=task.known_at), trusts_checkpoints=False)
        by_key = {group.key: group for group in view.groups.all}
        yield store, view, [by_key[key] for key in task.groups]


def serve(groups: list[UnderlyingGroup], work: Callable[[UnderlyingGroup], object]) -> None:
    for group in groups:
        _tell(_Line(group.key))
        _tell(_Line(group.key, work(group)))


def tell_reached(number: int) -> None:
    _tell(_Line(None, reached=number))


def _tell(line: _Line[Any]) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(line) + b"\n")
    sys.stdout.flush()
