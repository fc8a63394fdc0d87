"""A write that concerns a few accounts replays only those, and mends them in the later checkpoints."""

from collections.abc import Collection
from datetime import date

from msgspec.structs import replace

from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.book import Book
from projections.accounts.business_day import Replay
from projections.accounts.invariants import check_book
from projections.accounts.trace import ReplayTrace
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import codec, maintain, storage
from projections.replay.checkpoints.codec import Head, Outline
from projections.replay.view import AsOfView


def mend(
    view: AsOfView, group: UnderlyingGroup, since: date, accounts: Collection[str], trace: ReplayTrace
) -> list[UnappliedFact] | None:
    """Gives the breaks of these accounts and their takers; or None where the family should be refreshed."""
    earlier = since - DAY if since > date.min else since
    # The report of a delivery whose exercise is gone belongs to no account.
    (start,) = driver.starts(view, [group], earlier, date.max, {*accounts, ""}, with_takers=True)
    if start.scope is None:
        return None
    book = start.book(view, trace, marks=True)
    steps = Replay(book, checked=True)
    later = storage.days(view.session, storage.book_of(group.key, "accounts"), earlier)
    if _is_due(view, group, max([start.day, *later])):
        return None
    for day, facts in (*start.days(view, date.max), (date.max, {})):
        while later and later[0] < day:
            steps.run(later.pop(0), {})
            if not _mend_checkpoint(view, book, start.scope):
                return None
        if facts:
            steps.run(day, facts)
    check_book(book)
    return maintain.breaks_of(book)


def _is_due(view: AsOfView, group: UnderlyingGroup, last_saved: date) -> bool:
    """Whether many small writes have added up to more facts than a checkpoint should be followed by."""
    head = storage.exactly(view.session, {storage.book_of(group.key, "accounts"): str(last_saved)})
    parts = max(
        (found.parts for found in (storage.unpacked(state, Head) for state in head.values()) if found),
        default=1,
    )
    due = 2 * max(
        maintain.FACTS_PER_CHECKPOINT, (parts - 1) * codec.ENTRIES_PER_PART // maintain.ENTRIES_PER_FACT
    )
    after = dict.fromkeys(group.streams_of(streams.CLASS), str(last_saved))
    return replay_queries.count_after(view.session, replay_queries.OF_ONE_ACCOUNT, after, due) >= due


def _mend_checkpoint(view: AsOfView, book: Book, scope: set[str]) -> bool:
    group, day, name = book.market.group, book.day, storage.book_of(book.market.group.key, "accounts")
    head = storage.unpacked(storage.exactly(view.session, {name: str(day)}).get(name), Head)
    parts = driver.read_parts(view, group, day, head, scope) if head else None
    if not head or parts is None:
        return False
    now, outline = codec.states(book), head.outline()
    was = {name: state for part in parts.values() for name, state in codec.unpacked(part, scope).items()}
    changed = {account for account in scope if now.get(account) != was.get(account)}
    for account in changed & was.keys():
        del parts[codec.part_of(account, head.parts)][account]
        outline.remove(account, was[account])
    arrived = {account: now[account] for account in changed & now.keys()}
    for account, state in codec.packed(arrived).items():
        parts[codec.part_of(account, head.parts)][account] = state
    outline.add(Outline.of(arrived))
    head = replace(head, packed_outline=outline.packed())
    for number in {codec.part_of(account, head.parts) for account in changed} if head.parts > 1 else ():
        storage.replace(
            view.session,
            storage.row(group.key, "parts", codec.part_day(day, number), view.known_at, parts[number]),
        )
    storage.replace(view.session, storage.row(group.key, "accounts", str(day), view.known_at, head))
    return True
