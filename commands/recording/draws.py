"""Records a draw with the ordinary rows that carry it out, and withdraws them with it.

Each account that is drawn gets an assignment. On the expiry day, a short option in the money is assigned
unless a row says otherwise, so each short account that no draw fell on gets a row with the event `expired`.
"""

from collections import Counter
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

import msgspec

from commands.readers.source import Batch
from commands.recording.unit_of_work import UnitOfWork
from commands.recording.validation import validated
from ledger.facts import CANCELLATION, TOPICS, streams
from ledger.facts.draw import Draw, PoolEntry
from ledger.facts.models.base import FieldError
from ledger.store.appender import Draft
from ledger.store.stored_facts import states_of
from projections.accounting.pools import Shorts, draws_between
from projections.market.series import Series
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView
from projections.reports.table import Row

_EXPIRED = "/expired"


class Place(NamedTuple):
    """The row of a file that a fact comes from."""

    file: int | None = None
    line: int | None = None


class _Change(NamedTuple):
    """A row to record in a series. With no row, the fact is to be cancelled."""

    row: Row | None
    series: Series | None
    place: Place


class Draws:
    """Gathers one write's draws, and appends only what then differs from the log."""

    def __init__(
        self, work: UnitOfWork, view: AsOfView, parents: Collection[str], *, with_ages: bool
    ) -> None:
        self._work, self._view, self._with_ages = work, view, with_ages
        self._accounts = view.reference.accounts.ever_under(parents)
        self._shorts: dict[tuple[UnderlyingGroup, date], Shorts] = {}
        self._exercises: dict[str, _Change] = {}
        self._draws: dict[str, tuple[Draw | None, Place]] = {}
        self._at_expiry: list[tuple[Draw, Series, Place]] = []

    def shorts(self, symbol: str, day: date) -> Shorts:
        key = (self._view.groups.of_symbol(symbol), day)
        if key not in self._shorts:
            self._shorts[key] = Shorts(self._view, *key, self._accounts, with_ages=self._with_ages)
        return self._shorts[key]

    def pool(self, parent: str, series: Series, day: date, *, by_age: bool) -> list[PoolEntry]:
        clients, taken = self._view.reference.accounts.under(parent, day), Counter[str]()
        for account, _, quantity in self._rows_on(series, day):
            taken[account] += quantity
        return self.shorts(series.symbol, day).pool(series, clients, taken, by_age=by_age)

    def _rows_on(self, series: Series, day: date) -> list[tuple[str, str, int]]:
        """The account, event and quantity of each row that will stand, other than a draw's own expiries."""
        rows = {
            name: (fact.account, fact.event, fact.quantity)
            for name, (fact, own) in self.shorts(series.symbol, day).rows.items()
            if own is series and name not in self._exercises
        }
        for name, (row, own, _) in self._exercises.items():
            if row and own is series and row["date"] == day:
                rows[name] = (row["account"], row["event"], row["quantity"])
        return [row for name, row in rows.items() if not (row[1] == "expired" and name.endswith(_EXPIRED))]

    def add(self, draw: Draw, series: Series, place: Place) -> None:
        self._draws[draw.id] = (draw, place)
        for name, (account, quantity) in draw.assignments.items():
            revisions = [] if name in self._exercises else self._work.revisions(f"exercise:{name}")
            if revisions and revisions[-1].topic != CANCELLATION:
                raise FieldError("id", f"Another exercise has the id {name}", "Cancel it, or use another id")
            self._exercises[name] = _Change(_row(draw, name, account, "assignment", quantity), series, place)
        if draw.date == series.expiry:
            self._at_expiry.append((draw, series, place))

    def withdraw(self, draw: Draw, place: Place) -> None:
        self._draws[draw.id] = (None, place)
        self._exercises |= dict.fromkeys(draw.assignments, _Change(None, None, place))
        if draw.date == draw.expiry:
            self._exercises |= {_expiry_id(draw, e.account): _Change(None, None, place) for e in draw.pool}
            series = self.shorts(draw.symbol, draw.date).series_of(draw)
            # The other draws on the series still need their accounts' rows.
            for other in draws_between(self._view, draw.date, draw.date):
                if series and self.shorts(other.symbol, other.date).series_of(other) is series:
                    self._at_expiry.append((other, series, place))

    def append(self) -> None:
        for draw, series, place in self._at_expiry:
            if self._draws.get(draw.id, (draw,))[0] is draw:
                self._let_the_rest_expire(draw, series, place)
        for name, (drawn, place) in self._draws.items():
            self._append("draw", name, _as_row(drawn) if drawn else None, place)
        for name, (row, _, place) in self._exercises.items():
            self._append("exercise", name, row, place)

    def _let_the_rest_expire(self, draw: Draw, series: Series, place: Place) -> None:
        """An account's assignment of that day already lets its other contracts lapse."""
        assigned = {
            account for account, event, _ in self._rows_on(series, draw.date) if event == "assignment"
        }
        for entry in self.pool(draw.parent, series, draw.date, by_age=False):
            name, row = _expiry_id(draw, entry.account), None
            if entry.available and entry.account not in assigned:
                row = _row(draw, name, entry.account, "expired", entry.available)
            self._exercises[name] = _Change(row, series, place)

    def _append(self, kind: str, key: str, row: Row | None, place: Place) -> None:
        work, fact = self._work, f"{kind}:{key}"
        current = next(reversed(work.revisions(fact)), None)
        if row is None:
            if current and current.topic != CANCELLATION:
                work.supersede(current, CANCELLATION, "{}", *place)
            return
        batch = Batch(kind, [row], [place.line or 0])
        for state in states_of(validated(batch, work.name_of(place.file), work.remarks)[0]):
            if current and current.state == state and kind == "exercise":
                return
            stream = streams.RECONCILIATIONS if kind == "draw" else streams.CLASS + row["class"]
            version, supersedes = (current.originator_version + 1, current.sequence) if current else (1, None)
            draft = Draft(fact, version, TOPICS[kind], stream, str(row["date"]), supersedes, *place, state)
            if current:
                work.last_day_corrected = max(work.last_day_corrected, current.day)
            events = work.appender.chained([draft])
            if kind == "exercise":
                work.append(kind, events)
            elif events:
                # The record of control does not pass through the unit of work, which stands for users' rows.
                work.appender.append(events)
                work.appender.require_format(Draw.traits.least_format)


def _expiry_id(draw: Draw, account: str) -> str:
    """The same for every draw on the series, since one row serves them all."""
    version, twin = (
        f"/v{draw.version}" * bool(draw.version),
        f"/was{draw.original_strike}" * bool(draw.original_strike),
    )
    return f"{draw.symbol}/{draw.expiry}/{draw.put_call}{draw.strike}{version}{twin}/{account}{_EXPIRED}"


def _row(draw: Draw, name: str, account: str, event: str, quantity: int) -> Row:
    terms = {
        term: getattr(draw, term) for term in ("expiry", "put_call", "strike", "version", "original_strike")
    }
    own = {"id": name, "date": draw.date, "account": account, "event": event, "quantity": quantity}
    return {**own, "class": draw.symbol, **terms}


def _as_row(draw: Draw) -> Row:
    row: dict[str, Any] = msgspec.structs.asdict(draw)
    row |= {"class": row.pop("symbol"), "pool": [msgspec.structs.asdict(entry) for entry in draw.pool]}
    return {name: value for name, value in row.items() if name not in ("symbol", "sequence")}
