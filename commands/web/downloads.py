"""A report as an HTTP response: the command's bytes, with its remarks and its point of the log in headers."""

import json
from collections.abc import Iterable
from typing import Literal

from fastapi import Response
from fastapi.responses import StreamingResponse

from commands.web.layouts import PAGES
from commands.writers import streamed
from projections.replay.points import Point
from projections.reports.table import Report, Row

FileFormat = Literal["json", "csv", "xlsx", "parquet", "beancount"]
MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
    "beancount": "text/plain",
}
HEADERS = {
    "Ledger-Sequence": "The point of the log of the answer. Give it as known_at to get the same again.",
    "Ledger-Hash": "The hash of the log at that point.",
    "Ledger-Date": "The business date of the answer, where it has one.",
    "Ledger-Finding-Count": "Above 0, the answer is incomplete or unreliable: the command would exit 1.",
    "Ledger-Findings": "A JSON array of the first findings. /api/{report}/remarks has them all.",
    "Ledger-Notes": "A JSON array of the first notes, which only inform.",
}
# Proxies commonly allow 4 kB for all the headers together.
REMARK_BYTES = 1200


def _first(remarks: list[str]) -> str:
    """As many as fit, in ASCII, so that no user's text can end the header."""
    kept: list[str] = []
    for remark in remarks:
        if len(json.dumps([*kept, remark])) > REMARK_BYTES:
            break
        kept.append(remark)
    return json.dumps(kept)


def download(
    report: Report,
    point: Point,
    file_format: FileFormat,
    *,
    attached: bool,
    for_spreadsheet: bool = False,
    further: Iterable[list[Row]] | None = None,
) -> Response:
    """A CSV file `for_spreadsheet` may have a byte-order mark. `further` rows are fetched on the way."""
    headers = {
        "Ledger-Sequence": str(point.sequence),
        "Ledger-Hash": point.hash,
        "Ledger-Finding-Count": str(len(report.findings)),
        "Ledger-Findings": _first(report.findings),
        "Ledger-Notes": _first(report.notes),
    }
    if report.date:
        headers["Ledger-Date"] = report.date.isoformat()
    if attached:
        # A saved file has no headers, so its name carries the evidence and the warning.
        page = PAGES.get(report.name)
        doubtful = report.findings and not (page and page.findings)
        words = [report.name, report.since, report.date, f"event-{point.sequence}", doubtful and "UNRELIABLE"]
        name = "-".join(str(word) for word in words if word)
        headers["Content-Disposition"] = f'attachment; filename="{name}.{file_format}"'
    parts = streamed(report, file_format, as_file=for_spreadsheet, further=further)
    if further is None or file_format in ("xlsx", "parquet"):
        return Response(b"".join(parts), headers=headers, media_type=MEDIA_TYPES[file_format])
    return StreamingResponse(parts, headers=headers, media_type=MEDIA_TYPES[file_format])
