"""Which gaps in the valuation and the journal are findings of a pack.

A firm may keep only its positions and cash here, and value its options elsewhere. So a gap counts against the
books only where the ledger does price its options, and a value at the period's end is missing. The summary
names every other gap apart from the findings.
"""

from datetime import date
from typing import NamedTuple

from commands.audit.pack_subject import Subject
from ledger.rules.calendars import DAY, FIRST_DAY
from projections.replay.view import AsOfView
from projections.reports.journal import unmoved_balances
from projections.reports.table import Report, Row
from projections.reports.valuation import valuation


class Verdict(NamedTuple):
    """A report's findings, as the pack takes them. `gaps` are named, and do not count against the books."""

    findings: list[str]
    gaps: list[str]


def of_valuation(view: AsOfView, subject: Subject, report: Report) -> Verdict:
    unvalued = [row for row in report if row["value"] is None]
    if unvalued and not _prices_its_options(view, subject, report):
        lead = f"The options are not valued, because none has a settlement price on {subject.last}"
        return Verdict([], [lead, *report.findings])
    # A note gives the reason for the missing value first, and may go on to an unknown cost.
    return _divided(report, {row["note"].partition(". ")[0] for row in unvalued})


def of_journal(view: AsOfView, subject: Subject, report: Report) -> Verdict:
    """The next price catches up a missing one, and the pack's other reports have its breaks and doubts."""
    return _divided(report, set(unmoved_balances(view, subject.first, subject.last, subject.selection)))


def _divided(report: Report, counted: set[str]) -> Verdict:
    return Verdict(
        [finding for finding in report.findings if finding in counted],
        [finding for finding in report.findings if finding not in counted],
    )


def _prices_its_options(view: AsOfView, subject: Subject, report: Report) -> bool:
    """The day before is asked too, so that a last day whose whole file was forgotten is a finding."""
    if any(map(_is_a_priced_option, report)):
        return True
    earlier = _trading_day_before_the_last(view, subject.last)
    return earlier >= FIRST_DAY and any(map(_is_a_priced_option, valuation(view, earlier, subject.selection)))


def _is_a_priced_option(row: Row) -> bool:
    """An opening balance's own price has no event of a price."""
    return bool(row["put_call"] and row["price_sequence"])


def _trading_day_before_the_last(view: AsOfView, last: date) -> date:
    venues = {listed.venue for listed in view.reference.classes} & view.reference.venues.keys()
    calendars = [view.reference.venues[name].calendar for name in venues]
    return max(calendar.before(calendar.before(last + DAY)) for calendar in calendars)
