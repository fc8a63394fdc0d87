"""The ledger as known at one point of its log."""

import json
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import chain

from ledger import streams
from ledger.calendars import DAY
from ledger.chain import Write
from ledger.store.session import Session
from projections import replay
from projections.accounts.book import Book
from projections.accounts.journal import Journal
from projections.checkpoints import storage
from projections.families import Families, Family
from projections.market.census import Count
from projections.market.checking import check_action, check_days
from projections.market.market import Break, Market
from projections.market.source import Source, read_share_prices
from projections.reference import Reference, shares_of

# Reference data seldom changes, and nothing changes these once they are made.
_reference = lru_cache(maxsize=4)(Reference)
_families = lru_cache(maxsize=4)(Families)
_MOST_REFERENCES_KEPT = 4


@lru_cache(maxsize=1024)
def _count(stored: bytes) -> Count | None:
    return storage.unpacked(stored, Count)


class View:
    def __init__(
        self,
        session: Session,
        write: Write,
        kept: dict[str, Reference] | None = None,
        *,
        trusts_checkpoints: bool = True,
        signed_day: date | None = None,
    ) -> None:
        """With `kept`, the views of one open ledger read its reference data only when that has changed."""
        self.session = session
        self.write = write
        self.known_at = write.last_sequence
        self.trusts_checkpoints = trusts_checkpoints
        # At the point of a close, this is the day of an answer that is asked for none.
        self.signed_day = signed_day
        self._kept = kept
        self._markets: dict[Family, Market] = {}
        self._market_breaks: dict[Family, tuple[date, list[Break]]] = {}
        self._share_prices: dict[Family, dict[str, tuple[Decimal, int] | None]] = {}
        self._censuses: dict[tuple[str, str], bytes] = {}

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
    def families(self) -> Families:
        return _families(self.reference, tuple(self.session.streams()))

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

    def market(self, family: Family) -> Market:
        if family not in self._markets:
            self._markets[family] = self.new_market(family).build()
        return self._markets[family]

    def new_market(self, family: Family) -> Market:
        """One that is yet to be built, and that `market` will give from now on."""

        def kept_count(day: date) -> Count | None:
            if not self.trusts_checkpoints:
                return None
            book, eve = storage.book_of(family.key, "census"), str(day - DAY)
            if (book, eve) in self._censuses:
                return _count(self._censuses[book, eve])
            found = storage.between(self.session, book, eve, eve, self.known_at)
            return next((storage.unpacked(row.state, Count) for row in found), None)

        share_prices = self._share_prices.setdefault(family, {})
        source = Source(self.session, self.known_at, family, kept_count, share_prices)
        self._markets[family] = Market(self.reference, self.families, family, source)
        return self._markets[family]

    def forget(self, family: Family) -> None:
        """Frees what a long replay has gathered."""
        self._markets.pop(family, None)
        self._share_prices.pop(family, None)

    def close(self) -> None:
        """A market's parts refer to it. Parted, they go at once, and the collector need not find them."""
        for market in self._markets.values():
            vars(market).clear()
        self._markets.clear()

    def read_ahead(self, families: Iterable[Family]) -> None:
        """Reads in three statements what these markets will want: cum prices, breaks and censuses."""
        families = [family for family in families if family not in self._market_breaks]
        keys = {family: self._cum_price_keys(family) for family in families}
        prices: dict[str, tuple[Decimal, int] | None] = {}
        read_share_prices(self.session, self.known_at, list(chain.from_iterable(keys.values())), prices)
        books = [storage.book_of(family.key, "market") for family in families]
        counted = [storage.book_of(family.key, "census") for family in families if family.actions]
        self._censuses |= storage.every(self.session, counted, self.known_at)
        found = storage.latest(self.session, books, date.max, self.known_at) if books else {}
        for family in families:
            self._share_prices.setdefault(family, {}).update({key: prices[key] for key in keys[family]})
            day, stored = found.get(storage.book_of(family.key, "market"), (date.min, None))
            breaks = storage.unpacked(stored, list[Break])
            self._market_breaks[family] = (date.min, []) if breaks is None else (day, breaks)

    def _cum_price_keys(self, family: Family) -> list[str]:
        venues = self.reference.venues
        return [
            f"{venues[action.venue].calendar.before(action.ex_date)}/{share}"
            for action in family.actions
            if action.venue in venues and not action.cum_price
            for share in shares_of(action)
        ]

    def market_breaks(self, family: Family, day: date) -> list[Break]:
        """The facts up to a day, other than those of accounts, that cannot be applied."""
        self.read_ahead([family])
        market, (checked, breaks) = self.market(family), self._market_breaks[family]
        if checked < day:
            first = checked + DAY if checked > date.min else date.min
            breaks = [
                *breaks,
                *(found for _, _, of_day in check_days(market, first, day) for found in of_day),
            ]
            for action in market.applied(lambda action: checked < action.ex_date <= day):
                breaks += check_action(market, action)
            self._market_breaks[family] = (day, breaks)
        return [found for found in (*market.breaks, *breaks) if found.day <= day]

    def book(
        self,
        family: Family,
        day: date,
        journal: Journal | None = None,
        since: date | None = None,
        accounts: Collection[str] | None = None,
    ) -> Book:
        """The family at the close of a day."""
        notes = journal or Journal()
        for book in replay.books(self, [family], day, accounts, lambda: notes, since):
            return book
        return self.empty_book(family, day, notes)

    def empty_book(self, family: Family, day: date, journal: Journal | None = None) -> Book:
        empty = Book(self.market(family), journal or Journal(), (), marks=False)
        empty.day = day
        return empty

    def breaks(
        self, family: Family, day: date = date.max, accounts: Collection[str] | None = None
    ) -> list[Break]:
        holders = self.book(family, day, accounts=accounts).of(accounts or ())
        found = {broken.sequence: broken for holder in holders for broken in holder.breaks}
        return sorted([*self.market_breaks(family, day), *found.values()], key=lambda b: (b.day, b.sequence))
