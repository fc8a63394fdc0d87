"""The rows that a part of the published tables should have after a write. Nothing here reads those tables.

The replay runs on past the last fact, through ex dates, expiries and deliveries, until nothing more can
happen. A second process can do all of this, and send the rows.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ledger.facts import streams
from ledger.rules.calendars import DAY
from ledger.store import queries
from projections.accounts.book import Book
from projections.accounts.trace import ReplayTrace
from projections.publishing.batches import Batches, RowBatch
from projections.publishing.findings import RowFindings
from projections.publishing.tables import CASH, PARAMETERS, POSITIONS
from projections.publishing.valid_time_rows import ParameterRows, PositionRows, cash_rows
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.start import Start, starts
from projections.replay.view import AsOfView
from projections.replay.worker import Progress, Task, opened, served_in_parts


class Revision(NamedTuple):
    """The rows of one group that must be worked out again."""

    # None for all accounts.
    accounts: frozenset[str] | None
    cash_from: date
    # The first day whose positions and parameters can differ. None if only cash is revised.
    state_from: date | None = None


class Opened(NamedTuple):
    """The batches that follow are all of a table's rows for these accounts, from this day on."""

    table: str
    accounts: frozenset[str] | None
    first: date


class Finished(NamedTuple):
    table: str


Part = Opened | RowBatch | Finished


def revised_rows(
    before: AsOfView, after: AsOfView, group: UnderlyingGroup, revisions: Iterable[Revision]
) -> Iterator[Part]:
    for accounts, cash_from, state_from in revisions:
        # The ex dates whose replay books a differential on one of the revised days.
        ex_dates = [
            a.ex_date for a in group.actions if a.differential_date and a.differential_date >= cash_from
        ]
        start = _start(before, after, group, accounts, min([cash_from, *ex_dates]) - DAY)
        book = start.book(ReplayTrace(cash_from, after.latest_day or date.min), marks=True)
        if state_from:
            yield from _of_every_table(start, book, state_from - DAY)
        else:
            yield from _of_cash(start, book, max([book.trace.cash_to, *ex_dates]))
        after.forget(group)


def work(task: Task) -> Iterator[Progress]:
    """The second process's side."""
    known_before, revisions = task.given
    with opened(task, as_a_query=True) as (after, groups):
        before = after.at(after.session.last_write(known_before))
        yield from served_in_parts(groups, lambda g: revised_rows(before, after, g, revisions[g.key]))


def _start(
    before: AsOfView, after: AsOfView, group: UnderlyingGroup, accounts: frozenset[str] | None, latest: date
) -> Start:
    """With every account that receives contracts from the revised ones, now or before the write."""
    wanted = None if accounts is None else set(accounts)
    for earlier in before.groups.all if wanted else ():
        if earlier.key == group.key:
            wanted = next(starts(before, [earlier], latest, date.max, wanted, with_destinations=True)).scope
    return next(starts(after, [group], latest, date.max, wanted, with_destinations=True))


def _of_cash(start: Start, book: Book, last: date) -> Iterator[Part]:
    findings, cash = RowFindings(start.view, start.group, book.trace.cash_from), Batches(CASH)
    yield Opened(CASH.name, _scope(start), book.trace.cash_from)
    for _ in driver.replay(book, start.days(last), until=last):
        yield from cash.add(cash_rows(book, findings))
    yield from cash.rest()
    yield Finished(CASH.name)


def _of_every_table(start: Start, book: Book, eve: date) -> Iterator[Part]:
    """Positions and parameters are revised from the eve of the change, to join the earlier rows."""
    findings, cash = RowFindings(start.view, start.group, min(eve, book.trace.cash_from)), Batches(CASH)
    lasting: dict[PositionRows | ParameterRows, Batches] = {PositionRows(findings): Batches(POSITIONS)}
    days = {eve, *findings.days, *_days_of_terms(book)}
    if start.scope is None:
        lasting[ParameterRows(findings)] = Batches(PARAMETERS)
        days |= _days_of_parameters(start.view, start.group, eve)
    yield Opened(CASH.name, _scope(start), book.trace.cash_from)
    yield from (Opened(batches.table.name, _scope(start), eve) for batches in lasting.values())
    for _ in driver.replay(book, start.days(), days, until=date.max, also_due=_next_clearing):
        yield from cash.add(cash_rows(book, findings))
        for rows, batches in lasting.items() if book.day >= eve else ():
            yield from batches.add(rows.ended_by(book))
    for rows, batches in lasting.items():
        yield from batches.add(rows.endless())
    for batches in (cash, *lasting.values()):
        yield from batches.rest()
        yield Finished(batches.table.name)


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
