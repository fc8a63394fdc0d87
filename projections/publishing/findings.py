"""Why a published row cannot be relied on: the first open finding whose scope and days include the row."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.rules.calendars import DAY, FIRST_DAY, LAST_DAY
from projections.accounts.account_state import AccountState
from projections.accounts.book import Book
from projections.findings.exposure import series_held
from projections.findings.group_findings import Acceptances, GroupFindings, of_breaks
from projections.market.finding import Figures, Finding
from projections.market.series import Series
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.impact import Impact
from projections.replay.view import AsOfView

# What bears on every row of an account, and the doubts that may bear on some.
AccountFindings = tuple[str | None, list[Finding]]


class DayFindings(NamedTuple):
    # Those of every account that is not named in `own`.
    usual: AccountFindings
    own: dict[str, AccountFindings]


class RowFindings:
    """Of one underlying group's rows from a day on."""

    def __init__(self, view: AsOfView, group: UnderlyingGroup, first: date) -> None:
        self._view, self._group, self._acceptances = view, group, Acceptances(view)
        self._found = GroupFindings(view, group, first, LAST_DAY, Figures.AMOUNTS)
        of_market = [*self._found.of_market, *of_breaks(view, view.market_breaks(group, date.max), 1)]
        # What cannot be accepted may bear on any figure of the group.
        self._of_group = min((f for f in of_market if not f.id), key=Finding.order, default=None)
        self._doubts = self._acceptances.open_among(f for f in of_market if f.id)
        self._breaks: dict[int, str] = {}
        self._holdings_checked: tuple[date, bool] = (date.min, False)

    @property
    def days(self) -> set[date]:
        """Those on which a finding of the market begins, or no longer holds."""
        findings = [*self._doubts, *filter(None, [self._of_group])]
        return {f.first_day for f in findings} | {f.last_day + DAY for f in findings if f.last_day < date.max}

    def of_day(self, book: Book, figures: Figures) -> DayFindings:
        """Most days have no doubt, and then the accounts without findings of their own share one answer."""
        day, states = book.day, book.everyone()
        if not (any(f.covers(day, day) for f in self._doubts) or self._has_doubtful_holdings(book)):
            states = [state for state in states if state.breaks or state.findings]
        own = {s.name: (self._of_account(s, day), self._doubts_of(book, s, figures)) for s in states}
        return DayFindings((self._of_every_row(day), []), own)

    def _of_account(self, state: AccountState, day: date) -> str | None:
        """What bears on every row of the account."""
        if not state.breaks:
            return self._of_every_row(day)
        first = min(state.breaks, key=lambda broken: (broken.day, broken.sequence))
        if first.sequence not in self._breaks:
            self._breaks[first.sequence] = next(of_breaks(self._view, [first])).text
        return self._breaks[first.sequence]

    def _doubts_of(self, book: Book, state: AccountState, figures: Figures) -> list[Finding]:
        """Those that may bear on some of the account's rows of the book's day."""
        day, found = book.day, self._doubts
        if state.findings or self._has_doubtful_holdings(book):
            own = [
                *self._found.of_accounts([state]),
                *self._found.of_holdings(series_held(book, [state]), day),
            ]
            found = [*found, *self._acceptances.open_among(own)]
        return found and [
            f
            for f in found
            if f.bears_on <= figures and f.covers(day, day) and f.scope.has_account(state.name)
        ]

    def of_class(self, symbol: str, type_: str, day: date) -> str | None:
        listed = self._view.market(self._group).class_master(day).classes.get(symbol, {}).get(type_)
        specs = listed.specs if listed else []
        doubts = (f for f in self._doubts if f.bears_on == Figures.POSITIONS and not f.scope.accounts)
        sentences = (f.sentence for f in doubts if f.covers(day, day) and any(map(f.scope.has_spec, specs)))
        return self._of_every_row(day) or next(sentences, None)

    def _of_every_row(self, day: date) -> str | None:
        return self._of_group.text if self._of_group and day >= self._of_group.first_day else None

    def _has_doubtful_holdings(self, book: Book) -> bool:
        if self._holdings_checked[0] != book.day:
            held = series_held(book, book.everyone())
            self._holdings_checked = (book.day, bool(self._found.of_holdings(held, book.day)))
        return self._holdings_checked[1]


def of_series(doubts: list[Finding], series: Series) -> str | None:
    """As in a report, a doubt that names accounts and no single series bears on all of their rows."""
    for doubt in doubts:
        if doubt.scope.has_series(series) or (doubt.scope.accounts and not doubt.scope.series_key):
            return doubt.sentence
    return None


def with_changed_doubts(before: AsOfView, after: AsOfView, changed: list[Impact]) -> list[Impact]:
    """A doubt can reach further back than the facts that raise or end it, and to other accounts."""
    impacts = {impact.group: impact for impact in changed}
    for group, day in (*_changed_doubts(before, after, changed), *_changed_acceptances(before, after)):
        known = impacts.get(group, Impact(group, day, day, None))
        impacts[group] = Impact(group, min(day, known.day), min(day, known.replay_from), None)
    return list(impacts.values())


def _changed_doubts(
    before: AsOfView, after: AsOfView, changed: list[Impact]
) -> Iterator[tuple[UnderlyingGroup, date]]:
    earlier = {group.key: group for group in before.groups.all}
    since = {impact.group: max(impact.day, FIRST_DAY) for impact in changed}
    if len(before.reference.events) != len(after.reference.events):
        since = dict.fromkeys(after.groups.all, FIRST_DAY)
    for group, first in since.items():
        if group.key in earlier:
            old, new = (
                {f for f in GroupFindings(view, of_view, first, LAST_DAY, Figures.AMOUNTS).of_market if f.id}
                for view, of_view in ((before, earlier[group.key]), (after, group))
            )
            yield from ((group, finding.first_day) for finding in old ^ new)


def _changed_acceptances(before: AsOfView, after: AsOfView) -> Iterator[tuple[UnderlyingGroup, date]]:
    old, new = Acceptances(before).by_doubt, Acceptances(after).by_doubt
    for name in old.keys() ^ new.keys():
        acceptance = new.get(name) or old[name]
        if group := after.groups.of_share(acceptance.underlying or ""):
            yield group, acceptance.date
