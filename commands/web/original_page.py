"""A file that was imported or compared: some of its lines as text, or the whole of it as a download.

The bytes are a user's, so the browser never gets them under a type that it would render or run.
"""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple
from urllib.parse import quote

from fastapi import Response
from pydantic import BaseModel, Field

from commands.api.declaration import DATE, KNOWN_AT, LARGEST_COUNT
from commands.web.page_context import PageContext
from commands.web.queries import model_of, parsed
from commands.web.rendering import NotFound, page

LINES_BEFORE, LINES_SHOWN = 50, 200
LONGEST_LINE = 4000
_SAMPLE = 1 << 20
# A FIX message's separator, and any other control character, is shown as its picture.
_PICTURES = {code: 0x2400 + code for code in range(0x20) if code != ord("\t")}


class Excerpt(BaseModel):
    """`line` is the one to mark, and `first` the one to start with."""

    line: int | None = Field(None, ge=1, le=LARGEST_COUNT)
    first: int | None = Field(None, ge=1, le=LARGEST_COUNT)
    download: Literal["true"] | None = None


class Line(NamedTuple):
    number: int
    text: str
    is_cut: bool


def original_page(context: PageContext, source: str) -> Response:
    """`source` is an event's number or a file's SHA-256."""
    asked = parsed(context.given, Excerpt, model_of(KNOWN_AT, DATE))
    event = int(source) if re.fullmatch(r"[0-9]{1,18}", source) else None
    if event is not None and not 1 <= event <= context.point.sequence:
        raise NotFound(f"There is no event {event} in a log of {context.point.sequence}", "See `log`")
    file = context.ledger.original(source)
    if asked.download:
        return _attachment(file.name, file.content)
    marked = asked.line or file.line
    first = asked.first or max((marked or 1) - LINES_BEFORE, 1)
    text = _as_text(file.content)
    heading, lines = _excerpt(text, first) if text else (None, [])
    return page(
        "original.html",
        context,
        file.name,
        date=context.date,
        file=file,
        event=event,
        marked=marked,
        is_text=text is not None,
        first_line=heading,
        lines=lines[:LINES_SHOWN],
        earlier=max(first - LINES_SHOWN, 1) if first > 1 else None,
        later=lines[-1].number if len(lines) > LINES_SHOWN else None,
    )


def _attachment(path: str, content: bytes) -> Response:
    name = re.split(r"[/\\]", path)[-1] or "original"
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, 200, {"Content-Disposition": disposition}, "application/octet-stream")


def _as_text(content: bytes) -> io.TextIOWrapper | None:
    """None for a workbook, an archive or a PDF."""
    encoding = _encoding_of(content[:_SAMPLE])
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace") if encoding else None


def _encoding_of(sample: bytes) -> str | None:
    if sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in sample or sample.startswith(b"%PDF"):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _excerpt(text: io.TextIOWrapper, first: int) -> tuple[Line | None, list[Line]]:
    """The file's first line, which usually names the columns, and one line more than a page shows."""
    raw = enumerate(text, 1)
    heading = next(_shown(islice(raw, 1)), None) if first > 1 else None
    skipped = max(first - 2, 0)
    return heading, list(_shown(islice(raw, skipped, skipped + LINES_SHOWN + 1)))


def _shown(lines: Iterator[tuple[int, str]]) -> Iterator[Line]:
    for number, line in lines:
        text = line.removesuffix("\n")
        yield Line(number, text[:LONGEST_LINE].translate(_PICTURES), len(text) > LONGEST_LINE)
