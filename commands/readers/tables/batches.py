"""Gathers a table's rows into the batches that an import applies, each of one kind and one intent."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from commands.readers.files.input_file import InputFile
from commands.readers.layouts import Layout, fact_layouts
from commands.readers.limits import BATCH_ROWS
from commands.readers.source import Batch, claims_in
from commands.readers.tables.adjusted_series import ADJUSTED_SERIES, listings_of
from commands.readers.tables.statuses import Step
from ledger.facts.rows import Rows

Columns = dict[str, list[Any]]
# A row of opening balances, and its line.
Balance = tuple[dict[str, Any], int]
# The columns, beside the fields, that hold each row's Step and its fees.
STEP, CHARGES = "step", "charges"
_PLAIN = Step("record")
_ALL_ACCOUNTS = re.compile(r"\W*(?:(?:grand |sub[- ]?)?total[ei]?|all(?: accounts)?|tutti)\W*", re.IGNORECASE)
_SERIES = (
    "date",
    "account",
    "class",
    "expiry",
    "put_call",
    "strike",
    "version",
    "original_strike",
    "isin",
    "code",
)


def batches_of(layout: Layout, columns: Columns, lines: Sequence[int], blank: Batch) -> Iterator[Batch]:
    """`blank` has what all of the table's batches share."""
    if layout is ADJUSTED_SERIES:
        yield from listings_of(columns, lines, blank)
        return
    steps = columns.get(STEP, ())
    if not any(steps):
        yield _batch(layout, columns, lines, _PLAIN, blank)
        return
    for step, indexes in _runs(steps, columns.get("id") or [None] * len(lines)):
        part = {name: [column[index] for index in indexes] for name, column in columns.items()}
        yield _batch(layout, part, [lines[index] for index in indexes], step, blank)


def _runs(steps: Sequence[Step | None], ids: Sequence[Any]) -> Iterator[tuple[Step, list[int]]]:
    """Like rows together, and plain ones first, as long as no row overtakes a correction of the same id."""
    runs: dict[Step, list[int]] = {_PLAIN: []}
    corrected: set[Any] = set()
    for index, (step, own) in enumerate(zip(steps, ids, strict=True)):
        named = {own, step and step.reference} - {None} or {None}
        if not corrected.isdisjoint(named):
            yield from ((like, run) for like, run in runs.items() if run)
            runs, corrected = {_PLAIN: []}, set()
        if step:
            corrected |= named
        like = Step(step.intent, None, step.event and "any") if step else _PLAIN
        runs.setdefault(like, []).append(index)
    yield from ((like, run) for like, run in runs.items() if run)


def _batch(layout: Layout, columns: Columns, lines: Sequence[int], like: Step, blank: Batch) -> Batch:
    steps: list[Step] = [step or _PLAIN for step in columns[STEP]] if any(columns.get(STEP, ())) else []
    if like.event:
        layout = next(other for other in fact_layouts() if other.name == "exercise")
        columns = columns | {"event": [step.event for step in steps]}
    references = [step.reference for step in steps]
    withdraws = like.intent in ("cancel", "void")
    is_checked = layout.of_facts or layout.name == "positions"
    return replace(
        blank,
        kind=layout.name,
        rows=Rows(
            {name: columns[name] for name in columns if name in layout.columns}, layout.omitted_if_empty
        ),
        lines=lines,
        intent=like.intent,
        references=references if any(references) else None,
        claims={} if withdraws or not is_checked else claims_in(layout.name, columns, lines),
        charges=None if withdraws else columns.get(CHARGES),
        multipliers=_multipliers(columns) if layout.of_facts else None,
        were_trades=bool(like.event),
    )


def _multipliers(columns: Columns) -> list[Any] | None:
    if "multiplier" not in columns or "version" not in columns:
        return columns.get("multiplier")
    pairs = zip(columns["multiplier"], columns["version"], strict=True)
    return [multiplier if version is None else None for multiplier, version in pairs]


def added_up(file: InputFile, batches: Iterator[Batch], labels: Mapping[str, str]) -> Iterator[Batch]:
    """Opening balances, with the lines of one account and series made one."""
    balances: dict[tuple[Any, ...], Balance] = {}
    claims: dict[Any, int] = {}
    others, model, added = [], None, 0
    for batch in batches:
        if batch.intent != "record":
            others.append(batch)
            continue
        model, claims = batch, {**batch.claims, **claims}
        for row, line in zip(batch.rows, batch.lines, strict=True):
            # A row with no sound figures stays alone, for its model to refuse.
            sound = min(row.get("long", -1), row.get("short", -1)) >= 0
            key = (*map(row.get, _SERIES), None if sound else line)
            first, first_line = balances.setdefault(key, (row, line))
            if first is row:
                continue
            if first.get("price") != row.get("price"):
                message = f"Line {first_line} has the same account and series at another price"
                remedy = "Give the day's settlement price on both, or list the column under ignore with --map"
                file.problem(message, remedy, line, labels.get("price"), str(row.get("price") or ""))
            first["long"], first["short"] = first["long"] + row["long"], first["short"] + row["short"]
            added += 1
    if added:
        file.note(f"{added:,} lines were added to an earlier one for the same account and series")
    found = _without_subtotals(file, list(balances.values()))
    for start in range(0, len(found), BATCH_ROWS):
        assert model and isinstance(model.rows, Rows)
        rows, lines = zip(*found[start : start + BATCH_ROWS], strict=True)
        columns = {name: [row.get(name) for row in rows] for name in model.rows.columns}
        progress = (start + len(rows)) / len(found)
        yield replace(
            model, rows=Rows(columns, model.rows.omitted), lines=lines, claims=claims, progress=progress
        )
        claims = {}
    yield from others


def _without_subtotals(file: InputFile, balances: list[Balance]) -> list[Balance]:
    """An account may be called Total, but not if it holds just what all the others hold of its series."""
    totals = {line for row, line in balances if _ALL_ACCOUNTS.fullmatch(row.get("account") or "")}
    if not totals:
        return balances
    sums: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0, 0])
    for row, line in balances:
        for place, side in enumerate(("long", "short") if line not in totals else ()):
            sums[_series_of(row)][place] += row.get(side) or 0
    kept = [
        (row, line)
        for row, line in balances
        if line not in totals or not _adds_up(row, sums.get(_series_of(row)))
    ]
    if len(kept) < len(balances):
        file.note(f"totals of a series checked and skipped: {len(balances) - len(kept):,}")
        for row, line in (balance for balance in kept if balance[1] in totals):
            message = "This total is not the sum of the series' other rows"
            file.problem(message, "Ask for the whole file again", line, "account", row["account"])
    return kept


def _series_of(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row.get(name) for name in _SERIES if name != "account")


def _adds_up(row: Mapping[str, Any], sums: list[int] | None) -> bool:
    """As they stand, or netted."""
    if sums is None:
        return False
    net = sums[0] - sums[1]
    return [row.get("long"), row.get("short")] in (sums, [max(net, 0), max(-net, 0)])
