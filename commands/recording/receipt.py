"""What a write reports."""

from dataclasses import dataclass

from projections.reports.table import Report, columns

COLUMNS = columns("recorded:count skipped:count sequence:count")


@dataclass(frozen=True)
class Receipt:
    """After a dry run, `recorded` is what would be, `sequence` is unmoved, and `changes` is the impact."""

    recorded: int
    skipped: int
    sequence: int
    notes: tuple[str, ...] = ()
    changes: Report | None = None

    def report(self) -> Report:
        row = {"recorded": self.recorded, "skipped": self.skipped, "sequence": self.sequence}
        return Report("receipt", COLUMNS, [row], notes=list(self.notes))
