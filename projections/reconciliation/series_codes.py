"""Gives our terms to a statement's rows that name their series only by an ISIN or a code."""

from ledger.rules.osi import osi_terms
from projections.reconciliation.statement import Statement
from projections.reconciliation.subject import SERIES
from projections.reports.table import Row

_TERMS = ("class", *SERIES, "version")
_CODES = ("isin", "code")


def needs_terms(statement: Statement) -> bool:
    has_codes = not statement.columns.isdisjoint(_CODES)
    return has_codes and bool(statement.blanks("class") or statement.blanks("expiry"))


def with_our_terms(statement: Statement, ours: list[Row]) -> Statement:
    """A code that the ledger does not know stands as the class."""
    if not needs_terms(statement):
        return statement
    known = {(name, row[name]): row for row in ours for name in _CODES if row.get(name)}
    rows = statement.rows()
    for row in (row for row in rows if row["class"] is None or row["expiry"] is None):
        for name in (name for name in _CODES if row.get(name)):
            code = row[name]
            terms = known.get((name, code)) or _osi_terms(code) or {"class": row["class"] or code}
            row |= {column: terms.get(column) for column in _TERMS}
            if (name, code) in known:
                break
    return statement.with_rows(rows)


def _osi_terms(code: str) -> Row | None:
    try:
        osi = osi_terms(code)
    except ValueError:
        return None
    return osi and dict(zip(_TERMS, (*osi, 0), strict=True))
