"""The report of a reconciliation: one row for each difference, with its likely cause."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ledger.basics.formatting import format_number, format_value
from projections.reconciliation.comparison import Difference, Total
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.subject import SUMMED, Subject
from projections.reports.table import Column, Report, Row, columns, ordered

_KEYS = (
    "date:date [value_date:date] action account class [type] expiry:date put_call strike:decimal "
    "version:count [status] item currency"
)
_OUTCOME = "difference ours:decimal theirs:decimal [gap:decimal] [cause_code] [id] (line:count) cause:note"


def columns_for(subjects: Iterable[Subject]) -> tuple[Column, ...]:
    own = dict.fromkeys(subject.own_columns for subject in subjects)
    return columns(" ".join([_KEYS, *own, _OUTCOME]))


def differences(run: ReconciliationRun) -> tuple[Report, list[Difference]]:
    """The report, and the difference behind each of its rows."""
    scope, tolerance, stated = run.scope, run.comparison.tolerance, len(run.statement)
    found = run.comparison.differences()
    agreeing = stated - sum(len(difference.theirs.rows) for difference in found if difference.theirs)
    within = f", amounts to within {format_number(tolerance)}" if tolerance else ""
    run.remarks.note(f"{scope.subject.name.capitalize()}: {agreeing} of their {stated} rows agree{within}")
    if found:
        run.explain(found)
    rows = ordered([{**_row(difference, scope.keys), "of": difference} for difference in found], *scope.keys)
    count = [f"{len(rows)} difference{'s' * (len(rows) > 1)}"] if rows else []
    shown, findings = columns_for([scope.subject]), [*count, *run.findings]
    report = Report("differences", shown, rows, scope.day, run.view.known_at, run.remarks.notes, findings)
    return report, [row["of"] for row in rows]


def _row(difference: Difference, keys: tuple[str, ...]) -> Row:
    ours, theirs, fields = difference.ours, difference.theirs, difference.fields
    both = bool(ours and theirs)
    shown = [_shown(side, fields, labelled=not both) for side in (ours, theirs)]
    gap = difference.gap(fields[0]) if fields[0] in SUMMED and not fields[1:] else None
    if isinstance(shown[0], Decimal) and isinstance(shown[1], Decimal):
        gap = shown[1] - shown[0]
    return {
        **{name: difference.terms[name] for name in keys},
        "difference": ", ".join(fields) if both else "only ours" if ours else "only theirs",
        "ours": shown[0],
        "theirs": shown[1],
        "gap": gap,
        "line": theirs and theirs.first["line"],
        "cause_code": difference.code,
        "cause": difference.cause,
    }


def _shown(side: Total | None, fields: list[str], *, labelled: bool) -> Any:
    """One figure stays a number."""
    if side is None:
        return None
    if (
        not fields[1:]
        and (not labelled or fields[0] in ("amount", "net"))
        and len(side.values(fields[0])) < 2
    ):
        value = side.value(fields[0])
        return Decimal(value) if isinstance(value, int) else value
    texts = [" or ".join(map(format_value, sorted(side.values(name)))) or "none" for name in fields]
    return ", ".join(f"{name} {text}" if labelled else text for name, text in zip(fields, texts, strict=True))
