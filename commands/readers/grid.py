"""Rows of raw cells: what delimited text, a sheet and a JSON report have in common."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple


@dataclass(frozen=True)
class Percent:
    """A spreadsheet's number shown as a percentage: 19.75 for a cell that holds 0.1975."""

    shown: Decimal

    def __str__(self) -> str:
        return f"{self.shown:f}%"


@dataclass(frozen=True)
class Unreadable:
    """Stands for a cell, or a whole row, that has no value to give."""

    message: str
    remedy: str
    text: str = ""
    ambiguous: bool = False

    def __str__(self) -> str:
        return self.text


class CellFault(Exception):
    def __init__(self, message: str, remedy: str, ambiguous: bool = False) -> None:
        super().__init__(message)
        self.message, self.remedy, self.ambiguous = message, remedy, ambiguous


Cell = str | Decimal | dt.date | Percent | Unreadable


class Chunk(NamedTuple):
    rows: Sequence[Sequence[Cell]]
    lines: Sequence[int]
    progress: float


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


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()
