"""The events themselves: who recorded what, when, why and from which file."""

import json
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from itertools import islice

from ledger.basics.errors import Refusal
from ledger.facts import CANCELLATION, TOPICS, streams
from ledger.facts.approvals import Proposal
from ledger.store.chain import Event, Write
from ledger.store.session import EventFilter, Session
from projections.market.finding import FindingScope
from projections.reference.control_records import restating_events
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Column, Report, Row, columns

COLUMNS = columns(
    "sequence:count change kind key [date:date] [supersedes:count] (recorded_at:time) (actor) (file) "
    "(line:count) [file_sha256] [hash] [write:count] reason:note [content:note]"
)
_OF_APPROVALS = columns("(proposed_by) [proposal] [signed_with]")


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
                of_write |= _approval_and_signature(session, write) if _has_approvals(session) else {}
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


def _has_approvals(session: Session) -> bool:
    return session.format >= Proposal.traits.least_format


def _approval_and_signature(session: Session, write: Write) -> Row:
    """These are the last two events of a write that has them."""
    ending = range(max(write.first_sequence, write.last_sequence - 1), write.last_sequence + 1)
    found = {event.kind: json.loads(event.state) for event in session.events_at(list(ending))}
    approval, signature = found.get("approval", {}), found.get("signature", {})
    return {
        "proposal": approval.get("proposal"),
        "proposed_by": approval.get("proposed_by"),
        "signed_with": signature.get("fingerprint"),
    }


def with_both_people(session: Session, declared: tuple[Column, ...]) -> tuple[Column, ...]:
    """The columns of a report of writes. Where a write books a proposal, its `actor` is the approver."""
    return (*declared, *_OF_APPROVALS) if _has_approvals(session) else declared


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
    return {content[name] for name in ("account", "from_account", "to_account", "parent") if name in content}


def is_selected(view: AsOfView, event: Event, selection: Selection) -> bool:
    content = content_of(view.session, event)
    if selection.accounts and selection.accounts.isdisjoint(accounts_in(content)):
        return False
    symbols = (content.get("class"), event.stream.removeprefix(streams.CLASS))
    if selection.symbols and selection.symbols.isdisjoint(symbols):
        return False
    shares = (content.get("underlying"), content.get("new_underlying"))
    return (
        streams.is_of_underlying(event.stream)
        or not selection.underlyings
        or not selection.underlyings.isdisjoint(shares)
    )


def _streams_of(view: AsOfView, selection: Selection) -> list[str]:
    groups = view.groups
    found = [groups.of_share(share) for share in selection.underlyings]
    found = found or [groups.of_symbol(symbol) for symbol in selection.symbols]
    names = {streams.REFERENCE, *(name for group in found if group for name in group.streams)}
    return sorted(names - streams_on_other_shares(view, selection))


def streams_on_other_shares(view: AsOfView, selection: Selection) -> set[str]:
    """A takeover joins two shares' classes in one group.

    These are the ones that were never on a selected share.
    """
    scopes = [FindingScope(underlying=view.reference.ticker(share)) for share in selection.underlyings]
    groups = {view.groups.of_share(share) for share in selection.underlyings}
    specs = [
        spec for group in groups if group and len(group.underlyings) > 1 for spec in view.market(group).specs
    ]
    selected = {spec.symbol for spec in specs if any(scope.has_spec(spec) for scope in scopes)}
    others = {spec.symbol for spec in specs} - selected
    return {
        prefix + symbol
        for prefix in (streams.CLASS, streams.LISTINGS, streams.PARAMETERS)
        for symbol in others
    }


def _passes(event: Event, wanted: EventFilter) -> bool:
    """The filter, for events that were found by other means."""
    return (
        wanted.after < event.sequence <= wanted.up_to
        and wanted.kind in (None, event.kind)
        and wanted.key in (None, event.key)
        and wanted.day in (None, event.day)
        and (wanted.streams is None or event.stream in wanted.streams)
        and (event.supersedes is not None or not wanted.corrections_only)
    )


def log(
    view: AsOfView,
    selection: Selection,
    wanted: EventFilter,
    day: date | None = None,
    limit: int | None = None,
    *,
    restatements: bool = False,
) -> Report:
    """With a limit, the latest so many."""
    if wanted.kind is not None and wanted.kind not in TOPICS:
        raise Refusal(f"There is no kind {wanted.kind!r}", f"Use one of {', '.join(TOPICS)}")
    if wanted.key is not None and wanted.kind is None:
        raise Refusal("A key means nothing without its kind", "Add --kind")
    if selection.symbols or selection.underlyings:
        wanted = wanted._replace(streams=_streams_of(view, selection))
    if day:
        # With its streams named, a day is found through the index.
        wanted = wanted._replace(day=day.isoformat(), streams=wanted.streams or view.session.streams())
    naming = min(selection.accounts) if len(selection.accounts) == 1 else None
    wanted = wanted._replace(up_to=min(wanted.up_to, view.known_at), naming=naming)
    events: Iterator[Event]
    if restatements:
        events = (event for event in restating_events(view.session, view.known_at) if _passes(event, wanted))
    else:
        events = view.session.events(wanted, newest_first=True)
    if selection != Selection():
        events = (event for event in events if is_selected(view, event, selection))
    found = list(islice(events, None if limit is None else limit + 1))
    notes = []
    if limit is not None and len(found) > limit:
        del found[limit:]
        notes.append(
            f"The latest {limit} events. For earlier ones, add --before {found[-1].sequence} or raise --limit"
        )
    rows = list(provenance(view.session, reversed(found)))
    return Report("log", with_both_people(view.session, COLUMNS), rows, day, view.known_at, notes)
