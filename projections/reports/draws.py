"""The work papers of assignments to clients: each draw, the positions that it drew from, and its result."""

from datetime import date

from msgspec.structs import asdict

from projections.accounting.pools import draws_between
from projections.findings.changed_pools import changed_pools
from projections.findings.check_context import CheckContext
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.log import provenance_of
from projections.reports.selection import Selection
from projections.reports.table import Report, columns

COLUMNS = columns(
    "id date:date parent class [expiry:date] [put_call] [strike:decimal] [version:count] quantity:count "
    "method seed:count account opened:date trade short:count taken:count assigned:count "
    "[sequence:count] [actor] [recorded_at:time] note:footnote"
)


def draws(view: AsOfView, first: date | None, last: date | None, selection: Selection) -> Report:
    """A selected parent shows its whole pool, and a selected client its own part."""
    context = ReportContext(view, last, selection, first)
    groups, accounts, rows = context.groups(), selection.accounts, []
    drawn = draws_between(view, context.first, context.day)
    sources = provenance_of(view.session, [draw.sequence for draw in drawn])
    changes = {
        finding.events[0]: (group, finding)
        for group in groups
        if drawn
        for finding in changed_pools(CheckContext(view, view.market(group), context.first, context.day))
    }
    for draw in drawn:
        known = {**sources[draw.sequence], **asdict(draw), "class": draw.symbol}
        pool = [e for e in draw.pool if not accounts or not accounts.isdisjoint((draw.parent, e.account))]
        if pool and context.selection.has(known):
            if draw.sequence in changes:
                group, finding = changes[draw.sequence]
                context.take(group, [finding])
                known["note"] = "The positions have changed since the draw"
            rows += [known | asdict(entry) for entry in pool]
    return context.report("draws", COLUMNS, rows)
