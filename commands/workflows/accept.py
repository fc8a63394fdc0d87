"""Records that someone has looked at a doubt, and holds the figures to be right."""

from collections.abc import Sequence
from datetime import date

from commands.recording.control_facts import append_controls
from commands.recording.request import one_line
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem, Refusal
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from projections.control.doubts import findings_in
from projections.findings.group_findings import Acceptances, GroupFindings
from projections.market.finding import Figures, Finding
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import EVERYTHING

_REMEDY = (
    "`clearing-ledger doubts` lists the ids. A figure that is unknown has none: "
    "record what its finding asks for"
)


def accept(work: UnitOfWork, ids: Sequence[str], day: date | None, given: str | None) -> None:
    reason, names = one_line(given, "reason"), list(dict.fromkeys(name.strip().upper() for name in ids))
    if not (reason and names):
        raise Refusal("An acceptance needs a doubt and a reason", "Use `accept ID --reason TEXT`")
    view = work.before
    found, acceptances = _doubts_named(view, set(names), day), Acceptances(view)
    if unknown := [name for name in names if name not in found]:
        raise Refusal([Problem(f"There is no doubt {name!r}", _REMEDY) for name in unknown])
    facts = []
    for name in names:
        group, finding = found[name]
        if earlier := acceptances.of(finding):
            work.skipped += 1
            work.remarks.note(f"{name} is already accepted, by event {earlier.sequence}")
            continue
        work.remarks.note(f"{name} is accepted for as long as its figures stay the same: {finding.text}")
        where = {
            "date": max(finding.first_day, FIRST_DAY),
            "underlying": min(group.underlyings, default=None),
        }
        facts.append(
            {"doubt": name, **where, "text": finding.text, "reason": reason, "known_at": view.known_at}
        )
    append_controls(work, "acceptance", facts)


def _doubts_named(
    view: AsOfView, ids: set[str], day: date | None
) -> dict[str, tuple[UnderlyingGroup, Finding]]:
    """The market's doubts are found without a replay, also those of an ex date that is still to come."""
    found = {
        finding.id: (group, finding)
        for group in view.groups.all
        for finding in GroupFindings(view, group, FIRST_DAY, LAST_DAY, Figures.MARGIN).of_market
        if finding.id and finding.id in ids
    }
    if ids - found.keys():
        for group, finding in findings_in(ReportContext(view, day, EVERYTHING, FIRST_DAY)):
            if finding.id:
                found.setdefault(finding.id, (group, finding))
    return found
