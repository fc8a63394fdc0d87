"""Settles a file's decimal mark or order of day and month, from an option or from the file's own evidence."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from commands.readers.values.raw import CellFault

Value = TypeVar("Value")
# Cells with their readings under each convention.
Evidence = Callable[[], Iterable[tuple[str, Mapping[str, object]]]]

_MEANINGS = {
    "point": "a decimal point",
    "comma": "a decimal comma",
    "dmy": "the day first",
    "mdy": "the month first",
}


@dataclass
class Convention:
    option: str
    choice: str | None
    # Goes through the whole file, so it is asked at most once, and only when a cell is ambiguous.
    evidence: Evidence | None = None
    _example: str | None = None

    def choose(self, text: str, readings: Mapping[str, Value], fallback: str | None = None) -> Value:
        """The reading that agrees with the rest of the file. The fallback serves where nothing else tells."""
        first, *others = readings.values()
        if others and others[0] == first:
            return first
        if not others and self.choice is None:
            self._settle(text, readings)
        elif self.choice is None:
            self._search()
        choice = self.choice or fallback
        if choice is None:
            values = " or ".join(map(str, readings.values()))
            options = " or ".join(f"{self.option} {name}" for name in readings)
            message = f"This is {values}, and nothing in the file tells which"
            raise CellFault(message, f"Give {options}", ambiguous=True)
        if choice not in readings:
            other = f"{self._example!r} in the same file has" if self._example else f"{self.option} says"
            message = f"This has {_MEANINGS[next(iter(readings))]}, but {other} {_MEANINGS[choice]}"
            raise CellFault(message, "Write the whole file in one way")
        return readings[choice]

    def _settle(self, text: str, readings: Mapping[str, object]) -> None:
        (self.choice,), self._example = readings, text

    def _search(self) -> None:
        # The first unambiguous cell is enough: any cell that contradicts it is refused when its turn comes.
        evidence, self.evidence = self.evidence, None
        for text, readings in evidence() if evidence else ():
            if len(readings) == 1:
                self._settle(text, readings)
                return
