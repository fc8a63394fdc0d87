"""What needs someone's attention on a date. It is the morning's first screen, so it is kept short."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

from ledger.basics.errors import Refusal
from ledger.basics.formatting import counted
from ledger.rules.calendars import DAY, FIRST_DAY
from projections.control.attention import attention
from projections.control.closes import SignOffs
from projections.control.proposals import latest_approvals, waiting_proposals
from projections.reconciliation.coverage import Compared
from projections.reconciliation.lifetimes import Lifetimes
from projections.reconciliation.open_differences import difference_rows, unlisted
from projections.reconciliation.recorded import relied_on
from projections.reconciliation.unreconciled import first_open_day, unreconciled
from projections.replay.view import AsOfView
from projections.reports.selection import Selection
from projections.reports.table import Report, Row, columns

COLUMNS = columns(
    "topic date:date account class expiry:date put_call strike:decimal contracts:count [action] "
    "id [underlying] "
    "[sequence:count] what:note [count:count]"
)
MOST_DAYS_AHEAD = 3660
# In the order of the report, each with its name for one and for several.
TOPICS = {
    "break": ("fact cannot be applied", "facts cannot be applied"),
    "missing action": ("action may be missing", "actions may be missing"),
    "missing price": ("price is missing", "prices are missing"),
    "unreliable": ("doubt hangs over the figures", "doubts hang over the figures"),
    "difference": ("difference is open", "differences are open"),
    "reconciliation": ("reconciliation needs doing again", "reconciliations need doing again"),
    "unreconciled": ("trading day was not reconciled in full", "trading days were not reconciled in full"),
    "restatement": ("close needs signing again", "closes need signing again"),
    "proposal": ("proposal waits for approval", "proposals wait for approval"),
    "failed delivery": ("delivery has failed", "deliveries have failed"),
    "expiry": ("expiry is near", "expiries are near"),
    "action": ("position will be adjusted", "positions will be adjusted"),
}


def status(view: AsOfView, day: date | None, selection: Selection, days: int | None) -> Report:
    if days is not None and not 0 <= days <= MOST_DAYS_AHEAD:
        raise Refusal(f"Cannot look {days} days ahead", f"Give from 0 to {MOST_DAYS_AHEAD}")
    lifetimes = Lifetimes(view)
    day = day or lifetimes.latest_day or FIRST_DAY
    rows = [
        *attention(view, day, selection, None if days is None else timedelta(days)),
        *_open_differences(lifetimes, day, selection),
        *_reconciliations(lifetimes, day),
        *_unreconciled(lifetimes, day, selection),
        *_closes(view),
        *waiting_proposals(view),
    ]
    rows.sort(key=lambda row: list(TOPICS).index(row["topic"]))
    counts: Counter[str] = Counter()
    for row in rows:
        counts[row["topic"]] += row.get("count", 1)
    findings = [counted(count, *TOPICS[topic]) for topic, count in counts.items()]
    notes = latest_approvals(view)
    return Report("status", COLUMNS, rows, day if view.known_at else None, view.known_at, notes, findings)


def _open_differences(lifetimes: Lifetimes, day: date, selection: Selection) -> Iterator[Row]:
    for row in difference_rows(lifetimes, day, selection):
        if row["status"] == "open":
            age = f"for {counted(row['age'], 'trading day')}" if row["age"] else "new on this day"
            what = f"Their {row['subject']} less ours: {row['size']}, {age}"
            what = f"{row['party']}. {what}" if row["party"] else what
            told = ". ".join(filter(None, [what, row["note"], row["cause"]]))
            yield {**row, "topic": "difference", "date": row["first_seen"], "what": told}


def _reconciliations(lifetimes: Lifetimes, day: date) -> Iterator[Row]:
    for finding in unlisted(lifetimes, day):
        yield {"topic": "reconciliation", "what": finding}
    for compared, changed in relied_on(lifetimes.view, lifetimes.comparisons, day):
        if what := _doubt(compared, changed):
            yield {
                "topic": "reconciliation",
                "date": compared.day,
                "sequence": compared.record.sequence,
                "what": what,
            }


def _unreconciled(lifetimes: Lifetimes, day: date, selection: Selection) -> Iterator[Row]:
    """Since the last close. A firm that records no reconciliation may keep them elsewhere."""
    view, day = lifetimes.view, min(day, lifetimes.latest_day or day)
    if lifetimes.comparisons and (first := first_open_day(view, day + DAY)) <= day:
        report = unreconciled(view, first, day, selection)
        if days := {row["date"] for row in report}:
            what = f"{report.findings[0]}: see `clearing-ledger unreconciled`"
            yield {"topic": "unreconciled", "date": min(days), "count": len(days), "what": what}


def _doubt(compared: Compared, changed: int) -> str | None:
    record = compared.record
    again = f"reconcile {record.statement} again"
    if changed:
        return f"Later facts have changed {changed} of our rows of {record.subject}: {again}"
    if record.findings:
        return f"Our {record.subject} had findings when they were compared: resolve those, and {again}"
    return None


def _closes(view: AsOfView) -> Iterator[Row]:
    """Whatever the day: a period can be closed ahead of the ledger's latest business."""
    for close, finding in SignOffs(view).findings():
        yield {"topic": "restatement", "date": close.date, "sequence": close.sequence, "what": finding}
