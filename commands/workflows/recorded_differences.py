"""A comparison and its differences, as the log holds them."""

from ledger.basics.formatting import format_value
from ledger.facts import Reconciliation
from projections.reconciliation.comparison import Difference
from projections.reconciliation.difference_keys import key_text
from projections.reconciliation.run import ReconciliationRun
from projections.reconciliation.subject import SUMMED
from projections.reports.table import Row


def reconciliation_of(
    run: ReconciliationRun, name: str, sha256: str, count: int, party: str | None
) -> Reconciliation:
    scope = run.scope
    terms = (figure for figure in scope.figures if figure not in SUMMED and not scope.subject.compares_blanks)
    # A column with nothing in it has compared nothing.
    empty = [figure for figure in terms if len(run.statement) and not run.statement.values(figure)]
    return Reconciliation(
        date=scope.day,
        subject=scope.subject.name,
        statement=name.encode(errors="replace").decode(),
        statement_sha256=sha256,
        known_at=run.view.known_at,
        differences=count,
        findings=len(run.findings),
        tolerance=run.comparison.tolerance,
        scope={
            **scope.stored(),
            **({"empty": empty} if empty else {}),
            **({"party": [party]} if party else {}),
            "kept": ["differences"],
        },
    )


def stored_differences(run: ReconciliationRun, found: list[Difference], rows: list[Row]) -> list[Row]:
    """The differences as they are stored, but for their ids. `rows` are how the report shows them."""
    scope, stated_accounts = run.scope, run.statement.values("account")
    shares = {row.get("class"): row.get("underlying") for row in run.ours}
    stored = []
    for difference, row in zip(found, rows, strict=True):
        key = run.key_of(difference)
        stored.append(
            {
                **{name: row[name] for name in ("difference", "gap", "cause_code", "cause")},
                **{side: format_value(row[side]) or None for side in ("ours", "theirs")},
                "date": scope.day,
                "place": key,
                "fields": difference.fields,
                "size": ", ".join(_size(difference, name) for name in difference.fields),
                "underlying": key.get("underlying") or (shares.get(key["class"]) if "class" in key else None),
                "account_stated": key.get("account") in stated_accounts,
                "statement_line": row["line"],
            }
        )
    return stored


def _size(difference: Difference, name: str) -> str:
    """Trades that both sides have move the figures and leave this as it is."""
    gap = difference.gap(name) if name in SUMMED else None
    if gap is not None:
        return f"{name} {'+' * (gap > 0)}{key_text(gap)}"
    ours, theirs = (
        " or ".join(map(key_text, sorted(side.values(name)))) if side else ""
        for side in (difference.ours, difference.theirs)
    )
    return f"{name} {theirs or 'none'} for our {ours or 'none'}"
