"""Finds the source files that go into an auditor's pack."""

import json
from bisect import bisect_left
from collections.abc import Iterator
from itertools import chain

from commands.audit.pack_subject import Subject
from ledger.facts import streams
from ledger.store.originals import NamedFile
from projections.reference import control_records
from projections.replay.view import AsOfView

_UNDATED = (streams.REFERENCE, streams.RECONCILIATIONS)


def sources(view: AsOfView, subject: Subject) -> list[NamedFile]:
    """The files behind every version of a fact of those days, and behind the reference data then in force."""
    session, first, last = view.session, subject.first.isoformat(), subject.last.isoformat()
    group = view.groups.of_share(subject.action.underlying) if subject.action else None
    dated = list(group.streams) if group else [name for name in session.streams() if name not in _UNDATED]
    in_force = [
        streams.REFERENCE,
        *(n for n in dated if n.startswith((streams.PARAMETERS, streams.LISTINGS))),
    ]
    writes = session.rows(
        "SELECT last_sequence, files FROM writes WHERE last_sequence <= ? ORDER BY last_sequence",
        view.known_at,
    )
    ends = [end for end, _ in writes]
    filed = chain(_filed(view, dated, first, last), _filed(view, in_force, "", last))
    used = {(bisect_left(ends, sequence), file) for sequence, file in filed}
    recorded = control_records.controls(session, "reconciliation", view.known_at)
    compared = [c.record for c in recorded if subject.first <= c.record.date <= subject.last]
    wanted = {write for write, _ in used} | {bisect_left(ends, record.sequence) for record in compared}
    listed = {write: json.loads(writes[write][1]) for write in sorted(wanted)}
    files = [listed[write][file - 1] for write, file in sorted(used)]
    # No event names a mapping, yet a file cannot be read without its own.
    files += [file for of_write in listed.values() for file in of_write if file["name"].endswith(".toml")]
    named = [NamedFile(file["name"], file["sha256"]) for file in files]
    named += [NamedFile(record.statement, record.statement_sha256) for record in compared]
    # A file that was read twice keeps its first name.
    return list({file.sha256: file for file in reversed(named)}.values())[::-1]


def _filed(view: AsOfView, names: list[str], first: str, last: str) -> Iterator[tuple[int, int]]:
    """The sequence and file of the events of some streams and days, and of those that superseded them."""
    if not names:
        return
    condition, values = view.session.among("e.stream", names)
    within = f"{condition} AND e.day >= ? AND e.day <= ?"
    for source, name in (("", "e"), ("JOIN stored_events c ON c.supersedes = e.sequence", "c")):
        yield from view.session.stream(
            f"SELECT {name}.sequence, {name}.file FROM stored_events e {source} "
            f"WHERE {within} AND {name}.sequence + 0 <= ? AND {name}.file IS NOT NULL",
            *(values, first, last, view.known_at),
        )
