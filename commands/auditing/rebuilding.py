"""Makes the checkpoints anew. In a long log, a second process takes some of the families."""

from collections.abc import Callable
from typing import Any

from commands.second_process import SecondProcess, opened, serve
from ledger.errors import Refusal
from ledger.logs import log
from ledger.store.application import LedgerApplication
from projections.accounts.invariants import Violation
from projections.checkpoints import rebuilding, storage
from projections.checkpoints.rebuilding import Rebuilt, Sharing
from projections.reports.table import Report, columns
from projections.view import View

COLUMNS = columns("events:count checkpoints:count breaks:count head")


def rebuilt(view: View, progress: Callable[[float], None], shared: Sharing | None = None) -> Report:
    try:
        breaks = rebuilding.rebuild(view, progress, shared)
    except Violation as violation:
        raise Refusal(f"The book is unsound: {violation}", violation.remedy) from None
    saved = storage.count(view.session)
    row = {"events": view.known_at, "checkpoints": saved, "breaks": breaks, "head": view.write.hash}
    log("rebuilt", **row)
    return Report("rebuild", COLUMNS, [row])


def rebuild(store: LedgerApplication, progress: Callable[[float], None]) -> Report:
    with store.backend.writing(create=False) as session:
        view = View(session, session.last_write())
        with SecondProcess(__name__, store.location, view, view.families.all, Rebuilt) as process:
            return rebuilt(view, progress, process.results)


def work(task: list[Any]) -> None:
    """The child's side."""
    with opened(task) as (_, view, families):
        touches = rebuilding.touches_by_family(view)
        serve(families, lambda family: rebuilding.rebuilt(view, family, touches[family]))
