"""Differences in adjusted strikes, prices and lots: rounding, or another K."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ledger.basics.formatting import format_number
from ledger.basics.numbers import rounded
from projections.reconciliation.causes.cum import CAUSES, Adjusted, CumCauses
from projections.reconciliation.comparison import Difference, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.statement import CENT, WHOLE
from projections.reconciliation.subject import SUMMED
from projections.reports.table import Row

# Each column that K changes, with the adjustment's name for it.
_SCALED = {
    **{name: name.removeprefix("ex_") for name in ("strike", "lot", "ex_strike", "ex_lot", "ex_price")},
    "multiplier": "lot",
    "previous_price": "price",
}
Range = tuple[Decimal, Decimal]


@dataclass(frozen=True)
class Figure:
    """One of their adjusted figures, shown to the nearest `unit`."""

    column: str
    cum: Decimal
    ratio: Decimal
    stated: Decimal
    unit: Decimal

    @property
    def is_lot(self) -> bool:
        return _SCALED[self.column] == "lot"

    @property
    def exact(self) -> Decimal:
        return self.cum / self.ratio if self.is_lot else self.cum * self.ratio

    @property
    def is_rounding(self) -> bool:
        return abs(self.stated - self.exact) < self.unit

    @property
    def implied(self) -> Range:
        low, high = self.stated - self.unit / 2, self.stated + self.unit / 2
        return (self.cum / high, self.cum / low) if self.is_lot else (low / self.cum, high / self.cum)

    @property
    def working(self) -> str:
        sign = "÷" if self.is_lot else "×"
        exact = format_number(rounded(self.exact, 6).normalize())
        return (
            f"{_SCALED[self.column]} {format_number(self.cum)} {sign} {format_number(self.ratio)} = {exact}"
        )


def _common(figures: list[Figure]) -> Range | None:
    """The values of K that give every one of them."""
    low, high = max(f.implied[0] for f in figures), min(f.implied[1] for f in figures)
    return (low, high) if low <= high else None


def _worded(implied: Range) -> str:
    low, middle, high = (
        format_number(rounded(k, 6)) for k in (implied[0], sum(implied, Decimal()) / 2, implied[1])
    )
    return f"K = {middle}" + (f" (from {low} to {high})" if low != high else "")


class RatioCauses:
    """Without `adjusted`, our rows are themselves adjustments."""

    def __init__(self, run: ReconciliationRun, adjusted: Adjusted | None) -> None:
        self.run, self.adjusted = run, adjusted
        self.units = {
            column: run.statement.unit(column, WHOLE if name == "lot" else CENT)
            for column, name in _SCALED.items()
            if column in run.scope.columns
        }

    def adjustment(self, ours: Total) -> Row | None:
        if self.adjusted:
            return self.adjusted.that_made(ours.first)
        return {**ours.first, "cum_strike": ours.first["strike"]}

    def figures(self, ours: Total, theirs: Total) -> list[Figure]:
        adjustment = self.adjustment(ours)
        if not adjustment or not adjustment["ratio"] or adjustment["deliverable"]:
            return []
        found = []
        for column, unit in self.units.items():
            cum, stated = adjustment.get(f"cum_{_SCALED[column]}"), theirs.value(column)
            # In a table of adjustments, `strike` is the cum strike; a price is adjusted on one day only.
            scaled = column != "strike" if not self.adjusted else column != "previous_price"
            # Where the contracts are multiplied, K leaves the lot alone.
            if _SCALED[column] == "lot" and (adjustment["contracts"] or 1) > 1:
                continue
            if (
                cum
                and stated
                and stated >= unit
                and (scaled or ours.first.get("date") == adjustment["ex_date"])
            ):
                found.append(Figure(column, cum, adjustment["ratio"], stated, unit))
        return found

    def pair_strikes(self, differences: list[Difference]) -> None:
        """Matches the strikes that only one side has, in order, where the rest of the row is the same."""
        comparison, scope = self.run.comparison, self.run.scope
        rest = [name for name in scope.keys if name != "strike"]
        quantities = [name for name in scope.figures if name in SUMMED and name != "amount"]
        alike: dict[tuple[object, ...], tuple[list[Difference], list[Difference]]] = {}
        for d in sorted((d for d in differences if d.terms.get("strike")), key=lambda d: d.terms["strike"]):
            side = d.ours or d.theirs
            if d.code is None and side and not (d.ours and d.theirs) and (d.theirs or self.adjustment(side)):
                key = (*(d.terms[name] for name in rest), *map(side.sum, quantities))
                alike.setdefault(key, ([], []))[bool(d.theirs)].append(d)
        paired = set()
        for ours, theirs in alike.values():
            pairs = list(zip(ours, theirs, strict=False))
            if len(ours) != len(theirs):
                # The order no longer tells, so each of the fewer takes the nearest.
                fewer, more = sorted((ours, theirs), key=len)
                nearest = [(d, _take_nearest(d, more)) for d in fewer]
                pairs = [pair if pair[0].ours else pair[::-1] for pair in nearest]
            for own, stated in pairs:
                comparison.pair(own, stated)
                paired.add(stated)
        differences[:] = [difference for difference in differences if difference not in paired]

    def explain(self, differences: list[Difference]) -> None:
        wrong: dict[str, list[tuple[Difference, list[Figure]]]] = {}
        for d in differences:
            if d.code is None and d.ours and d.theirs and (adjustment := self.adjustment(d.ours)):
                figures = self.figures(d.ours, d.theirs)
                if "ratio" in d.fields or any(figure.column in d.fields for figure in figures):
                    wrong.setdefault(adjustment["action"], []).append((d, figures))
                elif not self.adjusted and _is_unadjusted(d, adjustment):
                    d.blame("still_cum", CAUSES["still_cum"].format(adjustment["action"]))
        for action, cases in wrong.items():
            stated = [*self._agreeing(action, differences), *(f for _, figures in cases for f in figures)]
            implied = _common(stated) if stated else None
            rounded_only = all(figure.is_rounding for figure in stated)
            for difference, figures in cases:
                _blame(difference, figures, action, None if rounded_only else implied)

    def _agreeing(self, action: str, differences: list[Difference]) -> Iterator[Figure]:
        comparison, differing = self.run.comparison, {d.key for d in differences}
        for key in comparison.ours.keys() & comparison.theirs.keys() - differing:
            adjustment = self.adjustment(comparison.ours[key])
            if adjustment and adjustment["action"] == action:
                yield from self.figures(comparison.ours[key], comparison.theirs[key])


def _is_unadjusted(difference: Difference, adjustment: Row) -> bool:
    """In a table of adjustments, for a method that has no K."""
    assert difference.theirs
    cum = {"ex_strike": "cum_strike", "ex_lot": "cum_lot", "ex_price": "cum_price", "ex_class": "class"}
    return all(
        name in cum and difference.theirs.value(name) == adjustment[cum[name]] for name in difference.fields
    )


def _take_nearest(difference: Difference, others: list[Difference]) -> Difference:
    nearest = min(others, key=lambda other: abs(other.terms["strike"] - difference.terms["strike"]))
    others.remove(nearest)
    return nearest


def _blame(difference: Difference, figures: list[Figure], action: str, implied: Range | None) -> None:
    """`implied` is a K that gives all their figures for the action, if ours does not."""
    assert difference.theirs
    wrong = [figure for figure in figures if figure.column in difference.fields]
    working = "; ".join(figure.working for figure in wrong)
    if "ratio" in difference.fields and (ratio := difference.theirs.value("ratio")):
        difference.blame("different_k", f"A different K: they state {format_number(ratio)} for {action}")
    elif not wrong:
        return
    elif all(figure.stated == figure.cum for figure in wrong) and not all(f.is_rounding for f in wrong):
        difference.blame("still_cum", CAUSES["still_cum"].format(action))
    elif implied := implied or (
        None if all(f.is_rounding for f in wrong) or not wrong[1:] else _common(wrong)
    ):
        ours = f"{action} has {format_number(wrong[0].ratio)}"
        difference.blame("different_k", f"A different K: their figures imply {_worded(implied)}, and {ours}")
    elif all(figure.is_rounding for figure in wrong):
        difference.blame("rounding", f"Rounding: {working}")
    else:
        alone = next(figure for figure in wrong if not figure.is_rounding).implied
        cause = f"It contradicts the K of {action}: {working}. Alone it would imply {_worded(alone)}"
        difference.blame("contradicts_k", cause)


def explain_adjusted_terms(cum: CumCauses) -> None:
    """The causes that an action gives: first a side that was not adjusted, then one with another K."""
    if "class" in cum.run.scope.keys:
        cum.explain()
        ratios = RatioCauses(cum.run, cum.adjusted)
        ratios.pair_strikes(cum.differences)
        ratios.explain(cum.differences)
