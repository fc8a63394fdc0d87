"""What a proposal holds: the events that its write would append, its files, and its impact.

A proposal is a write that was carried out and rolled back. So its content is the same for every command,
and `approve` needs to know none of them. The content is a kept file of JSON.
"""

from collections import Counter

import msgspec

from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION
from ledger.facts.approvals import Proposal
from ledger.store import originals
from ledger.store.session import Session
from projections.control.proposal_impact import Impact

_KEYS_NAMED = 3


class ProposedFact(msgspec.Struct, omit_defaults=True, gc=False):
    """An event without its place in the log."""

    id: str
    version: int
    topic: str
    stream: str
    day: str
    state: str
    file: int | None = None
    line: int | None = None
    # The adjusted series that an amendment takes over from the revision before it.
    series: str | None = None

    @property
    def kind(self) -> str:
        return self.id.partition(":")[0]

    @property
    def key(self) -> str:
        return self.id.partition(":")[2]

    @property
    def change(self) -> str:
        return "cancel" if self.topic == CANCELLATION else "record" if self.version == 1 else "amend"


class ProposalContent(msgspec.Struct):
    facts: list[ProposedFact]
    # The name and SHA-256 of each file. A fact's `file` counts from 1.
    files: list[dict[str, str]]
    accounts: list[str]
    accept_breaks: bool
    impact: Impact
    # What the write said, and what it found doubtful in the figures of its impact.
    notes: list[str]
    findings: list[str]

    @property
    def summary(self) -> str:
        """Such as "Record action UBI-2017; cancel 5 facts of kind trade"."""
        counts = Counter((fact.change, fact.kind) for fact in self.facts)
        parts = []
        for (change, kind), count in counts.items():
            if count > _KEYS_NAMED:
                parts.append(f"{change} {count:,} facts of kind {kind}")
            else:
                keys = (fact.key for fact in self.facts if (fact.change, fact.kind) == (change, kind))
                parts.append(f"{change} {kind} {', '.join(keys)}")
        text = "; ".join(parts)
        return text[0].upper() + text[1:500] + "..." * (len(text) > 500)


def content_of(session: Session, proposal: Proposal) -> ProposalContent:
    if not originals.is_kept(session, proposal.content):
        remedy = f"Run `clearing-ledger verify`. Reject {proposal.id}, and propose the write again"
        raise Refusal(f"The kept file with the facts of {proposal.id} is missing", remedy)
    return msgspec.json.decode(b"".join(originals.content(session, proposal.content)), type=ProposalContent)
