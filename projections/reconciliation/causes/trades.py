"""Why a trade differs, or is on one side only."""

from collections import Counter
from decimal import Decimal
from functools import cached_property

from ledger.facts import CANCELLATION, Trade
from projections.reconciliation.causes.booking import Cause, unknown_name
from projections.reconciliation.comparison import Difference, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.statement import CENT
from projections.reconciliation.trade_pairing import contracts
from projections.replay.activity import standing_trades
from projections.reports.table import Row

_SCALES = {10: "ten", 100: "a hundred", 1000: "a thousand"}
_OF_THE_SERIES = {"class", "expiry", "put_call", "strike", "version"}


class TradeCauses:
    def __init__(self, run: ReconciliationRun, differences: list[Difference], allocations: list[Row]) -> None:
        self._run, self._differences = run, differences
        self._allocations = {row["trade"]: row for row in allocations}
        self._price_unit = run.statement.unit("price", CENT)
        self._terms = [*(name for name in run.scope.keys if name != "trade"), "quantity", "price"]

    def explain(self) -> None:
        for difference in self._differences:
            ours, theirs = difference.ours, difference.theirs
            if ours and theirs:
                cause = self._of_a_pair(difference.fields, ours, theirs)
            elif theirs:
                cause = self._of_theirs_alone(theirs.first) or unknown_name(self._run.view, difference)
            else:
                cause = self._of_ours_alone(difference.terms)
            if cause:
                difference.blame(*cause)

    def _of_a_pair(self, fields: list[str], ours: Total, theirs: Total) -> Cause | None:
        if {*fields} <= {"account", "quantity"} and (cause := self._of_an_allocation(ours.first)):
            return cause
        if {*fields} <= _OF_THE_SERIES:
            return self._of_the_series(fields, ours.first, theirs.first)
        if fields == ["price"]:
            return self._of_the_price(ours, theirs)
        if fields == ["quantity"] and contracts(theirs.rows) == 2 * contracts(ours.rows) and theirs.rows[1:]:
            return "duplicate", "They have the trade twice"
        return {
            "side": ("sides_swapped", "Buy and sell are swapped"),
            "account": ("other_account", f"They have the trade on {theirs.first.get('account')}"),
            "date": ("timing", f"A day's timing: they date the trade {theirs.first['date']}"),
        }.get(" ".join(fields))

    def _of_the_series(self, fields: list[str], ours: Row, theirs: Row) -> Cause:
        groups = self._run.view.groups
        group = groups.of_symbol(ours["class"] or "")
        actions = [action.id for action in group.actions if action.ex_date <= ours["date"]]
        is_renamed = not {"class", "version"}.isdisjoint(fields)
        if actions and is_renamed and groups.of_symbol(theirs["class"] or "") is group:
            return (
                "still_cum",
                f"One side has the standard series, and the other the one that {actions[-1]} made",
            )
        return "other_series", "They have the trade in another series"

    def _of_the_price(self, ours: Total, theirs: Total) -> Cause | None:
        own, stated = _average_price(ours), _average_price(theirs)
        if ours.value("price") is None or theirs.value("price") is None:
            unit = self._price_unit if theirs.value("price") else _last_place(ours)
            is_near = own == stated or abs(own - stated) < unit / 2
            average = "average_price", "One side has the fills, and the other their average price"
            return average if is_near else None
        if abs(own - stated) < self._price_unit:
            return "rounding", "Rounding: their price has fewer places"
        for factor, name in _SCALES.items():
            if own * factor == stated or stated * factor == own:
                return "price_scale", f"One price is {name} times the other"
        if stated == own * (ours.first.get("lot") or 0):
            return "price_scale", "Their price is for a contract, and ours for one share"
        return None

    def _of_an_allocation(self, row: Row) -> Cause | None:
        if allocation := self._allocations.get(row["trade"]):
            destination = allocation["to_account"] or f"member {allocation['to_member']}"
            moved = f"{allocation['id']} moves {allocation['quantity']} from {allocation['account']}"
            return "allocation", f"They may lack an allocation of this trade: {moved} to {destination}"
        return None

    def _of_ours_alone(self, row: Row) -> Cause | None:
        is_received = "to_account" in row
        return self._of_an_allocation(row) if is_received else self._of_a_twin(row, "We")

    def _of_theirs_alone(self, row: Row) -> Cause | None:
        name = row["trade"]
        if name in self._busted:
            return "busted", f"Our trade {name} was cancelled, by event {self._busted[name]}"
        if cause := self._of_an_allocation(row):
            return cause
        if trade := self._elsewhere.get(name):
            if not self._run.scope.first <= trade.date <= self._run.scope.day:
                return "timing", f"A day's timing: our trade {name} is dated {trade.date}"
            if trade.account != row.get("account", trade.account):
                return "other_account", f"We have the trade on {trade.account}"
        return self._of_a_twin(row, "They")

    def _of_a_twin(self, row: Row, who: str) -> Cause | None:
        ours, theirs = (side[tuple(map(row.get, self._terms))] for side in self._alike)
        if ours and theirs and ours != theirs:
            return "duplicate", f"{who} may have the trade twice: another with the same terms agrees"
        return None

    @cached_property
    def _alike(self) -> list[Counter[object]]:
        sides = (self._run.ours, self._run.theirs)
        return [Counter(tuple(map(row.get, self._terms)) for row in rows) for rows in sides]

    @cached_property
    def _their_ids(self) -> set[str]:
        return {found.terms["trade"] for found in self._differences if not found.ours} - {None}

    @cached_property
    def _elsewhere(self) -> dict[str, Trade]:
        """Our trades under the ids that only they have in the scope."""
        return standing_trades(self._run.view, self._their_ids) if self._their_ids else {}

    @cached_property
    def _busted(self) -> dict[str, int]:
        view = self._run.view
        revisions = view.session.revisions([f"trade:{name}" for name in sorted(self._their_ids)])
        known = ([e for e in events if e.sequence <= view.known_at] for events in revisions.values())
        return {own[-1].key: own[-1].sequence for own in known if own and own[-1].topic == CANCELLATION}


def _average_price(side: Total) -> Decimal:
    return sum((row["price"] * row["quantity"] for row in side.rows), Decimal(0)) / contracts(side.rows)


def _last_place(side: Total) -> Decimal:
    """Of a side that has one price. Several fills have no average that was rounded."""
    price = side.value("price")
    return Decimal(0) if price is None else min(CENT, Decimal(1).scaleb(price.as_tuple().exponent))
