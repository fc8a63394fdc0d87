"""What a write reports."""

from dataclasses import dataclass

from projections.reports.table import Report, columns

COLUMNS = columns("recorded:count skipped:count sequence:count")


@dataclass(frozen=True)
class Receipt:
    """After a dry run, `recorded` is what would be, `sequence` is unmoved, and `changes` is the impact.

    After a proposal, `proposal` is its id, and `recorded` is 0 because no fact has taken effect.
    """

    recorded: int
    skipped: int
    sequence: int
    notes: tuple[str, ...] = ()
    changes: Report | None = None
    proposal: str | None = None

    def report(self) -> Report:
        row = {"recorded": self.recorded, "skipped": self.skipped, "sequence": self.sequence}
        shown = (*columns("id"), *COLUMNS) if self.proposal else COLUMNS
        return Report("receipt", shown, [{**row, "id": self.proposal}], notes=list(self.notes))
