"""The doubts of a period, open and accepted."""

from collections.abc import Iterator
from datetime import date

from ledger.basics.formatting import counted
from ledger.rules.calendars import FIRST_DAY
from projections.findings.dates import postdated_fees
from projections.findings.exposure import series_held
from projections.findings.group_findings import Acceptances, GroupFindings
from projections.market.finding import Figures, Finding
from projections.reference.underlying_groups import UnderlyingGroup
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.log import provenance_of
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns

COLUMNS = columns(
    "id code underlying [venue] [class] [account] first_day:date [last_day:date] status [accepted_by] "
    "[acceptance:count] (events) what:note reason:note"
)


def findings_in(
    context: ReportContext, figures: Figures = Figures.AMOUNTS
) -> Iterator[tuple[UnderlyingGroup, Finding]]:
    """Those that touch the selected positions on the context's days, accepted or not. Breaks are left out."""
    view, accounts = context.view, context.selection.accounts
    for group in context.groups():
        book = driver.book(view, group, context.day, accounts=accounts or None)
        states = list(book.of(accounts))
        found = GroupFindings(view, group, context.first, context.day, figures)
        is_selected = context.series_filter(group)
        touching = found.touching(series_held(book, states), states, accounts, is_selected)
        yield from ((group, finding) for finding in (*touching, *found.of_lapsed(accounts, is_selected)))
        view.forget(group)
    yield from ((view.groups.strays, finding) for finding in postdated_fees(view, accounts))


def doubts(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    context, acceptances = ReportContext(view, last, selection, first or FIRST_DAY), Acceptances(view)
    rows: dict[str, Row] = {}
    for group, finding in findings_in(context):
        if finding.id and finding.id not in rows:
            rows[finding.id] = {**doubt_row(group, finding), "status": "open"}
    accepted = {name: acceptances.by_doubt[name] for name in rows if name in acceptances.by_doubt}
    sources = provenance_of(view.session, [acceptance.sequence for acceptance in accepted.values()])
    for name, acceptance in accepted.items():
        by = {"accepted_by": sources[acceptance.sequence]["actor"], "acceptance": acceptance.sequence}
        rows[name] |= {**by, "status": "accepted", "reason": acceptance.reason}
    if count := len(rows) - len(accepted):
        context.findings.append(counted(count, "doubt is open", "doubts are open"))
    context.first = first or context.day
    return context.report(
        "doubts", COLUMNS, sorted(rows.values(), key=lambda row: (row["first_day"], row["id"]))
    )


def doubt_row(group: UnderlyingGroup, finding: Finding) -> Row:
    scope = finding.scope
    return {
        "id": finding.id,
        "code": finding.code,
        "underlying": scope.underlying or min(group.underlyings, default=None),
        "venue": scope.venue,
        "class": scope.symbol,
        "account": scope.accounts[0] if scope.accounts else None,
        "first_day": finding.first_day,
        "last_day": None if finding.last_day == date.max else finding.last_day,
        "events": ", ".join(map(str, finding.events)) or None,
        "what": finding.text,
    }
