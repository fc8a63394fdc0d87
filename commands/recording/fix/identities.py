"""Finds the recorded trade that a FIX message means, or the id under which to record a new one.

A sender's ids are unique only within a day, a trade may be reported with one side or with two, and a
correction often names only the report before it. So a trade gets the sender's id as it is, and where that is
taken, the id with its side (`501-S`), its series (`501/ZED/2024-06-21`) or its date (`501@2024-03-05`). Each
revision keeps the ids of its message, by which a later file finds it.
"""

import json
import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from commands.readers.source import Batch, Message
from ledger.facts import CANCELLATION
from ledger.facts.models.base import FieldError
from ledger.store import queries
from ledger.store.chain import Event
from ledger.store.session import Session

_TRADE = "trade:"
_SUFFIXES = r"(/[^@]+?)?(-[BS])?(@\d{4}-\d\d-\d\d)?"
_ORIGINAL_FIRST = "Import the original report first, or together with this one"
_BY_HAND = "Import the original report first. If it is the trade named here, correct that one by hand"


class TradeDetails(NamedTuple):
    """Of one revision of a trade, or of a row. A cancellation may leave any of them out."""

    day: str | None
    account: str | None
    series: tuple[str, ...] | None
    side: str | None
    quantity: int | None
    price: Decimal | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "TradeDetails":
        strike = row.get("strike") and f"{Decimal(row['strike']).normalize():f}"
        named = (row.get("class"), row.get("expiry"), row.get("put_call"), strike)
        series = tuple(
            map(str, filter(None, named if row.get("class") else [row.get("isin") or row.get("code")]))
        )
        return cls(
            row.get("date") and str(row["date"]),
            row.get("account"),
            series or None,
            row.get("side"),
            row.get("quantity"),
            None if row.get("price") is None else Decimal(row["price"]),
        )

    def differences(self, other: "TradeDetails", names: Iterable[str]) -> list[str]:
        """Among the terms that both give."""
        pairs = ((name, getattr(self, name), getattr(other, name)) for name in names)
        return [name for name, ours, theirs in pairs if None not in (ours, theirs) and ours != theirs]


class _Trade(NamedTuple):
    revisions: list[TradeDetails]
    # The same for the trades that one report gave.
    origin: tuple[object, ...]
    has_trade_id: bool
    first: Event | None = None

    def is_of(self, day: str | None) -> bool:
        return any(terms.day == day for terms in self.revisions)


class TradeIdentities:
    """The caller sees that every event of the write so far is in the session."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._trades: dict[str, _Trade | None] = {}
        # The trades behind each id of a report or of an execution.
        self._referred: dict[tuple[str, str], set[str]] = {}
        self._days_indexed: set[str | None] = set()
        self._named: list[tuple[TradeDetails, list[str]]] = []
        self._sought: set[str] = set()

    @cached_property
    def _write_ends(self) -> list[int]:
        return queries.write_ends(self._session)

    def begin(self, batch: Batch) -> None:
        """Fetches in one statement what most rows will want."""
        self._trades.clear()
        assert batch.messages
        terms = map(TradeDetails.of, batch.rows)
        self._named = [
            (each, _names(row["id"], each, message))
            for row, each, message in zip(batch.rows, terms, batch.messages, strict=True)
        ]
        self._load([name for _, names in self._named for name in names])

    def _load(self, keys: Sequence[str]) -> None:
        if missing := [key for key in keys if key not in self._trades]:
            found = self._session.revisions([_TRADE + key for key in missing])
            self._trades |= dict.fromkeys(missing)
            self._trades |= {events[0].key: _recorded(events, self._write_ends) for events in found.values()}

    def _known(self, keys: Iterable[str]) -> dict[str, _Trade]:
        if not (keys := sorted(keys)):
            return {}
        self._load(keys)
        return {key: trade for key in keys if (trade := self._trades[key])}

    def of_new(self, place: int, message: Message, origin: tuple[object, ...]) -> str:
        """For a row of the batch: the id of its trade, if that was reported before, or else a free one."""
        terms, names = self._named[place]
        known = {key: trade for key in sorted(names) if (trade := self._trades[key])}
        for key, trade in known.items():
            if any(_is_same_trade(terms, earlier, message) for earlier in trade.revisions):
                return self._remember(key, terms, message, origin)
        if message.execution or message.follows:
            self._index_day(terms.day)
            executed = self._referred.get(("execution", message.execution), set())
            followed = self._referred.get(("report", message.follows), set())
            for key, trade in _of_sender(self._known(executed | followed), message).items():
                # Two TradeIDs are two trades, whatever else they share.
                named = trade.has_trade_id and message.has_trade_id
                if not named and not terms.differences(
                    trade.revisions[0], ("day", "account", "series", "side")
                ):
                    return self._remember(key, terms, message, origin)
        for stem, dated in zip(names[::2], names[1::2], strict=True):
            if stem not in known:
                return self._remember(stem, terms, message, origin)
            if not known[stem].is_of(terms.day) and dated not in known:
                return self._remember(dated, terms, message, origin)
        return names[0]

    def of_corrected(self, row: dict[str, Any], message: Message, *, cancels: bool) -> list[str]:
        """The trade that a report replaces, or those that it cancels. Raises FieldError if in doubt."""
        terms, verb = TradeDetails.of(row), "cancels" if cancels else "replaces"
        day = str(message.original_date or "") or terms.day
        found, by_reference = self._candidates(message, day)
        found = _of_sender(found, message)
        if not found:
            raise FieldError("id", f"It {verb} a trade that is not recorded", _ORIGINAL_FIRST)
        # The original's date, where a report gives it, outweighs the report's own.
        by_day = ({k: trade for k, trade in found.items() if trade.is_of(each)} for each in (day, terms.day))
        if of_day := next(filter(None, by_day), None):
            found = of_day
        elif day:
            found = _of_other_days(found, terms, verb, by_reference=by_reference)
        chosen = _narrowed(found, terms, message)
        if len({trade.origin for trade in chosen.values()}) > 1 or (len(chosen) > 1 and not cancels):
            remedy = (
                "Ask the sender for its TradeDate (75), side and instrument; or correct the right one by hand"
            )
            raise FieldError(
                "id", f"It {verb} one of the trades {', '.join(chosen)}, and does not say which", remedy
            )
        origins = {trade.origin for trade in chosen.values()}
        together = [key for key, trade in found.items() if trade.origin in origins]
        if not chosen or (not cancels and len(together) > message.trades):
            message_text = (
                f"The report has other sides or legs than the trades that it {verb}: {', '.join(found)}"
            )
            raise FieldError("side", message_text, _BY_HAND)
        if cancels:
            return together
        ((key, trade),) = chosen.items()
        row.setdefault("date", trade.revisions[-1].day)
        return [self._remember(key, TradeDetails.of(row), message, trade.origin)]

    def first_event(self, key: str) -> tuple[Event | None, tuple[object, ...]]:
        """Of a trade that the batch means; and its write and file."""
        trade = self._trades.get(key)
        return (trade.first, trade.origin[:2]) if trade else (None, ())

    def forget(self) -> None:
        self._trades.clear()

    def named(self, ids: Sequence[str], day: str, *, only_that_day: bool) -> list[str]:
        """The trades behind the first of these ids that is known, preferably those of the day."""
        self._index_day(day)
        for text in ids:
            if of_day := [key for key, trade in self._by_ids([text]).items() if trade.is_of(day)]:
                return of_day
        return [] if only_that_day else list(self._by_ids(ids, anywhere=True))

    def _candidates(self, message: Message, day: str | None) -> tuple[dict[str, _Trade], bool]:
        """By the reports that it refers to, else by its own ids; and whether it was by a reference."""
        named = self._family(message.name)
        self._index_day(day)
        referred = self._by_ids(message.corrects)
        if not referred and not (named and any(trade.is_of(day) for trade in named.values())):
            referred = self._by_ids(message.corrects, anywhere=True)
        if message.has_trade_id and named:
            # The ids of reports are reused too, so a reference only chooses among those with this TradeID.
            both = {key: trade for key, trade in referred.items() if key in named}
            if any(trade.is_of(day) for trade in named.values()) and not any(
                t.is_of(day) for t in both.values()
            ):
                return named, False
            return both or named, bool(both)
        if not message.has_trade_id:
            referred |= named
        # A sender that gives no reference may repeat the execution's id.
        executed = self._referred.get(("execution", message.execution), ())
        return referred or self._known(executed), True

    def _by_ids(self, ids: Sequence[str], *, anywhere: bool = False) -> dict[str, _Trade]:
        if anywhere and (wanted := sorted(set(ids) - self._sought)):
            self._sought.update(wanted)
            for column in ("report_id", "execution_id"):
                self._index(queries.trades_with(self._session, column, wanted))
        for text in ids:
            keys = self._referred.get(("report", text)) or self._referred.get(("execution", text), set())
            if found := self._known(keys) | self._family(text):
                return found
        return {}

    def _family(self, name: str) -> dict[str, _Trade]:
        """Every trade that the sender's id has been given to."""
        starts = [f"{_TRADE}{name}{mark}" for mark in ("@", "/", "-B", "-S")]
        keys = {fact.removeprefix(_TRADE) for fact in queries.ids_with_prefixes(self._session, starts)}
        shape = re.compile(re.escape(name) + _SUFFIXES)
        return self._known(key for key in {name, *keys} if shape.fullmatch(key))

    def _index_day(self, day: str | None) -> None:
        if day and day not in self._days_indexed:
            self._days_indexed.add(day)
            self._index(queries.trades_of_day(self._session, day, with_sender_ids=True))

    def _index(self, trades: list[tuple[str, str]]) -> None:
        for fact, state in trades:
            content = json.loads(state)
            self._refer(fact.removeprefix(_TRADE), content.get("report_id"), content.get("execution_id"))

    def _refer(self, key: str, report: str | None, execution: str | None) -> None:
        for what, text in (("report", report), ("execution", execution)):
            if text:
                self._referred.setdefault((what, text), set()).add(key)

    def _remember(self, key: str, terms: TradeDetails, message: Message, origin: tuple[object, ...]) -> str:
        trade = self._trades[key] = self._trades.get(key) or _Trade([], origin, message.has_trade_id)
        trade.revisions.append(terms)
        self._refer(key, message.report, message.execution)
        return key


def _of_sender(found: dict[str, _Trade], message: Message) -> dict[str, _Trade]:
    return {key: trade for key, trade in found.items() if key.startswith(message.prefix)}


def _names(preferred: str, terms: TradeDetails, message: Message) -> list[str]:
    """The ids that a trade may have, in the order in which they are given out."""
    plain, side = message.name + message.leg, "-S" if terms.side == "sell" else "-B"
    by_series = ["/".join((plain, *(terms.series or ()))) + side] if message.is_leg else []
    stems = dict.fromkeys((preferred, *by_series, plain, plain + side))
    return [name for stem in stems for name in (stem, f"{stem}@{terms.day}")]


def _recorded(events: list[Event], write_ends: list[int]) -> _Trade:
    contents = [json.loads(event.state) for event in events if event.topic != CANCELLATION]
    first, ids = events[0], (contents[0].get("report_id"), contents[0].get("execution_id"))
    named_by_message = any(text and re.fullmatch(re.escape(text) + _SUFFIXES, first.key) for text in ids)
    origin = (bisect_left(write_ends, first.sequence), first.file, first.line, *ids)
    return _Trade(list(map(TradeDetails.of, contents)), origin, not named_by_message, first)


def _is_same_trade(terms: TradeDetails, earlier: TradeDetails, message: Message) -> bool:
    """Under one id. The other side for the same account is no second trade, but a conflict."""
    if terms.day != earlier.day or (message.is_leg and terms.series != earlier.series):
        return False
    return terms.side == earlier.side or (terms.account == earlier.account and not message.by_side)


def _of_other_days(
    found: dict[str, _Trade], terms: TradeDetails, verb: str, *, by_reference: bool
) -> dict[str, _Trade]:
    """The id may have been reused for a trade never imported, so the other terms must agree."""
    sure = ["account", "series"] + (
        [] if by_reference and verb == "replaces" else ["side", "quantity", "price"]
    )
    alike = [trade.origin for trade in found.values() if not terms.differences(trade.revisions[-1], sure)]
    if not alike or not (terms.series or by_reference):
        key, trade = next(iter(found.items()))
        message = f"It {verb} a trade of {terms.day}, but trade {key} is of {trade.revisions[-1].day}"
        raise FieldError("date", message, _BY_HAND)
    return {key: trade for key, trade in found.items() if trade.origin in alike}


def _narrowed(found: dict[str, _Trade], terms: TradeDetails, message: Message) -> dict[str, _Trade]:
    if message.leg:
        found = {
            key: trade for key, trade in found.items() if re.search(rf"{message.leg}(-[BS])?(@.*)?$", key)
        }
    # A correction can change any of these, so they only choose among several.
    for name in ("series", "side", "account"):
        alike = {k: t for k, t in found.items() if not terms.differences(t.revisions[-1], [name])}
        is_a_part = (name == "series" and message.is_leg) or (
            name == "side" and message.trades > 1 and message.by_side
        )
        if alike or (is_a_part and not message.corrects):
            found = alike
    return found
