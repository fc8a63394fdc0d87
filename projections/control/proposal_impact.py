"""The impact of a proposal: what the checker is shown, and what must still hold at the approval."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from hashlib import sha256
from itertools import product

import msgspec

from ledger.basics.formatting import counted, format_value, some
from ledger.basics.numbers import ZERO
from ledger.store.chain import Event
from projections.replay.view import AsOfView
from projections.reports.actions import actions, adjustments
from projections.reports.selection import Selection
from projections.reports.table import Column, Row
from projections.reports.valuation import valuation

# The kinds of fact that can change a cost or a value, and no position or cash.
VALUING_KINDS = ("price", "risk_array", "underlying_price", "opening")
# Each day takes a replay, so only a write's last days are valued.
DAYS_VALUED = 5


class Impact(msgspec.Struct):
    """What the checker is shown. The rows are those of `diff` as text, without their empty values."""

    as_of: date | None
    rows: list[dict[str, str]]
    # The number of facts that could then not be applied, and the closes that would be restated.
    breaks: int
    restated: list[date]

    @classmethod
    def of(cls, as_of: date | None, changes: Iterable[Row], breaks: int, restated: list[date]) -> "Impact":
        # The events that cause a change get other numbers when they are booked.
        rows = [
            {
                name: format_value(value)
                for name, value in row.items()
                if value is not None and name != "events"
            }
            for row in changes
        ]
        return cls(as_of, rows, breaks, restated)

    @property
    def digest(self) -> str:
        """Without the date, since the same changes a day later are the same impact."""
        return sha256(msgspec.json.encode([self.rows, self.breaks, self.restated])).hexdigest()

    @property
    def summary(self) -> str:
        accounts = {row["account"] for row in self.rows if "account" in row}
        changes = f"{counted(len(self.rows), 'change')} as of {self.as_of}"
        parts = [changes if self.rows else "No position, cash or margin changes"]
        if accounts:
            parts[0] += f", in {some(accounts)}"
        if self.breaks:
            parts.append(f"{counted(self.breaks, 'fact')} cannot then be applied")
        if self.restated:
            parts.append(f"It restates the close of {some([str(day) for day in self.restated])}")
        return ". ".join(parts)

    def typed_rows(self, columns: tuple[Column, ...]) -> list[Row]:
        return [{c.name: _typed(row[c.name], c) for c in columns if c.name in row} for row in self.rows]


def _typed(text: str, column: Column) -> object:
    """The columns `before` and `after` hold amounts, but also texts such as a class's symbol."""
    if column.type == "date":
        return date.fromisoformat(text)
    return Decimal(text) if column.is_number and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text) else text


def terms_of_new_actions(before: AsOfView, after: AsOfView) -> Iterator[Row]:
    """Rows in the columns of `diff`, which shows only that a new action's contracts move to another class.

    The checker must also see K and the new lots. A future has no strike in which a change of K would show.
    """
    for name, action in after.reference.actions.items():
        earlier = before.reference.actions.get(name)
        if earlier and earlier.sequence == action.sequence:
            continue
        of_share = Selection.of(None, None, [action.underlying])
        for row in actions(after, None, of_share):
            # A pending action has its K already, so its confirmation would not show it.
            is_first_in_force = earlier is None or (earlier.status != action.status == "confirmed")
            if row["action"] == name and row["ratio"] is not None and is_first_in_force:
                yield {"section": "action", "item": "ratio", "after": row["ratio"], "key": name}
        lots = (
            (row["ex_class"], row["type"], row["cum_lot"], row["deliverable"] or row["ex_lot"])
            for row in adjustments(after, name, None, of_share)
        )
        for symbol, kind, cum, ex in dict.fromkeys(lots):
            yield {
                "section": "action",
                "class": symbol,
                "type": kind,
                "item": "lot",
                "before": cum,
                "after": ex,
                "key": name,
            }


def changes_of_value(before: AsOfView, after: AsOfView, events: Iterable[Event]) -> Iterator[Row]:
    """Rows in the columns of `diff`, which has no values, for the facts that can change nothing else.

    Each is measured on its own day, so the impact stays the same when the ledger moves on.
    """
    shares: dict[date, set[str]] = defaultdict(set)
    for event in events:
        shares[date.fromisoformat(event.day)].update(after.groups.of_stream(event.stream).underlyings)
    for day in sorted(shares)[-DAYS_VALUED:]:
        selection = Selection.of(None, None, sorted(shares[day]) or None)
        old, new = (
            {(row["account"], row["currency"]): row for row in valuation(view, day, selection, by="account")}
            for view in (before, after)
        )
        for key, item in product(sorted(old.keys() | new.keys()), ("cost", "value", "deliveries")):
            was, now = (rows[key][item] if key in rows else ZERO for rows in (old, new))
            if was != now:
                row: Row = {"section": "valuation", "account": key[0], "currency": key[1], "item": item}
                change = None if was is None or now is None else now - was
                yield row | {"before": was, "after": now, "change": change, "from_date": day, "to_date": day}
