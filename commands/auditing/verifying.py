"""Checks the sequence, the chain and every checkpoint; and makes the checkpoints anew."""

import re
from collections.abc import Callable

from commands.auditing.walk import BadLink, Walk
from ledger.chain import GENESIS
from ledger.errors import Refusal
from ledger.logs import log
from ledger.store.application import LedgerApplication
from projections import upkeep
from projections.reports.table import Report, columns
from projections.view import View

VERIFIED = columns("status events:count writes:count checkpoints:count first_bad_event:count head")
REBUILT = columns("events:count checkpoints:count breaks:count head")
CHECKPOINTS_NAMED = 5


def verify(store: LedgerApplication, kept_head: str | None, progress: Callable[[float], None]) -> Report:
    if kept_head is not None and not re.fullmatch(r"[0-9a-f]{64}", kept_head := kept_head.strip().lower()):
        raise Refusal("The head is not a hash", "Give the 64 hexadecimal digits that `verify` printed")
    walk, bad_event, checked = Walk(store.mapper), None, 0
    notes: list[str] = []
    findings: list[str] = []
    with store.backend.reading() as session:
        head = session.last_write()
        kept_at = 0 if kept_head == GENESIS else None
        try:
            for link in session.links():
                walk.step(link)
                if walk.hash == kept_head:
                    kept_at = walk.sequence
                if walk.sequence % 10_000 == 0:
                    progress(walk.sequence / max(head.last_sequence, 1) * 0.7)
            walk.finish()
        except BadLink as bad:
            bad_event = bad.sequence
            findings.append(str(bad))
        else:
            checked = _check_checkpoints(View(session, head), findings)
    if kept_at is not None:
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
    }
    log("verified", **row)
    return Report("verify", VERIFIED, [row], notes=notes, findings=findings)


def _check_checkpoints(view: View, findings: list[str]) -> int:
    checked = wrong = 0
    for checkpoint, sound in upkeep.check(view):
        checked += 1
        wrong += not sound
        if not sound and wrong <= CHECKPOINTS_NAMED:
            name = checkpoint.book.partition("/")[0] or "unknown classes"
            findings.append(
                f"The checkpoint of {name} on {checkpoint.day} differs from a replay: run `rebuild`"
            )
    if wrong > CHECKPOINTS_NAMED:
        findings.append(f"{wrong - CHECKPOINTS_NAMED} more checkpoints differ")
    return checked


def rebuilt(view: View, progress: Callable[[float], None]) -> Report:
    breaks = upkeep.rebuild(view, progress)
    saved = view.session.rows("SELECT count(*) FROM checkpoints")[0][0]
    row = {"events": view.known_at, "checkpoints": saved, "breaks": breaks, "head": view.write.hash}
    log("rebuilt", **row)
    return Report("rebuild", REBUILT, [row])


def rebuild(store: LedgerApplication, progress: Callable[[float], None]) -> Report:
    with store.backend.writing(create=False) as session:
        return rebuilt(View(session, session.last_write()), progress)
