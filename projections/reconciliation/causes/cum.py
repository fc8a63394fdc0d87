"""Differences that arise where one side has adjusted a position and the other has not."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.rules.adjustment import over_ratio, times_ratio
from ledger.rules.calendars import DAY
from projections.reconciliation.comparison import Difference, Key, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.subject import SERIES
from projections.replay import driver
from projections.reports.actions import adjustments, cum_symbols
from projections.reports.selection import Selection
from projections.reports.table import Row

CAUSES = {
    "still_cum": "Their side is still cum: it has the terms from before {}",
    "exercised_adjusted": "An exercised position was adjusted by mistake: {} leaves deliveries cum",
    "other_method": "Another method: for {}, one side multiplied the contracts and the other the lot",
}
_IN_PART = "Their side is still cum in part: for {},"
# What else a series would show under other terms cannot be supposed, and is not held against a cause.
_TELLING = ("long", "short", "net", "amount", "lot", "multiplier")


class Move(NamedTuple):
    """One of our rows, and what it would be if the supposed mistake were ours."""

    # Its place among the rows of `Adjusted`.
    number: int
    row: Row
    supposed: Row
    adjustment: Row

    @property
    def action(self) -> str:
        return str(self.adjustment["action"])


class Supposition(NamedTuple):
    """A mistake, made on our side. `cause` has a gap for the name of the action."""

    moves: list[Move]
    code: str
    cause: str
    # It is named wherever a row has moved as supposed, even if the figures then differ too.
    whatever_the_quantity: bool = False


class Ends(NamedTuple):
    """The unexplained differences at the row that a move leaves, and at the row that it arrives in."""

    source: Difference | None
    target: Difference | None
    are_apart: bool
    # Only we have the source and only they have the target, so the two may be one row under other terms.
    can_pair: bool


class Term(NamedTuple):
    """One of the terms that an action can move apart from the others."""

    columns: tuple[str, ...]
    omission: str


_TERMS = {
    "contracts": Term(("long", "short", "net"), "the contracts were not multiplied"),
    "strike": Term(("strike",), "the strike was not changed"),
    "lot": Term(("lot",), "the lot was not changed"),
    "class": Term(("class", "version"), "the series kept its old class or version"),
    "expiry": Term(("expiry",), "the expiry was not brought forward"),
}


class Adjusted:
    """The adjustments so far on the underlyings that differ, and our `rows` that they may have touched."""

    def __init__(self, run: ReconciliationRun, differences: list[Difference]) -> None:
        view, day = run.view, run.scope.day
        groups = {view.groups.of_symbol(d.terms.get("class") or "") for d in differences}
        self.actions = {a.id: a for group in groups for a in group.actions if a.ex_date <= day}
        self._run, self._differences = run, differences
        adjusted = {group for group in groups if self.actions.keys() & {a.id for a in group.actions}}
        accounts = {d.terms["account"] for d in differences} if "account" in run.scope.keys else None
        rows = (row for row in run.ours if accounts is None or row["account"] in accounts) if adjusted else ()
        self.rows = [row for row in rows if view.groups.of_symbol(row["class"] or "") in adjusted]
        self._held_cum: dict[str, dict[Key, tuple[int, int]]] = {}
        self._by_ex: dict[Key, Row] = {}
        self._by_cum: dict[Key, Row] = {}
        self._by_class: dict[Key, Row] = {}
        self._cum_classes: dict[str, str] = {}
        for name, action in self.actions.items():
            group = view.groups.of_share(action.underlying) or view.groups.strays
            if any(row.get("status") not in (None, "open") for row in self.rows):
                self._cum_classes |= dict.fromkeys(
                    cum_symbols(driver.book(view, group, action.ex_date), action), name
                )
            for row in adjustments(view, name, None, Selection()):
                series = (row["expiry"], row["put_call"])
                ex_series = (row["ex_expiry"] or row["expiry"], row["put_call"])
                self._by_ex[row["ex_class"], *ex_series, row["ex_strike"], row["ex_version"]] = row
                self._by_cum[name, *series, row["cum_strike"], row["cum_version"], row["cum_lot"]] = row
                self._by_class[row["ex_class"], row["type"]] = row

    def that_made(self, row: Row) -> Row | None:
        """The adjustment that gave one of our rows its terms."""
        if "multiplier" in row:
            found = self._by_class.get((row["class"], row["type"]))
            return found if found and found["ex_lot"] == row["multiplier"] else None
        found = self._by_ex.get(
            tuple(row[name] for name in ("class", "expiry", "put_call", "strike", "version"))
        )
        return found if found and found["ex_lot"] == row["lot"] else None

    def held_cum(self, account: str, adjustment: Row) -> tuple[int, int]:
        """The long and short contracts that an account took into the adjustment of a series."""
        name, run = adjustment["action"], self._run
        if name not in self._held_cum:
            eve = run.around(self._differences).on(self.actions[name].ex_date - DAY)
            self._held_cum[name] = {
                tuple(row[n] for n in ("account", "class", *SERIES, "version")): (row["long"], row["short"])
                for row in run.our_side(run.view, eve)
                if row["status"] == "open"
            }
        cum = (adjustment[n] for n in ("cum_class", "expiry", "put_call", "cum_strike", "cum_version"))
        return self._held_cum[name].get((account, *cum), (0, 0))

    def that_spared(self, row: Row) -> Row | None:
        """The adjustment of the series from which contracts in delivery came."""
        if row.get("status") in (None, "open"):
            return None
        terms = tuple(row[name] for name in ("expiry", "put_call", "strike", "version", "lot"))
        own = self._cum_classes.get(row["class"])
        for name in [own] if own else reversed(self.actions):
            found = self._by_cum.get((name, *terms))
            if found and (own or found["cum_class"] == row["class"]):
                return found
        return self._supposed(own, row) if own else None

    def _supposed(self, name: str, row: Row) -> Row | None:
        """A series that was exercised in full, or expired, was never adjusted here."""
        rounding = self.actions[name].rules.rounding
        alike = (a for a in self._by_cum.values() if (a["action"], a["type"]) == (name, row["type"]))
        like = max(alike, key=lambda a: row["class"].startswith(a["cum_class"]), default=None)
        if like is None or not like["ratio"] or not row["lot"]:
            return None
        multiplied = (like["contracts"] or 1) > 1
        return {
            **like,
            "expiry": row["expiry"],
            "ex_expiry": None,
            "cum_strike": row["strike"],
            "cum_lot": row["lot"],
            "ex_strike": row["strike"] and times_ratio(row["strike"], like["ratio"], rounding.strike),
            "ex_lot": row["lot"]
            if multiplied
            else over_ratio(row["lot"], like["ratio"], rounding.of_lot(row["type"])),
        }


def _on_terms(row: Row, adjustment: Row, side: str) -> Row:
    terms = {name: adjustment[f"{side}_{name}"] for name in ("class", "strike", "version", "lot")}
    if "multiplier" in row:
        return {**row, "class": terms["class"], "multiplier": terms["lot"]}
    if adjustment["ex_expiry"]:
        terms["expiry"] = adjustment["ex_expiry" if side == "ex" else "expiry"]
    return {**row, **terms}


def _holding(long: int, short: int) -> Row:
    if min(long, short) < 0:
        long, short = max(long - short, 0), max(short - long, 0)
    return {"long": long, "short": short, "net": long - short}


def _adjusted_by_mistake(adjusted: Adjusted) -> Iterator[Move]:
    for number, row in enumerate(adjusted.rows):
        if adjustment := adjusted.that_spared(row):
            times = adjustment["contracts"] or 1
            held = _holding(row["long"] * times, row["short"] * times) if "long" in row else {}
            yield Move(number, row, _on_terms(row, adjustment, "ex") | held, adjustment)


def _left_cum(adjusted: Adjusted) -> Iterator[Move]:
    for number, row in enumerate(adjusted.rows):
        spared = adjusted.that_spared(row)
        if adjustment := spared or adjusted.that_made(row):
            supposed = _on_terms(row, adjustment, "cum")
            if not spared and "long" in row and (added := (adjustment["contracts"] or 1) - 1):
                # What was traded since the ex date is not multiplied on either side.
                long, short = adjusted.held_cum(row["account"], adjustment)
                supposed |= _holding(row["long"] - long * added, row["short"] - short * added)
            if supposed != row:
                yield Move(number, row, supposed, adjustment)


def _left_in_part(left_cum: list[Move], terms: tuple[str, ...]) -> list[Move]:
    """Only these terms stay cum."""
    columns = [column for term in terms for column in _TERMS[term].columns]
    moves = []
    for number, row, cum, adjustment in left_cum:
        changed = {term for term in _TERMS if any(row.get(c) != cum.get(c) for c in _TERMS[term].columns)}
        if changed >= {*terms}:
            supposed = row | {name: cum[name] for name in columns if name in cum}
            moves.append(Move(number, row, supposed, adjustment))
    return moves


def _by_the_other_method(left_cum: list[Move]) -> Iterator[Move]:
    """A whole split multiplies either the contracts or the lot."""
    for number, row, cum, adjustment in left_cum:
        if "long" not in row or row["status"] != "open" or not (row["lot"] and cum["lot"]):
            continue
        if (times := adjustment["contracts"] or 1) > 1:
            held = _holding(cum["long"], cum["short"])
            yield Move(number, row, row | held | {"lot": row["lot"] * times}, adjustment)
        elif row["lot"] > cum["lot"] and not row["lot"] % cum["lot"]:
            times = int(row["lot"] / cum["lot"])
            held = _holding(row["long"] * times, row["short"] * times)
            yield Move(number, row, row | held | {"lot": cum["lot"]}, adjustment)


def _blame_deliverable(adjusted: Adjusted, difference: Difference) -> None:
    adjustment = difference.ours and adjusted.that_made(difference.ours.first)
    if adjustment and difference.theirs and adjustment["cum_lot"]:
        name = adjustment["action"]
        cum = f"{format_number(adjustment['cum_lot'])} {adjusted.actions[name].underlying}"
        if difference.theirs.value("deliverable") == cum:
            difference.blame("still_cum", f"{_IN_PART.format(name)} the deliverable was not changed")


class CumCauses:
    """Makes each mistake on our side in turn, and blames it for the differences that then vanish.

    Say that we hold 10 UBI1 calls at 3.2406, and the statement has 10 UBI calls at 3.4. Each side lacks the
    other's row, which makes two differences. Moving our row back to its cum terms removes both, so they
    become one difference with the cause `still_cum`.
    """

    def __init__(self, run: ReconciliationRun, differences: list[Difference]) -> None:
        self.run, self.differences = run, differences

    @cached_property
    def adjusted(self) -> Adjusted:
        return Adjusted(self.run, self.differences)

    def explain(self) -> None:
        for supposition in self._suppositions():
            self._test(supposition)
        for difference in self.differences:
            if difference.code is None and difference.fields == ["deliverable"]:
                _blame_deliverable(self.adjusted, difference)

    def _suppositions(self) -> Iterator[Supposition]:
        """The most particular first."""
        left_cum = list(_left_cum(self.adjusted))
        by_mistake = list(_adjusted_by_mistake(self.adjusted))
        for code, moves in (("exercised_adjusted", by_mistake), ("still_cum", left_cum)):
            yield Supposition(moves, code, CAUSES[code])
            # They may also count the contracts in delivery among the open ones.
            as_open = [move._replace(supposed={**move.supposed, "status": "open"}) for move in moves]
            yield Supposition(as_open, code, CAUSES[code])
        yield from self.partial_adjustments(left_cum)
        yield Supposition(left_cum, "still_cum", CAUSES["still_cum"], whatever_the_quantity=True)

    def partial_adjustments(self, left_cum: list[Move]) -> Iterator[Supposition]:
        for terms in chain(combinations(_TERMS, 1), combinations(_TERMS, 2)):
            omitted = " and ".join(_TERMS[term].omission for term in terms)
            yield Supposition(_left_in_part(left_cum, terms), "still_cum", f"{_IN_PART} {omitted}")
        yield Supposition(list(_by_the_other_method(left_cum)), "other_method", CAUSES["other_method"])

    def _test(self, supposition: Supposition) -> None:
        unexplained = {found.key: found for found in self.differences if found.code is None}
        if not (supposition.moves and unexplained):
            return
        comparison, supposed = self.run.comparison, self._our_side_after(supposition.moves)
        paired: set[Difference] = set()
        for move in supposition.moves:
            keys = comparison.key_of(move.row), comparison.key_of(move.supposed)
            source, target = map(unexplained.get, keys)
            is_one_sided = bool(source and target and not source.theirs and not target.ours)
            ends = Ends(source, target, keys[0] != keys[1], is_one_sided and target not in paired)
            self.judge(supposition, move, ends, agrees=all(self._agrees(supposed, key) for key in keys))
            if source and target and ends.can_pair and source.code == supposition.code:
                comparison.pair(source, target)
                paired.add(target)
        self.differences[:] = [found for found in self.differences if found not in paired]

    def _our_side_after(self, moves: list[Move]) -> dict[Key, Total]:
        rows = list(self.adjusted.rows)
        for move in moves:
            rows[move.number] = move.supposed
        return self.run.comparison.totals(self.run.shaped(rows))

    def _agrees(self, supposed: dict[Key, Total], key: Key) -> bool:
        ours, theirs = supposed.get(key), self.run.comparison.theirs.get(key)
        fields = self.run.comparison.differing(ours, theirs)
        return not fields or bool(ours and theirs and not _is_telling(fields))

    def judge(self, supposition: Supposition, move: Move, ends: Ends, *, agrees: bool) -> None:
        """`agrees` is whether both of the move's rows would then be the statement's."""
        cause = supposition.cause.format(move.action)
        if agrees:
            for difference in (ends.source, ends.target):
                if difference and (ends.are_apart or _is_telling(difference.fields)):
                    difference.blame(supposition.code, cause)
        elif ends.source and ends.can_pair and supposition.whatever_the_quantity:
            ends.source.blame(supposition.code, f"{cause}. The quantity or amount differs too")


def _is_telling(fields: list[str]) -> bool:
    return any(name in _TELLING for name in fields)
