"""Double-entry postings for the general ledger. A debit is positive."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial

from ledger.basics.compact import Packed
from projections.accounting import bookkeeping, closed_days
from projections.accounting.chart import Chart
from projections.accounting.postings import FEE, Entry
from projections.accounting.worksheet import Worksheet
from projections.findings.group_findings import Acceptances
from projections.replay.view import AsOfView
from projections.reports.amounts import changes_of_owner, checked_extent
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.long_report import LongReport
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns

COLUMNS = columns(
    "[entry] date:date account item ledger_account chart_account amount:decimal currency events note:footnote"
)


def journal(
    view: AsOfView, first: date | None, last: date | None, selection: Selection, chart: Chart | None = None
) -> Report:
    context = ReportContext(view, last, selection, first)
    context.groups()  # It notes the names that the ledger does not know.
    context.note_children()
    accepted = Acceptances(view)

    def post(then: AsOfView, since: date, up_to: date) -> closed_days.Posted:
        own = ReportContext(then, up_to, selection, since)
        sheet = _worksheet(own)
        # A doubt about a closed day may have been accepted since the close.
        own.raised = {finding: group for finding, group in own.raised.items() if not accepted.of(finding)}
        return closed_days.Posted(
            sheet.posted.entries(then.reference.accounts), [*own.sentences, *sheet.findings]
        )

    entries, used = Packed[Entry](Entry), Counter[tuple[str, str]]()

    def counted(entry: Entry) -> Entry:
        for name, _ in entry.postings:
            used[name, entry.currency] += 1
        return entry

    for of_period in closed_days.posted(view, context.first, context.day, post):
        entries.extend(map(counted, of_period.entries))
        context.findings += of_period.findings
        context.notes += [f"When the day was closed, and restated since: {was}" for was in of_period.resolved]
    if chart:
        chart.check_complete(set(used))
    _note_later_corrections(context)
    context.findings += unmoved_balances(view, context.first, context.day, selection)
    if selection.symbols or selection.underlyings:
        context.notes.append("An entry of the whole journal can hold more than this selection's part of it")
    return LongReport.of(context.report("journal", COLUMNS, []), used.total(), partial(_rows, entries, chart))


def _worksheet(context: ReportContext) -> Worksheet:
    sheet = Worksheet(context.first, context.selection.has)
    with checked_extent(context) as extent:
        bookkeeping.post(extent, sheet)
    for row in fee_rows(context, with_series=False):
        found = sheet.posted.of(row["date"], FEE, row["currency"])[row["account"]]
        found.amount += row["amount"]
        found.events.append(row["sequence"])
    return sheet


def _rows(entries: Iterable[Entry], chart: Chart | None) -> Iterator[Row]:
    for entry in entries:
        for ledger_account, amount in entry.postings:
            yield {
                "entry": entry.id,
                "date": entry.day,
                "account": entry.account,
                "item": entry.item,
                "ledger_account": ledger_account,
                "chart_account": chart.name_of(ledger_account, entry.currency) if chart else None,
                "amount": amount,
                "currency": entry.currency,
                "events": entry.events or None,
                "note": entry.note,
            }


def _note_later_corrections(context: ReportContext) -> None:
    for period in closed_days.posting_periods(context.view):
        day = closed_days.first_open_day(context.view, period)
        if day > context.day and any(r.date <= context.day for r in period.restatements):
            context.notes.append(
                f"Closed days were restated. They stay as they were, and {day} has the corrections"
            )


def unmoved_balances(view: AsOfView, first: date, last: date, selection: Selection) -> Iterator[str]:
    """The journal keeps no balances, so it cannot move them when an account changes its owner."""
    for account, owner, day in changes_of_owner(view, first, last, selection):
        yield (
            f"{account} is a {owner} account from {day}, and its earlier balances are not moved: "
            "transfer its positions to a new account instead"
        )
