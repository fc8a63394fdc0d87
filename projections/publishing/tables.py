"""The published tables: a report's columns, then whether a row can be relied on, and when it holds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from ledger.rules.calendars import ISO
from projections.reports import cash, parameters, positions
from projections.reports.table import Column, Row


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

    def cells(self, row: Row) -> list[Any]:
        """A report's row as it is stored, with dates and numbers as exact text, and room for a finding."""
        return [*map(cell_of, map(row.get, self.names)), None]


def cell_of(value: Any) -> Any:
    if isinstance(value, Decimal):
        return format(value, "f")
    return ISO[value] if isinstance(value, date) else value


POSITIONS = Table("positions", positions.COLUMNS, has_validity=True)
PARAMETERS = Table("parameters", parameters.COLUMNS, has_validity=True)
CASH = Table("cash", cash.COLUMNS, has_validity=False)
TABLES = (POSITIONS, PARAMETERS, CASH)


# A row's cells with its finding last, the first day on which a report shows it, and the first on which none
# does. It is a plain tuple, because a first publication makes millions.
ValidTimeRow = tuple[tuple[Any, ...], date, date | None]
