"""A large book's long reports, a range of accounts at a time.

A question about a few accounts costs only those, so a page need not work out the rows that it does not show.
"""

from bisect import bisect_left
from math import ceil
from typing import Any, NamedTuple

from commands.web.page_context import PageContext
from projections.replay.points import business_date
from projections.reports.table import Report

# A book with no more accounts than this is always shown whole.
FEW_ACCOUNTS = 200
FIRST_TRY, GROWTH, ENOUGH_ROWS = 5, 10, 50


class AccountRange(NamedTuple):
    first: str
    last: str
    size: int
    total: int
    following: str | None


def _first_size(context: PageContext, query: dict[str, Any]) -> int:
    level, since = query.get("by"), business_date(query.get("from"))
    if level == "account":
        # An account has a row or so for each trading day.
        days = (context.day - since).days * 2 // 3 if since and context.day else 1
        return ceil(ENOUGH_ROWS / max(days, 1))
    size = ENOUGH_ROWS if level == "period" else FIRST_TRY
    # Each account is then replayed through many days.
    return size // FIRST_TRY if since else size


def account_range_of(
    context: PageContext, name: str, query: dict[str, Any], start: str | None
) -> tuple[Report, AccountRange | None]:
    """The report of the accounts from `start` on, as far as it takes to have some rows to show."""
    if "account" in query:
        accounts = sorted(query["account"])
    else:
        is_rolled_up = query.get("by") == "parent"
        accounts = [account for account, parent in context.parents.items() if not (is_rolled_up and parent)]
    if len(accounts) <= FEW_ACCOUNTS:
        return context.report(name, **query), None
    rest = accounts[min(bisect_left(accounts, start or ""), len(accounts) - 1) :]
    size = _first_size(context, query)
    while size < len(accounts) or len(rest) < len(accounts):
        taken, following = rest[:size], next(iter(rest[size:]), None)
        report = context.report(name, **query | {"account": tuple(taken)})
        if len(report.rows) >= ENOUGH_ROWS // 2 or following is None:
            return report, AccountRange(taken[0], taken[-1], len(taken), len(accounts), following)
        size = ceil(size * min(GROWTH, ENOUGH_ROWS / max(len(report.rows), 1)))
    return context.report(name, **query), None
