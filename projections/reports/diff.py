"""What differs between two points of the log, in every report on the book.

Impact analysis says which underlying groups and accounts can differ, and from which day. Only those are
replayed, at both points side by side.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from functools import cache, partial
from heapq import merge
from operator import itemgetter
from typing import NamedTuple

from ledger.facts import streams
from ledger.rules.calendars import FIRST_DAY
from ledger.store import replay_queries
from projections.market.classes import ContractSpec
from projections.market.source import records_of
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import activity
from projections.replay.impact import filed_days, impacts
from projections.replay.same_business import SameBusiness
from projections.replay.view import AsOfView
from projections.reports.cash_changes import AFTER, BEFORE, CashChanges, Payment, totals
from projections.reports.causes import Causes
from projections.reports.changes import (
    COLUMNS,
    Change,
    ChangeRows,
    aligned,
    changes_in,
    changes_of_row,
    in_order,
    subject_of,
    unlike,
)
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.selection import EVERYTHING, Selection
from projections.reports.snapshot import Position, Snapshot, rows_of_deliveries
from projections.reports.table import Report, Row

__all__ = ["COLUMNS", "diff", "unchecked_diff"]

_NO_SPECS = frozenset[ContractSpec]()


class _Scope(NamedTuple):
    """Groups to compare, the first day on which they can differ, and the accounts if only some can."""

    earlier: list[UnderlyingGroup]
    later: list[UnderlyingGroup]
    since: date
    narrowed: Selection | None = None


class _Compared(NamedTuple):
    scope: _Scope
    old: Snapshot
    new: Snapshot
    changes: list[Change]


def diff(before: AsOfView, after: AsOfView, day: date | None, selection: Selection) -> Report:
    day = day or max(filter(None, (before.latest_day, after.latest_day)), default=None)
    context = ReportContext(after, day, selection)
    causes, earlier_findings = Causes(before, after, context.day), list[str]()
    found: list[tuple[Change, str | None]] = []
    for compared in _comparisons(before, context, selection):
        events = cache(partial(causes.of, compared.scope.later))
        found += [(c, events(c.account, c.section == "action")) for c in compared.changes]
        context.findings += compared.new.findings()
        earlier_findings += compared.old.findings()
        del compared  # Its books need not be held while the next are replayed.
    rest = _beside_the_groups(before, after, context.day, selection, [change for change, _ in found])
    found += [(change, None) for change in rest]
    context.notes += [f"From event {before.known_at} to event {after.known_at}", *causes.notes()]
    context.notes += [f"At event {before.known_at}: {finding}" for finding in earlier_findings]
    if any(change.section == "cash_total" for change in rest):
        context.notes.append("A cash_total adds up only the items that changed")
    if any(change.section == "cash_total" and None in (change.before, change.after) for change in rest):
        context.notes.append("An empty amount is unknown for want of a price: `cash` names it")
    in_order(found)
    rows = ChangeRows()
    return context.report("diff", COLUMNS, [rows.row(*pair) for pair in found])


def unchecked_diff(before: AsOfView, after: AsOfView, day: date) -> Iterator[Row]:
    """The rows of the whole book's `diff`, in no order, and without their events or the findings."""
    comparisons = _comparisons(before, ReportContext(after, day, EVERYTHING), EVERYTHING)
    found = [change for compared in comparisons for change in compared.changes]
    return map(ChangeRows().row, [*found, *_beside_the_groups(before, after, day, EVERYTHING, found)])


def _comparisons(before: AsOfView, context: ReportContext, selection: Selection) -> Iterator[_Compared]:
    after, day = context.view, context.day
    asked = {*context.groups(), *ReportContext(before, day, selection).groups()}
    # The margin of a product group that spans underlying groups is met once for each of them.
    margins_seen: set[tuple[object, ...]] = set()
    # Which accounts had cash decides which findings they get.
    business = None if selection.accounts else SameBusiness(before, after)
    for scope in _scopes(before, after, day, selection):
        sides = [
            (view, [group for group in groups if group in asked])
            for view, groups in ((before, scope.earlier), (after, scope.later))
        ]
        old, new, cash = _replayed(sides, scope.since, day, scope.narrowed or selection, business)
        changes = [*cash, *_holdings_changes(old, new)]
        changes += changes_in("cover", old.cover(), new.cover())
        for change in changes_in("margin", old.margin(), new.margin()):
            if (key := (change.account, change.key, change.currency, change.item)) not in margins_seen:
                margins_seen.add(key)
                changes.append(change)
        if not scope.narrowed:
            changes += changes_in("parameters", old.parameters(), new.parameters())
            changes += changes_in("action", old.actions(), new.actions())
        yield _Compared(scope, old, new, changes)


def _beside_the_groups(
    before: AsOfView, after: AsOfView, day: date, selection: Selection, of_groups: list[Change]
) -> list[Change]:
    """Fees and accounts, which belong to no group, and the totals of all the cash."""
    fees = list(_fee_changes(before, after, day, selection))
    return [*fees, *_account_changes(before, after, day, selection), *totals([*of_groups, *fees])]


def _scopes(before: AsOfView, after: AsOfView, day: date, selection: Selection) -> Iterator[_Scope]:
    earlier = {group.key: group for group in before.groups.all}
    later = {group.key for group in after.groups.all}
    new, since = [], day
    for group, first, _, accounts in impacts(before, after):
        if group.key not in earlier:
            new.append(group)
            since = min(since, first)
            continue
        dates = [a.differential_date for a in group.actions if a.differential_date and a.ex_date >= first]
        if min([first, *dates]) > day and group.actions == earlier[group.key].actions:
            continue
        first, pair = max(min([first, day, *dates]), FIRST_DAY), ([earlier[group.key]], [group])
        if accounts is None:
            yield _Scope(*pair, first)
            continue
        names = _with_destinations(accounts, first, (before, earlier[group.key]), (after, group))
        if names := names & selection.accounts if selection.accounts else names:
            yield _Scope(*pair, first, replace(selection, accounts=names))
    gone = [group for group in earlier.values() if group.key not in later]
    if gone or new:
        yield _Scope(gone, new, max(since, FIRST_DAY))


def _with_destinations(
    accounts: frozenset[str], since: date, *sides: tuple[AsOfView, UnderlyingGroup]
) -> frozenset[str]:
    links: list[activity.Link] = []
    for view, group in sides:
        facts = view.market(group).source.rows(
            replay_queries.BETWEEN_ACCOUNTS, since, date.max, group.streams_of(streams.CLASS)
        )
        links += activity.links_of(view, group, list(records_of(facts)))
    return frozenset(activity.with_destinations(accounts, links))


def _replayed(
    sides: list[tuple[AsOfView, list[UnderlyingGroup]]],
    since: date,
    day: date,
    selection: Selection,
    business: SameBusiness | None,
) -> tuple[Snapshot, Snapshot, Iterator[Change]]:
    """Both points at the close of the day, and the cash that differs. The replay that is behind goes on."""
    old, new = (Snapshot(ReportContext(view, day, selection, since), groups) for view, groups in sides)
    cash = CashChanges(selection.accounts)
    with business.shared(old.groups, new.groups) if business else nullcontext(_NO_SPECS) as alike:
        replays = old.replay(partial(cash.add, BEFORE), alike), new.replay(partial(cash.add, AFTER), alike)
        deque(merge(*replays), maxlen=0)
    # An action can break or repair an earlier fact, as when it suspends exercise on its cum day. And
    # another K can break a trade in a standard series, whose cash was taken to be the same.
    if (moved := old.left_out ^ new.left_out) and (alike or min(moved)[0] < since):
        return _replayed(sides, min(since, min(moved)[0]), day, selection, None)
    return old, new, cash.changes()


def _holdings_changes(old: Snapshot, new: Snapshot) -> Iterator[Change]:
    # A series' terms change in the same way for every account, so each pair of lines is compared once.
    of_pair: dict[tuple[object, ...], list[Change]] = {}
    for account in old.accounts | new.accounts:
        was, now = unlike(old.positions(account), new.positions(account))
        now = aligned(was, now, itemgetter(0))
        for key in was.keys() | now.keys():
            earlier, later = was.get(key), now.get(key)
            sides = (earlier and earlier[1], later and later[1])
            pair = (earlier and id(earlier[0]), later and id(later[0]), sides[0] == sides[1] or sides)
            if pair not in of_pair:
                of_pair[pair] = list(changes_of_row("position", _position_row(earlier), _position_row(later)))
            for change in of_pair[pair]:
                yield Change("position", account, *change[2:])
        both = unlike(old.take_deliveries(account), new.take_deliveries(account))
        old_rows, new_rows = (rows_of_deliveries(account, deliveries) for deliveries in both)
        yield from changes_in("delivery", old_rows, aligned(old_rows, new_rows, lambda row: row))


def _position_row(position: Position | None) -> Row | None:
    if position is None:
        return None
    columns, (long, short) = position
    return {**columns, "long": long, "short": short}


def _fee_changes(before: AsOfView, after: AsOfView, day: date, selection: Selection) -> Iterator[Change]:
    first = min((on for stream, on in filed_days(before, after) if stream == streams.FEES), default=date.max)
    cash = CashChanges(selection.accounts)
    for side, view in ((BEFORE, before), (AFTER, after)) if first <= day else ():
        for row in fee_rows(ReportContext(view, day, selection, first)):
            payment = Payment(row, subject_of(row), "fee", row["date"], row["value_date"], row["id"])
            cash.add_amount(side, row["id"], row["account"], payment, row["amount"])
    return cash.changes()


def _account_changes(before: AsOfView, after: AsOfView, day: date, selection: Selection) -> Iterator[Change]:
    """A new parent changes what is rolled up, and a new owner where it is posted.

    Neither changes a figure.
    """
    trees = before.reference.accounts, after.reference.accounts
    names = (trees[0].names | trees[1].names) & before.accounts.keys() if trees[0] is not trees[1] else set()
    old, new = (
        {
            (name,): {
                "account": name,
                "parent": tree.parent(name, day),
                "netting": "gross" if tree.is_gross(name, day) else "net",
                "owner": tree.owner(name, day),
            }
            for name in (names & selection.accounts if selection.accounts else names)
        }
        for tree in trees
    )
    return changes_in("account", old, new)
