"""What one write does to the published tables.

Only what the write can have changed is replayed: some underlying groups, from some day, and often for a few
accounts. The replay runs on past the last fact, through ex dates, expiries and deliveries, until nothing more
can happen.
"""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.facts import streams
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store import queries
from ledger.store.session import Session
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace
from projections.publishing.fees import FEES, fee_changes, published_fees
from projections.publishing.findings import RowFindings, with_changed_doubts
from projections.publishing.row_versions import RowVersions
from projections.publishing.table_writer import TableWriter
from projections.publishing.tables import CASH, PARAMETERS, POSITIONS, TABLES, Table
from projections.publishing.valid_time_rows import ParameterRows, PositionRows, cash_rows
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.impact import Impact, first_cash_day, impacts
from projections.replay.start import Start, starts
from projections.replay.view import AsOfView


class _Revision(NamedTuple):
    """The rows of one group that must be worked out again."""

    group: UnderlyingGroup
    # None for all accounts.
    accounts: frozenset[str] | None
    cash_from: date
    # The first day whose positions and parameters can differ. None if only cash is revised.
    state_from: date | None = None


def publish_write(
    tables: Session,
    before: AsOfView,
    after: AsOfView,
    progress: Callable[[float], None],
    *,
    anew: bool = False,
) -> tuple[int, int]:
    """Returns the numbers of rows added and closed. If `anew`, it checks every standing row."""
    everything = [Impact(group, FIRST_DAY, FIRST_DAY, None) for group in after.groups.all]
    changed = everything if anew else impacts(before, after)
    revisions = list(_revisions(before, after, with_changed_doubts(before, after, changed)))
    with TableWriter(tables) as writer:
        update = _Update(writer, before, after)
        for count, revision in enumerate(revisions, 1):
            update.revise(revision)
            progress(count / len(revisions))
        for name in set(map(_name, before.groups.all)) - set(map(_name, after.groups.all)):
            update.finish(*(update.versions(table, name, None, date.min) for table in TABLES))
        if fees := fee_changes(before, after, changed):
            versions = update.versions(CASH, FEES, *fees)
            versions.add(published_fees(after, *fees))
            update.finish(versions)
    return update.added, update.closed


def _revisions(before: AsOfView, after: AsOfView, changed: list[Impact]) -> Iterator[_Revision]:
    # The table of cash ends with the ledger's latest day, whichever group's fact has moved that day.
    old_end, new_end = (view.latest_day or FIRST_DAY - DAY for view in (before, after))
    moved_end = min(old_end, new_end) + DAY if old_end != new_end else date.max
    by_group = {impact.group: impact for impact in changed}
    for group in after.groups.all:
        impact = by_group.get(group)
        if impact:
            since = max(min(impact.day, impact.replay_from), FIRST_DAY)
            cash_from = min(since, moved_end) if impact.accounts is None else since
            yield _Revision(group, impact.accounts, min(cash_from, first_cash_day(group, since)), since)
        if moved_end < date.max and not (impact and impact.accounts is None):
            yield _Revision(group, None, moved_end)


def _name(group: UnderlyingGroup) -> str:
    """Unlike its key, this stays when a class is added."""
    return min(group.underlyings, default="")


class _Update:
    def __init__(self, writer: TableWriter, before: AsOfView, after: AsOfView) -> None:
        self._writer, self._before, self._view = writer, before, after
        self.added = self.closed = 0

    def versions(self, table: Table, name: str, accounts: frozenset[str] | None, first: date) -> RowVersions:
        return RowVersions(self._writer, table, self._view.known_at, name, accounts, first)

    def finish(self, *revised: RowVersions) -> None:
        for versions in revised:
            versions.finish()
            self.added, self.closed = self.added + versions.added, self.closed + versions.closed

    def revise(self, revision: _Revision) -> None:
        group, _, cash_from, state_from = revision
        # The ex dates whose replay books a differential on one of the revised days.
        ex_dates = [
            a.ex_date for a in group.actions if a.differential_date and a.differential_date >= cash_from
        ]
        start = self._start(revision, min([cash_from, *ex_dates]) - DAY)
        book = start.book(ReplayTrace(cash_from, self._view.latest_day or date.min), marks=True)
        cash = self.versions(CASH, _name(group), _scope(start), cash_from)
        if state_from:
            self._revise_all(start, book, cash, state_from - DAY)
        else:
            self._revise_cash(start, book, cash, max([book.trace.cash_to, *ex_dates]))
        self.finish(cash)
        self._view.forget(group)

    def _start(self, revision: _Revision, latest: date) -> Start:
        """With every account that receives contracts from the revised ones, now or before the write."""
        wanted = None if revision.accounts is None else set(revision.accounts)
        for earlier in self._before.groups.all if wanted else ():
            if earlier.key == revision.group.key:
                wanted = next(
                    starts(self._before, [earlier], latest, date.max, wanted, with_destinations=True)
                ).scope
        return next(starts(self._view, [revision.group], latest, date.max, wanted, with_destinations=True))

    def _revise_cash(self, start: Start, book: Book, cash: RowVersions, last: date) -> None:
        findings = RowFindings(self._view, start.group, book.trace.cash_from)
        for _ in driver.replay(book, start.days(last), until=last):
            cash.add(cash_rows(book, findings))

    def _revise_all(self, start: Start, book: Book, cash: RowVersions, eve: date) -> None:
        """Positions and parameters are revised from the eve of the change, to join the earlier rows."""
        findings = RowFindings(self._view, start.group, min(eve, book.trace.cash_from))
        name = _name(start.group)
        tables: dict[PositionRows | ParameterRows, RowVersions] = {
            PositionRows(findings): self.versions(POSITIONS, name, _scope(start), eve)
        }
        days = {eve, *findings.days, *_days_of_terms(book)}
        if start.scope is None:
            tables[ParameterRows(findings)] = self.versions(PARAMETERS, name, None, eve)
            days |= _days_of_parameters(self._view, start.group, eve)
        for _ in driver.replay(book, start.days(), days, until=date.max, also_due=_next_clearing):
            cash.add(cash_rows(book, findings))
            for rows, versions in tables.items() if book.day >= eve else ():
                versions.add(rows.ended_by(book))
        for rows, versions in tables.items():
            versions.add(rows.endless())
        self.finish(*tables.values())


def _scope(start: Start) -> frozenset[str] | None:
    return None if start.scope is None else frozenset(start.scope)


def _next_clearing(book: Book) -> date:
    """The first day on which a delivery that is a position now is not. One may await its cash for ever."""
    ends = {
        max(delivery.due_on, book.day)
        for state in book.watched
        for delivery in state.deliveries
        if delivery.holds_contracts(book.day) and (not delivery.failed or delivery.settled_on)
    }
    return min(ends) + DAY if ends else date.max


def _days_of_terms(book: Book) -> set[date]:
    """A series gets a code when it is listed, and its decimals follow its venue's rules."""
    venues = {listed.venue for listed in book.market.group.classes} & book.reference.venues.keys()
    rules = {
        date.fromisoformat(str(row["date"])) for name in venues for row in book.reference.venues[name].rows
    }
    return rules | {listing.date for listing in book.market.codes.listings}


def _days_of_parameters(view: AsOfView, group: UnderlyingGroup, eve: date) -> set[date]:
    """A share's price holds for its own day only."""
    names = group.streams_of(streams.SHARE, streams.PARAMETERS)
    days = set(
        map(date.fromisoformat, queries.days_with_events(view.session, names, str(eve), view.known_at))
    )
    return days | {day + DAY for day in days}
