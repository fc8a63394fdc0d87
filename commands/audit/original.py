"""Gives back the file behind an event."""

import re
from dataclasses import dataclass, field

from ledger.basics.errors import Refusal
from ledger.store import originals
from ledger.store.originals import LIMIT_VARIABLE, NamedFile
from ledger.store.session import Session


@dataclass(frozen=True)
class Original:
    """A file as it was imported or compared. `line` is where the event that was asked for stands in it."""

    name: str
    sha256: str
    line: int | None
    content: bytes = field(repr=False)


def original(session: Session, wanted: int | str) -> Original:
    """`wanted` is an event's sequence number, or a file's SHA-256."""
    text, line = str(wanted).strip().lower(), None
    if re.fullmatch(r"[0-9]{1,18}", text):
        file, line = _behind(session, int(text))
    elif re.fullmatch(r"[0-9a-f]{64}", text):
        file = _with_hash(session, text)
    else:
        raise Refusal(f"{wanted!r} names no event or file", "Give a sequence number or a SHA-256 from `log`")
    if not originals.is_kept(session, file.sha256):
        raise Refusal(
            f"{file.name} (SHA-256 {file.sha256}) {'is missing' if file.kept else 'was not kept'}",
            f"Import it again, or reconcile it again with --record, with {LIMIT_VARIABLE} above its size: "
            "it is then kept, and nothing is booked twice",
        )
    return Original(file.name, file.sha256, line, b"".join(originals.content(session, file.sha256)))


def _behind(session: Session, sequence: int) -> tuple[NamedFile, int | None]:
    for event in session.events_at([sequence]):
        if file := originals.behind(session, event):
            return file, event.line
        raise Refusal(
            f"Event {sequence} ({event.kind} {event.key}) came from no file",
            f"`clearing-ledger log --kind {event.kind} --key {event.key}` says who recorded it, and why",
        )
    last = session.last_write().last_sequence
    raise Refusal(f"There is no event {sequence}", f"Give a sequence number from 1 to {last}")


def _with_hash(session: Session, digest: str) -> NamedFile:
    if file := originals.named(session).get(digest):
        return file
    raise Refusal(f"The log names no file with the SHA-256 {digest}", "`clearing-ledger log` lists them")
