"""Lets a long piece of work say how far it has come, to whoever has asked to be told."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date

# Gets the underlying that is being replayed, and the day that its replay has reached.
Listener = Callable[[str, date], None]
replay_listener: ContextVar[Listener | None] = ContextVar("replay_listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = replay_listener.set(listener)
    try:
        yield
    finally:
        replay_listener.reset(token)
