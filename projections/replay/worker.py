"""A second process that opens the ledger for itself, to share a long job one underlying group at a time.

It starts with the largest group, and the first process with the smallest. Whatever the second process does
not finish, for any reason, the first process does.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Condition, Thread
from typing import Any, Generic, NamedTuple, Self, TypeVar

from ledger.basics.child_process import Child, ChildGone, can_start
from ledger.basics.tuning import tuning
from ledger.store import open_store, replay_queries
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

Result = TypeVar("Result")
# The second process waits while so many parts of its work have not been taken.
_MOST_PARTS_WAITING = 4


class Task(NamedTuple):
    location: str
    # The point of the log, which need not be sealed yet, and the hash of the last write up to it.
    known_at: int
    head: str
    groups: list[str]
    # Whatever else the module's `work` needs.
    given: Any


class Progress(NamedTuple):
    """A group that is begun, has given a part of its work, or is done.

    After the last group, `reached` can tell of further work.
    """

    group: str | None
    result: Any = None
    reached: int | None = None
    part: Any = None


def is_worthwhile(view: AsOfView) -> bool:
    return can_start() and view.known_at >= tuning().least_events_shared


class SecondProcess(Generic[Result]):
    """Runs a module's `work`, which gets a `Task` and yields its `Progress`."""

    def __init__(
        self,
        module: str,
        location: str | None,
        view: AsOfView,
        groups: Sequence[UnderlyingGroup],
        given: Any = None,
    ) -> None:
        """Without a location, the first process does everything."""
        self._groups = list(groups)
        self._news = Condition()
        self._begun: str | None = None
        self._done: dict[str, Result] = {}
        self._parts: deque[tuple[str | None, Result]] = deque()
        self._is_over = False
        self.reached: int | None = None
        self._child = Child.start(module) if location and is_worthwhile(view) else None
        self._listener = Thread(target=self._listen, args=[self._child], daemon=True)
        if self._child and location:
            self._listener.start()
            self._groups.sort(key=lambda group: _size(view, group))
            largest_first = [group.key for group in reversed(self._groups)]
            self._child.send(Task(location, view.known_at, view.write.hash, largest_first, given))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._child:
            self._child.kill()
            with self._news:
                self._is_over = True
                self._news.notify_all()
            self._listener.join()
            self._child.close()

    def results(self, work: Callable[[UnderlyingGroup], Result]) -> Iterator[tuple[UnderlyingGroup, Result]]:
        """In any order. `work` is for the groups that the second process has not begun."""
        for group in self._groups:
            with self._news:
                while self._begun == group.key:
                    self._news.wait()
                done = self._done.pop(group.key, None)
            yield group, work(group) if done is None else done

    def parts(
        self, work: Callable[[UnderlyingGroup], Iterable[Result]]
    ) -> Iterator[tuple[UnderlyingGroup, Result]]:
        """Like `results`, for work that is too large to hold. The parts of two groups come mixed.

        If the second process fails in the middle of a group, that group's parts start again.
        """
        left_to_it = {group.key: group for group in self._groups}
        for group in self._groups:
            yield from self._parts_sent(left_to_it, awaited=group.key)
            if group.key not in self._done:
                del left_to_it[group.key]
                for part in work(group):
                    yield group, part
                    yield from self._parts_sent(left_to_it)
        yield from self._parts_sent(left_to_it)

    def _parts_sent(
        self, wanted: dict[str, UnderlyingGroup], awaited: str | None = None
    ) -> Iterator[tuple[UnderlyingGroup, Result]]:
        """Those that have come. While the second process is at the awaited group, it waits for more."""
        while True:
            with self._news:
                self._news.wait_for(lambda: self._parts or awaited is None or self._begun != awaited)
                if not self._parts:
                    return
                key, part = self._parts.popleft()
                self._news.notify_all()
            if key in wanted:
                yield wanted[key], part

    def _listen(self, child: Child) -> None:
        try:
            with suppress(ChildGone):
                while True:
                    self._hear(child.receive())
        finally:
            self._hear(Progress(None, reached=self.reached))

    def _hear(self, progress: Progress) -> None:
        with self._news:
            if progress.part is not None:
                self._news.wait_for(lambda: len(self._parts) < _MOST_PARTS_WAITING or self._is_over)
                self._parts.append((progress.group, progress.part))
            if progress.group is not None and progress.result is not None:
                self._done[progress.group] = progress.result
            self._begun, self.reached = progress.group if progress.result is None else None, progress.reached
            self._news.notify_all()


def _size(view: AsOfView, group: UnderlyingGroup) -> int:
    every_day = dict.fromkeys(group.streams, "")
    return replay_queries.count_after(view.session, replay_queries.ANY, every_day, view.known_at)


@contextmanager
def opened(task: Task, *, as_a_query: bool = False) -> Iterator[tuple[AsOfView, list[UnderlyingGroup]]]:
    """The child's side: the ledger as the first process sees it, with no trust in any checkpoint.

    `as_a_query`, it does use the checkpoints, and does not mind later writes.
    """
    with open_store(task.location) as store, store.backend.reading() as session:
        write = session.last_write(task.known_at if as_a_query else None)
        if write.hash != task.head:
            raise SystemExit("The ledger has been written to meanwhile")
        view = AsOfView(session, write._replace(last_sequence=task.known_at), trusts_checkpoints=as_a_query)
        by_key = {group.key: group for group in view.groups.all}
        yield view, [by_key[key] for key in task.groups]


def served(groups: list[UnderlyingGroup], work: Callable[[UnderlyingGroup], object]) -> Iterator[Progress]:
    for group in groups:
        yield Progress(group.key)
        yield Progress(group.key, work(group))


def served_in_parts(
    groups: list[UnderlyingGroup], work: Callable[[UnderlyingGroup], Iterable[object]]
) -> Iterator[Progress]:
    for group in groups:
        yield Progress(group.key)
        yield from (Progress(group.key, part=part) for part in work(group))
        yield Progress(group.key, result=True)
