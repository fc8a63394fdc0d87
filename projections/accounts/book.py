"""One underlying group's accounts as a replay takes them forward: all, or those that a question needs."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Protocol

from ledger.basics.memo import Memo
from ledger.basics.numbers import padded
from ledger.facts import Opening, Record, Trade, Transfer
from ledger.rules.venues import Rounding, Venue
from projections.accounts.account_state import FLAT, AccountState, Delivery, Unmarked
from projections.accounts.trace import Carried, CashEntry, ReplayTrace, Step
from projections.market.finding import Finding
from projections.market.market import Market, SeriesColumns
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact, Unbookable


def _payment(venues: dict[str, Venue], of_day: tuple[str, date]) -> tuple[date, Rounding]:
    """A venue's value date for a day's cash, and the decimals of its prices."""
    venue, day = venues[of_day[0]], of_day[1]
    return venue.payment_calendar.after(day), venue.rules(day).rounding


class UnloadedAccounts(Protocol):
    """Accounts that are still packed as a checkpoint had them. They hold positions and nothing else."""

    def names(self) -> list[str]: ...

    def series(self) -> Iterable[Series]: ...

    def load(self, state: AccountState) -> None:
        """Gives the account its positions, if it is one of them."""


class Book:
    def __init__(
        self, market: Market, trace: ReplayTrace, scope: Collection[str] | None, *, marks: bool
    ) -> None:
        """`scope` names the accounts that are replayed, or is None for all.

        `marks` follows futures' amounts.
        """
        self.market, self.trace, self.scope, self.marks = market, trace, scope, marks
        self.reference = market.reference
        self.day = date.min
        self.states: dict[str, AccountState] = {}
        # A write and `status` leave accounts packed, so that they cost only the accounts that they need.
        self.unloaded: UnloadedAccounts | None = None
        self.next_expiry = date.max
        # The accounts with a delivery or a doubt: few, and looked at every day.
        self.watched: set[AccountState] = set()
        # While cash is wanted: each future's net positions that have not changed since its last price, and
        # those that have. An ex date or an expiry sets the first to None, and both are then worked out anew.
        self.carried: dict[Series, dict[str, int]] | None = None
        self.moved: set[tuple[AccountState, Series]] = set()
        # These hold for the current day only.
        self.wants_cash = self.wants_steps = False
        self.entries: dict[tuple[date, Series, str], CashEntry] = {}
        self.instructed: set[tuple[str, Series, bool]] = set()
        self._payments = Memo(partial(_payment, self.reference.venues))

    def state_of(self, account: str) -> AccountState:
        state = self.states.get(account)
        if state is None:
            gross = self.reference.accounts.is_gross(account, self.day)
            state = self.states[account] = AccountState(account, gross=gross)
            if self.unloaded:
                self.unloaded.load(state)
        return state

    def everyone(self) -> Collection[AccountState]:
        for name in self.unloaded.names() if self.unloaded else ():
            self.state_of(name)
        self.unloaded = None
        return self.states.values()

    def with_open_items(self, accounts: Collection[str]) -> list[AccountState]:
        """Like `of`, but it may leave out accounts that have positions and nothing else. It loads none."""
        return [state for state in self.states.values() if not accounts or state.name in accounts]

    def follows(self, account: str) -> bool:
        return self.scope is None or account in self.scope

    def of(self, accounts: Collection[str]) -> Iterator[AccountState]:
        """These accounts, or all if none is named."""
        return (state for state in self.everyone() if not accounts or state.name in accounts)

    def add(self, state: AccountState, series: Series, long: int, short: int) -> None:
        state.add(series, long, short)
        if series.expiry < self.next_expiry:
            self.next_expiry = series.expiry

    def leave_unmarked(self, state: AccountState, series: Series, moved: Unmarked) -> None:
        if self.marks and series.put_call is None:
            state.unmarked.setdefault(series, []).append(moved)
            if self.carried is not None:
                self.moved.add((state, series))

    def reject(self, fact: Record, reason: Unbookable, *accounts: str) -> None:
        for account in filter(self.follows, accounts):
            self.state_of(account).breaks.append(
                UnappliedFact.of(fact, self.day, reason, list(filter(None, accounts)))
            )

    def raise_doubt(self, state: AccountState, finding: Finding) -> None:
        if all(other.id != finding.id or other.last_day < self.day for other in state.findings):
            state.findings.append(finding)
            self.watched.add(state)
            self.warn(finding.sentence)

    def warn(self, text: str) -> None:
        if self.day >= self.trace.warn_from:
            self.trace.warnings[text] = None

    def series_of(self, delivery: Delivery) -> Series:
        return self.market.series_master.by_key(delivery.series_key)

    def terms(self, series: Series) -> SeriesColumns:
        return self.market.terms(series, self.day)

    def entry(
        self,
        series: Series,
        item: str,
        note: str | None = None,
        prices: tuple[Decimal | None, Decimal | None] = (None, None),
        dated: date | None = None,
    ) -> CashEntry:
        """Today's cash on a series, which is paid on the next payment day. Each row is rounded only once."""
        key = (dated or self.day, series, item)
        entry = self.entries.get(key)
        if entry is None:
            paid, rounding = self._payments[series.spec.venue, self.day]
            previous, price = prices
            if previous is not None or price is not None:
                places = rounding.of_price(series.type)
                previous, price = padded(previous, places), padded(price, places)
            terms = self.market.terms(series, self.day)
            entry = self.entries[key] = CashEntry(key[0], paid, item, series, terms, previous, price, note)
        return entry

    def note_step(
        self,
        state: AccountState,
        series: Series,
        step: str,
        sequence: int | None,
        quantity: int | None,
        working: str | None = None,
        action: str | None = None,
        cum: Carried | None = None,
        sides: tuple[int, int] = FLAT,
        fact: Trade | Transfer | Opening | None = None,
    ) -> None:
        if self.wants_steps:
            balance, terms = state.held.get(series, FLAT), self.terms(series)
            self.trace.steps.append(
                Step(
                    self.day,
                    state.name,
                    series,
                    terms,
                    step,
                    sequence,
                    quantity,
                    balance,
                    working,
                    action,
                    cum,
                    sides,
                    fact,
                )
            )
            self.trace.accounts.add(state.name)
