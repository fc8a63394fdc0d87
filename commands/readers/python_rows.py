"""The rows that are given to `Ledger.record`: dictionaries, or a pandas, polars or Arrow table.

A frame is read as a file of the same columns would be, since it has often been made from one: `BUY` is a
side, 4.0 is a quantity, and 1001 is an id. In a dictionary the caller's own text is taken as it is, and only
the values that come out of frames are converted. None of the three libraries is imported here.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from commands.readers.layouts import Layout, fact_layouts
from commands.readers.source import ReadOptions
from commands.readers.values.cells import NUMERIC, CellReader, CellType
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import with_osi_terms
from commands.readers.values.typed import arrow_values, cell_of, is_empty
from ledger.basics.errors import Problem, Refusal
from ledger.basics.numbers import MOST_DECIMALS
from ledger.basics.scalars import native

_SHAPE = 'Give the rows by kind, as in record({"trade": rows}), with a list of dictionaries or a data frame'
_MOST_PROBLEMS = 100


def rows_by_kind(facts: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Raises Refusal for the values that cannot be read."""
    layouts = {layout.name: layout for layout in fact_layouts()}
    readers = {kind: _RowReader(layouts.get(kind, Layout(kind, {}))) for kind in facts}
    rows = {kind: readers[kind].rows(given) for kind, given in facts.items()}
    if problems := [problem for reader in readers.values() for problem in reader.problems]:
        raise Refusal(problems[:_MOST_PROBLEMS])
    return rows


def check_shape(facts: object) -> None:
    if not isinstance(facts, Mapping):
        raise Refusal(f"The facts are a {type(facts).__name__}, which does not say their kind", _SHAPE)


class _RowReader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._cells = CellReader(ReadOptions(), lambda _: None)
        self.problems: list[Problem] = []

    def rows(self, given: Any) -> list[dict[str, Any]]:
        if (columns := _columns_of_frame(given)) is not None:
            names = [name for name, _ in columns]
            if twice := sorted({name for name in names if names.count(name) > 1}):
                raise Refusal(f"The frame has the column {twice[0]} twice", "Keep one")
            values = zip(*(column for _, column in columns), strict=True)
            rows: list[Any] = [dict(zip(names, row, strict=True)) for row in values]
        else:
            rows = list(given) if isinstance(given, Iterable) else [given]
        if strange := [row for row in rows if not isinstance(row, Mapping)]:
            raise Refusal(f"A row of {self._layout.name} is a {type(strange[0]).__name__}", _SHAPE)
        return [self._row(row, line, in_frame=columns is not None) for line, row in enumerate(rows, 1)]

    def _row(self, given: Mapping[str, Any], line: int, *, in_frame: bool) -> dict[str, Any]:
        row = {}
        for name, value in given.items():
            try:
                row[name] = self._value(name, native(value), in_frame=in_frame)
            except CellFault as fault:
                self.problems.append(Problem(fault.message, fault.remedy, None, line, name, str(value)))
                continue
            if row[name] is None and name in self._layout.omitted_if_empty:
                del row[name]
        try:
            # An OSI symbol can stand for the class and the terms, as in a file.
            return with_osi_terms(row) if row.get("class") and row.get("expiry") is None else row
        except CellFault as fault:
            self.problems.append(Problem(fault.message, fault.remedy, None, line, "class", row["class"]))
            return row

    def _value(self, name: str, value: Any, *, in_frame: bool) -> Any:
        if is_empty(value):
            return None
        cell_type = self._layout.columns.get(name)
        if cell_type is None or (cell_type is CellType.DATES and not isinstance(value, str)):
            return value
        if in_frame or _comes_from_a_frame(value, cell_type):
            return self._cells.read(cell_of(value), name, cell_type)
        return value


def _comes_from_a_frame(value: Any, cell_type: CellType) -> bool:
    """Such as the time for a date, 4.0 for a quantity, or 0.30000000000000004 for a price."""
    if isinstance(value, float):
        has_noise = len(repr(value).partition(".")[2]) > MOST_DECIMALS
        return has_noise or cell_type is CellType.WHOLE or cell_type not in NUMERIC
    return isinstance(value, dt.datetime) or (type(value) is int and cell_type not in NUMERIC)


def _columns_of_frame(given: Any) -> list[tuple[str, list[Any]]] | None:
    """The name and the values of each column. None for anything that is no frame."""
    classes = {(each.__module__.partition(".")[0], each.__name__) for each in type(given).__mro__}
    if ("pandas", "DataFrame") in classes:
        # An index that has a name, such as id, is a column.
        named = [name for name in given.index.names if name is not None and name not in given.columns]
        frame = given.reset_index(named) if named else given
        return [(str(name), _pandas_values(column)) for name, column in frame.items()]
    if ("polars", "LazyFrame") in classes:
        return _columns_of_frame(given.collect())
    if ("polars", "DataFrame") in classes:
        return [(column.name, _polars_values(column)) for column in given.get_columns()]
    if classes & {("pyarrow", "Table"), ("pyarrow", "RecordBatch")}:
        return list(zip(given.schema.names, map(arrow_values, given.columns), strict=True))
    return None


def _pandas_values(column: Any) -> list[Any]:
    """`tolist` would turn the float32 10.1 into 10.100000381469727."""
    if str(column.dtype).lower() in ("float32", "float[pyarrow]"):
        return list(column.to_numpy("float32", na_value=float("nan")))
    return list(column.tolist())


def _polars_values(column: Any) -> list[Any]:
    exact = column.cast(str).cast(float) if str(column.dtype) == "Float32" else column
    return list(exact.to_list())
