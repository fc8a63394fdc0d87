"""A chunk of a table's rows as typed values, which each step of the reading works on in turn."""

from collections.abc import Callable, Sequence
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.tables.header import Header
from commands.readers.values.raw import CellFault


class Block:
    """Some rows' values, column by column. A row that is refused or skipped is dropped at the end."""

    def __init__(
        self, file: InputFile, header: Header, values: dict[str, Sequence[Any]], lines: Sequence[int]
    ) -> None:
        self._file, self._header = file, header
        self.values, self.lines = values, lines
        self.dropped: set[int] = set()

    def __getitem__(self, name: str) -> Sequence[Any]:
        return self.values[name] if name in self.values else [None] * len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def refuse(self, index: int, name: str, message: str, remedy: str) -> None:
        if index not in self.dropped:
            self.dropped.add(index)
            value = self[name][index]
            shown = None if value is None else str(value)
            self._file.problem(message, remedy, self.lines[index], self._header.label(name), shown)

    def each(self, blamed: str, work: Callable[..., Any], *names: str) -> list[Any]:
        """The result of `work` on each row's values, or None for a row that it refuses."""
        results = []
        for index, values in enumerate(zip(*map(self.__getitem__, names), strict=True)):
            try:
                results.append(work(*values))
            except CellFault as fault:
                self.refuse(index, blamed, fault.message, fault.remedy)
                results.append(None)
        return results
