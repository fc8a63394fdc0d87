"""A write that a `[[policy]]` names takes effect only through the approval of its proposal."""

from difflib import get_close_matches

from commands.recording.control_facts import append_controls
from commands.recording.policies.policy import ProposedWrite, WritePolicy
from commands.recording.unit_of_work import Approving
from ledger.basics.errors import Problem
from projections.control.authority import ACCEPTANCE, APPROVABLE, RESTATEMENT, same_person

# As many digits of an impact's hash as the checker is asked to quote.
IMPACT_DIGITS = 12


class FourEyes(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        if "policy" in write.work.kinds:
            _check_words(write)
        if write.work.approving:
            _check_approval(write, write.work.approving)
        elif write.authority.policies and not write.request.propose:
            _ask_for_a_proposal(write)

    def record(self, write: ProposedWrite) -> None:
        if approving := write.work.approving:
            approval = {
                "proposal": approving.proposal,
                "proposed_by": approving.proposed_by,
                "impact": write.shown_impact.digest,
                "remark": approving.remark,
            }
            append_controls(write.work, "approval", [approval])


def _check_words(write: ProposedWrite) -> None:
    """A misspelt word would guard nothing."""
    for policy in write.authority_after.policies:
        for word in policy.approve if policy.sequence > write.before.known_at else ():
            if word not in APPROVABLE:
                close = get_close_matches(word, APPROVABLE, 1)
                remedy = f"Write {close[0]}, if that was meant" if close else f"Use {', '.join(APPROVABLE)}"
                write.refuse(policy, "There is no such kind of write", remedy, "approve", word)


def _ask_for_a_proposal(write: ProposedWrite) -> None:
    contents = set(write.contents)
    if write.restated_days:
        contents.add(RESTATEMENT)
    # The option would otherwise be a way round the approval of acceptances.
    accepts_something = write.consequences.count_of_breaks or write.consequences.moved_inferences
    if write.request.accept_breaks and (accepts_something or "close" in contents):
        contents.add(ACCEPTANCE)
    if needs := write.authority.needing_approval(contents):
        write.require(
            f"The ledger's policy requires a second person's approval for this write ({', '.join(needs)})",
            "Add --propose, and have someone else run `clearing-ledger approve`",
        )


def _check_approval(write: ProposedWrite, approving: Approving) -> None:
    name, now = approving.proposal, write.shown_impact
    if same_person(approving.proposed_by, write.actor):
        write.require(f"{write.actor} proposed {name}, and so cannot approve it", "Ask a second person")
    if now.digest.startswith(approving.impact):
        return
    changed = f"The impact of {name} is no longer the one that was shown. It is now: {now.summary}"
    accept = f"`approve {name} --impact {now.digest[:IMPACT_DIGITS]}`"
    if write.request.dry_run:
        write.work.remarks.note(f"{changed}. If the impact in this dry run is right, use {accept}")
    else:
        remedy = f"Look at it with `approve {name} --dry-run`, or reject {name} and have it proposed again"
        write.work.remarks.problem(Problem(changed, remedy))
