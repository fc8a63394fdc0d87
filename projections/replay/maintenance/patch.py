"""A write that concerns a few accounts replays only those, and patches them in the later checkpoints."""

from collections.abc import Collection
from datetime import date

from msgspec.structs import replace

from ledger.basics.tuning import tuning
from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import replay_queries
from projections.accounts.book import Book
from projections.accounts.invariants import check_book
from projections.accounts.trace import ReplayTrace
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.checkpoints import codec
from projections.replay.checkpoints.cache import SavedBook
from projections.replay.checkpoints.codec import CheckpointIndex
from projections.replay.maintenance import maintain
from projections.replay.start import starts
from projections.replay.view import AsOfView


def patch(
    view: AsOfView, group: UnderlyingGroup, since: date, accounts: Collection[str], trace: ReplayTrace
) -> list[UnappliedFact] | None:
    """Gives the breaks of these accounts and their destinations, or None if the group must be refreshed."""
    eve = since - DAY if since > date.min else since
    # The report of a delivery whose exercise is gone belongs to no account.
    (start,) = starts(view, [group], eve, date.max, {*accounts, ""}, with_destinations=True)
    later = view.checkpoints.days_after(group, eve)
    if start.scope is None or _is_checkpoint_overdue(view, group, max([start.day, *later])):
        return None
    book = start.book(trace, marks=True)
    for stop in driver.replay(book, start.days(), later, checked=True):
        if stop.is_wanted and not _patch_checkpoint(view, book, start.scope):
            return None
    check_book(book)
    driver.check_announced_lots(book)
    return maintain.breaks_of(book)


def _is_checkpoint_overdue(view: AsOfView, group: UnderlyingGroup, last_saved: date) -> bool:
    """Whether many small writes have added up to more facts than should follow a checkpoint."""
    head = view.checkpoints.head_on(group, last_saved)
    entries = (head.parts - 1) * tuning().entries_per_part if head else 0
    most = 2 * maintain.facts_between_checkpoints(entries)
    after = dict.fromkeys(group.streams_of(streams.CLASS), str(last_saved))
    return replay_queries.count_after(view.session, replay_queries.OF_ONE_ACCOUNT, after, most) >= most


def _patch_checkpoint(view: AsOfView, book: Book, scope: set[str]) -> bool:
    """Puts the book's accounts into the checkpoint of its day. False if that checkpoint is damaged."""
    group = book.market.group
    head = view.checkpoints.head_on(group, book.day)
    parts = view.checkpoints.parts(group, SavedBook(book.day, head), scope) if head else None
    if not head or parts is None:
        return False
    now, index = codec.states(book), head.index()
    was = {name: state for part in parts.values() for name, state in codec.unpacked(part, scope).items()}
    changed = {name: codec.part_of(name, head.parts) for name in scope if now.get(name) != was.get(name)}
    for name in changed.keys() & was.keys():
        del parts[changed[name]][name]
        index.remove(name, was[name])
    arrived = {name: now[name] for name in changed.keys() & now.keys()}
    for name, state in codec.packed(arrived).items():
        parts[changed[name]][name] = state
    index.add(CheckpointIndex.of(arrived))
    patched = SavedBook(book.day, replace(head, packed_index=index.packed()))
    view.checkpoints.replace(group, patched, {number: parts[number] for number in changed.values()})
    return True
