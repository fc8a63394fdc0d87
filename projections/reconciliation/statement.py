"""Another party's figures, checked and put in the ledger's terms."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import compress, repeat
from typing import Any

from projections.reports.table import Row

CENT, WHOLE = Decimal("0.01"), Decimal(1)
Cells = dict[str, Sequence[Any]]


@dataclass(frozen=True)
class Statement:
    """It is kept by column, since a row for each line of a large statement takes five times the memory.

    `columns` are those that the other party stated. `cells` also has each row's `line`, and what was filled
    in for it, such as the version 0.
    """

    subject: str
    name: str
    columns: frozenset[str]
    cells: Cells

    def __len__(self) -> int:
        return len(self.cells["line"])

    def values(self, column: str) -> frozenset[Any]:
        return frozenset(self.cells.get(column, ())) - {None}

    def blanks(self, column: str) -> int:
        return self.cells[column].count(None) if column in self.cells else len(self)

    def unit(self, column: str, coarsest: Decimal) -> Decimal:
        """The last decimal place that they show in a column."""
        # A set of values would take 1.50 and 1.5 for one.
        figures = {id(figure): figure for figure in self.cells.get(column, ()) if figure is not None}
        exponents = (figure.as_tuple().exponent for figure in figures.values())
        return min(coarsest, Decimal(1).scaleb(min(exponents, default=0)))

    def where(self, test: Callable[..., object], *columns: str) -> "Statement":
        """The rows whose values in these columns pass a test."""
        kept = list(map(test, *(self.cells.get(name) or [None] * len(self) for name in columns)))
        if all(kept):
            return self
        return replace(self, cells={name: list(compress(own, kept)) for name, own in self.cells.items()})

    def rows(self, indexes: Iterable[int] | None = None) -> list[Row]:
        columns: Iterable[Iterable[Any]] = self.cells.values()
        if indexes is not None:
            wanted = list(indexes)
            columns = [map(own.__getitem__, wanted) for own in self.cells.values()]
        return list(map(dict, map(zip, repeat(tuple(self.cells)), zip(*columns, strict=True))))

    def with_rows(self, rows: Sequence[Row]) -> "Statement":
        return replace(self, cells={name: [row[name] for row in rows] for name in self.cells})
