"""An expiry is stored as a date, so that a month and its date are the same fact."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import repeat
from typing import Any, NamedTuple

from ledger.facts import ContractClass
from ledger.facts.rows import Rows
from ledger.rules.calendars import DAY, third_friday
from ledger.rules.venues import Venue
from projections.reference.underlying_groups import UnderlyingGroups

# A month, or one of its weeks: 2024-06 or 2024-06w1.
_MONTH = re.compile(r"(2\d{3})-(0[1-9]|1[0-2])(?:w([1-5]))?")


class _Cycle(NamedTuple):
    venue: Venue | None
    rule: str | None = None

    def dated(self, expiry: Any) -> Any:
        """What is no month or week is left for validation. An old Saturday becomes its Friday."""
        if type(expiry) is date and self.venue:
            return self.venue.last_trading_day(expiry)
        month = _MONTH.fullmatch(expiry.strip()) if type(expiry) is str else None
        if month is None:
            return expiry
        friday = third_friday(int(month[1]), int(month[2])) + timedelta(weeks=int(month[3] or 3) - 3)
        if friday.month != int(month[2]):
            return expiry
        if self.venue is None:
            return friday
        return self.venue.calendar.before(friday if self.rule == "day_before_third_friday" else friday + DAY)


class Expiries:
    def __init__(self, venues: dict[str, Venue], groups: UnderlyingGroups) -> None:
        self._venues, self._groups = venues, groups
        self._dates: dict[tuple[str | None, bool, Any], Any] = {}

    def fill_in(self, kind: str, rows: Sequence[dict[str, Any]]) -> None:
        """Replaces each month by its expiry under the class's venue and rule."""
        if isinstance(rows, Rows) and kind == "class":
            columns = [
                rows.columns.get(name) or repeat(None) for name in ("first_expiry", "venue", "expiry_rule")
            ]
            if "first_expiry" in rows.columns:
                rows.columns["first_expiry"][:] = list(map(self._first_expiry, *columns))
        elif isinstance(rows, Rows):
            expiries, distinct = rows.columns.get("expiry", []), set(rows.columns.get("expiry", []))
            if any(
                type(given) is str or (type(given) is date and given.weekday() == 5) for given in distinct
            ):
                symbols, sides = (rows.columns.get(name) or repeat(None) for name in ("class", "put_call"))
                expiries[:] = map(self.dated, symbols, sides, expiries)
        else:
            for row in rows:
                self._fill_in_row(kind, row)

    def _fill_in_row(self, kind: str, row: dict[str, Any]) -> None:
        if kind == "action" and isinstance(row.get("series"), list):
            venue = self._venues.get(str(row.get("venue")).lower())
            row["series"] = [
                {
                    **entry,
                    "expiry": _Cycle(
                        venue, self._cycle(entry.get("class"), entry.get("put_call")).rule
                    ).dated(entry["expiry"]),
                }
                if isinstance(entry, dict) and "expiry" in entry
                else entry
                for entry in row["series"]
            ]
        if kind == "action" and "accelerated_expiry" in row:
            row["accelerated_expiry"] = self._first_expiry(row["accelerated_expiry"], row.get("venue"), None)
        elif kind == "class" and "first_expiry" in row:
            row["first_expiry"] = self._first_expiry(
                row["first_expiry"], row.get("venue"), row.get("expiry_rule")
            )
        elif type(row.get("expiry")) in (str, date):
            row["expiry"] = self.dated(str(row.get("class")), row.get("put_call"), row["expiry"])

    def _first_expiry(self, given: Any, venue: object, rule: object) -> Any:
        return _Cycle(self._venues.get(str(venue).strip().lower()), str(rule).strip().lower()).dated(given)

    def dated(self, symbol: str | None, put_call: object, given: Any) -> Any:
        """The date for an expiry as it was typed on a row of this class."""
        key = (symbol, bool(put_call), given)
        if key not in self._dates:
            self._dates[key] = self._cycle(symbol, put_call).dated(given)
        return self._dates[key]

    def _cycle(self, typed: object, put_call: object) -> _Cycle:
        """That of the class itself, or of the class that an action made it from."""
        symbol = str(typed).strip().upper()
        group = self._groups.of_symbol(symbol)
        origins = {
            cum: action.venue
            for action in group.actions
            for cum, ex in action.classes.items()
            if ex == symbol
        }
        numbering = {
            a.venue
            for a in group.actions
            if a.new_underlying and a.rules.adjusted_series in ("new_class", "new_root")
        }

        def nearness(listed: ContractClass) -> tuple[object, ...]:
            begins = symbol.startswith(listed.symbol) and len(listed.symbol)
            same_type = (listed.type == "option") == bool(put_call)
            return (
                listed.symbol == symbol,
                listed.symbol in origins,
                listed.venue in origins.values(),
                begins,
                listed.venue in numbering,
                same_type,
                listed.date,
            )

        listed = max(group.classes, key=nearness, default=None)
        return _Cycle(self._venues.get(listed.venue), listed.expiry_rule) if listed else _Cycle(None)
