"""The reports in an auditor's pack. To add one, add an entry to `OF_A_PERIOD`, `OF_AN_ACTION` or `OF_BOTH`.

Every report is made from the pack's one view, so they all show the same snapshot.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from commands.audit import pack_values, totals
from commands.audit.pack_subject import Subject
from commands.audit.pack_values import Verdict
from commands.audit.totals import Totals
from ledger.facts import streams
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store.session import EventFilter
from projections.control.closes import closes, restatements
from projections.control.doubts import doubts
from projections.control.proposal_content import ProposedFact
from projections.control.proposals import proposals
from projections.reconciliation.open_differences import differences
from projections.reconciliation.recorded import reconciliations
from projections.reconciliation.unreconciled import unreconciled
from projections.replay.view import AsOfView
from projections.reports.actions import actions, adjustments
from projections.reports.allocations import allocations
from projections.reports.breaks import breaks
from projections.reports.cash import cash
from projections.reports.deliveries import deliveries
from projections.reports.draws import draws
from projections.reports.journal import journal
from projections.reports.log import log, provenance_of
from projections.reports.parameters import parameters
from projections.reports.positions import positions
from projections.reports.rollforward import rollforward
from projections.reports.selection import Selection
from projections.reports.table import Report
from projections.reports.trades import trades
from projections.reports.valuation import valuation

_EVERYTHING = Selection.of(None, None, None)


@dataclass(frozen=True)
class PackReport:
    """The file `reports/NAME.xlsx`. Where `make` gives None, the pack has no such file.

    `meaning` may name the subject's days as `{first}` and `{last}`, and the day before them as `{eve}`.
    The summary prints the columns in `printed`, or the `totals` of a long report. With `finding`, any row
    of the report is a finding. With `judge`, only some of the report's findings count against the books.
    """

    name: str
    meaning: str
    make: Callable[[AsOfView, Subject], Report | None]
    printed: str = ""
    totals: Callable[[Report], Totals] | None = None
    finding: str | None = None
    judge: Callable[[AsOfView, Subject, Report], Verdict] | None = None


def reports_of(view: AsOfView, subject: Subject) -> Iterator[tuple[PackReport, Report]]:
    """One at a time, so that only one is in memory."""
    days = {"first": subject.first, "last": subject.last, "eve": subject.first - DAY}
    for entry in (*(OF_AN_ACTION if subject.action else OF_A_PERIOD), *OF_BOTH):
        if (report := entry.make(view, subject)) is not None:
            yield replace(entry, meaning=entry.meaning.format(**days)), report


def verdict_on(view: AsOfView, subject: Subject, entry: PackReport, report: Report) -> Verdict:
    if entry.judge:
        return entry.judge(view, subject, report)
    return Verdict([entry.finding] if entry.finding and report.rows else report.findings, [])


def between(report: Report, column: str, first: date, last: date) -> Report:
    return replace(report, rows=[row for row in report if row[column] and first <= row[column] <= last])


def _opening_positions(view: AsOfView, subject: Subject) -> Report | None:
    return positions(view, subject.first - DAY, subject.selection) if subject.first > FIRST_DAY else None


def _draws(view: AsOfView, subject: Subject) -> Report | None:
    report = draws(view, subject.first, subject.last, subject.selection)
    return report if report.rows else None


def _actions_gone_ex(view: AsOfView, subject: Subject) -> Report:
    return between(actions(view, subject.last, subject.selection), "ex_date", subject.first, subject.last)


def _series_adjusted(view: AsOfView, subject: Subject) -> Report | None:
    if not _actions_gone_ex(view, subject).rows:
        return None
    adjusted = adjustments(view, None, subject.last, subject.selection)
    return between(adjusted, "ex_date", subject.first, subject.last)


def _action_id(subject: Subject) -> str:
    assert subject.action
    return subject.action.id


def _terms(view: AsOfView, subject: Subject) -> Report:
    report = actions(view, None, subject.selection)
    return replace(report, rows=[row for row in report if row["action"] == _action_id(subject)])


def _versions(view: AsOfView, subject: Subject) -> Report:
    return log(view, _EVERYTHING, EventFilter(0, view.known_at, "action", _action_id(subject)), None, None)


def _corrections(view: AsOfView, subject: Subject) -> Report:
    report = log(view, subject.selection, EventFilter(0, view.known_at, corrections_only=True), None, None)
    return between(report, "date", subject.first, subject.last)


def _differences(view: AsOfView, subject: Subject) -> Report:
    report = differences(view, subject.last, subject.selection, closed=True)
    return replace(report, rows=[r for r in report if (r["closed_on"] or subject.last) >= subject.first])


def _unreconciled(view: AsOfView, subject: Subject) -> Report:
    """The summary prints its rows. They cast no doubt on a figure, so they are no finding of the pack."""
    report = unreconciled(view, subject.first, subject.last, subject.selection)
    return replace(report, notes=report.findings, findings=[])


def _restatements(view: AsOfView, subject: Subject) -> Report:
    begun = between(restatements(view, None), "first_day", date.min, subject.last)
    return between(begun, "close", subject.first, date.max)


def _restating_events(view: AsOfView, subject: Subject) -> Report:
    marks = provenance_of(view.session, [row["sequence"] for row in _restatements(view, subject)])
    writes = {row["write"] for row in marks.values()}
    report = log(view, _EVERYTHING, EventFilter(0, view.known_at), None, None, restatements=True)
    return replace(report, rows=[row for row in report if row["write"] in writes or row["kind"] == "close"])


def _proposals(view: AsOfView, subject: Subject, by: str = "proposal") -> Report | None:
    group = view.groups.of_share(subject.action.underlying) if subject.action else None

    def concerns(fact: ProposedFact) -> bool:
        is_of_the_days = str(subject.first) <= fact.day <= str(subject.last)
        if subject.action and group:
            return fact.id == f"action:{subject.action.id}" or (
                is_of_the_days and fact.stream in group.streams
            )
        # Reference data and later closes bear on the period too.
        is_in_force = fact.stream == streams.REFERENCE and fact.day <= str(subject.last)
        return (
            is_of_the_days
            or is_in_force
            or not fact.day
            or (fact.kind == "close" and fact.day >= str(subject.first))
        )

    report = proposals(view, every=True, by=by, only=lambda content: any(map(concerns, content.facts)))
    # What was doubtful about a proposal's figures then is no finding on the books now.
    return replace(report, findings=[]) if report.rows else None


_ACTION_COLUMNS = "action kind status ex_date ratio terms working"
_ADJUSTMENT_COLUMNS = "cum_class ex_class expiry put_call cum_strike ex_strike cum_lot ex_lot deliverable"

OF_A_PERIOD = [
    PackReport("opening-positions", "Positions on {eve}", _opening_positions),
    PackReport("trades", "Trades, as they stand", lambda v, s: trades(v, s.first, s.last, s.selection)),
    PackReport(
        "allocations", "Allocations and give-ups", lambda v, s: allocations(v, s.first, s.last, s.selection)
    ),
    PackReport(
        "rollforward",
        "From opening to closing contracts",
        lambda v, s: rollforward(v, s.first, s.last, s.selection),
        totals=totals.contracts,
    ),
    PackReport("positions", "Positions on {last}", lambda v, s: positions(v, s.last, s.selection)),
    PackReport(
        "cash",
        "Cash by account",
        lambda v, s: cash(v, s.first, s.last, s.selection, by="account"),
        totals=totals.cash,
    ),
    PackReport(
        "valuation",
        "Cost and value of the positions on {last}",
        lambda v, s: valuation(v, s.last, s.selection),
        totals=totals.value,
        judge=pack_values.of_valuation,
    ),
    PackReport(
        "journal",
        "Postings. Those of a closed day are as they were when it was closed",
        lambda v, s: journal(v, s.first, s.last, s.selection),
        totals=totals.postings,
        judge=pack_values.of_journal,
    ),
    PackReport("draws", "Assignments that were shared among clients", _draws),
    PackReport("actions", "Actions that went ex", _actions_gone_ex, _ACTION_COLUMNS),
    PackReport("adjustments", "The series that they adjusted", _series_adjusted, _ADJUSTMENT_COLUMNS),
    PackReport("corrections", "Amendments and cancellations of facts of these days", _corrections),
]

OF_AN_ACTION = [
    PackReport("actions", "Its terms, and the working of K", _terms, _ACTION_COLUMNS),
    PackReport("versions", "Every version of it that was recorded", _versions),
    PackReport(
        "adjustments",
        "Each series, cum and ex",
        lambda v, s: adjustments(v, _action_id(s), None, s.selection),
        _ADJUSTMENT_COLUMNS,
    ),
    PackReport("positions-cum", "Positions on {first}", lambda v, s: positions(v, s.first, s.selection)),
    PackReport("positions-ex", "Positions on {last}", lambda v, s: positions(v, s.last, s.selection)),
    PackReport(
        "parameters",
        "Multipliers and margin parameters on {last}",
        lambda v, s: parameters(v, s.last, s.selection),
    ),
    PackReport(
        "cash",
        "Cash from {first} to {last}",
        lambda v, s: cash(v, s.first, s.last, s.selection),
        totals=totals.cash,
    ),
    PackReport("corrections", "Amendments and cancellations of facts of those days", _corrections),
]

OF_BOTH = [
    PackReport(
        "deliveries",
        "Every delivery of these days, as it stood on {last}",
        lambda v, s: deliveries(v, s.last, s.selection, s.first),
    ),
    PackReport(
        "breaks",
        "Facts that cannot be applied",
        lambda v, s: breaks(v, s.last, s.selection),
        "kind key date problem",
        finding="Some facts cannot be applied: see the report of breaks",
    ),
    PackReport(
        "doubts",
        "Doubts about these days' figures, and who accepted them",
        lambda v, s: doubts(v, s.first, s.last, s.selection),
        "id first_day what status accepted_by reason",
    ),
    PackReport(
        "reconciliations",
        "Recorded comparisons with statements",
        lambda v, s: between(reconciliations(v, s.last, None), "date", s.first, s.last),
        "date subject statement differences status actor",
    ),
    PackReport(
        "unreconciled", "Days and accounts that were never reconciled", _unreconciled, "date account note"
    ),
    PackReport(
        "differences",
        "Their differences, and older ones that still stood",
        _differences,
        "id account class expiry put_call strike size first_seen age status explanation",
    ),
    PackReport(
        "closes",
        "Sign-offs of these days",
        lambda v, s: between(closes(v, None), "date", s.first, date.max),
        "date sequence status actor recorded_at reason accepted",
    ),
    PackReport(
        "restatements",
        "Writes that changed these days after a sign-off",
        _restatements,
        "sequence first_day close actor reason changed",
    ),
    PackReport(
        "proposals",
        "Who proposed each write, and who decided",
        _proposals,
        "id what actor recorded_at reason status decided_by decided_at decision",
    ),
    PackReport(
        "proposed-impact", "What the second person was shown", lambda v, s: _proposals(v, s, "impact")
    ),
    PackReport("restating-events", "The events of those writes", _restating_events),
]
