"""What goes into an auditor's pack: the reports of a period or an action, and the files behind them."""

from __future__ import annotations

import json
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from ledger.basics.errors import Refusal
from ledger.facts import Action, streams
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store.originals import NamedFile
from projections.reference import control_records
from projections.reference.reference_data import shares_of
from projections.replay.view import AsOfView
from projections.reports.actions import action_named
from projections.reports.table import Report

if TYPE_CHECKING:
    from commands.api import Ledger, Query

_UNDATED = (streams.REFERENCE, streams.RECONCILIATIONS)


@dataclass(frozen=True)
class Subject:
    """For an action, the days are its last cum day and its ex date."""

    first: date
    last: date
    action: Action | None = None

    @property
    def title(self) -> str:
        if self.action:
            return f"Action {self.action.id}, ex date {self.last}"
        return f"{self.first} to {self.last}" if self.first > FIRST_DAY else f"Every day up to {self.last}"


class Exhibit(NamedTuple):
    name: str
    meaning: str
    report: Report


def findings_of(exhibit: Exhibit) -> list[str]:
    broken = exhibit.name == "breaks" and exhibit.report.rows
    return ["Some facts cannot be applied: see the report of breaks"] if broken else exhibit.report.findings


def subject_of(view: AsOfView, first: date | None, last: date | None, name: str | None) -> Subject:
    if name is not None:
        if first or last:
            raise Refusal("A pack is of an action or of a period", "Leave out --action, or the dates")
        action = action_named(view, name)
        cum_day = view.reference.venues[action.venue].calendar.before(action.ex_date)
        return Subject(min(cum_day, action.differential_date or cum_day), action.ex_date, action)
    last = last or view.latest_day or FIRST_DAY
    closed = [day for day in control_records.closed_days(view.session, view.known_at) if day < last]
    first = first or (closed[-1] + DAY if closed else FIRST_DAY)
    if first > last:
        raise Refusal(f"The period starts on {first}, after its end on {last}", "Correct --from or --to")
    return Subject(first, last)


def exhibits(ledger: Ledger, subject: Subject, known_at: int) -> Iterator[Exhibit]:
    """One at a time, so that only one is in memory."""
    first, last, action = subject.first, subject.last, subject.action
    query: Query = {"known_at": known_at, "underlying": sorted(shares_of(action)) if action else None}
    if action:
        yield from _of_action(ledger, subject, action, query)
    else:
        yield from _of_period(ledger, subject, query)
    yield Exhibit("deliveries", f"Deliveries on {last}", ledger.deliveries(last, **query))
    yield Exhibit("breaks", "Facts that cannot be applied", ledger.breaks(last, **query))
    compared = _between(ledger.reconciliations(last, known_at=known_at), "date", first, last)
    yield Exhibit("reconciliations", "Recorded comparisons with statements", compared)
    differences = ledger.differences(last, closed=True, **query)
    differences.rows = [row for row in differences if (row["closed_on"] or last) >= first]
    yield Exhibit("differences", "Their differences, and older ones that still stood", differences)
    closes = _between(ledger.closes(known_at=known_at), "date", first, date.max)
    yield Exhibit("closes", "Sign-offs of these days", closes)
    restated = _between(ledger.restatements(known_at=known_at), "first_day", date.min, last)
    restated = _between(restated, "close", first, date.max)
    yield Exhibit("restatements", "Writes that changed these days after a sign-off", restated)
    writes = {row["sequence"] for row in restated}
    events = ledger.log(restatements=True, known_at=known_at)
    events.rows = [row for row in events if row["write"] in writes or row["kind"] == "close"]
    yield Exhibit("restating-events", "The events of those writes", events)


def _of_period(ledger: Ledger, subject: Subject, query: Query) -> Iterator[Exhibit]:
    first, last = subject.first, subject.last
    if first > FIRST_DAY:
        yield Exhibit(
            "opening-positions", f"Positions on {first - DAY}", ledger.positions(first - DAY, **query)
        )
    yield Exhibit("trades", "Trades, as they stand", ledger.trades(last, since=first, **query))
    moves = ledger.rollforward(last, since=first, **query)
    yield Exhibit("rollforward", "From opening to closing contracts", moves)
    yield Exhibit("positions", f"Positions on {last}", ledger.positions(last, **query))
    yield Exhibit("cash", "Cash by account", ledger.cash(last, since=first, by_account=True, **query))
    actions = _between(ledger.actions(last, **query), "ex_date", first, last)
    yield Exhibit("actions", "Actions that went ex", actions)
    if actions.rows:
        adjusted = _between(ledger.adjustments(None, last, **query), "ex_date", first, last)
        yield Exhibit("adjustments", "The series that they adjusted", adjusted)
    corrections = _between(ledger.log(corrections=True, **query), "date", first, last)
    yield Exhibit("corrections", "Amendments and cancellations of facts of these days", corrections)


def _of_action(ledger: Ledger, subject: Subject, action: Action, query: Query) -> Iterator[Exhibit]:
    first, last = subject.first, subject.last
    terms = ledger.actions(**query)
    terms.rows = [row for row in terms if row["action"] == action.id]
    yield Exhibit("actions", "Its terms, and the working of K", terms)
    versions = ledger.log(kind="action", key=action.id, known_at=query["known_at"])
    yield Exhibit("versions", "Every version of it that was recorded", versions)
    yield Exhibit("adjustments", "Each series, cum and ex", ledger.adjustments(action.id, **query))
    yield Exhibit("positions-cum", f"Positions on {first}", ledger.positions(first, **query))
    yield Exhibit("positions-ex", f"Positions on {last}", ledger.positions(last, **query))
    yield Exhibit(
        "parameters", f"Multipliers and margin parameters on {last}", ledger.parameters(last, **query)
    )
    yield Exhibit("cash", f"Cash from {first} to {last}", ledger.cash(last, since=first, **query))
    corrections = _between(ledger.log(corrections=True, **query), "date", first, last)
    yield Exhibit("corrections", "Amendments and cancellations of facts of those days", corrections)


def _between(report: Report, column: str, first: date, last: date) -> Report:
    return replace(report, rows=[row for row in report if row[column] and first <= row[column] <= last])


def sources(view: AsOfView, subject: Subject) -> list[NamedFile]:
    """The files behind every version of a fact of those days, and behind the reference data then in force."""
    session, first, last = view.session, subject.first.isoformat(), subject.last.isoformat()
    group = view.groups.of_share(subject.action.underlying) if subject.action else None
    dated = list(group.streams) if group else [name for name in session.streams() if name not in _UNDATED]
    lasting = [streams.REFERENCE, *(n for n in dated if n.startswith((streams.PARAMETERS, streams.LISTINGS)))]
    writes = session.rows(
        "SELECT last_sequence, files FROM writes WHERE last_sequence <= ? ORDER BY last_sequence",
        view.known_at,
    )
    ends = [end for end, _ in writes]
    filed = chain(_filed(view, dated, first, last), _filed(view, lasting, "", last))
    used = {(bisect_left(ends, sequence), file) for sequence, file in filed}
    recorded = control_records.controls(session, "reconciliation", view.known_at)
    compared = [c.record for c in recorded if subject.first <= c.record.date <= subject.last]
    wanted = {write for write, _ in used} | {bisect_left(ends, record.sequence) for record in compared}
    listed = {write: json.loads(writes[write][1]) for write in sorted(wanted)}
    files = [listed[write][file - 1] for write, file in sorted(used)]
    # No event names a mapping, yet a file cannot be read without its own.
    files += [file for of_write in listed.values() for file in of_write if file["name"].endswith(".toml")]
    named = [NamedFile(file["name"], file["sha256"]) for file in files]
    named += [NamedFile(record.statement, record.statement_sha256) for record in compared]
    # A file that was read twice keeps its first name.
    return list({file.sha256: file for file in reversed(named)}.values())[::-1]


def _filed(view: AsOfView, names: list[str], first: str, last: str) -> Iterator[tuple[int, int]]:
    """The sequence and file of the events of some streams and days, and of those that superseded them."""
    if not names:
        return
    condition, values = view.session.among("e.stream", names)
    within = f"{condition} AND e.day >= ? AND e.day <= ?"
    for source, name in (("", "e"), ("JOIN stored_events c ON c.supersedes = e.sequence", "c")):
        yield from view.session.stream(
            f"SELECT {name}.sequence, {name}.file FROM stored_events e {source} "
            f"WHERE {within} AND {name}.sequence + 0 <= ? AND {name}.file IS NOT NULL",
            *(values, first, last, view.known_at),
        )
