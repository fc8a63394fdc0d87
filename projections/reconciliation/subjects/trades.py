"""Trades: each fill of a day or a period, on the account that it was allocated to."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from projections.reconciliation.causes.trades import TradeCauses
from projections.reconciliation.comparison import Comparison, Difference
from projections.reconciliation.difference_keys import DifferenceKey, key_text
from projections.reconciliation.run import Business, ReconciliationRun, unsorted
from projections.reconciliation.scope import Scope
from projections.reconciliation.series_codes import with_our_terms
from projections.reconciliation.subject import SERIES, Subject, words
from projections.reconciliation.trade_pairing import OPTIONAL, TradePairing
from projections.replay.view import AsOfView
from projections.reports.allocations import allocation_rows
from projections.reports.context import ReportContext
from projections.reports.table import Report, Row
from projections.reports.traded_terms import unapplied
from projections.reports.trades import executed_rows

TRADES = Subject(
    "trades",
    keys=words("date account class expiry put_call strike version side trade"),
    figures=("quantity", "price"),
    own_columns="trade side",
    has_period=True,
    dated_by_row=True,
)
_OF_THE_SERIES = ("class", *SERIES, "version", "type", "lot", "underlying", "deliverable", "isin", "code")
_AS_EXECUTED = {"allocations": ["not applied"]}


class _OurTrades:
    """The trades that the selected accounts made in a period, and the allocations of that period."""

    def __init__(self, context: ReportContext, faults: dict[int, str]) -> None:
        self.context = context
        self.executed = executed_rows(context, faults, _OF_THE_SERIES)
        for row in self.executed:
            row["trade"] = row["id"]
        self.allocations = [row for row in allocation_rows(context, faults) if row["sequence"] not in faults]

    def as_allocated(self) -> list[Row]:
        """Each trade less what was allocated or given up, and each allocation on the account that took it."""
        moved: Counter[str] = Counter()
        for allocation in self.allocations:
            moved[allocation["trade"]] += allocation["quantity"]
        kept = (
            {**row, "quantity": row["quantity"] - moved[row["trade"]]} if row["trade"] in moved else row
            for row in self.executed
        )
        return [*(row for row in kept if row["quantity"] > 0), *self._received()]

    def _received(self) -> Iterator[Row]:
        accounts = self.context.selection.accounts
        for row in self.allocations:
            if row["to_account"] and (not accounts or row["to_account"] in accounts):
                # An earlier day's trade was in that day's statement. A statement may list it again or not.
                is_late = row["trade_date"] < self.context.first
                day = row["date"] if is_late else row["trade_date"]
                yield {**row, "account": row["to_account"], "date": day, OPTIONAL: is_late}


class Trades(ReconciliationRun):
    subject = TRADES

    @classmethod
    def our_side(cls, view: AsOfView, scope: Scope) -> Report:
        return cls._report(cls._read(view, scope), scope)

    @staticmethod
    def _read(view: AsOfView, scope: Scope) -> _OurTrades:
        context = ReportContext(view, scope.day, scope.our_selection(view), scope.first)
        context.notes += [f"From {scope.first} to {scope.day}"] * (scope.first != scope.day)
        return _OurTrades(context, unapplied(context))

    @staticmethod
    def _report(trades: _OurTrades, scope: Scope) -> Report:
        rows = trades.executed if scope.settings == _AS_EXECUTED else trades.as_allocated()
        if scope.level.parents:
            view = trades.context.view
            rows = [{**r, "account": scope.level.account_of(view, r["account"], r["date"])} for r in rows]
        return unsorted(trades.context, rows)

    def scope_asked(self) -> Scope:
        scope, statement = super().scope_asked(), self.statement
        if "date" not in statement.columns:
            cells = {**statement.cells, "date": [scope.day] * len(statement)}
            self.statement = replace(statement, columns=statement.columns | {"date"}, cells=cells)
        return replace(scope, columns=self.statement.columns)

    def read_sides(self) -> None:
        trades = self._read(self.view, self.scope)
        self._allocations = trades.allocations
        self.ours = [*trades.executed, *trades.allocations]
        self.statement = self.in_scope(with_our_terms(self.statement, self.ours))
        self.theirs = self.statement.rows()
        if self._shows_executions(trades):
            self.scope = replace(self.scope, settings=_AS_EXECUTED)
            self.remarks.note("The statement has the trades as executed, so allocations are not compared")
        self.take_ours(self._report(trades, self.scope))

    def _shows_executions(self, trades: _OurTrades) -> bool:
        """Whether it has most of the trades that we moved on, in full on the accounts that made them."""
        moved = {row["trade"] for row in trades.allocations if self._leaves_its_row(row)}
        names = [name for name in self.scope.keys if name != "trade"]
        stated: Counter[object] = Counter()
        for row in self.theirs if moved else ():
            stated[row["trade"], row.get("account")] += row["quantity"]
            stated[(*map(row.get, names), row["price"], row["quantity"])] += 1
        shown = 0
        for row in (row for row in trades.executed if row["trade"] in moved):
            row = {**row, "account": self._named(row["account"], row["date"])}
            by_id = stated[row["trade"], row["account"]] == row["quantity"]
            shown += 1 if by_id or stated[(*map(row.get, names), row["price"], row["quantity"])] else -1
        return shown > 0

    def _leaves_its_row(self, allocation: Row) -> bool:
        """An allocation between two accounts that the statement adds up changes nothing in it."""
        source, destination = allocation["account"], allocation["to_account"]
        day = allocation["trade_date"]
        return destination is None or self._named(source, day) != self._named(destination, day)

    def _named(self, account: str, day: date) -> str | None:
        return self.scope.level.account_of(self.view, account, day) if "account" in self.scope.keys else None

    def compare(self, ours: list[Row]) -> Comparison:
        return TradePairing(self.scope, ours, self.theirs, self.request.tolerance)

    def explain(self, differences: list[Difference]) -> None:
        TradeCauses(self, differences, self._allocations).explain()

    def unstated_keys(self, difference: Difference) -> DifferenceKey:
        """With no id, only the price tells two trades of one account and series apart."""
        terms = difference.terms
        return {} if terms["trade"] else {"price": key_text(terms["price"])}

    @classmethod
    def business(
        cls, context: ReportContext, days: list[date], accounts: Collection[str]
    ) -> Iterator[Business]:
        selection = replace(context.selection, accounts=frozenset(accounts))
        for day in days:
            for row in _OurTrades(ReportContext(context.view, day, selection), {}).as_allocated():
                if not row.get(OPTIONAL):
                    yield Business(day, row["account"], [row])
