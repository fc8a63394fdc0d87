"""Values that come with a type, from Parquet or from a data frame, as the cells of a table."""

import datetime as dt
import math
from decimal import Decimal
from typing import Any

from commands.readers.values.numerals import spreadsheet_number
from commands.readers.values.raw import Cell, Unreadable
from ledger.basics.numbers import trimmed

_ONE_VALUE = "Give a text, a number or a date"
# pandas is not imported for the sake of its two marks of an empty cell.
_EMPTY_TYPES = ("NoneType", "NAType", "NaTType")


def is_empty(value: Any) -> bool:
    if isinstance(value, Decimal):
        return value.is_nan()
    return math.isnan(value) if isinstance(value, float) else type(value).__name__ in _EMPTY_TYPES


def cell_of(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if is_empty(value):
        return ""
    if isinstance(value, int):
        # As text, an id keeps all its digits.
        return str(value).lower()
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            return Unreadable("This is not a finite number", "Correct it", str(value))
        return spreadsheet_number(value) if isinstance(value, float) else trimmed(value)
    if isinstance(value, dt.datetime):
        # The day of a time in a zone is left to the rule for such times in text.
        has_zone = value.tzinfo is not None and value.time() != dt.time()
        return value.isoformat(timespec="seconds") if has_zone else value.date()
    if isinstance(value, dt.date):
        return value
    if type(value).__name__ == "Period":
        # pandas writes a month as 2021-06.
        return str(value)
    return Unreadable(f"A cell cannot hold a value of the type {type(value).__name__}", _ONE_VALUE)


def arrow_values(array: Any) -> list[Any]:
    """The Python values of an Arrow array."""
    import pyarrow as pa

    if isinstance(array, pa.ChunkedArray):
        return [value for chunk in array.chunks for value in arrow_values(chunk)]
    if pa.types.is_dictionary(array.type):
        distinct = arrow_values(array.dictionary)
        return [None if index is None else distinct[index] for index in array.indices.to_pylist()]
    if pa.types.is_float32(array.type):
        array = array.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_timestamp(array.type):
        array = array.cast(pa.timestamp("us", array.type.tz), safe=False)
    values: list[Any] = array.to_pylist()
    return values
