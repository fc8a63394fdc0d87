"""Appends to the record of control: the facts that only a command of the ledger's own can state."""

from collections.abc import Sequence

from commands.recording.unit_of_work import UnitOfWork
from ledger.facts import KINDS, TOPICS, streams
from ledger.facts.models import MODELS
from ledger.store.appender import Draft
from ledger.store.stored_facts import states_of
from projections.reports.table import Row

_BATCH = 5000


def append_controls(work: UnitOfWork, kind: str, rows: Sequence[Row]) -> None:
    """Each must be new: their keys have the point of the log in them."""
    dated_by = KINDS[kind].traits.dated_by
    for start in range(0, len(rows), _BATCH):
        facts = [MODELS[kind].model_validate(row) for row in rows[start : start + _BATCH]]
        drafts = [
            Draft(
                originator_id=f"{kind}:{fact.key}",
                originator_version=1,
                topic=TOPICS[kind],
                stream=streams.RECONCILIATIONS,
                day=str(row[dated_by]) if dated_by else "",
                supersedes=None,
                file=None,
                line=None,
                state=state,
            )
            for fact, row, state in zip(facts, rows[start:], states_of(facts), strict=False)
        ]
        work.append(kind, work.appender.chained(drafts))
    work.appender.wait()
