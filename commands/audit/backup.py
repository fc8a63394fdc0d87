"""The log as JSON Lines: a header, then one line for each link of the chain.

The kept files go into the header, so that a program which checks an export of format 1 line by line still
works. Each of their parts stands between tabs, by which the long line is written and read a piece at a time.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import msgspec

from commands.audit.rebuild import rebuilt
from commands.audit.validation import ValidatingWalk
from commands.audit.verify import check_originals, missing_originals, stray_originals
from ledger.basics.errors import Problem, Refusal
from ledger.store import Store, originals
from ledger.store.backend import CreatedMeanwhile
from ledger.store.chain import LINK_NAMES, LINKS, Event, Link, Match, Write
from ledger.store.schema import check_format, raise_format
from ledger.store.session import Session
from ledger.store.walk import BadLink, Walk
from projections.control.signatures import check_authority
from projections.replay.view import AsOfView
from projections.reports.table import Report

LONGEST_LINE = 64 << 20
_READ = 1 << 20
_BATCH = 5000
_TABLES = {Event: "stored_events", Match: "matches", Write: "writes"}
_PARTS_OPEN, _PARTS_CLOSE = b',"parts":[', b"]}"
_AGAIN = "Restore from a complete, unedited export"


class Header(msgspec.Struct, omit_defaults=True):
    clearing_ledger: int
    events: int
    head: str
    originals: int = 0


class _Part(msgspec.Struct, forbid_unknown_fields=True):
    original: str
    part: Annotated[int, msgspec.Meta(ge=1, lt=2**31)]
    content: bytes


def exported(session: Session, up_to: Write) -> Iterator[bytes]:
    """In pieces, of which each is a line or a part of the first line. No link is given out unchecked."""
    named = originals.named(session, 0, up_to.last_sequence, by_index=False)
    kept = sorted(named.keys() & originals.kept(session))
    for digest in kept:
        originals.check(session, digest)  # A backup that `restore` would refuse is worse than none.
    header = msgspec.json.encode(Header(session.format, up_to.last_sequence, up_to.hash, len(kept)))
    if kept:
        yield header[:-1] + _PARTS_OPEN
        parts = (part for digest in kept for part in originals.parts(session, digest))
        yield from (
            b",\t"[not place :] + msgspec.json.encode(_Part(*part)) for place, part in enumerate(parts)
        )
    yield (b"\t" + _PARTS_CLOSE if kept else header) + b"\n"
    for run in Walk().along(session, up_to):
        for link in run if isinstance(run[0], Match | Write) else map(Event._make, run):
            yield msgspec.json.encode({"link": LINK_NAMES[type(link)], **link._asdict()}) + b"\n"


def in_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first: list[bytes] = []
    for piece in pieces:
        first.append(piece)
        if piece.endswith(b"\n"):
            yield b"".join(first)
            first.clear()


def restore(store: Store, path: Path, progress: Callable[[float], None]) -> Report:
    not_empty = Refusal(
        f"{store.backend.name} already holds events", "Restore into a new ledger, named with --db"
    )
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refusal([Problem(f"Cannot read it: {error.strerror}", "Check the path", str(path))]) from None
    try:
        with file, store.backend.writing(create=True) as session:
            if session.last_write().last_sequence:
                raise not_empty
            head = _load(session, file, ValidatingWalk(), str(path))
            report = rebuilt(AsOfView(session, head), progress)
            _, unauthorised = check_authority(session, head.last_sequence)
            # A file that the exported ledger had lost must not cost its facts too.
            return replace(report, name="restore", findings=[*unauthorised, *missing_originals(session)])
    except CreatedMeanwhile:
        raise not_empty from None


def _first_line(file: BinaryIO) -> Iterator[bytes]:
    """Its pieces, as the tabs divide it."""
    rest = b""
    while (read := file.readline(_READ)) and len(rest) <= LONGEST_LINE:
        *pieces, rest = (rest + read).split(b"\t")
        yield from pieces
        if read.endswith(b"\n"):
            break
    yield rest


def _load(session: Session, file: BinaryIO, walk: Walk, name: str) -> Write:
    pieces = _first_line(file)
    start = next(pieces).removeprefix(b"\xef\xbb\xbf")
    try:
        header = msgspec.json.decode(start + _PARTS_CLOSE * start.endswith(_PARTS_OPEN), type=Header)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise Refusal([Problem("This is not an export of a ledger", _AGAIN, name, 1)]) from None
    raise_format(session, check_format(name, header.clearing_ledger))
    waiting: dict[type, list[Link]] = {link: [] for link in _TABLES}
    number, last_part = 1, ("", 0)
    try:
        for piece in pieces:
            if piece.strip() != _PARTS_CLOSE:
                last_part = _load_part(
                    session, msgspec.json.decode(piece.rstrip(b","), type=_Part), last_part
                )
        while line := file.readline(LONGEST_LINE):
            number += 1
            if line.strip():
                walk.step(link := _link(msgspec.json.decode(line, type=dict[str, Any])))
                rows = waiting[type(link)]
                rows.append(link)
                if len(rows) == _BATCH:
                    session.insert(_TABLES[type(link)], rows)
                    rows.clear()
        walk.finish()
    except BadLink as bad:
        raise Refusal([Problem(bad.message, _AGAIN, name, number)]) from None
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise Refusal([Problem(str(error), _AGAIN, name, number)]) from None
    if (walk.sequence, walk.hash) != (header.events, header.head):
        message = f"The file ends at event {walk.sequence}, not at its stated head, event {header.events}"
        raise Refusal([Problem(message, _AGAIN, name, number)])
    for kind, rows in waiting.items():
        session.insert(_TABLES[kind], rows)
    kept, findings = check_originals(session)
    findings += stray_originals(session)
    if kept != header.originals:
        findings = [f"The file holds {kept} kept files, not the {header.originals} that it states"]
    if findings:
        raise Refusal([Problem(finding, _AGAIN, name) for finding in findings])
    return walk.last_write


def _load_part(session: Session, line: _Part, previous: tuple[str, int]) -> tuple[str, int]:
    if not re.fullmatch(r"[0-9a-f]{64}", line.original) or (line.original, line.part) <= previous:
        raise ValueError("The part of a kept file is misnamed or out of order")
    session.insert("originals", [originals.Part(line.original, line.part, line.content)])
    return line.original, line.part


def _link(fields: dict[str, Any]) -> Link:
    kind = LINKS.get(str(fields.pop("link", None)))
    if kind is None or set(fields) != set(kind._fields):
        raise ValueError("The line is not an event, a match or a write")
    return msgspec.convert([fields[name] for name in kind._fields], kind)
