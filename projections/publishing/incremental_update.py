"""What one write does to the published tables.

Only what the write can have changed is replayed: some underlying groups, from some day, and often for a few
accounts. The rows of that replay are then set against those that the tables have.
"""

from collections.abc import Callable, Iterator
from datetime import date

from ledger.basics.tuning import tuning
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store.session import Session
from projections.publishing.batches import Batches, RowBatch
from projections.publishing.fees import FEES, fee_changes, published_fees
from projections.publishing.findings import with_changed_doubts
from projections.publishing.revised_rows import Finished, Opened, Part, Revision, revised_rows
from projections.publishing.row_versions import RowVersions
from projections.publishing.table_writer import TableWriter
from projections.publishing.tables import CASH, TABLES
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.impact import Impact, first_cash_day, impacts
from projections.replay.view import AsOfView
from projections.replay.worker import SecondProcess

_TABLES = {table.name: table for table in TABLES}


def publish_write(
    tables: Session,
    before: AsOfView,
    after: AsOfView,
    location: str,
    progress: Callable[[float], None],
    *,
    anew: bool = False,
) -> tuple[int, int]:
    """Returns the numbers of rows added and closed. If `anew`, it checks every standing row.

    A second process can open the ledger at `location`.
    """
    everything = [Impact(group, FIRST_DAY, FIRST_DAY, None) for group in after.groups.all]
    changed = everything if anew else impacts(before, after)
    revisions = _revisions(before, after, with_changed_doubts(before, after, changed))
    groups = [group for group in after.groups.all if revisions[group.key]]
    is_long = groups[1:] and (anew or after.known_at - before.known_at >= tuning().least_events_published)
    shared, given = location if is_long else None, (before.known_at, revisions)
    with (
        SecondProcess[Part](revised_rows.__module__, shared, after, groups, given) as process,
        TableWriter(tables) as writer,
    ):
        update, begun = _Update(writer, after.known_at), set()
        for group, part in process.parts(lambda g: revised_rows(before, after, g, revisions[g.key])):
            update.take(_name(group), part)
            begun.add(group)
            progress((len(begun) - 1) / len(groups))
        for name in set(map(_name, before.groups.all)) - set(map(_name, after.groups.all)):
            for table in _TABLES:
                update.take(name, Opened(table, None, date.min))
                update.take(name, Finished(table))
        if fees := fee_changes(before, after, changed):
            for part in _of_fees(after, *fees):
                update.take(FEES, part)
    return update.added, update.closed


def _revisions(before: AsOfView, after: AsOfView, changed: list[Impact]) -> dict[str, list[Revision]]:
    """By the key of each group."""
    # The table of cash ends with the ledger's latest day, whichever group's fact has moved that day.
    old_end, new_end = (view.latest_day or FIRST_DAY - DAY for view in (before, after))
    moved_end = min(old_end, new_end) + DAY if old_end != new_end else date.max
    by_group = {impact.group: impact for impact in changed}
    found: dict[str, list[Revision]] = {}
    for group in after.groups.all:
        impact, revisions = by_group.get(group), found.setdefault(group.key, [])
        if impact:
            since = max(min(impact.day, impact.replay_from), FIRST_DAY)
            cash_from = min(since, moved_end) if impact.accounts is None else since
            revisions.append(Revision(impact.accounts, min(cash_from, first_cash_day(group, since)), since))
        if moved_end < date.max and not (impact and impact.accounts is None):
            revisions.append(Revision(None, moved_end))
    return found


def _of_fees(view: AsOfView, accounts: frozenset[str] | None, first: date) -> Iterator[Part]:
    batches = Batches(CASH)
    yield Opened(CASH.name, accounts, first)
    yield from batches.add(published_fees(view, accounts, first))
    yield from batches.rest()
    yield Finished(CASH.name)


def _name(group: UnderlyingGroup) -> str:
    """Unlike its key, this stays when a class is added."""
    return min(group.underlyings, default="")


class _Update:
    """Rows that are opened a second time find those of the first time standing, so none is added twice."""

    def __init__(self, writer: TableWriter, sequence: int) -> None:
        self._writer, self._sequence = writer, sequence
        self._open: dict[tuple[str, str], RowVersions] = {}
        self.added = self.closed = 0

    def take(self, name: str, part: Part) -> None:
        key = (name, part.table)
        if isinstance(part, Opened):
            table = _TABLES[part.table]
            self._open[key] = RowVersions(
                self._writer, table, self._sequence, name, part.accounts, part.first
            )
        elif isinstance(part, RowBatch):
            self.added += self._open[key].add(part)
        else:
            self.closed += self._open.pop(key).finish()
