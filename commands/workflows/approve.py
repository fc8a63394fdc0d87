"""The second person's decision on a proposal: booking its facts, or rejecting it."""

import re
from datetime import date
from itertools import groupby

from commands.recording.control_facts import append_controls
from commands.recording.policies.four_eyes import IMPACT_DIGITS
from commands.recording.request import one_line
from commands.recording.unit_of_work import Approving, UnitOfWork
from ledger.basics.errors import Problem, Refusal
from ledger.facts import CANCELLATION, KINDS, Scope, streams
from ledger.store.appender import Draft
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from ledger.store.stored_facts import validated
from projections.control.authority import Authority
from projections.control.proposal_content import ProposalContent, ProposedFact, content_of
from projections.control.proposals import ProposalQueue, QueuedProposal
from projections.replay.impact import first_day_changed
from projections.replay.view import AsOfView
from projections.reports.breaks import breaks
from projections.reports.selection import EVERYTHING

_BATCH = 5000


def reject(work: UnitOfWork, name: str) -> None:
    queued = _still_open(work.before, name)
    append_controls(work, "rejection", [{"proposal": queued.id}])
    work.remarks.note(f"Rejected {queued.id}, which was {queued.people}: {queued.record.summary}")


class Approver:
    """Appends a proposal's events. The transaction then replays and judges them as it does any write's.

    A proposal never changes, so it is read before the lock is taken. Whether it is open is asked under the
    lock, which is why two approvals that race book it once.
    """

    def __init__(self, view: AsOfView, name: str, impact: str | None, remark: str | None) -> None:
        self._queued = _still_open(view, name)
        self.content: ProposalContent = content_of(view.session, self._queued.record)
        self._remark = one_line(remark, "reason")
        self.reason: str | None = self._queued.proposed["reason"] or self._remark
        self._impact = self.content.impact.digest if impact is None else impact.strip().lower()
        if not re.fullmatch(f"[0-9a-f]{{{IMPACT_DIGITS},64}}", self._impact):
            remedy = f"Give the digits that `approve {self._queued.id} --dry-run` prints"
            raise Refusal(f"{impact!r} does not name an impact", remedy)

    def fill(self, work: UnitOfWork) -> None:
        queued, content = _still_open(work.before, self._queued.id), self.content
        self._check_proposer(work.before)
        self._check_reviewed_days(work.before)
        work.approving = Approving(queued.id, queued.proposed["actor"], self._impact, self._remark)
        work.files += content.files
        work.accounts.update(content.accounts)
        for kind, facts in groupby(content.facts, key=lambda fact: fact.kind):
            of_kind = list(facts)
            for start in range(0, len(of_kind), _BATCH):
                drafts = self._drafts(work, of_kind[start : start + _BATCH])
                work.append(kind, work.appender.chained(drafts))
        work.remarks.note(f"This is {queued.id}, {queued.people}: {queued.record.summary}")

    def _drafts(self, work: UnitOfWork, facts: list[ProposedFact]) -> list[Draft]:
        """Each fact must still be valid, and must follow the same revision as when it was proposed."""
        work.appender.wait()
        known, drafts = work.session.revisions([fact.id for fact in facts]), list[Draft]()
        for sequence, fact in enumerate(facts, work.appender.sequence + 1):
            revisions = known.setdefault(fact.id, [])
            if len(revisions) != fact.version - 1:
                raise self._outdated(f"event {revisions[-1].sequence} has written {fact.kind} {fact.key}")
            try:
                validated(fact.id, fact.topic, fact.state)
            except ValueError:
                raise self._outdated(f"{fact.kind} {fact.key} has ceased to be a valid fact") from None
            if revisions:
                work.last_day_corrected = max(work.last_day_corrected, revisions[-1].day)
            if fact.series:
                work.inherited[sequence] = fact.series
            draft = Draft(
                originator_id=fact.id,
                originator_version=fact.version,
                topic=fact.topic,
                stream=fact.stream,
                day=fact.day,
                supersedes=revisions[-1].sequence if revisions else None,
                file=fact.file,
                line=fact.line,
                state=fact.state,
            )
            drafts.append(draft)
            revisions.append(Event(sequence, *draft, hash=""))
        return drafts

    def _check_proposer(self, view: AsOfView) -> None:
        """A key is withdrawn when it is no longer trusted, and so are the proposals that it left open."""
        authority, proposed = Authority.at(view.session, view.known_at), self._queued.proposed
        if not authority.signers:
            return
        if not proposed.get("signed_with"):
            raise self._outdated("the ledger has got signers, and the proposal is not signed")
        signer = authority.signer_with(proposed["signed_with"])
        if signer is None or signer.actor != proposed["actor"]:
            raise self._outdated(f"the key with which {proposed['actor']} signed it has been withdrawn")

    def _check_reviewed_days(self, view: AsOfView) -> None:
        """A close, an acceptance or a comparison changes no figure, but vouches for the days up to its own.

        Its impact is therefore empty, and what must not have changed is those days.
        """
        reviews = (f for f in self.content.facts if KINDS[f.kind].traits.scope is Scope.CONTROL)
        last = max((fact.day for fact in reviews if fact.version == 1), default="")
        if not last:
            return
        then, day = view.at(view.session.last_write(self._queued.record.known_at)), date.fromisoformat(last)
        if (changed := first_day_changed(then, view)) and changed <= day:
            raise self._outdated(f"later facts have changed the days up to {day}, which it vouches for")
        if _unapplied(then, day) != _unapplied(view, day):
            raise self._outdated(f"later facts have changed which facts up to {day} can be applied")
        since = EventFilter(then.known_at, view.known_at, streams=[streams.RECONCILIATIONS])
        for event in list(view.session.events(since)):
            # Other reviews, such as an explanation, can only take objections away.
            may_object = event.kind == "reconciliation" or event.topic == CANCELLATION
            if may_object and event.day and event.day <= last:
                raise self._outdated(f"event {event.sequence} has written {event.kind} {event.key}")

    def _outdated(self, cause: str) -> Refusal:
        name = self._queued.id
        remedy = f"Use `reject {name} --reason TEXT`, and have the write proposed again if it is still wanted"
        return Refusal([Problem(f"{name} is out of date: since it was proposed, {cause}", remedy)])


def _unapplied(view: AsOfView, day: date) -> set[tuple[str, str]]:
    return {(row["kind"], row["key"]) for row in breaks(view, day, EVERYTHING)}


def _still_open(view: AsOfView, name: str) -> QueuedProposal:
    queued = ProposalQueue(view).named(name)
    if queued.decision:
        message = (
            f"{queued.id} is already decided: it was {queued.people}, in event {queued.decision.sequence}"
        )
        raise Refusal(message, "`clearing-ledger proposals` lists the open ones")
    return queued
