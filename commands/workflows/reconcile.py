"""Reconciliations, from the files to the events that record them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from commands.readers import Inputs, ReadOptions
from commands.readers.files.bundles import Member
from commands.readers.files.input_file import InputFile
from commands.workflows.recorded_differences import reconciliation_of, stored_differences
from commands.workflows.statement_forms import LAYOUTS
from commands.workflows.statement_subject import Reading, best_reading
from commands.workflows.statements import check_claims, read_statement_of
from ledger.basics.errors import Problem, Refusal, Remarks
from ledger.facts import Reconciliation
from ledger.store import Store
from projections.reconciliation.differences import columns_for, differences
from projections.reconciliation.request import ReconcileRequest
from projections.reconciliation.subjects import SUBJECTS
from projections.replay.view import AsOfView
from projections.reports.table import Report, Row, columns

_OF_EACH_STATEMENT = columns("(statement) statement_date:date")


@dataclass(frozen=True)
class Outcome:
    """What is left of one comparison once its rows are let go."""

    path: Path
    report: Report
    reconciliation: Reconciliation
    differences: list[Row]


class Reconciling:
    """All the statements meet one state of the ledger, and are recorded in one write or not at all."""

    def __init__(
        self, paths: Sequence[Path], options: ReadOptions | None, request: ReconcileRequest, *, net: bool
    ) -> None:
        self._options, self._request, self._net = options or ReadOptions(), request, net
        remarks = Remarks()
        # It holds what was unpacked, until the statements have been kept.
        self._inputs = Inputs(self._options, remarks, {name for layout in LAYOUTS for name in layout.columns})
        self._members = self._inputs.members(paths)
        remarks.refuse_if_any()
        if not self._members:
            raise Refusal("There is no statement to compare", "Name a file, or a folder that holds some")
        self._several = len(self._members) > 1 or paths[0].is_dir()
        self._outcomes: list[Outcome] = []

    def close(self) -> None:
        self._inputs.close()

    def compare(self, view: AsOfView) -> Report:
        problems: list[Problem] = []
        for member in self._members:
            try:
                self._outcomes.append(self._compared(view, member))
            except Refusal as refusal:
                if not self._several:
                    raise
                problems += [replace(p, file=p.file or member.name) for p in refusal.problems]
        if problems:
            raise Refusal(problems)
        self._refuse_options_of_other_subjects()
        self._outcomes.sort(key=lambda outcome: outcome.reconciliation.date)
        return self._joined(view) if self._several else self._outcomes[0].report

    def _refuse_options_of_other_subjects(self) -> None:
        subjects = {outcome.reconciliation.subject for outcome in self._outcomes}
        asked = (("--net", self._net, "positions"), ("--without-fees", self._request.without_fees, "cash"))
        for option, is_given, subject in asked:
            if is_given and subject not in subjects:
                message = (
                    f"{option} is for a statement of {subject}, and not of {' or '.join(sorted(subjects))}"
                )
                raise Refusal(message, f"Leave out {option}")

    def _compared(self, view: AsOfView, member: Member) -> Outcome:
        reading = best_reading(partial(self._read, view, member), self._options)
        run, sha256, _, report, found = reading
        reconciliation = reconciliation_of(run, run.statement.name, sha256, len(found), self._request.party)
        return Outcome(member.path, report, reconciliation, stored_differences(run, found, report.rows))

    def _read(self, view: AsOfView, member: Member, options: ReadOptions) -> Reading:
        remarks = Remarks()
        statement, sha256, claims = read_statement_of(member, options, view, remarks, net=self._net)
        run_class = SUBJECTS[statement.subject]
        if self._several and not self._request.day and run_class.needs_date(statement):
            # A month's statements would all be held against the ledger's last day.
            raise Refusal("Among several, a statement must give its date", "Compare it alone, or add --date")
        run = run_class(view, statement, self._request, remarks)
        check_claims(claims, statement.name, view, run.scope.day, remarks)
        return Reading(run, sha256, claims.labels, *differences(run))

    def _joined(self, view: AsOfView) -> Report:
        rows, notes, findings = [], {}, []
        for outcome in self._outcomes:
            name, report = outcome.reconciliation.statement, outcome.report
            rows += [{"statement": name, "statement_date": report.date, **row} for row in report]
            notes[name] = report.notes
            findings += [f"{name}: {finding}" for finding in report.findings]
        last = self._outcomes[-1].reconciliation.date
        named = {outcome.reconciliation.subject for outcome in self._outcomes}
        shown = (*_OF_EACH_STATEMENT, *columns_for(run.subject for n, run in SUBJECTS.items() if n in named))
        return Report("differences", shown, rows, last, view.known_at, _merged(notes), findings)

    def record(self, store: Store, report: Report, actor: str | None, **proposing: Any) -> None:
        """Gives the report's rows their ids, and tells the outcome in its notes."""
        # Writing is slow to import, and many comparisons are not recorded.
        from commands.recording.transaction import Request, write
        from commands.recording.unit_of_work import UnitOfWork
        from commands.workflows.record_differences import keep

        def fill(work: UnitOfWork) -> None:
            ids: list[str] = []
            notes = {}
            # A statement cannot be read again without its mapping.
            for mapping in (InputFile(path, work.remarks) for path in self._options.mappings):
                work.keep(mapping.path, mapping.sha256, mapping.name)
            for outcome in self._outcomes:
                name = outcome.reconciliation.statement
                work.keep(outcome.path, outcome.reconciliation.statement_sha256, name)
                more, notes[name] = keep(work, outcome.reconciliation, outcome.differences)
                ids += more
            for note in _merged(notes):
                work.remarks.note(note)
            for row, given in zip(report.rows, ids, strict=True):
                row["id"] = given

        report.columns = tuple(replace(c, detail=False) if c.name == "id" else c for c in report.columns)
        report.notes += write(store, Request(actor=actor, **proposing), fill, creates=False).notes


def _merged(notes: dict[str, list[str]]) -> list[str]:
    """What holds for every statement is said once, and the rest under each statement's name."""
    common = set.intersection(*map(set, notes.values()))
    return [
        note if note in common or note.startswith(name) else f"{name}: {note}"
        for name, own in notes.items()
        for note in own
    ]
