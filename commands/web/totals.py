"""A report's totals, for the columns that its declaration says can be added."""

from decimal import Decimal

from commands.api.declaration import Totals
from ledger.basics.numbers import exactly
from projections.reports.table import Report, Row, ordered

# Beyond this, totals are another table to read, and no summary.
MOST_GROUPS = 12


def totals_of(
    report: Report, rows: list[Row], declared: Totals | None, level: str | None = None
) -> Report | None:
    """One row for each currency, or whatever else keeps them apart. A sum with an unknown part is unknown."""
    if declared is None or not rows or (declared.levels and level not in declared.levels):
        return None
    columns = {column.name: column for column in report.columns}
    added = [name for name in declared.of if name in columns]
    if not added or not columns.keys() >= set(declared.per):
        return None
    sums = sums_of(rows, declared._replace(of=tuple(added)))
    if len(sums) > MOST_GROUPS and declared.per != ("currency",):
        return None
    return Report("totals", tuple(columns[name] for name in (*declared.per, *added)), sums)


def sums_of(rows: list[Row], totals: Totals) -> list[Row]:
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in totals.per), []).append(row)
    sums = [
        {name: members[0][name] for name in totals.per} | {name: _sum(members, name) for name in totals.of}
        for members in groups.values()
    ]
    return ordered(sums, *totals.per)


def _sum(rows: list[Row], name: str) -> Decimal | int | None:
    parts = [row[name] for row in rows]
    if any(part is None for part in parts):
        return None
    with exactly():
        total: Decimal | int = sum(parts)
    return total
