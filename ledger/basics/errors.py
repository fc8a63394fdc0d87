"""The one way in which the product says no."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Problem:
    """Something wrong, where it is, and what to do about it."""

    message: str
    remedy: str = ""
    file: str | None = None
    line: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        if self.column:
            place.append(f"column {self.column}")
        if self.value is not None:
            place.append(f"value {self.value if len(self.value) <= 60 else self.value[:57] + '...'!r}")
        text = f"{', '.join(place)}: {self.message}" if place else self.message
        return f"{text}. {self.remedy}." if self.remedy else f"{text}."


class Refusal(Exception):
    """A request was not carried out, and nothing was written."""

    def __init__(self, problems: Iterable[Problem] | str, remedy: str = "") -> None:
        self.problems = (Problem(problems, remedy),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Remarks:
    """Gathers the problems and notes of one command, so that all are named at once."""

    MOST_PROBLEMS = 1000

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def problem(self, problem: Problem) -> None:
        self.problems.append(problem)
        if len(self.problems) >= self.MOST_PROBLEMS:
            last = Problem(f"Stopped after {self.MOST_PROBLEMS} problems", "Correct these and try again")
            raise Refusal([*self.problems, last])

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def refuse_if_any(self) -> None:
        if self.problems:
            raise Refusal(self.problems)
