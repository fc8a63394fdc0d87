"""Hands over the replay's trace a day at a time, so that a long period needs the memory of one day."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.rules.calendars import DAY
from projections.accounts.account_state import Delivery
from projections.accounts.book import Book
from projections.accounts.business_day import Facts
from projections.accounts.ex_date import days_to_replay
from projections.accounts.trace import CashEntry, ReplayTrace, Step
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView


class Extent(NamedTuple):
    """The groups, accounts and days that are asked about. No account stands for all of them."""

    view: AsOfView
    groups: list[UnderlyingGroup]
    accounts: frozenset[str]
    first: date
    last: date
    # Is shown each group's book at the close of the last day.
    check: Callable[[Book], object] = lambda _: None

    @property
    def eve(self) -> date:
        return self.first - DAY

    def has(self, account: str) -> bool:
        return not self.accounts or account in self.accounts


class Day(NamedTuple):
    """The book at a close, and what happened that day. It includes the accounts that gave to those asked."""

    book: Book
    facts: Facts
    steps: list[Step]
    # A differential can be dated on another day than the one on which the replay comes to it.
    cash: list[CashEntry]
    deliveries: list[tuple[str, Delivery]]


def days_by_group(extent: Extent, *, steps_from: date, cash_from: date = date.max) -> Iterator[Iterator[Day]]:
    """For each group, the days on which anything happens, and in any case the eve and the last day.

    From `cash_from` on, that is every day on which an account is in use.
    """
    view, groups, accounts, _, last, _ = extent
    spans = [days_to_replay(group, cash_from, last) for group in groups if cash_from <= last]
    since, up_to = min((s[0] for s in spans), default=cash_from), max((s[1] for s in spans), default=last)
    wanted = {extent.eve, last, up_to} | ({steps_from - DAY} if steps_from > date.min else set())

    def trace() -> ReplayTrace:
        return ReplayTrace(cash_from, last if cash_from <= last else date.min, steps_from=steps_from)

    for stops in driver.replays(view, groups, wanted, accounts or None, trace, since):
        yield _days(extent, stops)


def _days(extent: Extent, stops: Iterator[driver.Stop]) -> Iterator[Day]:
    for stop in stops:
        book, trace = stop.book, stop.book.trace
        day = Day(book, stop.facts, trace.steps, trace.cash, trace.deliveries)
        trace.steps, trace.cash, trace.deliveries = [], [], []
        yield day if book.day <= extent.last else Day(book, {}, [], day.cash, [])
        if book.day == extent.last:
            extent.check(book)
        # A month of a busy share's option prices would outweigh everything else.
        book.market.prices.forget_option_prices()
