"""What the user asks of a write, apart from its facts."""

import getpass
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ledger.basics.errors import Refusal
from ledger.basics.signing_key import Passphrase

ACTOR_VARIABLE = "CLEARING_LEDGER_ACTOR"
LONGEST_REASON = 2000


@dataclass(frozen=True, kw_only=True)
class Request:
    reason: str | None = None
    actor: str | None = None
    dry_run: bool = False
    accept_breaks: bool = False
    # The write is tried and rolled back, and then recorded as a proposal.
    propose: bool = False
    key_file: str | os.PathLike[str] | None = None
    passphrase: Passphrase = field(default=None, repr=False)
    amend: bool = False
    # The command cancels a fact, or brings one back.
    corrects: bool = False
    progress: Callable[[float], None] = lambda _: None

    def checked(self) -> "Request":
        """The request with its texts on one line."""
        actor, reason = one_line(self.actor, "actor"), one_line(self.reason, "reason")
        if self.actor and not actor:
            raise _nobody()
        if (self.corrects or self.amend) and reason is None and not self.dry_run:
            raise Refusal("A correction needs a reason", "Add --reason TEXT")
        return replace(self, actor=actor, reason=reason)


def one_line(text: str | None, name: str) -> str | None:
    line = " ".join((text or "").split())
    if len(line) > LONGEST_REASON or not line.isprintable():
        raise Refusal(f"The {name} is not plain text of up to {LONGEST_REASON} characters", "Reword it")
    return line or None


def default_actor() -> str:
    """For a write with neither --actor nor a signer's key."""
    try:
        actor = one_line(os.environ.get(ACTOR_VARIABLE) or getpass.getuser(), "actor")
    except (KeyError, OSError):
        actor = None
    if actor is None:
        raise _nobody()
    return actor


def _nobody() -> Refusal:
    return Refusal("It is not known who is writing", f"Give --actor, or set {ACTOR_VARIABLE}")
