"""Tells a statement of positions from one of trades, where its header does not.

A table with a side, a quantity and a price may list trades, or give each position at its cost or its mark.
It is read as trades first, and counts as positions only if it fits those that we hold much better.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from commands.readers import ReadOptions
from commands.workflows.statement_forms import may_be_of_positions
from commands.workflows.statements import NoTrades
from ledger.basics.errors import Refusal
from projections.reconciliation.comparison import Difference
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.subjects.trades import Trades
from projections.reports.table import Report, Row

_LONG_WEEKEND = timedelta(days=4)
_OF_A_POSITION = ("account", "class", "expiry", "put_call", "strike", "version", "isin", "code", "side")


class Reading(NamedTuple):
    """A statement, compared as one of the subjects that it may be of."""

    run: ReconciliationRun
    sha256: str
    labels: Mapping[str, str]
    report: Report
    found: list[Difference]


Read = Callable[[ReadOptions], Reading]


def best_reading(read: Read, options: ReadOptions) -> Reading:
    if options.kind:
        return read(options)
    try:
        reading = read(options)
    except NoTrades as refusal:
        # A position may be 0 or have no price, which no trade can.
        other = _as_positions(read, options)
        if other is None or other.found:
            raise Refusal(refusal.problems) from None
        return other
    if not (isinstance(reading.run, Trades) and reading.found and may_be_of_positions(reading.labels)):
        return reading
    ids = reading.run.statement.values("trade")
    if any(row["trade"] in ids for row in reading.run.ours):
        return reading
    other = _as_positions(read, options)
    if other and 2 * len(other.found) < len(reading.found) and not _is_misdated(reading.run, other.run):
        return other
    if other:
        reading.report.notes.insert(0, "If this is a statement of positions, give --kind positions")
    return reading


def _is_misdated(as_trades: ReconciliationRun, as_positions: ReconciliationRun) -> bool:
    """In a small book, the trades that we have dated a day earlier are just what we hold."""
    if "date" not in as_positions.statement.columns:
        return False
    scope = replace(as_trades.scope, first=as_trades.scope.day - _LONG_WEEKEND)
    ours = Trades.our_side(as_trades.view, scope).rows
    days = ([row for row in ours if row["date"] == day] for day in {row["date"] for row in ours})
    return _by_price(as_trades.theirs) in map(_by_price, days)


def _by_price(trades: list[Row]) -> Counter[object]:
    contracts: Counter[object] = Counter()
    for trade in trades:
        contracts[trade["side"], trade["price"]] += trade["quantity"]
    return contracts


def _as_positions(read: Read, options: ReadOptions) -> Reading | None:
    """None unless it has one row for each position, and other contracts than we traded on its day."""
    try:
        reading = read(replace(options, kind="positions"))
    except Refusal:
        return None
    run = reading.run
    rows = run.statement.rows()
    if not rows or len({tuple(map(row.get, _OF_A_POSITION)) for row in rows}) < len(rows):
        return None
    traded = sum(row["quantity"] for row in Trades.our_side(run.view, run.scope).rows)
    if traded == sum(row["long"] + row["short"] for row in rows):
        return None
    reading.report.notes.insert(0, "The statement fits our positions, and not our trades: --kind overrules")
    return reading
