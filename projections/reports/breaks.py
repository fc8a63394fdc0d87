"""Facts that stand in the log but cannot be applied."""

from dataclasses import replace
from datetime import date

from ledger.basics.formatting import counted
from projections.market.unapplied import UnappliedFact
from projections.replay import driver
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.log import is_selected, provenance_of, streams_on_other_shares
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
    found = _of_selected_classes(context, found)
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


def _of_selected_classes(context: ReportContext, found: list[UnappliedFact]) -> list[UnappliedFact]:
    """A group has several classes and shares. A fact of no account, such as an action, bears on them all."""
    view, selection = context.view, replace(context.selection, accounts=frozenset())
    if not (selection.symbols or selection.underlyings):
        return found
    events = view.session.events_at(sorted({broken.sequence for broken in found if broken.accounts}))
    apart = streams_on_other_shares(view, selection)
    others = {e.sequence for e in events if e.stream in apart or not is_selected(view, e, selection)}
    if others:
        facts = counted(len(others), "fact", "facts")
        context.notes.append(
            f"The filters leave out {facts} of related classes that cannot be applied either"
        )
    return [broken for broken in found if broken.sequence not in others]
