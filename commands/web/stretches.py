"""A large book's long reports, a stretch of accounts at a time.

A question about a few accounts costs only those, so a page need not work out the rows that it does not show.
"""

from bisect import bisect_left
from typing import Any, NamedTuple

from commands.web.visit import Visit
from projections.reports.table import Report

# A book with no more accounts than this is always shown whole.
FEW_ACCOUNTS = 200
FIRST_TRY, GROWTH, ENOUGH_ROWS = 5, 10, 50


class Stretch(NamedTuple):
    first: str
    last: str
    size: int
    total: int
    following: str | None


def stretch_of(
    visit: Visit, name: str, query: dict[str, Any], start: str | None
) -> tuple[Report, Stretch | None]:
    """The report of the accounts from `start` on, as far as it takes to have some rows to show."""
    parents = visit.ledger.accounts(visit.date, known_at=visit.point.sequence)
    accounts = [
        account for account, parent in parents.items() if parent is None or query.get("by") != "parent"
    ]
    if len(accounts) <= FEW_ACCOUNTS:
        return visit.report(name, **query), None
    rest = accounts[min(bisect_left(accounts, start or ""), len(accounts) - 1) :]
    # At these levels an account has only a row or two, unless it has them for each day of a period.
    is_short = query.get("by") == "period" or (query.get("by") == "account" and "from" not in query)
    size = ENOUGH_ROWS if is_short else FIRST_TRY
    if name == "diff" or "from" in query:
        size = max(size // FIRST_TRY, 1)  # Each account is replayed through many days.
    while size < len(accounts) or len(rest) < len(accounts):
        taken, following = rest[:size], next(iter(rest[size:]), None)
        report = visit.report(name, **query, account=tuple(taken))
        if len(report.rows) >= ENOUGH_ROWS or following is None:
            return report, Stretch(taken[0], taken[-1], len(taken), len(accounts), following)
        size *= GROWTH
    return visit.report(name, **query), None
