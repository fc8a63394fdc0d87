"""The cash that differs between two points of the log, summed over the days by account, series and item.

The two replays hand in their entries as they go. An entry waits only until the other replay brings the same
series, item and day, so a long period takes no more memory than its differences.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.basics.numbers import ZERO, money
from projections.accounts.trace import CashEntry, amounts_of
from projections.reports.cash import plus
from projections.reports.changes import Change, aligned, subject_of
from projections.reports.table import Row

BEFORE, AFTER = 0, 1
_Amount = Decimal | None


class Payment(NamedTuple):
    """What the amounts of one item on one series and day share."""

    terms: Row
    subject: tuple[Any, ...]
    item: str
    day: date
    value_date: date
    key: str | None = None

    @classmethod
    def of(cls, entry: CashEntry) -> "Payment":
        return cls(entry.terms, subject_of(entry.terms), entry.item, entry.day, entry.value_date)


@dataclass(slots=True)
class _Sum:
    first: Payment
    last_day: date
    before: _Amount
    after: _Amount


class CashChanges:
    def __init__(self, accounts: frozenset[str]) -> None:
        self._accounts = accounts
        # Each side's entries that the other side has not brought yet.
        self._waiting: tuple[dict[tuple[str, str, str, date], CashEntry], ...] = ({}, {})
        # Each side's amounts that the other side lacks under the same identity, by identity, account and the
        # rest.
        self._alone: tuple[dict[tuple[Any, ...], tuple[Payment, _Amount]], ...] = ({}, {})
        self._sums: dict[tuple[str, str, str], dict[str, _Sum]] = defaultdict(dict)
        self._value_dates: list[Change] = []

    def add(self, side: int, entry: CashEntry) -> None:
        key = (entry.series.id, entry.item, entry.terms["currency"], entry.day)
        twin = self._waiting[1 - side].pop(key, None)
        if twin is None:
            self._waiting[side][key] = entry
        elif twin.figures != entry.figures:
            self._compare(key[0], *((entry, twin) if side == BEFORE else (twin, entry)))

    def add_amount(self, side: int, identity: str, account: str, payment: Payment, amount: _Amount) -> None:
        key = (identity, account, payment.item, payment.terms["currency"], payment.day)
        self._alone[side][key] = (payment, amount)

    def _compare(self, identity: str, old: CashEntry, new: CashEntry) -> None:
        was, now = (dict(amounts_of(entry, self._accounts)) for entry in (old, new))
        earlier, later = Payment.of(old), Payment.of(new)
        sums = self._sums[identity, new.item, new.terms["currency"]]
        for account, amount in now.items():
            if account not in was:
                self.add_amount(AFTER, identity, account, later, amount)
            else:
                self._note(sums, account, earlier, later, was.pop(account), amount)
        for account, amount in was.items():
            self.add_amount(BEFORE, identity, account, earlier, amount)

    def _note(
        self, sums: dict[str, _Sum], account: str, old: Payment, new: Payment, was: _Amount, now: _Amount
    ) -> None:
        day = new.day
        if old.value_date != new.value_date:
            dates = (old.value_date, new.value_date, day, day)
            self._value_dates.append(
                Change("cash", account, new.subject, new.key, f"{new.item} value_date", *dates)
            )
        if was == now:
            return
        total = sums.get(account)
        if total is None:
            sums[account] = _Sum(new, day, was, now)
            return
        total.before, total.after = plus(total.before, was), plus(total.after, now)
        if day > total.last_day:
            total.last_day = day
        elif day < total.first.day:
            total.first = new

    def changes(self) -> Iterator[Change]:
        """Once both replays have ended."""
        self._compare_the_rest()
        yield from self._value_dates
        while self._sums:
            for account, total in self._sums.popitem()[1].items():
                _, subject, item, first_day, _, key = total.first
                yield Change(
                    "cash", account, subject, key, item, total.before, total.after, first_day, total.last_day
                )

    def _compare_the_rest(self) -> None:
        for side, waiting in enumerate(self._waiting):
            while waiting:
                (identity, *_), entry = waiting.popitem()
                payment = Payment.of(entry)
                for account, amount in amounts_of(entry, self._accounts):
                    self.add_amount(side, identity, account, payment, amount)
        before = self._alone[BEFORE]
        after = aligned(before, self._alone[AFTER], lambda pair: pair[0].terms)
        for key in before.keys() | after.keys():
            identity, account, item, currency, _ = key
            absent = ((after.get(key) or before[key])[0], money(ZERO, currency))
            (old, was), (new, now) = before.get(key, absent), after.get(key, absent)
            self._note(self._sums[identity, item, currency], account, old, new, was, now)


def totals(changes: list[Change]) -> list[Change]:
    """Each account's changed cash in each currency."""
    sums: dict[tuple[str | None, str | None], tuple[_Amount, _Amount]] = {}
    for change in changes:
        if change.section == "cash" and not isinstance(change.before, date):
            was, now = sums.get(key := (change.account, change.currency), (ZERO, ZERO))
            sums[key] = plus(was, change.before), plus(now, change.after)
    return [
        Change(
            "cash_total", account, subject_of({"currency": currency}), None, "total", *sums[account, currency]
        )
        for account, currency in sorted(sums)
    ]
