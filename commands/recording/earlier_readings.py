"""Knows a row again that was recorded when less of its file was read.

A ledger of format 1 was written without reading some columns, a workbook's number formats or no-break spaces.
The same file must still record nothing, and new rows must reach the accounts that the old ones made.
"""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from commands.readers.source import Batch
from commands.readers.values.cells import plain_spaces
from ledger.basics.errors import Remarks
from ledger.facts import CANCELLATION
from ledger.store import queries
from ledger.store.chain import Event
from ledger.store.session import EventFilter
from projections.replay.view import AsOfView

_LATER_FIELDS = {
    "account": ("parent", "date", "name", "lei", "owner"),
    "class": ("first_expiry", "expiry_rule", "deliverable", "version", "adjusted_from"),
}
_FORMATTED_FIELDS = ("id", "account", "from_account", "to_account", "exercise")


class EarlierReadings:
    def __init__(self, before: AsOfView, files: Sequence[Mapping[str, str]], remarks: Remarks) -> None:
        self._before, self._files, self._remarks = before, files, remarks
        self._lines: dict[tuple[int, str], dict[int | None, list[Event]]] = {}
        self._formatted: dict[tuple[str, str], str] = {}

    @cached_property
    def _imports(self) -> dict[str, list[tuple[int, int, int]]]:
        """For each file's hash: the first and last event of each write that read it, and its number there."""
        found: dict[str, list[tuple[int, int, int]]] = {}
        session = self._before.session
        # A proposal names its files, and has booked none of their rows.
        proposals = {
            e.sequence for e in queries.events_with_prefix(session, "proposal:", self._before.known_at)
        }
        for first, last, files in queries.writes_with_files(session):
            for number, file in enumerate(json.loads(files) if first not in proposals else (), 1):
                found.setdefault(file["sha256"], []).append((first, last, number))
        return found

    def imports_of(self, file: int | None) -> list[tuple[int, int, int]]:
        return self._imports.get(self._files[file - 1]["sha256"], []) if file else []

    def is_from(self, event: Event, file: int | None) -> bool:
        """Whether the event came from these very bytes, in this write or an earlier one."""
        if event.sequence > self._before.known_at:
            sha256s = [number and self._files[number - 1]["sha256"] for number in (event.file, file)]
            return bool(file) and sha256s[0] == sha256s[1]
        return any(
            a <= event.sequence <= b and event.file == number for a, b, number in self.imports_of(file)
        )

    @cached_property
    def spellings(self) -> dict[str, str]:
        """Accounts that the ledger knows only with a no-break space, by their plain spelling."""
        accounts = self._before.accounts
        odd = (name for name in accounts if not name.isascii())
        return {plain_spaces(name): name for name in odd if plain_spaces(name) not in accounts}

    def events_of(self, row_kind: str, line: int, file: int | None) -> list[Event]:
        """Those that earlier imports made of this line of this file."""
        if not file or not self.imports_of(file):
            return []
        if (file, row_kind) not in self._lines:
            lines = self._lines[file, row_kind] = {}
            for first, last, number in self.imports_of(file):
                for event in self._before.session.events(EventFilter(first - 1, last, row_kind)):
                    if event.file == number:
                        lines.setdefault(event.line, []).append(event)
        return self._lines[file, row_kind].get(line, [])

    def under_another_key(self, state: str, batch: Batch, line: int, file: int | None) -> bool:
        """Whether this line of this file was recorded before, though its key now reads differently."""
        facts = (event for event in self.events_of(batch.kind, line, file) if event.topic != CANCELLATION)
        return any(self.read_less(event, state, batch, file) for event in facts)

    def read_less(self, event: Event, state: str, batch: Batch, file: int | None) -> bool:
        old, new = json.loads(event.state), json.loads(state)
        unstated = ("unstated", *new.get("unstated", ()))
        fields = [name for name in {**old, **new} if old.get(name) != new.get(name) and name not in unstated]
        if "open_close" in batch.resorted and old.get("open_close") == "open":
            # It changes no figure of an account that nets.
            is_gross = self._before.reference.accounts.is_gross(
                old["account"], date.fromisoformat(old["date"])
            )
            fields = [name for name in fields if is_gross or name != "open_close"]
        if "fee_type" not in old:
            # It changes no figure, and a table of fees could not give it at first.
            fields = [name for name in fields if name != "fee_type"]
        if not fields:
            return True
        if not (
            self.is_from(event, file) and all(self._was_unread(event.kind, name, old, new) for name in fields)
        ):
            return False
        self._remarks.note(
            f"{self._files[(file or 1) - 1]['name']}: rows recorded when less of this file was read "
            f"stay as they are; their {', '.join(fields)} would now read differently"
        )
        return True

    def _was_unread(self, kind: str, name: str, old: dict[str, Any], new: dict[str, Any]) -> bool:
        if name in _LATER_FIELDS.get(kind, ()):
            return name not in old
        if name not in _FORMATTED_FIELDS or not str(old.get(name)).isdigit():
            return False
        # 12 stood for C0012, unless it also stood for H0012.
        is_formatted = re.sub(r"\D", "", new.get(name, "")).endswith(old[name])
        return is_formatted and self._formatted.setdefault((name, old[name]), new[name]) == new[name]
