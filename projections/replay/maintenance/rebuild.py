"""Makes the checkpoints from nothing, each for the earliest point of the log at which it holds."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from ledger.store import replay_queries
from projections.accounts.trace import ReplayTrace
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.checkpoints import storage
from projections.replay.checkpoints.storage import Checkpoint, Saver
from projections.replay.impact import EventImpact, indirect_impacts
from projections.replay.maintenance import maintain
from projections.replay.maintenance.maintain import KnownFrom, write_starts
from projections.replay.view import AsOfView


class Rebuilt(NamedTuple):
    """All of one group's checkpoints, and the number of its breaks."""

    rows: list[Checkpoint]
    breaks: int


# Gets the work on a group, and gives every group's result, some of which another process has found.
Sharing = Callable[[Callable[[UnderlyingGroup], Rebuilt]], Iterable[tuple[UnderlyingGroup, Rebuilt]]]


def known_from_of(view: AsOfView, group: UnderlyingGroup, impacts: list[EventImpact]) -> KnownFrom:
    """For a replay from nothing: the last event that has a bearing on the days so far."""
    filed = [
        (date.fromisoformat(day), at)
        for day, at in replay_queries.last_events(view.session, group.streams, view.known_at)
    ]
    bearing = sorted([(date.min, 0), *filed, *((impact.replay_from, impact.sequence) for impact in impacts)])
    days, latest = [day for day, _ in bearing], list(accumulate((at for _, at in bearing), max))
    return lambda day: latest[bisect_right(days, day) - 1]


def impacts_by_group(view: AsOfView) -> dict[UnderlyingGroup, list[EventImpact]]:
    found: dict[UnderlyingGroup, list[EventImpact]] = {group: [] for group in view.groups.all}
    for impact in indirect_impacts(view, 0):
        found.get(impact.group, []).append(impact)
    return found


def rebuilt(view: AsOfView, group: UnderlyingGroup, impacts: list[EventImpact]) -> Rebuilt:
    """Replays a group from nothing, and writes nothing."""
    (begun,), saver = write_starts(view, [group]), Saver()
    known_from = known_from_of(view, group, impacts)
    breaks = maintain.refresh(begun, ReplayTrace(), known_from, saver, ahead=True)
    view.forget(group)
    return Rebuilt(saver.rows, len(breaks))


def rebuild(view: AsOfView, progress: Callable[[float], None], shared: Sharing | None = None) -> int:
    """Drops every checkpoint and replays the whole log. Returns the number of breaks."""
    storage.clear(view.session)
    impacts, breaks = impacts_by_group(view), 0

    def replayed(group: UnderlyingGroup) -> Rebuilt:
        return rebuilt(view, group, impacts[group])

    for count, (_, found) in enumerate(
        shared(replayed) if shared else ((f, replayed(f)) for f in impacts), 1
    ):
        view.session.insert("checkpoints", found.rows)
        breaks += found.breaks
        progress(count / len(impacts))
    return breaks
