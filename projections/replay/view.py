"""The ledger as known at one point of its log."""

import json
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import chain

from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store.chain import Write
from ledger.store.session import Session
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace
from projections.market.builder import Timelines, build_market
from projections.market.checks import check_action, check_days
from projections.market.market import Market
from projections.market.observed_series import ObservedSeries
from projections.market.source import Source, read_share_prices
from projections.market.unapplied import UnappliedFact
from projections.reference.reference_data import Reference, shares_of
from projections.reference.underlying_groups import UnderlyingGroup, UnderlyingGroups
from projections.replay import driver
from projections.replay.checkpoints import storage

# Reference data seldom changes, and nothing changes these once they are made.
_reference = lru_cache(maxsize=4)(Reference)
_groups = lru_cache(maxsize=4)(UnderlyingGroups)
_MOST_REFERENCES_KEPT = 4


@lru_cache(maxsize=4)
def _timelines(groups: UnderlyingGroups) -> Timelines:
    return {}


@lru_cache(maxsize=1024)
def _count(stored: bytes) -> ObservedSeries | None:
    return storage.unpacked(stored, ObservedSeries)


class AsOfView:
    def __init__(
        self,
        session: Session,
        write: Write,
        kept: dict[str, Reference] | None = None,
        *,
        trusts_checkpoints: bool = True,
        signed_day: date | None = None,
        inherited: Mapping[int, str] | None = None,
    ) -> None:
        """With `kept`, the views of one open ledger read its reference data only when that has changed."""
        self.session = session
        self.write = write
        self.known_at = write.last_sequence
        self.trusts_checkpoints = trusts_checkpoints
        # At the point of a close, this is the day of an answer that is asked for none.
        self.signed_day = signed_day
        # During a write: the resolutions that its amendments take over, which are not stored yet.
        self.inherited = inherited or {}
        self._kept = kept
        self._markets: dict[UnderlyingGroup, Market] = {}
        self._market_breaks: dict[UnderlyingGroup, tuple[date, list[UnappliedFact]]] = {}
        self._share_prices: dict[UnderlyingGroup, dict[str, tuple[Decimal, int] | None]] = {}
        self._observed: dict[tuple[str, str], bytes] = {}

    @cached_property
    def reference(self) -> Reference:
        if self._kept is None:
            return self._read_reference()
        # An event's hash stands for all that came before it.
        head = self.session.last_hash(streams.REFERENCE, self.known_at)
        found = self._kept.get(head)
        if found is None:
            if len(self._kept) >= _MOST_REFERENCES_KEPT:
                self._kept.clear()
            found = self._kept[head] = self._read_reference()
        return found

    def _read_reference(self) -> Reference:
        events = self.session.events_in(streams.REFERENCE)
        return _reference(tuple(event for event in events if event.sequence <= self.known_at))

    @cached_property
    def groups(self) -> UnderlyingGroups:
        return _groups(self.reference, tuple(self.session.streams()))

    @cached_property
    def accounts(self) -> dict[str, int]:
        """Each account, with the point of the log at which it was first seen."""
        introduced = self.session.new_accounts()
        return {name: at for at, names in introduced if at <= self.known_at for name in json.loads(names)}

    @property
    def latest_day(self) -> date | None:
        """The last day with business on it. An announced action or dividend does not count."""
        if self.signed_day:
            return self.signed_day
        if self.write.latest_day:
            return date.fromisoformat(self.write.latest_day)
        return max((listed.date for listed in self.reference.classes), default=None)

    def market(self, group: UnderlyingGroup) -> Market:
        if group not in self._markets:
            self.new_market(group)
        return self._markets[group]

    def new_market(self, group: UnderlyingGroup) -> Market:
        """Builds the market anew. `market` gives it from then on."""

        def kept_count(day: date) -> ObservedSeries | None:
            if not self.trusts_checkpoints:
                return None
            book, eve = storage.book_of(group.key, "census"), str(day - DAY)
            if (book, eve) in self._observed:
                return _count(self._observed[book, eve])
            found = storage.between(self.session, book, eve, eve, self.known_at)
            return next((storage.unpacked(row.state, ObservedSeries) for row in found), None)

        share_prices = self._share_prices.setdefault(group, {})
        source = Source(self.session, self.known_at, group, kept_count, share_prices, self.inherited)
        self._markets[group] = build_market(self.reference, self.groups, source, _timelines(self.groups))
        return self._markets[group]

    def forget(self, group: UnderlyingGroup) -> None:
        """Frees what a long replay has gathered."""
        self._markets.pop(group, None)
        self._share_prices.pop(group, None)

    def close(self) -> None:
        """A market's parts refer to it. Parted, they go at once, and the collector need not find them."""
        for market in self._markets.values():
            market.close()
        self._markets.clear()

    def read_ahead(self, groups: Iterable[UnderlyingGroup]) -> None:
        """Reads in three statements what these markets will want: cum prices, breaks and censuses."""
        groups = [group for group in groups if group not in self._market_breaks]
        keys = {group: self._cum_price_keys(group) for group in groups}
        prices: dict[str, tuple[Decimal, int] | None] = {}
        read_share_prices(self.session, self.known_at, list(chain.from_iterable(keys.values())), prices)
        books = [storage.book_of(group.key, "market") for group in groups]
        counted = [storage.book_of(group.key, "census") for group in groups if group.actions]
        self._observed |= storage.every(self.session, counted, self.known_at)
        found = storage.latest(self.session, books, date.max, self.known_at) if books else {}
        for group in groups:
            self._share_prices.setdefault(group, {}).update({key: prices[key] for key in keys[group]})
            day, stored = found.get(storage.book_of(group.key, "market"), (date.min, None))
            breaks = storage.unpacked(stored, list[UnappliedFact])
            self._market_breaks[group] = (date.min, []) if breaks is None else (day, breaks)

    def _cum_price_keys(self, group: UnderlyingGroup) -> list[str]:
        venues = self.reference.venues
        return [
            f"{venues[action.venue].calendar.before(action.ex_date)}/{share}"
            for action in group.actions
            if action.venue in venues and not action.cum_price
            for share in shares_of(action)
        ]

    def market_breaks(self, group: UnderlyingGroup, day: date) -> list[UnappliedFact]:
        """The facts up to a day, other than those of accounts, that cannot be applied."""
        self.read_ahead([group])
        market, (checked, breaks) = self.market(group), self._market_breaks[group]
        if checked < day:
            first = checked + DAY if checked > date.min else date.min
            breaks = [
                *breaks,
                *(found for _, _, of_day in check_days(market, first, day) for found in of_day),
            ]
            for action in market.applied(lambda action: checked < action.ex_date <= day):
                breaks += check_action(market, action)
            self._market_breaks[group] = (day, breaks)
        return [found for found in (*market.breaks, *breaks) if found.day <= day]

    def book(
        self,
        group: UnderlyingGroup,
        day: date,
        trace: ReplayTrace | None = None,
        since: date | None = None,
        accounts: Collection[str] | None = None,
    ) -> Book:
        """The family at the close of a day."""
        notes = trace or ReplayTrace()
        for book in driver.books(self, [group], day, accounts, lambda: notes, since):
            return book
        return self.empty_book(group, day, notes)

    def empty_book(self, group: UnderlyingGroup, day: date, trace: ReplayTrace | None = None) -> Book:
        empty = Book(self.market(group), trace or ReplayTrace(), (), marks=False)
        empty.day = day
        return empty

    def breaks(
        self, group: UnderlyingGroup, day: date = date.max, accounts: Collection[str] | None = None
    ) -> list[UnappliedFact]:
        states = self.book(group, day, accounts=accounts).of(accounts or ())
        found = {broken.sequence: broken for state in states for broken in state.breaks}
        return sorted([*self.market_breaks(group, day), *found.values()], key=lambda b: (b.day, b.sequence))
