"""JSON and CSV. Values are formatted a column at a time, since a column repeats few of them."""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from operator import itemgetter
from types import NoneType
from typing import Any

from ledger.basics.formatting import format_value
from projections.reports.table import Report, Row

# A spreadsheet runs text that starts with one of the first six. The apostrophe, its mark of plain text,
# is itself marked, so that the readers can always take one off again.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
# A spreadsheet that separates by semicolons or tabs cuts a row of this file inside its text.
_CUT = r"(?<=[;\t\r\n])"
_FORMULA_AFTER_CUT = re.compile(_CUT + r"""(?=[ "]*[-=+@])""")
_WHOLE_FORMULA_AFTER_CUT = re.compile(_CUT + r"""(?=[ "]*[-=+@][^;\t\r\n]*[;\t\r\n])""")
ROWS_IN_A_PART = 2000
Further = Iterable[list[Row]] | None


def values_in(report: Report, name: str) -> list[Any]:
    return list(map(itemgetter(name), report.rows))


def format_column(values: Sequence[Any], formatter: Callable[[Any], str]) -> list[str]:
    """Formats each distinct value once."""
    kinds = set(map(type, values)) - {NoneType}
    if len(kinds) <= 1 and kinds <= {str, int, date}:
        texts = {value: formatter(value) for value in set(values)}
        return list(map(texts.__getitem__, values))
    # 1.0 equals 1.00, and is not written like it. Rows that share a series share its very objects.
    identities = list(map(id, values))
    texts = {key: formatter(value) for key, value in dict(zip(identities, values, strict=True)).items()}
    return list(map(texts.__getitem__, identities))


def _parts(
    report: Report, further: Further, formatter: Callable[[Any], str]
) -> Iterator[Iterator[tuple[str, ...]]]:
    every = chain(report, chain.from_iterable(further or ()))
    while rows := list(islice(every, ROWS_IN_A_PART)):
        columns = [
            format_column(list(map(itemgetter(column.name), rows)), formatter) for column in report.columns
        ]
        yield zip(*columns, strict=True)


_json_of = json.JSONEncoder(default=format_value, ensure_ascii=False).encode


def _json_cell(value: Any) -> str:
    return f'"{value:f}"' if isinstance(value, Decimal) else _json_of(value)


def as_json(report: Report, further: Further = None) -> Iterator[bytes]:
    """An array of objects, one to a line: decimals as strings, counts as integers."""
    keys = [_json_of(column.name).replace("%", "%%") for column in report.columns]
    line = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    opening = "[\n"
    for rows in _parts(report, further, _json_cell):
        yield (opening + ",\n".join(map(line.__mod__, rows))).encode()
        opening = ",\n"
    yield b"\n]\n" if opening == ",\n" else b"[]\n"


def _csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return format_value(value)
    text = f"'{value}" if value.startswith(FORMULA_STARTS) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _is_ascii(report: Report) -> bool:
    return all(value.isascii() for row in report for value in row.values() if type(value) is str)


def as_csv(report: Report, further: Further = None, *, marked: bool) -> Iterator[bytes]:
    """Without a byte-order mark, Excel reads UTF-8 as a legacy code page. With one, programs misread it."""
    if marked and (further or not _is_ascii(report)):
        yield codecs.BOM_UTF8
    heading = iter([tuple(_csv_cell(column.name) for column in report.columns)])
    # The csv module would look at every character of every row again, which is half of the time.
    for rows in chain([heading], _parts(report, further, _csv_cell)):
        part = list(rows)
        lines = [",".join(row) or '""' for row in part]
        text = "".join(lines)
        if any(cut in text for cut in ";\t\r\n"):
            lines = [_guarded(row, line, marked=marked) for row, line in zip(part, lines, strict=True)]
        yield ("\r\n".join(lines) + "\r\n").encode()


def _guarded(cells: Sequence[str], line: str, *, marked: bool) -> str:
    """Keeps the end of a text such as x;=2+2 from becoming a formula where the separator is no comma.

    With its cells in quotes, LibreOffice keeps the row in one piece. A spreadsheet that still cuts it gets a
    formula with an unclosed quote, unless another cut follows. In a file, such a formula gets an apostrophe.
    """
    if not _FORMULA_AFTER_CUT.search(line):
        return line
    ends = (0, len(cells) - 1)
    quoted = ",".join(
        f'"{cell}"' if not cell.startswith('"') and (cell or at in ends) else cell
        for at, cell in enumerate(cells)
    )
    if "\n" in line or "\r" in line:
        # No quotes keep such a row in one piece.
        return _FORMULA_AFTER_CUT.sub("'", quoted)
    return _WHOLE_FORMULA_AFTER_CUT.sub("'", quoted) if marked else quoted
