"""Parameters: each class's multiplier, underlying value and margin rates."""

from collections.abc import Iterator

from projections.reconciliation.causes.booking import BookingCauses
from projections.reconciliation.causes.cum import CumCauses, Ends, Move, Supposition
from projections.reconciliation.causes.ratio import explain_adjusted_terms
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.scope import Scope
from projections.reconciliation.subject import Subject, words
from projections.replay.view import AsOfView
from projections.reports.parameters import parameters
from projections.reports.table import Report, Row

PARAMETERS = Subject(
    "parameters",
    keys=("class", "type"),
    figures=words(
        "multiplier share underlying_value margin_interval straddle_margin minimum_margin "
        "short_option_adjustment offset class_group product_group underlying deliverable currency"
    ),
    compares_blanks=True,
)


class Parameters(ReconciliationRun):
    subject = PARAMETERS

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        return parameters(view, scope.day, scope.selection)

    def compare(self, ours: list[Row]) -> Comparison:
        """As in an import, a row with no type is for each type of its class."""
        if "type" in self.scope.columns:
            types: dict[str, list[str]] = {}
            for row in self.ours:
                types.setdefault(row["class"], []).append(row["type"])
            self.theirs = [
                {**row, "type": name}
                for row in self.theirs
                for name in ([row["type"]] if row["type"] else types.get(row["class"], [None]))
            ]
            self.statement = self.statement.with_rows(self.theirs)
        return super().compare(ours)

    def explain(self, differences: list[Difference]) -> None:
        explain_adjusted_terms(_CumCauses(self, differences))
        BookingCauses(self, differences).explain()


class _CumCauses(CumCauses):
    def partial_adjustments(self, left_cum: list[Move]) -> Iterator[Supposition]:
        """A class has no strike and no contracts that could stay behind."""
        return iter(())

    def judge(self, supposition: Supposition, move: Move, ends: Ends, *, agrees: bool) -> None:
        if not ends.are_apart:
            super().judge(supposition, move, ends, agrees=agrees)
        # The standard class goes on beside the new one, so only the absence of the new one tells.
        elif ends.source and not ends.source.theirs:
            cause = f"Their side may be still cum: {move.action} created this class"
            ends.source.blame(supposition.code, cause)
