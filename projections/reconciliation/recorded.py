"""The recorded reconciliations, and which of them later facts have changed."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from ledger.basics.formatting import some
from ledger.facts import CANCELLATION, Reconciliation, decoded
from projections.reconciliation.comparison import Comparison
from projections.reconciliation.coverage import Compared, final_comparisons
from projections.reconciliation.scope import Scope
from projections.reconciliation.subjects import SUBJECTS
from projections.reference.control_records import closed_days, events_of
from projections.replay.impact import first_day_changed
from projections.replay.view import AsOfView
from projections.reports.log import provenance
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "date:date subject statement differences:count status known_at:count [sequence:count] (recorded_at:time) "
    "(actor) [tolerance:decimal] [statement_sha256] [key] scope:note note:note"
)
_OF_LEVEL = ("with those beneath", "apart")
_OF_LAYOUT = ("columns", "empty", "items", "kept", "overdue")


def reconciliations(view: AsOfView, day: date | None, limit: int | None) -> Report:
    events = events_of(view.session, "reconciliation", view.known_at)
    standing = {event.originator_id: event.topic != CANCELLATION for event in events}
    wanted = [e for e in events if e.originator_version == 1 and e.day <= (day or date.max).isoformat()]
    wanted = wanted[-limit:] if limit else wanted
    records: list[Reconciliation] = [decoded(e.sequence, e.topic, e.state) for e in wanted]
    touched_from = dict(_first_days_touched(view, {record.known_at for record in records}))
    rows: list[Row] = []
    last: dict[object, Row] = {}
    findings = []
    for event, record, source in zip(wanted, records, provenance(view.session, wanted), strict=True):
        status = "differences" if record.differences else "unreliable" if record.findings else "reconciled"
        note = None
        if not standing[event.originator_id]:
            status = "cancelled"
        elif changes := _changes(view, record, touched_from[record.known_at]):
            status = "changed"
            note = f"Later facts have changed {changes} of our rows: `diff --date {record.date} --before "
            note += f"{record.known_at}` shows how"
        limits = {
            name.replace("_", " "): values for name, values in record.scope.items() if name not in _OF_LAYOUT
        }
        scope = "; ".join(f"{name} {some(values)}" for name, values in limits.items())
        facts = {name: getattr(record, name) for name in Reconciliation.__struct_fields__}
        rows.append({**source, **facts, "status": status, "scope": scope or None, "note": note})
        if status != "cancelled":
            bounds = {name: values for name, values in limits.items() if name not in _OF_LEVEL}
            last[record.date, record.subject, str(bounds)] = rows[-1]
    for row in last.values():
        if row["status"] == "changed":
            findings.append(f"The {row['subject']} of {row['date']} changed after the last reconciliation")
    rows = ordered(rows, "date", "sequence")
    return Report("reconciliations", COLUMNS, rows, None, view.known_at, [], findings)


def relied_on(view: AsOfView, comparisons: list[Compared], day: date) -> list[tuple[Compared, int]]:
    """The comparisons that speak for a day, each with the number of our rows that have changed since.

    They are those of each source's latest day, and those since the previous close that no later one has
    covered. Each day's cash stands by itself, so no later day covers it.
    """
    so_far = sorted((c for c in final_comparisons(comparisons) if c.day <= day), key=lambda c: c.day)
    latest = {compared.source: compared.day for compared in so_far}
    signed = max((d for d in closed_days(view.session, view.known_at) if d < day), default=date.min)
    wanted: list[Compared] = []
    for compared in reversed(so_far):
        if compared.day == latest[compared.source] or (
            compared.day > signed and not any(later.includes(compared) for later in wanted)
        ):
            wanted.append(compared)
    touched_from = dict(_first_days_touched(view, {c.record.known_at for c in wanted}))
    return [(c, _changes(view, c.record, touched_from[c.record.known_at])) for c in reversed(wanted)]


def _first_days_touched(view: AsOfView, points: set[int]) -> Iterator[tuple[int, date]]:
    """For each point, the earliest day that a later event can change. The log is read only once."""
    first = date.max
    yield view.known_at, first
    earlier = (_view_at(view, point) for point in sorted(points - {view.known_at}, reverse=True))
    for after, before in pairwise((view, *earlier)):
        first = min(first, first_day_changed(before, after) or date.max)
        yield before.known_at, first


def _view_at(view: AsOfView, point: int) -> AsOfView:
    return view.at(view.session.last_write(point))


def _changes(view: AsOfView, record: Reconciliation, touched_from: date) -> int:
    """How many of our rows are not what they were, as far as the statement showed them."""
    run_class = SUBJECTS[record.subject]
    scope = Scope.of(run_class.subject, record)
    if touched_from > run_class.last_day_read(view, scope):
        return 0
    earlier = _view_at(view, record.known_at)
    scope = run_class.reach_of_changes(scope, earlier, view)
    then, now = (scope.within(run_class.our_side(point, scope)) for point in (earlier, view))
    return len(Comparison(scope.in_full(), now, then).differences())
