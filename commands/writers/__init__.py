"""A report in each output format."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from projections.reports.table import Report, Row

Format = Literal["table", "csv", "json", "xlsx", "parquet", "beancount"]


def streamed(
    report: "Report",
    output_format: Format,
    width: int | None = None,
    *,
    as_file: bool = True,
    further: "Iterable[list[Row]] | None" = None,
) -> Iterator[bytes]:
    """The report's bytes, a part at a time. `width` limits a table; the other formats hold every column.

    A CSV file is made for a spreadsheet to open. Without `as_file` it is made for a program to read.
    `further` rows follow the report's own, and CSV and JSON ask for them only as they are written.
    """
    if further and output_format in ("table", "xlsx", "parquet"):
        report = replace(report, rows=[*report.rows, *(row for rows in further for row in rows)])
    if output_format == "table":
        from commands.writers.terminal import table

        yield table(report, width).encode()
    elif output_format == "beancount":
        from commands.writers.beancount import as_beancount

        yield from as_beancount(report)
    elif output_format == "xlsx":
        from commands.writers.workbook import as_xlsx

        yield as_xlsx(report)
    elif output_format == "parquet":
        from commands.writers.parquet import as_parquet

        yield as_parquet(report)
    else:
        from commands.writers.plain import as_csv, as_json

        yield from (
            as_json(report, further) if output_format == "json" else as_csv(report, further, marked=as_file)
        )


def rendered(
    report: "Report", output_format: Format, width: int | None = None, *, as_file: bool = True
) -> bytes:
    return b"".join(streamed(report, output_format, width, as_file=as_file))
