"""The queue of proposals: who proposed what, what it would do, and who decided."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from ledger.basics.errors import Refusal
from ledger.basics.formatting import some
from ledger.facts import CANCELLATION
from ledger.facts.approvals import Approval, Proposal, Rejection
from ledger.store import originals
from projections.control.proposal_content import ProposalContent, content_of
from projections.reference.control_records import standing
from projections.replay.view import AsOfView
from projections.reports import diff
from projections.reports.log import provenance_of
from projections.reports.table import Report, Row, columns

COLUMNS = {
    "proposal": columns(
        "id status actor (recorded_at:time) [sequence:count] decided_by (decided_at:time) [decided_in:count] "
        "[signed_with] what:note reason:note impact:note (files) decision:note"
    ),
    "fact": columns("id change kind key [date:date] (file) (line:count) content:note was:note"),
    "file": columns("id file kept sha256"),
    "impact": (*columns("id [date:date]"), *(c for c in diff.COLUMNS if c.name != "events")),
}
APPROVALS_IN_STATUS = 3


@dataclass(frozen=True)
class QueuedProposal:
    """`proposed` and `decided` are the rows of the log for the proposal and for its decision."""

    record: Proposal
    proposed: Row
    decision: Approval | Rejection | None
    decided: Row

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def status(self) -> str:
        if self.decision is None:
            return "open"
        return "approved" if isinstance(self.decision, Approval) else "rejected"

    @property
    def people(self) -> str:
        decided = f" and {self.status} by {self.decided['actor']}" if self.decision else ""
        return f"proposed by {self.proposed['actor']}{decided}"


class ProposalQueue:
    def __init__(self, view: AsOfView) -> None:
        self._session, kinds = view.session, ("proposal", "approval", "rejection")
        self.records, approvals, rejections = (standing(view.session, kind, view.known_at) for kind in kinds)
        self._decisions = {decision.proposal: decision for decision in (*approvals, *rejections)}

    @property
    def next_id(self) -> str:
        return f"P{len(self.records) + 1}"

    def all(self) -> list[QueuedProposal]:
        return self._queued(self.records)

    def open(self) -> list[QueuedProposal]:
        return self._queued([record for record in self.records if record.id not in self._decisions])

    def latest_approved(self, count: int) -> list[QueuedProposal]:
        approved = [name for name, decision in self._decisions.items() if isinstance(decision, Approval)]
        return self._queued([record for record in self.records if record.id in approved[-count:]])

    def named(self, name: str) -> QueuedProposal:
        for queued in self._queued([r for r in self.records if r.id == name.strip().upper()]):
            return queued
        raise Refusal(f"There is no proposal {name!r}", "`clearing-ledger proposals` lists the open ones")

    def _queued(self, records: list[Proposal]) -> list[QueuedProposal]:
        pairs = [(record, self._decisions.get(record.id)) for record in records]
        rows = provenance_of(self._session, [fact.sequence for pair in pairs for fact in pair if fact])
        return [
            QueuedProposal(
                record, rows[record.sequence], decision, rows[decision.sequence] if decision else {}
            )
            for record, decision in pairs
        ]


def proposals(
    view: AsOfView,
    name: str | None = None,
    *,
    every: bool = False,
    by: str = "proposal",
    only: Callable[[ProposalContent], bool] = lambda _: True,
) -> Report:
    """The one that is named, else the open ones, or with `every` all of them."""
    queue = ProposalQueue(view)
    rows: list[Row] = []
    notes: list[str] = []
    findings: list[str] = []
    for queued in [queue.named(name)] if name is not None else queue.all() if every else queue.open():
        try:
            content = content_of(view.session, queued.record)
        except Refusal as refusal:
            # The other proposals can still be shown.
            findings.append(str(refusal))
            rows += [_heading(queued)] if by == "proposal" else []
            continue
        if not only(content):
            continue
        rows += [{"id": queued.id, **row} for row in _ROWS[by](view, queued, content)]
        if name is not None:
            notes += content.notes
        if by == "impact" or name is not None:
            findings += [f"{queued.id}: {finding}" for finding in content.findings]
    if rows and by == "proposal" and not every:
        notes.append("`proposals ID --by fact`, `--by file` and `--by impact` show a proposal in full")
    return Report("proposals", COLUMNS[by], rows, None, view.known_at, notes, findings)


def _heading(queued: QueuedProposal) -> Row:
    decision, decided = queued.decision, queued.decided
    return {
        **queued.proposed,
        "id": queued.id,
        "status": queued.status,
        "what": queued.record.summary,
        "decided_by": decided.get("actor"),
        "decided_at": decided.get("recorded_at"),
        "decided_in": decided.get("write"),
        "decision": decision.remark if isinstance(decision, Approval) else decided.get("reason"),
    }


def _proposal_rows(_: AsOfView, queued: QueuedProposal, content: ProposalContent) -> Iterator[Row]:
    impact = content.impact.summary + (". It is proposed with --accept-breaks" * content.accept_breaks)
    if isinstance(queued.decision, Approval) and queued.decision.impact != content.impact.digest:
        impact += ". It was approved with a later impact, which `diff` shows"
    files = some([file["name"] for file in content.files])
    yield {**_heading(queued), "impact": impact, "files": files or None}


def _fact_rows(view: AsOfView, _: QueuedProposal, content: ProposalContent) -> Iterator[Row]:
    known = view.session.revisions([fact.id for fact in content.facts if fact.version > 1])
    revisions = {
        (e.originator_id, e.originator_version): e.state for events in known.values() for e in events
    }
    # A file can record a fact and then correct it.
    revisions |= {(fact.id, fact.version): fact.state for fact in content.facts}
    for fact in content.facts:
        was = revisions.get((fact.id, fact.version - 1))
        yield {
            "change": "reinstate" if was == "{}" else fact.change,
            "kind": fact.kind,
            "key": fact.key,
            "date": date.fromisoformat(fact.day) if fact.day else None,
            "file": content.files[fact.file - 1]["name"] if fact.file else None,
            "line": fact.line,
            "content": None if fact.topic == CANCELLATION else fact.state,
            "was": None if was == "{}" else was,
        }


def _file_rows(view: AsOfView, _: QueuedProposal, content: ProposalContent) -> Iterator[Row]:
    for file in content.files:
        kept = "yes" if originals.is_kept(view.session, file["sha256"]) else "no"
        yield {"file": file["name"], "kept": kept, "sha256": file["sha256"]}


def _impact_rows(_: AsOfView, __: QueuedProposal, content: ProposalContent) -> Iterator[Row]:
    return ({**row, "date": content.impact.as_of} for row in content.impact.typed_rows(diff.COLUMNS))


_ROWS = {"proposal": _proposal_rows, "fact": _fact_rows, "file": _file_rows, "impact": _impact_rows}


def waiting_proposals(view: AsOfView) -> Iterator[Row]:
    """For `status`, whatever its day: until someone decides, the figures lack these facts."""
    for queued in ProposalQueue(view).open():
        what = f"{queued.record.summary}: {queued.people}, and waiting for a second person"
        yield {"topic": "proposal", "id": queued.id, "sequence": queued.record.sequence, "what": what}


def latest_approvals(view: AsOfView) -> list[str]:
    """The notes in which `status` names both people."""
    approved = ProposalQueue(view).latest_approved(APPROVALS_IN_STATUS)
    return [f"{queued.id} was {queued.people}: {queued.record.summary}" for queued in approved]
