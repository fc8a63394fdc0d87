"""Whether some accounts had anything in a finding's scope on its days.

What they hold on the report's day is not enough to go by: a position may have lapsed because of the very
fault. This is asked only where a finding exists, so a clean book never pays for it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from datetime import date
from itertools import chain

from ledger.facts import Exercise, Opening, Trade, Transfer, streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.accounts.trades import ResolvedAllocation
from projections.findings.check_context import CheckContext
from projections.market.finding import Finding
from projections.market.series import Series
from projections.market.source import records_of
from projections.market.unapplied import StrikePending, Unbookable
from projections.replay import activity, driver


def series_held(book: Book, states: Collection[AccountState]) -> set[Series]:
    """Open, or on their way to delivery."""
    delivering = {delivery.series_key for state in states for delivery in state.deliveries}
    return set(book.market.series_master.by_keys(delivering)).union(*[state.held for state in states])


class Exposure:
    """`accounts` is empty for all of them. `is_selected` stands for the report's other filters."""

    def __init__(
        self,
        context: CheckContext,
        accounts: frozenset[str],
        is_selected: Callable[[Series], bool],
        held: set[Series],
    ) -> None:
        self._context, self._accounts, self._is_selected, self._held = context, accounts, is_selected, held
        self._met: dict[tuple[date, tuple[str, ...]], set[Series]] = {}

    def touches(self, finding: Finding) -> bool:
        scope, market = finding.scope, self._context.market
        if scope.accounts:
            # The finding is about these accounts' own facts, so they are exposed to it.
            if self._accounts and self._accounts.isdisjoint(scope.accounts):
                return False
            return not scope.series_key or self._is_selected(market.series_master.by_key(scope.series_key))
        if self._includes(self._held, finding):
            return True
        # One series' finding lasts a few days, and a period can have many. They share one look at the period.
        since = self._context.first if scope.series_key else finding.first_day
        specs = market.specs if scope.series_key else list(filter(scope.has_spec, market.specs))
        if not specs:
            return False
        # An adjusted class may have no fact of its own, and still be held.
        names = {streams.CLASS + spec.symbol for spec in specs}.intersection(market.group.streams)
        return self._includes(self._series_met(since, tuple(sorted(names))), finding)

    def expired(self) -> set[Series]:
        """Those that were held or dealt in on the context's days, and that reached their expiry on one."""
        _, market, first, last = self._context
        met = self._series_met(first, tuple(market.group.streams_of(streams.CLASS)))
        return {s for s in met if s.expiry <= last and s.expiry < (s.spec.ended or date.max)}

    def _includes(self, series: Iterable[Series], finding: Finding) -> bool:
        return any(map(self._is_selected, filter(finding.scope.has_series, series)))

    def _series_met(self, since: date, names: tuple[str, ...]) -> set[Series]:
        """Those that were held as a day began, or dealt in from then on, and what they have become."""
        if (since, names) not in self._met:
            market, last = self._context.market, self._context.last
            met = {*self._held_before(since), *(self._dealt_in(since, names) if names else ())}
            self._met[since, names] = met | set(filter(None, (market.on(series, last) for series in met)))
        return self._met[since, names]

    def _held_before(self, day: date) -> set[Series]:
        if day == date.min:
            return set()
        view, market = self._context.view, self._context.market
        book = driver.book(view, market.group, day - DAY, accounts=self._accounts or None)
        return series_held(book, list(book.of(self._accounts)))

    def _dealt_in(self, since: date, names: tuple[str, ...]) -> Iterator[Series]:
        view, market, _, last = self._context
        span = (dict.fromkeys(names, str(since - DAY) if since > date.min else ""), str(last), view.known_at)
        own = replay_queries.facts_after(view.session, replay_queries.OF_ONE_ACCOUNT, *span, self._accounts)
        between = replay_queries.facts_after(view.session, replay_queries.BETWEEN_ACCOUNTS, *span)
        links = activity.links_of(view, market.group, list(records_of(between)))
        received = (
            link.trade if isinstance(link, ResolvedAllocation) else link
            for link in links
            if not self._accounts or not self._accounts.isdisjoint(activity.ends(link))
        )
        for fact in chain(records_of(own), received):
            if isinstance(fact, Trade | Transfer | Opening | Exercise):
                with suppress(Unbookable, StrikePending):
                    yield market.resolver.series_of(fact, fact.date)
