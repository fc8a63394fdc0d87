"""Why a delivery differs, or is on one side only."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from projections.reconciliation.causes.booking import BookingCauses, Cause, unknown_name
from projections.reconciliation.causes.cum import CAUSES
from projections.reconciliation.comparison import Difference, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reports.actions import adjustments
from projections.reports.selection import Selection
from projections.reports.table import Row

_OF_THE_SERIES = ("class", "expiry", "put_call", "strike", "version")
# What may be all that tells our row from theirs, the likeliest first.
_NEAR = (("due_date",), ("account",), _OF_THE_SERIES, ("currency",))
_RECORD = "import a settlement with that status"


class DeliveryCauses(BookingCauses):
    def __init__(self, run: ReconciliationRun, differences: list[Difference]) -> None:
        self._pair(run, differences)
        super().__init__(run, differences)

    @staticmethod
    def _pair(run: ReconciliationRun, differences: list[Difference]) -> None:
        """Joins a row that only we have with one that only they have: by their id, else by their terms."""
        keys = [name for name in run.scope.keys if name != "exercise"]
        by_id = [["exercise", "underlying"]] if "exercise" in run.scope.keys else []
        for names in (*by_id, *([*(n for n in keys if n not in near), "shares"] for near in _NEAR)):
            sides: dict[object, tuple[list[Difference], list[Difference]]] = defaultdict(lambda: ([], []))
            for found in differences:
                if not (found.ours and found.theirs) and (side := found.ours or found.theirs):
                    stated = (name for name in names if name in run.scope.columns)
                    sides[tuple(map(side.value, stated))][side is found.theirs].append(found)
            paired = set()
            for ours, theirs in sides.values():
                for own, their_own in zip(ours, theirs, strict=False):
                    run.comparison.pair(own, their_own)
                    own.fields = [name for name in own.fields if name != "exercise"] or own.fields
                    paired.add(their_own)
            differences[:] = [found for found in differences if found not in paired]

    def explain(self) -> None:
        for difference in self.differences:
            ours, theirs = difference.ours, difference.theirs
            if ours and theirs:
                cause = self._of_a_pair(difference.fields, ours, theirs) or self.rounding(difference)
            elif theirs:
                cause = self._settled_here(theirs) or unknown_name(self.run.view, difference)
            else:
                cause = self._not_due(difference.terms)
            if cause:
                difference.blame(*cause)

    def _of_a_pair(self, fields: list[str], ours: Total, theirs: Total) -> Cause | None:
        if "due_date" in fields and {*fields} <= {"due_date", "status"}:
            return "timing", f"They have it due on {theirs.first['due_date']}: check the settlement calendar"
        if fields == ["account"]:
            return "other_account", f"They have the delivery on {theirs.first['account']}"
        if fields == ["status"]:
            stated = theirs.value("status")
            if stated == "failed" or ours.value("status") == "failed":
                return "failed", f"One side has it as failed. If it is {stated}, {_RECORD}"
            return "timing", f"A day's timing: it is {stated} for them, and {ours.value('status')} here"
        if {*fields} <= {*_OF_THE_SERIES}:
            return "other_series", "They have the delivery under another class or series"
        if {*fields} <= {"shares", "cash"}:
            return self._of_the_figures(fields, ours, theirs)
        return None

    def _of_the_figures(self, fields: list[str], ours: Total, theirs: Total) -> Cause | None:
        sums = [(ours.sum(name), theirs.sum(name)) for name in fields]
        if all(own and stated == -own for own, stated in sums):
            return "sides_swapped", "The sign is reversed: positive is what the account receives"
        gaps = {
            name: b - a for name, (a, b) in zip(fields, sums, strict=True) if a is not None and b is not None
        }
        if len(gaps) < len(fields):
            return None
        for name, what in (
            ("fraction_cash", "a fraction of a share"),
            ("deliverable_cash", "the deliverable"),
        ):
            if gaps == {"cash": -sum(row.get(name) or 0 for row in ours.rows)}:
                return "cash_part", f"The difference equals our cash for {what}"
        for row in ours.rows:
            if ours.rows[1:] and all(gaps.get(name, 0) == -(row[name] or 0) for name in fields):
                return "one_exercise", f"The difference equals one delivery: they lack that of {row['date']}"
        return self._adjusted_by_mistake(ours.first, theirs) if not ours.rows[1:] else None

    def _adjusted_by_mistake(self, row: Row, theirs: Total) -> Cause | None:
        """Contracts in delivery stay cum. Under the adjusted lot, they would deliver more shares."""
        view = self.run.view
        for action in view.groups.of_symbol(row["class"]).actions:
            if row["date"] < action.ex_date <= max(row["due_date"], self.scope.day) and row["shares"]:
                for series in adjustments(view, action.id, None, Selection()):
                    lots = (series["ex_lot"] or 0) * (series["contracts"] or 1), series["cum_lot"]
                    if lots[1] == row["lot"] and theirs.sum("shares") == row["shares"] * lots[0] / lots[1]:
                        return "exercised_adjusted", CAUSES["exercised_adjusted"].format(action.id)
        return None

    def _settled_here(self, theirs: Total) -> Cause | None:
        row = theirs.first
        names = [name for name in self.scope.keys if name != "exercise"]
        for ours in self._earlier if row.get("due_date") else ():
            if all(ours[name] == row[name] for name in names):
                return "failed", f"Our delivery {ours['exercise']} has settled. If it failed, {_RECORD}"
        return None

    @cached_property
    def _earlier(self) -> list[Row]:
        """Our deliveries from before the period, as far back as a row that only they have."""
        dues = [found.terms["due_date"] for found in self.differences if not found.ours]
        if min(dues) >= self.scope.first:
            return []
        rows = self.run.our_side(self.run.view, replace(self.scope, first=min(dues))).rows
        return [row for row in rows if row["due_date"] < self.scope.first and row["status"] == "settled"]

    def _not_due(self, row: Row) -> Cause | None:
        if row["due_date"] > max(self.run.statement.values("due_date"), default=row["due_date"]):
            return "timing", f"It is due on {row['due_date']}, after all of theirs: it arose on {row['date']}"
        return None
