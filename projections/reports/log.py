"""The events themselves: who recorded what, when, why and from which file."""

import json
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import islice

from ledger import streams
from ledger.chain import Event, Write
from ledger.errors import Refusal
from ledger.records import CANCELLATION, TOPICS
from ledger.store.session import EventFilter, Session
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns
from projections.view import View

COLUMNS = columns(
    "sequence:count change kind key [date:date] [supersedes:count] (recorded_at:time) (actor) (file) "
    "(line:count) [file_sha256] [hash] [write:count] reason:note [content:note]"
)


def provenance(session: Session, events: Iterable[Event]) -> Iterator[Row]:
    """Each event as a row of the log, with the particulars of its write."""
    write: Write | None = None
    of_write: Row = {}
    files: list[dict[str, str]] = []
    for event in events:
        if write is None or not write.first_sequence <= event.sequence <= write.last_sequence:
            # An event of a write that is still under way has no particulars yet.
            write, of_write, files = session.write_of(event.sequence), {}, []
            if write:
                files = json.loads(write.files)
                recorded_at = datetime.fromisoformat(write.recorded_at)
                of_write = {"recorded_at": recorded_at, "actor": write.actor, "reason": write.reason}
                of_write["write"] = write.last_sequence
        source = files[event.file - 1] if event.file and files else {}
        yield {
            **of_write,
            "sequence": event.sequence,
            "change": _change(session, event),
            "kind": event.kind,
            "key": event.key,
            "date": date.fromisoformat(event.day) if event.day else None,
            "supersedes": event.supersedes,
            "file": source.get("name"),
            "line": event.line,
            "file_sha256": source.get("sha256"),
            "hash": event.hash,
            "content": None if event.topic == CANCELLATION else event.state,
        }


def provenance_of(session: Session, sequences: Iterable[int]) -> dict[int, Row]:
    return {row["sequence"]: row for row in provenance(session, session.events_at(sorted(set(sequences))))}


def _change(session: Session, event: Event) -> str:
    if event.topic == CANCELLATION:
        return "cancelled"
    if event.supersedes is None:
        return "recorded"
    # Only a third or later version can follow a cancellation.
    earlier = session.events_at([event.supersedes]) if event.originator_version > 2 else []
    return "reinstated" if earlier and earlier[0].topic == CANCELLATION else "amended"


def content_of(session: Session, event: Event) -> Row:
    """The fact's fields. A cancellation has those of what it cancels."""
    if event.topic == CANCELLATION and event.supersedes:
        event = session.events_at([event.supersedes])[0]
    content: Row = json.loads(event.state)
    return content


def accounts_in(content: Row) -> set[str]:
    return {content[name] for name in ("account", "from_account", "to_account") if name in content}


def _selected(view: View, event: Event, selection: Selection) -> bool:
    content = content_of(view.session, event)
    if selection.account is not None and selection.account not in accounts_in(content):
        return False
    if selection.symbol not in (None, content.get("class"), event.stream.removeprefix(streams.CLASS)):
        return False
    named = (None, content.get("underlying"), content.get("new_underlying"))
    return ":" in event.stream or selection.underlying in named


def log(
    view: View,
    selection: Selection,
    wanted: EventFilter,
    day: date | None = None,
    limit: int | None = None,
) -> Report:
    """With a limit, the latest so many."""
    if wanted.kind is not None and wanted.kind not in TOPICS:
        raise Refusal(f"There is no kind {wanted.kind!r}", f"Use one of {', '.join(TOPICS)}")
    if wanted.key is not None and wanted.kind is None:
        raise Refusal("A key means nothing without its kind", "Add --kind")
    if selection.symbol or selection.underlying:
        families = view.families
        family = (
            families.of_share(selection.underlying)
            if selection.underlying
            else families.of_symbol(selection.symbol or "")
        )
        wanted = wanted._replace(streams=[streams.REFERENCE, *(family.streams if family else [])])
    if day:
        # With its streams named, a day is found through the index.
        wanted = wanted._replace(day=day.isoformat(), streams=wanted.streams or view.session.streams())
    wanted = wanted._replace(up_to=min(wanted.up_to, view.known_at), naming=selection.account)
    events = view.session.events(wanted, newest_first=True)
    if selection != Selection():
        events = (event for event in events if _selected(view, event, selection))
    found = list(islice(events, None if limit is None else limit + 1))
    notes = []
    if limit is not None and len(found) > limit:
        del found[limit:]
        notes.append(
            f"The latest {limit} events. For earlier ones, add --before {found[-1].sequence} or raise --limit"
        )
    rows = list(provenance(view.session, reversed(found)))
    return Report("log", COLUMNS, rows, day, view.known_at, notes)
