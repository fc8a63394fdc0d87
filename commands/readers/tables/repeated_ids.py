"""Finds identical rows under one id, which may be one booking listed twice, or two fills of one order.

An import records such rows once. That is right for exports that were joined, and loses a fill otherwise.
"""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

from commands.readers.files.input_file import InputFile
from commands.readers.source import RowDoubt
from commands.readers.tables.block import Block
from commands.readers.tables.grid import Chunk
from commands.readers.tables.header import Header
from commands.readers.tables.statuses import Step
from commands.readers.values.raw import Cell, is_blank
from commands.readers.values.vocabulary import folded
from ledger.basics.errors import Problem
from ledger.facts.import_doubt import LOST_FILL

ORDER_HEADING = re.compile("order|ordine|ord(?:id|no|num|ref)")
_EXECUTION_HEADING = re.compile("(?:exec|execution|fill|match)(?:id|no|num|number|ref|seq)")
_TRADE_HEADING = re.compile("trade|deal|exec|fill|transaction|operazione")
_TIME_HEADING = re.compile("time$|^ora|timestamp")
# The time of these says nothing of the fill.
_CLERICAL_HEADING = re.compile("export|extract|generat|print|report|updat|modif|load|estra")
_TIME = re.compile(r"\d\d?:\d\d(?::[\d.]+)?|(?<=;)\d{6}")
_BUCKETS = 256
_MOST_NAMED = 10


class _Listing(NamedTuple):
    line: int
    # How often the header was repeated above it.
    part: int
    executions: tuple[str, ...]
    times: tuple[str, ...]


class RepeatedIds:
    """Keeps 16 bytes a row, and goes through the table again only if an id is repeated."""

    def __init__(self, file: InputFile, header: Header, ignored: Collection[str]) -> None:
        self._file, self._header = file, header
        self._ignored = set(map(folded, ignored))
        # Pairs of an id's hash and a line. Only one bucket at a time has to become Python objects.
        self._buckets = [array("q") for _ in range(_BUCKETS)]
        # A row may well come again after it was cancelled or corrected.
        self._corrected: set[int] = set()

    def add(self, block: Block, steps: Sequence[Step | None]) -> None:
        buckets = self._buckets
        for pair in zip(map(hash, block["id"]), block.lines, strict=True):
            buckets[pair[0] % _BUCKETS].extend(pair)
        for own, step in zip(block["id"], steps, strict=False):
            if step and step.intent != "record":
                self._corrected.update((hash(own), hash(step.reference)))

    def check(
        self, body: Iterable[Chunk], header_lines: Collection[int], read: Callable[[str, Cell], Any]
    ) -> list[RowDoubt]:
        """Returns the rows that may be further fills.

        `read` gives the value of a cell in a field's column.
        """
        if not (suspects := self._lines_with_a_repeated_id()):
            return []
        doubts = []
        fit, repeats, part = self._header.fit, [], 0
        first_listings: dict[int, _Listing] = {}
        for chunk in body:
            for row, line in zip(chunk.rows, chunk.lines, strict=True):
                part += line in header_lines
                if line not in suspects:
                    continue
                values = tuple(
                    tuple(row[at] for at in places) if places[1:] else read(name, row[places[0]])
                    for name, places in (fit.places | fit.qualifiers).items()
                )
                listing = _Listing(line, part, *self._fill_marks(row))
                first = first_listings.setdefault(hash(repr(values)), listing)
                if first is not listing and self._may_be_another_fill(first, listing):
                    doubts.append(self._doubt(row, first, listing, read))
                elif first is not listing:
                    repeats.append(line)
        if repeats:
            lines = ", ".join(map(str, repeats[:_MOST_NAMED])) + (
                " and more" if repeats[_MOST_NAMED:] else ""
            )
            self._file.note(
                f"{len(repeats):,} rows repeat an earlier row with its id, and count once (lines {lines}). "
                "If they are further fills, give make_ids = true in a --map file"
            )
        return doubts

    def _lines_with_a_repeated_id(self) -> set[int]:
        lines: set[int] = set()
        for bucket in self._buckets:
            ids = bucket[::2]
            if len(set(ids)) < len(ids):
                repeated = {key for key, count in Counter(ids).items() if count > 1} - self._corrected
                lines.update(line for key, line in zip(ids, bucket[1::2], strict=True) if key in repeated)
        return lines

    def _fill_marks(self, row: Sequence[Cell]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The row's execution numbers, and its times of day."""
        executions: list[str] = []
        times: list[str] = []
        for heading, cell in zip(map(folded, self._header.headings), row, strict=False):
            if heading in self._ignored or _CLERICAL_HEADING.search(heading):
                continue
            if _EXECUTION_HEADING.search(heading):
                executions += [] if is_blank(cell) else [str(cell)]
            else:
                times += [str(cell)] if _TIME_HEADING.search(heading) else _TIME.findall(str(cell))
        return tuple(executions), tuple(times)

    def _may_be_another_fill(self, first: _Listing, later: _Listing) -> bool:
        if self._header.fit.layout.name != "trade":
            return False
        if first.executions or later.executions:
            return first.executions != later.executions
        return first.times != later.times or (self._is_an_order and first.part == later.part)

    @property
    def _is_an_order(self) -> bool:
        return ORDER_HEADING.search(folded(self._header.label("id"))) is not None

    def _doubt(
        self, row: Sequence[Cell], first: _Listing, later: _Listing, read: Callable[[str, Cell], Any]
    ) -> RowDoubt:
        """Under a heading such as Trade ID, another time is too little to refuse the file for."""
        label, places = self._header.label("id"), self._header.fit.places["id"]
        shared = "-".join(str(row[place]) for place in places)
        names_a_trade = bool(_TRADE_HEADING.search(folded(label))) and not (self._is_an_order or places[1:])
        is_likely = not names_a_trade or first.executions != later.executions
        message = f"Line {first.line} has the same id and the same terms, but this may be another fill"
        remedy = (
            "To book both, give make_ids = true in a --map file. If it is the same fill, remove one row"
            if is_likely
            else "If it is, import it under an id of its own, and then accept this doubt"
        )
        problem = Problem(message, remedy, self._file.name, later.line, label, shared)
        return RowDoubt(LOST_FILL, shared if places[1:] else read("id", row[places[0]]), problem, is_likely)
