"""Differences that arise in booking: a side, a trade, a day or a cent."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property

from ledger.basics.formatting import format_number
from ledger.basics.numbers import money
from projections.reconciliation.comparison import Difference, Key, Total
from projections.reconciliation.run import Case
from projections.reconciliation.statement import CENT, WHOLE
from projections.reconciliation.subjects import ADJUSTMENTS, CASH, POSITIONS, SERIES
from projections.reconciliation.suspects import DELIVERY_SPAN, Suspect, Suspects, carried

TRADES_NAMED = 3
_TERMS = ("class", *SERIES, "version", "lot")
# How many times a trade's effect makes the gap, and what that suggests.
_SLIPS = {-1: "they lack", 1: "they have twice, or on this account by mistake,", -2: "they have reversed"}


class Bookings:
    def __init__(self, case: Case, differences: list[Difference]) -> None:
        self.case, self.scope = case, case.scope
        self.differences = [difference for difference in differences if difference.code is None]
        self.figure = {POSITIONS.name: "net", CASH.name: "amount"}.get(self.scope.subject.name)
        self._units: dict[str, Decimal] = {}

    def explain(self) -> None:
        for difference in self.differences:
            timing = self._timing(difference)
            found = self._sides(difference) or self._fees(difference)
            found = found or self._trade(difference) or self._rounding(difference)
            if timing and (not found or self._day_of_it_all):
                difference.blame("timing", f"{timing}. {found[1]}" if found else timing)
            elif found := found or self._stranger(difference):
                difference.blame(found[0], f"{found[1]}. {timing}" if timing else found[1])

    def _sides(self, difference: Difference) -> tuple[str, str] | None:
        ours, theirs, figure = difference.ours, difference.theirs, self.figure
        if not (ours and theirs and figure) or not {"long", "short", figure} & {*difference.fields}:
            return None
        if "long" in self.scope.columns:
            if (ours.sum("long"), ours.sum("short")) == (theirs.sum("short"), theirs.sum("long")):
                return "sides_swapped", "Long and short are swapped"
            if difference.gap("net") == 0:
                return "netted", "The net positions agree: one side has netted long against short (see --net)"
        elif (own := ours.sum(figure)) and theirs.sum(figure) == -own:
            return (
                "sides_swapped",
                "Long and short are swapped" if figure == "net" else "The sign is reversed",
            )
        return None

    def _fees(self, difference: Difference) -> tuple[str, str] | None:
        rows = difference.ours.rows if difference.ours and self.scope.subject is CASH else []
        fees = sum(row["amount"] for row in rows if row["item"] == "fee")
        if fees and difference.gap("amount") == -fees:
            return "fees", "The difference equals our fees: --without-fees leaves them out"
        return None

    def _rounding(self, difference: Difference) -> tuple[str, str] | None:
        ours, theirs = difference.ours, difference.theirs
        if not (ours and theirs):
            return None
        for name in difference.fields:
            own, stated = ours.value(name), theirs.value(name)
            if not (isinstance(own, Decimal) and isinstance(stated, Decimal)) or name in (
                "long",
                "short",
                "net",
            ):
                return None
            # Each of our rows was rounded to the cent before it was summed.
            margin = (
                CENT * len(ours.rows) if name == "amount" else Decimal(1).scaleb(int(own.as_tuple().exponent))
            )
            fewer_places = abs(own - stated) < self._unit(name)
            if not (fewer_places or (abs(own - stated) <= margin and (name == "amount" or margin < CENT))):
                return None
        return "rounding", "Rounding: the figures agree but for the last place"

    def _unit(self, name: str) -> Decimal:
        if name not in self._units:
            self._units[name] = self.case.theirs.unit(name, WHOLE if name == "amount" else CENT)
        return self._units[name]

    def _trade(self, difference: Difference) -> tuple[str, str] | None:
        gap = self.figure and difference.gap(self.figure)
        if not gap:
            return None
        for times, slip in _SLIPS.items():
            effects = self._effects.get(difference.key, ())
            found = [s for s, effect in effects if effect * times == gap and s.fact.date <= self.scope.day]
            if found:
                found.sort(key=lambda suspect: (suspect.fact.date, suspect.fact.sequence), reverse=True)
                named = " or ".join(suspect.name for suspect in found[:TRADES_NAMED])
                more = f", or one of {len(found) - TRADES_NAMED} more" if found[TRADES_NAMED:] else ""
                return "one_trade", f"The difference equals one trade: {slip} {named}{more}"
        if difference.terms.get("account") and (moved := self._moved.get((difference.key[1:], gap))):
            return "one_trade", f"The difference equals one trade of {moved.account}: {moved.name}"
        return None

    @cached_property
    def _moved(self) -> dict[tuple[Key, Decimal], Suspect]:
        """Positions' trades that they lack on their own account, by the rest of the key."""
        gaps = {d.key: d.gap("net") for d in self.differences} if self.figure == "net" else {}
        trades = ((key, *trade) for key, of_key in self._effects.items() for trade in of_key)
        lacking = (trade for trade in trades if gaps.get(trade[0]) == -trade[2])
        return {(key[1:], effect): s for key, s, effect in lacking if s.fact.date <= self.scope.day}

    @cached_property
    def _suspects(self) -> Suspects:
        if self.scope.subject is CASH:
            return Suspects(self.case, self.differences, self.scope.first, self.scope.day)
        return Suspects(self.case, self.differences, date.min, max([self.scope.day, *self._neighbours]))

    @cached_property
    def _effects(self) -> dict[Key, list[tuple[Suspect, Decimal]]]:
        """Each trade, with what it adds to the differing row that it is part of."""
        differing = {difference.key for difference in self.differences}
        found: dict[Key, list[tuple[Suspect, Decimal]]] = {}
        for key, suspect, effect in self._cash() if self.scope.subject is CASH else self._contracts():
            if key in differing:
                found.setdefault(key, []).append((suspect, effect))
        return found

    def _contracts(self) -> Iterator[tuple[Key, Suspect, Decimal]]:
        day = self.scope.day
        places: dict[object, tuple[Key, Decimal] | None] = {}
        for suspect in self._suspects.all:
            place = (suspect.account, suspect.series)
            if place not in places:
                places[place] = self._place_of(suspect, max(day, suspect.fact.date))
            if found := places[place]:
                yield found[0], suspect, suspect.bought * found[1]

    def _place_of(self, suspect: Suspect, day: date) -> tuple[Key, Decimal] | None:
        """The row that its contracts are in on a day, and how many each has become."""
        later = carried(suspect.market, suspect.series, day)
        if later is None or later[0].expiry < self.scope.day:
            return None
        row = {**suspect.market.terms(later[0], day), "account": suspect.account, "status": "open"}
        return (self.case.comparison.key_of(row), later[1]) if self.scope.selection.has(row) else None

    def _cash(self) -> Iterator[tuple[Key, Suspect, Decimal]]:
        rows = {tuple(map(row.get, ("date", "account", "item", *_TERMS))): row for row in self.case.ours}
        for suspect in self._suspects.all:
            day = suspect.fact.date
            terms = suspect.market.terms(suspect.series, day)
            item = "premium" if terms["put_call"] else "variation_margin"
            row = rows.get((day, suspect.account, item, *map(terms.get, _TERMS)))
            if row and row["lot"]:
                gain = (row["price"] or 0 if item == "variation_margin" else 0) - suspect.trade.price
                effect = money(gain * row["lot"] * suspect.bought, row["currency"])
                yield from (
                    (self.case.comparison.key_of(r), suspect, effect) for r in self.case.shaped([row])
                )

    def _timing(self, difference: Difference) -> str | None:
        # That another day has no cash or parameters either says nothing by itself.
        telling = difference.theirs or self.scope.subject is POSITIONS
        days = (day for day in self._other_days if telling and self._is_of(day, difference))
        day = self._day_of_it_all or next(days, None)
        return f"A day's timing: their side is ours of {day}" if day else None

    def _is_of(self, day: date, difference: Difference) -> bool:
        ours = self._other_days[day].get(difference.key)
        return difference in self._movable and not self.case.comparison.differing(ours, difference.theirs)

    @cached_property
    def _day_of_it_all(self) -> date | None:
        """Another day that explains every difference, if there are several and they are not just gaps."""
        if len(self.differences) < 2 or not any(difference.theirs for difference in self.differences):
            return None
        return next(
            (day for day in self._other_days if all(self._is_of(day, d) for d in self.differences)), None
        )

    @cached_property
    def _neighbours(self) -> list[date]:
        """The trading days before and after, on any venue in use."""
        reference, day = self.case.view.reference, self.scope.day
        calendars = [reference.venues[name].calendar for name in {c.venue for c in reference.classes}]
        return sorted({other for c in calendars for other in (c.before(day), c.after(day))})

    @cached_property
    def _movable(self) -> set[Difference]:
        """Those that another day could explain. Only their accounts are replayed for it."""
        if self.scope.subject is not POSITIONS or "expiry" not in self.scope.keys:
            return set(self.differences) if self.scope.subject is not ADJUSTMENTS else set()
        return set(filter(self._may_move, self.differences))

    def _may_move(self, difference: Difference) -> bool:
        """Where only trades move a position, their sum tells what it was and will be."""
        terms, day = difference.terms, self.scope.day
        group = self.case.view.groups.of_symbol(terms["class"] or "")
        events = [terms["expiry"] or date.max, *(action.ex_date for action in group.actions)]
        if terms["status"] != "open" or any(abs(event - day) <= DELIVERY_SPAN for event in events):
            return True
        stirred = self._suspects.stirred.get(group, set())
        if stirred and ("account" not in self.scope.keys or {None, terms["account"]} & stirred):
            return True
        for other in self._neighbours:
            first, last = sorted((day, other))
            moves = [
                effect for s, effect in self._effects.get(difference.key, ()) if first < s.fact.date <= last
            ]
            if moves and sum(moves) * (1 if other > day else -1) == difference.gap("net"):
                return True
        return False

    @cached_property
    def _other_days(self) -> dict[date, dict[Key, Total]]:
        if not self._movable:
            return {}
        case, scope = self.case, self.case.around(self._movable)
        value_dates = {row.get("value_date") for row in case.theirs.rows if row.get("date") == scope.day}
        dated = {"date": scope.day, **({"value_date": value_dates.pop()} if len(value_dates) == 1 else {})}
        return {
            day: case.comparison.totals(
                case.shaped({**row, **dated} for row in scope.on(day).report(case.view))
            )
            for day in self._neighbours
        }

    def _stranger(self, difference: Difference) -> tuple[str, str] | None:
        view, account, symbol = self.case.view, difference.terms.get("account"), difference.terms.get("class")
        if difference.ours:
            return None
        if account and account not in view.accounts and account not in view.reference.accounts.names:
            return "unknown", f"The ledger knows no account {account}"
        if symbol and view.groups.of_symbol(symbol) is view.groups.strays:
            return "unknown", f"The ledger knows no class {symbol}"
        if self.scope.subject is ADJUSTMENTS and (strike := difference.terms.get("strike")):
            return (
                "unknown",
                f"No fact names this series of strike {format_number(strike)}: import its listing",
            )
        return None
