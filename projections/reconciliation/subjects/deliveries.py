"""Deliveries: shares against cash, for exercises, assignments and expired physical futures.

A statement is compared with every delivery that is pending or failed on its day, and with those that have
settled since its first due date.
"""

from collections import Counter
from dataclasses import replace
from datetime import date

from ledger.basics.errors import Refusal
from ledger.rules.calendars import DAY
from projections.reconciliation.causes.deliveries import DeliveryCauses
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.currencies import check_currencies
from projections.reconciliation.difference_keys import DifferenceKey, key_text
from projections.reconciliation.run import ReconciliationRun, unsorted
from projections.reconciliation.scope import Scope
from projections.reconciliation.statement import Statement
from projections.reconciliation.subject import Subject, words
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.deliveries import listed_rows
from projections.reports.table import Report, Row

DELIVERIES = Subject(
    "deliveries",
    keys=words("due_date account underlying class expiry put_call strike version currency exercise"),
    figures=("shares", "cash", "status"),
    implied_keys=("due_date", "currency"),
    own_columns="exercise underlying due_date:date",
    has_period=True,
)
# The setting that lists the deliveries due before the period that either side still had, by these columns.
_OVERDUE, _OF_AN_OVERDUE = "overdue", ("due_date", "account", "underlying", "class", "exercise")


class Deliveries(ReconciliationRun):
    subject = DELIVERIES

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        context = ReportContext(view, scope.day, scope.our_selection(view), min(scope.first, scope.day))
        rows = [row for row in listed_rows(context) if row["due_date"] >= scope.first or row["has_failed"]]
        for row in rows:
            row["account"] = scope.level.account_of(view, row["account"], scope.day)
            # They are not known while an exercise is undecided, or a price is missing.
            row["shares"], row["cash"] = row.get("shares"), row.get("cash")
        return unsorted(context, rows)

    @classmethod
    def needs_date(cls, statement: Statement) -> bool:
        return not (statement.values("date") or statement.values("due_date"))

    def scope_asked(self) -> Scope:
        day = self.request.day or self._day_of_the_statement()
        if (made := max(self.statement.values("date"), default=day)) > day:
            raise Refusal(f"The statement is dated {made}, after {day}", "Correct --date, or leave it out")
        scope = self.scope_of(day, day)
        if "due_date" not in scope.columns:
            return scope
        first = min([*self._due_dates_in_time(scope), day if self.request.day else day + DAY])
        if first < day:
            self.remarks.note(f"Deliveries due from {first}, as they stood on {day}")
        return replace(scope, first=first)

    def _due_dates_in_time(self, scope: Scope) -> list[date]:
        """A delivery that failed long ago does not make this a statement of all the days since."""
        ours = Counter(row["due_date"] for row in self.our_side(self.view, scope) if row["has_failed"])
        theirs = Counter(self.statement.where(lambda status: status == "failed", "status").cells["due_date"])
        stated = Counter(self.statement.cells["due_date"])
        return [due for due, rows in stated.items() if due >= scope.day or rows > max(ours[due], theirs[due])]

    def _day_of_the_statement(self) -> date:
        """The earliest day on which all that it says can have been known."""
        statement = self.statement
        past = statement.where(lambda status: status in ("settled", "failed"), "status").values("due_date")
        if known := [*statement.values("date"), *past]:
            latest: date = max(known)
            return latest
        due: date = max(statement.values("due_date"), default=self.latest_day)
        pending = statement.where(lambda status: status == "pending", "status").values("due_date")
        return min([due, self.latest_day, *(day - DAY for day in pending)])

    def in_scope(self, statement: Statement) -> Statement:
        """Its `date` may be that of the exercise, so it leaves no row out."""
        ticker, shares = self.view.reference.ticker, self.scope.selection.underlyings
        statement = replace(statement, columns=statement.columns - {"date"})
        if "underlying" in statement.columns:
            named = [name and ticker(name) for name in statement.cells["underlying"]]
            statement = replace(statement, cells={**statement.cells, "underlying": named})
            if shares and "class" not in statement.columns:
                wanted = {*map(ticker, shares), *(row["underlying"] for row in self.ours)}
                statement = statement.where(wanted.__contains__, "underlying")
        return super().in_scope(statement)

    def compare(self, ours: list[Row]) -> Comparison:
        theirs = self.theirs
        earlier = (row for row in (*ours, *theirs) if row.get("due_date", date.max) < self.scope.first)
        if overdue := {"\t".join(key_text(row.get(name)) for name in _OF_AN_OVERDUE) for row in earlier}:
            self.scope = replace(self.scope, settings={_OVERDUE: sorted(overdue)})
        if "exercise" in self.scope.keys and not self.scope.columns.isdisjoint(("class", "underlying")):
            ours, theirs = self._without_unshared_ids(ours, theirs)
        comparison = Comparison(self.scope, ours, theirs, self.request.tolerance)
        if any(len(total.values("underlying")) > 1 for total in comparison.ours.values()):
            message = "The ledger delivers several shares where the statement has one row"
            raise Refusal(message, "Add a column underlying, or limit the comparison with --class")
        if "cash" in self.scope.figures:
            check_currencies(comparison, self.statement.name)
        return comparison

    def _without_unshared_ids(self, ours: list[Row], theirs: list[Row]) -> tuple[list[Row], list[Row]]:
        """The other party may name a delivery in its own way. Such rows are compared by their terms."""
        shared = {row["exercise"] for row in ours} & {row["exercise"] for row in theirs}
        names = [name for name in self.scope.keys if name != "exercise"]
        own, stated = (
            {tuple(map(row.get, names)) for row in rows if row["exercise"] not in shared}
            for rows in (ours, theirs)
        )

        def compared(row: Row) -> Row:
            terms = tuple(map(row.get, names))
            by_terms = row["exercise"] not in shared and terms in own and terms in stated
            return {**row, "exercise": None} if by_terms else row

        return list(map(compared, ours)), list(map(compared, theirs))

    def explain(self, differences: list[Difference]) -> None:
        DeliveryCauses(self, differences).explain()

    def unstated_keys(self, difference: Difference) -> DifferenceKey:
        return {"due_date": key_text(difference.terms.get("due_date") or self.scope.day)}

    @classmethod
    def would_show(cls, scope: Scope, key: DifferenceKey) -> bool:
        """Once it has settled, a delivery is in neither side's statement. That is no agreement."""
        stored = scope.settings.get(_OVERDUE, ())
        overdue = (zip(_OF_AN_OVERDUE, text.split("\t"), strict=True) for text in stored)
        is_overdue = any(all(key.get(name, "") in ("", value) for name, value in row) for row in overdue)
        return is_overdue or key["due_date"] >= str(scope.first)
