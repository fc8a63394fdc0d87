"""The columns of a report as Arrow arrays, with exact decimals and real dates."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import NoneType
from typing import Any

from ledger.basics.extras import arrow_module
from ledger.basics.formatting import format_value

# As many as a recorded number can have. It is the same for every report, so that those of two days stack.
_SCALE = 12
_NARROW_DIGITS, _WIDE_DIGITS = 38, 76


def arrow_table(columns: Mapping[str, tuple[str, Sequence[Any]]], metadata: Mapping[str, str]) -> Any:
    """`columns` has the declared type and the values of each column."""
    pa = arrow_module("pyarrow")
    arrays = {name: _array(pa, declared, values) for name, (declared, values) in columns.items()}
    return pa.table(arrays, metadata=metadata)


def _array(pa: Any, declared: str, values: Sequence[Any]) -> Any:
    held = set(map(type, values)) - {NoneType}
    if declared == "count" and held <= {int}:
        return pa.array(values, pa.int64())
    if declared in ("count", "decimal") and held <= {int, Decimal}:
        if exact := _decimal_type(pa, {value for value in values if value is not None}):
            return pa.array(values, exact)
    elif declared == "date" and held <= {dt.date}:
        return pa.array(values, pa.date32())
    elif declared == "time" and held <= {dt.datetime}:
        return pa.array(values, pa.timestamp("us", "UTC"))
    # A column that mixes types, as the `before` of a `diff` can, loses nothing as text.
    return pa.array([None if value is None else format_value(value) for value in values], pa.string())


def _decimal_type(pa: Any, values: set[Decimal | int]) -> Any:
    """None if no Arrow type can hold them all."""
    parts = [format(Decimal(value), "f").lstrip("-").partition(".") for value in values]
    scale = max([_SCALE, *(len(fraction.rstrip("0")) for _, _, fraction in parts)])
    digits = scale + max((len(whole) for whole, _, _ in parts), default=0)
    if digits <= _NARROW_DIGITS:
        return pa.decimal128(_NARROW_DIGITS, scale)
    return pa.decimal256(_WIDE_DIGITS, scale) if digits <= _WIDE_DIGITS else None
