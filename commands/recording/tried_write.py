"""Turns a write that was tried and rolled back into a proposal, whatever command made the write."""

from hashlib import sha256

import msgspec

from commands.recording.control_facts import append_controls
from commands.recording.policies.policy import ProposedWrite
from commands.recording.unit_of_work import UnitOfWork
from ledger.store import originals
from projections.control.proposal_content import ProposalContent, ProposedFact
from projections.control.proposals import ProposalQueue, QueuedProposal


class TriedWrite:
    """What is left of a write after its rollback. `fill` records it as a proposal, in a write of its own."""

    def __init__(self, write: ProposedWrite) -> None:
        work = write.work
        self.reason, self.skipped = write.reason, work.skipped
        self.content = _content_of(write)
        # Known once `fill` has run.
        self.id: str | None = None
        self._known_at = write.before.known_at
        # The rollback takes the kept files with it, and an archive's unpacked members may be gone by then.
        self._packed = {
            file["sha256"]: [part.content for part in originals.parts(work.session, file["sha256"])]
            for file in self.content.files
        }
        self._proposer = (write.actor, write.key.fingerprint if write.key and write.signer else None)

    def fill(self, work: UnitOfWork) -> None:
        stored = msgspec.json.encode(self.content)
        digest, queue = sha256(stored).hexdigest(), ProposalQueue(work.before)
        # A job that runs again must not fill the queue.
        if same := next((queued for queued in queue.open() if self._repeats(queued, digest)), None):
            self.id = same.id
            work.remarks.note(f"This is already proposed, as {same.id}")
            return
        self.id = queue.next_id
        for file in self.content.files:
            work.appender.keep_packed(file["sha256"], file["name"], self._packed[file["sha256"]])
        work.appender.keep_packed(digest, f"proposal-{self.id}.json", originals.packed(stored))
        proposal = {
            "id": self.id,
            "known_at": self._known_at,
            "summary": self.content.summary,
            "content": digest,
        }
        append_controls(work, "proposal", [proposal])
        work.remarks.note(
            f"Proposed as {self.id}. Nothing changes until a second person runs `approve {self.id}`"
        )

    def _repeats(self, queued: QueuedProposal, digest: str) -> bool:
        proposer = (queued.proposed["actor"], queued.proposed.get("signed_with"))
        return (queued.record.content, proposer, queued.proposed["reason"]) == (
            digest,
            self._proposer,
            self.reason,
        )


def _content_of(write: ProposedWrite) -> ProposalContent:
    work = write.work
    facts = [
        ProposedFact(
            id=event.originator_id,
            version=event.originator_version,
            topic=event.topic,
            stream=event.stream,
            day=event.day,
            state=event.state,
            file=event.file,
            line=event.line,
            series=work.inherited.get(event.sequence),
        )
        for event in write.events()
    ]
    return ProposalContent(
        facts=facts,
        files=work.appender.files_named(work.files),
        accounts=sorted(work.accounts),
        accept_breaks=write.request.accept_breaks,
        impact=write.shown_impact,
        notes=[f"If approved: {note}" for note in work.remarks.notes],
        findings=write.impact.findings,
    )
