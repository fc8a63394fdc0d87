"""A look inside an xlsx before calamine loads it: for sizes it would choke on, and for what it does not tell.

Calamine gives an error as an empty cell and 19.75% as 0.1975, and allocates a sheet's whole rectangle.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.xml_stream import XmlParser
from commands.readers.limits import (
    MEGABYTE,
    MOST_COLUMNS,
    MOST_PACKING_RATIO,
    MOST_SHEET_CELLS,
    MOST_UNPACKED_BYTES,
)
from commands.readers.values.currencies import currency_of_format

# What is known of a cell beyond its value. PATTERN starts a format that pads a number or adds text to it.
PERCENT, MONTH, ERROR, MERGED, PATTERN = "percent", "month", "error", "merged", "pattern "

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "17": "mmm-yy"}
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')
_COLOURS_AND_PADDING = re.compile(r"\[[^\]]*\]|(?<!\\)[_*].")
_ESCAPES = re.compile(r'"([^"]*)"|\\(.)')
_TEXT = r'(?:"[^"]*"|\\.|[-/ A-CFIJL-RT-XZ])'
_SHOWN_NUMBER = re.compile(rf"{_TEXT}{{0,30}}(?:General|[0#](?:{_TEXT}{{0,3}}[0#]){{0,30}}){_TEXT}{{0,30}}")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_MOST_PARTS = 10_000
_MOST_STYLES = 200_000
_EMPTY_CELLS_ALLOWED = 200_000


@dataclass
class SheetSurvey:
    # By row and column, counted from 0.
    marks: dict[int, dict[int, str]] = field(default_factory=dict)
    formulas: dict[int, list[int]] = field(default_factory=dict)
    # By line, counted from 1.
    struck: dict[int, list[int]] = field(default_factory=dict)
    # By column and line.
    currencies: dict[int, dict[int, str]] = field(default_factory=dict)
    # The rows that hold something, and how many cells do.
    rows: set[int] = field(default_factory=set)
    cells: int = 0
    height: int = 0
    width: int = 0
    hidden_rows: int = 0

    @property
    def is_sparse(self) -> bool:
        """Whether the empty cells between the others would take more memory than is worth having."""
        return self.height * self.width > min(MOST_SHEET_CELLS, _EMPTY_CELLS_ALLOWED + 4 * self.cells)


class WorkbookSurvey:
    def __init__(self, file: InputFile) -> None:
        self._file = file
        self.counts_from_1900, self.calculated = True, True
        self._parts: dict[str, str] = {}
        self._formats = dict(_BUILT_IN_FORMATS)
        self._strings, self._fonts = 0, 0
        self._struck_fonts: set[str] = set()
        self._struck_styles: set[str] = set()
        self._styles: list[str] | None = None
        with self.archive() as archive:
            self._check_size(archive)
            self._read_workbook(archive)
            self._scan(archive, "xl/styles.xml", self._style_element)
            self._scan(archive, "xl/sharedStrings.xml", self._string_element)
        styles: list[str] = self._styles or []
        marks = (_mark(self._formats.get(key, "")) for key in styles)
        self._marks = {str(style): mark for style, mark in enumerate(marks) if mark}
        shown = {key: currency_of_format(code) for key, code in self._formats.items()}
        self._currencies = {str(style): sign for style, key in enumerate(styles) if (sign := shown.get(key))}

    def sheet(self, name: str) -> SheetSurvey:
        scan = _SheetScan(self._file, self._marks, self._struck_styles, self._currencies)
        with self.archive() as archive:
            if not self._scan(archive, self.part_of(name), scan.element):
                raise damaged(self._file)
        return scan.survey

    def part_of(self, sheet: str) -> str:
        return self._parts.get(sheet, "")

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        with self._file.binary() as stream:
            try:
                with zipfile.ZipFile(stream) as archive:
                    yield archive
            except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
                raise damaged(self._file) from error

    def _check_size(self, archive: zipfile.ZipFile) -> None:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise self._file.fault("This document is no xlsx workbook", "Save it as xlsx or CSV")
        most = min(MOST_UNPACKED_BYTES, 8 * MEGABYTE + MOST_PACKING_RATIO * self._file.size)
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > most:
            message = f"A workbook of this size can unpack to at most {most // MEGABYTE:,} MB"
            raise self._file.fault(message, "Save the sheet as CSV")
        # With two parts of one name, calamine might load the one that was not surveyed.
        twice = len({part.filename.lower() for part in parts}) < len(parts)
        if twice or any(
            part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts
        ):
            raise damaged(self._file)

    def _scan(
        self, archive: zipfile.ZipFile, name: str, start: Callable[[str, dict[str, str]], None]
    ) -> bool:
        """A part that is longer than it claims fails its checksum here."""
        part = next((part for part in archive.infolist() if part.filename.lower() == name.lower()), None)
        if part is not None:
            parser = XmlParser(self._file, start)
            with archive.open(part) as stream:
                while block := stream.read(MEGABYTE):
                    parser.feed(block)
            parser.feed(b"", final=True)
        return part is not None

    def _read_workbook(self, archive: zipfile.ZipFile) -> None:
        targets: dict[str, str] = {}

        def relationship(_name: str, attributes: dict[str, str]) -> None:
            target = attributes.get("Target", "")
            path = target if target.startswith(("/", "xl/")) else f"xl/{target}"
            targets[attributes.get("Id", "")] = posixpath.normpath(path).lstrip("/")

        def element(name: str, attributes: dict[str, str]) -> None:
            if name == "sheet":
                key = next((value for key, value in attributes.items() if key.endswith(":id")), "")
                self._parts.setdefault(attributes.get("name", ""), targets.get(key, ""))
            elif name == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self.counts_from_1900 = False
            elif name == "calcPr":
                self.calculated = attributes.get("fullCalcOnLoad") not in ("1", "true")

        self._scan(archive, "xl/_rels/workbook.xml.rels", relationship)
        self._scan(archive, "xl/workbook.xml", element)

    def _style_element(self, name: str, attributes: dict[str, str]) -> None:
        # The formats and styles that cells use come first; those after them are for other purposes.
        if name == "numFmt" and self._styles is None:
            self._formats[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif name == "font":
            self._fonts += 1
        elif name == "strike" and self._styles is None and attributes.get("val") not in ("0", "false"):
            self._struck_fonts.add(str(self._fonts - 1))
        elif name == "cellXfs":
            self._styles = []
        elif name == "xf" and self._styles is not None:
            if attributes.get("fontId") in self._struck_fonts:
                self._struck_styles.add(str(len(self._styles)))
            self._styles.append(attributes.get("numFmtId", ""))
        if len(self._formats) + self._fonts + len(self._styles or ()) > _MOST_STYLES:
            raise damaged(self._file)

    def _string_element(self, name: str, attributes: dict[str, str]) -> None:
        self._strings += name == "si"
        claimed = int(attributes.get("uniqueCount", "0")) if name == "sst" else 0
        if max(self._strings, claimed) > MOST_SHEET_CELLS:
            raise damaged(self._file)


def damaged(file: InputFile) -> FileFault:
    return file.fault("The workbook is damaged", "Open it in a spreadsheet and save it again as xlsx or CSV")


def _mark(number_format: str) -> str | None:
    code = _LITERALS.sub("", number_format).partition(";")[0].lower()
    if "%" in code:
        return PERCENT
    if "y" in code and "m" in code and "d" not in code:
        return MONTH
    shown = _SHOWN_NUMBER.fullmatch(_COLOURS_AND_PADDING.sub("", number_format).partition(";")[0])
    if shown is None or shown[0] in ("0", "#", "General"):
        return None
    return PATTERN + _ESCAPES.sub(lambda literal: _marked(literal[1] or literal[2] or ""), shown[0])


def _marked(literal: str) -> str:
    """Each character after a backslash, so that a 0 among them is not taken for a digit's place."""
    return "".join(f"\\{character}" for character in literal)


def formatted(digits: str, pattern: str) -> str:
    """A whole number as a format such as "C"0000 or 000-000 shows it."""
    parts = re.findall(r"\\.|General|.", pattern.removeprefix(PATTERN))
    places = [index for index, part in enumerate(parts) if part in ("0", "#", "General")]
    shown = [part[-1] for part in parts]
    for index in reversed(places):
        taken = digits if index == places[0] else digits[-1:]
        shown[index], digits = taken or "0" * (parts[index] == "0"), digits[:-1]
    return "".join(shown)


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _position(reference: str) -> tuple[int, int]:
    match = _REFERENCE.fullmatch(reference)
    if match is None:
        raise ValueError(f"no cell is called {reference[:20]!r}")
    return int(match[2]) - 1, _column_number(match[1])


class Cursor:
    """The place of the cell that is being read, counted from 0. A row or a cell need not state its own."""

    def __init__(self) -> None:
        self.row = self.column = -1

    def move(self, name: str, attributes: dict[str, str]) -> None:
        if name == "c":
            reference = attributes.get("r")
            self.row, self.column = _position(reference) if reference else (self.row, self.column + 1)
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1


class _SheetScan:
    def __init__(
        self, file: InputFile, marks: dict[str, str], struck: set[str], currencies: dict[str, str]
    ) -> None:
        self._file, self._marks, self._struck, self._currencies = file, marks, struck, currencies
        self.survey = SheetSurvey()
        self._cursor = Cursor()
        self._merged_cells = 0
        # None outside a cell. Drop-down lists and conditional formats have formulas too, after the cells.
        self._cell: dict[str, str] | None = None

    def element(self, name: str, attributes: dict[str, str]) -> None:
        if name == "c":
            self._cell = attributes
            self._cursor.move(name, attributes)
        elif name in ("v", "is", "f"):
            if self._cell is not None:
                self._content(name, self._cell, self._cursor.row, self._cursor.column)
        else:
            self._cell = None
            self._cursor.move(name, attributes)
            if name == "row":
                self.survey.hidden_rows += attributes.get("hidden") in ("1", "true")
            elif name == "mergeCell":
                self._merge(attributes.get("ref", ""))

    def _content(self, name: str, cell: dict[str, str], row: int, column: int) -> None:
        survey = self.survey
        if row >= survey.height or column >= survey.width:
            survey.height, survey.width = max(survey.height, row + 1), max(survey.width, column + 1)
            if survey.width > MOST_COLUMNS:
                message = f"A sheet can span at most {MOST_COLUMNS} columns"
                raise self._file.fault(message, "Delete stray cells, or save the sheet as CSV", row + 1)
        survey.rows.add(row)
        survey.cells += name != "f"
        if survey.cells > MOST_SHEET_CELLS:
            message = f"A sheet can have at most {MOST_SHEET_CELLS:,} cells"
            raise self._file.fault(message, "Save the sheet as CSV", row + 1)
        if self._struck and cell.get("s") in self._struck:
            survey.struck.setdefault(row + 1, []).append(column)
        cell_type = cell.get("t")
        if self._currencies and (currency := self._currencies.get(cell.get("s", "0"))):
            survey.currencies.setdefault(column, {})[row + 1] = currency
        if name == "f" and cell_type != "str":
            survey.formulas.setdefault(row, []).append(column)
        if mark := ERROR if cell_type == "e" else self._marks.get(cell.get("s", "0")):
            survey.marks.setdefault(row, {})[column] = mark

    def _merge(self, area: str) -> None:
        first, _, last = area.partition(":")
        (top, left), (bottom, _) = _position(first), _position(last or first)
        covered = range(top + 1, min(bottom + 1, self.survey.height))
        self._merged_cells += len(covered)
        # More than fit the largest sheet means that some are merged twice.
        if self._merged_cells > MOST_SHEET_CELLS:
            raise damaged(self._file)
        for row in self.survey.rows.intersection(covered):
            self.survey.marks.setdefault(row, {})[left] = MERGED
