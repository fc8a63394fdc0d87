"""Checks a statement's rows, and puts them in the ledger's terms."""

import datetime as dt
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from operator import itemgetter
from typing import Any

from commands.readers import Batch, Statement
from ledger.basics.errors import Problem, Remarks
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from ledger.rules.osi import osi_terms
from projections.reconciliation.scope import by_cum_terms
from projections.reconciliation.subjects import (
    ADJUSTMENTS,
    CASH,
    CUM_TERMS,
    PARAMETERS,
    POSITIONS,
    SERIES,
    SUBJECTS,
    Subject,
)
from projections.replay.view import AsOfView
from projections.reports.table import Row

CENT, WHOLE = Decimal("0.01"), Decimal(1)
STATUSES = ("open", "exercised", "assigned", "delivery", "undecided")
# An empty amount is an unknown one, as in the ledger's own report.
_NEVER_BLANK = ("date", "value_date", "account", "action", "item", "currency")


@dataclass(frozen=True)
class Theirs:
    """Each row has its `line`."""

    subject: Subject
    columns: frozenset[str]
    rows: list[Row]
    # What the rows say about their classes, and the statement's name.
    claimed: tuple[Batch, str] | None = None

    def values(self, column: str) -> frozenset[str]:
        return frozenset(row[column] for row in self.rows if row.get(column) is not None)

    def unit(self, column: str, coarsest: Decimal) -> Decimal:
        """The last decimal place that they show in a column."""
        places = (row[column].as_tuple().exponent for row in self.rows if row.get(column) is not None)
        return min(coarsest, Decimal(1).scaleb(min(places, default=0)))


class _Checker:
    def __init__(self, statement: Statement, remarks: Remarks) -> None:
        self.statement, self.remarks = statement, remarks
        self.subject, self.columns = SUBJECTS[statement.layout], statement.columns
        self.strike = "cum_strike" if self.subject is ADJUSTMENTS else "strike"
        self.quantities = next(
            (names for names in (("long", "short"), ("net",), ("quantity",)) if names[0] in self.columns), ()
        )

    def problem(self, message: str, remedy: str, column: str, row: Row | None = None) -> None:
        line, value = (row["line"], row.get(column)) if row else (None, None)
        label = self.statement.labels.get(column, column)
        shown = None if value is None else str(value)
        self.remarks.problem(Problem(message, remedy, self.statement.name, line, label, shown))

    def check_header(self) -> None:
        needs = [("long", "short"), ("short", "long"), ("put_call", self.strike)]
        if self.subject is ADJUSTMENTS:
            needs += [("ex_strike", "cum_strike")]
        else:
            needs += [("strike", "put_call")]
            needs += [("strike", "expiry"), ("expiry", "class")] if self.subject is CASH else []
        for given, needed in needs:
            if given in self.columns and needed not in self.columns:
                message = f"A statement with {given} needs this column too"
                self.problem(message, "Add it, or name yours for it with --map", needed)

    def check(self, rows: list[Row]) -> None:
        """A statement can be long, so what applies to every row is settled first."""
        needed = [*_NEVER_BLANK, *self.quantities, *(["side"] if "quantity" in self.quantities else [])]
        if self.subject is PARAMETERS:
            needed.remove("currency")
        naming = ["class", "expiry"] + ([] if "class" in self.columns else ["isin", "code"])
        for name in needed + ([] if self.subject is ADJUSTMENTS else naming):
            remedy = "Write 0 for none" if name in self.quantities else "Fill it in, or remove the row"
            for row in self._where(rows, name, lambda value: value is None):
                coded = self.subject is POSITIONS and (row.get("isin") or row.get("code"))
                if not (coded and name in naming):
                    self.problem("A value is missing", remedy, name, row)
        for name in ("long", "short"):
            for row in self._where(rows, name, lambda value: (value or 0) < 0):
                self.problem("This cannot be negative", "Give signed positions in a column net", name, row)
        for row in self._where(rows, "status", lambda value: value not in (None, *STATUSES)):
            self.problem("This is no known status", f"Write {', '.join(STATUSES)}", "status", row)
        for row in self._where(rows, "date", lambda day: day and not FIRST_DAY <= day <= LAST_DAY):
            self.problem("The date is outside the calendars", "Correct the year", "date", row)
        # Some statements give a future a strike of 0.
        for row in rows if "put_call" in self.columns else ():
            if bool(row["put_call"]) != bool(row[self.strike]):
                remedy = "Give both, or leave both empty for a future"
                self.problem("An option needs both put_call and strike", remedy, self.strike, row)

    def _where(self, rows: list[Row], name: str, is_wrong: Callable[[Any], object]) -> list[Row]:
        wrong = set(filter(is_wrong, set(map(itemgetter(name), rows)))) if name in self.columns else ()
        return [row for row in rows if row[name] in wrong] if wrong else []


def theirs_of(statement: Statement, remarks: Remarks, *, net: bool) -> Theirs:
    """It takes over the statement's rows, and changes them in place."""
    checker = _Checker(statement, remarks)
    checker.check_header()
    remarks.refuse_if_any()
    rows = statement.rows
    for row, line in zip(rows, statement.lines, strict=True):
        row["line"] = line
    checker.check(rows)
    remarks.problems.sort(key=lambda problem: problem.line or 0)
    remarks.refuse_if_any()
    subject, columns = checker.subject, {CUM_TERMS.get(name, name) for name in statement.columns}
    if subject is ADJUSTMENTS:
        rows = list(map(by_cum_terms, rows))
    if columns & {"expiry", "isin", "code"}:
        # With no strike, the statement is of futures; and a series' terms already tell its type.
        columns |= {"strike"} if subject is ADJUSTMENTS else {"class", *SERIES}
        columns -= {"type"}
    elif subject is CASH:
        columns -= {"previous_price", "price", "lot", "version", "original_strike"}
    if subject is POSITIONS:
        gross = "long" in columns or ({"side", "quantity"} <= columns and "net" not in columns)
        columns -= {"long", "short", "net"}
        columns |= {"long", "short"} if gross and not net else {"net"}
        _fill_in_holdings(rows)
    absent = dict.fromkeys({*columns, "version", "strike"} - rows[0].keys()) if rows else {}
    for row in rows:
        row.update(absent)
        row["version"], row["strike"] = row["version"] or 0, row["strike"] or None
    said = Batch(statement.layout, (), (), labels=statement.labels, claims=statement.claims)
    return Theirs(subject, frozenset(columns), rows, (said, statement.name) if said.claims else None)


def check_claims(theirs: Theirs, view: AsOfView, day: dt.date, remarks: Remarks) -> None:
    """Positions in another currency or style than their class are not those that the ledger holds."""
    if theirs.claimed is None:
        return
    # Slow to import, and most statements claim nothing.
    from commands.recording.claims import Claims
    from commands.recording.stream_router import StreamRouter

    said, name = theirs.claimed
    dated = {claim._replace(date=claim.date or day): line for claim, line in said.claims.items()}
    claims, router = Claims(), StreamRouter(view)
    claims.add(replace(said, claims=dated), name, router)
    claims.check(router, remarks)
    remarks.refuse_if_any()


def _fill_in_holdings(rows: list[Row]) -> None:
    for row in rows:
        if "long" not in row:
            signed = (
                row["net"] if "net" in row else row["quantity"] * (-1 if row.get("side") == "sell" else 1)
            )
            row["long"], row["short"] = max(signed, 0), max(-signed, 0)
        row["net"], row["status"] = row["long"] - row["short"], row.get("status") or "open"


def name_coded_series(theirs: Theirs, ours: list[Row]) -> None:
    """Gives our terms to the rows that have only an ISIN or a code. An unknown one stands as the class."""
    known = {(name, row[name]): row for row in ours for name in ("isin", "code") if row.get(name)}
    for row in theirs.rows:
        if row.get("class") is None or row.get("expiry") is None:
            for name in (name for name in ("isin", "code") if row.get(name)):
                terms = (
                    known.get((name, row[name]))
                    or _spelt_out(row[name])
                    or {"class": row["class"] or row[name]}
                )
                row |= {column: terms.get(column) for column in ("class", *SERIES, "version")}
                if (name, row[name]) in known:
                    break


def _spelt_out(code: str) -> Row | None:
    try:
        osi = osi_terms(code)
    except ValueError:
        return None
    return osi and dict(zip(("class", *SERIES, "version"), (*osi, 0), strict=True))


def note_blanks(theirs: Theirs, ours: list[Row], remarks: Remarks) -> None:
    """Only for columns in which the ledger has a figure on every row: elsewhere a blank is usual."""
    if theirs.subject.compares_blanks or not ours:
        return
    whole = [n for n in theirs.subject.figures if n in theirs.columns and all(r.get(n) for r in ours)]
    blanks = Counter(name for row in theirs.rows for name in whole if row[name] is None and name != "amount")
    if blanks:
        remarks.note(f"Empty cells are not compared: {', '.join(f'{n} in {c}' for c, n in blanks.items())}")
