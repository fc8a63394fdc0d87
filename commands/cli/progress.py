"""Shows on a terminal that a command is at work, and how far it has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from threading import Timer
from typing import TYPE_CHECKING

from ledger.basics.progress import listening

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

# A line for work that is over in a moment would only flicker.
AFTER_SECONDS = 1.0


class _Line:
    """A timer brings it up, because a check of the database or a long read tells nobody how far it is."""

    def __init__(self, description: str) -> None:
        self._description = description
        # The part of the work that is done, if that is known, and the day that a replay has reached.
        self._done: float | None = None
        self._replaying = ""
        self._shown: tuple[Progress, TaskID] | None = None
        self._timer: Timer | None = None

    def start(self) -> None:
        self._timer = Timer(AFTER_SECONDS, self._show)
        self._timer.start()

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer.join()
        if self._shown:
            self._shown[0].stop()
            self._shown = None

    def advance(self, done: float) -> None:
        self._done = done
        self._update()

    def reach(self, underlying: str, day: date) -> None:
        self._replaying = f"Replaying {underlying}: {day}"
        self._update()

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        line = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn(self._description),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[replaying]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._shown = line, line.add_task("", total=None, replaying="")
        self._update()
        line.start()

    def _update(self) -> None:
        if self._shown:
            line, task = self._shown
            # Work can go on after the last part that is counted, so the line never says that it is done.
            part = None if self._done is None else min(self._done, 0.99)
            line.update(task, total=part and 1, completed=part, replaying=self._replaying)


_current: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the part of the work that is done, for work whose length is known."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    line = _Line(description)
    token = _current.set(line)
    line.start()
    try:
        with listening(line.reach):
            yield line.advance
    finally:
        line.stop()
        _current.reset(token)


@contextmanager
def without_progress() -> Iterator[None]:
    """While the user is asked something."""
    if line := _current.get():
        line.stop()
    try:
        yield
    finally:
        if line:
            line.start()
