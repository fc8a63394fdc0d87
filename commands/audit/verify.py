"""Checks the sequence, the chain, the indexes, the signatures, the kept files and every checkpoint."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from commands.audit.validation import ValidatingWalk
from commands.audit.verify_worker import VerifyWorker
from ledger.basics.errors import Refusal
from ledger.basics.logs import log
from ledger.store import Store, originals
from ledger.store.backend import Damage
from ledger.store.damage import check_indexes
from ledger.store.session import Session
from ledger.store.walk import BadLink
from projections.control.signatures import check_authority
from projections.replay.view import AsOfView
from projections.reports.table import Report, columns

VERIFIED = columns(
    "status events:count writes:count checkpoints:count first_bad_event:count head originals:count"
)


@dataclass
class _Outcome:
    # Whether the chain was followed to its end.
    is_chained: bool = False
    bad_event: int | None = None
    checkpoints: int = 0
    originals: int = 0
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)


def verify(store: Store, kept_head: str | None, progress: Callable[[float], None]) -> Report:
    if kept_head is not None and not re.fullmatch(r"[0-9a-f]{64}", kept_head := kept_head.strip().lower()):
        raise Refusal("The head is not a hash", "Give the 64 hexadecimal digits that `verify` printed")
    walk, outcome = ValidatingWalk(kept_head), _Outcome()
    try:
        with store.backend.reading() as session:
            _check(store, session, walk, outcome, progress)
    except Refusal as refusal:
        # Damaged facts can be refused for any reason before the walk has reached them.
        if not (damage := refusal if isinstance(refusal, Damage) else store.backend.damage()):
            raise
        outcome.findings = [str(damage)]
        outcome.bad_event = damage.sequence if isinstance(damage, BadLink) else None
    notes, findings = outcome.notes, outcome.findings
    if (kept_at := walk.sought_at) is not None:
        notes.append(
            f"The given head is the log up to event {kept_at}; {walk.sequence - kept_at} events follow it"
        )
    elif kept_head is not None and (outcome.is_chained or outcome.bad_event is not None):
        findings.append(
            "The given head is not in the chain: the log was truncated or rewritten, or is another's"
        )
    row = {
        "status": "failed" if findings else "ok",
        "events": walk.sequence,
        "writes": walk.writes,
        "checkpoints": outcome.checkpoints,
        "first_bad_event": outcome.bad_event,
        "head": walk.hash if outcome.is_chained else None,
        "originals": outcome.originals,
    }
    log("verified", **row)
    return Report("verify", VERIFIED, [row], notes=notes, findings=findings)


def _check(
    store: Store, session: Session, walk: ValidatingWalk, outcome: _Outcome, progress: Callable[[float], None]
) -> None:
    """Each step relies on those before it: a replay through a damaged index would blame the checkpoints."""
    head = session.last_write()
    outcome.notes += session.doubts(head)
    with VerifyWorker(store.location, AsOfView(session, head)) as worker:
        walk.validated_elsewhere = worker.has_validated
        # The second process can share the walk but not this, so it would be idle if this came last.
        has_sound_indexes = _has_sound_indexes(session)
        for _ in walk.along(session):
            progress(0.2 + min(walk.sequence / max(head.last_sequence, 1), 1) * 0.7)
        outcome.is_chained = True
        if not has_sound_indexes:
            check_indexes(session)
        outcome.originals, damaged = check_originals(session)
        outcome.notes += stray_originals(session)
        outcome.checkpoints, differing = worker.checkpoints()
        signers, unauthorised = check_authority(session, head.last_sequence)
        outcome.notes += signers
        outcome.findings += [
            *unauthorised,
            *(f"{finding}. {originals.REPLACE_IT}" for finding in damaged),
            *missing_originals(session),
            *differing,
        ]


def _has_sound_indexes(session: Session) -> bool:
    """Whatever is wrong is raised by a second check after the walk, since the walk can name the event."""
    try:
        return not session.damaged_indexes()
    except Exception:
        return False


def check_originals(session: Session) -> tuple[int, list[str]]:
    """How many files are kept, and what is wrong with those."""
    named, kept = originals.named(session), originals.kept(session)
    findings = []
    for digest in sorted(kept & named.keys()):
        try:
            originals.check(session, digest)
        except originals.DamagedOriginal:
            findings.append(
                f"The original of {named[digest].name} (SHA-256 {digest}) does not match its hash"
            )
    return len(kept), findings


def stray_originals(session: Session) -> list[str]:
    """They are no part of the record, and no command gives them out."""
    strays = originals.kept(session) - originals.named(session).keys()
    return [f"The kept file {digest} is named by no write" for digest in sorted(strays)]


def missing_originals(session: Session) -> list[str]:
    kept = originals.kept(session)
    return [
        f"The original of {file.name} (SHA-256 {digest}) was kept, and is missing: import it again"
        for digest, file in originals.named(session).items()
        if file.kept and digest not in kept
    ]
