"""Makes the checkpoints, and any damaged index, anew. A second process shares the work on a long log."""

from collections.abc import Callable, Iterator

from ledger.basics.errors import Refusal
from ledger.basics.logs import log
from ledger.store import Store
from ledger.store.damage import check_indexes
from ledger.store.session import Session
from ledger.store.walk import Walk
from projections.accounts.invariants import Violation
from projections.replay.checkpoints import storage
from projections.replay.maintenance import rebuild as checkpoints
from projections.replay.maintenance.rebuild import Rebuilt, Sharing
from projections.replay.reference_cache import ReferenceCache
from projections.replay.view import AsOfView
from projections.replay.worker import Progress, SecondProcess, Task, opened, served
from projections.reports.table import Report, columns

COLUMNS = columns("events:count checkpoints:count breaks:count head")


def rebuilt(view: AsOfView, progress: Callable[[float], None], shared: Sharing | None = None) -> Report:
    try:
        breaks = checkpoints.rebuild(view, progress, shared)
    except Violation as violation:
        raise Refusal(f"The book is unsound: {violation}", violation.remedy) from None
    saved = storage.count(view.session)
    row = {"events": view.known_at, "checkpoints": saved, "breaks": breaks, "head": view.write.hash}
    log("rebuilt", **row)
    return Report("rebuild", COLUMNS, [row])


def rebuild(store: Store, progress: Callable[[float], None]) -> Report:
    # What the open ledger has kept may have been read through a damaged index or checkpoint.
    ReferenceCache.forget(store)
    with store.backend.writing(create=False) as session:
        if damaged := session.damaged_indexes():
            return _repaired(session, damaged, progress)
        view = AsOfView(session, session.last_write())
        with SecondProcess[Rebuilt](__name__, store.location, view, view.groups.all) as process:
            Walk().follow(session)
            return rebuilt(view, progress, process.results)


def _repaired(session: Session, indexes: list[str], progress: Callable[[float], None]) -> Report:
    """In one process, since a second would still read the damaged indexes."""
    with session.without_indexes():
        Walk().follow(session)
    for name in indexes:
        session.reindex(name)
    check_indexes(session)
    report = rebuilt(AsOfView(session, session.last_write()), progress)
    report.notes.append(
        f"The damaged index {' and '.join(indexes)} was made anew. What was reported, closed or published "
        "while it was damaged may be wrong: run those reports again, and publish to a new target"
    )
    return report


def work(task: Task) -> Iterator[Progress]:
    """The child's side."""
    with opened(task) as (view, groups):
        impacts = checkpoints.impacts_by_group(view)
        yield from served(groups, lambda group: checkpoints.rebuilt(view, group, impacts[group]))
