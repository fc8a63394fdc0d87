"""Comparisons, closes and restatements are recorded only by their own commands, and some are for ever."""

from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION, Scope, kinds_of


class ControlRecord(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        if write.work.kinds.isdisjoint(kinds_of(Scope.CONTROL)):
            return
        if not write.request.corrects:
            raise Refusal(
                "A file cannot hold comparisons or closes", "Use `reconcile --record`, `explain` or `close`"
            )
        for event in write.events(corrections_only=True):
            if event.kind == "difference":
                raise Refusal("A difference cannot be cancelled", "Explain it, or cancel its reconciliation")
            if event.kind == "restatement":
                remedy = "Correct its facts, and close the day again"
                raise Refusal("A restatement cannot be cancelled", remedy)
            if event.kind == "close" and event.topic != CANCELLATION:
                raise Refusal("A cancelled close cannot be brought back", f"Use `close --date {event.day}`")
            if event.kind == "close":
                write.work.remarks.note(
                    "The close stays in `closes` and `log --restatements`, with this reason"
                )
