"""Reads a sheet that is mostly empty without paying for its empty cells.

Calamine allocates the whole rectangle around a sheet's cells, which for one cell on the last row is hundreds
of megabytes. So it is given a copy of the workbook in which that sheet's cells lie side by side, and each
value is then put back in its place.
"""

import io
import shutil
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import XmlParser
from commands.readers.limits import MEGABYTE
from commands.readers.tables.xlsx_survey import Cursor, WorkbookSurvey

_WIDTH = 16
# It fills the first column, so that the copy's rectangle has every row and starts where it is expected.
_ROW_START = "<row><c><v>0</v></c>"
_SHEET = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'


class PackedSheet:
    """`workbook` is the copy. `rows` turns the rows of its sheet into those of the original."""

    def __init__(self, file: InputFile, survey: WorkbookSurvey, name: str) -> None:
        self.workbook = io.BytesIO()
        self._rows, self._columns = array("l"), array("l")
        wanted = survey.part_of(name).lower()
        with (
            survey.archive() as original,
            zipfile.ZipFile(self.workbook, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy,
        ):
            for part in original.infolist():
                with original.open(part) as source, copy.open(part.filename, "w") as target:
                    if part.filename.lower() == wanted:
                        _Packer(file, self._rows, self._columns).copy(source, target)
                    else:
                        shutil.copyfileobj(source, target)
        self.workbook.seek(0)

    def rows(self, packed: Iterable[Sequence[Any]]) -> dict[int, dict[int, Any]]:
        """The values by row and column, counted from 0."""
        found: dict[int, dict[int, Any]] = defaultdict(dict)
        values = chain.from_iterable(map(_padded, packed))
        for row, column, value in zip(self._rows, self._columns, values, strict=False):
            if value != "":
                found[row][column] = value
        return found


def _padded(row: Sequence[Any]) -> Iterator[Any]:
    return chain(row[1:], [""] * (_WIDTH + 1 - len(row)))


class _Packer:
    """Writes the cells that hold something one after another, and keeps where each was."""

    def __init__(self, file: InputFile, rows: "array[int]", columns: "array[int]") -> None:
        self._rows, self._columns = rows, columns
        self._cursor = Cursor()
        self._parser = XmlParser(file, self._start, self._end)
        self._parser.expat.CharacterDataHandler = self._text
        self._written = [_SHEET, _ROW_START]
        # The elements that are open inside a cell, and the cell so far.
        self._open: list[str] = []
        self._cell: list[str] = []

    def copy(self, source: IO[bytes], target: IO[bytes]) -> None:
        while block := source.read(MEGABYTE):
            self._parser.feed(block)
            target.write("".join(self._written).encode())
            self._written.clear()
        self._parser.feed(b"", final=True)
        target.write("".join([*self._written, "</row></sheetData></worksheet>"]).encode())

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open:
            self._cursor.move(name, attributes)
        if self._open or name == "c":
            kept = (
                f" {key}={quoteattr(attributes[key])}" for key in ("s", "t", "xml:space") if key in attributes
            )
            self._cell.append(f"<{name}{''.join(kept)}>")
            self._open.append(name)

    def _text(self, text: str) -> None:
        if self._open and self._open[-1] in ("v", "t"):
            self._cell.append(escape(text, {"\r": "&#13;"}))

    def _end(self) -> None:
        if not self._open:
            return
        self._cell.append(f"</{self._open.pop()}>")
        if self._open:
            return
        if len(self._cell) > 2:
            if self._rows and not len(self._rows) % _WIDTH:
                self._written.append(f"</row>{_ROW_START}")
            self._written += self._cell
            self._rows.append(self._cursor.row)
            self._columns.append(self._cursor.column)
        self._cell = []
