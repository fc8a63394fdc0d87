"""A report as a Python prompt and a notebook show it: its findings, and then a few of its rows."""

from collections.abc import Sequence
from html import escape
from textwrap import shorten
from typing import Any, NamedTuple

from ledger.basics.formatting import counted, format_value

_MOST_REMARKS = 3
_LONGEST_REMARK = 300
_LONGEST_TEXT = 30
_WIDTH = 100


class Excerpt(NamedTuple):
    """The first and last rows of a report. `skipped` rows lie between `head` and `tail`."""

    title: str
    findings: Sequence[str]
    notes: Sequence[str]
    names: Sequence[str]
    # Of these names: those of the numbers, and those of the columns to keep when room is short, in order.
    numbers: frozenset[str]
    by_importance: Sequence[str]
    head: Sequence[dict[str, Any]]
    skipped: int
    tail: Sequence[dict[str, Any]]


def as_text(excerpt: Excerpt) -> str:
    lines = [excerpt.title, *_remarks("Finding", excerpt.findings)]
    if excerpt.head:
        rows = [*excerpt.head, *excerpt.tail]
        cells = {name: [name, *(_cell(row[name]) for row in rows)] for name in excerpt.names}
        widths = {name: max(map(len, texts)) for name, texts in cells.items()}
        shown = _fitting(excerpt, widths)
        columns = [
            [text.rjust(widths[n]) if n in excerpt.numbers else text.ljust(widths[n]) for text in cells[n]]
            for n in shown
        ]
        table = ["  ".join(texts).rstrip() for texts in zip(*columns, strict=True)]
        if excerpt.skipped:
            table.insert(len(excerpt.head) + 1, f"... {counted(excerpt.skipped, 'more row')}")
        lines += table
        if hidden := len(excerpt.names) - len(shown):
            lines.append(f"({counted(hidden, 'more column')} in .rows)")
    return "\n".join([*lines, *_remarks("Note", excerpt.notes)])


def as_html(excerpt: Excerpt) -> str:
    """It has every column, since a notebook scrolls."""

    def row_of(row: dict[str, Any]) -> str:
        cells = (
            f'<td style="text-align:{"right" if name in excerpt.numbers else "left"}">'
            f"{escape(_cell(row[name], _LONGEST_REMARK))}</td>"
            for name in excerpt.names
        )
        return f"<tr>{''.join(cells)}</tr>"

    findings = (f"<p><strong>{escape(text)}</strong></p>" for text in _remarks("Finding", excerpt.findings))
    notes = (f"<p>{escape(text)}</p>" for text in _remarks("Note", excerpt.notes))
    heading = "".join(f"<th>{escape(name)}</th>" for name in excerpt.names)
    gap = f'<tr><td colspan="{len(excerpt.names)}" style="text-align:left">'
    gap += f"... {counted(excerpt.skipped, 'more row')}</td></tr>"
    body = [*map(row_of, excerpt.head), gap if excerpt.skipped else "", *map(row_of, excerpt.tail)]
    table = f"<table><thead><tr>{heading}</tr></thead><tbody>{''.join(body)}</tbody></table>"
    # The class keeps a notebook from reading the text between two dollar signs as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return "".join([opening, f"<p>{escape(excerpt.title)}</p>", *findings, table, *notes, "</div>"])


def _fitting(excerpt: Excerpt, widths: dict[str, int]) -> list[str]:
    kept, room = set(), _WIDTH + 2
    for name in excerpt.by_importance:
        if widths[name] + 2 <= room:
            kept.add(name)
            room -= widths[name] + 2
    return [name for name in excerpt.names if name in kept]


def _remarks(label: str, texts: Sequence[str]) -> list[str]:
    lines = [f"{label}: {_printable(shorten(text, _LONGEST_REMARK))}" for text in texts[:_MOST_REMARKS]]
    if more := len(texts[_MOST_REMARKS:]):
        lines.append(f"{label}: {more} more in .{label.lower()}s")
    return lines


def _cell(value: Any, longest: int = _LONGEST_TEXT) -> str:
    """A number is never cut."""
    if not isinstance(value, str):
        return format_value(value)
    return _printable(value if len(value) <= longest else value[: longest - 3] + "...")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
