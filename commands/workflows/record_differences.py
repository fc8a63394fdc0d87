"""Records a comparison with its differences, each under the id that it already has, if it has one."""

from msgspec.structs import asdict

from commands.recording.control_facts import append_controls
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Refusal
from ledger.basics.formatting import some
from ledger.facts import Reconciliation
from ledger.facts.models import MODELS
from projections.reconciliation.coverage import Compared
from projections.reconciliation.difference_keys import DifferenceKey, id_for, label_of
from projections.reconciliation.lifetimes import Lifetime, Lifetimes, RecordedDifference
from projections.reference.control_records import book_is_unchanged
from projections.reports.table import Row


def keep(work: UnitOfWork, reconciliation: Reconciliation, rows: list[Row]) -> tuple[list[str], list[str]]:
    """Returns the id of each difference, and what to tell the user."""
    view = work.view()
    before = Lifetimes(view)
    key = MODELS["reconciliation"].model_validate(_stated(reconciliation)).key
    new = Compared(view, key, reconciliation)
    earlier = _repeated(before, new) or next((c for c in before.comparisons if c.key == key), None)
    # A later version of the software may find other differences in the same book.
    if earlier and [seen.place for seen in earlier.differences] == [row["place"] for row in rows]:
        return [seen.id for seen in earlier.differences], [
            f"Already recorded, as event {earlier.record.sequence}"
        ]
    if work.session.revisions([f"reconciliation:{key}"]):
        raise Refusal(f"The reconciliation {key} is in the log already", "Leave out --known-at")
    _name_differences(before, new, rows)
    append_controls(work, "reconciliation", [_stated(reconciliation)])
    append_controls(work, "difference", [{**row, "reconciliation": key} for row in rows])
    notes = [f"Recorded as event {view.known_at + 1}", *_outcome(before, Lifetimes(work.view()), new)]
    return [row["id"] for row in rows], notes


def _stated(reconciliation: Reconciliation) -> Row:
    return {name: value for name, value in asdict(reconciliation).items() if name != "sequence"}


def _repeated(lifetimes: Lifetimes, new: Compared) -> Compared | None:
    """The same comparison of the same book, if nothing has been said about that day since."""
    of_day = [c for c in lifetimes.comparisons if (c.day, c.source) == (new.day, new.source)]
    for earlier in reversed(of_day):
        was, now = earlier.record, new.record
        if (was.statement_sha256, was.tolerance, was.scope) == (
            now.statement_sha256,
            now.tolerance,
            now.scope,
        ):
            points = sorted((was.known_at, now.known_at))
            return earlier if book_is_unchanged(lifetimes.view.session, *points) else None
        if earlier.includes(new):
            return None
    return None


def _name_differences(lifetimes: Lifetimes, new: Compared, rows: list[Row]) -> None:
    """Gives each the id of an earlier day, else of a later day that was recorded first, else a new one."""
    day = new.day
    of_subject = [life for life in lifetimes.all if life.recorded[0].compared.source == new.source]
    # One that closed on this very day may be about to be seen after all.
    earlier = [
        life
        for life in of_subject
        if life.first_seen <= day and (life.closed_by is None or life.closed_by.day >= day)
    ]
    later = [life.recorded[0] for life in of_subject if life.first_seen > day]
    known: dict[object, str] = {}
    for recorded in (life.recorded_on(day) for life in earlier):
        if recorded.seen.ours is None:
            # A row that only they have need not follow our adjustment.
            known.setdefault(label_of(recorded.seen.place), recorded.seen.id)
        known[label_of(lifetimes.key_on(recorded, day))] = recorded.seen.id
    coming = {(s.day, label_of(s.seen.place)): s.seen.id for s in later if not new.subject.dated_by_row}
    coming_days = sorted({later_day for later_day, _ in coming})

    def inherited(key: DifferenceKey) -> str | None:
        ahead = (coming.get((d, label_of(lifetimes.carried(new, key, d)))) for d in coming_days)
        return known.get(label_of(key)) or next(filter(None, ahead), None)

    given: set[str] = set()
    for row in rows:
        if (name := inherited(row["place"])) and name not in given:
            row["id"] = name
            given.add(name)
    taken = given | {life.id for life in earlier} | {s.seen.id for s in later}
    for row in rows:
        if "id" not in row:
            row["id"] = id_for(" of ".join(filter(None, new.source)), row["place"], taken)
            taken.add(row["id"])


def _outcome(before: Lifetimes, after: Lifetimes, new: Compared) -> list[str]:
    """What the comparison did to the differences that stand."""
    was = {life.id: life for life in before.standing(new.day)}
    now = {life.id: life for life in after.standing(new.day)}
    seen = [life for life in now.values() if life.recorded_on(new.day).compared.key == new.key]
    closed = [life for name, life in was.items() if name not in now]
    explained = [life for life in seen if after.explanation(life, new.day)[0]]
    reopened = [
        life
        for life in seen
        if life.id in was
        and before.explanation(was[life.id], new.day)[0]
        and not after.explanation(life, new.day)[0]
    ]
    groups = {
        "New": [life for life in seen if life.id not in was],
        "Open again, since the gap has changed": reopened,
        "Explained before": explained,
        "Closed": [life for life in closed if not _has_expired(life.recorded_on(new.day), new)],
        "Closed only by expiry, so check its cash and deliveries": [
            life for life in closed if _has_expired(life.recorded_on(new.day), new)
        ],
    }
    notes = [f"{title}: {some([life.id for life in found])}" for title, found in groups.items() if found]
    return [*notes, *_other_statements(closed, new)]


def _other_statements(closed: list[Lifetime], new: Compared) -> list[str]:
    """Another file for the same day may be a corrected statement, or may come from someone else."""
    earlier = (life.recorded_on(new.day).compared for life in closed)
    names = {
        c.record.statement
        for c in earlier
        if c.day == new.day and c.record.statement_sha256 != new.record.statement_sha256
    }
    note = (
        f"This is taken as a correction of {some(sorted(names))}. If another party issued it, use "
        f"`cancel reconciliation {new.key} --reason TEXT`, and record it with --party NAME"
    )
    return [note] if names else []


def _has_expired(recorded: RecordedDifference, new: Compared) -> bool:
    expiry = recorded.seen.place.get("expiry", "")
    return new.subject.ends_at_expiry and str(recorded.day) < expiry <= str(new.day)
