"""The sign-off of every day up to a date."""

from datetime import UTC, date, datetime

from commands.recording.control_facts import append_controls
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Problem, Refusal
from ledger.basics.formatting import counted, some
from ledger.rules.calendars import DAY, FIRST_DAY
from ledger.store.damage import check_chain_since_close
from projections.control.closes import SignOffs
from projections.control.period_review import PeriodReview, review_period
from projections.reconciliation.lifetimes import Lifetimes
from projections.reconciliation.open_differences import difference_rows, unlisted
from projections.reconciliation.recorded import relied_on
from projections.reconciliation.unreconciled import unreconciled
from projections.replay.postdated import last_possible_day
from projections.replay.view import AsOfView
from projections.reports.breaks import breaks
from projections.reports.selection import EVERYTHING

PRICES_NAMED = 10
_ACCEPT = "or close with --accept-breaks --reason TEXT"


def sign_off(work: UnitOfWork, day: date, *, accept: bool) -> None:
    view = work.before
    if day > last_possible_day(datetime.now(UTC).isoformat()):
        raise Refusal(f"{day} has not come yet, and cannot be closed", "Correct --date")
    check_chain_since_close(view.session, view.write)
    sign_offs = SignOffs(view)
    same = [close for close in sign_offs.standing if close.date == day]
    if same and not sign_offs.restating(same[-1]) and not sign_offs.unanswered_withdrawals():
        work.skipped += 1
        work.remarks.note(f"{day} is already closed, by event {same[-1].sequence}")
        return
    lifetimes = Lifetimes(view)
    # A close that is signed again answers for all of its days, since any of them may have been restated.
    earlier = [
        close.date for close in sign_offs.standing if close.date < day and not sign_offs.restating(close)
    ]
    first = max(earlier) + DAY if earlier else FIRST_DAY
    review = review_period(view, first, day)
    objections = [*_breaks(view, day), *_doubts(review), *_differences(lifetimes, day)]
    if objections and not accept:
        raise Refusal(objections)
    accepted = [objection.message for objection in objections]
    outdated = _outdated(lifetimes, day)
    close = {"date": day, "known_at": view.known_at, "head": view.write.hash, "accepted": accepted + outdated}
    append_controls(work, "close", [close])
    for message in accepted:
        work.remarks.note(f"Accepted: {message}")
    compared = [c.day for c in lifetimes.comparisons if c.record.subject == "positions" and c.day <= day]
    last = (
        f"Positions were last reconciled on {max(compared)}" if compared else "No positions were reconciled"
    )
    work.remarks.note(". ".join([f"Closed up to {day}", last, *outdated]))
    for sentence in unreconciled(view, first, day, EVERYTHING).findings:
        work.remarks.note(sentence)
    for missing in review.missing_prices[:PRICES_NAMED]:
        work.remarks.note(missing)
    if others := review.missing_prices[PRICES_NAMED:]:
        work.remarks.note(
            f"{counted(len(others), 'more price is', 'more prices are')} missing: see `status` and `cash`"
        )


def _doubts(review: PeriodReview) -> list[Problem]:
    problems = [Problem(text, f"Record what is missing, {_ACCEPT}") for text in review.unknown_terms]
    for doubt in review.doubts:
        remedy = f"Correct the facts, or `accept {doubt.id} --reason TEXT`, {_ACCEPT}"
        problems.append(Problem(doubt.sentence, remedy))
    return problems


def _outdated(lifetimes: Lifetimes, day: date) -> list[str]:
    """They do not stop a close, as no corrected statement may ever come. They are signed with it."""
    changed = [
        f"{compared.record.subject} of {compared.day}"
        for compared, rows in relied_on(lifetimes.view, lifetimes.comparisons, day)
        if rows
    ]
    names = some(list(dict.fromkeys(changed)))
    return [f"Changed by later facts, and not reconciled again: {names}"] if changed else []


def _breaks(view: AsOfView, day: date) -> list[Problem]:
    facts = [f"{row['kind']} {row['key']}" for row in breaks(view, day, EVERYTHING)]
    message = f"{counted(len(facts), 'fact')} up to {day} cannot be applied: {some(facts)}"
    return [Problem(message, f"Correct what `clearing-ledger breaks` lists, {_ACCEPT}")] if facts else []


def _differences(lifetimes: Lifetimes, day: date) -> list[Problem]:
    problems = [Problem(finding, f"Do that, {_ACCEPT}") for finding in unlisted(lifetimes, day)]
    if ids := [row["id"] for row in difference_rows(lifetimes, day, EVERYTHING) if row["status"] == "open"]:
        message = f"{counted(len(ids), 'difference is', 'differences are')} open on {day}: {some(ids)}"
        remedy = f"Reconcile again until they agree, or `explain ID --date {day} --reason TEXT`, {_ACCEPT}"
        problems.append(Problem(message, remedy))
    return problems
