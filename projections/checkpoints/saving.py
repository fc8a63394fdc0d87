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

from projections.accounts.book import Book
from projections.accounts.holder import Delivery, Deposited, Holder, Unmarked
from projections.accounts.marking import still_unmarked
from projections.checkpoints import storage
from projections.checkpoints.storage import Checkpoint
from projections.market.doubts import Doubt
from projections.market.market import Break
from projections.market.series import Series

# About so many positions go into one part.
ENTRIES_PER_PART = 1000
# An opening price matters on its own day, and to an action on the next trading day.
_OPENING_PRICE_KEPT = timedelta(days=7)


class SavedHolder(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """A `Holder`, with each series' key in its place."""

    held: dict[str, tuple[int, int]]
    unmarked: dict[str, list[Unmarked]] | None = None
    deliveries: list[Delivery] | None = None
    deposits: dict[str, Deposited] | None = None
    opened: dict[str, tuple[date, Decimal]] | None = None
    doubts: dict[str, tuple[Doubt, ...]] | None = None
    breaks: list[Break] | None = None
    waits: bool = False

    @property
    def is_restless(self) -> bool:
        """Whether it has anything but positions that are marked to date."""
        others = self.unmarked or self.deliveries or self.deposits or self.opened or self.doubts
        return bool(others or self.breaks or self.waits)


# Accounts stay packed until one is wanted.
Part = dict[str, msgspec.Raw]


class Outline(msgspec.Struct, array_like=True, gc=False):
    """What can be known of a checkpoint's accounts without unpacking them."""

    # How many accounts hold each series, by its key.
    holders: dict[str, int]
    restless: set[str]

    @classmethod
    def of(cls, accounts: dict[str, SavedHolder]) -> Self:
        holders = Counter(chain.from_iterable(state.held for state in accounts.values()))
        return cls(holders, {name for name, state in accounts.items() if state.is_restless})

    def add(self, other: "Outline") -> None:
        for key, count in other.holders.items():
            self.holders[key] = self.holders.get(key, 0) + count
        self.restless |= other.restless

    def remove(self, name: str, state: SavedHolder) -> None:
        for key in state.held:
            if self.holders[key] > 1:
                self.holders[key] -= 1
            else:
                del self.holders[key]
        self.restless.discard(name)

    def packed(self) -> msgspec.Raw:
        return msgspec.Raw(_encode((self.holders, sorted(self.restless))))


class Head(msgspec.Struct, array_like=True, gc=False):
    parts: int
    # The accounts of a checkpoint in one part.
    only_part: Part
    packed_outline: msgspec.Raw
    # The facts since the last lasting checkpoint, and the days of the passing ones up to this one.
    unsaved: int
    passing: list[date]

    def outline(self) -> Outline:
        return _OUTLINES.decode(self.packed_outline)


_DECODER, _OUTLINES = msgspec.msgpack.Decoder(SavedHolder), msgspec.msgpack.Decoder(Outline)
_encode = msgspec.msgpack.Encoder().encode


class Sleepers:
    """The accounts of a book that no fact has needed since its checkpoint."""

    def __init__(self, book: Book, accounts: Part, outline: Outline) -> None:
        self._book, self.accounts, self.outline = book, accounts, outline

    def names(self) -> list[str]:
        return list(self.accounts)

    def series(self) -> Iterable[Series]:
        return self._book.market.catalogue.by_keys(self.outline.holders)

    def wake(self, holder: Holder) -> None:
        if (stored := self.accounts.pop(holder.name, None)) is not None:
            state = _DECODER.decode(stored)
            self.outline.remove(holder.name, state)
            _restore(self._book, holder, state)


def part_of(account: str, parts: int) -> int:
    return zlib.crc32(account.encode(errors="replace")) % parts


def part_day(day: date, number: int) -> str:
    return f"{day}/{number:05}"


def entries(book: Book) -> int:
    awake = sum(len(holder.held) + len(holder.breaks) * 8 + 1 for holder in book.holders.values())
    if isinstance(book.resting, Sleepers):
        return awake + len(book.resting.accounts) + sum(book.resting.outline.holders.values())
    return awake


def saved(book: Book, holder: Holder) -> SavedHolder | None:
    """None for an account with nothing. It also lets go of what no later day can need."""
    unmarked = _left_unmarked(book, holder) if holder.unmarked else None
    if holder.opened:
        recent = (item for item in holder.opened.items() if book.day - item[1][0] <= _OPENING_PRICE_KEPT)
        holder.opened = {series: opened for series, opened in recent if series in holder.held}
    held = {series.key: sides for series, sides in holder.held.items()}
    others = holder.deliveries or holder.deposits or holder.opened or holder.doubts or holder.breaks
    if not (unmarked or others or holder.waits):
        return SavedHolder(held) if held else None
    if not (holder.is_active or unmarked):
        return None
    return SavedHolder(
        held,
        unmarked or None,
        sorted(holder.deliveries, key=lambda d: (d.made_on, d.series_key, d.exercise or "", d.long)) or None,
        holder.deposits or None,
        {series.key: opened for series, opened in holder.opened.items()} or None,
        {
            series.key: tuple(sorted(doubts))
            for series, doubts in holder.doubts.items()
            if series in holder.held
        }
        or None,
        sorted(holder.breaks, key=lambda found: (found.day, found.sequence)) or None,
        holder.waits,
    )


def _left_unmarked(book: Book, holder: Holder) -> dict[str, list[Unmarked]]:
    left = {}
    for series, moves in list(holder.unmarked.items()):
        if moves:
            moves[:] = still_unmarked(book, series, moves, book.day)
        if moves:
            left[series.key] = _summed(moves)
        elif series not in holder.held:
            del holder.unmarked[series]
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


def states(book: Book) -> dict[str, SavedHolder]:
    """Of the accounts that are awake and have anything."""
    return {name: state for name, holder in book.holders.items() if (state := saved(book, holder))}


def packed(accounts: dict[str, SavedHolder]) -> Part:
    return dict(zip(accounts, map(msgspec.Raw, map(_encode, accounts.values())), strict=True))


def rows(book: Book, known_from: int, unsaved: int, passing: list[date]) -> list[Checkpoint]:
    family, awake = book.market.family.key, states(book)
    book.holders = {name: book.holders[name] for name in awake}
    accounts, outline = packed(awake), Outline.of(awake)
    if isinstance(book.resting, Sleepers):
        accounts |= book.resting.accounts
        outline.add(book.resting.outline)
    count = entries(book) // ENTRIES_PER_PART + 1
    content = Head(count, accounts if count == 1 else {}, outline.packed(), unsaved, passing)
    head = storage.row(family, "accounts", str(book.day), known_from, content)
    if count == 1:
        return [head]
    parts: list[Part] = [{} for _ in range(count)]
    for name, state in accounts.items():
        parts[part_of(name, count)][name] = state
    return [
        head,
        *(
            storage.row(family, "parts", part_day(book.day, n), known_from, part)
            for n, part in enumerate(parts)
        ),
    ]


def unpacked(accounts: Part, wanted: Collection[str] | None = None) -> dict[str, SavedHolder]:
    names = accounts if wanted is None else filter(accounts.__contains__, wanted)
    return {name: _DECODER.decode(accounts[name]) for name in names}


def restore(book: Book, accounts: dict[str, SavedHolder]) -> None:
    for name, state in accounts.items():
        _restore(book, book.holder(name), state)
    _note_expiries(book, chain(*(holder.held for holder in book.holders.values())))


def restore_lazily(book: Book, accounts: Part, outline: Outline) -> None:
    book.resting = Sleepers(book, accounts, outline)
    _note_expiries(book, book.resting.series())
    for name in sorted(outline.restless):
        book.holder(name)


def _note_expiries(book: Book, series: Iterable[Series]) -> None:
    book.next_expiry = min([book.next_expiry, *map(attrgetter("expiry"), set(series))])


def _restore(book: Book, holder: Holder, state: SavedHolder) -> None:
    catalogue = book.market.catalogue
    holder.held = dict(zip(catalogue.by_keys(state.held), state.held.values(), strict=True))
    if book.marks:
        holder.unmarked = {series: [] for series in holder.held if series.put_call is None}
    if not state.is_restless:
        return
    series_of = catalogue.by_key
    if book.marks and state.unmarked:
        holder.unmarked |= {series_of(key): moves for key, moves in state.unmarked.items()}
        _note_expiries(book, holder.unmarked)
    holder.opened = {series_of(key): opened for key, opened in (state.opened or {}).items()}
    holder.doubts = {series_of(key): doubts for key, doubts in (state.doubts or {}).items()}
    holder.deliveries, holder.deposits = state.deliveries or [], state.deposits or {}
    holder.breaks, holder.waits = state.breaks or [], state.waits
    if holder.deliveries or holder.doubts:
        book.watched.add(holder)
