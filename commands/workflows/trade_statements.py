"""A statement of trades is read as an import of trades is, so it may cancel and correct its own rows."""

from dataclasses import replace
from typing import Any, cast

from commands.readers import Batch, StatementFile
from commands.readers.source import Message
from ledger.basics.errors import Problem, Remarks
from ledger.basics.formatting import counted
from projections.replay.view import AsOfView

Row = dict[str, Any]
# A reversing entry has its own date and the other side, and may show no price.
_NAMING = ("account", "class", "expiry", "put_call", "strike", "isin", "code", "quantity")
_OF_A_LEG = ("side", "class", "expiry", "put_call", "strike")


def with_versions_by_lot(file: StatementFile, view: AsOfView) -> StatementFile:
    """As in an import, a multiplier tells the version of a series where the file has no column for it."""
    if not any(batch.multipliers for batch in file.batches):
        return file
    # Slow to import, and most statements have no multipliers.
    from commands.recording.unstated_terms import with_versions

    batches = [cast(Batch, with_versions(batch, view.groups, lambda: view)) for batch in file.batches]
    claims = {claim: line for batch in reversed(batches) for claim, line in batch.claims.items()}
    told = {"version"} if any(claim.version for claim in claims) else set()
    return replace(file, batches=batches, claims=claims, columns=file.columns | told)


def standing_trades(file: StatementFile, remarks: Remarks) -> list[Batch]:
    """The file's trades after its own cancellations and corrections."""
    if any(batch.charges for batch in file.batches):
        remarks.note("Fees are not compared here: a statement of cash compares them")
    if exercises := sum(len(batch.lines) for batch in file.batches if batch.kind != "trade"):
        remarks.note(f"Not trades, and not compared: {counted(exercises, 'row')}, such as exercises")
    batches = [batch for batch in file.batches if batch.kind == "trade" and batch.intent != "object"]
    if all(batch.intent == "record" and not (batch.references or batch.messages) for batch in batches):
        return batches
    standing = _Standing(file.name, remarks)
    for batch in batches:
        for index, (row, line) in enumerate(zip(batch.rows, batch.lines, strict=True)):
            reference = batch.references[index] if batch.references else None
            standing.apply(
                batch.intent, row, line, reference, batch.messages[index] if batch.messages else None
            )
    if standing.of_other_statements:
        rows = counted(standing.of_other_statements, "row cancels a trade", "rows cancel trades")
        remarks.note(f"{rows} that the statement does not list: reconcile that trade's day again")
    return [
        Batch("trade", [row for row, _ in standing.rows.values()], [n for _, n in standing.rows.values()])
    ]


class _Standing:
    def __init__(self, name: str, remarks: Remarks) -> None:
        self._name, self._remarks = name, remarks
        # Each trade with its line, by its number in the file.
        self.rows: dict[int, tuple[Row, int]] = {}
        self.of_other_statements = 0
        self._count = 0
        self._numbers: dict[str, list[int]] = {}

    def apply(self, intent: str, row: Row, line: int, reference: str | None, message: Message | None) -> None:
        own = [message.name, message.report, message.execution] if message else [row.get("id")]
        named = [*(message.corrects if message else [reference]), *own]
        if intent == "record":
            # A FIX report may be sent twice, and a rebooking takes the place of the row that it refers to.
            earlier = self._repeated(row, message) if message else self._find([reference], row)
        elif intent == "void":
            earlier = [n for n in self._find(named, row) if _is_like(self.rows[n][0], row, "price")]
        else:
            earlier = self._find(named, row) or self._like(row, line, intent, named)
        if intent == "cancel" and not earlier:
            self.of_other_statements += 1
        replaced = [self.rows.pop(number)[0] for number in earlier]
        if intent not in ("cancel", "void"):
            # A correction keeps the id of the trade that it corrects, as it does in the ledger.
            kept = {"id": replaced[0].get("id")} if replaced and intent != "record" else {}
            self._count += 1
            self.rows[self._count] = ({**row, **kept}, line)
            for name in filter(None, {*(own if intent == "record" else named), kept.get("id")}):
                self._numbers.setdefault(name, []).append(self._count)

    def _find(self, names: list[str | None], row: Row) -> list[int]:
        """The rows under the first of these ids that has any. One id may name both sides, or several legs."""
        for name in filter(None, names):
            if found := [number for number in self._numbers.get(name, ()) if number in self.rows]:
                narrower = (("side", "price"), ("price",), ())
                alike = ([n for n in found if _is_like(self.rows[n][0], row, *more)] for more in narrower)
                on_side = [n for n in found if all(self.rows[n][0].get(t) == row.get(t) for t in _OF_A_LEG)]
                return next(filter(None, alike), on_side or found)
        return []

    def _repeated(self, row: Row, message: Message) -> list[int]:
        numbers = (n for name in (message.name, message.follows) for n in self._numbers.get(name, ()))
        alike = (
            n for n in numbers if n in self.rows and _is_like(self.rows[n][0], row, "side", "price", "date")
        )
        return list(alike)[:1]

    def _like(self, row: Row, line: int, intent: str, named: list[str | None]) -> list[int]:
        """In a statement with no ids, a cancellation names its trade by its terms."""
        if any(named):
            return []
        found = [number for number, (other, _) in self.rows.items() if _is_like(other, row, "price")]
        if intent != "cancel" or len({self.rows[number][0].get("side") for number in found}) > 1:
            message = "The row corrects a trade, and has no id that says which"
            self._remarks.problem(Problem(message, "Add the ids, or leave both rows out", self._name, line))
        return found[-1:]


def _is_like(trade: Row, row: Row, *more: str) -> bool:
    """In the terms that the row gives."""
    return all(trade.get(name) == row[name] for name in (*_NAMING, *more) if row.get(name))
