"""A write that bears on a closed day needs a reason, and leaves a record of what it changed.

The record is made in the same transaction, so no restatement can go unmarked, and what it says does not
depend on the version of the software that reads it later.
"""

from commands.recording.control_facts import append_controls
from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.basics.errors import Problem
from ledger.rules.calendars import FIRST_DAY
from projections.control.restatement import restatement_of


class ClosedDays(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        if write.request.reason or write.request.dry_run or (restated := write.restated_days) is None:
            return
        days = "every day" if restated.first <= FIRST_DAY else f"the days from {restated.first}"
        write.work.remarks.problem(
            Problem(
                f"The books are closed up to {restated.closes[-1]}, and this bears on {days}",
                "Add --reason TEXT to record it as a restatement; --dry-run shows what it would change",
            )
        )

    def record(self, write: ProposedWrite) -> None:
        if write.restated_days is None:
            return
        restatement = restatement_of(write.before, write.after, write.restated_days)
        append_controls(write.work, "restatement", [restatement])
        first, *later = closes = write.restated_days.closes
        which = f"close of {first}" + (f" and {len(later)} later" if later else "")
        summary = restatement["effects"][-1]["summary"]
        write.work.remarks.note(f"This restates the {which}. At {closes[-1]}: {summary}")
