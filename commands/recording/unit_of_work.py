"""Appends the facts of one write, skipping what is known and refusing what conflicts."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from commands.readers.source import Batch, Source
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import with_osi_terms
from commands.recording import fees
from commands.recording.claims import Claims
from commands.recording.corrections import Corrections
from commands.recording.deduplicator import Deduplicator, RowAt, Verdict, same_series
from commands.recording.earlier_readings import EarlierReadings
from commands.recording.prepared_rows import Prepared, encoded, first_versions, prepare
from commands.recording.stream_router import StreamRouter, stamped, venue_named
from commands.recording.validation import located
from ledger.basics.errors import Remarks
from ledger.facts import ACCOUNT_FIELDS, CANCELLATION, KINDS, TOPICS, Scope, streams
from ledger.facts.models import MODELS
from ledger.facts.models.base import FieldError
from ledger.store.appender import Appender, Chained, Draft
from ledger.store.chain import Event
from ledger.store.session import Session
from projections.replay.view import AsOfView


class UnitOfWork:
    def __init__(self, session: Session, appender: Appender, remarks: Remarks, *, amend: bool) -> None:
        self.session, self.appender, self.remarks, self.amends = session, appender, remarks, amend
        self.before = AsOfView(session, appender.before)
        self.skipped = 0
        self.reverted: list[str] = []
        self.files: list[dict[str, str]] = []
        self.labels: dict[tuple[int | None, str], Mapping[str, str]] = {}
        self.accounts: set[str] = set()
        self.first_days: dict[str, str] = {}
        self.last_day = ""
        # The last day that a correction has taken a fact away from.
        self.last_day_corrected = ""
        self.inherited: dict[int, str] = {}
        self.corrected_by_file = False
        self.earlier = EarlierReadings(self.before, self.files, remarks)
        self.deduplicator = Deduplicator(self.earlier, amend=amend, write_starts=self.before.known_at + 1)
        self._corrections = Corrections(self)
        self._claims = Claims()
        self._numbers: dict[tuple[str, str], int] = {}
        self._router: StreamRouter | None = None
        self._broken: dict[str, set[int]] = {}

    def view(self) -> AsOfView:
        """The log with everything appended so far."""
        self.appender.wait()
        so_far = self.appender.before._replace(last_sequence=self.appender.sequence)
        return AsOfView(self.session, so_far, trusts_checkpoints=False)

    def file_number(self, source: Source) -> int:
        name = source.name.encode(errors="replace").decode()
        if (name, source.sha256) not in self._numbers:
            self.files.append({"name": name, "sha256": source.sha256})
            self._numbers[name, source.sha256] = len(self.files)
        return self._numbers[name, source.sha256]

    def keep(self, path: Path, sha256: str, name: str) -> None:
        """Keeps a file's bytes with the write."""
        if note := self.appender.keep(path, sha256, name):
            self.remarks.note(note)

    def revisions(self, fact: str) -> list[Event]:
        self.appender.wait()
        return self.session.revisions([fact]).get(fact, [])

    @property
    def router(self) -> StreamRouter:
        self._router = self._router or StreamRouter(self.view())
        return self._router

    @cached_property
    def spellings(self) -> Mapping[str, str]:
        """Accounts that the ledger spells otherwise than files are now read."""
        self.appender.wait()
        return self.earlier.spellings

    def add(self, given: Batch | Prepared, file: int | None) -> None:
        batch = given.batch if isinstance(given, Prepared) else given
        self.labels[file, batch.kind] = batch.labels
        if batch.claims:
            self._claims.add(batch, self.name_of(file), self.router)
        if isinstance(given, Batch):
            remaining = self._corrections.apply(self._respelt(batch), file)
            if remaining is None or not remaining.rows:
                return
            batch, given = remaining, self.prepared(remaining, file)
        self.accounts |= given.accounts
        # Most batches are all new, so they are hashed as such while the database takes the previous one.
        events = self.appender.chained_as_new(first_versions(given, file))
        plain = batch.is_plain and batch.intent == "record" and len(set(given.ids)) == len(given.ids)
        self.appender.wait()
        known = self.session.revisions(given.ids)
        voided = self._corrections.voided and not self._corrections.voided.keys().isdisjoint(given.ids)
        charged: list[fees.Standing] = []
        if known or voided or not plain or self.earlier.imports_of(file):
            events = self.appender.chained(self._judged(batch, file, given, known, charged))
        self._append(batch.kind, events)
        if charged:
            fees.follow_rows(self, batch, file, charged)
        if KINDS[batch.kind].traits.stream in (streams.REFERENCE, streams.LISTINGS):
            self._router = None

    def conclude(self) -> None:
        """Makes the checks that had to wait for the last row."""
        self._corrections.conclude()
        for row, error, value in self.deduplicator.doubts.values():
            self.refuse(row, error, value)
        if self._claims:
            self._claims.check(StreamRouter(self.view()), self.remarks)

    def _respelt(self, batch: Batch) -> Batch:
        if not self.spellings:
            return batch
        rows = [
            row
            | {name: self.spellings[row[name]] for name in ACCOUNT_FIELDS if row.get(name) in self.spellings}
            for row in batch.rows
        ]
        return replace(batch, rows=rows)

    def supersede(
        self, current: Event, topic: str, state: str, file: int | None = None, line: int | None = None
    ) -> None:
        """Appends a cancellation or a reinstatement, filed where the fact was."""
        version = current.originator_version + 1
        draft = (
            current.originator_id,
            version,
            topic,
            current.stream,
            current.day,
            current.sequence,
            file,
            line,
            state,
        )
        self._append(current.kind, self.appender.chained([draft]))
        self.last_day_corrected = max(self.last_day_corrected, current.day)
        self.corrected_by_file |= file is not None
        if current.kind in fees.CHARGED_KINDS:
            fees.follow_withdrawal(self, current, topic, file, line)

    def _append(self, kind: str, events: Chained | None) -> None:
        if events is None:
            return
        self.appender.append(events)
        traits = KINDS[kind].traits
        is_business = traits.scope not in (Scope.REFERENCE, Scope.CONTROL) and not traits.announced_ahead
        for stream, day in events.filed:
            if day < self.first_days.get(stream, "~"):
                self.first_days[stream] = day
            if day > self.last_day and is_business:
                self.last_day = day

    def name_of(self, file: int | None) -> str | None:
        return self.files[file - 1]["name"] if file else None

    def refuse(self, row: RowAt, error: FieldError, value: object) -> None:
        name = self.name_of(row.file)
        self.remarks.problem(
            located(row.batch, row.place, name, str(error), error.remedy, error.field, value)
        )

    def prepared(self, batch: Batch, file: int | None) -> Prepared:
        router = self.router
        prepared = prepare(batch, self.name_of(file), router.expiries, self.remarks)
        if isinstance(prepared, Prepared):
            return prepared
        self.appender.wait()
        kept, indexes, filed = [], [], []
        for index, fact in prepared.items():
            try:
                fact = self._by_osi_code(batch, index, fact)
                if batch.kind == "class":
                    venue_named(router.venues, fact.venue)
                complete = stamped(fact, router.venues) if batch.kind == "action" else fact
                filed.append(router.stream_of(batch.kind, fact))
            except FieldError as error:
                self.refuse(RowAt(batch, index, file), error, batch.rows[index].get(error.field))
            else:
                kept.append(complete)
                indexes.append(index)
        return encoded(batch, kept, indexes, filed)

    def _by_osi_code(self, batch: Batch, index: int, fact: Any) -> Any:
        """A code that no listing has may still be an OSI symbol, which needs none."""
        if not getattr(fact, "code", None) or fact.symbol or fact.isin:
            return fact
        try:
            self.router.stream_of(batch.kind, fact)
        except FieldError:
            try:
                return MODELS[batch.kind].model_validate(with_osi_terms(batch.rows[index]))
            except CellFault as fault:
                raise FieldError("code", fault.message, fault.remedy) from None
        return fact

    def _judged(
        self,
        batch: Batch,
        file: int | None,
        rows: Prepared,
        known: dict[str, list[Event]],
        charged: list[fees.Standing],
    ) -> list[Draft]:
        """The rows to record. Those whose fee may have to follow are added to `charged`."""
        drafts: list[Draft] = []
        corrects = self.amends or batch.intent in ("replace", "restate")
        matches = self.session.matches_of(
            [e.sequence for events in known.values() for e in events] if corrects else []
        )
        for index, fact, stream, day, state in zip(*rows[2:], strict=True):
            revisions, row = known.setdefault(fact, []), RowAt(batch, index, file)
            try:
                verdict = self._verdict(row, fact, revisions, stream, state, matches)
            except FieldError as error:
                self.refuse(row, error, json.loads(state).get(error.field))
                continue
            is_wanted = verdict in (Verdict.SUPERSEDE, Verdict.REVERT)
            is_correction = is_wanted and bool(revisions)
            if (
                batch.kind in fees.CHARGED_KINDS
                and verdict is not Verdict.OUTDATED
                and (batch.charges or is_correction)
            ):
                charged.append(fees.Standing(index, state, is_correction))
            if not is_wanted:
                self.skipped += 1
                continue
            sequence, supersedes = self.appender.sequence + len(drafts) + 1, None
            if revisions:
                supersedes = revisions[-1].sequence
                self.corrected_by_file |= not self.amends
                self.last_day_corrected = max(self.last_day_corrected, revisions[-1].day)
                last = next(event for event in reversed(revisions) if event.topic != CANCELLATION)
                if last.sequence in matches and same_series(last, state):
                    self.inherited[sequence] = matches[last.sequence]
            else:
                self._corrections.arrives(fact, day, row)
            line = file and batch.lines[index]
            drafts.append(
                (fact, len(revisions) + 1, TOPICS[batch.kind], stream, day, supersedes, file, line, state)
            )
            revisions.append(Event(sequence, *drafts[-1], ""))
        return drafts

    def _verdict(
        self, row: RowAt, fact: str, revisions: list[Event], stream: str, state: str, matches: dict[int, str]
    ) -> Verdict:
        batch = row.batch
        if fact in self._corrections.voided:
            self._corrections.check_not_voided(fact, json.loads(state), row, is_new=not revisions)
        if not revisions:
            if batch.intent == "changes" and self.router.stands_already(batch.kind, stream, state):
                return Verdict.SKIP
            # Only an account can be amended under a new key: another booking would stand beside the old one.
            asked = self.amends and batch.kind == "account"
            read = not asked and self.earlier.under_another_key(state, batch, row.line, row.file)
            return Verdict.OUTDATED if read else Verdict.SUPERSEDE
        current = revisions[-1]
        verdict = self.deduplicator.judge(revisions, state, row)
        if verdict is Verdict.REVERT:
            self.reverted.append(f"{current.kind} {current.key} (event {current.sequence})")
        # The same words, amended, are matched afresh: that mends a break whose action was withdrawn.
        if (
            verdict is Verdict.SKIP
            and self.amends
            and current.sequence in matches
            and self._is_broken(current)
        ):
            return Verdict.SUPERSEDE
        return verdict

    def _is_broken(self, event: Event) -> bool:
        group = self.before.groups.of_stream(event.stream)
        if group.key not in self._broken:
            self._broken[group.key] = {found.sequence for found in self.before.breaks(group)}
        return event.sequence in self._broken[group.key]
