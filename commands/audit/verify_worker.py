"""A second process that shares the work of verifying a long log.

It compares the checkpoints with a replay from nothing, then validates facts from the head backwards. The
first process follows the chain forwards, and then takes the underlying groups that are left.
"""

from collections.abc import Iterator
from typing import Self

from commands.audit.validation import are_valid
from ledger.store import queries
from ledger.store.session import RUN_LENGTH
from projections.replay.maintenance.verify import Proof, Proving
from projections.replay.view import AsOfView
from projections.replay.worker import Progress, SecondProcess, Task, opened, served

CHECKPOINTS_NAMED = 5


class VerifyWorker:
    def __init__(self, location: str, view: AsOfView) -> None:
        self._view, self._proving = view, Proving(view)
        self._process = SecondProcess[Proof](__name__, location, view, self._proving.groups)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.__exit__()

    def has_validated(self, first: int, last: int) -> bool:
        reached = self._process.reached
        return reached is not None and reached <= first <= last <= self._view.known_at

    def checkpoints(self) -> tuple[int, list[str]]:
        """How many there are, and the findings."""
        by_group = dict(self._process.results(self._proving.of_group))
        proofs = [*(by_group[group] for group in self._proving.groups), self._proving.of_no_group()]
        wrong = [place for proof in proofs for place in proof.wrong]
        findings = [f"The book is unsound: {proof.violation}" for proof in proofs if proof.violation]
        for book, day in wrong[:CHECKPOINTS_NAMED]:
            name = book.partition("/")[0] or "unknown classes"
            findings.append(f"The checkpoint of {name} on {day} differs from a replay: run `rebuild`")
        if wrong[CHECKPOINTS_NAMED:]:
            findings.append(f"{len(wrong) - CHECKPOINTS_NAMED} more checkpoints differ")
        return sum(proof.checked for proof in proofs), findings


def work(task: Task) -> Iterator[Progress]:
    """The child's side. It tells from which event on all facts are valid."""
    with opened(task) as (view, groups):
        proving = Proving(view)
        yield from served(groups, proving.of_group)
        for last in range(view.known_at, 0, -RUN_LENGTH):
            if not are_valid(queries.facts_between(view.session, last - RUN_LENGTH, last)):
                return
            yield Progress(None, reached=last - RUN_LENGTH + 1)
