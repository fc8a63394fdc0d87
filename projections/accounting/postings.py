"""The ledger accounts, the double entries between them, and their sums for each day.

Every amount is posted as a `Flow`, which debits one ledger account and credits another, so no entry can fail
to balance. An entry gathers one account's flows of one item, day and currency. Those four make its id, which
is therefore the same whatever period is asked for.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ledger.basics.compact import Packed
from ledger.basics.numbers import ZERO
from ledger.basics.tuning import tuning
from projections.accounting.chart import ledger_account
from projections.reference.account_tree import AccountTree

# A large account is marked with thousands of prices a day. Beyond this many, an entry gives their range.
PRICES_NAMED = 10


class Flow(NamedTuple):
    """A negative amount goes the other way."""

    item: str
    debit: str
    credit: str


OPENING = Flow("opening", "options", "opening_balances")
PREMIUM = Flow("premium", "cash", "options")
TRANSFER = Flow("transfer", "options", "transfers")
EXERCISED_SHARES = Flow("exercise", "delivery_shares", "options")
EXERCISED_CASH = Flow("exercise", "delivery_cash", "options")
EXPIRED_FUTURES = Flow("future_expiry", "delivery_cash", "delivery_shares")
CASH_SETTLEMENT = Flow("cash_settlement", "cash", "options")
DELIVERED_SHARES = Flow("delivery", "shares", "delivery_shares")
DELIVERED_CASH = Flow("delivery", "cash", "delivery_cash")
VARIATION_MARGIN = Flow("variation_margin", "cash", "futures_result")
DIFFERENTIAL = Flow("differential", "cash", "differentials")
FEE = Flow("fee", "cash", "fees")
REVALUATION = Flow("revaluation", "options", "options_result")
SUSPENSE = Flow("suspense", "options", "suspense")
# In the order in which a day's entries are listed.
FLOWS = (
    *(OPENING, PREMIUM, TRANSFER, EXERCISED_SHARES, EXERCISED_CASH, EXPIRED_FUTURES, CASH_SETTLEMENT),
    *(DELIVERED_SHARES, DELIVERED_CASH, VARIATION_MARGIN, DIFFERENTIAL, FEE, REVALUATION, SUSPENSE),
)


class Entry(NamedTuple):
    """`postings` are ledger accounts with their amounts. A debit is positive, and they add up to zero."""

    id: str
    day: date
    account: str
    item: str
    currency: str
    postings: tuple[tuple[str, Decimal], ...]
    events: str
    note: str | None = None


class Sum(msgspec.Struct, array_like=True, gc=False):
    """One account's amount in a flow, with the events of its own facts and those of the prices behind it."""

    amount: Decimal = ZERO
    events: list[int] = []
    prices: list[int] = []


class Sums:
    def __init__(self) -> None:
        self._days: dict[date, dict[tuple[Flow, str], dict[str, Sum]]] = {}
        self._put_away: dict[date, dict[tuple[Flow, str], Packed[tuple[str, Sum]]]] = {}

    def of(self, day: date, flow: Flow, currency: str) -> dict[str, Sum]:
        """By account. Asking for an account gives it a sum."""
        flows = self._days.setdefault(day, {})
        return flows.get((flow, currency)) or flows.setdefault((flow, currency), defaultdict(Sum))

    def make_room(self) -> None:
        """Packs the sums if they are many. Those that `of` has given must not be added to afterwards."""
        if sum(len(sums) for flows in self._days.values() for sums in flows.values()) > tuning().most_sums:
            self._pack()

    def _pack(self) -> None:
        while self._days:
            day, flows = self._days.popitem()
            packed = self._put_away.setdefault(day, {})
            for key, sums in flows.items():
                packed.setdefault(key, Packed(tuple[str, Sum])).extend(sums.items())

    def unpack(self, day: date) -> None:
        """Afterwards the day's sums, also those that `of` has given, hold all that was ever added to them."""
        for key, packed in self._put_away.pop(day, {}).items():
            sums = self.of(day, *key)
            for account, part in packed:
                if (total := sums.setdefault(account, part)) is not part:
                    total.amount += part.amount
                    total.events += part.events
                    total.prices += part.prices

    def entries(self, tree: AccountTree) -> Iterator[Entry]:
        """By day and account. The sums are used up."""
        if self._put_away:
            self._pack()
        for day in sorted(self._days or self._put_away):
            self.unpack(day)
            flows = self._days.pop(day, {})
            by_account: dict[str, dict[tuple[str, str], list[tuple[Flow, Sum]]]] = defaultdict(dict)
            for flow, currency in sorted(flows, key=lambda key: (key[1], FLOWS.index(key[0]))):
                for account, found in flows[flow, currency].items():
                    by_account[account].setdefault((flow.item, currency), []).append((flow, found))
            dated = day.isoformat()
            for account in sorted(by_account):
                owner = tree.owner(account, day)
                for (item, currency), parts in by_account[account].items():
                    if postings := _postings(parts, owner):
                        name = f"{dated}/{account}/{item}/{currency}"
                        yield Entry(name, day, account, item, currency, postings, _events(parts))


def _postings(parts: list[tuple[Flow, Sum]], owner: str) -> tuple[tuple[str, Decimal], ...]:
    """Debits come first."""
    if len(parts) == 1:
        ((flow, found),) = parts
        debit = (ledger_account(flow.debit, owner), found.amount)
        credit = (ledger_account(flow.credit, owner), -found.amount)
        return () if not found.amount else (debit, credit) if found.amount > 0 else (credit, debit)
    amounts: dict[str, Decimal] = {}
    for flow, found in parts:
        amounts[flow.debit] = amounts.get(flow.debit, ZERO) + found.amount
        amounts[flow.credit] = amounts.get(flow.credit, ZERO) - found.amount
    postings = [(ledger_account(name, owner), amount) for name, amount in amounts.items() if amount]
    return tuple(sorted(postings, key=lambda posting: posting[1] < 0))


def _events(parts: list[tuple[Flow, Sum]]) -> str:
    events, prices = set[int](), set[int]()
    for _, found in parts:
        events.update(found.events)
        prices.update(found.prices)
    if len(prices) <= PRICES_NAMED:
        return as_ranges(events | prices)
    return f"{as_ranges(events)} ({len(prices)} prices in {min(prices)}..{max(prices)})".lstrip()


def as_ranges(events: Iterable[int]) -> str:
    """Such as "4 7..9". A spreadsheet would take 7-9 for a date."""
    runs, first, previous = list[str](), 0, -1
    for event in sorted(events):
        if event == previous + 1:
            runs[-1] = f"{first}..{event}"
        else:
            first = event
            runs.append(str(event))
        previous = event
    return " ".join(runs)
