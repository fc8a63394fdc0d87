"""Cash: premiums, variation margin, differentials, final settlements and fees, each on its own day."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from ledger.basics.numbers import money
from projections.reconciliation.causes.booking import BookingCauses, Cause, Effect
from projections.reconciliation.causes.cum import CumCauses
from projections.reconciliation.causes.ratio import explain_adjusted_terms
from projections.reconciliation.causes.suspects import Suspects
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.currencies import check_currencies
from projections.reconciliation.difference_keys import DifferenceKey
from projections.reconciliation.run import ReconciliationRun, unsorted
from projections.reconciliation.scope import Scope
from projections.reconciliation.subject import SERIES, Subject, words
from projections.replay.view import AsOfView
from projections.reports.cash import COLUMNS, cash_rows, daily_item
from projections.reports.context import ReportContext
from projections.reports.table import Report, Row

CASH = Subject(
    "cash",
    keys=words("date value_date account class expiry put_call strike version item currency"),
    figures=words("amount previous_price price lot"),
    tie_breakers=("original_strike",),
    # A statement that mixes several currencies in one amount is refused.
    implied_keys=("date", "value_date", "currency"),
    has_period=True,
    dated_by_row=True,
)
_TERMS = ("class", *SERIES, "version", "lot")


def _is_daily(scope: Scope) -> bool:
    """Whether the items are summed to the day's settlement."""
    return "items" in scope.settings


def _has_fees(scope: Scope) -> bool:
    return "without" not in scope.settings


class Cash(ReconciliationRun):
    subject = CASH

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        context = ReportContext(view, scope.day, scope.our_selection(view), scope.first)
        rows = [row for row in cash_rows(context) if _has_fees(scope) or row["item"] != "fee"]
        blank = dict.fromkeys(column.name for column in COLUMNS)
        report = unsorted(context, [blank | row if row["item"] == "fee" else row for row in rows])
        report.notes += [f"From {scope.first} to {scope.day}"] * (scope.first != scope.day)
        for row in report if scope.level.parents else ():
            row["account"] = scope.level.account_of(view, row["account"], row["date"])
        return report

    def scope_asked(self) -> Scope:
        settings = {}
        if "daily_settlement" in self.statement.values("item"):
            settings["items"] = ["daily_settlement"]
        if self.request.without_fees:
            settings["without"] = ["fees"]
        return replace(super().scope_asked(), settings=settings)

    def shaped(self, rows: Iterable[Row]) -> list[Row]:
        rows = self.scope.within(rows)
        return [{**row, "item": daily_item(row["item"])} for row in rows] if _is_daily(self.scope) else rows

    def compare(self, ours: list[Row]) -> Comparison:
        comparison = super().compare(ours)
        check_currencies(comparison, self.statement.name)
        return comparison

    def explain(self, differences: list[Difference]) -> None:
        explain_adjusted_terms(CumCauses(self, differences))
        _Bookings(self, differences).explain()

    def unstated_keys(self, difference: Difference) -> DifferenceKey:
        return {"date": self.scope.day.isoformat()}

    @classmethod
    def would_show(cls, scope: Scope, key: DifferenceKey) -> bool:
        item = key.get("item")
        is_left_out = item == "fee" and not _has_fees(scope)
        is_summed = item is not None and _is_daily(scope) and daily_item(item) != item
        return super().would_show(scope, key) and not (is_left_out or is_summed)

    @classmethod
    def summed_keys(cls, key: DifferenceKey) -> list[DifferenceKey]:
        return [{**key, "item": daily_item(key["item"])}] if "item" in key else []

    @classmethod
    def last_day_read(cls, view: AsOfView, scope: Scope) -> date:
        """A differential is dated before the ex date that fixes it."""
        actions = view.reference.actions.values()
        ex_dates = [a.ex_date for a in actions if a.differential_date and a.differential_date <= scope.day]
        return max([scope.day, *ex_dates])


class _Bookings(BookingCauses):
    figure = "amount"

    def of_the_subject(self, difference: Difference) -> Cause | None:
        rows = difference.ours.rows if difference.ours else []
        fees = sum(row["amount"] for row in rows if row["item"] == "fee")
        if fees and difference.gap("amount") == -fees:
            return "fees", "The difference equals our fees: --without-fees leaves them out"
        return None

    def effects(self) -> Iterator[Effect]:
        run = self.run
        rows = {tuple(map(row.get, ("date", "account", "item", *_TERMS))): row for row in run.ours}
        for suspect in Suspects(run, self.differences, self.scope.first, self.scope.day).all:
            day = suspect.fact.date
            terms = suspect.market.terms(suspect.series, day)
            item = "premium" if terms["put_call"] else "variation_margin"
            row = rows.get((day, suspect.account, item, *map(terms.get, _TERMS)))
            if row and row["lot"]:
                gain = (row["price"] or 0 if item == "variation_margin" else 0) - suspect.trade.price
                effect = money(gain * row["lot"] * suspect.bought, row["currency"])
                yield from ((run.comparison.key_of(shown), suspect, effect) for shown in run.shaped([row]))
