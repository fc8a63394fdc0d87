"""A Parquet file as a table, read a batch of rows at a time. A row's line is its number, from 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.limits import BATCH_ROWS, MEGABYTE, MOST_COLUMNS, MOST_ROWS, MOST_UNPACKED_BYTES
from commands.readers.tables.grid import Chunk, Grid
from commands.readers.values.typed import arrow_values, cell_of
from ledger.basics.extras import INSTALL_ARROW, NO_ARROW

# pandas saves the row numbers of a filtered frame under such a name.
_UNNAMED_INDEX = "__index_level_"


def parquet_grid(file: InputFile) -> Grid:
    with _opened(file) as parquet:
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        if parquet.metadata.num_rows > MOST_ROWS or parquet.metadata.num_columns > MOST_COLUMNS:
            raise file.fault(
                f"A table can have at most {MOST_ROWS:,} rows and {MOST_COLUMNS} columns", "Split it"
            )
        if any(group.total_byte_size > MOST_UNPACKED_BYTES for group in groups):
            message = f"A row group can unpack to at most {MOST_UNPACKED_BYTES // MEGABYTE:,} MB"
            raise file.fault(message, "Write the file again with smaller row groups")
        # Text is read as a dictionary, so that a long value that many rows share is held once.
        texts = [at for at, column in enumerate(parquet.schema) if column.physical_type == "BYTE_ARRAY"]
    return Grid(chunks=partial(_chunks, file, texts), plain_numbers=True, counts_from_1900=False)


def _chunks(file: InputFile, texts: list[int]) -> Iterator[Chunk]:
    with _opened(file, texts) as parquet:
        names = parquet.schema_arrow.names
        places = [at for at, name in enumerate(names) if not name.startswith(_UNNAMED_INDEX)]
        ranges = _index_ranges(parquet)
        # The names are the header, which has no line of its own.
        yield Chunk([[*(names[at] for at in places), *ranges]], [0], 0)
        done = 0
        for batch in parquet.iter_batches(BATCH_ROWS, use_threads=False):
            columns = [list(map(cell_of, arrow_values(batch.column(at)))) for at in places]
            columns += [list(map(cell_of, each[done : done + len(batch)])) for each in ranges.values()]
            rows = list(zip(*columns, strict=True))
            done += len(rows)
            yield Chunk(
                rows, range(done - len(rows) + 1, done + 1), done / max(done, 1, parquet.metadata.num_rows)
            )


def _index_ranges(parquet: Any) -> dict[str, range]:
    """pandas keeps a named index of evenly spaced numbers, such as 1001 and 1002, only as metadata."""
    indexes = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", ())
    return {
        str(index["name"]): range(index["start"], index["stop"], index["step"])
        for index in indexes
        if isinstance(index, dict) and index.get("name")
    }


@contextmanager
def _opened(file: InputFile, dictionaries: list[int] | None = None) -> Iterator[Any]:
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise file.fault(NO_ARROW, INSTALL_ARROW) from None
    with file.binary() as stream:
        try:
            yield ParquetFile(stream, read_dictionary=dictionaries, page_checksum_verification=True)
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError, TypeError) as error:
            raise file.fault("The Parquet file is damaged or encrypted", "Ask for the file again") from error
