"""What one write does to the published tables.

Only what it can have changed is replayed: some families, from some day, and often for a few accounts. The
replay runs on past the last fact, through ex dates, expiries and deliveries, until nothing more can happen.
"""

from collections.abc import Iterable, Iterator
from datetime import date

from ledger.facts import streams
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store import queries
from ledger.store.session import Session
from projections.accounts.book import Book
from projections.accounts.business_day import Replay
from projections.accounts.trace import ReplayTrace
from projections.publishing.fees import FEES, fee_changes, fee_spells
from projections.publishing.findings import Findings
from projections.publishing.row_versions import RowVersions
from projections.publishing.tables import CASH, PARAMETERS, POSITIONS, TABLES, Table
from projections.publishing.valid_time_rows import ParameterSpells, PositionSpells, cash_spells
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.impact import impacts
from projections.replay.view import AsOfView


def publish_write(tables: Session, before: AsOfView, after: AsOfView) -> tuple[int, int]:
    """Returns the numbers of rows added and closed."""
    sweep = _Sweep(tables, before, after)
    changed = {impact.group: impact for impact in impacts(before, after)}
    old_end, new_end = (view.latest_day or FIRST_DAY - DAY for view in (before, after))
    for group in after.groups.all:
        # The table of cash ends with the ledger's latest day, whichever family's fact has moved that.
        cash_from = min(old_end, new_end) + DAY if old_end != new_end else date.max
        if impact := changed.get(group):
            since = max(min(impact.day, impact.replay_from), FIRST_DAY)
            if impact.accounts is None:
                sweep.group(group, None, since, min(since, cash_from))
                continue
            sweep.group(group, impact.accounts, since, since)
        if cash_from < date.max:
            sweep.group(group, None, None, cash_from)
    for name in set(map(_name, before.groups.all)) - set(map(_name, after.groups.all)):
        sweep.finish(sweep.versions(table, name, None, date.min) for table in TABLES)
    if fees := fee_changes(before, after, changed.values()):
        versions = sweep.versions(CASH, FEES, *fees)
        versions.add(fee_spells(after, *fees))
        sweep.finish([versions])
    return sweep.added, sweep.closed


def _name(group: UnderlyingGroup) -> str:
    """Unlike its key, this stays when a class is added."""
    return min(group.underlyings, default="")


class _Sweep:
    def __init__(self, tables: Session, before: AsOfView, after: AsOfView) -> None:
        self._tables, self._before, self._view = tables, before, after
        self.added = self.closed = 0

    def versions(self, table: Table, name: str, accounts: frozenset[str] | None, first: date) -> RowVersions:
        return RowVersions(self._tables, table, self._view.known_at, name, accounts, first)

    def finish(self, revisions: Iterable[RowVersions]) -> None:
        for versions in revisions:
            versions.finish()
            self.added, self.closed = self.added + versions.added, self.closed + versions.closed

    def group(
        self, group: UnderlyingGroup, accounts: frozenset[str] | None, since: date | None, cash_from: date
    ) -> None:
        """Revises positions and parameters from `since`, unless that is None, and cash from `cash_from`."""
        view, name = self._view, _name(group)
        # A differential is booked by the replay of its ex date, and may be dated before or after that.
        differentials = [(a.ex_date, a.differential_date) for a in group.actions if a.differential_date]
        if since:
            cash_from = min([cash_from, *(dated for ex_date, dated in differentials if ex_date >= since)])
        ex_dates = [ex_date for ex_date, dated in differentials if dated >= cash_from]
        start = self._start(group, accounts, min([cash_from, *ex_dates]) - DAY)
        trace = ReplayTrace(cash_from, view.latest_day or date.min)
        book, findings = start.book(view, trace, marks=True), Findings(view, group)
        scope = None if start.scope is None else frozenset(start.scope)
        cash = self.versions(CASH, name, scope, cash_from)
        lasting: list[tuple[PositionSpells | ParameterSpells, RowVersions]] = []
        eve, days = (since or date.max) - DAY, {findings.market_from}
        if since:
            lasting.append((PositionSpells(findings), self.versions(POSITIONS, name, scope, eve)))
            days |= {eve, *_days_of_terms(book)}
        if since and scope is None:
            lasting.append((ParameterSpells(findings), self.versions(PARAMETERS, name, None, eve)))
            days |= _days_of_parameters(view, group, eve)
        last = date.max if since else max([trace.cash_to, *ex_dates])
        for day in _walk(view, start, book, days, last):
            cash.add(cash_spells(book, findings))
            for spells, versions in lasting if day >= eve else ():
                versions.add(spells.ended_by(book))
        for spells, versions in lasting:
            versions.add(spells.endless())
        self.finish([cash, *(versions for _, versions in lasting)])
        view.forget(group)

    def _start(self, group: UnderlyingGroup, accounts: Iterable[str] | None, latest: date) -> driver.Start:
        """With every account that receives contracts from these, now or before the write."""
        wanted = None if accounts is None else set(accounts)
        for earlier in self._before.groups.all if wanted else ():
            if earlier.key == group.key:
                wanted = next(
                    driver.starts(self._before, [earlier], latest, date.max, wanted, with_takers=True)
                ).scope
        return next(driver.starts(self._view, [group], latest, date.max, wanted, with_takers=True))


def _walk(view: AsOfView, start: driver.Start, book: Book, wanted: set[date], last: date) -> Iterator[date]:
    """Takes the book to the close of each day up to `last` on which a row can change, and of those wanted."""
    if book.day in wanted:
        yield book.day
    steps, fact_days = Replay(book), start.days(view, last)
    fact_day, facts = next(fact_days, (date.max, {}))
    coming = sorted((day for day in {*wanted, date.max} if day > book.day), reverse=True)
    while (
        day := min(fact_day, steps.next_due(), coming[-1], _next_clearing(book))
    ) < date.max and day <= last:
        steps.run(day, facts if day == fact_day else {})
        yield day
        if day == fact_day:
            fact_day, facts = next(fact_days, (date.max, {}))
        if day == coming[-1]:
            coming.pop()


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
