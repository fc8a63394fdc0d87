"""Replays what a write touches, to bring the checkpoints up to date and to find the facts that it breaks.

The write also records which adjusted series each new fact names. The market works these resolutions out,
and the write appends them, since they are part of the log.
"""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import islice
from typing import NamedTuple

from commands.recording import remarks
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem, Refusal, Remarks
from ledger.basics.logs import log
from ledger.store.chain import EMPTY_LOG
from projections.accounts.invariants import Violation
from projections.accounts.trace import ReplayTrace
from projections.market.resolutions import resolutions
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import storage
from projections.replay.checkpoints.storage import Checkpoint, Saver
from projections.replay.impact import Impact, impacts
from projections.replay.maintenance import maintain, rebuild
from projections.replay.maintenance.maintain import WriteStart, write_starts
from projections.replay.maintenance.patch import patch
from projections.replay.view import AsOfView
from projections.replay.worker import Progress, SecondProcess, Task, is_worthwhile, opened, served

_LONG_WRITE = 20_000
_RESOLUTIONS_AT_ONCE = 50_000


class Consequences(NamedTuple):
    """The facts that a write newly breaks, as many as a refusal can name, their number, and what to tell."""

    breaks: list[UnappliedFact]
    count_of_breaks: int
    warnings: list[str]
    moved_inferences: list[Problem]


class _Apart(NamedTuple):
    """An underlying group that was replayed without writing anything."""

    found: Consequences
    rows: list[Checkpoint]
    matches: dict[int, str]


def replay_touched(work: UnitOfWork, progress: Callable[[float], None]) -> Consequences:
    before = work.before
    after = AsOfView(work.session, work.view().write, before.references, inherited=work.inherited)
    changed, saver = impacts(before, after, work.first_days), Saver(work.session)
    written = _LogRange(before, after, work.appender.append_matches)
    is_first_and_long = not (before.known_at or work.inherited) and is_worthwhile(after)
    location = work.session.shown() if is_first_and_long else None
    by_group: dict[UnderlyingGroup, Consequences] = {}
    for group, found in (
        _shared(written, changed, location, saver) if location else _alone(written, changed, saver)
    ):
        by_group[group] = found
        progress(len(by_group) / len(changed))
    saver.flush()
    breaks, warnings, moved = list[UnappliedFact](), remarks.on_reference(before, after), list[Problem]()
    for found in (by_group[impact.group] for impact in changed):
        breaks += found.breaks[: Remarks.MOST_PROBLEMS - len(breaks)]
        warnings += found.warnings
        moved += found.moved_inferences
    count = sum(found.count_of_breaks for found in by_group.values())
    log("replayed", groups=len(changed), breaks=count)
    return Consequences(sorted(breaks, key=lambda broken: broken.sequence), count, warnings, moved)


class _LogRange(NamedTuple):
    """The log before and after the write, and where the series resolutions of its facts go."""

    before: AsOfView
    after: AsOfView
    append_matches: Callable[[dict[int, str]], None]

    def replay(self, impact: Impact, begun: WriteStart | None, saver: Saver) -> Consequences:
        """Without a start, only the impact's accounts are replayed, if that will do."""
        before, after = self.before, self.after
        trace = ReplayTrace(warn_from=impact.day, new_after=before.known_at)
        try:
            breaks = self._breaks(impact, trace, begun, saver)
        except Violation as violation:
            raise Refusal(f"This would leave the book unsound: {violation}", violation.remedy) from None
        breaks = [broken for broken in breaks if broken.day >= impact.replay_from]
        if any(broken.sequence <= before.known_at for broken in breaks):
            accepted = _broken_before(before, impact.group)
            breaks = [broken for broken in breaks if broken.sequence not in accepted]
        warnings = [*remarks.on_market(before, after.market(impact.group), impact), *trace.warnings]
        warnings += [*remarks.on_doubts(before, after, impact), *remarks.on_expiries(after, impact)]
        moved = list(remarks.moved_inferences(before, after, impact))
        resolved = resolutions(after.market(impact.group), before.known_at, impact.replay_from)
        while batch := dict(islice(resolved, _RESOLUTIONS_AT_ONCE)):
            self.append_matches(batch)
        after.forget(impact.group)
        return Consequences(breaks[: Remarks.MOST_PROBLEMS], len(breaks), warnings, moved)

    def replay_apart(self, impact: Impact) -> _Apart:
        (begun,), saver = write_starts(self.after, [impact.group]), Saver()
        matches: dict[int, str] = {}
        found = self._replace(append_matches=matches.update).replay(impact, begun, saver)
        return _Apart(found, saver.rows, matches)

    def _breaks(
        self, impact: Impact, trace: ReplayTrace, begun: WriteStart | None, saver: Saver
    ) -> list[UnappliedFact]:
        after, group, since, first_new = self.after, impact.group, impact.replay_from, self.before.known_at
        if begun is None:
            if (found := patch(after, group, since, impact.accounts or (), trace)) is not None:
                return found
            after.checkpoints.delete_books(group, since)
            (begun,) = write_starts(after, [group])
        is_announced = any(fact.sequence > first_new for fact in (*group.actions, *group.classes))
        return maintain.refresh(begun, trace, lambda _: after.known_at, saver, ahead=is_announced)


def _alone(
    written: _LogRange, changed: list[Impact], saver: Saver
) -> Iterator[tuple[UnderlyingGroup, Consequences]]:
    before, after, session = written.before, written.after, written.after.session
    if not storage.prepare(session) and before.known_at:
        rebuild.rebuild(AsOfView(session, before.write), lambda _: None)
    if after.known_at > max(2 * before.known_at, _LONG_WRITE):
        session.take_stock()
    remaining = {group.key for group in after.groups.all}
    gone = {group: date.min for group in before.groups.all if group.key not in remaining}
    can_patch = after.checkpoints.are_trusted
    whole = {i.group: i.replay_from for i in changed if i.accounts is None or not can_patch}
    after.checkpoints.delete(gone | whole)
    after.read_ahead(impact.group for impact in changed)
    begun = write_starts(after, list(whole))
    for impact in changed:
        yield impact.group, written.replay(impact, next(begun) if impact.group in whole else None, saver)


def _shared(
    written: _LogRange, changed: list[Impact], location: str, saver: Saver
) -> Iterator[tuple[UnderlyingGroup, Consequences]]:
    """For a first write, in which every group is replayed from nothing."""
    impact_of = {impact.group: impact for impact in changed}
    first_days = {impact.group.key: impact.day for impact in changed}
    with SecondProcess[_Apart](__name__, location, written.after, list(impact_of), first_days) as process:
        storage.prepare(written.after.session)
        for group, apart in process.results(lambda group: written.replay_apart(impact_of[group])):
            saver.save(apart.rows)
            written.append_matches(apart.matches)
            yield group, apart.found


def work(task: Task) -> Iterator[Progress]:
    """The second process's side."""
    with opened(task) as (after, groups):
        written = _LogRange(AsOfView(after.session, EMPTY_LOG), after, lambda _: None)
        impact_of = {group: Impact(group, task.given[group.key], date.min, None) for group in groups}
        yield from served(groups, lambda group: written.replay_apart(impact_of[group]))


def _broken_before(before: AsOfView, group: UnderlyingGroup) -> set[int]:
    return {
        broken.sequence
        for earlier in before.groups.all
        if {*earlier.underlyings, *earlier.streams} & {*group.underlyings, *group.streams}
        for broken in driver.breaks(before, earlier)
    }
