"""Facts that stand in the log but cannot be applied."""

from datetime import date

from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.log import provenance_of
from projections.reports.selection import Selection
from projections.reports.table import Report, columns, ordered

COLUMNS = columns("sequence:count kind key date:date account (file) (line:count) problem:note remedy:note")


def breaks(view: AsOfView, up_to: date | None, selection: Selection) -> Report:
    context = ReportContext(view, up_to, selection)
    groups = context.groups()
    view.read_ahead(groups)
    found = [
        b
        for group in groups
        for b in driver.breaks(view, group, up_to or date.max, selection.accounts or None)
    ]
    sources = provenance_of(view.session, [broken.sequence for broken in found])
    rows = [
        {
            **sources[broken.sequence],
            "date": broken.day,
            "account": ", ".join(broken.accounts) or None,
            "problem": broken.message,
            "remedy": broken.remedy,
        }
        for broken in found
    ]
    return context.report("breaks", COLUMNS, ordered(rows, "date", "sequence"), dated=up_to is not None)
