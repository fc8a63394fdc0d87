"""Reads users' files: facts for an import, statements for a reconciliation.

A reader accounts for everything in its file. Whatever can change a row's meaning is read and checked, or
stops the import. Every format yields the same thing, batches of new, replaced and cancelled rows, which
`commands.recording` applies. Whether a row is a sound fact is for its model to say.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from commands.readers.documents import Documents
from commands.readers.files.bundles import Bundles, Member
from commands.readers.files.formats import WORKBOOK_START, Format, format_of
from commands.readers.files.input_file import FileFault, InputFile, reporting_faults
from commands.readers.layouts import FIELD_TYPES, Layout, fact_layouts
from commands.readers.mapping import FirmMapping, mappings_for
from commands.readers.mapping_file import load_mapping
from commands.readers.source import Batch, Claim, ReadOptions, Source
from commands.readers.tables.adjusted_series import ADJUSTED_SERIES
from commands.readers.tables.open_tables import open_tables
from commands.readers.toml_facts import toml_batches
from commands.readers.values.cells import CellType
from commands.readers.values.qualifiers import QUALIFIERS
from ledger.basics.errors import Problem, Remarks

__all__ = [
    "Batch",
    "CellType",
    "Inputs",
    "Layout",
    "Member",
    "ReadOptions",
    "Source",
    "StatementFile",
    "open_sources",
    "read_statement",
]

# Their readers are loaded late, so that a CSV does not wait for them.
_DOCUMENTS = (Format.XML, Format.FIX)


@dataclass(frozen=True)
class StatementFile:
    """Another party's figures as they were read. An empty cell is None."""

    name: str
    sha256: str
    layout: str
    columns: frozenset[str]
    batches: list[Batch]
    # The file's own name for a column, for messages.
    labels: Mapping[str, str]
    # The file that was read. If it came in an archive, it stays unpacked as long as this object lives.
    original: InputFile
    # What its rows say about their classes, each with the first line that says it.
    claims: Mapping[Claim, int] = field(default_factory=dict)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [row for batch in self.batches for row in batch.rows]

    @property
    def lines(self) -> list[int]:
        return [line for batch in self.batches for line in batch.lines]


class Inputs:
    """The files and the mappings of one command."""

    def __init__(self, options: ReadOptions, remarks: Remarks, fields: Collection[str] = ()) -> None:
        self._options, self._remarks = options, remarks
        self._bundles = Bundles(remarks, self._is_wanted)
        self._mappings: list[FirmMapping] = []
        self._used: set[str] = set()
        self.documents = Documents(remarks)
        self._mapping_paths = {path.resolve(): path for path in options.mappings}
        for path in self._mapping_paths.values():
            with reporting_faults(remarks):
                self._mappings.append(
                    load_mapping(
                        path, {*FIELD_TYPES, *QUALIFIERS, *ADJUSTED_SERIES.columns, *fields}, remarks
                    )
                )

    def close(self) -> None:
        self._bundles.close()

    def sources(
        self, paths: Sequence[Path], found: Callable[[Source], None] = lambda _: None
    ) -> list[Source]:
        """The facts in the files, by kind. Problems go to the remarks, some only as the batches are read.

        `found` hears of each at once.
        """
        sources, members = [], self.members(paths)
        self.documents = Documents(self._remarks, members)
        documents = self.documents.named_members()
        for member in members:
            if member in documents and not self._holds_facts(member):
                continue
            with reporting_faults(self._remarks):
                for mapping in mappings_for(member.name, self._mappings):
                    self._used.add(mapping.name)
                    for source in _sources_in(member, mapping, self._options, self._remarks):
                        found(source)
                        is_of_actions = source.kind == "action" and not source.reopen
                        sources.append(self._with_documents(source, member) if is_of_actions else source)
        for mapping in self._mappings:
            if mapping.name not in self._used and not mapping.skips_files and sources:
                self._remarks.note(f"{mapping.name}: this mapping is for none of the files")
        if self._options.date and sources and not any(source.takes_the_given_date for source in sources):
            self._remarks.note(
                "--date is not used: it is for a table that lacks its dates, and no file is one"
            )
        return sources

    def _with_documents(self, source: Source, member: Member) -> Source:
        batches = [self.documents.hashed(batch, member) for batch in source.batches()]
        return replace(source, batches=partial(iter, batches))

    def _holds_facts(self, document: Member) -> bool:
        """A document among the files is imported too if it is a table of facts, so that no fact is lost."""
        trial = Remarks()
        with reporting_faults(trial):
            for mapping in mappings_for(document.name, self._mappings):
                _sources_in(document, mapping, self._options, trial)
        if trial.problems:
            self._remarks.note(f"{document.name}: kept as an action's document, and not read for facts")
        return not trial.problems

    def members(self, paths: Sequence[Path]) -> list[Member]:
        if not self._is_sound:
            return []
        members = [member for path in paths for member in self._bundles.members(path)]
        if self._options.sheet is not None and members and not any(map(_is_a_workbook, members)):
            self._remarks.problem(
                Problem("--sheet is for a workbook, and no file is one", "Leave out --sheet")
            )
        return members

    @property
    def _is_sound(self) -> bool:
        return len(self._mappings) == len(self._mapping_paths)

    def mappings_used(self) -> list[InputFile]:
        paths = self._mapping_paths.values()
        return [InputFile(path, self._remarks) for path in paths if str(path) in self._used]

    def one_file(self, path: Path | Member) -> tuple[InputFile, FirmMapping, ReadOptions]:
        """For a command that reads one table, which may still come packed."""
        members = (
            [path]
            if isinstance(path, Member) and self._is_sound
            else self.members([path] if isinstance(path, Path) else [])
        )
        if not members and self._remarks.problems:
            raise FileFault
        if len(members) != 1:
            message = f"It holds {len(members)} files, and this command reads one"
            raise FileFault(Problem(message, "Name one of them, or unpack it first", str(path)))
        mapping, *others = mappings_for(members[0].name, self._mappings)
        if others:
            raise FileFault(Problem("Several mappings are for this file", "Give one", str(path)))
        options = mapping.options(self._options)
        file = InputFile(members[0].path, self._remarks, options.encoding, members[0].name)
        file.keeper = self._bundles
        return file, mapping, options

    def _is_wanted(self, member: Member) -> bool:
        if skipping := next((m for m in self._mappings if m.skips_files and m.is_for(member.name)), None):
            self._remarks.note(f"{member.name}: not read, as {skipping.name} says")
            return False
        # A folder may hold its own mappings.
        return not self._mapping_paths or member.path.resolve() not in self._mapping_paths


def _is_a_workbook(member: Member) -> bool:
    try:
        with member.path.open("rb") as file:
            return file.read(len(WORKBOOK_START)) == WORKBOOK_START
    except OSError:
        # Its reader says what is wrong with it.
        return True


def open_sources(path: Path, options: ReadOptions, remarks: Remarks) -> list[Source]:
    """The facts under one path. What was unpacked stays on disk as long as they live."""
    inputs = Inputs(options, remarks)
    return [replace(source, keeper=inputs) for source in inputs.sources([path])]


def _sources_in(member: Member, mapping: FirmMapping, given: ReadOptions, remarks: Remarks) -> list[Source]:
    options = mapping.options(given)
    file = InputFile(member.path, remarks, options.encoding, member.name)
    file_format = format_of(file)
    if file_format is Format.TOML:
        return _by_kind(file, toml_batches(file, options), options.kind)
    if file_format in _DOCUMENTS:
        from commands.readers.xml_and_fix import fact_batches

        sources = _by_kind(file, fact_batches(file, file_format, mapping, options.date), options.kind)
        return [replace(source, takes_the_given_date=True) for source in sources]
    again = partial(_sources_in, member, mapping, given) if file_format is Format.DELIMITED else None
    return [
        Source(
            table.file.name,
            file.sha256,
            file.size,
            table.layout.name,
            table.batches,
            file.path,
            again,
            takes_the_given_date=table.takes_the_given_date,
        )
        for table in open_tables(file, file_format, (*fact_layouts(), ADJUSTED_SERIES), mapping, options)
    ]


def _by_kind(file: InputFile, batches: Sequence[Batch], only: str | None) -> list[Source]:
    by_kind: dict[str, list[Batch]] = {}
    for batch in batches:
        by_kind.setdefault(batch.kind, []).append(batch)
    if only is not None and by_kind:
        if only not in by_kind:
            raise file.fault(f"The file holds {', '.join(by_kind)}, not {only}", "Leave out --kind")
        if others := [kind for kind in by_kind if kind != only]:
            file.note(f"only {only} is read, not {', '.join(others)}")
        by_kind = {only: by_kind[only]}
    return [
        Source(file.name, file.sha256, file.size, kind, partial(iter, of_kind), file.path)
        for kind, of_kind in by_kind.items()
    ]


def read_statement(
    path: Path | Member, layouts: Sequence[Layout], options: ReadOptions, remarks: Remarks
) -> StatementFile | None:
    """The statement in a file, in the layout that its header fits. None if the remarks gained a problem."""
    known_problems = len(remarks.problems)
    with reporting_faults(remarks):
        fields = {column for layout in layouts for column in layout.columns}
        file, mapping, options = Inputs(options, remarks, fields).one_file(path)
        file_format = format_of(file)
        if file_format is Format.TOML:
            raise file.fault("A TOML file is not a statement", "Give a table, or FIX position reports")
        if file_format in _DOCUMENTS:
            from commands.readers.xml_and_fix import document_statement

            layout, columns, batches = document_statement(
                file, file_format, mapping, options.date, options.kind
            )
            if options.kind not in (None, layout):
                raise file.fault(f"The file gives {layout}, not {options.kind}", "Leave out --kind")
        else:
            table, *others = open_tables(file, file_format, layouts, mapping, options)
            if others:
                raise file.fault("The file holds several tables", "Name one with --sheet or --kind")
            layout, columns, batches = table.layout.name, table.columns, list(table.batches())
        if len(remarks.problems) == known_problems:
            labels = batches[0].labels if batches else {}
            claims = {claim: line for batch in reversed(batches) for claim, line in batch.claims.items()}
            return StatementFile(file.name, file.sha256, layout, columns, batches, labels, file, claims)
    return None
