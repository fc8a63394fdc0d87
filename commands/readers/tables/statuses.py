"""Tells from its status, flags, codes and references what each row does: record, replace or withdraw."""

import re
from calendar import SATURDAY
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from commands.readers.files.input_file import InputFile
from commands.readers.source import Intent
from commands.readers.tables.block import Block
from commands.readers.tables.header import Header
from commands.readers.tables.unread_columns import UnreadColumns
from commands.readers.values.qualifiers import CODES, FLAGS, LEVELS, STATUSES
from commands.readers.values.raw import Cell, CellFault
from commands.readers.values.vocabulary import folded
from ledger.rules.calendars import DAY

_STATUS_COLUMNS = ("status", "transaction_type", "clearing_status")
_FLAG_COLUMNS = {"cancelled": "cancelled", "reversal": "cancel", "corrected": "corrected"}
_REFERENCES = {"cancels": "cancel", "replaces": "corrected", "original_id": None}
_EVENTS = frozenset({"exercise", "assignment", "expiry"})
# From a Thursday's expiry over a long weekend.
_MOST_DAYS_TO_POST = 4
_SIDE_OF_EVENT = {"exercise": "sell", "assignment": "buy"}
_WITHDRAWING = frozenset({"cancelled", "cancel"})
_NOTHING: frozenset[str] = frozenset()
# Interactive Brokers marks a cancellation in the side: BUY (Ca.)
_MARKED_SIDE = re.compile(r"\(ca\.?\)", re.IGNORECASE)


class Step(NamedTuple):
    """What a row does, where it is not simply a fact of the table's kind."""

    intent: Intent
    # The id of the row that it corrects, where that is not its own.
    reference: str | None = None
    # Makes a broker's trade an exercise, an assignment or an expiry.
    event: str | None = None


@lru_cache(maxsize=4096)
def marks_of(column: str, text: str | None) -> frozenset[str]:
    """What one cell says of its row; nothing, for a live one."""
    if not text:
        return _NOTHING
    word = folded(text)
    if column == "codes":
        found = [
            CODES.get(code) or STATUSES.get(folded(code))
            for code in re.split(r"[;,\s]+", text.lower())
            if code
        ]
    elif column == "level_of_detail":
        found = [LEVELS.get(word)]
    elif column in _FLAG_COLUMNS and word in FLAGS:
        found = [_FLAG_COLUMNS[column] if FLAGS[word] == "yes" else "live"]
    else:
        found = [STATUSES.get(word)]
    if None in found:
        remedy = f"Translate it under [values.{column}] in a --map file, to live, cancelled or corrected"
        raise CellFault("It is not known what this says of the row", remedy)
    if "pending" in found:
        remedy = (
            f"Wait for the final file; or, in a --map file, [skip] it or make it live under [values.{column}]"
        )
        raise CellFault("The row is not final", remedy)
    return frozenset(filter(None, found)) - {"live"}


class Statuses:
    def __init__(self, file: InputFile, header: Header, constants: Sequence[str]) -> None:
        self._file, self._header, self._layout = file, header, header.fit.layout
        given = {*header.fit.qualifiers, *constants} - self._layout.columns.keys()
        names = (*_STATUS_COLUMNS, *_FLAG_COLUMNS, "codes", "level_of_detail")
        self._columns = [name for name in names if name in given]
        self._references = [name for name in _REFERENCES if name in given]
        self._side = header.fit.places.get("side", ())[:1] if self._layout.name == "trade" else ()
        self._unread = UnreadColumns(file, header)
        self._skipped: Counter[str] = Counter()

    def steps(self, block: Block, cells: Sequence[Sequence[Cell]]) -> list[Step | None] | None:
        """None where every row is a plain fact. `cells` has the block's columns as they were written."""
        said = [
            block.each(name, lambda text, n=name: marks_of(n, text), name) for name in self._telling(block)
        ]
        for place in self._side:
            if marked := {cell for cell in set(cells[place]) if _MARKED_SIDE.search(str(cell))}:
                said.append([frozenset({"cancel"}) if cell in marked else _NOTHING for cell in cells[place]])
        steps: list[Step | None] | None = None
        if said or any(any(block[name]) for name in self._references):
            steps = [
                self._step(block, index, _NOTHING.union(*(marks[index] or () for marks in said)))
                for index in range(len(block.lines))
            ]
            if any(step and step.event for step in steps):
                block.values["date"] = list(map(_dated_by_expiry, block["date"], block["expiry"], steps))
        self._unread.check(block, cells, steps)
        return steps if steps and any(steps) else None

    def _telling(self, block: Block) -> list[str]:
        def tells(name: str) -> bool:
            try:
                return any(marks_of(name, text) for text in set(block[name]))
            except CellFault:
                return True

        return [name for name in self._columns if tells(name)]

    def _step(self, block: Block, index: int, marks: frozenset[str]) -> Step | None:
        if index in block.dropped:
            return None
        reference = None
        for name in self._references:
            if (value := block[name][index]) not in (None, "0", "-"):
                reference = reference or value
                marks |= {_REFERENCES[name] or "live"}
        if "id" in block and reference == block["id"][index]:
            reference = None
        if not self._layout.of_facts:
            if marks & _WITHDRAWING:
                self._in_statement(block, index, marks)
            return None
        event = self._event(block, index, marks & _EVENTS)
        if marks & _WITHDRAWING:
            # A purchase with a minus sign is a reversing entry, whatever its status calls it.
            reverses = (
                "side" in block and block["side"][index] == "buy" and (block["quantity"][index] or 0) < 0
            )
            return Step("cancel" if "cancel" in marks or reverses else "void", reference, event)
        if "corrected" in marks:
            return Step("restate", reference, event)
        return Step("record", reference, event) if reference or event else None

    def _in_statement(self, block: Block, index: int, marks: frozenset[str]) -> None:
        # A reversing entry counts, with its sign, against the entry that it reverses.
        if "cancel" not in marks:
            self._skip(block, index, "that are marked as cancelled")

    def _event(self, block: Block, index: int, marks: frozenset[str]) -> str | None:
        """The event of a row that is listed as a trade, but is an exercise, an assignment or an expiry."""
        if not marks:
            return None
        mark, blamed, kind = min(marks), self._blamed(block, index, marks), self._layout.name
        if kind == "exercise":
            event = block["event"][index]
            if mark != "exercise" and event not in (("abandon", "expired") if mark == "expiry" else (mark,)):
                block.refuse(index, blamed, f"The row's event is {event}", "Correct one of them")
        elif kind != "trade":
            if mark != "expiry" or kind in ("opening", "transfer"):
                remedy = "Leave it out with [skip] in a --map file, or record an exercise"
                block.refuse(index, blamed, f"A row of kind {kind} cannot be an {mark}", remedy)
        elif len(marks) > 1:
            block.refuse(index, blamed, f"The row is both {' and '.join(sorted(marks))}", "Correct it")
        elif mark == "expiry":
            return self._expiry(block, index, blamed)
        else:
            return self._exercise(block, index, mark, blamed)
        return None

    def _expiry(self, block: Block, index: int, blamed: str) -> str | None:
        if _is_future(block, index):
            if blamed == "status":
                block.refuse(index, blamed, "This may be a trade or its expiry", "Translate it, or [skip] it")
            self._skip(block, index, "for the expiry of a future, which the ledger works out")
        elif not block["price"][index]:
            # A sale ends a long position. `expired` ends a short one, or whichever the account holds.
            return "abandon" if block["side"][index] == "sell" else "expired"
        elif blamed == "codes":
            # Otherwise it is an ordinary trade, which a blotter marks so once its series has expired.
            block.refuse(index, "price", "An option that expired has no price", "Correct the row")
        return None

    def _exercise(self, block: Block, index: int, mark: str, blamed: str) -> str | None:
        side = block["side"][index]
        if _is_future(block, index):
            remedy = "If this future was delivered to you, translate the value to live with --map"
            block.refuse(index, blamed, f"A future has no {mark}", remedy)
        elif side not in (None, _SIDE_OF_EVENT[mark]) and "cancel" not in self._marks(block, index):
            remedy = "If this is the trade that opened the position, translate the value to live with --map"
            block.refuse(index, blamed, f"An {mark} closes a position, so it cannot be a {side}", remedy)
        elif block["price"][index] and blamed != "codes":
            remedy = (
                "If this is an ordinary trade, translate the value to live with --map; else leave no price"
            )
            block.refuse(index, blamed, f"The row is an {mark}, but has a price", remedy)
        else:
            return mark
        return None

    def _marks(self, block: Block, index: int) -> frozenset[str]:
        return _NOTHING.union(*(marks_of(name, block[name][index]) for name in self._columns))

    def _blamed(self, block: Block, index: int, marks: frozenset[str]) -> str:
        return next(name for name in reversed(self._columns) if marks_of(name, block[name][index]) & marks)

    def _skip(self, block: Block, index: int, why: str) -> None:
        self._skipped[why] += index not in block.dropped
        block.dropped.add(index)

    def conclude(self) -> None:
        for why, count in (+self._skipped).items():
            self._file.note(f"skipped {count:,} rows {why}")


def _is_future(block: Block, index: int) -> bool:
    return bool(block["expiry"][index]) and not block["put_call"][index]


def _dated_by_expiry(day: date | None, expiry: object, step: Step | None) -> date | None:
    """A broker posts what happened at an expiry on the Saturday, or on the next business day."""
    if not (step and step.event and day and isinstance(expiry, date)):
        return day
    last_day = expiry - DAY if expiry.weekday() == SATURDAY else expiry
    return last_day if 0 < (day - last_day).days <= _MOST_DAYS_TO_POST else day
