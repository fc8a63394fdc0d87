"""The trades that could be behind some differences.

They are read straight from the log, only for the accounts and underlying groups that differ. The market
says what each trade's series has become, so no account is replayed.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from ledger.basics.formatting import format_number
from ledger.facts import Allocation, Trade, decoded, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.market.market import Market
from projections.market.series import Series
from projections.market.source import records_of
from projections.market.unapplied import StrikePending, Unbookable
from projections.reconciliation.comparison import Difference
from projections.reconciliation.difference_keys import key_text
from projections.reconciliation.levels import with_those_beneath
from projections.reconciliation.run import ReconciliationRun
from projections.reference.underlying_groups import UnderlyingGroup
from projections.reports.table import Row

# Longer than any delivery takes: contracts that were exercised within it may leave the positions today.
DELIVERY_SPAN = timedelta(days=10)
_ACCOUNTS_AT_ONCE = 20
# A row's account, put or call, and strike, as a trade stores them.
TypedTerms = tuple[str | None, str | None, str | None]


class Suspect(NamedTuple):
    """A trade, or one account's side of an allocation. `account` is at the statement's level."""

    fact: Trade | Allocation
    trade: Trade
    account: str
    bought: int
    market: Market
    series: Series

    @property
    def name(self) -> str:
        fact, trade = self.fact, self.trade
        if isinstance(fact, Allocation):
            destination = fact.to_account or fact.to_member
            return f"{fact.id} ({fact.quantity} of trade {trade.id} to {destination} on {fact.date})"
        return f"{trade.id} ({trade.side} {trade.quantity} at {format_number(trade.price)} on {trade.date})"


def carried(market: Market, series: Series, day: date) -> tuple[Series, Decimal] | None:
    """What one contract has become by a day: the series, and how many of it."""
    later = market.on(series, day)
    if later is None:
        return None
    contracts, spec = 1, later.spec
    while spec is not series.spec and spec.parent:
        contracts *= spec.change.contracts if spec.change else 1
        spec = spec.parent
    return later, Decimal(contracts)


def _typed_terms(row: Row, by_account: bool) -> TypedTerms:
    return row["account"] if by_account else None, row["put_call"], key_text(row["strike"]) or None


class Suspects:
    """Of the days from `first` to `last`. With `by_series`, only those on the series that differ."""

    def __init__(
        self,
        run: ReconciliationRun,
        differences: list[Difference],
        first: date,
        last: date,
        *,
        by_series: bool = False,
    ) -> None:
        self._view, self._scope = run.view, run.scope
        self._after, self._last = (first - DAY).isoformat() if first > date.min else "", last
        self.all: list[Suspect] = []
        # The accounts in which something other than a trade has lately moved contracts. None is any.
        self.otherwise_active: dict[UnderlyingGroup, set[str | None]] = {}
        self._by_account = "account" in self._scope.keys
        self._differing = (
            {_typed_terms(difference.terms, self._by_account) for difference in differences}
            if by_series
            else None
        )
        for group, accounts in accounts_by_group(run, differences).items():
            self._read(group, accounts)

    def _read(self, group: UnderlyingGroup, accounts: frozenset[str]) -> None:
        view, scope = self._view, self._scope
        after = {name: self._after for name in group.streams if name.startswith(streams.CLASS)}
        span = (after, self._last.isoformat(), view.known_at)
        names = sorted(accounts)
        chunks = [
            names[start : start + _ACCOUNTS_AT_ONCE] for start in range(0, len(names), _ACCOUNTS_AT_ONCE)
        ]
        own = (
            replay_queries.facts_after(view.session, replay_queries.OF_ONE_ACCOUNT, *span, chunk)
            for chunk in chunks or [[]]
        )
        between = replay_queries.facts_after(view.session, replay_queries.BETWEEN_ACCOUNTS, *span)
        market, lately = view.market(group), scope.day - DELIVERY_SPAN
        # Until an action comes, a trade's own words tell whether it is in a row that differs.
        differing = None if group.actions else self._differing
        known: dict[tuple[object, ...], Series | None] = {}
        for fact in records_of(chain(chain.from_iterable(own), between)):
            if isinstance(fact, Trade):
                if differing and fact.symbol and not self._may_differ(fact, differing):
                    continue
                trade, sides = fact, [(fact.account, fact.quantity)]
            elif isinstance(fact, Allocation) and (allocated := self._trade(fact.trade)):
                trade, sides = allocated, [(allocated.account, -fact.quantity)]
                sides += [(fact.to_account, fact.quantity)] if fact.to_account else []
            else:
                if fact.date >= lately and fact.kind_name not in ("fee", "deposit"):
                    account = getattr(fact, "account", None)
                    named = account and scope.level.account_of(view, account, scope.day)
                    self.otherwise_active.setdefault(group, set()).add(named)
                continue
            typed = (trade.symbol, trade.expiry, trade.put_call, trade.strike, trade.version)
            # Only without actions and codes do the typed terms always mean one series.
            key = (trade.sequence,) if group.actions or trade.symbol is None else typed
            if key not in known:
                known[key] = _series_of(market, trade)
            if series := known[key]:
                self.all += self._suspects(fact, trade, sides, accounts, market, series)

    def _may_differ(self, trade: Trade, differing: set[TypedTerms]) -> bool:
        scope = self._scope
        account = scope.level.account_of(self._view, trade.account, scope.day) if self._by_account else None
        return (account, trade.put_call, trade.strike) in differing

    def _suspects(
        self,
        fact: Trade | Allocation,
        trade: Trade,
        sides: list[tuple[str, int]],
        accounts: frozenset[str],
        market: Market,
        series: Series,
    ) -> Iterator[Suspect]:
        scope = self._scope
        named = [scope.level.account_of(self._view, account, scope.day) for account, _ in sides]
        if named[1:] == named[:1]:
            return
        for name, (account, quantity) in zip(named, sides, strict=True):
            if not accounts or account in accounts:
                yield Suspect(
                    fact, trade, name, quantity if trade.side == "buy" else -quantity, market, series
                )

    def _trade(self, name: str) -> Trade | None:
        found = replay_queries.facts_named(self._view.session, [f"trade:{name}"], self._view.known_at)
        return next((decoded(sequence, topic, state) for _, sequence, topic, state in found), None)


def _series_of(market: Market, trade: Trade) -> Series | None:
    try:
        return market.resolver.series_of(trade, trade.date)
    except (Unbookable, StrikePending):
        return None


def accounts_by_group(
    run: ReconciliationRun, differences: list[Difference]
) -> dict[UnderlyingGroup, frozenset[str]]:
    """Where the differences lie, with the accounts beneath those named. No account stands for all."""
    view, scope = run.view, run.scope
    listed = [group for group in view.groups.all if group.classes]
    named: dict[UnderlyingGroup, set[str]] = {}
    for terms in (difference.terms for difference in differences):
        groups = [view.groups.of_symbol(terms["class"] or "")] if "class" in scope.keys else listed
        for group in (group for group in groups if group.classes):
            named.setdefault(group, set()).update([terms["account"]] if "account" in scope.keys else [])
    selected = scope.accounts(view)
    return {
        group: with_those_beneath(view, frozenset(accounts), scope.first, scope.day) or selected
        for group, accounts in named.items()
    }
