"""Dates that were probably mistyped."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import TypeVar

from ledger.basics.formatting import some
from ledger.facts import ACTIVITY_KINDS, decoded, streams
from ledger.rules.calendars import DAY, FIRST_DAY, third_friday
from ledger.store.chain import Event
from projections.findings.check_context import CheckContext
from projections.market.finding import Figures, Finding, FindingScope, doubt
from projections.market.series import Series
from projections.replay.impact import accounts_of
from projections.replay.view import AsOfView

# What has expiries: a class, or one of its specifications.
Owner = TypeVar("Owner")


def postdated_facts(context: CheckContext) -> Iterator[Finding]:
    return _postdated(context.view, context.market.group.streams)


def postdated_fees(view: AsOfView, accounts: Collection[str]) -> list[Finding]:
    """Fees belong to no underlying group. With no accounts named, those of all accounts."""
    found = _postdated(view, [streams.FEES])
    return [finding for finding in found if not accounts or any(map(finding.scope.has_account, accounts))]


def _postdated(view: AsOfView, names: Collection[str]) -> Iterator[Finding]:
    """The day that was meant is not known, so such a fact may be missing from any day's figures."""
    alike: dict[tuple[str, str], list[Event]] = {}
    for event in view.postdated:
        if event.stream in names:
            alike.setdefault((event.kind, event.day), []).append(event)
    for (kind, day), events in alike.items():
        facts = [decoded(event.sequence, event.topic, event.state) for event in events]
        accounts = sorted({name for fact in facts for name in accounts_of(fact, view)})
        keys = sorted(event.key for event in events)
        yield doubt(
            "postdated_fact",
            f"The {kind} {some(keys)} is dated {day}, which had not come when it was recorded: "
            "check the year",
            FindingScope(accounts=tuple(accounts)),
            FIRST_DAY,
            rests_on=(kind, day, *keys),
            events=tuple(event.sequence for event in events),
            bears_on=Figures.POSITIONS if kind in ACTIVITY_KINDS else Figures.AMOUNTS,
        )


def expiries_a_day_apart(context: CheckContext, held: Collection[Series]) -> Iterator[Finding]:
    """A doubt only about a monthly expiry with no other near it. US options may expire on any day."""
    expiries = {(series.spec, series.expiry) for series in held}
    for spec, early in a_day_apart(expiries):
        stands_alone = _is_monthly(early) and (spec, early - 2 * DAY) not in expiries
        if stands_alone and not context.market.rules_of(spec, early).osi:
            yield doubt(
                "expiries_a_day_apart",
                a_day_apart_text(spec.symbol, early),
                FindingScope(venue=spec.venue, symbol=spec.symbol, type=spec.type),
                FIRST_DAY,
                rests_on=(spec.symbol, spec.type, early),
            )


def a_day_apart(expiries: Iterable[tuple[Owner, date]]) -> Iterator[tuple[Owner, date]]:
    """The earlier of two such expiries, which are usually one that was typed as a month and as a date.

    A class with an expiry on most days has them a day apart by design, and is left out.
    """
    known = set(expiries)
    for owner, early in known:
        if [days for days in (-1, 1, 2) if (owner, early + days * DAY) in known] == [1]:
            yield owner, early


def a_day_apart_text(symbol: str, early: date) -> str:
    return (
        f"{symbol} has series that expire a day apart, on {early} and {early + DAY}: "
        "if they are one, correct the dates or give the class an expiry_rule"
    )


def _is_monthly(day: date) -> bool:
    return third_friday(day.year, day.month) in (day, day + DAY)
