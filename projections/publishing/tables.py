"""The published tables: a report's columns, then whether a row can be relied on, and when it holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from projections.reports import cash, parameters, positions
from projections.reports.table import Column


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    # Its rows hold from one date to another. The others each have a `date`.
    has_validity: bool

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def by_account(self) -> bool:
        return "account" in self.names

    def statements(self, types: Mapping[str, str]) -> Iterator[str]:
        reported = ", ".join(f'"{c.name}" {types.get(c.type, "text")}' for c in self.columns)
        valid = (
            f"valid_from {types['date']} NOT NULL, valid_to {types['date']}, " if self.has_validity else ""
        )
        yield (
            f"CREATE TABLE {self.name} ({reported}, unreliable boolean NOT NULL, finding text, {valid}"
            "known_from bigint NOT NULL, known_until bigint, "
            f"family text NOT NULL, digest bigint NOT NULL, row_id {types['count']} PRIMARY KEY)"
        )
        end = "valid_to" if self.has_validity else '"date"'
        yield f"CREATE INDEX {self.name}_standing ON {self.name} (family, {end}) WHERE known_until IS NULL"
        if self.by_account:
            yield f"CREATE INDEX {self.name}_by_account ON {self.name} (account, family, {end})"
        if types["decimal"] == "text":
            yield self._numeric_view()

    def _numeric_view(self) -> str:
        """For a database that holds decimals as text, in which 10 sorts before 9."""
        shown = [
            f'CAST("{c.name}" AS REAL) AS "{c.name}"' if c.type == "decimal" else f'"{c.name}"'
            for c in self.columns
        ]
        if "amount" in self.names:
            # A sum of binary fractions drifts, and one of whole numbers cannot.
            point = "instr(amount || '.', '.')"
            digits = f"substr(amount, 1, {point} - 1) || substr(substr(amount, {point} + 1) || '0000', 1, 4)"
            shown.append(f"CAST({digits} AS INTEGER) AS amount_x10000")
        shown += ["unreliable", "finding", *(("valid_from", "valid_to") if self.has_validity else ())]
        shown += ["known_from", "known_until"]
        return f"CREATE VIEW {self.name}_numeric AS SELECT {', '.join(shown)} FROM {self.name}"

    def cells(self, rows: Sequence[Sequence[Any]]) -> list[Sequence[Any]]:
        """The reported values of rows, column by column, with dates and numbers as exact text."""
        return [
            list(map(_text, values)) if column.type in ("decimal", "date") else values
            for column, values in zip(self.columns, zip(*rows, strict=True), strict=False)
        ]


def _text(value: Decimal | date | None) -> str | None:
    if value is None:
        return None
    return format(value, "f") if isinstance(value, Decimal) else str(value)


POSITIONS = Table("positions", positions.COLUMNS, has_validity=True)
PARAMETERS = Table("parameters", parameters.COLUMNS, has_validity=True)
CASH = Table("cash", cash.COLUMNS, has_validity=False)
TABLES = (POSITIONS, PARAMETERS, CASH)


class ValidTimeRow(NamedTuple):
    """A row, with its finding last, and the days on which a report shows it. `end` is exclusive."""

    values: tuple[Any, ...]
    start: date
    end: date | None
