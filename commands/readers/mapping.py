"""The --map file: a firm's own names for columns and values, and what its files leave unsaid."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.toml_document import read_toml
from commands.readers.source import ReadOptions
from commands.readers.values.raw import Cell, Formatted
from ledger.basics.errors import Problem, Remarks


def as_key(cell: object) -> str:
    """A cell as a mapping names it."""
    return " ".join(str(cell).split()).casefold()


@dataclass(frozen=True)
class FirmMapping:
    name: str = ""
    # For each field, the heading that holds it; several are joined into one text or date.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    constants: Mapping[str, Cell] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    ignore: Collection[str] = ()
    # Patterns for the files that it is for. With none, it is for every file that no other mapping names.
    files: Sequence[str] = ()
    skips_files: bool = False
    # By heading: the values whose rows are left out, and the kind of row that each value makes.
    skip: Mapping[str, frozenset[str]] = field(default_factory=dict)
    kinds: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    account_roles: Sequence[str] = ()
    leg_sides: str | None = None
    paid_fees: str | None = None
    # Options for reading, such as the decimal mark.
    settings: Mapping[str, Any] = field(default_factory=dict)

    def translate(self, column: str, cell: Cell) -> Cell:
        values = self.values.get(column)
        if not values or not isinstance(cell, str | Decimal | Formatted):
            return cell
        return values.get(as_key(cell), cell)

    def options(self, given: ReadOptions) -> ReadOptions:
        """The options, with this mapping's settings where the user gave none."""
        return replace(
            given, **{key: value for key, value in self.settings.items() if not getattr(given, key)}
        )

    def is_for(self, name: str) -> bool:
        """A pattern is matched against the end of the path, a part at a time, in any case."""
        parts = name.casefold().replace("\\", "/").split("/")
        # The one file inside trades.csv.gz is known by both names.
        packed = parts[-2:-1] == [f"{parts[-1]}.gz"]
        paths = [parts[:-1], [*parts[:-2], parts[-1]]] if packed else [parts]
        patterns = [pattern.casefold().split("/") for pattern in self.files]
        return any(
            len(pattern) <= len(path) and all(map(fnmatchcase, reversed(path), reversed(pattern)))
            for path in paths
            for pattern in patterns
        )


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_cell(value: Any) -> bool:
    if type(value) in (int, Decimal):
        return Decimal(value).is_finite() and abs(Decimal(value).adjusted()) < 30
    return type(value) in (str, dt.date)


def _is_role(value: Any) -> bool:
    return _is_cell(value) and str(value).isascii() and str(value).isdigit()


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _one_or_more(check: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: value != [] and all(map(check, _listed(value)))


def _table_of(check: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _is_translation(value: Any) -> bool:
    return _table_of(_is_cell)(value) and len(set(map(as_key, value))) == len(value)


def _is_choice_of_kind(value: Any) -> bool:
    return _table_of(_is_translation)(value) and len(value) == 1 and all(value.values())


_is_names = _one_or_more(lambda value: _is_text(value) and bool(value))
_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "files": (_is_names, 'files = "trades*.csv"'),
    "kind": (_is_text, 'kind = "trade"'),
    "decimal": (lambda value: value in ("point", "comma"), 'decimal = "point" or "comma"'),
    "date_order": (lambda value: value in ("dmy", "mdy"), 'date_order = "dmy" or "mdy"'),
    "encoding": (_is_text, 'encoding = "cp1252"'),
    "sheet": (_is_text, 'sheet = "Trades"'),
    "ignore": (lambda value: isinstance(value, list) and all(map(_is_text, value)), 'ignore = ["Trader"]'),
    "account_role": (_one_or_more(_is_role), "account_role = 24"),
    "leg_sides": (lambda value: value in ("traded", "defined"), 'leg_sides = "traded" or "defined"'),
    "paid_fees": (lambda value: value in ("positive", "negative"), 'paid_fees = "positive" or "negative"'),
    "columns": (_table_of(_is_names), 'account = "Book" or id = ["Desk", "Ticket"] under [columns]'),
    "constants": (_table_of(_is_cell), 'account = "HOUSE" under [constants]'),
    "values": (_table_of(_is_translation), 'K = "buy" under [values.side], each value once'),
    "skip": (
        lambda value: value is True or _table_of(_one_or_more(_is_cell))(value),
        'Book = ["TEST"] under [skip], or skip = true to leave out the files',
    ),
    "kinds": (_is_choice_of_kind, 'TRD = "trade" under [kinds.Record], for one column such as Record'),
}
_OPTIONS = ("kind", "decimal", "date_order", "encoding", "sheet")
_BY_FIELD = ("columns", "constants", "values")


def load_mapping(path: Path, fields: Collection[str], remarks: Remarks) -> FirmMapping:
    file = InputFile(path, remarks)
    document = read_toml(file)
    content, problems = document.content, []
    for key, value in content.items():
        line, key_lines = document.place(key)
        if key not in _KEYS:
            problems.append(
                Problem("A mapping has no such key", f"Use {', '.join(_KEYS)}", file.name, line, key)
            )
        elif not _KEYS[key][0](value):
            problems.append(
                Problem("This has the wrong form", f"Write {_KEYS[key][1]}", file.name, line, key)
            )
        elif key == "kinds" and "kind" in content:
            problems.append(Problem("The mapping also gives one kind", "Keep one", file.name, line, key))
        elif key == "skip" and value is True and "files" not in content:
            problems.append(Problem("This would skip every file", "Name some in files", file.name, line, key))
        elif key in _BY_FIELD:
            remedy = "Put the ledger's name for the column on the left"
            problems += [
                Problem("No table has such a column", remedy, file.name, key_lines.get(name, line), name)
                for name in value
                if name not in fields
            ]
    if problems:
        raise FileFault(*problems)
    return _mapping(file.name, content)


def _mapping(name: str, content: dict[str, Any]) -> FirmMapping:
    skip = content.get("skip", {})
    return FirmMapping(
        name,
        columns={ours: tuple(_listed(headings)) for ours, headings in content.get("columns", {}).items()},
        constants={ours: _cell(value) for ours, value in content.get("constants", {}).items()},
        values={
            column: {as_key(theirs): _cell(ours) for theirs, ours in values.items()}
            for column, values in content.get("values", {}).items()
        },
        ignore=content.get("ignore", ()),
        files=_listed(content.get("files", [])),
        skips_files=skip is True,
        skip={} if skip is True else {head: frozenset(map(as_key, _listed(v))) for head, v in skip.items()},
        kinds={
            heading: {as_key(value): str(kind) for value, kind in kinds.items()}
            for heading, kinds in content.get("kinds", {}).items()
        },
        account_roles=[str(role) for role in _listed(content.get("account_role", []))],
        leg_sides=content.get("leg_sides"),
        paid_fees=content.get("paid_fees"),
        settings={key: content[key] for key in _OPTIONS if key in content},
    )


def _cell(value: Cell | int) -> Cell:
    return Decimal(value) if isinstance(value, int) else value


def mappings_for(name: str, mappings: Sequence[FirmMapping]) -> list[FirmMapping]:
    """One mapping, or one for each of several sheets."""
    found = [mapping for mapping in mappings if mapping.is_for(name)]
    found = found or [mapping for mapping in mappings if not mapping.files]
    sheets = {mapping.settings.get("sheet") for mapping in found}
    if len(found) > 1 and (None in sheets or len(sheets) < len(found)):
        message = f"Several mappings are for this file: {', '.join(mapping.name for mapping in found)}"
        raise FileFault(Problem(message, "Give each mapping its own files, or its own sheet", name))
    return found or [FirmMapping()]
