"""Once a ledger has signers, a key says who writes, and a name alone no longer decides or signs off."""

from itertools import combinations

from commands.recording.control_facts import append_controls
from commands.recording.policies.policy import ProposedWrite, WritePolicy
from ledger.basics.errors import Problem
from ledger.basics.formatting import counted
from ledger.basics.signing_key import GIVE_A_KEY, SigningKey
from projections.control.authority import same_person
from projections.control.signatures import NAMESPACE, signed_message

LEAST_SIGNERS = 2


class Signatures(WritePolicy):
    def check(self, write: ProposedWrite) -> None:
        if "signer" in write.work.kinds:
            _check_signers(write)
        if write.key:
            _check_key(write, write.key)
        elif write.authority.signers:
            _ask_for_a_key(write)

    def record(self, write: ProposedWrite) -> None:
        if not (write.key and write.signer):
            return
        work, before = write.work, write.before.write
        files = work.appender.files_named(work.files)
        message = signed_message(before.hash, work.appender.head, write.actor, write.reason, files)
        signature = {
            "known_at": before.last_sequence,
            "fingerprint": write.key.fingerprint,
            "signature": write.key.sign(NAMESPACE, message),
        }
        append_controls(work, "signature", [signature])


def _ask_for_a_key(write: ProposedWrite) -> None:
    contents = set(write.contents)
    # These two events are appended only after the checks.
    if write.request.propose and contents:
        contents.add("proposal")
    if write.work.approving:
        contents.add("approval")
    if needs := write.authority.needing_signature(contents):
        message = (
            f"This ledger has signers, so a name alone is not enough for this write ({', '.join(needs)})"
        )
        write.require(message, GIVE_A_KEY)


def _check_key(write: ProposedWrite, key: SigningKey) -> None:
    given, has_signers = write.request.actor, write.authority.signers or write.authority_after.signers
    if write.signer and given and not same_person(given, write.signer.actor):
        problem = Problem(f"This is the key of {write.signer.actor}, not of {given}", "Leave out --actor")
    elif write.signer is None and write.authority.signers:
        remedy = "Use your own key, or have a signer add this one"
        problem = Problem(f"This key ({key.fingerprint}) is no signer's, or has been withdrawn", remedy)
    elif write.signer is None and not key.is_default:
        message = (
            "This key is no signer's" if has_signers else "This ledger has no signers, so no key can sign"
        )
        problem = Problem(message, "Leave out --key, or first import a [[signer]] table for each person")
    else:
        return
    write.work.remarks.problem(Problem(problem.message, problem.remedy, key.path))


def _check_signers(write: ProposedWrite) -> None:
    signers = sorted(write.authority_after.signers, key=lambda signer: signer.sequence)
    for earlier, later in combinations(signers, 2):
        if earlier.public_key == later.public_key:
            message = f"{earlier.actor} has the same key, so one person could propose and approve"
            write.refuse(later, message, "Give each person a key of their own", "key")
        elif same_person(earlier.actor, later.actor):
            remedy = "Use that spelling to replace the key, or a name that is plainly another"
            write.refuse(later, f"There is a signer {earlier.actor} already", remedy, "actor", later.actor)
    if len(signers) < LEAST_SIGNERS:
        message = f"This would leave {counted(len(signers), 'signer')}, and an approval needs {LEAST_SIGNERS}"
        remedy = "Record the first two signers in one write, and add a successor before you withdraw one"
        write.work.remarks.problem(Problem(message, remedy))
    elif len(signers) == LEAST_SIGNERS:
        write.work.remarks.note(
            "Under a policy, it takes two signers to replace a lost key. Add a third while both keys work"
        )
