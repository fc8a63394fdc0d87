"""The --map file: a firm's own names for columns and values, and what its files leave unsaid."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Any
from zoneinfo import ZoneInfo

from commands.readers.files.input_file import FileFault
from commands.readers.source import ReadOptions
from commands.readers.values.dates import day_in
from commands.readers.values.patterns import Pattern
from commands.readers.values.qualifiers import TYPED_FEE
from commands.readers.values.raw import Cell, Formatted
from ledger.basics.errors import Problem


def as_key(cell: object) -> str:
    """A cell as a mapping names it."""
    return " ".join(str(cell).split()).casefold()


@dataclass(frozen=True)
class FirmMapping:
    name: str = ""
    # For each field, the heading that holds it; several are joined into one text or date.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    constants: Mapping[str, Cell] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    ignore: Collection[str] = ()
    # Patterns for the files that it is for. With none, it is for every file that no other mapping names.
    files: Sequence[str] = ()
    skips_files: bool = False
    # By heading: the values whose rows are left out, and the kind of row that each value makes.
    skip: Mapping[str, frozenset[str]] = field(default_factory=dict)
    kinds: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    account_roles: Sequence[str] = ()
    leg_sides: str | None = None
    paid_fees: str | None = None
    # Options for reading, such as the decimal mark.
    settings: Mapping[str, Any] = field(default_factory=dict)
    # The title of the only section to read, and whether remarks follow the table.
    section: str | None = None
    has_footer: bool = False
    # Headings under which a blank cell repeats the one above.
    fill_down: Sequence[str] = ()
    # By heading: the patterns that take fields out of its cells, and those whose rows are left out.
    patterns: Mapping[str, Sequence[Pattern]] = field(default_factory=dict)
    skip_patterns: Mapping[str, Sequence[Pattern]] = field(default_factory=dict)
    # A row that fits one of these is never skipped by a pattern.
    keep_patterns: Mapping[str, Sequence[Pattern]] = field(default_factory=dict)
    # For each field that patterns give: the heading of the column that is added for it, and that of the
    # file's column which gives the field where no pattern does.
    part_headings: Mapping[str, str] = field(default_factory=dict)
    fallbacks: Mapping[str, str] = field(default_factory=dict)
    makes_ids: bool = False
    price_per: str | None = None
    paid_prices: str | None = None
    time_zone: ZoneInfo | None = None
    # Texts that stand for an empty cell, such as --.
    empty: Collection[str] = ()
    # The keys of the file that would change a row, but that only a table can obey.
    table_keys: Sequence[str] = ()

    @property
    def reshaped_headings(self) -> list[str]:
        """Those that are needed before the file is read as a table."""
        return [*self.fill_down, *self.patterns, *self.fallbacks.values()]

    @property
    def typed_fees(self) -> list[str]:
        return [name for name in self.columns if name.endswith(TYPED_FEE)]

    def translate(self, column: str, cell: Cell) -> Cell:
        if self.empty and as_key(cell) in self.empty:
            return ""
        if self.time_zone and column == "date" and isinstance(cell, str):
            cell = day_in(self.time_zone, cell) or cell
        values = self.values.get(column)
        if not values or not isinstance(cell, str | Decimal | Formatted):
            return cell
        return values.get(as_key(cell), cell)

    def options(self, given: ReadOptions) -> ReadOptions:
        """The options, with this mapping's settings where the user gave none."""
        return replace(
            given, **{key: value for key, value in self.settings.items() if not getattr(given, key)}
        )

    def is_for(self, name: str) -> bool:
        """A pattern is matched against the end of the path, a part at a time, in any case."""
        parts = name.casefold().replace("\\", "/").split("/")
        # The one file inside trades.csv.gz is known by both names.
        packed = parts[-2:-1] == [f"{parts[-1]}.gz"]
        paths = [parts[:-1], [*parts[:-2], parts[-1]]] if packed else [parts]
        patterns = [pattern.casefold().split("/") for pattern in self.files]
        return any(
            len(pattern) <= len(path) and all(map(fnmatchcase, reversed(path), reversed(pattern)))
            for path in paths
            for pattern in patterns
        )


def mappings_for(name: str, mappings: Sequence[FirmMapping]) -> list[FirmMapping]:
    """One mapping, or one for each of several sheets."""
    found = [mapping for mapping in mappings if mapping.is_for(name)]
    found = found or [mapping for mapping in mappings if not mapping.files]
    sheets = {mapping.settings.get("sheet") for mapping in found}
    if len(found) > 1 and (None in sheets or len(sheets) < len(found)):
        message = f"Several mappings are for this file: {', '.join(mapping.name for mapping in found)}"
        raise FileFault(Problem(message, "Give each mapping its own files, or its own sheet", name))
    return found or [FirmMapping()]
