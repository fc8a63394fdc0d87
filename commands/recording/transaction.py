"""One write, from the lock to the commit."""

import getpass
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from commands.recording.consequences import problems_of, replay_touched
from commands.recording.receipt import Receipt
from commands.recording.restatement import bearing_on_closes, restate
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Refusal, Remarks
from ledger.basics.logs import log
from ledger.facts import CANCELLATION, TOPICS, streams
from ledger.store import Store, replay_queries
from ledger.store.appender import Appender
from ledger.store.backend import CreatedMeanwhile
from ledger.store.session import EventFilter
from projections.replay.view import AsOfView
from projections.reports.selection import EVERYTHING
from projections.reports.table import Report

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
    store: Store,
    request: Request,
    fill: Callable[[UnitOfWork], None],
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
                    replay_queries.create_indexes(session, only_small=True)
                work = UnitOfWork(session, appender, Remarks(), amend=request.amend)
                fill(work)
                _guard_the_record_of_control(work, corrects=corrects)
                receipt = _conclude(work, request, actor, reason)
                if request.dry_run:
                    raise _Undo(receipt)
                if not receipt.recorded:
                    receipt = _with_originals_only(work, receipt)
        except _Undo as undone:
            return undone.receipt
        except CreatedMeanwhile:
            log("retrying", cause="another process created the ledger")
        else:
            log("committed", ledger=store.backend.name, recorded=receipt.recorded, sequence=receipt.sequence)
            return receipt


def _guard_the_record_of_control(work: UnitOfWork, *, corrects: bool) -> None:
    """Its own commands append directly, so what came through the intake is a file or a correction."""
    if streams.RECONCILIATIONS not in work.first_days:
        return
    if not corrects:
        raise Refusal(
            "A file cannot hold comparisons or closes", "Use `reconcile --record`, `explain` or `close`"
        )
    corrections = EventFilter(work.before.known_at, work.view().known_at)
    for event in list(work.session.events(corrections)):
        if event.kind == "difference":
            raise Refusal("A difference cannot be cancelled", "Explain it, or cancel its reconciliation")
        if event.kind == "restatement":
            raise Refusal("A restatement cannot be cancelled", "Correct its facts, and close the day again")
        if event.kind == "close" and event.topic != CANCELLATION:
            raise Refusal("A cancelled close cannot be brought back", f"Use `close --date {event.day}`")
        if event.kind == "close":
            work.remarks.note("The close stays in `closes` and `log --restatements`, with this reason")


def _with_originals_only(work: UnitOfWork, receipt: Receipt) -> Receipt:
    """A write without events is committed only for a file that the log names and had not kept."""
    added = work.appender.keep_without_events()
    if not added:
        raise _Undo(receipt)
    return replace(receipt, notes=(*receipt.notes, f"Kept the original of {_listed(added)}"))


def _conclude(work: UnitOfWork, request: Request, actor: str, reason: str | None) -> Receipt:
    before, remarks = work.before, work.remarks
    of_the_book = bool(work.first_days.keys() - {streams.RECONCILIATIONS})
    bearing = None
    if of_the_book:
        breaks, count = replay_touched(
            work,
            lambda part: request.progress(READING_SHARE + (1 - READING_SHARE) * part),
            accept=request.accept_breaks,
        )
        bearing = bearing_on_closes(before, work.view(), [broken.day for broken in breaks])
        if bearing and not (reason or request.dry_run):
            remarks.problem(bearing.objection)
        if count and request.accept_breaks:
            remarks.note(f"{count} more facts cannot be applied: see `clearing-ledger breaks`")
        else:
            for problem in problems_of(work, breaks):
                remarks.problem(problem)
    remarks.refuse_if_any()
    after = AsOfView(work.session, work.view().write)
    recorded = after.known_at - before.known_at
    if bearing:
        restate(work, after, bearing)
    if recorded:
        new_accounts = sorted(work.accounts - before.accounts.keys())
        _note_what_to_check(work, new_accounts, explained=bool(reason or request.amend))
        reason = reason or ("Corrections reported in the file" if work.corrected_by_file else None)
        sealed = work.appender.seal(actor, reason, work.files, new_accounts, _latest_day(work, after))
        after = AsOfView(work.session, sealed)
    if not request.dry_run:
        return Receipt(recorded, work.skipped, after.known_at, tuple(remarks.notes))
    notes = ("Dry run: nothing was written", *remarks.notes)
    return Receipt(recorded, work.skipped, before.known_at, notes, _impact(before, after))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:NAMES_SHOWN]) + (
        f" and {len(names) - NAMES_SHOWN} more" if names[NAMES_SHOWN:] else ""
    )


def _note_what_to_check(work: UnitOfWork, new_accounts: list[str], *, explained: bool) -> None:
    if new_accounts:
        work.remarks.note(f"New accounts: {_listed(new_accounts)}")
    if work.reverted:
        work.remarks.note(f"This undoes the correction of {_listed(work.reverted)}")
    latest = work.before.write.latest_day
    first = min((day for stream, day in work.first_days.items() if stream not in _UNDATED), default=None)
    if latest and first and first < latest and not explained:
        work.remarks.note(
            f"Facts are back-dated as far as {first}, with no --reason: `diff` shows their effect"
        )


def _latest_day(work: UnitOfWork, after: AsOfView) -> str | None:
    latest = max(work.before.write.latest_day or "", work.last_day)
    if work.last_day_corrected >= latest:
        session = work.session
        days = [
            session.latest_day(s, after.known_at, TOPICS["dividend"])
            for s in session.streams()
            if streams.is_of_underlying(s)
        ]
        latest = max(filter(None, days), default="")
    return latest or None


def _impact(before: AsOfView, after: AsOfView) -> Report:
    """As of the latest date, or of a later ex date that the write bears on."""
    from projections.reports.diff import diff

    old, new = before.reference.actions, after.reference.actions
    days: list[date | None] = [before.latest_day, after.latest_day]
    days += [a.ex_date for a in (*old.values(), *new.values()) if old.get(a.id) != new.get(a.id)]
    return diff(before, after, max(filter(None, days), default=None), EVERYTHING)
