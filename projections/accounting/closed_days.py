"""Keeps the postings of a closed day as they were when that day was closed.

Nothing is stored. A closed day is posted from the log as it stood at the first close that covered the day.
Whatever was restated before the next close, or before today, is posted on the first open day: each entry that
differs is reversed, and is then posted as it now stands. So at every close, and on every day from the first
open one, the journal's balances are those of the reports.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date
from functools import cache
from heapq import merge
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

from ledger.facts.signoff import Close, Restatement
from ledger.rules.calendars import DAY, FIRST_DAY
from projections.accounting.postings import Entry, as_ranges
from projections.reference import control_records
from projections.replay.view import AsOfView

EVENTS_NAMED = 20


class Posted(NamedTuple):
    entries: Iterable[Entry]
    findings: list[str]
    # The findings that closed days had at their close, and that a restatement has put right since.
    resolved: Sequence[str] = ()


# Posts some days as if no day were closed.
Post = Callable[[AsOfView, date, date], Posted]


class PostingPeriod(NamedTuple):
    """Days that are posted from one point of the log."""

    first: date
    last: date
    known_at: int
    # The point of the period before, and the restatements of earlier days that have been recorded since.
    known_before: int
    restatements: list[Restatement]


def posting_periods(view: AsOfView) -> list[PostingPeriod]:
    """One for each close that signed off further days, and one for the open days."""
    restatements: list[Restatement] = control_records.standing(view.session, "restatement", view.known_at)
    ends = [(FIRST_DAY - DAY, 0)]
    for close in _binding_closes(view):
        if close.date > ends[-1][0]:
            ends.append((close.date, close.sequence))
    periods = []
    for (closed, before), (last, known_at) in pairwise([*ends, (date.max, view.known_at)]):
        restated = [r for r in restatements if before < r.sequence <= known_at and r.date <= closed]
        periods.append(PostingPeriod(closed + DAY, last, known_at, before, restated))
    return periods


def _binding_closes(view: AsOfView) -> list[Close]:
    """Those that stand, and those whose cancellation opened no day because another close covered it."""
    recorded = control_records.controls(view.session, "close", view.known_at)
    binding = [found.record for found in recorded if found.cancellation is None]
    cancelled = [(found.cancellation.sequence, found.record) for found in recorded if found.cancellation]
    for cancelled_at, close in sorted(cancelled, key=itemgetter(0), reverse=True):
        if any(other.date >= close.date and other.sequence < cancelled_at for other in binding):
            binding.append(close)
    return sorted(binding, key=attrgetter("sequence"))


def first_open_day(view: AsOfView, period: PostingPeriod) -> date:
    """A trading day, since a firm that exports each day's postings exports none for a Saturday."""
    venues = {listed.venue for listed in view.reference.classes} & view.reference.venues.keys()
    days = (view.reference.venues[name].calendar.after(period.first - DAY) for name in venues)
    return min(min(days, default=period.first), period.last)


def posted(view: AsOfView, first: date, last: date, post: Post) -> Iterator[Posted]:
    """For each posting period in turn, with its entries in the order of their days."""
    periods = posting_periods(view)
    for period in _merged([p for p in periods if p.first <= last and first <= p.last]):
        start, end = max(first, period.first), min(last, period.last)
        with _view_at(view, period.known_at) as then:
            day, corrections = first_open_day(then, period), Posted([], [])
            if period.restatements and start <= day <= end:
                corrections = _corrections(then, period, day, post)
            own = post(then, start, end)
            entries = merge(corrections.entries, own.entries, key=attrgetter("day"))
            since = (r for later in periods for r in later.restatements if r.sequence > period.known_at)
            if own.findings and any(r.date <= end for r in since) and not post(view, start, end).findings:
                yield Posted(entries, corrections.findings, own.findings)
            else:
                yield Posted(entries, [*corrections.findings, *own.findings])


def _view_at(view: AsOfView, event: int) -> closing[AsOfView]:
    """At the end of the event's write. An approval or a signature can follow a close in its write."""
    write = view.session.write_of(event) if event < view.known_at else None
    return closing(view.at(write or view.write))


def _merged(periods: list[PostingPeriod]) -> list[PostingPeriod]:
    """While nothing is restated, a later point gives the same postings. So daily closes share one replay."""
    merged: list[PostingPeriod] = []
    for period in periods:
        if merged and not (period.restatements or merged[-1].restatements):
            merged[-1] = merged[-1]._replace(last=period.last, known_at=period.known_at)
        else:
            merged.append(period)
    return merged


def _corrections(view: AsOfView, period: PostingPeriod, day: date, post: Post) -> Posted:
    """Their findings are those that the closed days did not have before."""
    days = (min(restatement.date for restatement in period.restatements), period.first - DAY)
    with _view_at(view, period.known_before) as before:
        as_closed = post(before, *days)
        old_entries = {entry.id: entry for entry in as_closed.entries}
    restated = post(view, *days)
    to_reverse, to_post = list[Entry](), list[Entry]()
    for entry in restated.entries:
        old = old_entries.pop(entry.id, None)
        if old is None or old.postings != entry.postings:
            to_reverse += [old] if old else []
            to_post.append(entry)
    events = [
        (r.date, list(control_records.events_of_restatement(view.session, r))) for r in period.restatements
    ]

    @cache
    def cause(closed: date) -> str:
        named = _named([event.sequence for since, found in events if since <= closed for event in found])
        return f"the closed day {closed}, which is restated by {named}"

    entries = [
        old._replace(
            id=f"{day}/reverses/{old.id}",
            day=day,
            postings=tuple((name, -amount) for name, amount in reversed(old.postings)),
            note=f"Reverses an entry of {cause(old.day)}",
        )
        for old in sorted([*to_reverse, *old_entries.values()], key=attrgetter("day", "account"))
    ]
    entries += [
        new._replace(id=f"{day}/restates/{new.id}", day=day, note=f"Belongs to {cause(new.day)}")
        for new in to_post
    ]
    known = set(as_closed.findings)
    return Posted(entries, [finding for finding in restated.findings if finding not in known])


def _named(events: list[int]) -> str:
    if len(events) > EVENTS_NAMED:
        return f"{len(events)} events in {min(events)}..{max(events)}"
    return f"event{'s' * (len(events) != 1)} {as_ranges(events)}"
