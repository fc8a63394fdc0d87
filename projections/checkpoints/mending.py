"""A write that concerns a few accounts replays only those, and mends them in the later checkpoints."""

from collections.abc import Collection
from datetime import date

from msgspec.structs import replace

from ledger import streams
from ledger.calendars import DAY
from ledger.store import replaying
from projections import replay
from projections.accounts.book import Book
from projections.accounts.invariants import check_book
from projections.accounts.journal import Journal
from projections.checkpoints import saving, storage, upkeep
from projections.checkpoints.saving import Head, Outline
from projections.day import Replay
from projections.families import Family
from projections.market.market import Break
from projections.view import View


def mend(
    view: View, family: Family, since: date, accounts: Collection[str], journal: Journal
) -> list[Break] | None:
    """Gives the breaks of these accounts and their takers; or None where the family should be refreshed."""
    earlier = since - DAY if since > date.min else since
    # The report of a delivery whose exercise is gone belongs to no account.
    (start,) = replay.starts(view, [family], earlier, date.max, {*accounts, ""}, with_takers=True)
    if start.scope is None:
        return None
    book = start.book(view, journal, marks=True)
    steps = Replay(book, checked=True)
    later = storage.days(view.session, storage.book_of(family.key, "accounts"), earlier)
    if _is_due(view, family, max([start.day, *later])):
        return None
    for day, facts in (*start.days(view, date.max), (date.max, {})):
        while later and later[0] < day:
            steps.run(later.pop(0), {})
            if not _mend_checkpoint(view, book, start.scope):
                return None
        if facts:
            steps.run(day, facts)
    check_book(book)
    upkeep.save_matches(book.market, storage.Saver(view.session))
    return upkeep.breaks_of(book)


def _is_due(view: View, family: Family, last_saved: date) -> bool:
    """Whether many small writes have added up to more facts than a checkpoint should be followed by."""
    head = storage.exactly(view.session, {storage.book_of(family.key, "accounts"): str(last_saved)})
    parts = max(
        (found.parts for found in (storage.unpacked(state, Head) for state in head.values()) if found),
        default=1,
    )
    due = 2 * max(
        upkeep.FACTS_PER_CHECKPOINT, (parts - 1) * saving.ENTRIES_PER_PART // upkeep.ENTRIES_PER_FACT
    )
    after = dict.fromkeys(family.streams_of(streams.CLASS), str(last_saved))
    return replaying.count_after(view.session, replaying.OF_ONE_ACCOUNT, after, due) >= due


def _mend_checkpoint(view: View, book: Book, scope: set[str]) -> bool:
    family, day, name = book.market.family, book.day, storage.book_of(book.market.family.key, "accounts")
    head = storage.unpacked(storage.exactly(view.session, {name: str(day)}).get(name), Head)
    parts = replay.read_parts(view, family, day, head, scope) if head else None
    if not head or parts is None:
        return False
    now, outline = saving.states(book), head.outline()
    was = {name: state for part in parts.values() for name, state in saving.unpacked(part, scope).items()}
    changed = {account for account in scope if now.get(account) != was.get(account)}
    for account in changed & was.keys():
        del parts[saving.part_of(account, head.parts)][account]
        outline.remove(account, was[account])
    arrived = {account: now[account] for account in changed & now.keys()}
    for account, state in saving.packed(arrived).items():
        parts[saving.part_of(account, head.parts)][account] = state
    outline.add(Outline.of(arrived))
    head = replace(head, packed_outline=outline.packed())
    for number in {saving.part_of(account, head.parts) for account in changed} if head.parts > 1 else ():
        storage.replace(
            view.session,
            storage.row(family.key, "parts", saving.part_day(day, number), view.known_at, parts[number]),
        )
    storage.replace(view.session, storage.row(family.key, "accounts", str(day), view.known_at, head))
    return True
