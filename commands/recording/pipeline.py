"""Takes batches of rows into a write, skipping what is known and refusing what conflicts.

Each batch passes these stages, all of which work on the same `UnitOfWork`:

1. `unstated_terms` fills in the terms of a series that follow from a row's other columns.
2. `Corrections` applies the rows that cancel others, and gives the remaining rows their final ids.
3. `routed` validates the rows and finds their streams.
4. `Revisions` asks the `Deduplicator` about each row whose key is known.
5. The events are appended, and `fees` gives the batches of fees that follow from them.

`conclude` then makes the checks that need every row.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from commands.readers.source import Batch, RowDoubt
from commands.recording import fees
from commands.recording.claims import Claims
from commands.recording.corrections import Corrections
from commands.recording.deduplicator import Deduplicator
from commands.recording.drawn_rows import without_drawn
from commands.recording.import_doubts import settle_row_doubts
from commands.recording.prepared_rows import Prepared, first_versions
from commands.recording.relisted_rows import CorrectedExecutions, MadeIdCheck
from commands.recording.revisions import Revisions
from commands.recording.routed_rows import routed
from commands.recording.stream_router import StreamRouter
from commands.recording.unit_of_work import UnitOfWork
from commands.recording.unstated_terms import with_adjusted_terms, with_versions
from ledger.basics.errors import Refusal
from ledger.facts import ACCOUNT_FIELDS, KINDS, Scope, streams


class Pipeline:
    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        self._deduplicator = Deduplicator(
            work.earlier, amend=work.amends, write_starts=work.before.known_at + 1
        )
        self._corrections = Corrections(work, self._deduplicator)
        self._revisions = Revisions(work, self._deduplicator, self._corrections)
        self._claims = Claims()
        self._row_doubts: list[tuple[RowDoubt, int | None]] = []
        self._made_ids, self._executions = MadeIdCheck(work), CorrectedExecutions(work)

    @cached_property
    def spellings(self) -> Mapping[str, str]:
        """Accounts that the ledger spells otherwise than files are now read."""
        self._work.appender.wait()
        return self._work.earlier.spellings

    def add(self, given: Batch | Prepared, file: int | None) -> None:
        """A `Prepared` batch has been validated by the process that reads ahead, and corrects nothing."""
        work = self._work
        if isinstance(given, Batch) and given.doubts:
            self._row_doubts += [(found, file) for found in given.doubts]
            return
        given = with_versions(given, work.router.view.groups, work.view)
        if isinstance(given, Batch) and given.cum_series:
            given = with_adjusted_terms(work, given, file)
        batch = given.batch if isinstance(given, Prepared) else given
        if KINDS[batch.kind].traits.scope is Scope.CONTROL:
            raise Refusal(f"A file cannot hold a {batch.kind}", "Only its own command can record one")
        work.labels[file, batch.kind] = batch.labels
        if batch.claims:
            self._claims.add(batch, work.name_of(file), work.router)
        if isinstance(given, Batch):
            remaining = self._corrections.apply(self._respelt(batch), file)
            if remaining is None or not remaining.rows:
                return
            batch, given = remaining, routed(work, remaining, file)
        if batch.has_made_ids:
            self._made_ids.add(given, file)
        elif batch.kind == "trade" and not batch.messages:
            self._executions.add(given, file)
        if charged := self._append(batch, given, file):
            for of_fees in fees.follow_rows(work, batch, file, charged):
                self.add(of_fees, file)
        if KINDS[batch.kind].traits.stream in (streams.REFERENCE, streams.LISTINGS):
            work.renew_router()

    def conclude(self) -> None:
        """Makes the checks that had to wait for the last row."""
        self._corrections.conclude()
        self._made_ids.conclude()
        self._executions.conclude()
        settle_row_doubts(self._work, self._row_doubts)
        for row, error, value in self._deduplicator.doubts.values():
            self._work.refuse(row, error, value)
        if self._claims:
            self._claims.check(StreamRouter(self._work.view()), self._work.remarks)

    def _append(self, batch: Batch, rows: Prepared, file: int | None) -> list[fees.Standing]:
        """Returns the rows whose fee may have to follow."""
        work = self._work
        rows = without_drawn(work, batch, rows, file)
        work.accounts |= rows.accounts
        # Most batches are all new, so they are hashed as such while the database takes the previous one.
        as_new = work.appender.chained_as_new(first_versions(rows, file))
        is_plain = batch.is_plain and batch.intent == "record" and len(set(rows.ids)) == len(rows.ids)
        work.appender.wait()
        known = work.session.revisions(rows.ids)
        voided = self._corrections.voided
        is_voided = bool(voided) and not voided.keys().isdisjoint(rows.ids)
        if is_plain and not (known or is_voided or work.earlier.imports_of(file)):
            work.append(batch.kind, as_new)
            return []
        drafts, charged = self._revisions.of(batch, file, rows, known)
        work.append(batch.kind, work.appender.chained(drafts))
        return charged

    def _respelt(self, batch: Batch) -> Batch:
        if not self.spellings:
            return batch
        rows = [
            row
            | {name: self.spellings[row[name]] for name in ACCOUNT_FIELDS if row.get(name) in self.spellings}
            for row in batch.rows
        ]
        return replace(batch, rows=rows)
