"""Four eyes: which writes need a second person, who may sign, and the record of who did."""

from typing import Annotated

import msgspec

from ledger.facts import streams
from ledger.facts.declaration import After, Before, Limits, Record, Scope, Traits
from ledger.facts.values import Count, Name, Sha256, Text

# A release that knows only format 2 would write past a policy, and so must refuse the ledger.
_AUTHORITY = Traits(Scope.AUTHORITY, streams.RECONCILIATIONS, dated_by=None, least_format=3)
_CONTROL = Traits(Scope.CONTROL, streams.RECONCILIATIONS, dated_by=None, least_format=3)


def _listed(words: object) -> object:
    return [words] if isinstance(words, str) else words


def _each_once(words: tuple[str, ...]) -> tuple[str, ...]:
    if not words:
        raise ValueError("it must name at least one kind of write")
    return tuple(sorted({word.lower() for word in words}))


def _public_key(line: str) -> str:
    from ledger.basics.openssh import public_key  # cryptography is slow to import.

    return public_key(line)


class Policy(Record, kw_only=True):
    """The writes in `approve` take effect only when a second person approves them."""

    kind_name = "policy"
    traits = _AUTHORITY

    id: Name
    # Kinds of fact, and the words correction, restatement and acceptance.
    approve: Annotated[tuple[Name, ...], Before(_listed), After(_each_once)]

    @property
    def key(self) -> str:
        return self.id


class Signer(Record, kw_only=True):
    """Whoever holds the private half of this OpenSSH key is `actor`."""

    kind_name = "signer"
    traits = _AUTHORITY

    actor: Name
    public_key: Annotated[str, Limits(max_length=8192), After(_public_key)] = msgspec.field(name="key")

    @property
    def key(self) -> str:
        return self.actor


class Proposal(Record, kw_only=True):
    """A write that was tried at the event `known_at`, and waits for a second person.

    Its facts and its impact can be long, so they are in a kept file, whose hash is `content`.
    """

    kind_name = "proposal"
    traits = _CONTROL

    id: Name
    known_at: Count
    summary: Text
    content: Sha256

    @property
    def key(self) -> str:
        return self.id


class Approval(Record, kw_only=True):
    """Follows the facts of a proposal, in the write that books them. `impact` is the hash of their impact."""

    kind_name = "approval"
    traits = _CONTROL

    proposal: Name
    proposed_by: Text
    impact: Sha256
    remark: Text | None = None

    @property
    def key(self) -> str:
        return self.proposal


class Rejection(Record, kw_only=True):
    kind_name = "rejection"
    traits = _CONTROL

    proposal: Name

    @property
    def key(self) -> str:
        return self.proposal


class Signature(Record, kw_only=True):
    """The last event of a signed write that began after the event `known_at`."""

    kind_name = "signature"
    traits = _CONTROL

    known_at: Count
    fingerprint: Name
    signature: Annotated[str, Limits(max_length=16384)]

    @property
    def key(self) -> str:
        return str(self.known_at)


# The record of the procedure itself, which no policy can name and nobody can cancel.
PROCEDURE_KINDS = frozenset(kind.kind_name for kind in (Proposal, Approval, Rejection, Signature))
