"""Appends to the record of control: the facts that only a command of the ledger's own can state."""

from collections.abc import Sequence

from commands.recording.intake import Intake
from ledger import streams
from ledger.facts import MODELS
from ledger.records import TOPICS
from ledger.store.appending import Draft
from ledger.store.application import FactMapper
from projections.reports.table import Row

_BATCH = 5000


def append_controls(intake: Intake, kind: str, rows: Sequence[Row]) -> None:
    """Each must be new: their keys have the point of the log in them."""
    for start in range(0, len(rows), _BATCH):
        facts = [MODELS[kind].model_validate(row) for row in rows[start : start + _BATCH]]
        drafts: list[Draft] = [
            (
                f"{kind}:{fact.key}",
                1,
                TOPICS[kind],
                streams.RECONCILIATIONS,
                str(row["date"]),
                None,
                None,
                None,
                state,
            )
            for fact, row, state in zip(facts, rows[start:], FactMapper.states(facts), strict=False)
        ]
        if events := intake.appender.chained(drafts):
            intake.appender.append(events)
    intake.appender.wait()
