"""Ids for rows that have none, or only their order's.

An id is made of the row's values, so the row gets the same id in every export that lists it. Identical rows
are numbered. In `20240715-9f2c41d07a-5be1c3d2-1` the parts are the order (or else the date), a digest of what
was traded, a digest of the quantity and price, and the row's number among its twins.
"""

import hashlib
import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.layouts import Layout
from commands.readers.tables.block import Block
from commands.readers.tables.statuses import Step
from ledger.basics.numbers import trimmed

# What a broker may report otherwise in a later export of the same trade.
_FIGURES = ("quantity", "price", "open_close", "long", "short", "shares", "fee", "amount")
_NO_ORIGINAL = "Remove this row and the one that it refers to; if that is recorded, `cancel` or amend it"


class _Twins(NamedTuple):
    count_so_far: int
    first_line: int
    are_cancelled: bool


class MadeIds:
    def __init__(self, layout: Layout, header_lines: Sequence[int]) -> None:
        """`header_lines` grows by each line on which the header is repeated."""
        self._terms = sorted(name for name in layout.columns if name not in _FIGURES)
        self._figures = sorted(name for name in layout.columns if name in _FIGURES)
        self._header_lines = header_lines
        self._twins: dict[str, _Twins] = {}

    def fill_in(self, block: Block, steps: Sequence[Step | None] | None) -> None:
        columns = {name: block[name] for name in (*self._terms, *self._figures)}
        ids: list[str | None] = [None] * len(block.lines)
        for index, step in enumerate(steps or [None] * len(ids)):
            if index in block.dropped:
                continue
            if step and step.intent in ("cancel", "restate"):
                message = "The row cancels or corrects another, which no id names"
                block.refuse(index, "status", message, _NO_ORIGINAL)
                continue
            row = {name: column[index] for name, column in columns.items()}
            # A column with blanks comes out of a data frame as 770.0.
            row["id"] = row["id"] and re.sub(r"^(\d+)\.0$", r"\1", row["id"])
            stem = self._stem(row, step.event if step else None)
            ids[index] = f"{stem}-{self._number(block, index, stem, bool(step and step.intent == 'void'))}"
        block.values["id"] = ids

    def _stem(self, row: dict[str, Any], event: str | None) -> str:
        terms = [*((name, row[name]) for name in self._terms), ("listed as", event)]
        figures = [(name, row[name]) for name in self._figures]
        start = row["id"] or str(row.get("date") or row.get("ex_date")).replace("-", "")
        return f"{start}-{_digest(terms)[:10]}-{_digest(terms + figures)[:8]}"

    def _number(self, block: Block, index: int, stem: str, is_cancelled: bool) -> int:
        line = block.lines[index]
        count, first, are_cancelled = self._twins.get(stem) or _Twins(0, line, is_cancelled)
        if bisect(self._header_lines, first) != bisect(self._header_lines, line):
            message = (
                f"Line {first}, under an earlier header, has the same row, which may be the same booking"
            )
            block.refuse(index, "date", message, "Import each export as a file of its own")
        elif are_cancelled != is_cancelled:
            message = f"Line {first} has the same row, and no id tells whether both or one is cancelled"
            block.refuse(index, "status", message, "Keep only the rows that stand")
        self._twins[stem] = _Twins(count + 1, first, are_cancelled)
        return count + 1


def _digest(values: Iterable[tuple[str, Any]]) -> str:
    """Recorded ids depend on this text, so it must never change. Empty fields are no part of it."""
    texts = (
        f"{name}={format(trimmed(value), 'f') if isinstance(value, Decimal) else value}"
        for name, value in values
        if value
    )
    return hashlib.sha256("\n".join(texts).encode(errors="replace")).hexdigest()
