"""A report that may have millions of rows, and makes them only as they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import fields

from projections.reports.table import Report, Row


class LongReport(Report):
    """Iterating holds one row at a time, as CSV and JSON do. Reading `rows` makes the list, and keeps it."""

    _rows: list[Row]
    _unmade: tuple[int, Callable[[], Iterator[Row]]] | None = None

    @classmethod
    def of(cls, heading: Report, count: int, make: Callable[[], Iterator[Row]]) -> "LongReport":
        """`make` gives the rows anew each time, with the heading's columns in their order."""
        report = cls(**{field.name: getattr(heading, field.name) for field in fields(heading)})
        report._unmade = count, make
        return report

    @property
    def rows(self) -> list[Row]:
        if unmade := self._unmade:
            self.rows = list(unmade[1]())
        return self._rows

    @rows.setter
    def rows(self, rows: list[Row]) -> None:
        self._rows, self._unmade = rows, None

    @property
    def row_count(self) -> int:
        return self._unmade[0] if self._unmade else len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return self._unmade[1]() if self._unmade else iter(self._rows)

    def __eq__(self, other: object) -> bool:
        names = [field.name for field in fields(self)]
        return isinstance(other, Report) and all(getattr(self, n) == getattr(other, n) for n in names)

    def __reduce__(self) -> tuple[type[Report], tuple[object, ...]]:
        """A copy or a pickle is an ordinary report."""
        return Report, tuple(getattr(self, field.name) for field in fields(self))
