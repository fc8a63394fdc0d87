"""Rows whose id shows that they may be a recorded row in another form.

An export with no ids shows a corrected fill only by listing it with other figures. Interactive Brokers
corrects an execution under the same id with a higher last number.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from commands.readers.source import Batch
from commands.recording.fees import supersede_with_fee
from commands.recording.fix.recorded_trades import TradeDetails
from commands.recording.import_doubts import record_doubts, repeated
from commands.recording.prepared_rows import Prepared
from commands.recording.unit_of_work import RowAt, UnitOfWork
from ledger.facts import CANCELLATION
from ledger.facts.import_doubt import REPEATED_TRADE
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event
from ledger.store.queries import ids_with_prefixes, trades_of_day

_EXECUTION_ID = re.compile(r"trade:[0-9a-f]{8}\.[0-9a-f]{8}(?:\.[0-9]{2}){2,3}")
_MADE_ID = re.compile(r".+-[0-9a-f]{10}-[0-9a-f]{8}-[0-9]+")
_OTHER_SERIES = "its export has it in the place of that trade, with the same figures in another series"
_WHOLE_DAY = (
    "If the broker has corrected or merged that row, withdraw it with `cancel` and import the file again. "
    "If the file has only a part of the day, export the whole day"
)


def _standing(work: UnitOfWork, facts: Sequence[str]) -> list[list[Event]]:
    """The revisions of each fact that is not cancelled."""
    return [events for events in work.session.revisions(facts).values() if events[-1].topic != CANCELLATION]


def _what_was_traded(fact: str) -> str:
    """A made id without the digest of its figures and its number."""
    return fact.rsplit("-", 2)[0] + "-"


class MadeIdCheck:
    """Refuses a new row whose file lacks a recorded row of the same day, account, series and side."""

    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        # By file and fact.
        self._listed: dict[int | None, dict[str, RowAt]] = defaultdict(dict)
        self._days: dict[int | None, set[str]] = defaultdict(set)

    def add(self, rows: Prepared, file: int | None) -> None:
        for index, fact in zip(rows.indexes, rows.ids, strict=True):
            self._listed[file][fact] = RowAt(rows.batch, index, file)
        self._days[file].update(rows.days if rows.batch.kind == "trade" else ())

    def conclude(self) -> None:
        work = self._work
        for file, listed in self._listed.items():
            work.appender.wait()
            alike: dict[str, list[str]] = defaultdict(list)
            for fact in listed:
                alike[_what_was_traded(fact)].append(fact)
            unlisted = ids_with_prefixes(work.session, list(alike)) - listed.keys()
            for lost, *_ in _standing(work, sorted(unlisted)):
                firsts = (
                    events[0] for events in _standing(work, alike[_what_was_traded(lost.originator_id)])
                )
                new = (
                    e
                    for e in firsts
                    if e.file == file and e.sequence > max(work.before.known_at, lost.sequence)
                )
                if event := next(new, None):
                    message = (
                        f"The row is new, but the file lacks {lost.kind} {lost.key} (event {lost.sequence}), "
                        "which has the same day, account, series and side"
                    )
                    work.refuse(listed[event.originator_id], FieldError("", message, _WHOLE_DAY), None)
            record_doubts(work, REPEATED_TRADE, list(self._in_another_series(file, listed)))

    def _in_another_series(
        self, file: int | None, listed: Mapping[str, RowAt]
    ) -> Iterator[tuple[str, str, str]]:
        """A broker may correct a strike, or show an old trade under its series' new name."""
        for day in sorted(self._days[file]):
            trades = {
                fact: TradeDetails.of(json.loads(state))._replace(series=None)
                for fact, state in trades_of_day(self._work.session, day)
                if _MADE_ID.fullmatch(fact)
            }
            unlisted = _standing(self._work, sorted(trades.keys() - listed.keys()))
            lost = {trades[first.originator_id]: first for first, *_ in unlisted}
            for first, *_ in _standing(self._work, [f for f in trades if f in listed and trades[f] in lost]):
                other = lost[trades[first.originator_id]]
                if first.file == file and first.sequence > max(other.sequence, self._work.before.known_at):
                    yield repeated(first.key, other.key, _OTHER_SERIES)


class CorrectedExecutions:
    """Of the ids that differ only after their last point, the highest stands and the others are cancelled."""

    def __init__(self, work: UnitOfWork) -> None:
        self._work = work
        self._stems: dict[str, int | None] = {}

    def add(self, rows: Prepared, file: int | None) -> None:
        # Other tables should not pay for a look at every id.
        if any(map(_EXECUTION_ID.fullmatch, rows.ids[:1] + rows.ids[-1:])) or _has_execution_heading(
            rows.batch
        ):
            self._stems.update((fact[:-2], file) for fact in rows.ids if _EXECUTION_ID.fullmatch(fact))

    def conclude(self) -> None:
        work = self._work
        work.appender.wait()
        by_stem: dict[str, list[str]] = defaultdict(list)
        for fact in sorted(ids_with_prefixes(work.session, list(self._stems))):
            by_stem[fact[:-2]].append(fact)
        for stem, (*earlier, last) in by_stem.items():
            for *_, event in _standing(work, earlier) if earlier and stem in self._stems else ():
                supersede_with_fee(work, event, CANCELLATION, "{}", self._stems[stem])
                work.remarks.note(
                    f"Execution {event.key} is cancelled, since {last.partition(':')[2]} corrects it"
                )


def _has_execution_heading(batch: Batch) -> bool:
    return "exec" in batch.labels.get("id", "").lower()
