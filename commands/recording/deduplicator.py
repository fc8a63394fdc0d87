"""Decides whether a row is new, known, a correction or a conflict.

A file can tell a fact's whole story: recorded, replaced, cancelled, booked again. So its rows are matched,
in order, against the fact's revisions. Rows that repeat the story are skipped, and only one that goes beyond
it is recorded. That is why a file, a resend or an overlapping export can be imported any number of times.
"""

import json
from enum import Enum, auto
from typing import Any, NamedTuple

from commands.readers.source import Batch, Message
from commands.readers.values.cells import plain_spaces
from commands.recording.earlier_readings import EarlierReadings
from ledger.facts import CANCELLATION, OnSeries
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event

_SERIES_FIELDS = ("class", *OnSeries.__struct_fields__)
# Neither the venue's rules nor the ids of a message are the user's words, and so they are no difference.
_NOT_CONTENT = ("rules", "report_id", "execution_id")
_AMEND = "If this row is right, import it with --amend --reason TEXT"
_REUSED_ID = (
    "If this is another booking that reuses the id, join the date to the id in a --map file. "
    "Only if it is the same one, correct it with --amend --reason TEXT"
)
_TWO_MESSAGES = (
    'If this is another trade, tell the two apart with id = ["TrdID", "RptID"] or ["TrdID", "Side"] under '
    "[columns] in a --map file. If it is a correction, ask the sender for a report that replaces the first"
)


class Verdict(Enum):
    SKIP = auto()
    # It repeats an earlier revision, not the one that stands.
    OUTDATED = auto()
    SUPERSEDE = auto()
    # It supersedes, and in doing so undoes an earlier correction.
    REVERT = auto()


class RowAt(NamedTuple):
    batch: Batch
    place: int
    file: int | None

    @property
    def message(self) -> Message | None:
        return self.batch.messages[self.place] if self.batch.messages else None

    @property
    def line(self) -> int:
        return self.batch.lines[self.place]


def content_of(state: str) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(plain_spaces(state))
    return {name: value for name, value in content.items() if name not in _NOT_CONTENT}


def _same(event: Event, state: str) -> bool:
    return event.state == state or (
        event.topic != CANCELLATION and content_of(event.state) == content_of(state)
    )


def same_series(event: Event, state: str) -> bool:
    old, new = content_of(event.state), content_of(state)
    return all(old.get(name) == new.get(name) for name in _SERIES_FIELDS)


def _ids(state: str) -> tuple[str, ...]:
    content = json.loads(state)
    return tuple(filter(None, (content.get("report_id"), content.get("execution_id"))))


def _may_be_another(event: Event, state: str) -> bool:
    """A table may reuse an id on another day, so a row that changes the date must change nothing else."""
    old, new = content_of(event.state), content_of(state)
    return event.kind != "fee" and old.get("date") != new.get("date") and old != new | {"date": old["date"]}


class Deduplicator:
    """Follows, through one write, how far each file has come in each fact's story."""

    def __init__(self, earlier: EarlierReadings, *, amend: bool, write_starts: int) -> None:
        self._earlier, self._amend, self._write_starts = earlier, amend, write_starts
        self._reached: dict[tuple[int | None, str], int] = {}
        # What is wrong with a row, unless a later one brings its fact up to date.
        self.doubts: dict[str, tuple[RowAt, FieldError, str | None]] = {}

    def _start(self, revisions: list[Event], file: int | None) -> int:
        """The first revision that the file has not passed."""
        last = revisions[-1]
        if last.sequence >= self._write_starts and last.file == file:
            return len(revisions)
        return self._reached.get((file, last.originator_id), 0)

    def _reach(self, revisions: list[Event], place: int, file: int | None) -> None:
        if len(revisions) > 1:
            self._reached[file, revisions[0].originator_id] = place + 1

    def judge(self, revisions: list[Event], state: str, row: RowAt) -> Verdict:
        """For a row whose key is known. Raises FieldError for a conflict."""
        current = revisions[-1]
        if len(revisions) == 1 and current.state == state and not self.doubts:
            return Verdict.SKIP
        start = self._start(revisions, row.file)
        alike = [place for place, event in enumerate(revisions) if _same(event, state)]
        own = [
            place for place in alike if row.message and _ids(revisions[place].state) == _ids(state)
        ] or alike
        ahead = next((place for place in own if place >= start), None)
        is_news = self._is_new_report(revisions, state, row)
        if ahead is not None and not is_news:
            self._reach(revisions, ahead, row.file)
        if alike and alike[-1] == len(revisions) - 1:
            self.doubts.pop(current.originator_id, None)
            # Amending an action restates it under the venue's present rules.
            restated = self._amend and current.kind == "action" and current.state != state
            # A later report may refer to this one, though it changes nothing.
            renamed = is_news and row.batch.intent == "replace" and bool(_ids(current.state))
            return Verdict.SUPERSEDE if restated or renamed else Verdict.SKIP
        if alike and not (is_news and row.batch.intent == "replace"):
            place = own[-1] if ahead is None else ahead
            if verdict := self._of_a_repeat(revisions, place, state, row, is_ahead=ahead is not None):
                return verdict
        if self._carries_on(revisions, state, row, start, is_news=is_news and not alike):
            self.doubts.pop(current.originator_id, None)
            return Verdict.SUPERSEDE
        if self._amend and current.sequence < self._write_starts:
            return Verdict.REVERT if alike or current.topic == CANCELLATION else Verdict.SUPERSEDE
        if read := [place for place, event in enumerate(revisions) if self._read_less(event, state, row)]:
            return Verdict.SKIP if read[-1] == len(revisions) - 1 else Verdict.OUTDATED
        raise self._conflict(current, state, row, was_corrected=bool(alike))

    def _read_less(self, event: Event, state: str, row: RowAt) -> bool:
        earlier = event.topic != CANCELLATION and event.sequence < self._write_starts
        return earlier and self._earlier.read_less(event, state, row.batch, row.file)

    def _is_new_report(self, revisions: list[Event], state: str, row: RowAt) -> bool:
        """Whether its ids show the message to be none of those behind the revisions."""
        if row.message is None or not (own := _ids(state)):
            return False
        if any(e.sequence < self._write_starts and self._earlier.is_from(e, row.file) for e in revisions):
            return False
        known = [_ids(event.state) for event in revisions if event.topic != CANCELLATION]
        # A replacement that was recorded without its ids may be this very one.
        return own not in known and all(known[1:])

    def _of_a_repeat(
        self, revisions: list[Event], place: int, state: str, row: RowAt, *, is_ahead: bool
    ) -> Verdict | None:
        """For a row that says what an earlier revision said. None if it may mean to say so anew."""
        repeated, following, message = revisions[place], revisions[place + 1], row.message
        is_original = row.batch.intent in ("record", "changes")
        same_report = bool(_ids(state)) and _ids(state) == _ids(repeated.state)
        by_file = self._earlier.is_from(following, row.file) or (
            following.file is not None and (following.topic == CANCELLATION or bool(_ids(following.state)))
        )
        if self._amend and revisions[-1].sequence < self._write_starts and not (message and by_file):
            return Verdict.REVERT
        read_before = repeated.sequence < self._write_starts and self._earlier.is_from(repeated, row.file)
        if message and (is_original or message.resent or same_report or read_before):
            return Verdict.OUTDATED
        if not is_ahead:
            return None
        if not (by_file and (is_original or self._earlier.is_from(repeated, row.file))):
            error = self._conflict(revisions[-1], state, row, was_corrected=True)
            self.doubts[repeated.originator_id] = (row, error, json.loads(state).get(error.field))
        return Verdict.OUTDATED

    def _carries_on(
        self, revisions: list[Event], state: str, row: RowAt, start: int, *, is_news: bool
    ) -> bool:
        if revisions[-1].topic != CANCELLATION:
            return row.batch.intent == "replace" or (
                row.batch.intent == "restate" and not _may_be_another(revisions[-1], state)
            )
        # The same file has cancelled it and now books it again, or a new report does.
        if row.message:
            return is_news and row.batch.intent == "record" and not row.message.resent
        return start == len(revisions)

    def _conflict(self, current: Event, state: str, row: RowAt, *, was_corrected: bool) -> FieldError:
        name = f"{current.kind} {current.key}"
        if current.topic == CANCELLATION:
            remedy = "Remove the row; or, to bring it back, use `reinstate` or --amend --reason TEXT"
            return FieldError("", f"{name} was cancelled by event {current.sequence}", remedy)
        old, new = content_of(current.state), content_of(state)
        fields = [field for field in {**new, **old} if old.get(field) != new.get(field)]
        had = ", ".join(f"{field} {old[field]}" if field in old else f"no {field}" for field in fields)
        if current.sequence >= self._write_starts:
            where = f" on line {current.line}" if current.line else ""
            remedy = _TWO_MESSAGES if row.message else "Keep one of them"
            return FieldError(fields[0], f"{name} is also in this import{where}, with {had}", remedy)
        if was_corrected:
            return FieldError(fields[0], f"{name} was corrected by event {current.sequence} to {had}", _AMEND)
        # Amending would put one booking in the place of another.
        remedy = _TWO_MESSAGES if row.message else _REUSED_ID if "id" in new and "date" in fields else _AMEND
        return FieldError(fields[0], f"{name} is recorded (event {current.sequence}) with {had}", remedy)

    def is_withdrawn(self, revisions: list[Event], row: RowAt, *, names_an_earlier: bool) -> bool:
        """Whether a row's cancellation is in the log already, though the fact may since be back."""
        start, last = self._start(revisions, row.file), len(revisions) - 1
        ahead = (place for place in range(start, last + 1) if revisions[place].topic == CANCELLATION)
        place = next(ahead, last if revisions[-1].topic == CANCELLATION else None)
        if place is None:
            return False
        resent = row.message is not None and row.message.resent
        if place == last:
            self.doubts.pop(revisions[0].originator_id, None)
        elif not (start or resent or names_an_earlier or self._earlier.is_from(revisions[place], row.file)):
            return False
        self._reach(revisions, place, row.file)
        return True
