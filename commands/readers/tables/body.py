"""Reads the rows under a header into values, a chunk at a time.

Totals and rows that are not for this reading are taken out first. The other cells are read by column, the
columns that qualify a row are worked in, and what is left is gathered into batches.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from commands.readers.files.input_file import FileFault, InputFile, reporting_faults
from commands.readers.limits import BATCH_ROWS, MOST_ROWS
from commands.readers.mapping import FirmMapping
from commands.readers.source import Batch, ReadOptions, RowDoubt
from commands.readers.tables.batches import CHARGES, STEP, Columns, added_up, batches_of
from commands.readers.tables.block import Block
from commands.readers.tables.captions import apply_currencies, check_captions, currency_shown, priced_place
from commands.readers.tables.columns import Column, joined
from commands.readers.tables.derived_fields import DerivedFields
from commands.readers.tables.flex_checks import BookTrades, check_evening_fills
from commands.readers.tables.grid import Chunk, columns_of
from commands.readers.tables.header import Header
from commands.readers.tables.header_doubts import check_header
from commands.readers.tables.header_fit import qualifiers_of
from commands.readers.tables.made_ids import MadeIds
from commands.readers.tables.money import apply_price_conventions, are_paid_negative, charges_in
from commands.readers.tables.pages import Pages
from commands.readers.tables.repeated_ids import RepeatedIds
from commands.readers.tables.row_choice import RowChoice
from commands.readers.tables.signs import apply_coded_effects, apply_position_effects
from commands.readers.tables.statuses import Statuses
from commands.readers.tables.totals import Totals
from commands.readers.values.cells import CellReader, CellStyle, CellType
from commands.readers.values.raw import Cell, CellFault, Unreadable, is_blank
from ledger.basics.errors import Problem

# One option settles them all, and a thousand would hide every other problem.
_MOST_AMBIGUITIES = 10
# Bounds a batch of very long rows.
_MOST_CHUNKS_IN_BATCH = 64
# The other qualifiers are text, which their own step understands.
_QUALIFIER_TYPES = {
    **dict.fromkeys(("multiplier", "strike_divisor"), CellType.SIZE),
    **dict.fromkeys(("fee", "strike_multiplier", "debit", "credit"), CellType.NUMBER),
    **dict.fromkeys(("net", "strike_decimals", "bought", "sold"), CellType.WHOLE),
    **dict.fromkeys(("currency", "fee_currency"), CellType.CURRENCY),
    **dict.fromkeys(("style", "settlement", "side"), CellType.WORD),
    **dict.fromkeys(("replaces", "cancels", "original_id"), CellType.TEXT),
    "osi": CellType.SYMBOL,
}


class Table:
    def __init__(
        self,
        file: InputFile,
        header: Header,
        mapping: FirmMapping,
        options: ReadOptions,
        *,
        reports: bool = True,
    ) -> None:
        check_header(file, header, mapping)
        check_captions(file, header, mapping.constants)
        fit = header.fit
        self.file, self.layout, self._places = file, fit.layout, fit.places | fit.qualifiers
        self._header, self._mapping, self._reports = header, mapping, reports
        self._types = {name: _QUALIFIER_TYPES.get(name, CellType.LABEL) for name in qualifiers_of(fit.layout)}
        self._types |= dict.fromkeys(mapping.typed_fees, CellType.NUMBER) | dict(fit.layout.columns)
        grid = header.grid
        style = CellStyle(grid.delimiter, grid.plain_numbers, grid.counts_from_1900)
        self._cells = CellReader(options, file.note, style, self._distinct_cells)
        constants = {name: cell for name, cell in mapping.constants.items() if name in self._types}
        self._constants = {name: self._constant(name, cell) for name, cell in constants.items()}
        self.takes_the_given_date = "date" in fit.layout.missing({*self._places, *constants})
        if options.date and self.takes_the_given_date:
            self._constants["date"] = options.date
        self._labels = {name: header.label(name) for name in self._places}
        if "currency" not in {*self._places, *constants} and (shown := currency_shown(header, self._body())):
            self._constants["currency"] = self._constant("currency", shown)
        if (priced := priced_place(header)) is not None:
            self._labels.setdefault("currency", header.headings[priced])
        if "expiry" in fit.derived:
            self._labels["expiry"] = self._labels.get("expiry_month") or header.label("class")
        self._width = max(place for place, heading in enumerate(header.headings, 1) if heading)
        self._unnamed = [place for place in range(self._width) if not header.headings[place]]
        self._ambiguities = 0
        # The lines on which the header is repeated.
        self._header_lines: list[int] = []
        self._doubts: list[RowDoubt] = []
        self._makes_ids = mapping.makes_ids and "id" in fit.layout.columns
        self.columns = frozenset({*fit.places, *fit.derived, *self._constants} & fit.layout.columns.keys())

    def batches(self) -> Iterator[Batch]:
        with reporting_faults(self.file.remarks):
            if self.layout.name == "opening":
                yield from added_up(self.file, self._batches(), self._labels)
            else:
                yield from self._batches()

    def _batches(self) -> Iterator[Batch]:
        blank = Batch(self.layout.name, (), (), labels=self._labels, resorted=self._header.fit.resorted)
        blank = replace(blank, has_made_ids=self._makes_ids)
        gathered: Columns = {}
        lines: list[int] = []
        size = 0
        for block, progress in self._blocks():
            # A column that an OSI symbol or a status brings in may start in any chunk.
            for name in {**gathered, **block.values} if block.lines else ():
                if name not in gathered:
                    gathered[name] = [None] * len(lines)
                gathered[name] += block[name]
            lines += block.lines
            size += 1
            if len(lines) >= BATCH_ROWS or (lines and size >= _MOST_CHUNKS_IN_BATCH):
                # A round number of rows goes into the database in the fewest statements.
                first = {name: column[:BATCH_ROWS] for name, column in gathered.items()}
                yield from batches_of(
                    self.layout, first, lines[:BATCH_ROWS], replace(blank, progress=progress)
                )
                gathered = {name: column[BATCH_ROWS:] for name, column in gathered.items()}
                lines, size = lines[BATCH_ROWS:], 0
        if lines:
            yield from batches_of(self.layout, gathered, lines, blank)
        if self._doubts:
            yield replace(blank, doubts=self._doubts)

    def _blocks(self) -> Iterator[tuple[Block, float]]:
        file, header = self.file, self._header
        columns = {name: Column(name, self._types[name], self._cells, self._mapping) for name in self._places}
        pages = Pages(file, header, self._mapping.ignore)

        def read(name: str, cell: Cell) -> Any:
            return columns[name].value_or_none(cell)

        totals = Totals(file, header, self._width, pages, read)
        choice = RowChoice(file, header, self._mapping, reports=self._reports)
        derived = DerivedFields(file, header, self._mapping.columns)
        statuses = Statuses(file, header, list(self._constants))
        self._header_lines.clear()
        made_ids = MadeIds(self.layout, self._header_lines) if self._makes_ids else None
        repeated_ids = RepeatedIds(file, header, self._mapping.ignore)
        book_trades = BookTrades(file, header)
        # A statement's rows are added up, so it loses none that share an id.
        is_imported = self.layout.of_facts and "id" not in self.layout.may_lack
        has_own_ids = is_imported and "id" in self._places and not made_ids
        left_out: set[int] = set()
        count = kept = 0
        for chunk in self._body():
            count += len(chunk.rows)
            if count > MOST_ROWS:
                raise file.fault(f"A file can have at most {MOST_ROWS:,} rows", "Split it")
            cells, lines = self._chosen(chunk, totals, choice)
            block, cells = self._block(cells, lines, list(columns.values()))
            withdrawn = self._interpret(block, cells, derived, statuses, made_ids) if block.lines else []
            if has_own_ids:
                repeated_ids.add(block, block.values.get(STEP, ()))
            if is_imported and self.layout.name == "trade" and header.is_flex:
                book_trades.add(block, block.values.get(STEP))
            if len(block.lines) < len(chunk.lines) or withdrawn:
                # Blank lines count towards no total, and there may be millions.
                filled = {line for row, line in zip(*chunk[:2], strict=True) if not all(map(is_blank, row))}
                left_out.update(filled.difference(block.lines), withdrawn)
            kept += len(block.lines)
            yield block, chunk.progress
        if not count:
            file.note("there are no rows under the header")
        choice.conclude(kept)
        statuses.conclude()
        self._doubts = repeated_ids.check(self._body(), set(self._header_lines), read)
        self._doubts += book_trades.check(self._body(), read)
        if self._reports:
            totals.check(self._body(), left_out)

    def _interpret(
        self,
        block: Block,
        cells: Sequence[Sequence[Cell]],
        derived: DerivedFields,
        statuses: Statuses,
        made_ids: MadeIds | None,
    ) -> list[int]:
        """Returns the lines that withdraw a row."""
        derived.derive(block)
        apply_price_conventions(block, self._mapping)
        apply_currencies(block, self._header, cells)
        if self.layout.name == "trade" and "side" in self._places and "side" not in self._mapping.values:
            apply_position_effects(block, cells[self._places["side"][0]])
        if "codes" in block:
            apply_coded_effects(block)
        steps = statuses.steps(block, cells)
        if self.layout.name == "trade" and self._header.is_flex and "date" not in self._mapping.columns:
            check_evening_fills(block, self._header, cells)
        withdraws = [step is not None and step.intent in ("cancel", "void") for step in steps or ()]
        derived.unsign(block, withdraws)
        withdrawn = list(compress(block.lines, withdraws))
        if steps:
            block.values[STEP] = steps
        if "fee" in self.layout.columns and are_paid_negative(self._header.label("fee"), self._mapping):
            block.values["fee"] = [fee and -fee for fee in block["fee"]]
        if charges := charges_in(block, self._header, cells, self._mapping):
            block.values[CHARGES] = charges
        if made_ids:
            made_ids.fill_in(block, steps)
        if block.dropped:
            sound = [index not in block.dropped for index in range(len(block.lines))]
            block.values = {name: list(compress(column, sound)) for name, column in block.values.items()}
            block.lines = list(compress(block.lines, sound))
        return withdrawn

    def _constant(self, field: str, cell: Cell) -> Any:
        try:
            return self._cells.read(cell, field, self._types[field])
        except CellFault as fault:
            problem = Problem(fault.message, fault.remedy, self._mapping.name, None, field, str(cell))
            raise FileFault(problem) from fault

    def _body(self) -> Iterator[Chunk]:
        for rows, lines, progress in self._header.grid.chunks():
            start = bisect_right(lines, self._header.line)
            yield Chunk(rows[start:] if start else rows, lines[start:], progress)

    def _distinct_cells(self, types: frozenset[CellType]) -> Iterator[Cell]:
        wanted = [
            (name, at[0]) for name, at in self._places.items() if self._types[name] in types and not at[1:]
        ]
        seen: set[Cell] = set()
        for chunk in self._body():
            rows = [row for row in chunk.rows if len(row) >= self._width]
            if len(seen) > 100_000:
                seen.clear()
            for field, place in wanted:
                fresh = [cell for cell in dict.fromkeys([row[place] for row in rows]) if cell not in seen]
                # What a mapping translates is not the file's way of writing.
                fresh = [cell for cell in fresh if self._mapping.translate(field, cell) is cell]
                seen.update(fresh)
                yield from fresh

    def _chosen(
        self, chunk: Chunk, totals: Totals, choice: RowChoice
    ) -> tuple[list[Sequence[Cell]], Sequence[int]]:
        """The rows to read, by column, and their lines. Most chunks need no look at single rows."""
        cells = None if choice.is_needed else columns_of(chunk.rows, self._width)
        if cells and not totals.may_be_in(cells) and self._header.headings[0] not in cells[0]:
            return cells, chunk.lines
        kept = [
            not all(map(is_blank, row))
            and not self._repeats_header(row, line)
            and not (len(row) >= self._width and choice.skips_by_pattern(row))
            and not totals.set_aside(row, line)
            and self._lines_up(row, line)
            and choice.keeps(row, line)
            for row, line in zip(chunk.rows, chunk.lines, strict=True)
        ]
        rows = [row[: self._width] for row in compress(chunk.rows, kept)]
        return list(zip(*rows, strict=True)), list(compress(chunk.lines, kept))

    def _repeats_header(self, row: Sequence[Cell], line: int) -> bool:
        if is_header := self._is_header(row):
            self._header_lines.append(line)
        return is_header

    def _is_header(self, row: Sequence[Cell]) -> bool:
        """Files that were joined end to end repeat their header."""
        headings = self._header.headings
        return (
            all(
                " ".join(str(cell).lstrip("\ufeff").split()).strip('"') == heading
                for cell, heading in zip(row, headings, strict=False)
            )
            and len(row) >= self._width
        )

    def _lines_up(self, row: Sequence[Cell], line: int) -> bool:
        if len(row) == self._width:
            return True
        comma = self._header.grid.delimiter == ","
        stray = next((cell for cell in row[self._width :] if not is_blank(cell)), None)
        # Between commas even an empty extra cell may have been pushed out by a decimal comma.
        shifted = comma and len(row) != len(self._header.headings)
        if len(row) > self._width and stray is None and not shifted:
            return True
        if not self._reports:
            return False
        if len(row) == 1 and isinstance(row[0], Unreadable):
            self.file.problem(row[0].message, row[0].remedy, line)
        else:
            remedy = "Give one cell for each heading, or delete the row if it is a remark"
            if comma and len(row) > self._width:
                remedy = "Give one cell for each heading, with quotes around any that has a comma"
            # The columns for a pattern's parts are not the file's, and a short row has none.
            added = len(self._mapping.part_headings)
            count = len(row) - added * (len(row) > self._width)
            message = f"The row has {count} cells, but the header has {self._width - added}"
            self.file.problem(message, remedy, line, value=str(row[0] if stray is None else stray))
        return False

    def _block(
        self, cells: list[Sequence[Cell]], lines: Sequence[int], columns: Sequence[Column]
    ) -> tuple[Block, list[Sequence[Cell]]]:
        """The rows whose cells are sound, as values and as written."""
        if not lines:
            return Block(self.file, self._header, {}, []), []
        for place in self._unnamed:
            if not all(map(is_blank, cells[place])):
                self.file.note(f"column {place + 1} has no heading and is not read")
        values: dict[str, Sequence[Any]] = {}
        for column in columns:
            parts = [cells[place] for place in self._places[column.field]]
            values[column.field] = column.read(
                parts[0] if len(parts) == 1 else joined(parts, column, self._cells)
            )
        if faulty := [column.field for column in columns if column.has_faults]:
            kept = [
                self._is_sound(
                    [each[index] for each in cells], line, {name: values[name][index] for name in faulty}
                )
                for index, line in enumerate(lines)
            ]
            values = {name: list(compress(column, kept)) for name, column in values.items()}
            cells, lines = [list(compress(each, kept)) for each in cells], list(compress(lines, kept))
        values |= {name: [value] * len(lines) for name, value in self._constants.items() if value is not None}
        return Block(self.file, self._header, values, lines), cells

    def _is_sound(self, row: Sequence[Cell], line: int, doubtful: dict[str, Any]) -> bool:
        faults = [(field, value) for field, value in doubtful.items() if isinstance(value, Unreadable)]
        for field, fault in () if self._is_header(row) else faults:
            self._ambiguities += fault.ambiguous
            if fault.ambiguous and self._ambiguities > _MOST_AMBIGUITIES:
                continue
            self.file.problem(fault.message, fault.remedy, line, self._labels[field], fault.text or None)
        return not faults
