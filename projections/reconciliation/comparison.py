"""Brings two sides to the same level of detail, and finds where they differ."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from operator import itemgetter
from typing import Any

from ledger.basics.numbers import ZERO
from projections.reconciliation.scope import Scope
from projections.reconciliation.subject import AMOUNTS, CODES, SUMMED
from projections.reports.table import Row

Key = tuple[Any, ...]


@dataclass(slots=True)
class Total:
    """The rows of one side that share a key."""

    rows: list[Row]

    @property
    def first(self) -> Row:
        return self.rows[0]

    def sum(self, name: str) -> Decimal | None:
        parts = [row[name] for row in self.rows]
        return None if None in parts else sum(parts, ZERO)

    def values(self, name: str) -> set[Any]:
        if name in SUMMED:
            return {self.sum(name)} - {None}
        return {row.get(name) for row in self.rows} - {None}

    def value(self, name: str) -> Any:
        """The one value, or None if there are none or several."""
        values = self.values(name)
        return values.pop() if len(values) == 1 else None


@dataclass(eq=False)
class Difference:
    """One side is None where it lacks the row. After pairing, the two sides can have different keys."""

    key: Key
    ours: Total | None
    theirs: Total | None
    fields: list[str] = field(default_factory=list)
    code: str | None = None
    cause: str | None = None

    @property
    def terms(self) -> Row:
        side = self.ours or self.theirs
        assert side
        return side.first

    def blame(self, code: str, cause: str) -> None:
        self.code, self.cause = code, cause

    def gap(self, name: str) -> Decimal | None:
        """Theirs less ours, of a figure that is summed."""
        ours, theirs = (side.sum(name) if side else ZERO for side in (self.ours, self.theirs))
        return None if ours is None or theirs is None else theirs - ours


def _getter(names: tuple[str, ...]) -> Callable[[Row], Key]:
    return itemgetter(*names) if len(names) > 1 else lambda row: tuple(map(row.get, names))


class Comparison:
    def __init__(self, scope: Scope, ours: list[Row], theirs: list[Row], tolerance: Decimal = ZERO) -> None:
        self.scope, self.tolerance = scope, tolerance
        self._keys, self._figures = scope.keys, scope.figures
        self._key_of, self._figures_of = _getter(self._keys), _getter(self._figures)
        self._ties: dict[Key, tuple[str, ...]] = {}
        self.ours, self.theirs = self.totals(ours), self.totals(theirs)
        if ties := self._tied():
            self._ties = ties
            self.ours, self.theirs = self.totals(ours), self.totals(theirs)

    def _tied(self) -> dict[Key, tuple[str, ...]]:
        """Without this, two lots' quantities could be exchanged and the sums still agree."""
        names = [name for name in self.scope.subject.tie_breakers if name in self.scope.columns]
        if not names:
            return {}
        ties = {}
        shared = {
            key for side in (self.ours, self.theirs) for key, total in side.items() if len(total.rows) > 1
        }
        for key in (key for key in shared if key in self.ours and key in self.theirs):
            ours, theirs = self.ours[key], self.theirs[key]
            several = (name for name in names if max(len(ours.values(name)), len(theirs.values(name))) > 1)
            if stated := [name for name in several if all(row[name] is not None for row in theirs.rows)]:
                ties[key] = tuple(stated)
        return ties

    def key_of(self, row: Row) -> Key:
        key = self._key_of(row)
        return (*key, *map(row.get, self._ties[key])) if self._ties and key in self._ties else key

    def names_of(self, key: Key) -> tuple[str, ...]:
        return (*self._keys, *self._ties.get(key[: len(self._keys)], ()))

    def totals(self, rows: Iterable[Row]) -> dict[Key, Total]:
        found: dict[Key, Total] = {}
        key_of = self.key_of if self._ties else self._key_of
        for row in rows:
            total = found.setdefault(key_of(row), new := Total([row]))
            if total is not new:
                total.rows.append(row)
        return found

    def differing(self, ours: Total | None, theirs: Total | None) -> list[str]:
        """The figures that differ; for a missing row, those that it has."""
        if ours and theirs:
            return [name for name in self._figures if not self._same(name, ours, theirs)]
        side = ours or theirs
        if side is None:
            return []
        if summed := [name for name in self._figures if name in SUMMED]:
            return [name for name in summed if not self._near(name, side.sum(name), ZERO)]
        return [name for name in self._figures if side.values(name)][:3] or list(self._figures[:1])

    def _near(self, name: str, one: Decimal | None, other: Decimal | None) -> bool:
        if one is None or other is None:
            return one is other
        return abs(one - other) <= (self.tolerance if name in AMOUNTS else 0)

    def _same(self, name: str, ours: Total, theirs: Total) -> bool:
        if name in SUMMED:
            return self._near(name, ours.sum(name), theirs.sum(name))
        own, stated = ours.values(name), theirs.values(name)
        if name in AMOUNTS and len(own) == len(stated) == 1:
            return self._near(name, *own, *stated)
        unsaid = not stated and not self.scope.subject.compares_blanks
        return own == stated or unsaid or (name in CODES and not own)

    def differences(self) -> list[Difference]:
        found, figures_of = [], self._figures_of
        pairs = zip(self.ours, self.ours.values(), map(self.theirs.get, self.ours), strict=True)
        lacking = [(key, None, theirs) for key, theirs in self.theirs.items() if key not in self.ours]
        for key, ours, theirs in chain(pairs, lacking):
            # Nearly every row has one counterpart with the very same figures.
            own, stated = ours.rows if ours else (), theirs.rows if theirs else ()
            if len(own) == 1 == len(stated) and figures_of(own[0]) == figures_of(stated[0]):
                continue
            if fields := self.differing(ours, theirs):
                found.append(Difference(key, ours, theirs, fields))
        return found

    def pair(self, ours: Difference, theirs: Difference) -> None:
        """Makes one difference of a row that each side lacks. The caller drops the second."""
        assert ours.ours and theirs.theirs
        ours.theirs = theirs.theirs
        own, stated = ours.ours.first, ours.theirs.first
        renamed = [name for name in self._keys if own.get(name) != stated.get(name)]
        ours.fields = [*renamed, *self.differing(ours.ours, ours.theirs)]
