"""Reads the `class` rows in the order of their dates, so that each row says all that holds from its date.

A row changes only the columns that it has. Its other columns come from the class's previous row or, in a
first row, from the class that it was adjusted from: UBI1 has the currency of UBI.
"""

import re
from collections.abc import Iterable, Mapping
from string import digits
from typing import Any

from msgspec.structs import replace

from ledger.facts import Action, ContractClass
from ledger.rules.osi import ROOT_LETTERS, root_of
from ledger.rules.venues import Venue


def prefix_of(symbol: str, underlying: str) -> str:
    """The 2 of 2UBI, which a takeover keeps."""
    found = re.match(rf"(\d*){re.escape(underlying)}", symbol) or re.match(r"(\d*)", symbol)
    return found[1] if found else ""


def row_order(row: ContractClass) -> tuple[Any, ...]:
    """On one day, a class comes before those that were adjusted from it."""
    return (
        row.date,
        bool(row.adjusted_from),
        bool(row.deliverable),
        row.symbol[-1].isdigit(),
        row.version or 0,
    )


class ClassRows:
    def __init__(
        self, rows: Iterable[ContractClass], actions: Iterable[Action], venues: Mapping[str, Venue]
    ) -> None:
        self._venues = venues
        # For each name that an action gives to a class: the action, and the class's symbol before it.
        self._named = {ex: (action, cum) for action in actions for cum, ex in action.classes.items()}
        self._of_symbol: dict[str, list[ContractClass]] = {}
        self._on_share: dict[str, list[ContractClass]] = {}
        # By event: each row with its unstated columns filled in, and the symbol that its number follows.
        self.complete: dict[int, ContractClass] = {}
        self.bases: dict[int, str] = {}
        for row in sorted(rows, key=row_order):
            previous = self.previous(row) if row.unstated else None
            kept = {name: getattr(previous, name) for name in row.unstated if previous}
            self.complete[row.sequence] = replace(row, **kept) if kept else row
            self.bases[row.sequence] = self._base_of(row)
            self.add(self.complete[row.sequence])

    def add(self, row: ContractClass) -> None:
        self._of_symbol.setdefault(row.symbol, []).append(row)
        self._on_share.setdefault(row.underlying, []).append(row)

    def previous(self, row: ContractClass) -> ContractClass | None:
        """The row from which this one takes the columns that it lacks."""
        action, cum = self._named.get(row.symbol, (None, None))
        by_action = cum if action and action.ex_date <= row.date else None
        for symbol in filter(None, (row.symbol, row.adjusted_from, by_action, self._base_of(row))):
            earlier = [
                other
                for other in self._of_symbol.get(symbol, ())
                if (other.type, other.venue) == (row.type, row.venue)
                and (other.date < row.date or (other.date == row.date and _precedes(other, row)))
            ]
            if earlier:
                return max(reversed(earlier), key=row_order)
        return None

    def _base_of(self, row: ContractClass) -> str:
        """UBI for a class that is listed as UBI1: an action gave it its number. Else the class's symbol."""
        symbol, venue = row.symbol, self._venues.get(row.venue)
        standard = prefix_of(symbol, row.underlying) + row.underlying
        if _is_numbered(symbol, standard):
            return standard
        naming = venue.rules(row.date).adjusted_series if venue else None
        if naming not in ("new_class", "new_root") or not symbol[-1].isdigit() or symbol == standard:
            return row.adjusted_from or symbol
        # The firm's name for the share need not be the venue's, so the share's other classes tell more.
        on_share = self._on_share.get(row.underlying, ())
        siblings = sorted({c.symbol for c in on_share if c.venue == row.venue and c.date <= row.date})
        for base in filter(None, (*siblings, row.adjusted_from, root_of(standard))):
            if _is_numbered(symbol, base[:ROOT_LETTERS] if naming == "new_root" else base):
                return base
        return (symbol.rstrip(digits) or symbol) if row.adjusted_from else symbol


def _precedes(other: ContractClass, row: ContractClass) -> bool:
    """For two rows of one day. A revision of the row itself does not come before it."""
    return other.symbol != row.symbol or (other.version or 0) < (row.version or 0)


def _is_numbered(symbol: str, base: str) -> bool:
    return symbol != base and re.fullmatch(rf"{re.escape(base)}[1-9]\d?", symbol) is not None
