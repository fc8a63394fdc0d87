"""A report as a Parquet file. Its findings travel in the file's metadata."""

import io

from ledger.basics.extras import arrow_module
from projections.reports.table import Report


def as_parquet(report: Report) -> bytes:
    buffer = io.BytesIO()
    arrow_module("pyarrow.parquet").write_table(report.to_arrow(), buffer)
    return buffer.getvalue()
