"""Applies what a file itself corrects, whether a table or FIX: the rows that withdraw or replace others."""

import json
from dataclasses import replace
from typing import Any

from commands.readers.source import Batch
from commands.recording.deduplicator import Deduplicator
from commands.recording.drawn_rows import meets_a_draw
from commands.recording.fees import fees_of, supersede_with_fee
from commands.recording.fix.messages import FixMessages
from commands.recording.fix.recorded_trades import TradeDetails
from commands.recording.routed_rows import routed
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.models import MODELS
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event

_ORIGINAL_FIRST = "Import the original first. If it is under another id, give that in a column original_id"


class Corrections:
    def __init__(self, work: UnitOfWork, deduplicator: Deduplicator) -> None:
        self._work, self._deduplicator = work, deduplicator
        self._fix = FixMessages(work)
        # By fact: the rows that are marked as cancelled, and those that only refer to it.
        self.voided: dict[str, tuple[RowAt, TradeDetails]] = {}
        self._referring: dict[str, RowAt] = {}
        self._unknown: dict[int | None, int] = {}
        # The rows that are marked as corrections, and were recorded as new.
        self._unplaced: list[str] = []

    def apply(self, batch: Batch, file: int | None) -> Batch | None:
        """Makes the batch's cancellations, and returns the rows to record, each under its final id."""
        if batch.intent == "object":
            self._fix.take_objections(batch, file)
            return None
        withdraws = batch.intent in ("cancel", "void")
        if not (
            withdraws or batch.messages or batch.references or batch.were_trades or batch.intent == "restate"
        ):
            return batch
        expiries = self._work.router.expiries
        self._work.appender.wait()
        batch = replace(batch, rows=list(batch.rows))
        expiries.fill_in(batch.kind, batch.rows)
        if batch.messages:
            batch = self._fix.identified(batch, file)
        if withdraws:
            self._withdraw_all(batch, file)
            return None
        if batch.were_trades:
            batch = self._not_booked_as_trades(batch, file)
        if batch.references:
            batch = self._follow_references(batch, file)
        # As on a message, this marks the revision as one that its sender reported.
        for row in batch.rows if (batch.kind, batch.intent) == ("trade", "restate") else ():
            row["report_id"] = row.get("id")
        return batch

    def _revisions(self, kind: str, key: str | None) -> list[Event]:
        return self._work.revisions(f"{kind}:{key}") if key else []

    def _withdraw_all(self, batch: Batch, file: int | None) -> None:
        if "id" in MODELS[batch.kind].model_fields:
            keys = {place: row.get("id") for place, row in enumerate(batch.rows)}
        else:
            prepared = routed(self._work, batch, file)
            keys = {
                at: fact.partition(":")[2] for at, fact in zip(prepared.indexes, prepared.ids, strict=True)
            }
        for place, own in keys.items():
            row, reference = RowAt(batch, place, file), batch.references[place] if batch.references else None
            recorded = self._revisions(batch.kind, own)
            if reference and recorded and batch.intent == "cancel":
                # The reversing entry was once booked as a row of its own.
                self._withdraw(recorded, row, compares=False)
            key = own if not reference or (recorded and batch.intent == "void") else reference
            revisions = recorded if key == own else self._revisions(batch.kind, key)
            if batch.intent == "void" and key:
                self.voided[f"{batch.kind}:{key}"] = (row, TradeDetails.of(batch.rows[place]))
            if revisions:
                self._withdraw(revisions, row, compares=not batch.messages)
            elif meets_a_draw(self._work, row, key):
                continue
            elif batch.intent == "void" or f"{batch.kind}:{key}" in self.voided:
                self._work.skipped += 1
                self._unknown[file] = self._unknown.get(file, 0) + 1
            else:
                message = f"It cancels a {batch.kind} that is not recorded"
                column = "original_id" if reference else "id"
                self._work.refuse(row, FieldError(column, message, _ORIGINAL_FIRST), key)

    def _withdraw(self, revisions: list[Event], row: RowAt, *, compares: bool) -> None:
        work, current, terms = self._work, revisions[-1], TradeDetails.of(row.batch.rows[row.place])
        # A reversing entry has its own date and the other side, and may show no price.
        names = ["account", "series", "quantity", *(["price"] if terms.price else [])]
        facts = [
            TradeDetails.of(json.loads(event.state)) for event in revisions if event.topic != CANCELLATION
        ]
        unlike = [terms.differences(fact, names) for fact in facts]
        # A row with the terms of an earlier revision, and not the present ones, withdrew that one.
        names_an_earlier = bool((compares or row.message) and unlike[-1]) and not all(unlike)
        if self._deduplicator.is_withdrawn(revisions, row, names_an_earlier=names_an_earlier):
            work.skipped += 1
        elif compares and unlike[-1]:
            name = unlike[-1][0]
            had, has = (getattr(each, name) for each in (facts[-1], terms))
            had, has = (" ".join(value) if name == "series" else value for value in (had, has))
            message = f"It cancels {current.kind} {current.key}, whose {name} is {had}, not {has}"
            remedy = (
                "To withdraw a part, replace the row. If the id is reused, join it to its date with --map"
            )
            error = FieldError("class" if name == "series" else name, message, remedy)
            self._deduplicator.doubts[current.originator_id] = (row, error, str(has))
        else:
            self._deduplicator.doubts.pop(current.originator_id, None)
            supersede_with_fee(work, current, CANCELLATION, "{}", row.file, row.line)

    def _follow_references(self, batch: Batch, file: int | None) -> Batch:
        """A row that replaces another under a new id withdraws that one, and takes over its fee."""
        assert batch.references
        charges = list(batch.charges or [()] * len(batch.rows))
        places = []
        for place, (content, reference) in enumerate(zip(batch.rows, batch.references, strict=True)):
            row, fact = RowAt(batch, place, file), f"{batch.kind}:{reference}"
            is_known = bool(reference and self._revisions(batch.kind, content.get("id")))
            if reference and batch.intent == "record" and not is_known:
                self._referring[fact] = row
            elif reference and batch.intent != "record":
                if revisions := self._revisions(batch.kind, reference):
                    charges[place] = charges[place] or fees_of(self._work, reference)
                    self._withdraw(revisions, row, compares=False)
                elif not is_known and fact not in self.voided:
                    error = FieldError(
                        "original_id", f"It replaces a {batch.kind} that is not recorded", _ORIGINAL_FIRST
                    )
                    self._work.refuse(row, error, reference)
                    continue
            places.append(place)
        batch = replace(batch, charges=charges if any(charges) else None)
        return batch.with_rows([batch.rows[place] for place in places], places)

    def _not_booked_as_trades(self, batch: Batch, file: int | None) -> Batch:
        places = []
        for place, row in enumerate(batch.rows):
            revisions = self._revisions("trade", row.get("id"))
            if row["event"] == "expired" and self._was_left_out(row.get("id"), file):
                self._work.skipped += 1
            elif not revisions or revisions[-1].topic == CANCELLATION:
                places.append(place)
            elif row["event"] in ("abandon", "expired"):
                # As a trade at no price, it has closed the position all the same.
                self._work.skipped += 1
            else:
                message = f"This {row['event']} is recorded as a trade (event {revisions[-1].sequence})"
                remedy = f"Withdraw that with `cancel trade {row['id']}`, and import the file again"
                self._work.refuse(RowAt(batch, place, file), FieldError("id", message, remedy), row["id"])
        return batch.with_rows([batch.rows[place] for place in places], places)

    def _was_left_out(self, key: str | None, file: int | None) -> bool:
        """Whether an earlier release imported this file, and skipped this short option's expiry."""
        work = self._work
        if work.amends or not work.earlier.imports_of(file) or self._revisions("exercise", key):
            return False
        work.remarks.note(
            f"{work.name_of(file)}: its expiries of short options were not read when it was first imported. "
            "If one expired in the money, import the file with --amend --reason TEXT to record them"
        )
        return True

    def arrives(self, fact: str, row: RowAt) -> None:
        """Is told of each row that is recorded under a new key."""
        key, message, references = fact.partition(":")[2], row.message, row.batch.references
        if message:
            self._fix.arrives(key, row)
        elif row.batch.intent == "restate" and not (references and references[row.place]):
            self._unplaced.append(key)

    def check_not_voided(self, fact: str, content: dict[str, Any], row: RowAt, *, is_new: bool) -> None:
        """An export may list the newest state of a row first, or book a cancelled one again."""
        marked, terms = self.voided.get(fact, (None, None))
        if not (marked and terms) or terms.differences(TradeDetails.of(content), TradeDetails._fields):
            return
        # Files are read by name, so a day's cancellations may well come before its trades.
        if marked.line < row.line if marked.file == row.file else is_new:
            where = "" if marked.file == row.file else f" of {self._work.name_of(marked.file)}"
            message = (
                f"Line {marked.line}{where} has the same row as cancelled, and nothing tells which is later"
            )
            raise FieldError("id", message, "Keep the one that holds, or put the cancelled one last")

    def conclude(self) -> None:
        work = self._work
        self._fix.conclude()
        for file, count in self._unknown.items():
            work.remarks.note(
                f"{work.name_of(file)}: skipped {count:,} cancelled rows that were never recorded"
            )
        if self._unplaced:
            work.remarks.note(
                f"{len(self._unplaced):,} rows are marked as corrections, but name no recorded row, and are "
                f"recorded as new: {', '.join(self._unplaced[:10])}. If one replaces a row with another id, "
                "cancel that one"
            )
        for fact, row in self._referring.items():
            revisions = work.revisions(fact)
            if revisions and revisions[-1].topic != CANCELLATION:
                kind, key = revisions[-1].kind, revisions[-1].key
                message = f"It refers to {kind} {key}, which stands, and does not say whether it replaces it"
                remedy = "In a --map file, name the column as replaces or cancels, or list it under ignore"
                work.refuse(row, FieldError("original_id", message, remedy), key)
