"""Adjustments: a venue's table of the series that an action adjusts, each named by its cum terms."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ledger.basics.errors import Refusal
from ledger.basics.formatting import format_number
from ledger.basics.numbers import padded, trimmed
from projections.reconciliation.causes.booking import BookingCauses, Cause
from projections.reconciliation.causes.ratio import RatioCauses
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.difference_keys import DifferenceKey
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.scope import Scope
from projections.reconciliation.statement import Statement
from projections.reconciliation.subject import Subject, words
from projections.replay.view import AsOfView
from projections.reports.actions import action_named, adjustment_row, adjustments
from projections.reports.table import Report, Row

ADJUSTMENTS = Subject(
    "adjustments",
    keys=words("action class type expiry put_call strike version"),
    figures=words(
        "ratio ex_class ex_strike cum_lot ex_lot cum_price ex_price ex_version differential deliverable "
        "ex_isin ex_code"
    ),
    tie_breakers=("cum_lot",),
    implied_keys=("action",),
)
_OF_A_NAMED_SERIES = words("cum_price ex_price differential ex_isin ex_code")
CUM_TERMS = {"cum_class": "class", "cum_strike": "strike", "cum_version": "version"}


class Adjustments(ReconciliationRun):
    subject = ADJUSTMENTS

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        names = scope.limits["action"] & view.reference.actions.keys()
        parts = [adjustments(view, name, None, scope.selection) for name in sorted(names)]
        report = Report("ours", (), [], findings=[finding for part in parts for finding in part.findings])
        report.rows = [{CUM_TERMS.get(n, n): v for n, v in row.items()} for part in parts for row in part]
        return report

    @classmethod
    def needs_date(cls, statement: Statement) -> bool:
        return False

    def scope_asked(self) -> Scope:
        day, actions = self.request.day or self.latest_day, self.view.reference.actions
        names = self._actions(day)
        day = max((actions[name].ex_date for name in names & actions.keys()), default=day)
        return Scope(
            self.subject, day, day, self.statement.columns, self.request.selection, {"action": names}
        )

    def _actions(self, day: date) -> frozenset[str]:
        """Those that it names; or else those of its classes that go ex nearest to the day."""
        if self.request.action:
            return frozenset([action_named(self.view, self.request.action).id])
        if names := self.statement.values("action"):
            return names
        symbols, ex_dates = self.statement.values("class"), set(self.statement.values("ex_date"))
        rows = adjustments(self.view, None, None, self.request.selection).rows
        rows = [row for row in rows if row["cum_class"] in symbols] or rows
        if not rows:
            raise Refusal("The ledger has no adjusted series to compare", "Import the action first")
        ex_dates = ex_dates or {min((row["ex_date"] for row in rows), key=lambda ex: (abs(ex - day), ex))}
        names = frozenset(row["action"] for row in rows if row["ex_date"] in ex_dates)
        if not names or (len(names) > 1 and not symbols):
            raise Refusal("It is not clear which action the statement is of", "Name it with --action")
        self.remarks.note(f"Compared with action {', '.join(sorted(names))}")
        return names

    def in_scope(self, statement: Statement) -> Statement:
        if "action" in statement.columns:
            statement = statement.where(self.scope.limits["action"].__contains__, "action")
        return super().in_scope(statement)

    def shaped(self, rows: Iterable[Row]) -> list[Row]:
        rows, columns = self.scope.within(rows), self.scope.columns
        # A venue's table of strikes says nothing of futures.
        if "strike" in columns and "expiry" not in columns and not self.statement.blanks("strike"):
            return [row for row in rows if row["strike"] is not None]
        return rows

    def compare(self, ours: list[Row]) -> Comparison:
        comparison = super().compare(ours)
        by_series = "expiry" in self.scope.columns
        computed = self._series_of_others(comparison) if by_series else self._computed_for_others(comparison)
        if not computed:
            return comparison
        self.remarks.note(
            f"Not held here, and checked against the action's terms alone: {len(computed)} of their rows"
        )
        return super().compare([*ours, *computed])

    def _series_of_others(self, comparison: Comparison) -> list[Row]:
        """A venue lists every series that it adjusts, so those that no fact names are adjusted here too."""
        computed = []
        for row in (theirs.first for key, theirs in comparison.theirs.items() if key not in comparison.ours):
            stated = {name: row[name] for name in self.scope.keys}
            rows = [r for name in self.scope.limits["action"] for r in _as_if_named(self.view, name, row)]
            fitting = [r for r in rows if all(r[name] == value for name, value in stated.items())]
            if len(fitting) == 1:
                # The series has no price and no codes here, so what follows from those cannot be checked.
                unknown = {name: row.get(name) for name in _OF_A_NAMED_SERIES if fitting[0].get(name) is None}
                computed.append(fitting[0] | unknown)
        return computed

    def _computed_for_others(self, comparison: Comparison) -> list[Row]:
        """A venue's bare table of strikes and lots is checked by the action's method, whatever is held."""
        keys, computed = self.scope.keys, []
        shared = [name for name in keys if name in ("action", "class", "type")]
        for key, theirs in comparison.theirs.items():
            row = theirs.first
            alike = [own for own in self.ours if all(own[name] == row[name] for name in shared)]
            if key in comparison.ours or len({own["action"] for own in alike}) != 1:
                continue
            like = next((own for own in alike if own["type"] == "option"), alike[0])
            if terms := _ex_terms(self.view, like, row.get("strike"), row.get("cum_lot") or like["cum_lot"]):
                computed.append({**like, **{name: row[name] for name in keys}, **terms})
        return computed

    def explain(self, differences: list[Difference]) -> None:
        RatioCauses(self, None).explain(differences)
        _Bookings(self, differences).explain()

    def unstated_keys(self, difference: Difference) -> DifferenceKey:
        first, *others = self.scope.limits["action"]
        return {} if others else {"action": first}


class _Bookings(BookingCauses):
    def may_be_of_another_day(self, difference: Difference) -> bool:
        return False

    def unknown(self, difference: Difference) -> Cause | None:
        found, strike = super().unknown(difference), difference.terms.get("strike")
        if found or difference.ours or not strike:
            return found
        return "unknown", f"No fact names this series of strike {format_number(strike)}: import its listing"


def _as_if_named(view: AsOfView, name: str, theirs: Row) -> Iterator[Row]:
    """Our row for the statement's expiry and strike, in each class and version that the action adjusts."""
    action, strike, expiry = view.reference.actions.get(name), theirs.get("strike"), theirs["expiry"]
    group = action and view.groups.of_share(action.underlying)
    if not (action and group and isinstance(expiry, date) and expiry >= action.ex_date):
        return
    market, put_call = view.market(group), (theirs.get("put_call") or "C") if strike else None
    for spec in market.outcomes[name].specs:
        is_adjusted = spec.child and spec.child.change and not spec.child.change.unknown
        if is_adjusted and spec.is_option == bool(strike) and market.history.lists(spec, expiry):
            cum = market.series_master.other(spec, expiry, put_call, strike and trimmed(strike))
            if market.series_master.successor(cum):
                yield {CUM_TERMS.get(n, n): v for n, v in adjustment_row(market, action, cum).items()}


def _ex_terms(view: AsOfView, like: Row, strike: Decimal | None, lot: Decimal | None) -> Row | None:
    """What the method that adjusted one of our series makes of another strike and lot."""
    market = view.market(view.groups.of_symbol(like["class"]))
    named = (like["class"], like["type"], like["version"])
    cum = next(
        (s for s in market.outcomes[like["action"]].specs if (s.symbol, s.type, s.version) == named),
        None,
    )
    if not (cum and cum.child and (change := cum.child.change)) or change.unknown:
        return None
    if strike == (change.action.rules.low_exercise_price or 0):
        return None
    if lot != cum.size.lot:
        change = market.change_for(cum.child, replace(cum.size, lot=lot))
    ex_strike = strike and padded(change.strike(strike), change.action.rules.rounding.strike)
    return {"ex_strike": ex_strike, "cum_lot": lot, "ex_lot": change.size.lot and trimmed(change.size.lot)}
