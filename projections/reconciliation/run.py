"""One statement set beside the ledger: what is compared with what."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import itemgetter
from typing import Literal

from ledger.basics.errors import Refusal, Remarks
from ledger.basics.formatting import some
from ledger.rules.calendars import FIRST_DAY
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.levels import Level
from projections.reconciliation.scope import Scope
from projections.reconciliation.statement import Theirs, name_coded_series, note_blanks
from projections.reconciliation.subjects import ADJUSTMENTS, CASH, PARAMETERS, POSITIONS, SERIES
from projections.reference.expiries import Expiries
from projections.replay.view import AsOfView
from projections.reports.actions import action_named, adjustments
from projections.reports.cash import daily_item
from projections.reports.parameters import parameters
from projections.reports.selection import Selection
from projections.reports.table import Row

Covered = Literal["accounts", "classes", "both"]
LONGEST_PARTY = 60
_COVERED = {"accounts": ("account",), "classes": ("class",), "both": ("account", "class")}


@dataclass(frozen=True)
class ReconcileRequest:
    """What the user asks for."""

    day: date | None
    selection: Selection
    action: str | None
    covered: Covered | None
    tolerance: Decimal
    without_fees: bool = False
    party: str | None = None

    @classmethod
    def of(
        cls,
        day: date | None,
        selection: Selection,
        action: str | None,
        covered: Covered | None,
        given: object,
        without_fees: bool,
        party: str | None,
    ) -> "ReconcileRequest":
        tolerance = format(given, "f") if isinstance(given, Decimal) else str(given).strip()
        if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,12})?", tolerance):
            raise Refusal(
                f"{tolerance!r} is not a tolerance", "Give an amount with a decimal point, as in 0.05"
            )
        if covered and covered not in _COVERED:
            raise Refusal(f"A statement cannot cover {covered!r}", f"Use {', '.join(_COVERED)}")
        if party is not None:
            party = " ".join(party.split()).upper()
            if not (0 < len(party) <= LONGEST_PARTY and party.isprintable()):
                raise Refusal(f"{party!r} is not the name of a party", "Give a short name, such as BROKER")
        return cls(day, selection, action, covered, Decimal(tolerance), without_fees, party)


class Case:
    def __init__(self, view: AsOfView, theirs: Theirs, terms: ReconcileRequest, remarks: Remarks) -> None:
        self.view, self.remarks = view, remarks
        # A month, or the Saturday on which OCC once dated its expiries, stands for a last trading day.
        expiries = {row.get("expiry") for row in theirs.rows}
        if any(isinstance(given, str) or (given and given.isoweekday() == 6) for given in expiries):
            Expiries(view.reference.venues, view.groups).fill_in("statement", theirs.rows)
        self.scope = self._at_their_level(self._scope(theirs, terms), theirs)
        report = self.scope.report(view)
        self.ours, self.findings = report.rows, report.findings
        for note in report.notes:
            remarks.note(note)
        if theirs.subject is POSITIONS and theirs.columns & {"isin", "code"}:
            name_coded_series(theirs, self.ours)
        self.theirs = replace(theirs, rows=self._their_rows(theirs))
        covered = _COVERED[terms.covered] if terms.covered else ()
        limits = {name: self.theirs.values(name) for name in covered if name in self.scope.keys}
        self.scope = replace(self.scope, limits={**self.scope.limits, **limits})
        compared = self.shaped(self.ours)
        self.comparison = Comparison(self.scope, compared, self.theirs.rows, terms.tolerance)
        self._check_currencies()
        self._note_what_is_left_out(compared)

    def _scope(self, theirs: Theirs, terms: ReconcileRequest) -> Scope:
        subject, latest = theirs.subject, self.view.latest_day or FIRST_DAY
        days = sorted({row["date"] for row in theirs.rows if row.get("date")})
        day = terms.day or (days[-1] if days else latest)
        first = min(days[0], day) if days and subject is CASH else day
        if days and not any(first <= dated <= day for dated in days):
            span = f"{days[0]}" if len(days) == 1 else f"{days[0]} to {days[-1]}"
            raise Refusal(f"The statement is dated {span}, not {day}", "Correct --date, or leave it out")
        if terms.action and subject is not ADJUSTMENTS:
            raise Refusal(f"The statement is of {subject.name}, not of an action", "Leave out --action")
        if subject is not ADJUSTMENTS:
            if day > latest:
                self.remarks.note(f"The ledger has no business after {latest}")
            without_fees = terms.without_fees and subject is CASH
            return Scope(subject, first, day, theirs.columns, terms.selection, {}, without_fees=without_fees)
        names = self._actions(theirs, terms, day)
        known = [self.view.reference.actions[name] for name in names & self.view.reference.actions.keys()]
        day = max((action.ex_date for action in known), default=day)
        return Scope(subject, day, day, theirs.columns, terms.selection, {"action": names})

    def _at_their_level(self, scope: Scope, theirs: Theirs) -> Scope:
        if "account" not in scope.subject.keys:
            return scope
        selected = scope.selection.accounts
        stated = theirs.values("account") if "account" in scope.columns else selected
        level = Level()
        if "account" in scope.columns or selected:
            level = Level.of(self.view, stated, selected, {scope.first, scope.day})
        daily = scope.subject is CASH and "daily_settlement" in theirs.values("item")
        return replace(scope, level=level, daily=daily)

    def _actions(self, theirs: Theirs, terms: ReconcileRequest, day: date) -> frozenset[str]:
        """Those that it names; or else those of its classes that go ex nearest to the day."""
        if terms.action:
            return frozenset([action_named(self.view, terms.action).id])
        if names := theirs.values("action"):
            return names
        symbols, ex_dates = theirs.values("class"), {row.get("ex_date") for row in theirs.rows} - {None}
        rows = adjustments(self.view, None, None, terms.selection).rows
        rows = [row for row in rows if row["cum_class"] in symbols] or rows
        if not rows:
            raise Refusal("The ledger has no adjusted series to compare", "Import the action first")
        ex_dates = ex_dates or {min((row["ex_date"] for row in rows), key=lambda ex: (abs(ex - day), ex))}
        names = frozenset(row["action"] for row in rows if row["ex_date"] in ex_dates)
        if not names or (len(names) > 1 and not symbols):
            raise Refusal("It is not clear which action the statement is of", "Name it with --action")
        self.remarks.note(f"Compared with action {', '.join(sorted(names))}")
        return names

    def _their_rows(self, theirs: Theirs) -> list[Row]:
        scope, rows = self.scope, theirs.rows
        if "date" in theirs.columns:
            rows = [row for row in rows if scope.first <= row["date"] <= scope.day]
        if "action" in theirs.columns:
            rows = scope.within(rows)
        if scope.selection.accounts and "account" in scope.keys:
            accounts = scope.accounts(self.view)
            rows = [row for row in rows if row["account"] in accounts]
        if (scope.selection.symbols or scope.selection.underlyings) and "class" in theirs.columns:
            rows = [row for row in rows if self._is_selected(row)]
        if left_out := len(theirs.rows) - len(rows):
            self.remarks.note(f"Outside the date or the filters, and not compared: {left_out} of their rows")
        if theirs.subject is PARAMETERS and "type" in theirs.columns:
            # As in an import, a row with no type is for each type of its class.
            types: dict[str, list[str]] = {}
            for row in self.ours:
                types.setdefault(row["class"], []).append(row["type"])
            rows = [
                {**row, "type": name}
                for row in rows
                for name in ([row["type"]] if row["type"] else types.get(row["class"], [None]))
            ]
        return rows

    def _is_selected(self, row: Row) -> bool:
        symbols, shares = self.scope.selection.symbols, self.scope.selection.underlyings
        if symbols and symbols.isdisjoint([row["class"], row.get("ex_class")]):
            return False
        if not shares or row["class"] in self._our_classes:
            return True
        group = self.view.groups.of_symbol(row["class"] or "")
        return not shares.isdisjoint(group.underlyings) and row["class"] not in self._classes_on_other_shares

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

    def around(self, differences: Iterable[Difference]) -> Scope:
        """The scope, narrowed to the accounts and the shares of some differences."""
        scope, terms = self.scope, [difference.terms for difference in differences]
        selection = scope.selection
        if "account" in scope.keys:
            selection = replace(selection, accounts=frozenset(row["account"] for row in terms))
        if "class" in scope.keys and not selection.underlyings and all(row["class"] for row in terms):
            groups = {self.view.groups.of_symbol(row["class"]) for row in terms}
            selection = replace(selection, underlyings=frozenset(s for f in groups for s in f.underlyings))
        return replace(scope, selection=selection)

    def shaped(self, rows: Iterable[Row]) -> list[Row]:
        """Those of our rows, or of rows supposed in their place, that such a statement would show."""
        rows, subject, columns = self.scope.within(rows), self.scope.subject, self.scope.columns
        if self.scope.daily:
            return [{**row, "item": daily_item(row["item"])} for row in rows]
        if subject is POSITIONS and "status" not in columns:
            return self._without_status(rows)
        if subject is ADJUSTMENTS and "strike" in columns and "expiry" not in columns:
            # A venue's table of strikes says nothing of futures.
            of_futures = any(row["strike"] is None for row in self.theirs.rows)
            return [row for row in rows if of_futures or row["strike"] is not None]
        return rows

    def _without_status(self, rows: list[Row]) -> list[Row]:
        """Open contracts; and others where they have a class of their own, or the statement lists them."""
        if all(row["status"] == "open" for row in rows):
            return rows
        series = self._series_of
        listed = {series(row) for row in rows if row["status"] != "open"} & self._their_series
        listed -= {series(row) for row in rows if row["status"] == "open"} if listed else set()
        return [
            row
            for row in rows
            if row["status"] == "open" or row["class"] in self._cum_classes or series(row) in listed
        ]

    @cached_property
    def _series_of(self) -> Callable[[Row], object]:
        return itemgetter(
            *(name for name in self.scope.keys if name in ("account", "class", *SERIES, "version"))
        )

    @cached_property
    def _their_series(self) -> set[object]:
        return set(map(self._series_of, self.theirs.rows))

    @cached_property
    def _cum_classes(self) -> set[str]:
        symbols = {row["class"] for row in self.ours if row["status"] != "open"}
        groups = set(map(self.view.groups.of_symbol, symbols))
        class_masters = (
            self.view.market(group).class_master(self.scope.day) for group in groups if group.actions
        )
        stems = {symbol[:-1] for class_master in class_masters for symbol in class_master.cum_symbols}
        named = {
            symbol for group in groups for action in group.actions for symbol in action.cum_classes.values()
        }
        return {
            symbol for symbol in symbols if symbol in named or (symbol[:-1] in stems and symbol[-1].isalpha())
        }

    def _check_currencies(self) -> None:
        totals = self.comparison.ours.values() if self.scope.subject is CASH else ()
        if any(len(total.values("currency")) > 1 for total in totals):
            message = "The ledger has several currencies where the statement has one amount"
            raise Refusal(message, "Add a currency column, or limit the comparison with --class")

    def _note_what_is_left_out(self, compared: list[Row]) -> None:
        scope = self.scope
        in_scope = scope.within(self.ours)
        if uncovered := len(self.ours) - len(in_scope):
            self.remarks.note(f"Not covered by the statement, and not compared: {uncovered} of our rows")
        if scope.subject is POSITIONS and (delivering := len(in_scope) - len(compared)):
            self.remarks.note(
                f"With no status column, contracts in delivery are not compared: {delivering} of our rows"
            )
        if (
            "account" in scope.subject.keys
            and "account" not in scope.columns
            and not scope.selection.accounts
        ):
            self.remarks.note("With no account column, all accounts are summed: --account names one")
        if scope.level.parents:
            self.remarks.note(
                f"Compared together with the accounts beneath them: {some(scope.level.parents)}"
            )
        if scope.level.apart:
            self.remarks.note(
                f"Named by the statement, and so left out of their parents: {some(scope.level.apart)}"
            )
        if "net" in scope.columns:
            self.remarks.note("Positions are compared net")
        note_blanks(self.theirs, compared, self.remarks)
