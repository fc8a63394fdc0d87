"""Keeps the checkpoints in step with the log, and proves that they are."""

from collections.abc import Callable, Iterator
from datetime import date
from operator import attrgetter

from projections import checkpoints
from projections.checkpoints import STILL_TRUE, Checkpoint
from projections.families import Family
from projections.replay.book import Book
from projections.replay.day import Facts, Replay
from projections.replay.state import STATE_VERSION
from projections.replay.watch import Watch
from projections.touches import Touch, indirect_touches
from projections.view import View

# A query replays half as many facts, on average, for each family that it reads.
FACTS_PER_CHECKPOINT = 128
# A large book is saved less often, so that saving never costs more than the replay that it spares.
ENTRIES_PER_FACT = 8
_SEQUENCE = attrgetter("sequence")


def refresh(
    view: View, family: Family, since: date, watch: Watch, known_from: "KnownFrom | None" = None
) -> Book:
    """Replays a family from before a day to its end, and saves checkpoints and new matches on the way."""
    book = view.start(family, since, watch)
    replay, unsaved, due = Replay(book), 0, FACTS_PER_CHECKPOINT
    saved: list[Checkpoint] = []
    for day, facts in view.days(book, date.max):
        replay.run(day, facts)
        unsaved += sum(map(len, facts.values()))
        sequence = known_from(day, facts) if known_from else view.known_at
        if unsaved >= due:
            state = book.snapshot()
            entries = (
                len(state.accounts) + len(state.breaks) * 8 + sum(len(s.holdings) + 4 for s in state.series)
            )
            due = entries // ENTRIES_PER_FACT
            if unsaved >= due:
                packed = checkpoints.packed(state)
                saved.append(
                    Checkpoint(STATE_VERSION, family.key, day.isoformat(), sequence, STILL_TRUE, packed)
                )
                unsaved, due = 0, FACTS_PER_CHECKPOINT
            if len(saved) >= 100 or len(watch.matches) >= 50_000:
                _save(view, saved, watch)
    replay.run(replay.last_scheduled, {})
    _save(view, saved, watch)
    return book


def _save(view: View, saved: list[Checkpoint], watch: Watch) -> None:
    view.session.insert("checkpoints", saved)
    # A fact that waited for a transfer was matched on each try.
    view.session.insert("matches", sorted(dict(watch.matches).items()))
    saved.clear()
    watch.matches.clear()


class KnownFrom:
    """Follows a replay from nothing: the last event that has a bearing on the days so far."""

    def __init__(self, touches: list[Touch]) -> None:
        self._coming = sorted(touches, key=attrgetter("day"), reverse=True)
        self._sequence = 0

    def __call__(self, day: date, facts: Facts) -> int:
        while self._coming and self._coming[-1].day <= day:
            self._sequence = max(self._sequence, self._coming.pop().sequence)
        for group in facts.values():
            self._sequence = max(self._sequence, max(map(_SEQUENCE, group)))
        return self._sequence


def _touches_by_family(view: View) -> dict[Family, list[Touch]]:
    found: dict[Family, list[Touch]] = {family: [] for family in view.families.all}
    for touch in indirect_touches(view, 0):
        found.get(touch.family, []).append(touch)
    return found


def rebuild(view: View, progress: Callable[[float], None]) -> int:
    """Drops every checkpoint and replays the whole log. Returns the number of breaks."""
    checkpoints.clear(view.session)
    breaks = 0
    for done, (family, touches) in enumerate(_touches_by_family(view).items(), 1):
        breaks += len(refresh(view, family, date.min, Watch(), KnownFrom(touches)).state.breaks)
        progress(done / len(view.families.all))
    return breaks


def check(head: View) -> Iterator[tuple[Checkpoint, bool]]:
    """Compares each checkpoint, past ones too, with a replay from nothing at the end of its range."""
    view, touches = head, _touches_by_family(head)
    for key, known_until in checkpoints.ranges(head.session):
        write = head.session.last_write(known_until - 1)
        if write != view.write:
            view = View(head.session, write)
            touches = _touches_by_family(view)
        stored = checkpoints.ending_at(head.session, key, known_until)
        family = next((family for family in view.families.all if family.key == key), None)
        if family:
            yield from _check_family(view, family, stored, KnownFrom(touches[family]))
        else:
            yield from ((checkpoint, False) for checkpoint in stored)


def _check_family(
    view: View, family: Family, stored: Iterator[Checkpoint], known_from: KnownFrom
) -> Iterator[tuple[Checkpoint, bool]]:
    book = view.start(family, date.min, Watch())
    replay = Replay(book)
    checkpoint = next(stored, None)
    for day, facts in view.days(book, date.max):
        if checkpoint is None:
            return
        replay.run(day, facts)
        earliest = known_from(day, facts)
        while checkpoint and checkpoint.day <= day.isoformat():
            same = checkpoints.unpacked(checkpoint.state) == book.snapshot()
            yield checkpoint, same and checkpoint.day == day.isoformat() and checkpoint.known_from >= earliest
            checkpoint = next(stored, None)
    yield from ((left, False) for left in (checkpoint, *stored) if left)
