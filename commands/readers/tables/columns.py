"""Reads a whole column at a time, so that a cell seen before costs no Python code."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import filterfalse
from typing import Any

from commands.readers.limits import MOST_CELL_CHARACTERS
from commands.readers.mapping import FirmMapping
from commands.readers.values.cells import CellReader, CellType
from commands.readers.values.dates import expiry_month
from commands.readers.values.raw import Cell, CellFault, Unreadable
from commands.readers.values.series_names import month_of, on_day

_MOST_REMEMBERED = 50_000
_LONGEST_REMEMBERED = 64
# The share of new cells beyond which remembering them would only cost.
_SELDOM_REPEATED = 0.8
_NEEDS_NO_TIDYING = re.compile(r"[A-Za-z0-9_./:-]*")
_PLAIN_NUMBERS = re.compile(r"(?:[0-9]{1,8}(?:\.[0-9]{1,7})?;)+")


class Column(dict[Cell, Any]):
    """The values of the cells met so far. A bad cell reads as an Unreadable."""

    def __init__(self, field: str, cell_type: CellType, cells: CellReader, mapping: FirmMapping) -> None:
        self.field, self.type = field, cell_type
        self._cells, self._mapping = cells, mapping
        self._untranslated = field not in mapping.values and not mapping.empty
        self.has_faults = False

    def read(self, cells: Sequence[Cell]) -> Sequence[Any]:
        self.has_faults = False
        # Ids never repeat, so remembering them would only cost.
        if self._untranslated and self.field == "id" and _are_plain_texts(cells):
            return cells
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        if self._untranslated and self._cells.has_decimal_points(self.type):
            # Prices and strikes are too many to be met one by one.
            fresh: set[Any] = set(filterfalse(self.__contains__, cells)) - {""}
            if len(fresh) > len(cells) * _SELDOM_REPEATED and _are_plain_numbers(cells):
                return list(map(Decimal, cells))  # type: ignore[arg-type]
            if _are_plain_numbers(fresh):
                self.update(zip(fresh, map(Decimal, fresh), strict=True))
        return list(map(self.__getitem__, cells))

    def value_or_none(self, cell: Cell) -> Any:
        return None if isinstance(value := self[cell], Unreadable) else value

    def __missing__(self, cell: Cell) -> Any:
        try:
            value = self._cells.read(self._mapping.translate(self.field, cell), self.field, self.type)
        except CellFault as fault:
            self.has_faults = True
            return Unreadable(fault.message, fault.remedy, str(cell), fault.ambiguous)
        if not isinstance(cell, str) or len(cell) <= _LONGEST_REMEMBERED:
            self[cell] = value
        return value


def joined(parts: Sequence[Sequence[Cell]], column: Column, cells: CellReader) -> list[Cell]:
    """One cell a row from several columns: a text with hyphens, or a date from its year, month and day."""

    def join(*row: Cell) -> Cell:
        try:
            texts = [
                cells.read(part, "id", CellType.LABEL if isinstance(part, dt.date) else CellType.TEXT)
                for part in row
            ]
            if any(texts) and not all(texts[: 2 if column.type is CellType.EXPIRY else None]):
                raise CellFault("One of the joined cells is empty", "Fill it")
            if any(texts) and column.type in (CellType.DATE, CellType.EXPIRY):
                return _joined_date(list(filter(None, texts)))
        except CellFault as fault:
            return Unreadable(fault.message, fault.remedy, "-".join(map(str, row)))
        return "-".join(filter(None, texts))

    return list(map(join, *parts))


def _joined_date(texts: list[str]) -> Cell:
    if len(texts) == 2 and (month := expiry_month(texts[0])):
        return on_day(month, texts[1])
    # The year comes first, unless only the last part has its four digits.
    year, month, *day = texts[::-1] if len(texts[-1]) == 4 != len(texts[0]) else texts
    if len(day) > 1:
        raise CellFault("A date is joined from at most three columns", "Name the year, the month and the day")
    return on_day(month_of(year, month), "".join(day))


def _are_plain_texts(cells: Sequence[Any]) -> bool:
    try:
        plain = all(cells) and _NEEDS_NO_TIDYING.fullmatch("".join(cells)) is not None
    except TypeError:
        return False
    return plain and max(map(len, cells), default=0) <= MOST_CELL_CHARACTERS


def _are_plain_numbers(cells: Collection[Any]) -> bool:
    try:
        joined = ";".join(cells) + ";"
    except TypeError:
        return False
    return joined.count(";") == len(cells) and _PLAIN_NUMBERS.fullmatch(joined) is not None
