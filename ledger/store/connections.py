"""The open connections of one database, shared by threads and never by processes.

The libraries' pools do not survive a fork, and psycopg's meets a restarted server with a back-off of seconds.
This one has no thread: a caller connects for itself, and hears at once what is wrong.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Semaphore
from typing import Any, Generic, Protocol, TypeVar
from weakref import WeakSet

from ledger.basics.errors import Refusal

MOST_IDLE = 5
SECONDS_TO_WAIT = 60


class _Closable(Protocol):
    def close(self) -> None: ...


C = TypeVar("C", bound=_Closable)


class Connections(Generic[C]):
    def __init__(self, name: str, connect: Callable[[], C], most: int) -> None:
        self._name, self._connect, self._most = name, connect, most
        self._idle: list[C] = []
        self._lent: list[C] = []
        self._free = Semaphore(most)
        self._closed = False
        # In use when this process was forked. They are the parent's: even closing one would disturb it.
        self.inherited: list[C] = []
        _POOLS.add(self)

    @contextmanager
    def lend(self, answers: Callable[[C], bool] = lambda _: True) -> Iterator[C]:
        """An idle connection that still answers, or a new one."""
        if self._closed:
            raise Refusal(f"{self._name} has been closed", "Open it again")
        free, process = self._free, os.getpid()
        if not free.acquire(timeout=SECONDS_TO_WAIT):
            raise Refusal(f"All {self._most} connections to {self._name} are busy", "Try again")
        try:
            connection = self._take(answers)
            self._lent.append(connection)
            try:
                yield connection
            finally:
                if os.getpid() == process:
                    self._give_back(connection)
        finally:
            free.release()

    def close(self) -> None:
        self._closed = True
        self.close_idle()

    def close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def disown(self) -> None:
        self.inherited += [*self._lent, *self._idle]
        self._lent, self._idle, self._free = [], [], Semaphore(self._most)

    def _take(self, answers: Callable[[C], bool]) -> C:
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return self._connect()
            if answers(connection):
                return connection
            connection.close()

    def _give_back(self, connection: C) -> None:
        self._lent.remove(connection)
        if self._closed or len(self._idle) >= MOST_IDLE:
            connection.close()
        else:
            self._idle.append(connection)


_POOLS: WeakSet[Connections[Any]] = WeakSet()


def _before_fork() -> None:
    for pool in list(_POOLS):
        pool.close_idle()


def _in_child() -> None:
    for pool in list(_POOLS):
        pool.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)
