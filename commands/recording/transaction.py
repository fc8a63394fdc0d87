"""One write, from the lock to the commit.

Every command that writes comes through `write`, which takes these steps under the write lock:

1. The command appends its facts to a `UnitOfWork`. Rows from files go through the `Pipeline` first.
2. The days and accounts that the facts touch are replayed.
3. Each of the `POLICIES` may object, and any problem rolls the whole write back.
4. The policies append their own records, and the write is sealed into the hash chain.

A dry run takes the same steps and rolls back. So does a write with `propose`, and a second write then records
what it would have appended as a proposal. A command therefore needs no code of its own to be proposed.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from commands.recording.allocations import refile_allocations
from commands.recording.consequences import Consequences, replay_touched
from commands.recording.policies import POLICIES
from commands.recording.policies.policy import ProposedWrite
from commands.recording.receipt import Receipt
from commands.recording.request import Request, one_line
from commands.recording.tried_write import TriedWrite
from commands.recording.unit_of_work import UnitOfWork
from ledger.basics.errors import Remarks
from ledger.basics.logs import log
from ledger.basics.signing_key import SigningKey, signing_key
from ledger.facts import TOPICS, streams
from ledger.store import Store, replay_queries
from ledger.store.appender import Appender
from ledger.store.backend import CreatedMeanwhile
from ledger.store.chain import Write
from projections.replay.postdated import last_possible_day
from projections.replay.reference_cache import ReferenceCache

__all__ = ["READING_SHARE", "Request", "one_line", "write"]

NAMES_SHOWN = 50
# The share of an import's time that goes to reading and appending, before the replay.
READING_SHARE = 0.7
_UNDATED = (streams.REFERENCE, streams.RECONCILIATIONS)


class _Undo(Exception):
    """Leaves the transaction without committing it."""

    def __init__(self, receipt: Receipt) -> None:
        self.receipt = receipt


class _Propose(Exception):
    """Leaves the transaction without committing it, to record a proposal in its place."""

    def __init__(self, tried: TriedWrite) -> None:
        self.tried = tried


def write(
    store: Store, request: Request, fill: Callable[[UnitOfWork], None], *, creates: bool = True
) -> Receipt:
    """`fill` appends the facts. It runs again if another process creates the ledger first."""
    request, creates = request.checked(), creates and not request.corrects
    # Before the lock is taken, since the user may have to type a passphrase.
    key = signing_key(request.key_file, request.passphrase)
    try:
        return _transact(store, request, key, fill, creates=creates)
    except _Propose as rolled_back:
        tried = rolled_back.tried
    proposing = Request(actor=request.actor, reason=tried.reason)
    receipt = _transact(store, proposing, key, tried.fill, creates=creates)
    notes = (*receipt.notes, f"Impact: {tried.content.impact.summary}", *tried.content.notes)
    return Receipt(0, tried.skipped, receipt.sequence, notes, proposal=tried.id)


def _transact(
    store: Store,
    request: Request,
    key: SigningKey | None,
    fill: Callable[[UnitOfWork], None],
    *,
    creates: bool,
) -> Receipt:
    while True:
        try:
            with (
                store.backend.writing(create=creates) as session,
                Appender(session) as appender,
            ):
                if not appender.sequence:
                    replay_queries.create_indexes(session, only_small=True)
                work = UnitOfWork(session, appender, Remarks(), amend=request.amend)
                work.before.references = ReferenceCache.of(store)
                fill(work)
                receipt = _conclude(_replayed(work, request, key))
        except _Undo as undone:
            return undone.receipt
        except CreatedMeanwhile:
            log("retrying", cause="another process created the ledger")
        else:
            log("committed", ledger=store.backend.name, recorded=receipt.recorded, sequence=receipt.sequence)
            return receipt


def _replayed(work: UnitOfWork, request: Request, key: SigningKey | None) -> ProposedWrite:
    consequences = Consequences([], 0, [], [])
    if work.changes_the_book:
        refile_allocations(work)
        consequences = replay_touched(
            work, lambda part: request.progress(READING_SHARE + (1 - READING_SHARE) * part)
        )
    so_far = work.view().write
    after = work.before.at(so_far._replace(latest_day=_latest_day(work, so_far.last_sequence)))
    return ProposedWrite(work, request, after, consequences, key)


def _conclude(proposed: ProposedWrite) -> Receipt:
    """Returns if the write is to be committed."""
    work, request, before = proposed.work, proposed.request, proposed.before
    for policy in POLICIES:
        policy.check(proposed)
    work.remarks.refuse_if_any()
    recorded = proposed.after.known_at - before.known_at
    if recorded:
        for policy in POLICIES:
            policy.record(proposed)
        sealed = _seal(proposed)
        if request.propose and not request.dry_run:
            raise _Propose(TriedWrite(proposed))
        # The impact of a dry run then names the write's actor and reason.
        proposed = replace(proposed, after=before.at(sealed))
    elif request.propose:
        work.remarks.note("There is nothing to propose")
    if request.dry_run:
        notes = ("Dry run: nothing was written", *work.remarks.notes)
        changes = proposed.impact_to_check if request.propose or work.approving else proposed.impact
        raise _Undo(Receipt(recorded, work.skipped, before.known_at, notes, changes))
    receipt = Receipt(recorded, work.skipped, proposed.after.known_at, tuple(work.remarks.notes))
    return receipt if recorded else _with_originals_only(work, receipt)


def _seal(proposed: ProposedWrite) -> Write:
    work, request = proposed.work, proposed.request
    new_accounts = sorted(work.accounts - work.before.accounts.keys())
    _note_what_to_check(work, new_accounts, explained=bool(request.reason or request.amend))
    latest_day = proposed.after.write.latest_day
    return work.appender.seal(proposed.actor, proposed.reason, work.files, new_accounts, latest_day)


def _with_originals_only(work: UnitOfWork, receipt: Receipt) -> Receipt:
    """A write without events is committed only for a file that the log names and had not kept."""
    added = work.appender.keep_without_events()
    if not added:
        raise _Undo(receipt)
    return replace(receipt, notes=(*receipt.notes, f"Kept the original of {_listed(added)}"))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:NAMES_SHOWN]) + (
        f" and {len(names) - NAMES_SHOWN} more" if names[NAMES_SHOWN:] else ""
    )


def _note_what_to_check(work: UnitOfWork, new_accounts: list[str], *, explained: bool) -> None:
    if new_accounts:
        work.remarks.note(f"New accounts: {_listed(new_accounts)}")
    if work.reverted:
        work.remarks.note(f"This undoes the correction of {_listed(work.reverted)}")
    if work.last_day > str(last_possible_day(datetime.now(UTC).isoformat())):
        work.remarks.note(f"Facts are dated as far ahead as {work.last_day}: check the year")
    latest = work.before.write.latest_day and str(work.before.latest_day)
    first = min((day for stream, day in work.first_days.items() if stream not in _UNDATED), default=None)
    if latest and first and first < latest and not explained:
        work.remarks.note(
            f"Facts are back-dated as far as {first}, with no --reason: `diff` shows their effect"
        )


def _latest_day(work: UnitOfWork, known_at: int) -> str | None:
    latest = max(work.before.write.latest_day or "", work.last_day)
    if work.last_day_corrected >= latest:
        session = work.session
        days = [
            session.latest_day(s, known_at, TOPICS["dividend"])
            for s in session.streams()
            if streams.is_of_underlying(s)
        ]
        latest = max(filter(None, days), default="")
    return latest or None
