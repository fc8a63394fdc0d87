"""Rows of facts that are not validated yet."""

from collections.abc import Collection, Iterator, Sequence
from itertools import repeat
from typing import Any, overload


class Rows(Sequence[dict[str, Any]]):
    """A table's rows, kept as columns until someone asks for a row.

    An empty cell is None in its column. It is left out of its row if the field is one of `omitted`.
    """

    def __init__(self, columns: dict[str, list[Any]], omitted: Collection[str]) -> None:
        self.columns, self.omitted = columns, omitted

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows = zip(*self.columns.values(), strict=True)
        if any(None in self.columns.get(name, ()) for name in self.omitted):
            return map(self._row, rows)
        return map(dict, map(zip, repeat(tuple(self.columns)), rows))

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> dict[str, Any] | list[dict[str, Any]]:
        if isinstance(index, slice):
            return list(self)[index]
        return self._row([column[index] for column in self.columns.values()])

    def _row(self, values: Sequence[Any]) -> dict[str, Any]:
        cells = zip(self.columns, values, strict=True)
        return {field: value for field, value in cells if value is not None or field not in self.omitted}
