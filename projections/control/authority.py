"""Who may write what, at one point of the log: the policies and the signers.

A write is judged by the authority that stood before it. The transaction asks this module what a write needs,
and `verify` asks again of every write in the log.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from unicodedata import normalize

from ledger.facts import CANCELLATION, KINDS, decoded
from ledger.facts.approvals import PROCEDURE_KINDS, Policy, Signer
from ledger.store import queries
from ledger.store.chain import Event
from ledger.store.session import Session
from projections.reference.control_records import events_of

CORRECTION, RESTATEMENT, ACCEPTANCE = "correction", "restatement", "acceptance"
# What a policy can list under `approve`.
APPROVABLE = tuple(
    dict.fromkeys([*(k for k in KINDS if k not in PROCEDURE_KINDS), CORRECTION, RESTATEMENT, ACCEPTANCE])
)
AUTHORITY_KINDS = frozenset({Policy.kind_name, Signer.kind_name})
_SIGNED_KINDS = frozenset({"proposal", "approval", "rejection", "close", "signer"})


@dataclass(frozen=True)
class Authority:
    policies: tuple[Policy, ...] = ()
    signers: tuple[Signer, ...] = ()

    @classmethod
    def at(cls, session: Session, known_at: int) -> "Authority":
        return cls.of(authority_events(session, known_at))

    @classmethod
    def of(cls, events: Iterable[Event]) -> "Authority":
        latest = {event.originator_id: event for event in events}.values()
        standing = [decoded(e.sequence, e.topic, e.state) for e in latest if e.topic != CANCELLATION]
        return cls(
            tuple(record for record in standing if isinstance(record, Policy)),
            tuple(record for record in standing if isinstance(record, Signer)),
        )

    def needing_approval(self, contents: set[str]) -> list[str]:
        """Those of a write's contents that need a second person. Every policy guards the authority too."""
        guarded = {word for policy in self.policies for word in (*policy.approve, *AUTHORITY_KINDS)}
        return sorted(contents & guarded)

    def needing_signature(self, contents: set[str]) -> list[str]:
        return sorted(contents & _SIGNED_KINDS) if self.signers else []

    def signer_with(self, fingerprint: str) -> Signer | None:
        from ledger.basics import openssh

        return next((s for s in self.signers if openssh.fingerprint(s.public_key) == fingerprint), None)


def authority_events(session: Session, known_at: int) -> list[Event]:
    """Every revision of every policy and signer, in the order of the log."""
    return sorted(event for kind in AUTHORITY_KINDS for event in events_of(session, kind, known_at))


def contents_of(session: Session, after: int, up_to: int) -> set[str]:
    """What a range of the log holds, in a policy's words: its kinds, and whether it corrects or restates."""
    kinds, corrected = queries.kinds_between(session, after, up_to)
    # Cancelling a close would otherwise be a way to change its days without a restatement.
    return kinds | ({CORRECTION} if corrected else set()) | ({RESTATEMENT} if "close" in corrected else set())


def same_person(one: str, other: str) -> bool:
    """Names that differ only in capitals or spaces are taken for one person's."""
    return len({"".join(normalize("NFKC", name).casefold().split()) for name in (one, other)}) == 1
