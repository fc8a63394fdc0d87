"""Withdraws one fact by its kind and key, and brings it back."""

import re
from decimal import Decimal

from commands.recording.draws import Draws, Place
from commands.recording.fees import supersede_with_fee
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Refusal
from ledger.basics.numbers import trimmed
from ledger.facts import CANCELLATION, TOPICS, decoded
from ledger.store.chain import Event
from ledger.store.stored_facts import states_of, validated


def _spellings(key: str) -> list[str]:
    """A key of several parts may be typed with commas, in any case, and with trailing zeros."""
    parts = [part.strip() for part in re.split(r"[/,]", key) if part.strip()]
    parts = [str(trimmed(Decimal(part))) if re.fullmatch(r"\d+\.\d+", part) else part for part in parts]
    cased = [
        part.lower() if re.fullmatch(r"(?i)\w*future|option|final|v\d+", part) else part.upper()
        for part in parts
    ]
    return [key, "/".join(parts), "/".join(cased)] if len(parts) > 1 else [key]


def _revisions(work: UnitOfWork, kind: str, key: str) -> list[Event]:
    if kind not in TOPICS:
        raise Refusal(f"There is no kind {kind!r}", f"Use one of {', '.join(TOPICS)}")
    ids = [f"{kind}:{spelling}" for spelling in _spellings(key)]
    found = work.session.revisions(ids)
    for fact in ids:
        if fact in found:
            return found[fact]
    raise Refusal(
        f"There is no {kind} with the key {key}", f"`clearing-ledger log --kind {kind}` lists the keys"
    )


def cancel(work: UnitOfWork, kind: str, key: str) -> None:
    current = _revisions(work, kind, key)[-1]
    if current.topic == CANCELLATION:
        work.skipped += 1
        work.remarks.note(f"{kind} {current.key} was already cancelled by event {current.sequence}")
    else:
        supersede_with_fee(work, current, CANCELLATION, "{}")
        if kind == "draw":
            draw = decoded(current.sequence, current.topic, current.state)
            draws = Draws(work, work.before, [draw.parent], with_ages=False)
            draws.withdraw(draw, Place())
            draws.append()


def reinstate(work: UnitOfWork, kind: str, key: str) -> None:
    revisions = _revisions(work, kind, key)
    current = revisions[-1]
    if current.topic != CANCELLATION:
        work.skipped += 1
        work.remarks.note(f"{kind} {current.key} is not cancelled")
        return
    if kind == "draw":
        raise Refusal("A cancelled draw cannot be brought back", "Use `assign --amend --reason TEXT`")
    last = revisions[-2]
    # Through the model and back, so that only a fact that is valid today returns.
    (state,) = states_of([validated(last.originator_id, last.topic, last.state)])
    for match in work.session.matches_of([last.sequence]).values():
        work.inherited[work.appender.sequence + 1] = match
    supersede_with_fee(work, current, last.topic, state)
