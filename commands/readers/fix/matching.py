"""Decides whether a fill (35=8) and a trade capture report (35=AE) tell of the same trade.

A firm often receives both. The rule is stated here once, and serves a pair within one file as well as a pair
that arrives in two. An id means something only to the sender that gave it out, so the messages of two senders
are one trade only if they share an id and agree in everything else.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from enum import IntEnum
from operator import itemgetter
from typing import Any, NamedTuple

from commands.readers.source import Message, MessageIds


class Match(IntEnum):
    """From the weakest to the strongest."""

    NONE = 0
    # Their terms agree, but they come from two files and one of them names no sender.
    ALIKE = 1
    # They may be one trade, and only the user can tell.
    DOUBTFUL = 2
    BY_TERMS = 3
    BY_ID = 4


class ReportedTrade(NamedTuple):
    """One side of a trade, as one message tells it."""

    # Whatever the caller knows the trade by.
    key: str | int
    ids: MessageIds
    day: str
    account: str | None
    symbol: str | None
    # The month, put or call, and the strike. None for a series that is named by its ISIN or code.
    terms: tuple[str, str | None, Decimal | None] | None
    expiry: str
    side: str | None
    quantity: int
    price: Decimal | None

    @classmethod
    def of(cls, key: str | int, ids: MessageIds, row: Mapping[str, Any]) -> "ReportedTrade":
        expiry, strike, price = str(row.get("expiry") or ""), row.get("strike"), row.get("price")
        return cls(
            key,
            ids,
            str(row.get("date")),
            row.get("account"),
            row.get("class") or row.get("isin") or row.get("code"),
            (expiry[:7], row.get("put_call"), strike and Decimal(strike)) if expiry else None,
            expiry,
            row.get("side"),
            row.get("quantity") or 0,
            None if price is None else Decimal(price),
        )

    def has_other_terms(self, other: "ReportedTrade") -> bool:
        if self.terms is None or other.terms is None:
            return False
        # One message may give only the month of the expiry whose day the other gives.
        both_days = len(self.expiry) == len(other.expiry)
        return self.terms != other.terms or (both_days and self.expiry != other.expiry)


def same_sender(first: MessageIds, second: MessageIds) -> bool | None:
    """An answer from a message's target counts as the same sender's. None if either names no sender."""
    if not (first.sender and second.sender):
        return None
    return first.sender in (second.sender, second.target) or second.sender == first.target


def shares_an_id(fill: MessageIds, report: MessageIds) -> bool:
    pairs = ((fill.execution, report.execution), (fill.trade, report.trade))
    return any(own and own == other for own, other in pairs)


def match(fill: ReportedTrade, report: ReportedTrade, one_sender: bool | None) -> Match:
    if (fill.day, fill.side) != (report.day, report.side) or fill.has_other_terms(report):
        return Match.NONE
    same_booking = fill.symbol == report.symbol and fill.account in (None, report.account)
    if one_sender is False or (one_sender is None and not same_booking):
        return _of_two_senders(fill, report)
    same_amounts = (fill.quantity, fill.price) == (report.quantity, report.price)
    if shares_an_id(fill.ids, report.ids):
        return Match.BY_ID if same_amounts else Match.DOUBTFUL
    if fill.ids.trade and report.ids.trade:
        return Match.NONE
    if fill.ids.order and fill.ids.order == report.ids.order:
        return Match.BY_TERMS if same_amounts else Match.DOUBTFUL
    if report.ids.execution or (fill.ids.order and report.ids.order) or not same_booking:
        return Match.NONE
    # One report may stand for several fills, at their average price.
    may_be_a_part = fill.quantity < report.quantity
    if one_sender is None:
        return Match.ALIKE if same_amounts or (may_be_a_part and fill.price == report.price) else Match.NONE
    return Match.BY_TERMS if same_amounts else Match.DOUBTFUL if may_be_a_part else Match.NONE


def _of_two_senders(fill: ReportedTrade, report: ReportedTrade) -> Match:
    """A broker's fill and the clearing house's report may be one trade. Two brokers' are two."""
    named_alike = (fill.terms is None) == (report.terms is None)
    if fill.price != report.price or (named_alike and fill.symbol != report.symbol):
        return Match.NONE
    same_account = fill.account in (None, report.account)
    orders = {fill.ids.order, report.ids.order}
    if shares_an_id(fill.ids, report.ids):
        agree = same_account and fill.quantity == report.quantity and len(orders - {""}) < 2
        return Match.BY_ID if agree else Match.DOUBTFUL
    same_order = len(orders) == 1 and "" not in orders
    may_be_one = (
        same_account and fill.quantity <= report.quantity and (same_order or not report.ids.execution)
    )
    return Match.DOUBTFUL if may_be_one else Match.NONE


class Counterparts:
    """Fills and reports, filed so that the few which a message may repeat are found at once."""

    def __init__(self) -> None:
        self._filed: dict[tuple[object, ...], dict[str | int, list[ReportedTrade]]] = defaultdict(dict)
        self._places: dict[str | int, list[tuple[object, ...]]] = defaultdict(list)

    def add(self, trade: ReportedTrade) -> None:
        for place in (*_by_id(trade, trade.ids.is_fill), *_by_terms(trade, trade.ids.is_fill)):
            self._filed[place].setdefault(trade.key, []).append(trade)
        self._places[trade.key] += _by_terms(trade, trade.ids.is_fill)

    def mark_matched(self, key: str | int) -> None:
        """A trade that has both its messages is from then on found only by an id."""
        for place in self._places.pop(key, ()):
            self._filed[place].pop(key, None)

    def is_unmatched(self, key: str | int) -> bool:
        return key in self._places

    def matches(
        self, trade: ReportedTrade, message: Message, *, in_one_file: bool, by_id_only: bool = False
    ) -> Iterator[tuple[Match, ReportedTrade]]:
        """The messages of the other type that may tell of the trade, those that share an id first."""
        wants_fill, seen = not trade.ids.is_fill, set()
        for place in (*_by_id(trade, wants_fill), *(() if by_id_only else _by_terms(trade, wants_fill))):
            for key, versions in self._filed.get(place, {}).items():
                if key not in seen:
                    seen.add(key)
                    matched = ((_match(trade, other, message, in_one_file), other) for other in versions)
                    best = max(matched, key=itemgetter(0))
                    if best[0] is not Match.NONE:
                        yield best


def _match(trade: ReportedTrade, other: ReportedTrade, message: Message, in_one_file: bool) -> Match:
    one_sender = message.senders_share_ids or same_sender(trade.ids, other.ids)
    if one_sender is False and message.prefix:
        return Match.NONE
    if one_sender is None and in_one_file:
        one_sender = True
    found = match(trade, other, one_sender) if trade.ids.is_fill else match(other, trade, one_sender)
    return Match.NONE if message.books_lookalikes and found < Match.BY_ID else found


def _by_id(trade: ReportedTrade, of_fills: bool) -> list[tuple[object, ...]]:
    ids = (("execution", trade.ids.execution), ("trade", trade.ids.trade))
    return [(of_fills, trade.day, name, text) for name, text in ids if text]


def _by_terms(trade: ReportedTrade, of_fills: bool) -> list[tuple[object, ...]]:
    places: list[tuple[object, ...]] = []
    if trade.ids.order:
        places.append((of_fills, trade.day, "order", trade.ids.order))
    # A report with an ExecID of its own is no other execution's report.
    if trade.ids.is_fill or not trade.ids.execution:
        places.append((of_fills, trade.day, trade.symbol, trade.terms, trade.side))
    return places


def doubt_remedy(first: MessageIds, second: MessageIds, trade: str | None = None) -> str:
    """`trade` is the one of the pair that is recorded already."""
    one = 'read only one type of message, with ignore = ["35=8"] or ["35=AE"] in a --map file'
    if same_sender(first, second) is False:
        one = f'give ignore = ["49"] in a --map file, so that the two senders count as one; or {one}'
    if trade:
        one += f"; or withdraw the recorded one first with `cancel trade {trade}`"
    return f'If they are one trade, {one}. If they are two, give ignore = ["lookalikes"]'
