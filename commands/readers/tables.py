"""Opens the one table of a file, whichever format holds it."""

from collections.abc import Sequence
from dataclasses import replace

from commands.readers.delimited import delimited_grids
from commands.readers.files import InputFile
from commands.readers.formats import Format
from commands.readers.header import find_header
from commands.readers.layouts import Layout
from commands.readers.mapping import FirmMapping
from commands.readers.source import ReadOptions
from commands.readers.table import Table


def open_table(
    file: InputFile,
    file_format: Format,
    layouts: Sequence[Layout],
    mapping: FirmMapping,
    options: ReadOptions,
) -> Table:
    if options.kind is not None:
        kinds = ", ".join(sorted(layout.name for layout in layouts))
        layouts = [layout for layout in layouts if layout.name == options.kind]
        if not layouts:
            raise file.fault(f"A table cannot be of kind {options.kind!r}", f"Give --kind one of {kinds}")
    grids = delimited_grids(file)
    headers = [header for grid in grids if (header := find_header(grid, layouts, mapping))]
    if not headers:
        raise file.fault("The file is empty", "Check that it was saved or sent in full")
    return Table(file, max(headers, key=lambda header: header.rank), mapping, options)
