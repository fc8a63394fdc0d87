"""The sheets of an xlsx workbook, with each cell as its author sees it."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import chain, islice, repeat
from math import isfinite
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from commands.readers.files.input_file import InputFile
from commands.readers.limits import BATCH_ROWS
from commands.readers.tables.grid import Chunk, Grid
from commands.readers.tables.xlsx_sparse import PackedSheet
from commands.readers.tables.xlsx_survey import (
    ERROR,
    MERGED,
    MONTH,
    PERCENT,
    SheetSurvey,
    WorkbookSurvey,
    damaged,
    formatted,
)
from commands.readers.values.numerals import spreadsheet_number
from commands.readers.values.raw import Cell, Formatted, Percent, Unreadable, is_blank

_ERROR = Unreadable(
    "The cell holds an error, such as #N/A", "Correct its formula and save the workbook again"
)
_MERGED = Unreadable("The cell is merged with the one above", "Unmerge them and give each row its own value")
_UNCALCULATED = Unreadable("The formula has never been calculated", "Open the workbook in Excel and save it")
# A row's number, counted from 0, and its cells.
_Rows = Iterator[tuple[int, list[Cell]]]


def sheet_grids(file: InputFile, wanted: str | None) -> list[Grid]:
    """The sheet that was named, or else every visible one."""
    survey = WorkbookSurvey(file)
    with _workbook(file) as workbook:
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [sheet.name for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            remedy = f"Give --sheet one of {', '.join(sheet.name for sheet in sheets)}"
            raise file.fault(f"There is no sheet {wanted!r}", remedy)
    else:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if hidden := [sheet.name for sheet in sheets if sheet.name not in names]:
            file.note(f"hidden sheets not read: {', '.join(hidden)}")
    return [
        Grid(
            chunks=sheet.chunks,
            struck=sheet.struck,
            currencies=sheet.currencies,
            sheet=name,
            counts_from_1900=survey.counts_from_1900,
        )
        for name, sheet in ((name, _Sheet(file, survey, name)) for name in names)
    ]


@contextmanager
def _workbook(file: InputFile) -> Iterator[CalamineWorkbook]:
    # From a stream, so that the file's name does not decide its format.
    with file.binary() as stream, _guarded(file), CalamineWorkbook.from_filelike(stream) as workbook:
        yield workbook


@contextmanager
def _guarded(file: InputFile) -> Iterator[None]:
    try:
        yield
    except (CalamineError, OverflowError, ValueError) as error:
        raise damaged(file) from error
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if type(error).__name__ == "PanicException":
            raise damaged(file) from error
        raise


class _Sheet:
    def __init__(self, file: InputFile, workbook: WorkbookSurvey, name: str) -> None:
        self._file, self._workbook, self._name = file, workbook, name

    @cached_property
    def _loaded(self) -> tuple[SheetSurvey, Callable[[], _Rows]]:
        survey = self._workbook.sheet(self._name)
        if survey.hidden_rows:
            self._file.note(
                f"sheet {self._name} has {survey.hidden_rows:,} hidden rows, which count like others"
            )
        if survey.is_sparse:
            packed = PackedSheet(self._file, self._workbook, self._name)
            with _guarded(self._file), CalamineWorkbook.from_filelike(packed.workbook) as workbook:
                values = packed.rows(workbook.get_sheet_by_name(self._name).iter_rows())
            return survey, partial(_sparse_rows, survey, values)
        with _workbook(self._file) as workbook:
            return survey, partial(_dense_rows, survey, workbook.get_sheet_by_name(self._name))

    def struck(self) -> dict[int, list[int]]:
        return self._loaded[0].struck

    def currencies(self) -> dict[int, dict[int, str]]:
        return self._loaded[0].currencies

    def chunks(self) -> Iterator[Chunk]:
        survey, numbered_rows = self._loaded
        remaining = numbered_rows()
        while True:
            with _guarded(self._file):
                part = list(islice(remaining, BATCH_ROWS))
            if not part:
                return
            for number, row in part:
                if number in survey.marks or number in survey.formulas:
                    self._amend(row, survey.marks.get(number, {}), survey.formulas.get(number, []))
            lines = [number + 1 for number, _ in part]
            yield Chunk([row for _, row in part], lines, lines[-1] / survey.height)

    def _amend(self, row: list[Cell], marks: dict[int, str], formulas: list[int]) -> None:
        row += [""] * (max((*marks, *formulas)) + 1 - len(row))
        for column in formulas:
            # Programs that write formulas leave their results empty, or zero until Excel opens the file.
            if row[column] == "" or (row[column] == 0 and not self._workbook.calculated):
                row[column] = _UNCALCULATED
        filled = not all(map(is_blank, row))
        for column, mark in marks.items():
            if mark != MERGED or filled:
                row[column] = _as_shown(row[column], mark)


def _dense_rows(survey: SheetSurvey, sheet: CalamineSheet) -> _Rows:
    # Calamine's rows start at the top of the sheet, but at the first column in use.
    margin: list[Cell] = [""] * (sheet.start[1] if sheet.start else 0)
    # It also leaves out last rows that hold only formulas without results.
    values: Iterator[Sequence[Any]] = chain(sheet.iter_rows() if sheet.start else (), repeat(()))
    return enumerate(margin + list(map(_cell, row)) for row in islice(values, survey.height))


def _sparse_rows(survey: SheetSurvey, values: dict[int, dict[int, Any]]) -> _Rows:
    """One blank row stands for each run of them, since it may end a section."""
    previous = -1
    for number in sorted(survey.rows):
        if number > previous + 1:
            yield previous + 1, [""] * survey.width
        row: list[Cell] = [""] * survey.width
        for column, value in values.get(number, {}).items():
            row[column] = _cell(value)
        yield number, row
        previous = number


@lru_cache(maxsize=1 << 16, typed=True)
def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        return spreadsheet_number(value) if isfinite(value) else _ERROR
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, str | dt.date):
        return value
    return Unreadable("The cell is formatted as a time", "Format it as a number or a date", str(value))


def _as_shown(cell: Cell, mark: str) -> Cell:
    if mark in (ERROR, MERGED):
        return _ERROR if mark == ERROR else _MERGED
    if isinstance(cell, dt.date):
        # Excel turns a typed Sep-17 into the first of the month.
        return f"{cell:%Y-%m}" if mark == MONTH and cell.day == 1 else cell
    if not isinstance(cell, Decimal) or mark == MONTH:
        return cell
    if mark == PERCENT:
        return Percent(spreadsheet_number(float(cell) * 100))
    digits = str(cell)
    return Formatted(cell, formatted(digits, mark)) if digits.isdigit() and len(digits) <= 15 else cell
