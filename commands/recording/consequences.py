"""Replays what a write touches, to bring the checkpoints up to date and to find the facts that it breaks."""

import json
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, NamedTuple

from commands.recording import remarks
from commands.recording.allocations import refile_allocations
from commands.recording.intake import Intake
from commands.second_process import SecondProcess, is_worthwhile, opened, serve
from ledger.chain import EMPTY_LOG
from ledger.errors import Problem, Refusal, Remarks
from ledger.logs import log
from projections.accounts.invariants import Violation
from projections.accounts.journal import Journal
from projections.checkpoints import rebuilding, storage, upkeep
from projections.checkpoints.beginning import Beginning, beginnings
from projections.checkpoints.mending import mend
from projections.checkpoints.storage import Checkpoint, Saver
from projections.families import Family
from projections.impact import Impact, impacts
from projections.market.market import Break
from projections.reports.log import provenance_of
from projections.view import View

WARNINGS_SHOWN = 10
_LONG_WRITE = 20_000


class Found(NamedTuple):
    """In one family: the new breaks, as many as a refusal can name, their number, and what to tell."""

    breaks: list[Break]
    count_of_breaks: int
    warnings: list[str]
    moved_inferences: list[Problem]


class _Apart(NamedTuple):
    """A family that was replayed without writing anything."""

    found: Found
    rows: list[Checkpoint]
    matches: dict[int, str]


def replay_touched(
    intake: Intake, progress: Callable[[float], None], *, accept: bool
) -> tuple[list[Break], int]:
    """The breaks that were not there before, as many as a refusal can name, and their number."""
    refile_allocations(intake)
    before, after = intake.before, View(intake.session, intake.view().write)
    changed, saver = impacts(before, after, intake.first_days), Saver(intake.session)
    stretch = _Stretch(before, after, intake.inherited)
    is_first_and_long = not (before.known_at or intake.inherited) and is_worthwhile(after)
    location = intake.session.shown() if is_first_and_long else None
    by_family: dict[Family, Found] = {}
    for family, found in (
        _shared(stretch, changed, location, saver) if location else _alone(stretch, changed, saver)
    ):
        by_family[family] = found
        progress(len(by_family) / len(changed))
    saver.flush()
    breaks, warnings = list[Break](), remarks.on_reference(before, after)
    for found in (by_family[impact.family] for impact in changed):
        breaks += found.breaks[: Remarks.MOST_PROBLEMS - len(breaks)]
        warnings += found.warnings
        for problem in found.moved_inferences:
            warnings.append(problem.message) if accept else intake.remarks.problem(problem)
    count = sum(found.count_of_breaks for found in by_family.values())
    log("replayed", families=len(changed), breaks=count)
    for warning in warnings[:WARNINGS_SHOWN]:
        intake.remarks.note(warning)
    if warnings[WARNINGS_SHOWN:]:
        intake.remarks.note(f"{len(warnings) - WARNINGS_SHOWN} more warnings like these")
    return sorted(breaks, key=lambda broken: broken.sequence), count


class _Stretch(NamedTuple):
    """The log before and after the write, and the matches that its amendments inherit."""

    before: View
    after: View
    inherited: dict[int, str]

    def replay(self, impact: Impact, beginning: Beginning | None, saver: Saver) -> Found:
        """Without a beginning, only the impact's accounts are replayed, if that will do."""
        before, after, journal = self.before, self.after, Journal(warn_from=impact.day)
        try:
            breaks = self._breaks(impact, journal, beginning, saver)
        except Violation as violation:
            raise Refusal(f"This would leave the book unsound: {violation}", violation.remedy) from None
        breaks = [broken for broken in breaks if broken.day >= impact.replay_from]
        if any(broken.sequence <= before.known_at for broken in breaks):
            accepted = _broken_before(before, impact.family)
            breaks = [broken for broken in breaks if broken.sequence not in accepted]
        warnings = [*remarks.on_market(before, after.market(impact.family), impact), *journal.warnings]
        warnings += remarks.on_expiries(after, impact)
        moved = list(remarks.moved_inferences(before, after, impact))
        after.forget(impact.family)
        return Found(breaks[: Remarks.MOST_PROBLEMS], len(breaks), warnings, moved)

    def replay_apart(self, impact: Impact) -> _Apart:
        (beginning,), saver = beginnings(self.after, [impact.family]), Saver()
        return _Apart(self.replay(impact, beginning, saver), saver.rows, saver.matches)

    def _breaks(
        self, impact: Impact, journal: Journal, beginning: Beginning | None, saver: Saver
    ) -> list[Break]:
        after, family, since, first_new = self.after, impact.family, impact.replay_from, self.before.known_at
        market = after.new_market(family)
        market.matcher.new_after, market.matcher.inherited = first_new, self.inherited
        market.build()
        if beginning is None:
            if (found := mend(after, family, since, impact.accounts or (), journal)) is not None:
                return found
            storage.delete(after.session, {family.key: since}, ["accounts", "parts"])
            (beginning,) = beginnings(after, [family])
        is_announced = any(fact.sequence > first_new for fact in (*family.actions, *family.classes))
        return upkeep.refresh(after, beginning, journal, lambda _: after.known_at, saver, ahead=is_announced)


def _alone(stretch: _Stretch, changed: list[Impact], saver: Saver) -> Iterator[tuple[Family, Found]]:
    before, after, session = stretch.before, stretch.after, stretch.after.session
    if not storage.prepare(session) and before.known_at:
        rebuilding.rebuild(View(session, before.write), lambda _: None)
    if after.known_at > max(2 * before.known_at, _LONG_WRITE):
        session.take_stock()
    gone = {family.key for family in before.families.all} - {family.key for family in after.families.all}
    whole = {impact.family: impact.replay_from for impact in changed if impact.accounts is None}
    storage.delete(session, dict.fromkeys(gone, date.min) | {f.key: since for f, since in whole.items()})
    after.read_ahead(impact.family for impact in changed)
    begun = beginnings(after, list(whole))
    for impact in changed:
        yield impact.family, stretch.replay(impact, next(begun) if impact.family in whole else None, saver)


def _shared(
    stretch: _Stretch, changed: list[Impact], location: str, saver: Saver
) -> Iterator[tuple[Family, Found]]:
    """For a first write, in which every family is replayed from nothing."""
    impact_of = {impact.family: impact for impact in changed}
    given = {impact.family.key: str(impact.day) for impact in changed}
    with SecondProcess(__name__, location, stretch.after, list(impact_of), _Apart, given) as process:
        storage.prepare(stretch.after.session)
        for family, apart in process.results(lambda family: stretch.replay_apart(impact_of[family])):
            saver.save(apart.rows)
            saver.save_matches(apart.matches)
            yield family, apart.found


def work(task: list[Any], first_days: dict[str, str]) -> None:
    """The second process's side."""
    with opened(task) as (_, after, families):
        stretch = _Stretch(View(after.session, EMPTY_LOG), after, {})
        impact_of = {f: Impact(f, date.fromisoformat(first_days[f.key]), date.min, None) for f in families}
        serve(families, lambda family: stretch.replay_apart(impact_of[family]))


def _broken_before(before: View, family: Family) -> set[int]:
    return {
        broken.sequence
        for earlier in before.families.all
        if {*earlier.underlyings, *earlier.streams} & {*family.underlyings, *family.streams}
        for broken in before.breaks(earlier)
    }


def problems_of(intake: Intake, breaks: list[Break]) -> list[Problem]:
    sequences = [broken.sequence for broken in breaks]
    events = {event.sequence: event for event in intake.session.events_at(sequences)}
    earlier = provenance_of(intake.session, [s for s in sequences if s <= intake.before.known_at])
    problems = []
    for broken in breaks:
        event, source = events[broken.sequence], earlier.get(broken.sequence)
        content, name = json.loads(event.state), f"{event.kind} {event.key}"
        if source:
            place = f", {source['file']} line {source['line']}" if source["file"] else ""
            on = f" on {content['class']}" if "class" in content and content["class"] not in event.key else ""
            message = f"This would break {name}{on} (event {event.sequence}{place}): {broken.message}"
            problems.append(
                Problem(message, "Correct that fact as well, or record this with --accept-breaks")
            )
            continue
        file = intake.files[event.file - 1]["name"] if event.file else None
        column = broken.column and intake.labels.get((event.file, event.kind), {}).get(
            broken.column, broken.column
        )
        value = content.get(broken.column)
        shown = str(value) if isinstance(value, str | int) else None
        problems.append(Problem(f"{name}: {broken.message}", broken.remedy, file, event.line, column, shown))
    return problems
