"""One proposal, as its checker reads it: the reason, the facts, the files and the impact."""

from typing import NamedTuple

from fastapi import Response

from commands.web import links
from commands.web.event_page import Change, changes_between
from commands.web.layouts import columns_shown
from commands.web.page_context import PageContext
from commands.web.rendering import NotFound, page
from commands.web.tables import Table
from projections.reports.table import Report, Row

# The rest of a long proposal is a link away, with paging and downloads.
FACTS_SHOWN, ROWS_SHOWN = 10, 100


class ProposedFact(NamedTuple):
    row: Row
    source: str | None
    fields: list[Change]


def proposal_page(context: PageContext, name: str) -> Response:
    queue = context.report("proposals", all=True)
    proposal = next((row for row in queue if row["id"] == name.upper()), None)
    if proposal is None:
        raise NotFound(f"There is no proposal {name} at event {context.point.sequence}", "See `proposals`")
    facts, files, impact = (context.report("proposals", id=name, by=by) for by in ("fact", "file", "impact"))
    return page(
        "proposal.html",
        context,
        proposal["id"],
        date=context.date,
        reports=[impact],
        work_to_do="The figures would have these findings",
        proposal=proposal,
        notes=impact.notes,
        facts=[_fact(context, row, files) for row in facts.rows[:FACTS_SHOWN]],
        fact_count=len(facts.rows),
        files=_table(context, files),
        impact=_table(context, impact),
        impact_count=len(impact.rows),
    )


def _fact(context: PageContext, row: Row, files: Report) -> ProposedFact:
    file = next((file for file in files if file["file"] == row["file"]), {})
    source = links.of_cell(context, "proposals", "file", {**file, **row})
    return ProposedFact(row, source, changes_between(row["was"], row["content"]))


def _table(context: PageContext, report: Report) -> Table:
    columns = [column for column in columns_shown(report) if column.name not in ("id", "date")]
    return Table.of(context, report, report.rows[:ROWS_SHOWN], columns)
