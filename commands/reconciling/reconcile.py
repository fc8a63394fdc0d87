"""One reconciliation, from the file to the event that records it."""

from pathlib import Path

from commands.readers import Batch, ReadOptions, read_statement
from commands.reconciling.case import Case, Terms
from commands.reconciling.differences import differences
from commands.reconciling.statement import theirs_of
from commands.reconciling.subjects import LAYOUTS
from commands.recording.intake import Intake
from commands.recording.transaction import Request, write
from ledger import streams
from ledger.errors import Remarks
from ledger.facts.reconciliation import Reconciliation
from ledger.store.application import LedgerApplication
from projections.reports.table import Report, Row
from projections.view import View


class Reconciling:
    def __init__(self, path: Path, options: ReadOptions | None, terms: Terms, *, net: bool) -> None:
        self._terms, self._remarks = terms, Remarks()
        statement = read_statement(path, LAYOUTS, options or ReadOptions(), self._remarks)
        self._remarks.refuse_if_any()
        assert statement
        self._theirs = theirs_of(statement, self._remarks, net=net)
        self._outcome: Row = {
            "subject": statement.layout,
            "statement": statement.name.encode(errors="replace").decode(),
            "statement_sha256": statement.sha256,
            "tolerance": terms.tolerance,
        }

    def compare(self, view: View) -> Report:
        case = Case(view, self._theirs, self._terms, self._remarks)
        report = differences(case)
        # Other reconciliations change nothing, and without them the same comparison is the same fact.
        known_at = view.known_at
        others = {event.sequence for event in view.session.events_in(streams.RECONCILIATIONS)}
        while known_at in others:
            known_at -= 1
        self._outcome |= {
            "date": case.scope.day,
            "known_at": known_at,
            "differences": len(report.rows),
            "findings": len(case.findings),
            "scope": case.scope.stored(),
        }
        return report

    def record(self, store: LedgerApplication, actor: str | None) -> list[str]:
        """Returns what to tell the user."""
        fact = f"reconciliation:{Reconciliation.model_validate(self._outcome).key}"

        def fill(intake: Intake) -> None:
            if revisions := intake.session.revisions([fact]).get(fact):
                intake.remarks.note(f"Already recorded, as event {revisions[0].sequence}")
            else:
                intake.add(Batch("reconciliation", [self._outcome], [1]), None)

        receipt = write(store, Request(actor=actor), fill)
        return [f"Recorded as event {receipt.sequence}"] if receipt.recorded else list(receipt.notes)
