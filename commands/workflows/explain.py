"""Records why a difference stands."""

from collections.abc import Sequence
from datetime import date

from commands.recording.control_facts import append_controls
from commands.recording.transaction import one_line
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem, Refusal
from projections.reconciliation.lifetimes import Lifetimes


def explain(work: UnitOfWork, ids: Sequence[str], day: date | None, given: str) -> None:
    """Of each difference as it was last seen, or as it stood on a day."""
    reason = one_line(given, "reason")
    if not (reason and ids):
        raise Refusal("An explanation needs a difference and a reason", "Use `explain ID --reason TEXT`")
    until, day = f" up to {day}" if day else "", day or date.max
    lifetimes = Lifetimes(work.before)
    # Where a difference closed and came back, this keeps its last life.
    by_id = {lifetime.id: lifetime for lifetime in lifetimes.all if lifetime.first_seen <= day}
    names = list(dict.fromkeys(name.strip().upper() for name in ids))
    if unknown := [name for name in names if name not in by_id]:
        remedy = "`clearing-ledger differences` lists the ids"
        raise Refusal([Problem(f"There is no difference {name!r}{until}", remedy) for name in unknown])
    facts = []
    for name in names:
        lifetime = by_id[name]
        recorded, (fitting, _) = lifetime.recorded_on(day), lifetimes.explanation(lifetime, day)
        if fitting and fitting.reason == reason:
            work.skipped += 1
            continue
        size = recorded.seen.size
        closed = f". The comparison of {lifetime.closed_by.day} closed it" if lifetime.closed_by else ""
        work.remarks.note(f"{name} is explained for as long as it is {size}{closed}")
        fact = {"difference": name, "date": recorded.day, "size": size, "reason": reason}
        facts.append({**fact, "known_at": work.before.known_at})
    append_controls(work, "explanation", facts)
