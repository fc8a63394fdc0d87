"""The report of the recorded differences."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from ledger.basics.formatting import counted
from ledger.rules.calendars import DAY, FIRST_DAY, TARGET, Calendar
from projections.reconciliation.coverage import never_itemised
from projections.reconciliation.difference_keys import DifferenceKey
from projections.reconciliation.levels import lineage
from projections.reconciliation.lifetimes import Lifetime, Lifetimes, RecordedDifference
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns, ordered

COLUMNS = columns(
    "id [subject] party [date:date] [action] account class [type] expiry:date put_call strike:decimal "
    "[version:count] [position_status] [item] [currency] trade [side] exercise [underlying] [due_date:date] "
    "[difference] [size] [ours:decimal] [theirs:decimal] "
    "gap:decimal first_seen:date [last_seen:date] age:count status [closed_on:date] [cause_code] "
    "[sequence:count] cause:note explanation:note note:note [statement] [statement_sha256] "
    "[statement_line:count]"
)
_TYPES: dict[str, Any] = {
    "date": date.fromisoformat,
    "expiry": date.fromisoformat,
    "due_date": date.fromisoformat,
    "strike": Decimal,
    "version": int,
}
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")


def differences(view: AsOfView, day: date | None, selection: Selection, *, closed: bool = False) -> Report:
    lifetimes = Lifetimes(view)
    day = day or lifetimes.latest_day or FIRST_DAY
    rows = difference_rows(lifetimes, day, selection, closed=closed)
    still_open = sum(row["status"] == "open" for row in rows)
    findings = [f"{counted(still_open, 'difference is', 'differences are')} open"] if still_open else []
    findings += unlisted(lifetimes, day)
    notes = [] if lifetimes.comparisons else ["No comparison is recorded: `reconcile --record` keeps one"]
    return Report("differences", COLUMNS, rows, day, view.known_at, notes, findings)


def unlisted(lifetimes: Lifetimes, day: date) -> list[str]:
    return [
        f"The {c.record.subject} of {c.day} had {counted(c.record.differences, 'difference')}, "
        f"counted and not kept: reconcile {c.record.statement} again with --record"
        for c in never_itemised(lifetimes.comparisons, day)
    ]


def difference_rows(
    lifetimes: Lifetimes, day: date, selection: Selection, *, closed: bool = False
) -> list[Row]:
    view = lifetimes.view
    wanted = [life for life in lifetimes.all if life.first_seen <= day] if closed else lifetimes.standing(day)

    @cache
    def age(symbol: str | None, first: date, last: date) -> int:
        calendar = _calendar(view, symbol)
        return sum(calendar.is_open(first + days * DAY) for days in range(1, (last - first).days + 1))

    rows = []
    for lifetime in wanted:
        if _is_selected(view, lifetime.recorded_on(day), selection, day):
            row = _row(lifetimes, lifetime, day)
            last = min(row["closed_on"] or day, day)
            rows.append({**row, "age": age(row.get("class"), lifetime.first_seen, last)})
    for lifetime in lifetimes.replaced(day) if closed else ():
        if _is_selected(view, lifetime.recorded_on(day), selection, day):
            row = _replaced_row(lifetimes, lifetime, day)
            rows.append({**row, "age": age(row.get("class"), lifetime.first_seen, row["closed_on"])})
    return ordered(rows, "first_seen", "subject", "account", "class", "expiry", "put_call", "strike", "id")


def _calendar(view: AsOfView, symbol: str | None) -> Calendar:
    """Of the class's venue. A row of no one class has the calendar of the ledger's first class."""
    classes = view.groups.of_symbol(symbol or "").classes or view.reference.classes
    venue = view.reference.venues.get(classes[0].venue) if classes else None
    return venue.calendar if venue else TARGET


def _is_selected(view: AsOfView, recorded: RecordedDifference, selection: Selection, day: date) -> bool:
    """A sum over accounts or classes may be any of them, and is shown for all."""
    seen, level = recorded.seen, recorded.compared.scope.level
    account, symbol = seen.place.get("account"), seen.place.get("class")
    if selection.accounts and account and selection.accounts.isdisjoint(lineage(view, account, day)):
        summed_in = {level.account_of(view, name, recorded.day) for name in selection.accounts}
        if account not in summed_in:
            return False
    if selection.symbols and symbol and symbol not in selection.symbols:
        return False
    if not (selection.underlyings and (symbol or seen.underlying)):
        return True
    shares = [seen.underlying] if seen.underlying else view.groups.of_symbol(symbol or "").underlyings
    return not selection.underlyings.isdisjoint(shares)


def _typed(key: DifferenceKey) -> Row:
    row = {name: _TYPES.get(name, str)(text) if text else None for name, text in key.items()}
    return {**row, "position_status": row.pop("status", None)}


def _figure(text: str | None) -> Decimal | str | None:
    return Decimal(text) if text and _NUMBER.fullmatch(text) else text


def _replaced_row(lifetimes: Lifetimes, lifetime: Lifetime, day: date) -> Row:
    seen, again = lifetime.recorded[-1], lifetime.closed_by
    assert again
    note = (
        f"{seen.compared.record.statement} had it. That day was compared again in event "
        f"{again.record.sequence}, with {again.record.statement}"
    )
    return {**_row(lifetimes, lifetime, day), "status": "closed", "closed_on": seen.day, "note": note}


def _row(lifetimes: Lifetimes, lifetime: Lifetime, day: date) -> Row:
    recorded = lifetime.recorded_on(day)
    seen, closer = recorded.seen, lifetime.closed_by
    fitting, latest = lifetimes.explanation(lifetime, day)
    notes = []
    if latest and not fitting:
        notes.append(f"It was {latest.size} when it was explained ({latest.reason}), and is now {seen.size}")
    if closer and lifetime.stands_on(day):
        notes.append(f"The comparison of {closer.day} agrees")
    elif closer and "" < seen.place.get("expiry", "") <= str(closer.day) and closer.subject.ends_at_expiry:
        notes.append("The series had expired by then: check the cash and the deliveries of its expiry")
    return {
        **_typed(seen.place),
        **{name: getattr(seen, name) for name in ("id", "difference", "gap", "cause_code", "cause")},
        "subject": recorded.compared.record.subject,
        "party": recorded.compared.party,
        "statement": recorded.compared.record.statement,
        "statement_sha256": recorded.compared.record.statement_sha256,
        "statement_line": seen.statement_line,
        "ours": _figure(seen.ours),
        "theirs": _figure(seen.theirs),
        "size": seen.size,
        "first_seen": lifetime.first_seen,
        "last_seen": recorded.compared.day,
        "status": "closed" if not lifetime.stands_on(day) else "explained" if fitting else "open",
        "closed_on": closer.day if closer and not lifetime.stands_on(day) else None,
        "sequence": seen.sequence,
        "explanation": fitting and fitting.reason,
        "note": ". ".join(notes) or None,
    }
