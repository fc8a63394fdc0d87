"""TOML with exact decimals, and the line of each key, which tomllib does not keep."""

import re
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.limits import MOST_TOML_BYTES

_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*(?:\.\s*({_KEY})[^\]]*)?\]\]?\s*(?:#.*)?")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*[.=]")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# tomllib needs quadratic memory for a key with thousands of parts.
_DEEP_KEY = re.compile(rf"^[ \t\[]*(?:{_KEY}[ \t]*\.[ \t]*){{32}}", re.MULTILINE)


@dataclass(frozen=True)
class TomlDocument:
    content: dict[str, Any]
    # Where each top-level key first appears.
    lines: dict[str, int]
    # For each [table] or [[table]] of a name: its line, and the lines of its keys.
    tables: dict[str, list[tuple[int, dict[str, int]]]]

    def place(self, name: str, index: int = 0) -> tuple[int, dict[str, int]]:
        tables = self.tables.get(name, [])
        return tables[index] if index < len(tables) else (self.lines.get(name, 1), {})


def read_toml(file: InputFile) -> TomlDocument:
    file.limit_size(MOST_TOML_BYTES, "A TOML file")
    text = file.whole_text()
    if deep := _DEEP_KEY.search(text):
        raise file.fault("The key has too many parts", "Correct it", text.count("\n", 0, deep.start()) + 1)
    try:
        content = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        place = _PLACE.search(str(error))
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        remedy = 'Write text in "straight quotes", numbers like 2.395, dates like 2017-06-12, each key once'
        raise file.fault(f"This is not valid TOML: {_PLACE.sub('', str(error))}", remedy, line) from error
    except (RecursionError, ValueError, ArithmeticError) as error:
        raise file.fault("A value is nested too deeply or has too many digits", "Correct it") from error
    document = TomlDocument(content, {}, {})
    _locate_keys(text, document)
    return document


def _locate_keys(text: str, document: TomlDocument) -> None:
    keys, in_string = document.lines, False
    for number, line in enumerate(text.split("\n"), 1):
        if not in_string and (header := _HEADER.fullmatch(line)):
            name, keys = header[2].strip("\"'"), {}
            document.lines.setdefault(name, number)
            tables = document.tables.setdefault(name, [])
            if header[3] is None or not tables:
                tables.append((number, keys))
            if header[3] is not None:
                keys = {}
                tables[-1][1].setdefault(header[3].strip("\"'"), number)
        elif not in_string and (assignment := _ASSIGNMENT.match(line)):
            keys.setdefault(assignment[1].strip("\"'"), number)
        in_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
