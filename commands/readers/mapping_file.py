"""Reads and checks a --map file."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.toml_document import read_toml
from commands.readers.mapping import FirmMapping, as_key
from commands.readers.values.patterns import Pattern, compiled
from commands.readers.values.qualifiers import TYPED_FEE
from commands.readers.values.raw import Cell
from ledger.basics.errors import Problem, Remarks

# The name at fault, what is wrong with it, and the remedy.
Fault = tuple[str, str, str]
_FEE_TYPE = re.compile("[a-z][a-z0-9_]{0,29}")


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


def _is_name(value: Any) -> bool:
    return _is_text(value) and bool(value.strip())


def _is_fees(value: Any) -> bool:
    if not _table_of(_is_name)(value):
        return False
    return all(map(_FEE_TYPE.fullmatch, value)) and len(set(map(as_key, value.values()))) == len(value)


_is_names = _one_or_more(_is_name)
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
    "paid_prices": (
        lambda value: value in ("positive", "negative"),
        'paid_prices = "positive" or "negative"',
    ),
    "price_per": (lambda value: value in ("share", "contract"), 'price_per = "share" or "contract"'),
    "make_ids": (lambda value: isinstance(value, bool), "make_ids = true"),
    "section": (_is_name, 'section = "Account Trade History"'),
    "footer": (lambda value: isinstance(value, bool), "footer = true"),
    "fill_down": (_is_names, 'fill_down = ["Exec Time"]'),
    "empty": (_is_names, 'empty = ["--"]'),
    "time_zone": (_is_name, 'time_zone = "America/New_York"'),
    "fees": (_is_fees, 'commission = "Comm" under [fees], each type in lower case and each column once'),
    "patterns": (_table_of(_is_names), 'Symbol = "{class} {expiry} {strike} {put_call}" under [patterns]'),
    "skip_patterns": (_table_of(_one_or_more(_is_text)), 'Action = ["DIVIDEND *"] under [skip_patterns]'),
    "keep_patterns": (_table_of(_one_or_more(_is_text)), 'Action = ["* to Open"] under [keep_patterns]'),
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
_FOR_TABLES = (
    "make_ids",
    "price_per",
    "paid_prices",
    "time_zone",
    "fees",
    "patterns",
    "skip_patterns",
    "keep_patterns",
)
_BY_FIELD = ("columns", "constants", "values")


def load_mapping(path: Path, fields: Collection[str], remarks: Remarks) -> FirmMapping:
    file = InputFile(path, remarks)
    document = read_toml(file)
    problems = []
    for key in document.content:
        line, key_lines = document.place(key)
        problems += [
            Problem(message, remedy, file.name, key_lines.get(name, line), name)
            for name, message, remedy in _faults(key, document.content, fields)
        ]
    if problems:
        raise FileFault(*problems)
    return _mapping(file.name, document.content)


def _faults(key: str, content: dict[str, Any], fields: Collection[str]) -> Iterator[Fault]:
    value = content[key]
    if key not in _KEYS:
        yield key, "A mapping has no such key", f"Use {', '.join(_KEYS)}"
    elif not _KEYS[key][0](value):
        yield key, "This has the wrong form", f"Write {_KEYS[key][1]}"
    elif key == "kinds" and "kind" in content:
        yield key, "The mapping also gives one kind", "Keep one"
    elif key == "skip" and value is True and "files" not in content:
        yield key, "This would skip every file", "Name some in files"
    elif key == "time_zone" and not _is_time_zone(value):
        remedy = "Give a name such as America/New_York; where the system has no time zones, install tzdata"
        yield key, "No time zone has this name", remedy
    elif key == "fees" and "fee" in _as_table(content.get("columns")):
        yield key, "The mapping also names one fee under [columns]", "Give that one a type under [fees]"
    elif key in _BY_FIELD:
        remedy = "Put the ledger's name for the column on the left"
        yield from ((name, "No table has such a column", remedy) for name in value if name not in fields)
    elif key in ("patterns", "skip_patterns", "keep_patterns"):
        joined = [name for name, given in _as_table(content.get("columns")).items() if _listed(given)[1:]]
        for heading, templates in value.items():
            if why := _fault_of_patterns(_listed(templates), fields, joined if key == "patterns" else None):
                yield heading, why, f"Write {_KEYS[key][1]}"


def _as_table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _is_time_zone(name: str) -> bool:
    try:
        return bool(ZoneInfo(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False


def _fault_of_patterns(templates: list[str], fields: Collection[str], joined: list[str] | None) -> str | None:
    """`joined` has the fields that are joined from columns. It is None for patterns that choose rows."""
    parts: list[str] = []
    for template in templates:
        try:
            parts += compiled(template).formats
        except ValueError as error:
            return f"The pattern {template!r} cannot be used: {error}"
    if unknown := [name for name in parts if name not in fields]:
        return f"No table has a column {unknown[0]!r}"
    if twice := [name for name in parts if name in (joined or ())]:
        return f"The mapping also joins {twice[0]} from several columns"
    return None if parts or joined is None else "No pattern has a part in braces"


def _patterns(table: dict[str, Any]) -> dict[str, list[Pattern]]:
    return {heading: list(map(compiled, _listed(templates))) for heading, templates in table.items()}


def _mapping(name: str, content: dict[str, Any]) -> FirmMapping:
    skip, patterns = content.get("skip", {}), _patterns(content.get("patterns", {}))
    columns = {ours: tuple(_listed(headings)) for ours, headings in content.get("columns", {}).items()}
    columns |= {fee_type + TYPED_FEE: (heading,) for fee_type, heading in content.get("fees", {}).items()}
    part_headings = {
        part: f"{heading} {{{part}}}"
        for heading, each in patterns.items()
        for one in each
        for part in one.formats
    }
    fallbacks = {part: columns[part][0] for part in part_headings if part in columns}
    return FirmMapping(
        name,
        columns=columns | {part: (heading,) for part, heading in part_headings.items()},
        constants={ours: _cell(value) for ours, value in content.get("constants", {}).items()},
        values={
            column: {as_key(theirs): _cell(ours) for theirs, ours in values.items()}
            for column, values in content.get("values", {}).items()
        },
        # A column that is read through its parts is not read again under its own heading.
        ignore=[*content.get("ignore", ()), *patterns, *fallbacks.values()],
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
        table_keys=[key for key in _FOR_TABLES if key in content],
        section=content.get("section"),
        has_footer=content.get("footer", False),
        fill_down=_listed(content.get("fill_down", [])),
        patterns=patterns,
        skip_patterns=_patterns(content.get("skip_patterns", {})),
        keep_patterns=_patterns(content.get("keep_patterns", {})),
        part_headings=part_headings,
        fallbacks=fallbacks,
        makes_ids=content.get("make_ids", False),
        price_per=content.get("price_per"),
        paid_prices=content.get("paid_prices"),
        time_zone=ZoneInfo(content["time_zone"]) if "time_zone" in content else None,
        empty=frozenset(map(as_key, _listed(content.get("empty", [])))),
    )


def _cell(value: Cell | int) -> Cell:
    return Decimal(value) if isinstance(value, int) else value
