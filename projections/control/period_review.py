"""What a close must know of its period: the open doubts, the unknown terms and the missing prices."""

from datetime import date
from typing import NamedTuple

from projections.accounts.trace import CashEntry
from projections.control.attention import attention
from projections.control.doubts import findings_in
from projections.findings.group_findings import Acceptances
from projections.market.finding import Finding
from projections.market.workings import NO_FAIR_VALUE
from projections.replay.view import AsOfView
from projections.reports.cash import unchecked_cash
from projections.reports.context import ReportContext
from projections.reports.selection import EVERYTHING


class PeriodReview(NamedTuple):
    """The first two stop a close. A missing daily price does not, since the next price catches up."""

    doubts: list[Finding]
    unknown_terms: list[str]
    missing_prices: list[str]


def review_period(view: AsOfView, first: date, last: date) -> PeriodReview:
    context = ReportContext(view, last, EVERYTHING, min(first, last))
    findings = Acceptances(view).open_among(finding for _, finding in findings_in(context))
    missing = _reasons_for_unknown_cash(context)
    missing |= {
        row["what"] for row in attention(view, last, EVERYTHING, None) if row["topic"] == "missing price"
    }
    fair_values = {why for why in missing if why.startswith(NO_FAIR_VALUE)}
    return PeriodReview(
        list({finding.id: finding for finding in findings if finding.id}.values()),
        sorted({finding.text for finding in findings if not finding.id} | fair_values),
        sorted(why for why in missing - fair_values if " price" in why),
    )


def _reasons_for_unknown_cash(context: ReportContext) -> set[str]:
    reasons: set[str] = set()

    def note(entry: CashEntry) -> None:
        reasons.update(entry.missing.values())

    for book in unchecked_cash(context, note, context.groups()):
        context.view.forget(book.market.group)
    return reasons
