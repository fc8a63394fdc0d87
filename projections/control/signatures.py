"""What the signature of a write covers, and the check of every signature and approval in the log."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ledger.basics.errors import Refusal
from ledger.basics.formatting import counted
from ledger.facts import decoded
from ledger.facts.approvals import Signature
from ledger.store import queries
from ledger.store.chain import Event, Write
from ledger.store.session import EventFilter, Session
from projections.control.authority import Authority, authority_events, contents_of, same_person
from projections.control.proposal_content import content_of
from projections.reference.control_records import events_of

# Not the pack's namespace, so that the signature of a file can never pass for that of a write.
NAMESPACE = "clearing-ledger-write"
# What the transaction itself appends after the facts of a proposal.
_FOLLOWING = ("restatement", "approval", "signature")


def signed_message(
    head: str, events: str, actor: str, reason: str | None, files: Iterable[Mapping[str, Any]]
) -> bytes:
    """`head` is the hash of the log before the write, and `events` that of the event before the signature.

    The chain makes the second hash cover every fact of the write. The first ties the signature to one
    point of one ledger, so it cannot be used again.
    """
    named = [[file["name"], file["sha256"]] for file in files]
    message = {"head": head, "events": events, "actor": actor, "reason": reason, "files": named}
    return json.dumps(message).encode()


def check_authority(session: Session, known_at: int) -> tuple[list[str], list[str]]:
    """Notes and findings on whether each write had the signature and approval that it needed at its time."""
    changes, findings = authority_events(session, known_at), list[str]()
    signed = events_of(session, "signature", known_at)
    first = min((event.sequence for event in (*changes, *signed)), default=known_at + 1)
    before = Authority()
    for write in queries.writes_between(session, first - 1, known_at):
        is_changed = any(write.first_sequence <= event.sequence <= write.last_sequence for event in changes)
        after = (
            Authority.of(e for e in changes if e.sequence <= write.last_sequence) if is_changed else before
        )
        name = f"The write of events {write.first_sequence} to {write.last_sequence}, by {write.actor},"
        findings += [f"{name} {fault}" for fault in _faults(session, write, before, after)]
        before = after
    return _notes(before, len(signed)), findings


def _faults(session: Session, write: Write, before: Authority, after: Authority) -> Iterator[str]:
    contents = contents_of(session, write.first_sequence - 1, write.last_sequence)
    if "signature" in contents:
        # The write that brings the first signers can be signed only by one of them.
        yield from _faults_of_signature(session, write, before if before.signers else after)
    elif needs := before.needing_signature(contents):
        yield f"is not signed, and needed to be for its {' and '.join(needs)}"
    if "approval" in contents:
        yield from _faults_of_approval(session, write)
    elif needs := before.needing_approval(contents):
        yield f"has no approval, and needed one for its {' and '.join(needs)}"


def _faults_of_signature(session: Session, write: Write, authority: Authority) -> Iterator[str]:
    from ledger.basics import openssh

    *earlier, last = session.events_at([write.last_sequence - 1, write.last_sequence])
    signature = decoded(last.sequence, last.topic, last.state) if last.kind == "signature" else None
    if not (earlier and isinstance(signature, Signature)):
        yield "has events that its signature does not cover"
        return
    signer = authority.signer_with(signature.fingerprint)
    if signer is None or signer.actor != write.actor:
        yield f"is signed with a key that was not {write.actor}'s at that time"
        return
    head = session.last_write(write.first_sequence - 1).hash
    message = signed_message(head, earlier[0].hash, write.actor, write.reason, json.loads(write.files))
    if not openssh.is_signed_by(signer.public_key, signature.signature, NAMESPACE, message):
        yield "does not match its signature: the write, or the log before it, was changed"


def _faults_of_approval(session: Session, write: Write) -> Iterator[str]:
    # Only a signature can follow an approval.
    ending = session.events_at([write.last_sequence - 1, write.last_sequence])
    name = next((e.key for e in ending if e.kind == "approval" and e.sequence >= write.first_sequence), "")
    proposed = session.revisions([f"proposal:{name}"]).get(f"proposal:{name}")
    proposing = session.write_of(proposed[0].sequence) if proposed else None
    if not proposed or proposing is None or proposing.last_sequence >= write.first_sequence:
        yield "approves no earlier proposal"
    elif same_person(proposing.actor, write.actor):
        yield f"approves {name}, which the same person proposed"
    elif _books_other_facts(session, write, proposed[0]):
        yield f"approves {name}, and does not hold the facts that were proposed"


def _books_other_facts(session: Session, write: Write, proposal: Event) -> bool:
    try:
        content = content_of(session, decoded(proposal.sequence, proposal.topic, proposal.state))
    except Refusal:
        return False  # `verify` reports a kept file that is missing or damaged.
    booked = list(session.events(EventFilter(write.first_sequence - 1, write.last_sequence)))
    facts, rest = booked[: len(content.facts)], booked[len(content.facts) :]
    proposed = [(fact.id, fact.topic, fact.state) for fact in content.facts]
    # An allocation that was recorded in the meantime follows its trade into another class.
    others = [e for e in rest if e.kind not in _FOLLOWING and not (e.kind == "allocation" and e.supersedes)]
    return bool(others) or proposed != [(event.originator_id, event.topic, event.state) for event in facts]


def _notes(authority: Authority, signatures: int) -> list[str]:
    """A forger could replace the signers too, so the reader must know the keys from elsewhere."""
    if not authority.signers:
        return []
    from ledger.basics import openssh

    keys = ", ".join(
        f"{signer.actor} {openssh.fingerprint(signer.public_key)}" for signer in authority.signers
    )
    return [f"{counted(signatures, 'signature')} checked. The signers are {keys}"]
