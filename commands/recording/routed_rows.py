"""Validates a batch and finds each fact's stream, with the help of the log where the row does not tell."""

from typing import Any

from commands.readers.source import Batch
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import with_osi_terms
from commands.recording import later_rows
from commands.recording.prepared_rows import Prepared, encoded, prepare
from commands.recording.stream_router import StreamRouter, stamped
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts.models import MODELS
from ledger.facts.models.base import FieldError


def routed(work: UnitOfWork, batch: Batch, file: int | None) -> Prepared:
    """The batch's sound facts. The other rows are refused."""
    router = work.router
    prepared = prepare(batch, work.name_of(file), router.expiries, work.remarks)
    if isinstance(prepared, Prepared):
        return prepared
    work.appender.wait()
    if batch.kind in later_rows.KINDS:
        prepared = _with_unstated_columns(work, batch, file, prepared)
    kept, indexes, filed = [], [], []
    for index, fact in prepared.items():
        try:
            fact = _by_osi_code(router, batch, index, fact)
            complete = stamped(fact, router.venues) if batch.kind == "action" else fact
            filed.append(router.stream_of(batch.kind, fact))
        except FieldError as error:
            work.refuse(RowAt(batch, index, file), error, batch.rows[index].get(error.field))
        else:
            kept.append(complete)
            indexes.append(index)
    return encoded(batch, kept, indexes, filed)


def _with_unstated_columns(
    work: UnitOfWork, batch: Batch, file: int | None, facts: dict[int, Any]
) -> dict[int, Any]:
    rows, complete = later_rows.LaterRows(work.router.view.reference, batch), {}
    for index in later_rows.in_date_order(batch.kind, facts):
        try:
            complete[index] = rows.completed(index, facts[index])
        except FieldError as error:
            work.refuse(RowAt(batch, index, file), error, batch.rows[index].get(error.field))
    return dict(sorted(complete.items()))


def _by_osi_code(router: StreamRouter, batch: Batch, index: int, fact: Any) -> Any:
    """A code that no listing has may still be an OSI symbol, which needs none."""
    if not getattr(fact, "code", None) or fact.symbol or fact.isin:
        return fact
    try:
        router.stream_of(batch.kind, fact)
    except FieldError:
        try:
            return MODELS[batch.kind].model_validate(with_osi_terms(batch.rows[index]))
        except CellFault as fault:
            raise FieldError("code", fault.message, fault.remedy) from None
    return fact
