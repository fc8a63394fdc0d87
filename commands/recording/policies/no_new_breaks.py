"""Unless the user accepts it, a write may neither break a fact nor move recorded contracts."""

import json
import re

from commands.recording.policies.policy import ProposedWrite, WritePolicy
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem
from ledger.store.chain import Event
from projections.market.unapplied import UnappliedFact
from projections.reports.log import provenance_of

WARNINGS_SHOWN = 10
# A root that ends in a digit is that of an adjusted class, which an action makes.
_STANDARD_ROOT = re.compile(r"[A-Z]{1,6}(?:\.[A-Z])?")


class NoNewBreaks(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        remarks, found = write.work.remarks, write.consequences
        accepted = found.moved_inferences if write.request.accept_breaks else []
        warnings = [*found.warnings, *(problem.message for problem in accepted)]
        for warning in warnings[:WARNINGS_SHOWN]:
            remarks.note(warning)
        if warnings[WARNINGS_SHOWN:]:
            remarks.note(f"{len(warnings) - WARNINGS_SHOWN} more warnings like these")
        if not write.request.accept_breaks:
            for problem in (*found.moved_inferences, *_problems_of(write.work, found.breaks)):
                remarks.problem(problem)
        elif count := found.count_of_breaks:
            remarks.note(f"{count} more facts cannot be applied: see `clearing-ledger breaks`")


def _problems_of(work: UnitOfWork, breaks: list[UnappliedFact]) -> list[Problem]:
    sequences = [broken.sequence for broken in breaks]
    events = {event.sequence: event for event in work.session.events_at(sequences)}
    earlier = provenance_of(work.session, [s for s in sequences if s <= work.before.known_at])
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
        file = work.files[event.file - 1]["name"] if event.file else None
        column = broken.column and work.labels.get((event.file, event.kind), {}).get(
            broken.column, broken.column
        )
        value = content.get(broken.column)
        shown = str(value) if isinstance(value, str | int) else None
        remedy = broken.remedy + (_class_to_add(work, event) if broken.column == "class" else "")
        problems.append(Problem(f"{name}: {broken.message}", remedy, file, event.line, column, shown))
    return problems


def _class_to_add(work: UnitOfWork, event: Event) -> str:
    """The row that lists an unknown option class, if its symbol can be a standard root at OCC."""
    content = json.loads(event.state)
    root = content.get("class", "")
    if not (content.get("put_call") and _STANDARD_ROOT.fullmatch(root)):
        return ""
    group = work.router.view.groups.of_symbol(root)
    is_elsewhere = any(listed.venue != "occ" for listed in group.classes)
    if is_elsewhere or any(listed.symbol == root for listed in group.classes):
        return ""
    first_day = work.first_days.get(event.stream, event.day)
    return (
        ". If it is a standard US option on 100 shares, import a file with the header "
        f"date,class,type,venue,underlying,lot,currency "
        f"and the row {first_day},{root},option,occ,{root},100,USD"
    )
