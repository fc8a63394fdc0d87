"""Refuses FIX messages that put a recorded trade in doubt without correcting it.

Another sender may use the trade's id, a new report may name it as its original, or a message may reject it.
The last two are judged when the write is complete, since a later report may cancel the trade.
"""

from commands.readers.source import Message
from commands.recording.fix.identities import TradeIdentities
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.models.base import FieldError

_TWO_SENDERS = (
    'If each sender has its own ids, import this one with id = ["Sender"] under [columns] in a --map file. '
    'If both report the same trades, give ignore = ["49"]'
)


class Disputes:
    def __init__(self, work: UnitOfWork, identities: TradeIdentities) -> None:
        self._work, self._identities = work, identities
        self._successors: list[tuple[RowAt, str]] = []
        self.objections: list[RowAt] = []

    def check(self, key: str, message: Message, row: RowAt) -> None:
        """For each trade that a report means. Raises FieldError."""
        if message.succeeds:
            self._successors.append((row, key))
        if self._work.earlier.imports_of(row.file) or not self._identities.is_another_senders(key, message):
            return
        # Under another name, a new report was tied to the trade by an id and by all its terms.
        if row.batch.intent != "record" or (key.startswith(message.name) and not message.follows):
            text = f"This report is from {message.ids.sender}, but trade {key} was reported by another sender"
            raise FieldError("id", text, _TWO_SENDERS)

    def conclude(self) -> None:
        if self._successors or self.objections:
            self._work.appender.wait()
            self._identities.forget()
        for row, key in self._successors:
            self._check_successor(row, key)
        for row in self.objections:
            self._check_objection(row)

    def _check_successor(self, row: RowAt, key: str) -> None:
        message, revisions = row.message, self._work.revisions(f"trade:{key}")
        assert message
        if not (revisions and revisions[0].sequence > self._work.before.known_at and self._stands(key)):
            return
        day = str(message.original_date or row.batch.rows[row.place].get("date") or "")
        named = self._identities.named([message.succeeds], day, only_that_day=bool(message.original_date))
        if standing := [other for other in named if other != key and self._stands(other)]:
            text = (
                f"This new report has the OrigTradeID (1126) of trade {standing[0]}, which stands, "
                "and does not say whether it replaces it"
            )
            remedy = (
                f"If it does, withdraw that with `cancel trade {standing[0]}` first, or ask for a "
                'replacement (487=2). If both stand, give ignore = ["1126"] in a --map file'
            )
            self._work.refuse(row, FieldError("id", text, remedy), key)

    def _check_objection(self, row: RowAt) -> None:
        assert row.message and row.message.objection
        objection, day = row.message.objection, str(row.batch.rows[row.place].get("date") or "")
        named = self._identities.named(row.message.corrects, day, only_that_day=objection.has_trade_date)
        doubted = [key for key in named if self._stands(key) != objection.of_a_cancellation]
        if not doubted:
            note = f"skipped {objection.code} messages that dispute nothing in the ledger"
            self._work.remarks.note(f"{self._work.name_of(row.file)}: {note}")
            return
        key = doubted[0]
        what, command = f"trade {key}, which stands", "cancel"
        if objection.of_a_cancellation:
            what, command = f"the cancellation of trade {key}, which is applied", "reinstate"
        remedy = (
            f'Import with ignore = ["{objection.code}"] in a --map file; then, if the message holds, '
            f"use `{command} trade {key}` or correct the trade"
        )
        text = f"This message ({objection.code}) {objection.verb} {what}"
        self._work.refuse(row, FieldError("id", text, remedy), row.message.name)

    def _stands(self, key: str) -> bool:
        revisions = self._work.revisions(f"trade:{key}")
        return bool(revisions) and revisions[-1].topic != CANCELLATION
