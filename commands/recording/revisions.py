"""Turns the rows of a batch into the next revisions of their facts, leaving out those that add nothing."""

import json
from typing import NamedTuple

from commands.readers.source import Batch
from commands.recording import fees
from commands.recording.corrections import Corrections
from commands.recording.deduplicator import Deduplicator, Verdict, same_series
from commands.recording.prepared_rows import Prepared
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION, TOPICS
from ledger.facts.models.base import FieldError
from ledger.store.appender import Draft
from ledger.store.chain import Event
from projections.replay import driver


class _Candidate(NamedTuple):
    """A sound row as it would be stored, with the revisions that its fact has so far, oldest first."""

    row: RowAt
    fact: str
    stream: str
    day: str
    state: str
    revisions: list[Event]


class Revisions:
    def __init__(self, work: UnitOfWork, deduplicator: Deduplicator, corrections: Corrections) -> None:
        self._work, self._deduplicator, self._corrections = work, deduplicator, corrections
        # By event: the adjusted series that the known revisions of the present batch named.
        self._matches: dict[int, str] = {}
        # By underlying group: the events that could not be applied before this write.
        self._unapplied: dict[str, set[int]] = {}

    def of(
        self, batch: Batch, file: int | None, rows: Prepared, known: dict[str, list[Event]]
    ) -> tuple[list[Draft], list[fees.Standing]]:
        """The events to append next, and the rows whose fee may have to follow."""
        work = self._work
        self._read_matches(batch, known)
        drafts: list[Draft] = []
        charged: list[fees.Standing] = []
        columns = (rows.indexes, rows.ids, rows.streams, rows.days, rows.states)
        for index, fact, stream, day, state in zip(*columns, strict=True):
            revisions = known.setdefault(fact, [])
            candidate = _Candidate(RowAt(batch, index, file), fact, stream, day, state, revisions)
            try:
                verdict = self._verdict(candidate)
            except FieldError as error:
                work.refuse(candidate.row, error, json.loads(state).get(error.field))
                continue
            is_recorded = verdict in (Verdict.SUPERSEDE, Verdict.REVERT)
            is_correction = is_recorded and bool(revisions)
            if verdict is not Verdict.OUTDATED and fees.may_follow(batch, is_correction=is_correction):
                charged.append(fees.Standing(index, state, is_correction, is_new=not revisions))
            if is_recorded:
                drafts.append(self._next_revision(candidate, work.appender.sequence + len(drafts) + 1))
            else:
                work.skipped += 1
        return drafts, charged

    def _read_matches(self, batch: Batch, known: dict[str, list[Event]]) -> None:
        may_correct = self._work.amends or batch.intent in ("replace", "restate")
        may_correct |= any(message.completes for message in batch.messages or ())
        events = [event for revisions in known.values() for event in revisions] if may_correct else []
        self._matches = self._work.session.matches_of([event.sequence for event in events])

    def _verdict(self, candidate: _Candidate) -> Verdict:
        """Raises FieldError for a conflict."""
        if candidate.fact in self._corrections.voided:
            content, is_new = json.loads(candidate.state), not candidate.revisions
            self._corrections.check_not_voided(candidate.fact, content, candidate.row, is_new=is_new)
        return self._of_a_known_key(candidate) if candidate.revisions else self._of_a_new_key(candidate)

    def _of_a_new_key(self, candidate: _Candidate) -> Verdict:
        work, row, batch = self._work, candidate.row, candidate.row.batch
        if batch.intent == "changes" and work.router.stands_already(
            batch.kind, candidate.stream, candidate.state
        ):
            return Verdict.SKIP
        # Only an account can be amended under a new key: another booking would stand beside the old one.
        if work.amends and batch.kind == "account":
            return Verdict.SUPERSEDE
        was_read = work.earlier.under_another_key(candidate.state, batch, row.line, row.file)
        return Verdict.OUTDATED if was_read else Verdict.SUPERSEDE

    def _of_a_known_key(self, candidate: _Candidate) -> Verdict:
        current = candidate.revisions[-1]
        verdict = self._deduplicator.judge(candidate.revisions, candidate.state, candidate.row)
        if verdict is Verdict.REVERT:
            self._work.reverted.append(f"{current.kind} {current.key} (event {current.sequence})")
        # The same words, amended, are resolved afresh: that repairs a break whose action was withdrawn.
        is_confirmed = verdict is Verdict.SKIP and self._work.amends and current.sequence in self._matches
        return Verdict.SUPERSEDE if is_confirmed and self._was_unapplied(current) else verdict

    def _was_unapplied(self, event: Event) -> bool:
        before = self._work.before
        group = before.groups.of_stream(event.stream)
        if group.key not in self._unapplied:
            self._unapplied[group.key] = {found.sequence for found in driver.breaks(before, group)}
        return event.sequence in self._unapplied[group.key]

    def _next_revision(self, candidate: _Candidate, sequence: int) -> Draft:
        """`sequence` is the number that the event will get."""
        row, revisions = candidate.row, candidate.revisions
        if revisions:
            self._note_correction(candidate, sequence)
        else:
            self._corrections.arrives(candidate.fact, row)
        draft = Draft(
            originator_id=candidate.fact,
            originator_version=len(revisions) + 1,
            topic=TOPICS[row.batch.kind],
            stream=candidate.stream,
            day=candidate.day,
            supersedes=revisions[-1].sequence if revisions else None,
            file=row.file,
            line=row.line if row.file else None,
            state=candidate.state,
        )
        # A later row of the same batch may revise the fact again.
        revisions.append(Event(sequence, *draft, hash=""))
        return draft

    def _note_correction(self, candidate: _Candidate, sequence: int) -> None:
        work, revisions = self._work, candidate.revisions
        work.corrected_by_file |= not work.amends
        work.last_day_corrected = max(work.last_day_corrected, revisions[-1].day)
        last = next(event for event in reversed(revisions) if event.topic != CANCELLATION)
        if last.sequence in self._matches and same_series(last, candidate.state):
            work.inherited[sequence] = self._matches[last.sequence]
