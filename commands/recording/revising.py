"""Decides whether a row is new, known, a correction or a conflict."""

import json
from enum import Enum, auto
from typing import Any

from commands.readers.source import Batch
from ledger.chain import Event
from ledger.facts.fields import FieldError
from ledger.records import CANCELLATION, TOPICS, OnSeries

_SERIES_FIELDS = ("class", *OnSeries.__struct_fields__)
_AMEND = "If this row is right, import it with --amend --reason TEXT"


class Verdict(Enum):
    SKIP = auto()
    SUPERSEDE = auto()
    # It supersedes, and in doing so undoes an earlier correction.
    REVERT = auto()


def _content(state: str) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(state)
    content.pop("rules", None)  # Not the user's words, and so not a difference.
    return content


def _same(event: Event, state: str) -> bool:
    return event.state == state or (
        event.topic == TOPICS["action"] and _content(event.state) == _content(state)
    )


def same_series(event: Event, state: str) -> bool:
    old, new = _content(event.state), _content(state)
    return all(old.get(name) == new.get(name) for name in _SERIES_FIELDS)


def judge(revisions: list[Event], state: str, batch: Batch, *, amend: bool, write_starts: int) -> Verdict:
    """For a row whose key is known. Raises FieldError for a conflict."""
    current = revisions[-1]
    name, in_this_write = f"{current.kind} {current.key}", current.sequence >= write_starts
    if _same(current, state):
        # Amending an action restates it under the venue's present rules.
        return Verdict.SUPERSEDE if amend and current.state != state else Verdict.SKIP
    earlier = next((event for event in revisions if _same(event, state)), None)
    if earlier and batch.overtaken:
        return Verdict.SKIP
    if batch.intent == "replace" and current.topic != CANCELLATION and (in_this_write or not earlier):
        return Verdict.SUPERSEDE
    if amend and not in_this_write:
        return Verdict.REVERT if earlier or current.topic == CANCELLATION else Verdict.SUPERSEDE
    if current.topic == CANCELLATION:
        remedy = "Remove the row; or, to bring it back, use `reinstate` or --amend --reason TEXT"
        raise FieldError("", f"{name} was cancelled by event {current.sequence}", remedy)
    old, new = _content(current.state), _content(state)
    fields = [field for field in {**new, **old} if old.get(field) != new.get(field)]
    had = ", ".join(f"{field} {old[field]}" if field in old else f"no {field}" for field in fields)
    if in_this_write:
        where = f" on line {current.line}" if current.line else ""
        raise FieldError(fields[0], f"{name} is also in this import{where}, with {had}", "Keep one of them")
    if earlier:
        raise FieldError(fields[0], f"{name} was corrected by event {current.sequence} to {had}", _AMEND)
    raise FieldError(fields[0], f"{name} is recorded (event {current.sequence}) with {had}", _AMEND)
