"""Makes the checkpoints from nothing, each for the earliest point of the log at which it holds."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from ledger.store import replaying
from projections.accounts.journal import Journal
from projections.checkpoints import storage, upkeep
from projections.checkpoints.beginning import beginnings
from projections.checkpoints.storage import Checkpoint, Saver
from projections.checkpoints.upkeep import KnownFrom
from projections.families import Family
from projections.impact import Touch, indirect_touches
from projections.view import View


class Rebuilt(NamedTuple):
    """All of one family's checkpoints, and the number of its breaks."""

    rows: list[Checkpoint]
    breaks: int


# Gets the work on a family, and gives every family's result, some of which another process has found.
Sharing = Callable[[Callable[[Family], Rebuilt]], Iterable[tuple[Family, Rebuilt]]]


def known_from_of(view: View, family: Family, touches: list[Touch]) -> KnownFrom:
    """For a replay from nothing: the last event that has a bearing on the days so far."""
    filed = [
        (date.fromisoformat(day), at)
        for day, at in replaying.last_events(view.session, family.streams, view.known_at)
    ]
    bearing = sorted([(date.min, 0), *filed, *((touch.replay_from, touch.sequence) for touch in touches)])
    days, latest = [day for day, _ in bearing], list(accumulate((at for _, at in bearing), max))
    return lambda day: latest[bisect_right(days, day) - 1]


def touches_by_family(view: View) -> dict[Family, list[Touch]]:
    found: dict[Family, list[Touch]] = {family: [] for family in view.families.all}
    for touch in indirect_touches(view, 0):
        found.get(touch.family, []).append(touch)
    return found


def rebuilt(view: View, family: Family, touches: list[Touch]) -> Rebuilt:
    """Replays a family from nothing, and writes nothing."""
    (beginning,), saver = beginnings(view, [family]), Saver()
    known_from = known_from_of(view, family, touches)
    breaks = upkeep.refresh(view, beginning, Journal(), known_from, saver, ahead=True)
    view.forget(family)
    return Rebuilt(saver.rows, len(breaks))


def rebuild(view: View, progress: Callable[[float], None], shared: Sharing | None = None) -> int:
    """Drops every checkpoint and replays the whole log. Returns the number of breaks."""
    storage.clear(view.session)
    touches, breaks = touches_by_family(view), 0

    def replayed(family: Family) -> Rebuilt:
        return rebuilt(view, family, touches[family])

    for count, (_, found) in enumerate(
        shared(replayed) if shared else ((f, replayed(f)) for f in touches), 1
    ):
        view.session.insert("checkpoints", found.rows)
        breaks += found.breaks
        progress(count / len(touches))
    return breaks
