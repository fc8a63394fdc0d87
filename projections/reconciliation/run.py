"""One statement set beside the ledger: what is compared with what.

Every reconciliation takes the same steps. It settles its scope, reads our side, keeps the rows of both sides
that are in the scope, compares them, and looks for the cause of each difference. Each module of `subjects`
has a subclass, which gives our rows and the causes, and overrides any step that its subject takes otherwise.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import ClassVar, NamedTuple

from ledger.basics.errors import Refusal, Remarks
from ledger.basics.formatting import some
from ledger.facts.rows import Rows
from ledger.rules.calendars import FIRST_DAY
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.difference_keys import DifferenceKey, key_text
from projections.reconciliation.levels import Level
from projections.reconciliation.request import COVERED_COLUMNS, ReconcileRequest
from projections.reconciliation.scope import Scope
from projections.reconciliation.statement import Statement
from projections.reconciliation.subject import AMOUNTS, Subject
from projections.reference.expiries import Expiries
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.parameters import parameters
from projections.reports.selection import Selection
from projections.reports.table import Report, Row


class Business(NamedTuple):
    """What an account had on a day that a statement should show. Read `series` before you take the next."""

    day: date
    account: str
    series: Iterable[Row]


class ReconciliationRun(ABC):
    """`statement` is their side within the scope. `ours` and `theirs` are the rows that may differ."""

    subject: ClassVar[Subject]

    def __init__(
        self, view: AsOfView, statement: Statement, request: ReconcileRequest, remarks: Remarks
    ) -> None:
        self.view, self.statement, self.request, self.remarks = view, statement, request, remarks
        self.ours: list[Row] = []
        self.theirs: list[Row] = []
        self.findings: list[str] = []
        self._date_expiries()
        self.scope = self._at_their_level(self.scope_asked())
        self.read_sides()
        if left_out := len(statement) - len(self.statement):
            remarks.note(f"Outside the date or the filters, and not compared: {left_out} of their rows")
        covered = COVERED_COLUMNS[request.covered] if request.covered else ()
        limits = {name: self.statement.values(name) for name in covered if name in self.scope.keys}
        self.scope = replace(self.scope, limits={**self.scope.limits, **limits})
        self._note_idle_options(has_limits=bool(limits))
        compared = self.shaped(self.ours)
        self._note_what_is_left_out(compared)
        self.comparison = self.compare(compared)

    @classmethod
    @abstractmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        """The ledger's rows before the limits, under the names that the comparison uses."""

    @abstractmethod
    def explain(self, differences: list[Difference]) -> None:
        """Gives the differences their causes, and joins two that are one row under different terms."""

    @classmethod
    def needs_date(cls, statement: Statement) -> bool:
        """Whether only `--date` can tell which day the statement is of."""
        return not statement.values("date")

    def _note_idle_options(self, *, has_limits: bool) -> None:
        """One command may be run on statements of every subject, so these options are not refused."""
        request, subject = self.request, self.subject
        if request.tolerance and set(self.scope.figures).isdisjoint(AMOUNTS):
            self.remarks.note("--tolerance is for amounts. This statement has none, and is compared exactly")
        if request.covered and not has_limits:
            columns = " or ".join(COVERED_COLUMNS[request.covered])
            self.remarks.note(f"The statement names no {columns}, so --covered leaves nothing out")
        if request.selection.accounts and subject.name == "parameters":
            self.remarks.note("Parameters are the same for every account, so --account leaves nothing out")

    def scope_asked(self) -> Scope:
        """The statement's days and columns, and the user's filters."""
        days = sorted(self.statement.values("date"))
        day = self.request.day or (days[-1] if days else self.latest_day)
        first = min(days[0], day) if days and self.subject.has_period else day
        if days and not any(first <= dated <= day for dated in days):
            span = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}"
            raise Refusal(f"The statement is dated {span}, not {day}", "Correct --date, or leave it out")
        return self.scope_of(first, day)

    def scope_of(self, first: date, day: date) -> Scope:
        if self.request.action:
            raise Refusal(f"The statement is of {self.subject.name}, not of an action", "Leave out --action")
        if day > self.latest_day:
            self.remarks.note(f"The ledger has no business after {self.latest_day}")
        return Scope(self.subject, first, day, self.statement.columns, self.request.selection)

    @property
    def latest_day(self) -> date:
        return self.view.latest_day or FIRST_DAY

    def read_sides(self) -> None:
        self.take_ours(self.our_side(self.view, self.scope))
        self.statement = self.in_scope(self.statement)
        self.theirs = self.statement.rows()

    def take_ours(self, report: Report) -> None:
        self.ours, self.findings = report.rows, report.findings
        for note in report.notes:
            self.remarks.note(note)

    def in_scope(self, statement: Statement) -> Statement:
        """Their rows of the scope's days and filters."""
        scope, selection = self.scope, self.scope.selection
        if "date" in statement.columns:
            statement = statement.where(lambda day: scope.first <= day <= scope.day, "date")
        if selection.accounts and "account" in scope.keys:
            statement = statement.where(scope.accounts(self.view).__contains__, "account")
        if (selection.symbols or selection.underlyings) and "class" in statement.columns:
            statement = statement.where(self._is_selected, "class", "ex_class")
        return statement

    def shaped(self, rows: Iterable[Row]) -> list[Row]:
        """Those of our rows, or of rows supposed in their place, that such a statement would show."""
        return self.scope.within(rows)

    def compare(self, ours: list[Row]) -> Comparison:
        return Comparison(self.scope, ours, self.theirs, self.request.tolerance)

    def note_level_of_detail(self, left_out: int) -> None:
        """`left_out` counts our rows that are in the scope, and that such a statement would not show."""
        scope = self.scope
        if "account" in self.subject.keys and "account" not in scope.columns and not scope.selection.accounts:
            self.remarks.note("With no account column, all accounts are summed: --account names one")
        if parents := scope.level.parents:
            self.remarks.note(f"Compared together with the accounts beneath them: {some(parents)}")
        if apart := scope.level.apart:
            self.remarks.note(f"Named by the statement, and so left out of their parents: {some(apart)}")

    def key_of(self, difference: Difference) -> DifferenceKey:
        """The key under which a difference is recorded."""
        names = self.comparison.names_of(difference.key)
        key = {name: key_text(difference.terms.get(name)) for name in names}
        if "expiry" in key:
            key.setdefault("version", "0")
        for name, value in self.unstated_keys(difference).items():
            key.setdefault(name, value)
        if "account" not in key and len(self.scope.selection.accounts) == 1:
            key["account"] = min(self.scope.selection.accounts)
        return key

    def unstated_keys(self, difference: Difference) -> DifferenceKey:
        """What a difference's key has even where the statement has no such column."""
        return dict(self.subject.defaults)

    @classmethod
    def would_show(cls, scope: Scope, key: DifferenceKey) -> bool:
        """Whether the days and settings of a recorded comparison took in the row of a difference."""
        return not cls.subject.dated_by_row or str(scope.first) <= key["date"] <= str(scope.day)

    @classmethod
    def summed_keys(cls, key: DifferenceKey) -> list[DifferenceKey]:
        """The keys that a difference would have in a statement that adds several such rows up."""
        return []

    @classmethod
    def last_day_read(cls, view: AsOfView, scope: Scope) -> date:
        """A fact of a later day cannot change our side."""
        return scope.day

    @classmethod
    def reach_of_changes(cls, scope: Scope, before: AsOfView, after: AsOfView) -> Scope:
        """The part of a scope that the facts between two points can have changed."""
        return scope

    @classmethod
    def business(
        cls, context: ReportContext, days: list[date], accounts: Collection[str]
    ) -> Iterator[Business]:
        """For `unreconciled`, in a subject of which every trading day needs a statement."""
        return iter(())

    def around(self, differences: Iterable[Difference]) -> Scope:
        """The scope, narrowed to the accounts and the shares of some differences."""
        scope, terms = self.scope, [difference.terms for difference in differences]
        selection = scope.selection
        if "account" in scope.keys:
            selection = replace(selection, accounts=frozenset(row["account"] for row in terms))
        if "class" in scope.keys and not selection.underlyings and all(row["class"] for row in terms):
            groups = {self.view.groups.of_symbol(row["class"]) for row in terms}
            selection = replace(selection, underlyings=frozenset(s for g in groups for s in g.underlyings))
        return replace(scope, selection=selection)

    def _date_expiries(self) -> None:
        """A month, or the Saturday on which OCC once dated its expiries, stands for a last trading day."""
        cells = self.statement.cells
        columns = {name: cells[name] for name in ("class", "expiry", "put_call") if name in cells}
        if "expiry" in columns:
            columns["expiry"] = cells["expiry"] = list(cells["expiry"])
            rows = Rows(columns, ())  # type: ignore[arg-type]
            Expiries(self.view.reference.venues, self.view.groups).fill_in("statement", rows)

    def _at_their_level(self, scope: Scope) -> Scope:
        selected, has_accounts = scope.selection.accounts, "account" in scope.columns
        if "account" not in self.subject.keys or not (has_accounts or selected):
            return scope
        stated = self.statement.values("account") if has_accounts else selected
        return replace(scope, level=Level.of(self.view, stated, selected, {scope.first, scope.day}))

    def _is_selected(self, symbol: str | None, ex_symbol: str | None) -> bool:
        symbols, shares = self.scope.selection.symbols, self.scope.selection.underlyings
        if symbols and symbols.isdisjoint([symbol, ex_symbol]):
            return False
        if not shares or symbol in self._our_classes:
            return True
        group = self.view.groups.of_symbol(symbol or "")
        return not shares.isdisjoint(group.underlyings) and symbol not in self._classes_on_other_shares

    @cached_property
    def _our_classes(self) -> set[str]:
        return {row["class"] for row in self.ours}

    @cached_property
    def _classes_on_other_shares(self) -> set[str]:
        shares = self.scope.selection.underlyings
        groups = filter(None, map(self.view.groups.of_share, shares))
        others = {share for group in groups for share in group.underlyings} - shares
        reports = (parameters(self.view, self.scope.day, Selection.of(underlying=share)) for share in others)
        return {row["class"] for report in reports for row in report}

    def _note_what_is_left_out(self, compared: list[Row]) -> None:
        in_scope = len(self.scope.within(self.ours))
        if uncovered := len(self.ours) - in_scope:
            self.remarks.note(f"Not covered by the statement, and not compared: {uncovered} of our rows")
        self.note_level_of_detail(in_scope - len(compared))
        if compared and not self.subject.compares_blanks:
            self._note_blanks(compared)

    def _note_blanks(self, compared: list[Row]) -> None:
        """Only for columns in which the ledger has a figure on every row: elsewhere a blank is usual."""
        # An empty amount is compared: it is an unknown one, as in the ledger's own reports.
        names = [name for name in self.scope.figures if name not in ("amount", "cash", "shares")]
        blanks = {name: count for name in names if (count := self.statement.blanks(name))}
        if counts := [f"{n} in {name}" for name, n in blanks.items() if all(r.get(name) for r in compared)]:
            self.remarks.note(f"Empty cells are not compared: {', '.join(counts)}")


def unsorted(context: ReportContext, rows: list[Row]) -> Report:
    """Our side. Sorting and reshaping a whole book's rows would take longer than comparing them."""
    report = context.report("ours", (), [])
    report.rows = rows
    return report
