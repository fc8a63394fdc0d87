"""The fees among the published cash. They belong to no group, but show the series of their trades."""

from collections.abc import Collection, Iterator
from datetime import date

from ledger.facts import streams
from ledger.rules.calendars import FIRST_DAY, LAST_DAY
from ledger.store import queries
from projections.publishing.tables import CASH, ValidTimeRow
from projections.replay.impact import Impact
from projections.replay.start import can_scope
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.fees import fee_rows
from projections.reports.selection import Selection

# Their `family`, which no share can be called.
FEES = "(fees)"


def fee_changes(
    before: AsOfView, after: AsOfView, impacts: Collection[Impact]
) -> tuple[frozenset[str] | None, date] | None:
    """The accounts whose fees a write can have changed, or None for all, and the first day."""
    session, span = after.session, (before.known_at, after.known_at)
    if not queries.has_stream(session, streams.FEES):
        return None
    keys = {key for key in queries.ids_between(session, *span) if key.startswith(("trade:", "fee:"))}
    fees = (
        queries.fields_in_stream(session, streams.FEES, ("account", "trade"), after.known_at) if keys else ()
    )
    touched = {(day, payer) for key, day, payer, on in fees if key in keys or f"trade:{on}" in keys}
    of_the_market = [max(min(i.day, i.replay_from), FIRST_DAY) for i in impacts if i.accounts is None]
    days = [*(date.fromisoformat(day) for day, _ in touched), *of_the_market]
    if not days:
        return None
    accounts = frozenset(account for _, account in touched if account)
    return None if of_the_market or not can_scope(accounts) else accounts, min(days)


def published_fees(view: AsOfView, accounts: frozenset[str] | None, first: date) -> Iterator[ValidTimeRow]:
    for row in fee_rows(ReportContext(view, LAST_DAY, Selection(accounts or frozenset()), first)):
        yield tuple(CASH.cells(row)), row["date"], None
