"""Corporate actions, venue rules, policies and signers, from tables such as [[action]].

Each value is read as the type that its model declares, so that numbers and dates may be quoted.
"""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from commands.readers.files.input_file import InputFile
from commands.readers.files.toml_document import read_toml
from commands.readers.layouts import alternatives, annotations_of, cell_type_of
from commands.readers.source import Batch, ReadOptions
from commands.readers.values.cells import CellReader, CellType
from commands.readers.values.numerals import plain_number
from commands.readers.values.raw import CellFault
from commands.readers.values.series_names import with_osi_terms
from ledger.facts.models import MODELS

_KINDS = ("venue", "action", "policy", "signer")


def toml_batches(file: InputFile, options: ReadOptions) -> list[Batch]:
    document = read_toml(file)
    cells = CellReader(options, file.note)
    if not document.content:
        raise file.fault("The file has no tables", "Start each action with [[action]]")
    batches = []
    for name, content in document.content.items():
        tables = content if isinstance(content, list) else [content]
        if name not in _KINDS or not all(isinstance(table, dict) for table in tables):
            remedy = "Put the keys under [[action]], [[venue]], [[policy]] or [[signer]]"
            file.problem(
                "This is no table of actions, venues, policies or signers",
                remedy,
                document.place(name)[0],
                name,
            )
            continue
        rows, lines, field_lines = [], [], []
        for index, table in enumerate(tables):
            line, key_lines = document.place(name, index)
            reader = _TableReader(file, cells)
            row = reader.table(table, MODELS[name], line, key_lines)
            if reader.sound:
                rows.append({key: value for key, value in row.items() if value is not None})
                lines.append(line)
                field_lines.append(key_lines)
        batches.append(Batch(name, rows, lines, field_lines=field_lines))
    return batches


class _TableReader:
    def __init__(self, file: InputFile, cells: CellReader) -> None:
        self._file, self._cells = file, cells
        self.sound = True

    def table(
        self, table: Mapping[str, Any], model: type[BaseModel], line: int, key_lines: Mapping[str, int]
    ) -> dict[str, Any]:
        """What the model does not declare is left for it to refuse."""
        declared = annotations_of(model)
        row = {
            key: self._field(key, value, declared[key], key_lines.get(key, line))
            if key in declared
            else value
            for key, value in table.items()
        }
        if "strike" in declared and self.sound:
            try:
                return with_osi_terms(row)
            except CellFault as fault:
                self._refuse(fault, line, "series", row.get("class") or row.get("code"))
        return row

    def _field(self, key: str, value: Any, annotation: Any, line: int) -> Any:
        bare, _ = next(alternatives(annotation))
        container, held = get_origin(bare), get_args(bare)
        if container is tuple and isinstance(value, list):
            return [self._field(key, item, held[0], line) for item in value]
        if container is dict and isinstance(value, dict):
            return {name: self._field(key, item, held[1], line) for name, item in value.items()}
        if isinstance(value, dict) and isinstance(bare, type) and issubclass(bare, BaseModel):
            return self.table(value, bare, line, {})
        cell_type = cell_type_of(key, annotation)
        # An empty text can be a rule of its own, such as no suffix.
        if cell_type is None or (
            cell_type is CellType.TEXT and value == "" and key in ("code_suffix", "caution")
        ):
            return value
        return self._value(key, value, cell_type, line)

    def _value(self, key: str, value: Any, cell_type: CellType, line: int) -> Any:
        try:
            if isinstance(value, bool | list | dict | dt.time):
                raise CellFault("This is the wrong type of value", "Give one number, date or quoted text")
            if isinstance(value, dt.datetime):
                raise CellFault("This has a time of day", "Give only the date")
            if isinstance(value, int | Decimal):
                value = plain_number(_spelling(value))
            return self._cells.read(value, key, cell_type)
        except CellFault as fault:
            self._refuse(fault, line, key, value)
            return None

    def _refuse(self, fault: CellFault, line: int, key: str, value: Any) -> None:
        self.sound = False
        shown = None if isinstance(value, list | dict) else _spelling(value)
        self._file.problem(fault.message, fault.remedy, line, key, shown)


def _spelling(value: object) -> str:
    # Python refuses to print an int of thousands of digits, which TOML allows in hexadecimal.
    return hex(value) if isinstance(value, int) and value.bit_length() > 1000 else str(value).strip()
