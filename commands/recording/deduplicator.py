"""Decides whether a row is new, known, a correction or a conflict.

A file can tell a fact's whole story: recorded, replaced, cancelled, booked again. So its rows are matched,
in order, against the fact's revisions. Rows that repeat the story are skipped, and only one that goes beyond
it is recorded. That is why a file, a resend or an overlapping export can be imported any number of times.

`Deduplicator.judge` first finds which `Case` a row is, and then looks up what to do in `_VERDICTS`.
"""

import json
from enum import Enum, auto
from typing import Any, NamedTuple

from commands.readers.values.cells import plain_spaces
from commands.recording.earlier_readings import EarlierReadings
from commands.recording.unit_of_work import RowAt
from ledger.facts import CANCELLATION, OnSeries
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event

_SERIES_FIELDS = ("class", *OnSeries.__struct_fields__)
# Neither the venue's rules nor the ids of a message are the user's words, and so they are no difference.
_NOT_CONTENT = ("rules", "report_id", "execution_id", "message_ids")
_AMEND = "If this row is right, import it with --amend --reason TEXT"
_REUSED_ID = (
    "If this is another booking that reuses the id, join the date to the id in a --map file. "
    "Only if it is the same one, correct it with --amend --reason TEXT"
)
_TWO_FILLS = "Keep one of them; or, if they are fills of one order, give make_ids = true in a --map file"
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


class Case(Enum):
    """How a row stands to the revisions of its fact."""

    # It says what the standing revision says.
    SAME = auto()
    # So does this amended action, which is stamped with its venue's present rules.
    SAME_UNDER_OTHER_RULES = auto()
    # So does this replacement, whose ids a later report may refer to.
    SAME_IN_A_NEW_REPORT = auto()
    # It is the report of a recorded fill, or the fill of a recorded report, and adds its ids.
    SECOND_MESSAGE = auto()
    # It repeats a step of the story that later revisions have passed, as a resent message does.
    EARLIER_STEP = auto()
    # It repeats a revision that someone else corrected. That is a conflict, unless a later row catches up.
    EARLIER_STEP_IN_DOUBT = auto()
    # It goes on with the story: it replaces the fact, or books the fact again after its own cancellation.
    NEXT_STEP = auto()
    # The user amends the fact to something new.
    AMENDMENT = auto()
    # The user amends the fact to what it was before, or brings it back.
    AMENDMENT_BACK = auto()
    # This very row made the standing revision, or an earlier one, when less of its file was read.
    READ_LESS = auto()
    READ_LESS_AND_CORRECTED = auto()
    CONFLICT = auto()


_VERDICTS = {
    Case.SAME: Verdict.SKIP,
    Case.SAME_UNDER_OTHER_RULES: Verdict.SUPERSEDE,
    Case.SAME_IN_A_NEW_REPORT: Verdict.SUPERSEDE,
    Case.SECOND_MESSAGE: Verdict.SUPERSEDE,
    Case.EARLIER_STEP: Verdict.OUTDATED,
    Case.EARLIER_STEP_IN_DOUBT: Verdict.OUTDATED,
    Case.NEXT_STEP: Verdict.SUPERSEDE,
    Case.AMENDMENT: Verdict.SUPERSEDE,
    Case.AMENDMENT_BACK: Verdict.REVERT,
    Case.READ_LESS: Verdict.SKIP,
    Case.READ_LESS_AND_CORRECTED: Verdict.OUTDATED,
}
# These bring the file up to date with the fact, which ends any doubt about the file's earlier rows.
_CATCHING_UP = (Case.SAME, Case.SAME_UNDER_OTHER_RULES, Case.SAME_IN_A_NEW_REPORT, Case.NEXT_STEP)


class _Comparison(NamedTuple):
    """A row beside the revisions of its fact. The numbers are places in `revisions`."""

    row: RowAt
    state: str
    revisions: list[Event]
    # The first revision that the row's file has not passed.
    start: int
    # The revisions that say what the row says.
    alike: list[int]
    # The one of those that the row repeats: the next from `start` on, or else the last.
    repeated: int | None
    # Its ids show the message to be none of those behind the revisions.
    is_new_report: bool

    @property
    def current(self) -> Event:
        return self.revisions[-1]

    @property
    def follows_the_story(self) -> bool:
        """Whether the row repeats a revision that its file has not passed yet."""
        return self.repeated is not None and self.repeated >= self.start

    @property
    def is_new_replacement(self) -> bool:
        return self.is_new_report and self.row.batch.intent == "replace"


def content_of(state: str) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(plain_spaces(state))
    unsaid = (*_NOT_CONTENT, *content.pop("unstated", ()))
    return {name: value for name, value in content.items() if name not in unsaid}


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


def _as_next_step(compared: _Comparison) -> Case | None:
    current, intent, message = compared.current, compared.row.batch.intent, compared.row.message
    if current.topic != CANCELLATION:
        goes_on = intent == "replace" or (
            intent == "restate" and not _may_be_another(current, compared.state)
        )
    elif message:
        # A new report books the cancelled fact again.
        goes_on = compared.is_new_report and not compared.alike and intent == "record" and not message.resent
    else:
        # The same file has cancelled the fact, and now books it again.
        goes_on = compared.start == len(compared.revisions)
    return Case.NEXT_STEP if goes_on else None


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
        # Nearly every row of a file that is imported again ends here.
        if len(revisions) == 1 and current.state == state and not self.doubts:
            return Verdict.SKIP
        compared = self._compare(revisions, state, row)
        case = self._classify(compared)
        if compared.repeated is not None and compared.follows_the_story and not compared.is_new_report:
            self._reach(revisions, compared.repeated, row.file)
        if case is Case.CONFLICT:
            raise self._conflict(current, state, row, was_corrected=bool(compared.alike))
        if case is Case.EARLIER_STEP_IN_DOUBT:
            error = self._conflict(current, state, row, was_corrected=True)
            self.doubts[current.originator_id] = (row, error, json.loads(state).get(error.field))
        if case in _CATCHING_UP:
            self.doubts.pop(current.originator_id, None)
        return _VERDICTS[case]

    def _compare(self, revisions: list[Event], state: str, row: RowAt) -> _Comparison:
        start = self._start(revisions, row.file)
        alike = [place for place, event in enumerate(revisions) if _same(event, state)]
        same_report = [
            place for place in alike if row.message and _ids(revisions[place].state) == _ids(state)
        ]
        candidates = same_report or alike
        ahead = (place for place in candidates if place >= start)
        repeated = next(ahead, candidates[-1] if candidates else None)
        is_new_report = self._is_new_report(revisions, state, row)
        return _Comparison(row, state, revisions, start, alike, repeated, is_new_report)

    def _classify(self, compared: _Comparison) -> Case:
        """The first of these that fits."""
        if compared.row.message and compared.row.message.completes:
            return Case.SECOND_MESSAGE
        return (
            self._as_standing_revision(compared)
            or self._as_earlier_revision(compared)
            or _as_next_step(compared)
            or self._as_amendment(compared)
            or self._as_read_less(compared)
            or Case.CONFLICT
        )

    def _as_standing_revision(self, compared: _Comparison) -> Case | None:
        current = compared.current
        if len(compared.revisions) - 1 not in compared.alike:
            return None
        if self._amend and current.kind == "action" and current.state != compared.state:
            return Case.SAME_UNDER_OTHER_RULES
        if compared.is_new_replacement and _ids(current.state):
            return Case.SAME_IN_A_NEW_REPORT
        return Case.SAME

    def _as_earlier_revision(self, compared: _Comparison) -> Case | None:
        """None also for a row that says what an earlier revision said, and may mean to say so anew."""
        if compared.repeated is None or compared.is_new_replacement:
            return None
        row, message = compared.row, compared.row.message
        repeated, correction = compared.revisions[compared.repeated : compared.repeated + 2]
        corrected_by_sender = self._is_reported(correction, row)
        if self._may_amend(compared.current) and not (message and corrected_by_sender):
            return Case.AMENDMENT_BACK
        is_original = row.batch.intent in ("record", "changes")
        is_from_this_file = self._earlier.is_from(repeated, row.file)
        if message:
            is_same_report = bool(_ids(compared.state)) and _ids(compared.state) == _ids(repeated.state)
            was_read_before = is_from_this_file and repeated.sequence < self._write_starts
            if is_original or message.resent or is_same_report or was_read_before:
                return Case.EARLIER_STEP
        if not compared.follows_the_story:
            return None
        if corrected_by_sender and (is_original or is_from_this_file):
            return Case.EARLIER_STEP
        return Case.EARLIER_STEP_IN_DOUBT

    def _as_amendment(self, compared: _Comparison) -> Case | None:
        if not self._may_amend(compared.current):
            return None
        goes_back = compared.alike or compared.current.topic == CANCELLATION
        return Case.AMENDMENT_BACK if goes_back else Case.AMENDMENT

    def _as_read_less(self, compared: _Comparison) -> Case | None:
        made = [event for event in compared.revisions if self._read_less(event, compared.state, compared.row)]
        if not made:
            return None
        return Case.READ_LESS if made[-1] is compared.current else Case.READ_LESS_AND_CORRECTED

    def _may_amend(self, current: Event) -> bool:
        """Two rows of one write that disagree are a conflict, also with --amend."""
        return self._amend and current.sequence < self._write_starts

    def _is_reported(self, correction: Event, row: RowAt) -> bool:
        """Whether a correction came from the row's own file or from a sender's report, not from the user."""
        is_a_report = correction.topic == CANCELLATION or bool(_ids(correction.state))
        return self._earlier.is_from(correction, row.file) or (correction.file is not None and is_a_report)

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
            remedy = (
                _TWO_MESSAGES
                if row.message
                else _TWO_FILLS
                if current.kind == "trade"
                else "Keep one of them"
            )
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
