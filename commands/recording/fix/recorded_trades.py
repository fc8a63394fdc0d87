"""A recorded trade as far as a message can name it, and the ways of choosing among several by their terms."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.source import Message, MessageIds
from ledger.facts import CANCELLATION
from ledger.facts.models.base import FieldError
from ledger.store.chain import Event

SUFFIXES = r"(/[^@]+?)?(-[BS])?(@\d{4}-\d\d-\d\d)?"
BY_HAND = "Import the original report first. If it is the trade named here, correct that one by hand"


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


@dataclass
class RecordedTrade:
    revisions: list[TradeDetails]
    # The same for the trades that one report gave.
    origin: tuple[object, ...]
    has_trade_id: bool
    events: Sequence[Event] = ()
    # The messages behind it, once they are asked for.
    messages: list[MessageIds] | None = None

    def is_of(self, day: str | None) -> bool:
        return any(terms.day == day for terms in self.revisions)


def recorded_trade(events: list[Event], write_ends: list[int]) -> RecordedTrade:
    contents = [json.loads(event.state) for event in events if event.topic != CANCELLATION]
    first, ids = events[0], (contents[0].get("report_id"), contents[0].get("execution_id"))
    named_by_message = any(text and re.fullmatch(re.escape(text) + SUFFIXES, first.key) for text in ids)
    origin = (bisect_left(write_ends, first.sequence), first.file, first.line, *ids)
    return RecordedTrade(list(map(TradeDetails.of, contents)), origin, not named_by_message, events)


def is_same_trade(terms: TradeDetails, earlier: TradeDetails, message: Message) -> bool:
    """Under one id. The other side for the same account is no second trade, but a conflict."""
    if terms.day != earlier.day or (message.is_leg and terms.series != earlier.series):
        return False
    return terms.side == earlier.side or (terms.account == earlier.account and not message.by_side)


def of_other_days(
    found: dict[str, RecordedTrade], terms: TradeDetails, verb: str, *, by_reference: bool
) -> dict[str, RecordedTrade]:
    """The id may have been reused for a trade never imported, so the other terms must agree."""
    sure = ["account", "series"] + (
        [] if by_reference and verb == "replaces" else ["side", "quantity", "price"]
    )
    alike = [trade.origin for trade in found.values() if not terms.differences(trade.revisions[-1], sure)]
    if not alike or not (terms.series or by_reference):
        key, trade = next(iter(found.items()))
        message = f"It {verb} a trade of {terms.day}, but trade {key} is of {trade.revisions[-1].day}"
        raise FieldError("date", message, BY_HAND)
    return {key: trade for key, trade in found.items() if trade.origin in alike}


def narrowed(
    found: dict[str, RecordedTrade], terms: TradeDetails, message: Message
) -> dict[str, RecordedTrade]:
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
