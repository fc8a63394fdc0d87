"""The files that an action names under `documents`. They are kept with it, whatever their format."""

import posixpath
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from commands.readers.files.bundles import Member
from commands.readers.files.input_file import FileFault, InputFile
from commands.readers.files.toml_document import read_toml
from commands.readers.source import Batch
from ledger.basics.errors import Problem, Remarks

KEY = "documents"
_AS_A_LIST = 'Give a list of files, such as documents = ["notice.pdf"]'


class Documents:
    """The documents of one write. `files` are those found so far."""

    def __init__(self, remarks: Remarks, members: list[Member] | None = None) -> None:
        """`members` are the files of an import, among which an action from an archive finds its documents."""
        self._remarks, self._members = remarks, members or []
        self.files: list[InputFile] = []

    def named_members(self) -> set[Member]:
        """The import's files that an action names, or that lie in an archive which it names."""
        named = set()
        for member in (member for member in self._members if member.name.lower().endswith(".toml")):
            for name in _named_in(member):
                document = posixpath.normpath(_beside(member, name))
                named |= {m for m in self._members if f"{_plain(m.name)}/".startswith(f"{document}/")}
        return named

    def hashed(self, batch: Batch, beside: Member | None) -> Batch:
        """The actions with each document's hash by its name. Rows from Python have no file to lie beside."""
        rows = list(batch.rows)
        for place, row in enumerate(rows):
            if row.get(KEY) is not None:
                lines = batch.field_lines[place] if batch.field_lines else {}
                rows[place] = {**row, KEY: self._hashes(row[KEY], beside, lines.get(KEY, batch.lines[place]))}
        return replace(batch, rows=rows)

    def _hashes(self, given: Any, beside: Member | None, line: int) -> dict[str, str]:
        own, names = beside.name if beside else None, _as_names(given)
        if names is None:
            self._remarks.problem(Problem("This is no list of files", _AS_A_LIST, own, line, KEY))
        hashes = {}
        for name in names or ():
            try:
                file = self._file(name, beside)
                if not file.size:
                    raise file.fault("The document is empty", "Check that it was saved in full")
                hashes[name] = file.sha256
                self.files.append(file)
            except FileFault as fault:
                for problem in fault.problems:
                    self._remarks.problem(replace(problem, file=own, line=line, column=KEY, value=name))
        return hashes

    def _file(self, name: str, beside: Member | None) -> InputFile:
        if beside is None:
            return InputFile(Path(name), self._remarks)
        if PurePosixPath(name).is_absolute() or PureWindowsPath(name).anchor:
            raise FileFault(Problem("A document is named from the action's own file", "Give a relative path"))
        if beside.name == str(beside.path):
            return InputFile(beside.path.parent / name, self._remarks)
        # An archive may have come from anyone, so it cannot reach for a file of this machine.
        wanted = posixpath.normpath(_beside(beside, name))
        for member in self._members:
            if _plain(member.name) == wanted and member.name != str(member.path):
                return InputFile(member.path, self._remarks, name=member.name)
        raise FileFault(Problem("The archive has no such file", "Pack it with the action, or unpack both"))


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))


def _beside(member: Member, name: str) -> str:
    return posixpath.join(posixpath.dirname(_plain(member.name)), name)


def _as_names(given: Any) -> list[str] | None:
    """With forward slashes, so that an action's file means the same on every system."""
    listed = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str | Path) and str(name).strip() for name in listed):
        return None
    return [str(name).strip().replace("\\", "/") for name in listed]


def _named_in(member: Member) -> list[str]:
    """A file that cannot be read names nothing here. Its own reading reports the fault."""
    with suppress(FileFault):
        actions = read_toml(InputFile(member.path, Remarks())).content.get("action")
        tables = [t for t in (actions if isinstance(actions, list) else [actions]) if isinstance(t, Mapping)]
        return [name for table in tables for name in _as_names(table.get(KEY, ())) or ()]
    return []
