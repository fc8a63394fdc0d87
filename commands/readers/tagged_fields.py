"""What the readers of XML and FIX share: fields in a fixed format, and rows gathered into batches."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.layouts import FIELD_TYPES
from commands.readers.limits import BATCH_ROWS
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch, Claim, Intent, Message, ReadOptions, claims_in
from commands.readers.values.cells import CellReader, CellType
from commands.readers.values.raw import CellFault

_TYPES = FIELD_TYPES | {"multiplier": CellType.SIZE}


@dataclass(slots=True)
class Entry:
    """A row on its way into a batch."""

    row: dict[str, Any]
    line: int
    intent: Intent = "record"
    field_lines: Mapping[str, int] = field(default_factory=dict)
    message: Message | None = None
    # What it says of its class, such as the multiplier.
    claimed: Mapping[str, Any] = field(default_factory=dict)


class Fields:
    """Reads the fields of one file's records, and reports those that it cannot."""

    def __init__(self, file: InputFile, mapping: FirmMapping, labels: Mapping[str, str]) -> None:
        self.file, self.mapping, self.labels = file, mapping, labels
        self._cells = CellReader(ReadOptions(), file.note)
        self._values: dict[tuple[str, str], Any] = {}
        # The series that were read, by how the file spells them. Nobody may change one.
        self.series: dict[object, dict[str, Any]] = {}
        self.problems = 0
        self._reports = True

    def problem(self, message: str, remedy: str, line: int, label: str, value: str | None = None) -> None:
        self.problems += 1
        if self._reports:
            self.file.problem(message, remedy, line, label, value)

    def quietly(self) -> "Fields":
        """For fields that only help, and whose flaws are therefore no problem."""
        quiet = copy.copy(self)
        quiet._reports = False
        return quiet

    def row(
        self, texts: Mapping[str, str], line: int, lines: Mapping[str, int] | None = None
    ) -> dict[str, Any] | None:
        """The values of the fields that are not empty, or None if any is bad."""
        row, known_problems = {}, self.problems
        for name, text in texts.items():
            if not text and name not in self.mapping.values:
                continue
            try:
                if (value := self._value(name, text)) is not None:
                    row[name] = value
            except CellFault as fault:
                at = lines.get(name, line) if lines else line
                self.problem(fault.message, fault.remedy, at, self.labels.get(name, name), text)
        return row if self.problems == known_problems else None

    def batches(self, kind: str, entries: Iterable[Entry]) -> list[Batch]:
        """The entries in their order, in runs that an import treats alike."""
        runs = []
        for _, run in groupby(entries, lambda entry: entry.intent):
            while part := list(islice(run, BATCH_ROWS)):
                runs.append(part)
        return [
            Batch(
                kind,
                [entry.row for entry in run],
                [entry.line for entry in run],
                run[0].intent,
                self.labels,
                [entry.field_lines for entry in run],
                number / len(runs),
                messages=[entry.message for entry in run if entry.message] or None,
                claims=_claims(kind, run),
                multipliers=[None if "version" in e.row else e.claimed.get("multiplier") for e in run],
            )
            for number, run in enumerate(runs, 1)
        ]

    def _value(self, name: str, text: str) -> Any:
        if (name, text) not in self._values:
            if len(self._values) > 100_000:
                self._values.clear()
            cell = self.mapping.translate(name, text)
            self._values[name, text] = self._cells.read(cell, name, _TYPES.get(name, CellType.TEXT))
        return self._values[name, text]


def _claims(kind: str, run: list[Entry]) -> dict[Claim, int]:
    claiming = [entry for entry in run if entry.claimed]
    rows = [{**entry.row, **entry.claimed} for entry in claiming]
    columns = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
    return claims_in(kind, columns, [entry.line for entry in claiming])
