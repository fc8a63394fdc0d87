"""Records what an import could not tell about its trades, so that every later report still says it."""

import json
from collections.abc import Iterable

from commands.readers.source import RowDoubt
from commands.recording.claims import specification
from commands.recording.control_facts import append_controls
from commands.recording.unit_of_work import UnitOfWork
from ledger.facts import CANCELLATION
from ledger.store.chain import Event


def record_doubts(work: UnitOfWork, code: str, doubts: Iterable[tuple[str, str | None, str]]) -> None:
    """Each is a trade's id, the id of the trade that it may repeat, and the doubt's sentence."""
    rows = {
        trade: {"code": code, "trade": trade, "other": other, "stream": event.stream, "text": text}
        for trade, other, text in doubts
        if (event := _standing(work, trade)) and not work.revisions(f"import_doubt:{code}/{trade}")
    }
    append_controls(work, "import_doubt", list(rows.values()))


def repeated(trade: str, other: str, why: str) -> tuple[str, str, str]:
    text = f"Trade {trade} may repeat trade {other}, since {why}: if they are one trade, cancel one of them"
    return trade, other, text


def settle_row_doubts(work: UnitOfWork, doubts: Iterable[tuple[RowDoubt, int | None]]) -> None:
    """Those that the readers of tables have found, each with the number of its file."""
    to_record: dict[str, list[tuple[str, str | None, str]]] = {}
    for found, file in doubts:
        problem = found.problem
        if work.earlier.imports_of(file):
            # An earlier release may have taken the file, and importing it again must record nothing.
            work.remarks.note(f"{problem.file}: line {problem.line} stays as recorded. {problem.message}")
        elif found.is_likely:
            work.remarks.problem(problem)
        elif not (found.lists_deliveries and _delivers(work, found.trade)):
            text = f"Trade {found.trade} ({problem.file}, line {problem.line}): {problem.message}"
            to_record.setdefault(found.code, []).append((found.trade, None, f"{text}. {problem.remedy}"))
    for code, of_code in to_record.items():
        record_doubts(work, code, of_code)


def _standing(work: UnitOfWork, key: str) -> Event | None:
    revisions = work.revisions(f"trade:{key}")
    return revisions[-1] if revisions and revisions[-1].topic != CANCELLATION else None


def _delivers(work: UnitOfWork, key: str) -> bool:
    trade = _standing(work, key)
    listed = specification(work.router, json.loads(trade.state)) if trade else None
    return listed is not None and listed.settlement == "physical"
