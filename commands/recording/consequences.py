"""Replays what a write touches, to bring the checkpoints up to date and to find the facts that it breaks."""

import json
from collections.abc import Callable
from datetime import date

from commands.recording.intake import Intake
from ledger.errors import Problem, Remarks
from ledger.logs import log
from projections import checkpoints
from projections.families import Family
from projections.replay.state import Break
from projections.replay.watch import Watch
from projections.reports.log import provenance_of
from projections.touches import touched
from projections.upkeep import refresh
from projections.view import View

WARNINGS_SHOWN = 10


def replay_touched(intake: Intake, after: View, progress: Callable[[float], None]) -> tuple[list[Break], int]:
    """The breaks that were not there before, as many as a refusal can name, and their number."""
    before, session = intake.before, intake.session
    checkpoints.prepare(session)
    for key in {family.key for family in before.families.all} - {family.key for family in after.families.all}:
        checkpoints.outdate(session, key, date.min, after.known_at)
    changed = touched(before, after, intake.first_days)
    breaks: list[Break] = []
    warnings: list[str] = []
    count = 0
    for done, (family, since) in enumerate(changed.items(), 1):
        checkpoints.outdate(session, family.key, since, after.known_at)
        watch = Watch(new_after=before.known_at, inherited=intake.inherited, warn_from=since)
        found = [
            broken for broken in refresh(after, family, since, watch).state.breaks if broken.day >= since
        ]
        if any(broken.sequence <= before.known_at for broken in found):
            accepted = _broken_before(before, family)
            found = [broken for broken in found if broken.sequence not in accepted]
        count += len(found)
        breaks += found[: Remarks.MOST_PROBLEMS - len(breaks)]
        warnings += watch.warnings
        progress(done / len(changed))
    log("replayed", families=len(changed), breaks=count)
    for warning in warnings[:WARNINGS_SHOWN]:
        intake.remarks.note(warning)
    if warnings[WARNINGS_SHOWN:]:
        intake.remarks.note(f"{len(warnings) - WARNINGS_SHOWN} more warnings like these")
    return sorted(breaks, key=lambda broken: broken.sequence), count


def _broken_before(before: View, family: Family) -> set[int]:
    return {
        broken.sequence
        for earlier in before.families.all
        if {*earlier.underlyings, *earlier.streams} & {*family.underlyings, *family.streams}
        for broken in before.book(earlier, date.max).state.breaks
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
