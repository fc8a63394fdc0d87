"""Facts that stand in the log but cannot be applied."""

from datetime import date

from projections.reports.log import provenance_of
from projections.reports.selection import Answer, Selection
from projections.reports.table import Report, columns, ordered
from projections.view import View

COLUMNS = columns("sequence:count kind key date:date account (file) (line:count) problem:note remedy:note")


def breaks(view: View, up_to: date | None, selection: Selection) -> Report:
    answer = Answer(view, up_to, selection)
    found = [
        broken
        for family in answer.families()
        for broken in view.book(family, up_to or date.max).state.breaks
        if selection.account is None or not broken.accounts or selection.account in broken.accounts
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
    return answer.report("breaks", COLUMNS, ordered(rows, "date", "sequence"), dated=up_to is not None)
