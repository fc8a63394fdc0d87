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
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in declared.per), []).append(row)
    if len(groups) > MOST_GROUPS and declared.per != ("currency",):
        return None
    sums = [
        {name: members[0][name] for name in declared.per} | {name: _sum(members, name) for name in added}
        for members in groups.values()
    ]
    return Report(
        "totals", tuple(columns[name] for name in (*declared.per, *added)), ordered(sums, *declared.per)
    )


def _sum(rows: list[Row], name: str) -> Decimal | int | None:
    parts = [row[name] for row in rows]
    if any(part is None for part in parts):
        return None
    with exactly():
        total: Decimal | int = sum(parts)
    return total
