"""Finds the source files that go into an auditor's pack."""

import json
from bisect import bisect_left
from itertools import chain

from commands.audit.pack_subject import Subject
from ledger.facts import streams
from ledger.store import queries
from ledger.store.originals import NamedFile
from projections.reference import control_records
from projections.replay.view import AsOfView
from projections.reports.documents import documents_of

_UNDATED = (streams.REFERENCE, streams.RECONCILIATIONS)


def documents(view: AsOfView, subject: Subject) -> list[tuple[str, NamedFile]]:
    """Each with its action: the pack's own, or one that went ex in the period."""
    gone_ex = (a for a in view.reference.actions.values() if subject.first <= a.ex_date <= subject.last)
    actions = [subject.action] if subject.action else gone_ex
    return [(action.id, file) for action in actions for file in documents_of(view, action.id)]


def sources(view: AsOfView, subject: Subject) -> list[NamedFile]:
    """The files behind every version of a fact of those days, and behind the reference data then in force."""
    session, first, last = view.session, subject.first.isoformat(), subject.last.isoformat()
    group = view.groups.of_share(subject.action.underlying) if subject.action else None
    dated = list(group.streams) if group else [name for name in session.streams() if name not in _UNDATED]
    in_force = [
        streams.REFERENCE,
        *(n for n in dated if n.startswith((streams.PARAMETERS, streams.LISTINGS))),
    ]
    writes = queries.writes_with_files(session)
    ends = [end for _, end, _ in writes]
    filed = chain(
        queries.files_behind(session, dated, (first, last), view.known_at),
        queries.files_behind(session, in_force, ("", last), view.known_at),
    )
    used = {(bisect_left(ends, sequence), file) for sequence, file in filed}
    recorded = control_records.controls(session, "reconciliation", view.known_at)
    compared = [c.record for c in recorded if subject.first <= c.record.date <= subject.last]
    wanted = {write for write, _ in used} | {
        place
        for place, (start, end, _) in enumerate(writes)
        if any(start <= r.sequence <= end for r in compared)
    }
    listed = {write: json.loads(writes[write][2]) for write in sorted(wanted)}
    files = [listed[write][file - 1] for write, file in sorted(used)]
    # No event names a mapping, yet a file cannot be read without its own.
    files += [file for of_write in listed.values() for file in of_write if file["name"].endswith(".toml")]
    named = [NamedFile(file["name"], file["sha256"]) for file in files]
    named += [NamedFile(record.statement, record.statement_sha256) for record in compared]
    named += [file for _, file in documents(view, subject)]
    # A file that was read twice keeps its first name.
    return list({file.sha256: file for file in reversed(named)}.values())[::-1]
