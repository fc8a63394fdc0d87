"""Opens the tables of a file, whichever format holds them."""

from collections.abc import Sequence
from dataclasses import replace

from commands.readers.files.formats import Format
from commands.readers.files.input_file import InputFile
from commands.readers.layouts import Layout
from commands.readers.mapping import FirmMapping
from commands.readers.source import ReadOptions
from commands.readers.tables.body import Table
from commands.readers.tables.delimited import delimited_grids
from commands.readers.tables.flex import wanted_sections
from commands.readers.tables.flex_csv import section_grid
from commands.readers.tables.grid import Grid
from commands.readers.tables.header import Header, find_header
from commands.readers.tables.json_array import json_grid
from commands.readers.tables.reshaping import reshaped


def open_tables(
    file: InputFile,
    file_format: Format,
    layouts: Sequence[Layout],
    mapping: FirmMapping,
    options: ReadOptions,
) -> list[Table]:
    """One for each sheet that holds a table, and for each kind that a mapping finds among its rows."""
    kinds = list(dict.fromkeys(kind for values in mapping.kinds.values() for kind in values.values()))
    if not kinds:
        return _tables(file, file_format, layouts, mapping, options, reports=True)
    if options.kind is not None:
        kinds = [options.kind]
    return [
        table
        for kind in kinds
        for table in _tables(
            file, file_format, layouts, mapping, replace(options, kind=kind), reports=kind == kinds[0]
        )
    ]


def _tables(
    file: InputFile,
    file_format: Format,
    layouts: Sequence[Layout],
    mapping: FirmMapping,
    options: ReadOptions,
    *,
    reports: bool,
) -> list[Table]:
    headers = headers_in(file, file_format, layouts, mapping, options)
    chosen = headers[:1]
    if file_format is Format.WORKBOOK:
        chosen = [header for header in headers if _is_a_table(header)] or chosen
        if others := [str(header.grid.sheet) for header in headers if header not in chosen]:
            read = ", ".join(str(header.grid.sheet) for header in chosen)
            file.note(f"read sheet {read}; sheets not read: {', '.join(others)}")
    return [
        Table(
            file.sheet(header.grid.sheet) if chosen[1:] else file, header, mapping, options, reports=reports
        )
        for header in chosen
    ]


def headers_in(
    file: InputFile,
    file_format: Format,
    layouts: Sequence[Layout],
    mapping: FirmMapping,
    options: ReadOptions,
) -> list[Header]:
    """Of each sheet or delimiter: the complete ones in their order, or else the closest first."""
    if options.kind is not None:
        kinds = ", ".join(sorted({layout.name for layout in layouts}))
        layouts = [layout for layout in layouts if layout.name == options.kind]
        if not layouts:
            raise file.fault(f"A table cannot be of kind {options.kind!r}", f"Give --kind one of {kinds}")
    grids = reshaped(file, _grids(file, file_format, layouts, options), mapping)
    headers = [
        header for grid in grids if (header := find_header(grid, layouts, mapping, bool(options.date)))
    ]
    if not headers:
        raise file.fault("The file is empty", "Check that it was saved or sent in full")
    if file_format is Format.WORKBOOK and any(map(_is_a_table, headers)):
        return sorted(headers, key=_is_a_table, reverse=True)
    return sorted(headers, key=lambda header: header.rank, reverse=True)


def _is_a_table(header: Header) -> bool:
    """A sheet of bookings that lacks one column is refused for it, not passed over as a summary."""
    fit = header.fit
    return not fit.missing or (len(fit.missing) == 1 and fit.known >= 6 and "price" in fit.places)


def _grids(
    file: InputFile, file_format: Format, layouts: Sequence[Layout], options: ReadOptions
) -> list[Grid]:
    if file_format is Format.WORKBOOK:
        # Loaded late, so that a CSV does not wait for it.
        from commands.readers.tables.xlsx import sheet_grids

        return sheet_grids(file, options.sheet)
    if file_format is Format.PARQUET:
        from commands.readers.tables.parquet import parquet_grid

        return [parquet_grid(file)]
    if file_format is Format.JSON:
        return [json_grid(file, layouts[0].columns if len({layout.name for layout in layouts}) == 1 else ())]
    if file_format is Format.FLEX_XML:
        from commands.readers.tables.flex_xml import flex_xml_grid

        return [flex_xml_grid(file, wanted_sections(layouts))]
    grids = delimited_grids(file)
    section = section_grid(file, grids, wanted_sections(layouts))
    return [section] if section else grids
