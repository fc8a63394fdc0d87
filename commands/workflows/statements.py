"""Reads a statement, checks its rows, and puts them in the ledger's terms."""

import datetime as dt
from array import array
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from commands.readers import Batch, Member, ReadOptions, StatementFile, read_statement
from commands.readers.source import CLAIMED, Claim
from commands.readers.values.currencies import currencies_of
from commands.workflows.statement_forms import FORMS, LAYOUTS, Form, may_be_of_positions
from commands.workflows.trade_statements import standing_trades, with_versions_by_lot
from ledger.basics.errors import Problem, Refusal, Remarks
from ledger.facts.rows import Rows
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from projections.reconciliation.currencies import SHOWN_CURRENCIES
from projections.reconciliation.statement import Cells, Statement
from projections.replay.view import AsOfView

_NAMING = ("class", "expiry")
_CODES = ("isin", "code")


class NoTrades(Refusal):
    """The rows cannot be trades, and the header would suit positions too."""


def read_statement_of(
    member: Member, options: ReadOptions, view: AsOfView, remarks: Remarks, *, net: bool
) -> tuple[Statement, str, Batch]:
    """Returns the statement, the file's hash, and what its rows claim about their classes."""
    options = replace(options, kind="trade") if options.kind == "trades" else options
    file = read_statement(member, LAYOUTS, options, remarks)
    remarks.refuse_if_any()
    assert file
    form = FORMS[file.layout]
    if file.layout == "trade":
        file = with_versions_by_lot(file, view)
        file = replace(file, batches=standing_trades(file, remarks))
    cells = _cells_of(file)
    try:
        _Checks(form, file, cells, remarks).refuse_faults()
    except Refusal as refusal:
        if file.layout == "trade" and may_be_of_positions(file.labels):
            raise NoTrades(refusal.problems) from None
        raise
    cells = {form.renamed.get(name, name): column for name, column in cells.items()}
    columns = form.complete({form.renamed.get(name, name) for name in file.columns}, cells, net)
    blanks = [None] * len(cells["line"])
    cells |= {name: blanks for name in columns if name not in cells}
    cells["version"] = [version or 0 for version in cells.get("version", blanks)]
    # Some statements give a future a strike of 0.
    cells["strike"] = [strike or None for strike in cells.get("strike", blanks)]
    if "currency" in cells and "currency" not in columns:
        cells[SHOWN_CURRENCIES] = [shown and currencies_of(shown) for shown in cells.pop("currency")]
    claims = Batch(file.layout, (), (), labels=file.labels, claims=_not_compared(file.claims, columns))
    return Statement(form.subject.name, file.name, frozenset(columns), cells), file.sha256, claims


def _not_compared(claims: Mapping[Claim, int], columns: set[str]) -> Mapping[Claim, int]:
    """Where a statement compares the deliverable, another one is a difference, and no fault of the file."""
    if "deliverable" not in columns:
        return claims
    # Backwards, so that the first line stays.
    rest = {claim._replace(deliverable=None): line for claim, line in reversed(list(claims.items()))}
    return {claim: line for claim, line in reversed(rest.items()) if any(claim[-len(CLAIMED) :])}


def _cells_of(file: StatementFile) -> Cells:
    """It empties the file's batches as it goes, so that a long statement is never in memory twice."""
    cells: dict[str, list[Any]] = {name: [] for name in file.columns}
    lines = array("I")
    while file.batches:
        batch = file.batches.pop(0)
        if isinstance(batch.rows, Rows):
            columns = batch.rows.columns
        else:
            names = {name for row in batch.rows for name in row}
            columns = {name: [row.get(name) for row in batch.rows] for name in names}
        for name in {*cells, *columns}:
            if name not in cells:
                cells[name] = [None] * len(lines)
            cells[name] += columns.get(name) or [None] * len(batch.lines)
        lines.extend(batch.lines)
    return {**cells, "line": lines}


class _Checks:
    def __init__(self, form: Form, file: StatementFile, cells: Cells, remarks: Remarks) -> None:
        self._form, self._file, self._cells, self._remarks = form, file, cells, remarks
        self._columns = file.columns

    def refuse_faults(self) -> None:
        self._check_header()
        self._remarks.refuse_if_any()
        self._check_blanks()
        self._check_values()
        self._check_options()
        self._remarks.problems.sort(key=lambda problem: problem.line or 0)
        self._remarks.refuse_if_any()

    def _check_header(self) -> None:
        for given, needed in self._form.needs:
            if given in self._columns and needed not in self._columns:
                message = f"A statement with {given} needs this column too"
                self._problem(message, "Add it, or name yours for it with --map", needed)

    def _check_blanks(self) -> None:
        choices = (("long", "short"), ("net",), ("quantity", "side"))
        quantities = next((names for names in choices if names[0] in self._columns), ())
        naming = (*_NAMING, *(() if "class" in self._columns else _CODES))
        for name in (*self._form.never_blank, *quantities, *naming[len(_NAMING) :]):
            remedy = (
                "Write 0 for none"
                if name in quantities and name != "side"
                else "Fill it in, or remove the row"
            )
            for index in self._where(name, lambda value: value is None):
                has_code = any(self._cells[code][index] for code in _CODES if code in self._cells)
                if not (has_code and name in naming):
                    self._problem("A value is missing", remedy, name, index)

    def _check_values(self) -> None:
        for name in ("long", "short"):
            for index in self._where(name, lambda value: (value or 0) < 0):
                self._problem("This cannot be negative", "Give signed positions in a column net", name, index)
        for name in self._form.positive:
            for index in self._where(name, lambda value: value == 0):
                self._problem("This cannot be 0", "Correct it, or remove the row", name, index)
        statuses = self._form.statuses
        for index in self._where("status", lambda value: value not in (None, *statuses)):
            self._problem("This is no known status", f"Write {', '.join(statuses)}", "status", index)
        for name in ("date", "due_date"):
            for index in self._where(name, lambda day: day and not FIRST_DAY <= day <= LAST_DAY):
                self._problem("The date is outside the calendars", "Correct the year", name, index)

    def _check_options(self) -> None:
        if "put_call" not in self._columns:
            return
        strike = "cum_strike" if "cum_strike" in self._columns else "strike"
        for index, terms in enumerate(zip(self._cells["put_call"], self._cells[strike], strict=True)):
            if bool(terms[0]) != bool(terms[1]):
                remedy = "Give both, or leave both empty for a future"
                self._problem("An option needs both put_call and strike", remedy, strike, index)

    def _where(self, name: str, is_wrong: Callable[[Any], object]) -> Iterator[int]:
        """A statement can be long, so each distinct value is tested only once."""
        column = self._cells[name] if name in self._columns else ()
        wrong = set(filter(is_wrong, set(column)))
        return (index for index, value in enumerate(column if wrong else ()) if value in wrong)

    def _problem(self, message: str, remedy: str, column: str, index: int | None = None) -> None:
        line, value = (None, None) if index is None else (self._cells[n][index] for n in ("line", column))
        label, shown = self._file.labels.get(column, column), None if value is None else str(value)
        self._remarks.problem(Problem(message, remedy, self._file.name, line, label, shown))


def check_claims(said: Batch, name: str, view: AsOfView, day: dt.date, remarks: Remarks) -> None:
    """Contracts in another currency or style than their class are not those that the ledger holds."""
    if not said.claims:
        return
    # Slow to import, and most statements claim nothing.
    from commands.recording.claims import Claims
    from commands.recording.stream_router import StreamRouter

    dated = {claim._replace(date=claim.date or day): line for claim, line in said.claims.items()}
    claims, router = Claims(), StreamRouter(view)
    claims.add(replace(said, claims=dated), name, router)
    claims.check(router, remarks)
    remarks.refuse_if_any()
