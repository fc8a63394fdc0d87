"""A table's rows, kept as columns until someone asks for a row."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, overload


class Rows(Sequence[dict[str, Any]]):
    """An empty cell is None in its column. It is left out of its row if the field is one of `omitted`."""

    def __init__(self, columns: dict[str, list[Any]], omitted: Collection[str]) -> None:
        self.columns, self._omitted = columns, omitted

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self._row, zip(*self.columns.values(), strict=True))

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
        return {field: value for field, value in cells if value is not None or field not in self._omitted}
