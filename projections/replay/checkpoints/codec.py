"""Packs accounts into a checkpoint, and unpacks them."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from operator import attrgetter
from typing import Self

import msgspec

from ledger.basics.tuning import tuning
from ledger.rules.calendars import DAY
from projections.accounts.account_state import AccountState, Delivery, Deposited, Reversal, Unmarked
from projections.accounts.book import Book
from projections.accounts.variation_margin import still_unmarked
from projections.market.finding import Finding
from projections.market.observed_series import ObservedSeries
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.checkpoints import storage
from projections.replay.checkpoints.storage import Checkpoint

# An opening price matters on its own day, and to an action on the next trading day.
_OPENING_PRICE_KEPT = timedelta(days=7)


class SavedAccount(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """An `AccountState`, with each series' key in its place."""

    held: dict[str, tuple[int, int]]
    unmarked: dict[str, list[Unmarked]] | None = None
    deliveries: list[Delivery] | None = None
    deposits: dict[str, Deposited] | None = None
    opened: dict[str, tuple[date, Decimal]] | None = None
    findings: list[Finding] | None = None
    breaks: list[UnappliedFact] | None = None
    waits: bool = False
    reversals: dict[str, Reversal] | None = None

    @property
    def has_open_items(self) -> bool:
        """Whether it has anything but positions that are marked to date."""
        others = self.unmarked or self.deliveries or self.deposits or self.opened or self.findings
        return bool(others or self.breaks or self.waits or self.reversals)


# Accounts stay packed until one is wanted.
Part = dict[str, msgspec.Raw]


class CheckpointIndex(msgspec.Struct, array_like=True, gc=False):
    """What can be known of a checkpoint's accounts without unpacking them."""

    # How many accounts hold each series, by its key.
    accounts_by_series: dict[str, int]
    with_open_items: set[str]

    @classmethod
    def of(cls, accounts: dict[str, SavedAccount]) -> Self:
        accounts_by_series = Counter(chain.from_iterable(state.held for state in accounts.values()))
        return cls(accounts_by_series, {name for name, state in accounts.items() if state.has_open_items})

    def add(self, other: "CheckpointIndex") -> None:
        for key, count in other.accounts_by_series.items():
            self.accounts_by_series[key] = self.accounts_by_series.get(key, 0) + count
        self.with_open_items |= other.with_open_items

    def remove(self, name: str, state: SavedAccount) -> None:
        for key in state.held:
            if self.accounts_by_series[key] > 1:
                self.accounts_by_series[key] -= 1
            else:
                del self.accounts_by_series[key]
        self.with_open_items.discard(name)

    def packed(self) -> msgspec.Raw:
        return msgspec.Raw(_encode((self.accounts_by_series, sorted(self.with_open_items))))


class Head(msgspec.Struct, array_like=True, gc=False):
    parts: int
    # The accounts of a checkpoint in one part.
    only_part: Part
    packed_index: msgspec.Raw
    # The facts since the last periodic checkpoint, and the days of the rolling ones up to this one.
    unsaved: int
    rolling: list[date]

    def index(self) -> CheckpointIndex:
        return _INDEXES.decode(self.packed_index)


_DECODER, _INDEXES = msgspec.msgpack.Decoder(SavedAccount), msgspec.msgpack.Decoder(CheckpointIndex)
_encode = msgspec.msgpack.Encoder().encode


class LazyAccounts:
    """The accounts of a book that no fact has needed since its checkpoint."""

    def __init__(self, book: Book, accounts: Part, index: CheckpointIndex) -> None:
        self._book, self.accounts, self.index = book, accounts, index

    def names(self) -> list[str]:
        return list(self.accounts)

    def series(self) -> Iterable[Series]:
        return self._book.market.series_master.by_keys(self.index.accounts_by_series)

    def load(self, state: AccountState) -> None:
        if (raw := self.accounts.pop(state.name, None)) is not None:
            stored = _DECODER.decode(raw)
            self.index.remove(state.name, stored)
            _restore(self._book, state, stored)


def part_of(account: str, parts: int) -> int:
    return zlib.crc32(account.encode(errors="replace")) % parts


def part_day(day: date, number: int) -> str:
    return f"{day}/{number:05}"


def entries(book: Book) -> int:
    loaded = sum(len(state.held) + len(state.breaks) * 8 + 1 for state in book.states.values())
    if isinstance(book.unloaded, LazyAccounts):
        return loaded + len(book.unloaded.accounts) + sum(book.unloaded.index.accounts_by_series.values())
    return loaded


def saved(book: Book, state: AccountState) -> SavedAccount | None:
    """None for an account with nothing. It also lets go of what no later day can need."""
    unmarked = _left_unmarked(book, state) if state.unmarked else None
    if state.opened:
        recent = (item for item in state.opened.items() if book.day - item[1][0] <= _OPENING_PRICE_KEPT)
        state.opened = {series: opened for series, opened in recent if series in state.held}
    if state.reversals:
        state.reversals = {name: kept for name, kept in state.reversals.items() if kept.expiry > book.day}
    held = {series.key: sides for series, sides in state.held.items()}
    others = state.deliveries or state.deposits or state.opened or state.findings or state.breaks
    if not (unmarked or others or state.waits or state.reversals):
        return SavedAccount(held) if held else None
    if not (state.is_active or unmarked or state.reversals):
        return None
    return SavedAccount(
        held,
        unmarked or None,
        sorted(state.deliveries, key=lambda d: (d.made_on, d.series_key, d.exercise or "", d.long)) or None,
        state.deposits or None,
        {series.key: opened for series, opened in state.opened.items()} or None,
        sorted(state.findings, key=Finding.order) or None,
        sorted(state.breaks, key=lambda found: (found.day, found.sequence)) or None,
        state.waits,
        dict(sorted(state.reversals.items())) or None,
    )


def _left_unmarked(book: Book, state: AccountState) -> dict[str, list[Unmarked]]:
    left = {}
    for series, moves in list(state.unmarked.items()):
        if moves:
            moves[:] = still_unmarked(book, series, moves, book.day)
        if moves:
            left[series.key] = _summed(moves)
        elif series not in state.held:
            del state.unmarked[series]
    return left


def _summed(moves: list[Unmarked]) -> list[Unmarked]:
    """One for each day's trades, whatever their order."""
    priced: dict[date, Unmarked] = {}
    for move in moves:
        if move.cost is not None:
            day, contracts, cost, _, _, arrears = priced.get(move.day) or Unmarked(move.day, 0, Decimal(0))
            priced[day] = Unmarked(
                day, contracts + move.contracts, (cost or 0) + move.cost, arrears=arrears + move.arrears
            )
    others = (move for move in moves if move.cost is None)
    return [
        *sorted(priced.values()),
        *sorted(others, key=lambda move: (move.day, move.why or "", move.contracts)),
    ]


def states(book: Book) -> dict[str, SavedAccount]:
    """Of the accounts that are loaded and have anything."""
    return {name: stored for name, state in book.states.items() if (stored := saved(book, state))}


def packed(accounts: dict[str, SavedAccount]) -> Part:
    return dict(zip(accounts, map(msgspec.Raw, map(_encode, accounts.values())), strict=True))


def rows(book: Book, known_from: int, unsaved: int, rolling: list[date]) -> list[Checkpoint]:
    group, loaded = book.market.group.key, states(book)
    book.states = {name: book.states[name] for name in loaded}
    accounts, index = packed(loaded), CheckpointIndex.of(loaded)
    if isinstance(book.unloaded, LazyAccounts):
        accounts |= book.unloaded.accounts
        index.add(book.unloaded.index)
    count = entries(book) // tuning().entries_per_part + 1
    content = Head(count, accounts if count == 1 else {}, index.packed(), unsaved, rolling)
    head = storage.row(group, "accounts", str(book.day), known_from, content)
    if count == 1:
        return [head]
    parts: list[Part] = [{} for _ in range(count)]
    for name, state in accounts.items():
        parts[part_of(name, count)][name] = state
    return [
        head,
        *(
            storage.row(group, "parts", part_day(book.day, n), known_from, part)
            for n, part in enumerate(parts)
        ),
    ]


def market_row(group: UnderlyingGroup, day: date, known_from: int, breaks: list[UnappliedFact]) -> Checkpoint:
    return storage.row(group.key, "market", str(day), known_from, breaks)


def observed_row(
    group: UnderlyingGroup, ex_date: date, known_from: int, observed: ObservedSeries
) -> Checkpoint:
    return storage.row(group.key, "observed", str(ex_date - DAY), known_from, observed)


def unpacked(accounts: Part, wanted: Collection[str] | None = None) -> dict[str, SavedAccount]:
    names = accounts if wanted is None else filter(accounts.__contains__, wanted)
    return {name: _DECODER.decode(accounts[name]) for name in names}


def restore(book: Book, accounts: dict[str, SavedAccount]) -> None:
    for name, stored in accounts.items():
        _restore(book, book.state_of(name), stored)
    _note_expiries(book, chain(*(state.held for state in book.states.values())))


def restore_lazily(book: Book, accounts: Part, index: CheckpointIndex) -> None:
    book.unloaded = LazyAccounts(book, accounts, index)
    _note_expiries(book, book.unloaded.series())
    for name in sorted(index.with_open_items):
        book.state_of(name)


def _note_expiries(book: Book, series: Iterable[Series]) -> None:
    book.next_expiry = min([book.next_expiry, *map(attrgetter("expiry"), set(series))])


def _restore(book: Book, state: AccountState, stored: SavedAccount) -> None:
    series_master = book.market.series_master
    state.held = dict(zip(series_master.by_keys(stored.held), stored.held.values(), strict=True))
    if book.marks:
        state.unmarked = {series: [] for series in state.held if series.put_call is None}
    if not stored.has_open_items:
        return
    series_of = series_master.by_key
    if book.marks and stored.unmarked:
        state.unmarked |= {series_of(key): moves for key, moves in stored.unmarked.items()}
        _note_expiries(book, state.unmarked)
    state.opened = {series_of(key): opened for key, opened in (stored.opened or {}).items()}
    state.findings, state.reversals = stored.findings or [], stored.reversals or {}
    state.deliveries, state.deposits = stored.deliveries or [], stored.deposits or {}
    state.breaks, state.waits = stored.breaks or [], stored.waits
    if state.deliveries or state.findings:
        book.watched.add(state)
