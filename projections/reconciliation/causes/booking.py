"""Differences that arise in booking: a side, a trade, a day or a cent."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property

from projections.reconciliation.causes.suspects import Suspect
from projections.reconciliation.comparison import Difference, Key, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.statement import CENT, WHOLE
from projections.reconciliation.subject import SUMMED
from projections.replay.view import AsOfView

TRADES_NAMED = 3
# How many times a trade's effect makes the gap, and what that suggests.
_MISTAKES = {-1: "they lack", 1: "they have twice, or on this account by mistake,", -2: "they have reversed"}
_MONEY = ("amount", "cash")
# A code and a sentence.
Cause = tuple[str, str]
# The key of a row, a trade that is part of it, and what the trade adds to its figure.
Effect = tuple[Key, Suspect, Decimal]


class BookingCauses:
    """A subject's subclass names its signed figure, and says what each trade adds to that figure."""

    figure: str | None = None
    reversed_sign = "The sign is reversed"
    # Whether it says anything that another day lacks a row too. It does for a position, but not for cash.
    absence_tells = False

    def __init__(self, run: ReconciliationRun, differences: list[Difference]) -> None:
        self.run, self.scope = run, run.scope
        self.differences = [difference for difference in differences if difference.code is None]
        self._units: dict[str, Decimal] = {}

    def effects(self) -> Iterator[Effect]:
        return iter(())

    def of_the_subject(self, difference: Difference) -> Cause | None:
        """A cause that only this subject has."""
        return None

    def of_another_account(self, difference: Difference, gap: Decimal) -> Suspect | None:
        """A trade that they seem to have booked here, and that is ours on another account."""
        return None

    def may_be_of_another_day(self, difference: Difference) -> bool:
        """Only the accounts of such differences are replayed for the days before and after."""
        return True

    def explain(self) -> None:
        for difference in self.differences:
            timing = self._timing(difference)
            found = self._sides(difference) or self.of_the_subject(difference)
            found = found or self._trade(difference) or self.rounding(difference)
            if timing and (not found or self._day_of_it_all):
                difference.blame("timing", f"{timing}. {found[1]}" if found else timing)
            elif found := found or self.unknown(difference):
                difference.blame(found[0], f"{found[1]}. {timing}" if timing else found[1])

    def _sides(self, difference: Difference) -> Cause | None:
        ours, theirs, figure = difference.ours, difference.theirs, self.figure
        if not (ours and theirs and figure) or not {"long", "short", figure} & {*difference.fields}:
            return None
        if "long" in self.scope.columns:
            if (ours.sum("long"), ours.sum("short")) == (theirs.sum("short"), theirs.sum("long")):
                return "sides_swapped", "Long and short are swapped"
            if difference.gap("net") == 0:
                return "netted", "The net positions agree: one side has netted long against short (see --net)"
        elif (own := ours.sum(figure)) and theirs.sum(figure) == -own:
            return "sides_swapped", self.reversed_sign
        return None

    def rounding(self, difference: Difference) -> Cause | None:
        ours, theirs = difference.ours, difference.theirs
        if not (ours and theirs):
            return None
        for name in difference.fields:
            own, stated = ours.value(name), theirs.value(name)
            is_count = name in SUMMED and name not in _MONEY
            if is_count or not (isinstance(own, Decimal) and isinstance(stated, Decimal)):
                return None
            if abs(own - stated) >= self._unit(name) and abs(own - stated) > _margin(name, own, ours):
                return None
        return "rounding", "Rounding: the figures agree but for the last place"

    def _unit(self, name: str) -> Decimal:
        if name not in self._units:
            self._units[name] = self.run.statement.unit(name, WHOLE if name in _MONEY else CENT)
        return self._units[name]

    def _trade(self, difference: Difference) -> Cause | None:
        gap = self.figure and difference.gap(self.figure)
        if not gap:
            return None
        for times, mistake in _MISTAKES.items():
            effects = self.trades_in.get(difference.key, ())
            found = [s for s, effect in effects if effect * times == gap and s.fact.date <= self.scope.day]
            if found:
                found.sort(key=lambda suspect: (suspect.fact.date, suspect.fact.sequence), reverse=True)
                named = " or ".join(suspect.name for suspect in found[:TRADES_NAMED])
                more = f", or one of {len(found) - TRADES_NAMED} more" if found[TRADES_NAMED:] else ""
                return "one_trade", f"The difference equals one trade: {mistake} {named}{more}"
        if moved := self.of_another_account(difference, gap):
            return "one_trade", f"The difference equals one trade of {moved.account}: {moved.name}"
        return None

    @cached_property
    def trades_in(self) -> dict[Key, list[tuple[Suspect, Decimal]]]:
        """Each trade, with what it adds to the differing row that it is part of."""
        differing = {difference.key for difference in self.differences}
        found: dict[Key, list[tuple[Suspect, Decimal]]] = {}
        for key, suspect, effect in self.effects():
            if key in differing:
                found.setdefault(key, []).append((suspect, effect))
        return found

    def _timing(self, difference: Difference) -> str | None:
        telling = difference.theirs or self.absence_tells
        days = (day for day in self._other_days if telling and self._is_of(day, difference))
        day = self._day_of_it_all or next(days, None)
        return f"A day's timing: their side is ours of {day}" if day else None

    def _is_of(self, day: date, difference: Difference) -> bool:
        ours = self._other_days[day].get(difference.key)
        return difference in self._movable and not self.run.comparison.differing(ours, difference.theirs)

    @cached_property
    def _day_of_it_all(self) -> date | None:
        """Another day that explains every difference, if there are several and they are not just gaps."""
        if len(self.differences) < 2 or not any(difference.theirs for difference in self.differences):
            return None
        return next(
            (day for day in self._other_days if all(self._is_of(day, d) for d in self.differences)), None
        )

    @cached_property
    def neighbours(self) -> list[date]:
        """The trading days before and after, on any venue in use."""
        reference, day = self.run.view.reference, self.scope.day
        calendars = [reference.venues[name].calendar for name in {c.venue for c in reference.classes}]
        return sorted({other for c in calendars for other in (c.before(day), c.after(day))})

    @cached_property
    def _movable(self) -> set[Difference]:
        return set(filter(self.may_be_of_another_day, self.differences))

    @cached_property
    def _other_days(self) -> dict[date, dict[Key, Total]]:
        if not self._movable:
            return {}
        run, scope = self.run, self.run.around(self._movable)
        value_dates = {row.get("value_date") for row in run.theirs if row.get("date") == scope.day}
        dated = {"date": scope.day, **({"value_date": value_dates.pop()} if len(value_dates) == 1 else {})}
        return {
            day: run.comparison.totals(
                run.shaped({**row, **dated} for row in run.our_side(run.view, scope.on(day)))
            )
            for day in self.neighbours
        }

    def unknown(self, difference: Difference) -> Cause | None:
        return unknown_name(self.run.view, difference)


def unknown_name(view: AsOfView, difference: Difference) -> Cause | None:
    """Of a row that only they have."""
    account, symbol = difference.terms.get("account"), difference.terms.get("class")
    if difference.ours:
        return None
    if account and account not in view.accounts and account not in view.reference.accounts.names:
        return "unknown", f"The ledger knows no account {account}"
    if symbol and view.groups.of_symbol(symbol) is view.groups.strays:
        return "unknown", f"The ledger knows no class {symbol}"
    return None


def _margin(name: str, own: Decimal, ours: Total) -> Decimal:
    """How far our own rounding can have moved a figure."""
    if name in _MONEY:
        # Each of our rows was rounded to the cent before it was summed.
        return CENT * len(ours.rows)
    last_place = Decimal(1).scaleb(int(own.as_tuple().exponent))
    return last_place if last_place < CENT else Decimal(0)
