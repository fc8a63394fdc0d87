"""The days and accounts that no recorded reconciliation has compared.

A day with a comparison of the whole book needs no replay. On any other day, each account's contracts are held
against the filters of that day's comparisons, so that several partial statements can add up to a whole one.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache, partial

from ledger.basics.errors import Refusal
from ledger.basics.formatting import counted, some
from ledger.rules.calendars import DAY, FIRST_DAY, LAST_DAY
from projections.reconciliation.coverage import Compared, comparisons
from projections.reconciliation.levels import lineage, with_those_beneath
from projections.reconciliation.run import Business
from projections.reconciliation.subjects import SUBJECTS
from projections.reference.control_records import closed_days
from projections.replay.view import AsOfView
from projections.reports.context import ReportContext
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns("date:date account note:footnote")
CHECKED_SUBJECTS = ("positions", "trades")
_IN_A_SUM = "It was compared only in a sum of several accounts"
_IN_PART = "Only some of its classes or accounts were compared"


def unreconciled(
    view: AsOfView, first: date | None, last: date | None, selection: Selection, subject: str = "positions"
) -> Report:
    """With neither day, it runs from the last close to the latest day of the ledger or a statement."""
    if subject not in CHECKED_SUBJECTS:
        raise Refusal(f"The subject cannot be {subject!r}", f"Choose {' or '.join(CHECKED_SUBJECTS)}")
    recorded = comparisons(view)
    if last is None:
        last = view.signed_day or max([view.latest_day or FIRST_DAY, *(c.day for c in recorded)])
        first = first or first_open_day(view, last)
    context = ReportContext(view, last, selection, first)
    rows = _rows(context, [c for c in recorded if c.subject.name == subject], subject)
    context.findings += [summary(rows, subject)] if rows else []
    return context.report("unreconciled", COLUMNS, rows)


def first_open_day(view: AsOfView, day: date) -> date:
    """The start of the period that a close of this day would sign."""
    earlier = [closed for closed in closed_days(view.session, view.known_at) if closed < day]
    return max(earlier) + DAY if earlier else FIRST_DAY


def summary(rows: list[Row], subject: str = "positions") -> str:
    days, accounts = sorted({row["date"] for row in rows}), {row["account"] for row in rows}
    when = f"{counted(len(days), 'trading day')} from {days[0]} to {days[-1]}" if days[1:] else days[0]
    return f"The {subject} of {some(accounts)} were not reconciled on {when}"


def _rows(context: ReportContext, recorded: list[Compared], subject: str) -> list[Row]:
    view = context.view
    on_day = {day: [c for c in recorded if c.scope.first <= day <= c.day] for day in _trading_days(context)}
    days = [day for day, of_day in on_day.items() if not any(map(_is_of_the_whole_book, of_day))]
    if not days:
        return []
    topmost = cache(partial(_topmost, view))
    accounts = with_those_beneath(view, context.selection.accounts, *days)
    has_one_branch = cache(lambda day: len({topmost(account, day) for account in view.accounts}) == 1)
    lacking: set[tuple[date, str]] = set()
    notes: dict[tuple[date, str], str] = {}
    for business in SUBJECTS[subject].business(context, days, accounts):
        key = (business.day, topmost(business.account, business.day))
        if not on_day[business.day]:
            lacking.add(key)
            continue
        reaching = [c for c in on_day[business.day] if _reaches_account(c, business)]
        telling = [c for c in reaching if _names_accounts(c) or has_one_branch(business.day)]
        if not _cover_every_class(telling, business):
            lacking.add(key)
        if reaching:
            notes[key] = _IN_PART if telling else _IN_A_SUM
    rows = [{"date": day, "account": name, "note": notes.get((day, name))} for day, name in lacking]
    return ordered(rows, "date", "account")


def _trading_days(context: ReportContext) -> Iterator[date]:
    """Those of any venue in use, from the listing of the first class."""
    reference = context.view.reference
    venues = {listed.venue for listed in reference.classes} & reference.venues.keys()
    calendars = [reference.venues[name].calendar for name in venues]
    first = max(context.first, min((listed.date for listed in reference.classes), default=LAST_DAY))
    days = (first + offset * DAY for offset in range((min(context.day, LAST_DAY) - first).days + 1))
    return (day for day in days if any(calendar.is_open(day) for calendar in calendars))


def _topmost(view: AsOfView, account: str, day: date) -> str:
    *_, topmost = lineage(view, account, day)
    return topmost


def _is_of_the_whole_book(compared: Compared) -> bool:
    scope = compared.scope
    return "account" in scope.columns and scope.selection == Selection() and not scope.limits


def _names_accounts(compared: Compared) -> bool:
    """In a sum of several accounts, a position on the wrong one would go unseen."""
    return "account" in compared.scope.columns or len(compared.scope.selection.accounts) == 1


def _reaches_account(compared: Compared, business: Business) -> bool:
    scope, view, day = compared.scope, compared.view, business.day
    selected = scope.selection.accounts
    if selected and selected.isdisjoint(lineage(view, business.account, day)):
        return False
    named = scope.limits.get("account")
    return named is None or scope.level.account_of(view, business.account, day) in named


def _cover_every_class(comparisons: list[Compared], business: Business) -> bool:
    scopes = [compared.scope for compared in comparisons]
    if any(not (s.selection.symbols or s.selection.underlyings or "class" in s.limits) for s in scopes):
        return True
    return bool(scopes) and all(
        any(
            s.selection.has(terms) and terms["class"] in s.limits.get("class", [terms["class"]])
            for s in scopes
        )
        for terms in business.series
    )
