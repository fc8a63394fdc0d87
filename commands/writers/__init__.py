"""A report in each output format."""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from projections.reports.table import Report

Format = Literal["table", "csv", "json", "xlsx"]


def rendered(report: "Report", output_format: Format, width: int | None = None) -> bytes:
    """`width` limits a table; the other formats always hold every column."""
    if output_format == "table":
        from commands.writers.terminal import table

        return table(report, width).encode()
    if output_format == "xlsx":
        from commands.writers.workbook import as_xlsx

        return as_xlsx(report)
    from commands.writers.plain import as_csv, as_json

    return as_json(report) if output_format == "json" else as_csv(report)
