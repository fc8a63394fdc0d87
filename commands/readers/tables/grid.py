"""Rows of raw cells: what delimited text, a sheet and a JSON report have in common."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, overload

from commands.readers.values.raw import Cell


class EvenRows(Sequence[Sequence[Cell]]):
    """Rows of one width, whose cells lie end to end, so that a column is only a slice."""

    def __init__(self, cells: Sequence[Cell], width: int) -> None:
        self._cells, self.width = cells, width

    def __len__(self) -> int:
        return len(self._cells) // self.width

    @overload
    def __getitem__(self, index: int) -> Sequence[Cell]: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Sequence[Cell]]: ...
    def __getitem__(self, index: int | slice) -> Sequence[Cell] | Sequence[Sequence[Cell]]:
        starts = range(0, len(self._cells), self.width)[index]
        if isinstance(starts, int):
            return self._cells[starts : starts + self.width]
        return [self._cells[start : start + self.width] for start in starts]

    def __iter__(self) -> Iterator[Sequence[Cell]]:
        return iter(self[:])

    def columns(self) -> list[Sequence[Cell]]:
        return [self._cells[place :: self.width] for place in range(self.width)]


def columns_of(rows: Sequence[Sequence[Cell]], width: int) -> list[Sequence[Cell]] | None:
    """None unless there are rows, and each has that width."""
    if isinstance(rows, EvenRows):
        return rows.columns() if rows.width == width else None
    return list(zip(*rows, strict=True)) if set(map(len, rows)) == {width} else None


class Chunk(NamedTuple):
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    progress: float


def in_chunks(rows: Iterable[tuple[Sequence[Cell], int, float]]) -> Iterator[Chunk]:
    """Gathers single rows, each with its line and the progress."""
    remaining = iter(rows)
    while part := list(islice(remaining, 200)):
        cells, lines, progress = zip(*part, strict=True)
        yield Chunk(cells, lines, progress[-1])


@dataclass(frozen=True, kw_only=True)
class Grid:
    # Starts from the top at each call.
    chunks: Callable[[], Iterator[Chunk]]
    delimiter: str | None = None
    # The format fixes the decimal point, so that 2,395 is a mistake and never 2395.
    plain_numbers: bool = False
    sheet: str | None = None
    # A bare 42895 is a date only where days are counted from 1900.
    counts_from_1900: bool = True
    # By line, the places of the cells whose text is struck through.
    struck: Callable[[], Mapping[int, Collection[int]]] = dict
    # By place and line, the currency that a cell's number format shows.
    currencies: Callable[[], Mapping[int, Mapping[int, str]]] = dict
