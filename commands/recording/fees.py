"""The fees on a trade's row. Each is a fact of its own, which follows the row through its corrections.

The fee of row T1 has the id `T1/fee`, or `T1/fee/exchange` if its mapping gives it the type `exchange`.
"""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.source import Batch, Charge, Intent
from commands.readers.values.currencies import is_sign, may_be
from commands.readers.values.qualifiers import TYPED_FEE
from commands.recording.claims import specification
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event
from ledger.store.queries import ids_with_prefixes

_CHARGED_KINDS = ("trade", "exercise")
# The revisions of each of a row's fees, by its type.
Fees = dict[str | None, list[Event]]


class Standing(NamedTuple):
    """A row of a batch that is now the standing revision of its fact."""

    place: int
    state: str
    is_correction: bool
    is_new: bool


def may_follow(batch: Batch, *, is_correction: bool) -> bool:
    """Whether a row of the batch can bring a fee, or move a fee that its fact has."""
    return batch.kind in _CHARGED_KINDS and bool(batch.charges or is_correction)


def _recorded_fees(work: UnitOfWork, keys: Sequence[str]) -> dict[str, Fees]:
    """By the id of their row."""
    work.appender.wait()
    facts = sorted(ids_with_prefixes(work.session, [f"fee:{key}/fee" for key in keys]))
    found: dict[str, Fees] = {}
    for fact, revisions in sorted(work.session.revisions(facts).items()):
        own = fact.removeprefix("fee:")
        key, _, fee_type = own.rpartition("/fee/")
        if own.endswith("/fee") and not key:
            found.setdefault(own.removesuffix("/fee"), {})[None] = revisions
        elif key:
            found.setdefault(key, {})[fee_type] = revisions
    return found


def _standing(fees: Fees) -> dict[str | None, Event]:
    return {fee_type: events[-1] for fee_type, events in fees.items() if events[-1].topic != CANCELLATION}


def _charge(fee_type: str | None, event: Event) -> Charge:
    fee = json.loads(event.state)
    return Charge(Decimal(fee["fee"]), fee["currency"], fee_type)


def fees_of(work: UnitOfWork, key: str) -> list[Charge]:
    return [_charge(*pair) for pair in _standing(_recorded_fees(work, [key]).get(key, {})).items()]


def supersede_with_fee(
    work: UnitOfWork, event: Event, topic: str, state: str, file: int | None = None, line: int | None = None
) -> None:
    """Cancels a fact, or undoes a cancellation, and does the same to the fact's fees."""
    work.supersede(event, topic, state, file, line)
    fees = _recorded_fees(work, [event.key]).get(event.key, {}) if event.kind in _CHARGED_KINDS else {}
    if topic == CANCELLATION:
        for fee in _standing(fees).values():
            work.supersede(fee, CANCELLATION, "{}", file, line)
        return
    # The fees that went with the fact follow it in the log without a gap. One cancelled on its own stays so.
    cancelled = {events[-1].sequence: events for events in fees.values() if events[-1].topic == CANCELLATION}
    sequence = event.sequence + 1
    while revisions := cancelled.get(sequence):
        work.supersede(revisions[-1], revisions[-2].topic, revisions[-2].state, file, line)
        sequence += 1


def follow_rows(work: UnitOfWork, batch: Batch, file: int | None, rows: Sequence[Standing]) -> list[Batch]:
    """Cancels the fees that the rows take away, and returns the batches of those to record."""
    contents = [json.loads(row.state) for row in rows]
    known = _recorded_fees(work, [c["id"] for row, c in zip(rows, contents, strict=True) if not row.is_new])
    fees: dict[tuple[Intent, str], list[tuple[dict[str, Any], int]]] = {}
    for row, content in zip(rows, contents, strict=True):
        at, corrects = RowAt(batch, row.place, file), row.is_correction or batch.intent != "record"
        standing = _standing(known.get(content["id"], {}))
        for charge in _charges_to_record(work, at, standing, may_cancel=corrects or work.amends):
            column = f"{charge.type}{TYPED_FEE}" if charge.type else "fee"
            try:
                fee = _fee(content, charge, _currency(work, content, charge, column), batch.kind)
            except FieldError as error:
                work.refuse(at, error, charge.fee)
            else:
                fees.setdefault(("restate" if corrects else "record", column), []).append((fee, at.line))
    return [
        Batch(
            "fee",
            [fee for fee, _ in found],
            [line for _, line in found],
            intent,
            {**batch.labels, "fee": batch.labels.get(column, "fee")},
        )
        for (intent, column), found in fees.items()
    ]


def _charges_to_record(
    work: UnitOfWork, row: RowAt, standing: dict[str | None, Event], *, may_cancel: bool
) -> Iterator[Charge]:
    """The row's own, and the recorded ones of which it says nothing. It cancels those that it takes away."""
    given = {charge.type: charge for charge in (row.batch.charges[row.place] if row.batch.charges else ())}
    for fee_type, event in standing.items():
        # A fee with no type is the total of those with one, so the two forms cannot stand together.
        is_other_form = bool(given) and (fee_type is None) != (None in given)
        if is_other_form and not may_cancel:
            message = f"The row's fees are recorded in another form, as {event.key}"
            remedy = "Use the earlier mapping, or replace them with --amend --reason TEXT"
            work.refuse(row, FieldError("id", message, remedy), None)
            return
        if may_cancel and (is_other_form or (fee_type in given and not given[fee_type].fee)):
            work.supersede(event, CANCELLATION, "{}", row.file, row.line)
        elif fee_type not in given:
            yield _charge(fee_type, event)
    yield from (charge for charge in given.values() if charge.fee)


def _currency(work: UnitOfWork, content: dict[str, Any], charge: Charge, column: str) -> str:
    if charge.currency and not is_sign(charge.currency):
        return charge.currency
    listed = specification(work.router, content)
    if listed is None:
        remedy = "Import its class first, or give the row a currency"
        raise FieldError(column, "The currency of the fee is not known", remedy)
    if charge.currency and not may_be(charge.currency, listed.currency):
        message = f"The fee is shown in {charge.currency}, but {listed.name} is in {listed.currency}"
        raise FieldError(column, message, "Give fee_currency, as a column or under [constants]")
    return listed.currency


def _fee(content: dict[str, Any], charge: Charge, currency: str, kind: str) -> dict[str, Any]:
    fee = {name: content[name] for name in ("date", "account")}
    fee |= {"id": f"{content['id']}/fee", "fee": charge.fee, "currency": currency}
    if charge.type:
        fee |= {"id": f"{fee['id']}/{charge.type}", "fee_type": charge.type}
    return fee | ({"trade": content["id"]} if kind == "trade" else {})
