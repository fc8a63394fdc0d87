"""Finds the recorded trade that a FIX message means, or the id under which to record a new one.

A sender's ids are unique only within a day, a trade may be reported with one side or with two, and a
correction often names only the report before it. So a trade gets the sender's id as it is, and where that is
taken, the id with its side (`501-S`), its series (`501/ZED/2024-06-21`) or its date (`501@2024-03-05`). Each
revision keeps the ids of its message, by which a later file finds it.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from commands.readers.fix.matching import same_sender
from commands.readers.source import Batch, Message, MessageIds
from commands.recording.fix import message_ids
from commands.recording.fix.message_ids import RecordedIds
from commands.recording.fix.recorded_trades import (
    BY_HAND,
    SUFFIXES,
    RecordedTrade,
    TradeDetails,
    is_same_trade,
    narrowed,
    of_other_days,
    recorded_trade,
)
from ledger.facts.models.base import FieldError
from ledger.store import queries
from ledger.store.session import Session

_TRADE = "trade:"
_IDENTIFYING = ("day", "account", "series", "side")
_NAMING = ("report", "execution")
_ORIGINAL_FIRST = "Import the original report first, or together with this one"


class TradeIdentities:
    """The caller sees that every event of the write so far is in the session."""

    def __init__(self, session: Session, recorded_ids: RecordedIds) -> None:
        self._session, self._recorded_ids = session, recorded_ids
        self._trades: dict[str, RecordedTrade | None] = {}
        # The trades behind each id of a report or of an execution, and behind a second message's TradeID.
        self._referred: dict[tuple[str, str], set[str]] = {}
        # The trades of each fill or report that was matched with a trade of the other type of message.
        self._second_messages: dict[tuple[object, ...], set[str]] = {}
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
            self._trades |= {
                events[0].key: recorded_trade(events, self._write_ends) for events in found.values()
            }

    def _known(self, keys: Iterable[str]) -> dict[str, RecordedTrade]:
        if not (keys := sorted(keys)):
            return {}
        self._load(keys)
        return {key: trade for key in keys if (trade := self._trades[key])}

    def known_as(self, place: int, message: Message) -> str | None:
        """For a new trade of the batch: the id of the trade, if it was reported before."""
        terms, names = self._named[place]
        self._index_day(terms.day)
        for key, trade in (self._known(names) | self._of_second_message(terms, message)).items():
            if any(is_same_trade(terms, earlier, message) for earlier in trade.revisions):
                return key
        executed = self._referred.get(("execution", message.execution), set())
        followed = self._referred.get(("report", message.follows), set())
        for key, trade in self._of_sender(self._known(executed | followed), message).items():
            # Two TradeIDs are two trades, whatever else they share.
            named = message.has_trade_id and (trade.has_trade_id or self._has_trade_id(trade, message))
            # Another sender may give the same id to anything, so its report must agree in full.
            compared = TradeDetails._fields if self.is_another_senders(key, message) else _IDENTIFYING
            if not (
                named or self.lacks_type(key, message) or terms.differences(trade.revisions[0], compared)
            ):
                return key
        return None

    def free_key(self, place: int) -> str:
        terms, names = self._named[place]
        known = self._known(names)
        for stem, dated in zip(names[::2], names[1::2], strict=True):
            if stem not in known:
                return stem
            if not known[stem].is_of(terms.day) and dated not in known:
                return dated
        return names[0]

    def is_second_message_again(self, place: int, message: Message) -> bool:
        """Whether this very fill or report has been matched with a trade before, and agrees with it."""
        terms, own = self._named[place][0], message.ids
        self._index_day(terms.day)
        return any(
            any((ids.report, ids.execution) == (own.report, own.execution) for ids in self._messages(trade))
            and any(not terms.differences(each, ("day", "quantity", "price")) for each in trade.revisions)
            for trade in self._of_second_message(terms, message).values()
        )

    def lacks_type(self, key: str, message: Message) -> bool:
        """Whether only fills have told of the trade and this is a report, or the other way round."""
        return {ids.is_fill for ids in self._messages(self._trades[key])} == {not message.ids.is_fill}

    def is_another_senders(self, key: str, message: Message) -> bool:
        if message.senders_share_ids or not message.ids.sender:
            return False
        answers = [same_sender(message.ids, ids) for ids in self._messages(self._trades.get(key))]
        return False in answers and True not in answers

    def remember_new(self, key: str, place: int, message: Message, origin: tuple[object, ...]) -> None:
        self._remember(key, self._named[place][0], message, origin)
        if message.fill:
            self._messages(self._trades[key]).append(message.fill)
            self._refer_second(key, message.fill)

    def remember_second_message(self, key: str, row: Mapping[str, Any], message: Message) -> None:
        self._load([key])
        self._remember(key, TradeDetails.of(row), message, ())
        self._refer_second(key, message.ids)

    def remember_replacement(self, key: str, row: Mapping[str, Any], message: Message) -> None:
        self._remember(key, TradeDetails.of(row), message, ())

    def of_corrected(self, row: dict[str, Any], message: Message, *, cancels: bool) -> list[str]:
        """The trade that a report replaces, or those that it cancels. Raises FieldError if in doubt."""
        terms, verb = TradeDetails.of(row), "cancels" if cancels else "replaces"
        day = str(message.original_date or "") or terms.day
        found, by_reference = self._candidates(message, day)
        found = self._of_sender(found, message)
        if not found:
            raise FieldError("id", f"It {verb} a trade that is not recorded", _ORIGINAL_FIRST)
        # The original's date, where a report gives it, outweighs the report's own.
        by_day = ({k: trade for k, trade in found.items() if trade.is_of(each)} for each in (day, terms.day))
        if of_day := next(filter(None, by_day), None):
            found = of_day
        elif day:
            found = of_other_days(found, terms, verb, by_reference=by_reference)
        chosen = narrowed(found, terms, message)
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
            raise FieldError("side", message_text, BY_HAND)
        if cancels:
            return together
        ((key, trade),) = chosen.items()
        row.setdefault("date", trade.revisions[-1].day)
        return [key]

    def forget(self) -> None:
        self._trades.clear()

    def named(self, ids: Sequence[str], day: str, *, only_that_day: bool) -> list[str]:
        """The trades behind the first of these ids that is known, preferably those of the day."""
        self._index_day(day)
        for text in ids:
            if of_day := [key for key, trade in self._by_ids([text]).items() if trade.is_of(day)]:
                return of_day
        return [] if only_that_day else list(self._by_ids(ids, anywhere=True))

    def _candidates(self, message: Message, day: str | None) -> tuple[dict[str, RecordedTrade], bool]:
        """By the reports that it refers to, else by its own ids; and whether it was by a reference."""
        self._index_day(day)
        named = self._with_name(message.name)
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
        return referred or self._known(executed) or self._by_second_message(message), True

    def _by_second_message(self, message: Message) -> dict[str, RecordedTrade]:
        """The last resort, for a correction without a date: only `message_ids` has the ids that it names."""
        wanted = [message_ids.tagged(name, text) for text in message.corrects for name in _NAMING]
        if message.ids.trade:
            wanted.append(message_ids.tagged("trade", message.ids.trade))
        for text in sorted(set(wanted) - self._sought):
            self._sought.add(text)
            self._index(queries.trades_mentioning(self._session, text))
        return self._by_ids(message.corrects) or self._with_name(message.name)

    def _by_ids(self, ids: Sequence[str], *, anywhere: bool = False) -> dict[str, RecordedTrade]:
        if anywhere and (wanted := sorted(set(ids) - self._sought)):
            self._sought.update(wanted)
            for column in ("report_id", "execution_id"):
                self._index(queries.trades_with(self._session, column, wanted))
        for text in ids:
            keys = self._referred.get(("report", text)) or self._referred.get(("execution", text), set())
            if found := self._known(keys) | self._with_name(text):
                return found
        return {}

    def _with_name(self, name: str) -> dict[str, RecordedTrade]:
        """Every trade that the sender's id has been given to."""
        starts = [f"{_TRADE}{name}{mark}" for mark in ("@", "/", "-B", "-S")]
        keys = {fact.removeprefix(_TRADE) for fact in queries.ids_with_prefixes(self._session, starts)}
        shape = re.compile(re.escape(name) + SUFFIXES)
        named = {key for key in {name, *keys} if shape.fullmatch(key)}
        return self._known(named | self._referred.get(("trade", name), set()))

    def _index_day(self, day: str | None) -> None:
        if day and day not in self._days_indexed:
            self._days_indexed.add(day)
            self._index(queries.trades_of_day(self._session, day, with_sender_ids=True))

    def _index(self, trades: list[tuple[str, str]]) -> None:
        for fact, state in trades:
            content = json.loads(state)
            key = fact.removeprefix(_TRADE)
            self._refer(key, content.get("report_id"), content.get("execution_id"))
            if " " in content.get(message_ids.FIELD, ""):
                self._refer_second(key, message_ids.parsed(content)[1])

    def _refer(self, key: str, report: str | None, execution: str | None) -> None:
        for what, text in (("report", report), ("execution", execution)):
            if text:
                self._referred.setdefault((what, text), set()).add(key)

    def _refer_second(self, key: str, ids: MessageIds) -> None:
        self._refer(key, ids.report, ids.execution)
        self._second_messages.setdefault(_naming(ids), set()).add(key)
        if ids.trade:
            self._referred.setdefault(("trade", ids.trade), set()).add(key)

    def _remember(self, key: str, terms: TradeDetails, message: Message, origin: tuple[object, ...]) -> None:
        trade = self._trades[key] = self._trades.get(key) or RecordedTrade([], origin, message.has_trade_id)
        trade.revisions.append(terms)
        self._messages(trade).append(message.ids)
        self._refer(key, message.report, message.execution)

    def _messages(self, trade: RecordedTrade | None) -> list[MessageIds]:
        if trade is None:
            return []
        if trade.messages is None:
            trade.messages = self._recorded_ids.of(trade.events)
        return trade.messages

    def _has_trade_id(self, trade: RecordedTrade, message: Message) -> bool:
        return any(ids.trade and ids.is_fill == message.ids.is_fill for ids in self._messages(trade))

    def _of_second_message(self, terms: TradeDetails, message: Message) -> dict[str, RecordedTrade]:
        """The trades that stand under another message's id, and that this one's has been added to."""
        found = self._known(self._second_messages.get(_naming(message.ids), ()))
        return {
            key: trade
            for key, trade in found.items()
            if not self.is_another_senders(key, message)
            and any(_is_same_part(terms, each, message) for each in trade.revisions)
        }

    def _of_sender(self, found: dict[str, RecordedTrade], message: Message) -> dict[str, RecordedTrade]:
        """The sender's own trades, if it has any among them."""
        found = {key: trade for key, trade in found.items() if key.startswith(message.prefix)}
        return {key: t for key, t in found.items() if not self.is_another_senders(key, message)} or found


def _naming(ids: MessageIds) -> tuple[object, ...]:
    return ids.is_fill, ids.execution if ids.is_fill else ids.trade or ids.report or ids.execution


def _is_same_part(terms: TradeDetails, earlier: TradeDetails, message: Message) -> bool:
    """One message can give both sides of a trade, and several legs."""
    is_leg = message.is_leg or bool(message.leg)
    return not terms.differences(earlier, ("day", "side", "series") if is_leg else ("day", "side"))


def _names(preferred: str, terms: TradeDetails, message: Message) -> list[str]:
    """The ids that a trade may have, in the order in which they are given out."""
    plain, side = message.name + message.leg, "-S" if terms.side == "sell" else "-B"
    by_series = ["/".join((plain, *(terms.series or ()))) + side] if message.is_leg else []
    stems = dict.fromkeys((preferred, *by_series, plain, plain + side))
    return [name for stem in stems for name in (stem, f"{stem}@{terms.day}")]
