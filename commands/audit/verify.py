"""Checks the sequence, the chain, the kept files and every checkpoint."""

import re
from collections.abc import Callable

from commands.audit.assistant import Assistant
from commands.audit.walk import BadLink, Walk
from ledger.basics.errors import Refusal
from ledger.basics.logs import log
from ledger.store import Store, originals
from ledger.store.session import Session
from projections.replay.view import AsOfView
from projections.reports.table import Report, columns

VERIFIED = columns(
    "status events:count writes:count checkpoints:count first_bad_event:count head originals:count"
)


def verify(store: Store, kept_head: str | None, progress: Callable[[float], None]) -> Report:
    if kept_head is not None and not re.fullmatch(r"[0-9a-f]{64}", kept_head := kept_head.strip().lower()):
        raise Refusal("The head is not a hash", "Give the 64 hexadecimal digits that `verify` printed")
    walk, bad_event, checked, kept = Walk(kept_head), None, 0, 0
    with store.backend.reading() as session:
        head = session.last_write()
        notes = session.doubts(head)
        with Assistant(store.location, AsOfView(session, head)) as assistant:
            try:
                for links in session.runs():
                    walk.run(links, are_valid=assistant.has_validated(links[0][0], links[-1][0]))
                    progress(min(walk.sequence / max(head.last_sequence, 1), 1) * 0.9)
                walk.finish()
            except BadLink as bad:
                bad_event, findings = bad.sequence, [str(bad)]
            else:
                kept, findings = check_originals(session)
                notes += stray_originals(session)
                checked, differing = assistant.checkpoints()
                findings += [*missing_originals(session), *differing]
    if (kept_at := walk.sought_at) is not None:
        notes.append(
            f"The given head is the log up to event {kept_at}; {walk.sequence - kept_at} events follow it"
        )
    elif kept_head is not None:
        findings.append(
            "The given head is not in the chain: the log was truncated or rewritten, or is another's"
        )
    row = {
        "status": "failed" if findings else "ok",
        "events": walk.sequence,
        "writes": walk.writes,
        "checkpoints": checked,
        "first_bad_event": bad_event,
        "head": None if bad_event is not None else walk.hash,
        "originals": kept,
    }
    log("verified", **row)
    return Report("verify", VERIFIED, [row], notes=notes, findings=findings)


def check_originals(session: Session) -> tuple[int, list[str]]:
    """How many files are kept, and what is wrong with those."""
    named, kept = originals.named(session), originals.kept(session)
    findings = []
    for digest in sorted(kept & named.keys()):
        try:
            originals.check(session, digest)
        except originals.Damaged:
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
