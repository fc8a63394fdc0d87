"""Gathers one underlying group's findings, and says which of them touch which figures.

Reports, `status`, the close, the auditor's pack and the published tables all ask here, so a finding that a
check raises reaches every one of them.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date
from functools import cached_property

from ledger.facts import Action
from ledger.facts.signoff import Acceptance
from projections.accounts.account_state import AccountState
from projections.findings.check_context import CheckContext
from projections.findings.checks import CHECKS, CHECKS_OF_HOLDINGS
from projections.findings.exposure import Exposure
from projections.findings.moved_strikes import moved_strikes
from projections.market.finding import Figures, Finding, FindingScope
from projections.market.series import Series
from projections.market.unapplied import UnappliedFact
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay.view import AsOfView

BREAK = "break"
BREAKS_NAMED = 5


class GroupFindings:
    """The findings on the days from `first` to `last` that bear on a level of figures."""

    def __init__(
        self, view: AsOfView, group: UnderlyingGroup, first: date, last: date, figures: Figures
    ) -> None:
        self._context, self._figures = CheckContext(view, view.market(group), first, last), figures

    @property
    def of_market(self) -> list[Finding]:
        """Those that are the same whoever holds what."""
        view, market, first, last = self._context
        key = (market.group.key, first, last, self._figures)
        if key not in view.kept_findings:
            levels = (checks for level, checks in CHECKS.items() if level <= self._figures)
            raised = (finding for checks in levels for check in checks for finding in check(self._context))
            view.kept_findings[key] = self._relevant(raised)
        return view.kept_findings[key]

    def of_holdings(self, held: Collection[Series], day: date) -> list[Finding]:
        """Those that show in the series which are held on a day."""
        context = self._context._replace(last=day)
        return self._relevant(finding for check in CHECKS_OF_HOLDINGS for finding in check(context, held))

    def of_accounts(self, states: Iterable[AccountState]) -> list[Finding]:
        """Those that the replay raised on the accounts' own facts."""
        return self._relevant(finding for state in states for finding in state.findings)

    def touching(
        self,
        held: set[Series],
        states: Collection[AccountState],
        accounts: frozenset[str],
        is_selected: Callable[[Series], bool] = lambda _: True,
    ) -> list[Finding]:
        """Those that touch the figures of these accounts, or of all. `held` is what they have at the end."""
        raised = [*self.of_market, *self.of_holdings(held, self._context.last), *self.of_accounts(states)]
        exposure = Exposure(self._context, accounts, is_selected, held)
        # While an adjustment's terms are unknown, a fact in the adjusted class cannot even be placed.
        waits = bool(raised) and any(state.waits for state in states)
        return [finding for finding in raised if (waits and not finding.id) or exposure.touches(finding)]

    def of_lapsed(self, accounts: frozenset[str], is_selected: Callable[[Series], bool]) -> list[Finding]:
        """A missing action that showed only in options which have since expired.

        This reads the period's trades, so a close asks for it and a daily report does not.
        """
        expired = Exposure(self._context, accounts, is_selected, set()).expired()
        return self._relevant(moved_strikes(self._context, list(filter(is_selected, expired))))

    def _relevant(self, findings: Iterable[Finding]) -> list[Finding]:
        first, last = self._context.first, self._context.last
        relevant = {f for f in findings if f.bears_on <= self._figures and f.covers(first, last)}
        return sorted(relevant, key=Finding.order)


def doubts_of(view: AsOfView, group: UnderlyingGroup, action: Action) -> list[Finding]:
    """The doubts that an action has a part in."""
    found = GroupFindings(view, group, action.ex_date, action.ex_date, Figures.POSITIONS).of_market
    return [finding for finding in found if finding.id and action.sequence in finding.events]


def of_breaks(view: AsOfView, breaks: Iterable[UnappliedFact], most: int = BREAKS_NAMED) -> Iterator[Finding]:
    """The first few by name, and then their number."""
    ordered = sorted(breaks, key=lambda broken: (broken.day, broken.sequence))
    named = view.session.events_at([broken.sequence for broken in ordered[:most]]) if ordered else []
    events = {event.sequence: event for event in named}
    for broken in ordered[:most]:
        event, scope = events[broken.sequence], FindingScope(accounts=tuple(broken.accounts))
        text = f"Break: {event.kind} {event.key} of {broken.day}: {broken.message}"
        yield Finding(BREAK, text, scope, broken.day, events=(broken.sequence,))
    if others := ordered[most:]:
        yield Finding(
            BREAK, f"{len(others)} more breaks: see `clearing-ledger breaks`", FindingScope(), others[0].day
        )


class Acceptances:
    """The doubts that someone has looked at. They are read only when a doubt is met."""

    def __init__(self, view: AsOfView) -> None:
        self._view = view

    @cached_property
    def by_doubt(self) -> dict[str, Acceptance]:
        return {acceptance.doubt: acceptance for acceptance in self._view.standing_controls("acceptance")}

    def of(self, finding: Finding) -> Acceptance | None:
        return self.by_doubt.get(finding.id) if finding.id else None

    def open_among(self, findings: Iterable[Finding]) -> list[Finding]:
        return [finding for finding in findings if not self.of(finding)]
