"""One write, from the lock to the commit."""

import getpass
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from commands.closing.restating import bearing_on_closes, restate
from commands.receipt import Receipt
from commands.recording.consequences import problems_of, replay_touched
from commands.recording.intake import Intake
from ledger import streams
from ledger.errors import Refusal, Remarks
from ledger.logs import log
from ledger.records import CANCELLATION, TOPICS
from ledger.store import replaying
from ledger.store.appending import Appender
from ledger.store.application import CreatedMeanwhile, LedgerApplication
from ledger.store.session import EventFilter
from projections.reports.selection import EVERYTHING
from projections.reports.table import Report
from projections.view import View

ACTOR_VARIABLE = "CLEARING_LEDGER_ACTOR"
LONGEST_REASON = 2000
NAMES_SHOWN = 50
# The share of an import's time that goes to reading and appending, before the replay.
READING_SHARE = 0.7
_UNDATED = (streams.REFERENCE, streams.RECONCILIATIONS)


@dataclass(frozen=True, kw_only=True)
class Request:
    reason: str | None = None
    actor: str | None = None
    dry_run: bool = False
    accept_breaks: bool = False
    amend: bool = False
    progress: Callable[[float], None] = lambda _: None


class _Undo(Exception):
    """Leaves the transaction without committing it."""

    def __init__(self, receipt: Receipt) -> None:
        self.receipt = receipt


def one_line(text: str | None, name: str) -> str | None:
    line = " ".join((text or "").split())
    if len(line) > LONGEST_REASON or not line.isprintable():
        raise Refusal(f"The {name} is not plain text of up to {LONGEST_REASON} characters", "Reword it")
    return line or None


def _actor(given: str | None) -> str:
    try:
        actor = one_line(given or os.environ.get(ACTOR_VARIABLE) or getpass.getuser(), "actor")
    except (KeyError, OSError):
        actor = None
    if actor is None:
        raise Refusal("It is not known who is writing", f"Give --actor, or set {ACTOR_VARIABLE}")
    return actor


def write(
    store: LedgerApplication,
    request: Request,
    fill: Callable[[Intake], None],
    *,
    corrects: bool = False,
    creates: bool = True,
) -> Receipt:
    """`fill` appends the facts. It runs again if another process creates the ledger first."""
    actor, reason = _actor(request.actor), one_line(request.reason, "reason")
    if (corrects or request.amend) and reason is None and not request.dry_run:
        raise Refusal("A correction needs a reason", "Add --reason TEXT")
    while True:
        try:
            with (
                store.backend.writing(create=creates and not corrects) as session,
                Appender(session) as appender,
            ):
                if not appender.sequence:
                    replaying.create_indexes(session, only_small=True)
                intake = Intake(session, appender, Remarks(), amend=request.amend)
                fill(intake)
                _guard_the_record_of_control(intake, corrects=corrects)
                receipt = _conclude(intake, request, actor, reason)
                if request.dry_run:
                    raise _Undo(receipt)
                if not receipt.recorded:
                    receipt = _with_originals_only(intake, receipt)
        except _Undo as undone:
            return undone.receipt
        except CreatedMeanwhile:
            log("retrying", cause="another process created the ledger")
        else:
            log("committed", ledger=store.backend.name, recorded=receipt.recorded, sequence=receipt.sequence)
            return receipt


def _guard_the_record_of_control(intake: Intake, *, corrects: bool) -> None:
    """Its own commands append directly, so what came through the intake is a file or a correction."""
    if streams.RECONCILIATIONS not in intake.first_days:
        return
    if not corrects:
        raise Refusal(
            "A file cannot hold comparisons or closes", "Use `reconcile --record`, `explain` or `close`"
        )
    corrections = EventFilter(intake.before.known_at, intake.view().known_at)
    for event in list(intake.session.events(corrections)):
        if event.kind == "difference":
            raise Refusal("A difference cannot be cancelled", "Explain it, or cancel its reconciliation")
        if event.kind == "restatement":
            raise Refusal("A restatement cannot be cancelled", "Correct its facts, and close the day again")
        if event.kind == "close" and event.topic != CANCELLATION:
            raise Refusal("A cancelled close cannot be brought back", f"Use `close --date {event.day}`")
        if event.kind == "close":
            intake.remarks.note("The close stays in `closes` and `log --restatements`, with this reason")


def _with_originals_only(intake: Intake, receipt: Receipt) -> Receipt:
    """A write without events is committed only for a file that the log names and had not kept."""
    added = intake.appender.keep_without_events()
    if not added:
        raise _Undo(receipt)
    return replace(receipt, notes=(*receipt.notes, f"Kept the original of {_listed(added)}"))


def _conclude(intake: Intake, request: Request, actor: str, reason: str | None) -> Receipt:
    before, remarks = intake.before, intake.remarks
    of_the_book = bool(intake.first_days.keys() - {streams.RECONCILIATIONS})
    bearing = None
    if of_the_book:
        breaks, count = replay_touched(
            intake,
            lambda part: request.progress(READING_SHARE + (1 - READING_SHARE) * part),
            accept=request.accept_breaks,
        )
        bearing = bearing_on_closes(before, intake.view(), [broken.day for broken in breaks])
        if bearing and not (reason or request.dry_run):
            remarks.problem(bearing.objection)
        if count and request.accept_breaks:
            remarks.note(f"{count} more facts cannot be applied: see `clearing-ledger breaks`")
        else:
            for problem in problems_of(intake, breaks):
                remarks.problem(problem)
    remarks.refuse_if_any()
    after = View(intake.session, intake.view().write)
    recorded = after.known_at - before.known_at
    if bearing:
        restate(intake, after, bearing)
    if recorded:
        new_accounts = sorted(intake.accounts - before.accounts.keys())
        _note_what_to_check(intake, new_accounts, explained=bool(reason or request.amend))
        reason = reason or ("Corrections reported in the file" if intake.corrected_by_file else None)
        sealed = intake.appender.seal(actor, reason, intake.files, new_accounts, _latest_day(intake, after))
        after = View(intake.session, sealed)
    if not request.dry_run:
        return Receipt(recorded, intake.skipped, after.known_at, tuple(remarks.notes))
    notes = ("Dry run: nothing was written", *remarks.notes)
    return Receipt(recorded, intake.skipped, before.known_at, notes, _impact(before, after))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:NAMES_SHOWN]) + (
        f" and {len(names) - NAMES_SHOWN} more" if names[NAMES_SHOWN:] else ""
    )


def _note_what_to_check(intake: Intake, new_accounts: list[str], *, explained: bool) -> None:
    if new_accounts:
        intake.remarks.note(f"New accounts: {_listed(new_accounts)}")
    if intake.reverted:
        intake.remarks.note(f"This undoes the correction of {_listed(intake.reverted)}")
    latest = intake.before.write.latest_day
    first = min((day for stream, day in intake.first_days.items() if stream not in _UNDATED), default=None)
    if latest and first and first < latest and not explained:
        intake.remarks.note(
            f"Facts are back-dated as far as {first}, with no --reason: `diff` shows their effect"
        )


def _latest_day(intake: Intake, after: View) -> str | None:
    latest = max(intake.before.write.latest_day or "", intake.last_day)
    if intake.last_day_corrected >= latest:
        session = intake.session
        days = [
            session.latest_day(s, after.known_at, TOPICS["dividend"]) for s in session.streams() if ":" in s
        ]
        latest = max(filter(None, days), default="")
    return latest or None


def _impact(before: View, after: View) -> Report:
    """As of the latest date, or of a later ex date that the write bears on."""
    from projections.reports.diff import diff

    old, new = before.reference.actions, after.reference.actions
    days: list[date | None] = [before.latest_day, after.latest_day]
    days += [a.ex_date for a in (*old.values(), *new.values()) if old.get(a.id) != new.get(a.id)]
    return diff(before, after, max(filter(None, days), default=None), EVERYTHING)
