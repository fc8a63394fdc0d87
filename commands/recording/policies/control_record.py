"""Some of the record of control can never be cancelled, and a close only in plain sight."""

from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION, Scope, kinds_of
from ledger.facts.approvals import PROCEDURE_KINDS


class ControlRecord(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        if write.work.kinds.isdisjoint(kinds_of(Scope.CONTROL)):
            return
        for event in write.events(corrections_only=True):
            if event.kind in PROCEDURE_KINDS:
                remedy = "Reject a proposal that is open, or correct the facts of one that is approved"
                raise Refusal(f"The record of the {event.kind} {event.key} cannot be cancelled", remedy)
            if event.kind == "difference":
                raise Refusal("A difference cannot be cancelled", "Explain it, or cancel its reconciliation")
            if event.kind == "pool_change":
                raise Refusal("A change of pool cannot be cancelled", "Accept its doubt, or draw again")
            if event.kind == "import_doubt":
                raise Refusal("A doubt cannot be cancelled", "Accept it, or cancel its trade")
            if event.kind == "restatement":
                remedy = "Correct its facts, and close the day again"
                raise Refusal("A restatement cannot be cancelled", remedy)
            if event.kind == "close" and event.topic != CANCELLATION:
                raise Refusal("A cancelled close cannot be brought back", f"Use `close --date {event.day}`")
            if event.kind == "close":
                write.work.remarks.note(
                    "The close stays in `closes` and `log --restatements`, with this reason"
                )
