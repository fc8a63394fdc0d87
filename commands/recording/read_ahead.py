"""Reads and validates tables in a second process, while this one hashes and inserts."""

from collections.abc import Callable, Iterator, Sequence
from typing import Self

from commands.readers import Batch, Source
from commands.readers.layouts import IMPORTED_KINDS
from commands.recording.prepared_rows import FILED_BY_CLASS, Prepared, prepare
from ledger.basics.child_process import Child, ChildGone, can_start
from ledger.basics.errors import Refusal, Remarks
from ledger.basics.tuning import tuning
from projections.reference.expiries import Expiries

Reopen = Callable[[Remarks], list[Source]]


def in_turn(sources: Sequence[Source]) -> list[Source]:
    """A fact is filed with the help of the kinds before it."""
    return sorted(sources, key=lambda source: IMPORTED_KINDS.index(source.kind))


def _can_be_read_ahead(source: Source) -> bool:
    return source.reopen is not None and source.kind in FILED_BY_CLASS


class ReadingAhead:
    """One child goes through an import's tables of activity and prices, however they are cut into files.

    It starts up while the files are opened, and then runs some batches ahead.
    """

    def __init__(self, remarks: Remarks, *, allowed: bool = True) -> None:
        self._remarks = remarks
        self._queue: list[Source] = []
        self._size = 0
        self._has_begun = False
        self._child: Child | None = None
        self._may_start = allowed and can_start()

    def expect(self, source: Source) -> None:
        if not _can_be_read_ahead(source):
            return
        self._queue.append(source)
        self._size += source.size
        if self._may_start and self._size >= tuning().least_bytes_shared:
            self._may_start = False
            self._child = Child.start(__name__)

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

    def _takes(self, child: Child, source: Source, expiries: Callable[[], Expiries]) -> bool:
        """Whether it has started, and sees the same file."""
        if not self._has_begun:
            self._has_begun = True
            child.send(([(each.reopen, each.kind) for each in in_turn(self._queue)], expiries()))
        try:
            return bool(child.receive() == (source.sha256, source.kind))
        except ChildGone:
            return False

    def _stop(self) -> None:
        child, self._child = self._child, None
        if child:
            child.close()


def _received(child: Child, source: Source, remarks: Remarks) -> Iterator[Batch | Prepared]:
    while True:
        try:
            batch, problems, notes = child.receive()
        except ChildGone:
            raise Refusal(f"The process reading {source.name} was stopped", "Check the free memory") from None
        for note in notes:
            remarks.note(note)
        for problem in problems:
            remarks.problem(problem)
        if batch is None:
            return
        yield batch


def work(order: tuple[list[tuple[Reopen, str]], Expiries]) -> Iterator[object]:
    """The child's side."""
    sources, expiries = order
    for reopen, kind in sources:
        yield from _messages(reopen, kind, expiries)


def _messages(reopen: Reopen, kind: str, expiries: Expiries) -> Iterator[object]:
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
