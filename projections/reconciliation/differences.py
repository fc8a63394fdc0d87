"""The report of a reconciliation: one row for each difference, with its likely cause."""

from decimal import Decimal
from typing import Any

from ledger.basics.formatting import format_number, format_value
from projections.reconciliation import cum_causes
from projections.reconciliation.booking_causes import Bookings
from projections.reconciliation.comparison import Comparison, Difference, Total
from projections.reconciliation.ratio_causes import Ratios, computed_for_strikes_not_held
from projections.reconciliation.run import Case
from projections.reconciliation.subjects import ADJUSTMENTS, SUMMED
from projections.reports.table import Report, Row, columns, ordered

_KEYS = "date:date [value_date:date] action account class [type] expiry:date put_call strike:decimal"
COLUMNS = columns(
    f"{_KEYS} version:count [status] item currency difference ours:decimal theirs:decimal [gap:decimal] "
    "[cause_code] [id] (line:count) cause:note"
)


def differences(case: Case) -> tuple[Report, list[Difference]]:
    """The report, and the difference behind each of its rows."""
    if computed := computed_for_strikes_not_held(case):
        ours = [*case.shaped(case.ours), *computed]
        case.comparison = Comparison(case.scope, ours, case.theirs.rows, case.comparison.tolerance)
        case.remarks.note(
            f"Not held here, and checked against the action's terms alone: {len(computed)} of their rows"
        )
    comparison, scope = case.comparison, case.scope
    found = comparison.differences()
    agreeing = len(case.theirs.rows) - sum(len(d.theirs.rows) for d in found if d.theirs)
    within = f", amounts to within {format_number(comparison.tolerance)}" if comparison.tolerance else ""
    case.remarks.note(
        f"{scope.subject.name.capitalize()}: {agreeing} of their {len(case.theirs.rows)} rows agree{within}"
    )
    if found:
        _explain(case, found)
    rows = ordered([{**_row(difference, scope.keys), "of": difference} for difference in found], *scope.keys)
    count = [f"{len(rows)} difference{'s' * (len(rows) > 1)}"] if rows else []
    findings = [*count, *case.findings]
    report = Report("differences", COLUMNS, rows, scope.day, case.view.known_at, case.remarks.notes, findings)
    return report, [row["of"] for row in rows]


def _explain(case: Case, found: list[Difference]) -> None:
    """The most particular causes go first, and take the rows that they explain."""
    if case.scope.subject is ADJUSTMENTS:
        Ratios(case, None).explain(found)
    elif "class" in case.scope.keys:
        adjusted = cum_causes.Adjusted(case, found)
        cum_causes.explain(case, adjusted, found)
        ratios = Ratios(case, adjusted)
        ratios.pair_strikes(found)
        ratios.explain(found)
    Bookings(case, found).explain()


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
