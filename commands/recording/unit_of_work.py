"""The state of one open write: its transaction, its files, and what it has appended so far.

The stages of the `Pipeline` and the commands that write all work on this state. It knows none of them.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from commands.readers.source import Batch, Message, Source
from commands.recording.earlier_readings import EarlierReadings
from commands.recording.stream_router import StreamRouter
from commands.recording.validation import located
from ledger.basics.errors import Remarks
from ledger.facts import KINDS, Scope, streams
from ledger.facts.models.base import FieldError
from ledger.store.appender import Appender, Chained, Draft
from ledger.store.chain import Event
from ledger.store.session import Session
from projections.replay.view import AsOfView

_NO_BUSINESS = (Scope.REFERENCE, Scope.AUTHORITY, Scope.CONTROL)


class RowAt(NamedTuple):
    """One row of a batch, and the number that its file has in this write."""

    batch: Batch
    place: int
    file: int | None

    @property
    def message(self) -> Message | None:
        return self.batch.messages[self.place] if self.batch.messages else None

    @property
    def line(self) -> int:
        return self.batch.lines[self.place]


class Approving(NamedTuple):
    """The proposal that a write books. `impact` is the hash of what the checker saw, or its first digits."""

    proposal: str
    proposed_by: str
    impact: str
    remark: str | None


class UnitOfWork:
    def __init__(self, session: Session, appender: Appender, remarks: Remarks, *, amend: bool) -> None:
        self.session, self.appender, self.remarks, self.amends = session, appender, remarks, amend
        self.before = AsOfView(session, appender.before)
        self.skipped = 0
        # The facts whose last correction this write undoes.
        self.reverted: list[str] = []
        self.files: list[dict[str, str]] = []
        # By file and kind: what the file calls each field.
        self.labels: dict[tuple[int | None, str], Mapping[str, str]] = {}
        # The kinds, the accounts and, by stream, the first day of what `append` has been given.
        self.kinds: set[str] = set()
        self.accounts: set[str] = set()
        self.first_days: dict[str, str] = {}
        self.last_day = ""
        # The last day that a correction has taken a fact away from.
        self.last_day_corrected = ""
        # By event: the adjusted series that an amendment takes over from the revision before it.
        self.inherited: dict[int, str] = {}
        self.corrected_by_file = False
        self.approving: Approving | None = None
        self.earlier = EarlierReadings(self.before, self.files, remarks)
        self._numbers: dict[tuple[str, str], int] = {}
        self._router: StreamRouter | None = None

    def view(self) -> AsOfView:
        """The log with everything appended so far."""
        self.appender.wait()
        so_far = self.appender.before._replace(last_sequence=self.appender.sequence)
        return AsOfView(self.session, so_far, self.before.references, trusts_checkpoints=False)

    @property
    def changes_the_book(self) -> bool:
        """Whether it holds more than the record of control."""
        return bool(self.first_days.keys() - {streams.RECONCILIATIONS})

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

    def renew_router(self) -> None:
        """After reference data or listings, by which later rows are filed."""
        self._router = None

    def supersede(
        self, current: Event, topic: str, state: str, file: int | None = None, line: int | None = None
    ) -> None:
        """Appends a cancellation or a reinstatement, filed where the fact was."""
        revision = Draft(
            originator_id=current.originator_id,
            originator_version=current.originator_version + 1,
            topic=topic,
            stream=current.stream,
            day=current.day,
            supersedes=current.sequence,
            file=file,
            line=line,
            state=state,
        )
        self.append(current.kind, self.appender.chained([revision]))
        self.last_day_corrected = max(self.last_day_corrected, current.day)
        self.corrected_by_file |= file is not None

    def append(self, kind: str, events: Chained | None) -> None:
        if events is None:
            return
        traits = KINDS[kind].traits
        self.appender.require_format(traits.least_format)
        self.appender.append(events)
        self.kinds.add(kind)
        is_business = traits.scope not in _NO_BUSINESS and not traits.announced_ahead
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
