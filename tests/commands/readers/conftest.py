import io
from collections import defaultdict
from dataclasses import dataclass

import openpyxl
import pytest
import simplefix

from commands.readers import CellType, Layout, ReadOptions, open_sources, read_statement
from ledger.basics.errors import Remarks

SERIES = {
    "class": CellType.SYMBOL,
    "expiry": CellType.EXPIRY,
    "put_call": CellType.WORD,
    "strike": CellType.NUMBER,
}
STATEMENTS = (
    Layout(
        "positions",
        {"account": CellType.TEXT, **SERIES, **dict.fromkeys(("long", "short", "net"), CellType.WHOLE)},
        ("account", "class", "expiry", ("long", "net")),
    ),
    Layout("cash", {"account": CellType.TEXT, **SERIES, "amount": CellType.NUMBER}, ("account", "amount")),
)


@dataclass
class Reading:
    sources: list
    batches: list
    problems: list
    notes: list

    @property
    def rows(self):
        assert not self.problems
        return [row for batch in self.batches for row in batch.rows]

    @property
    def by_kind(self):
        assert not self.problems
        rows = defaultdict(list)
        for batch in self.batches:
            rows[batch.kind] += batch.rows
        return rows

    @property
    def lines(self):
        return [line for batch in self.batches for line in batch.lines]

    @property
    def places(self):
        return [(problem.line, problem.column, problem.value) for problem in self.problems]

    @property
    def refusal(self):
        return "\n".join(map(str, self.problems))

    def column(self, name):
        return [row.get(name) for row in self.rows]

    def noted(self, text):
        return any(text in note for note in self.notes)


@pytest.fixture
def save(tmp_path):
    def save(content, name="input"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    def read(content, mapping=None, **options):
        path = save(content) if isinstance(content, str | bytes) else content
        remarks = Remarks()
        options = ReadOptions(mapping=mapping and save(mapping, "map.toml"), **options)
        sources = open_sources(path, options, remarks)
        batches = [batch for source in sources for batch in source.batches()]
        return Reading(sources, batches, remarks.problems, remarks.notes)

    return read


@pytest.fixture
def statement(save):
    def statement(content, **options):
        remarks = Remarks()
        return read_statement(save(content), STATEMENTS, ReadOptions(**options), remarks), remarks.problems

    return statement


@pytest.fixture
def workbook():
    """Builds an xlsx from rows by sheet name. A cell may be a pair of a value and its number format."""

    def workbook(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.cell(number, column, cell[0]).number_format = cell[1]
                    elif cell is not None:
                        sheet.cell(number, column, cell)
        if change:
            change(book)
        book.save(content := io.BytesIO())
        return content.getvalue()

    return workbook


@pytest.fixture
def fix():
    """Encodes one message a line, each from its type and its fields written as tag=value."""

    def fix(*messages):
        encoded = []
        for text in messages:
            message = simplefix.FixMessage()
            message.append_strings(["8=FIX.4.4", *f"35={text}".split()])
            encoded.append(message.encode() + b"\n")
        return b"".join(encoded)

    return fix
