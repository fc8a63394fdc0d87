"""The fee on a trade's row, which is a fact of its own that follows the row through its corrections."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.source import Batch, Charge, Intent
from commands.recording.claims import specification
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event

_CHARGED_KINDS = ("trade", "exercise")


class Standing(NamedTuple):
    """A row of a batch that is now the standing revision of its fact."""

    place: int
    state: str
    is_correction: bool


def _fact(key: str) -> str:
    return f"fee:{key}/fee"


def may_follow(batch: Batch, *, is_correction: bool) -> bool:
    """Whether a row of the batch can bring a fee, or move the fee that its fact has."""
    return batch.kind in _CHARGED_KINDS and bool(batch.charges or is_correction)


def fee_of(work: UnitOfWork, key: str) -> Charge | None:
    revisions = work.revisions(_fact(key))
    if not revisions or revisions[-1].topic == CANCELLATION:
        return None
    fee = json.loads(revisions[-1].state)
    return Charge(Decimal(fee["fee"]), fee["currency"])


def supersede_with_fee(
    work: UnitOfWork, event: Event, topic: str, state: str, file: int | None = None, line: int | None = None
) -> None:
    """Cancels a fact, or undoes a cancellation, and does the same to the fact's fee."""
    work.supersede(event, topic, state, file, line)
    revisions = work.revisions(_fact(event.key)) if event.kind in _CHARGED_KINDS else []
    if not revisions:
        return
    fee = revisions[-1]
    if topic == CANCELLATION and fee.topic != CANCELLATION:
        work.supersede(fee, CANCELLATION, "{}", file, line)
    # A fee that was cancelled on its own stays so.
    elif topic != CANCELLATION and fee.topic == CANCELLATION and fee.sequence == event.sequence + 1:
        work.supersede(fee, revisions[-2].topic, revisions[-2].state, file, line)


def follow_rows(work: UnitOfWork, batch: Batch, file: int | None, rows: Sequence[Standing]) -> list[Batch]:
    """Cancels the fees that the rows take away, and returns the batches of those to record."""
    contents = [json.loads(row.state) for row in rows]
    work.appender.wait()
    known = work.session.revisions([_fact(content["id"]) for content in contents])
    fees: dict[Intent, list[tuple[dict[str, Any], int]]] = {"record": [], "restate": []}
    for row, content in zip(rows, contents, strict=True):
        at, charge = RowAt(batch, row.place, file), batch.charges and batch.charges[row.place]
        recorded = known.get(_fact(content["id"]), [None])[-1]
        stands = recorded is not None and recorded.topic != CANCELLATION
        corrects = row.is_correction or batch.intent != "record"
        charge = charge or (fee_of(work, content["id"]) if stands else None)
        if not charge:
            continue
        if charge.fee:
            listed = None if charge.currency else specification(work.router, content)
            if currency := listed.currency if listed else charge.currency:
                fee = {name: content[name] for name in ("date", "account")}
                fee |= {"id": f"{content['id']}/fee", "fee": charge.fee, "currency": currency}
                fee |= {"trade": content["id"]} if batch.kind == "trade" else {}
                fees["restate" if corrects else "record"].append((fee, at.line))
            else:
                remedy = "Import its class first, or give the row a currency"
                work.refuse(at, FieldError("fee", "The currency of the fee is not known", remedy), charge.fee)
        elif recorded and stands and (corrects or work.amends):
            work.supersede(recorded, CANCELLATION, "{}", file, at.line)
    return [
        Batch("fee", [fee for fee, _ in found], [line for _, line in found], intent, labels=batch.labels)
        for intent, found in fees.items()
        if found
    ]
