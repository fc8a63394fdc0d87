"""Shares the clearing house's assignments on parent accounts among the short accounts beneath them."""

import secrets
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from commands.readers import Batch, Inputs, ReadOptions
from commands.recording.drawn_rows import is_draw_of
from commands.recording.draws import Draws, Place
from commands.recording.pipeline import Pipeline
from commands.recording.routed_rows import routed
from commands.recording.unit_of_work import RowAt, UnitOfWork
from commands.recording.unstated_terms import with_versions
from ledger.basics.errors import Problem, Refusal
from ledger.basics.formatting import some
from ledger.basics.numbers import trimmed
from ledger.facts import CANCELLATION, TOPICS, Exercise, decoded
from ledger.facts.draw import Draw
from ledger.facts.models.base import FieldError
from projections.accounting import drawing
from projections.accounting.pools import change_of_pool
from projections.findings.changed_pools import sentence, standing_changes
from projections.market.series import Series
from projections.market.unapplied import StrikePending, Unbookable
from projections.replay import activity
from projections.replay.view import AsOfView

LARGEST_SEED = 2**53
_DAY = attrgetter("notice.fact.date")
_AMEND = "Add --amend --reason TEXT to draw it again"


@dataclass(frozen=True)
class Method:
    name: str
    # None lets the ledger choose.
    seed: int | None

    def __post_init__(self) -> None:
        if self.name not in drawing.METHODS:
            raise Refusal(f"There is no method {self.name!r}", f"Use one of {', '.join(drawing.METHODS)}")
        if self.seed is not None and not (type(self.seed) is int and 0 <= self.seed <= LARGEST_SEED):
            raise Refusal(
                f"The seed cannot be {self.seed!r}", f"Give a whole number from 0 to {LARGEST_SEED}"
            )


class _Notice(NamedTuple):
    """One assignment on a parent account, as the file has it."""

    fact: Exercise
    row: RowAt
    stream: str

    @property
    def place(self) -> Place:
        return Place(self.row.file, self.row.line)


class _Request(NamedTuple):
    """A notice with the standing draw of its id, and whether it asks for that very draw again."""

    notice: _Notice
    earlier: Draw | None
    is_repeated: bool


def assign(work: UnitOfWork, path: Path, options: ReadOptions, method: Method) -> None:
    """The file's other exercises and assignments are recorded as an import would record them."""
    pipeline = Pipeline(work)
    with closing(Inputs(options, work.remarks)) as inputs:
        notices = list(_read(work, pipeline, inputs, path))
        work.appender.wait_for_files()
    work.remarks.refuse_if_any()
    if not notices:
        remedy = "Import it, or first give the clients a `parent` in an account fact"
        raise Refusal([Problem("No row is an assignment on a parent account", remedy, str(path))])
    pipeline.conclude()
    requests = list(_requests(work, notices, method))
    work.remarks.refuse_if_any()
    _withdraw_redated(work, requests)
    chosen_seed = secrets.randbelow(10**9)
    # A day's pool is what the draws of the days before have left.
    for _, of_day in groupby(sorted(requests, key=_DAY), key=_DAY):
        _draw_day(work, list(of_day), method, chosen_seed)


def _so_far(work: UnitOfWork) -> AsOfView:
    return work.view() if work.changes_the_book else work.before


def _withdraw_redated(work: UnitOfWork, requests: list[_Request]) -> None:
    """A draw that moves to another day must leave its old day before any pool is read."""
    redated = [(old, notice) for notice, old, _ in requests if old and old.date != notice.fact.date]
    if redated:
        draws = Draws(work, _so_far(work), {old.parent for old, _ in redated}, with_ages=False)
        for old, notice in redated:
            draws.withdraw(old, notice.place)
        draws.append()


def _draw_day(work: UnitOfWork, requests: list[_Request], method: Method, chosen_seed: int) -> None:
    view = _so_far(work)
    parents = {r.notice.fact.account for r in requests} | {r.earlier.parent for r in requests if r.earlier}
    draws = Draws(work, view, parents, with_ages=method.name == "fifo")
    due = list(_due(work, view, draws, requests))
    for notice, earlier, _ in due:
        if earlier and earlier.date == notice.fact.date:
            draws.withdraw(earlier, notice.place)
    for notice, earlier, _ in due:
        # A draw that is made again keeps its seed, so that nobody can try until the result suits.
        seed = method.seed if method.seed is not None else earlier.seed if earlier else chosen_seed
        try:
            _draw(work, view, draws, notice, method.name, seed)
        except FieldError as error:
            work.refuse(notice.row, error, None)
    work.remarks.refuse_if_any()
    draws.append()


def _read(work: UnitOfWork, pipeline: Pipeline, inputs: Inputs, path: Path) -> Iterator[_Notice]:
    sources = inputs.sources([path])
    for mapping in inputs.mappings_used():
        work.keep(mapping.path, mapping.sha256, mapping.name)
    for source in sources:
        work.keep(source.path, source.sha256, source.name)
        if source.kind != "exercise":
            message, remedy = (
                f"It holds rows of the kind {source.kind}",
                "Import those, or add --kind exercise",
            )
            work.remarks.problem(Problem(message, remedy, source.name))
            continue
        file = work.file_number(source)
        for batch in source.batches():
            yield from _notices_in(work, pipeline, batch, file)


def _notices_in(work: UnitOfWork, pipeline: Pipeline, batch: Batch, file: int) -> Iterator[_Notice]:
    if batch.intent in ("cancel", "void"):
        pipeline.add(batch, file)
        return
    versioned = with_versions(batch, work.router.view.groups, work.view)
    assert isinstance(versioned, Batch)
    batch, parents, rows = versioned, work.before.reference.accounts.parents, list(versioned.rows)
    shared = [
        n for n, row in enumerate(rows) if row.get("account") in parents and row.get("event") == "assignment"
    ]
    others = sorted(set(range(len(rows))) - set(shared))
    pipeline.add(batch.with_rows([rows[n] for n in others], others), file)
    if not shared:
        return
    own = batch.with_rows([rows[n] for n in shared], shared)
    prepared = routed(work, own, file)
    for index, stream, state in zip(prepared.indexes, prepared.streams, prepared.states, strict=True):
        row = RowAt(own, index, file)
        if own.charges and own.charges[index]:
            work.refuse(
                row, FieldError("fee", "A draw cannot share a fee", "Import it as a fee of its own"), None
            )
        elif own.intent == "record":
            yield _Notice(decoded(0, TOPICS["exercise"], state), row, stream)
        else:
            remedy = "Use `assign --amend` with the right row, under its first id and with no status"
            work.refuse(row, FieldError("id", "The row corrects an assignment", remedy), None)


def _requests(work: UnitOfWork, notices: list[_Notice], method: Method) -> Iterator[_Request]:
    """Refuses the notices that conflict with the log or with each other."""
    imported = activity.standing(_so_far(work), "exercise", [notice.fact.id for notice in notices])
    seen = set[str]()
    for notice in notices:
        fact = notice.fact
        last = next(reversed(work.revisions(f"draw:{fact.id}")), None)
        earlier = (
            decoded(last.sequence, last.topic, last.state) if last and last.topic != CANCELLATION else None
        )
        is_repeated = bool(earlier and _is_the_same(earlier, fact, method))
        objection = None
        if fact.id in seen:
            objection = FieldError("id", "Two rows have this id", "Give each assignment its own")
        elif fact.id in imported:
            remedy = f"First use `cancel exercise {fact.id}`"
            objection = FieldError("id", "It is already recorded as an exercise, and was not drawn", remedy)
        elif last and not (is_repeated or work.amends):
            told = f"It was drawn otherwise: {_result(earlier)}" if earlier else "Its draw was cancelled"
            objection = FieldError("id", told, _AMEND)
        else:
            yield _Request(notice, earlier, is_repeated)
        seen.add(fact.id)
        if objection:
            work.refuse(notice.row, objection, fact.id)


def _due(work: UnitOfWork, view: AsOfView, draws: Draws, requests: list[_Request]) -> Iterator[_Request]:
    """A notice that repeats its draw is drawn again only by an amendment, if its pool has changed."""
    changes = standing_changes(view)
    for request in requests:
        drawn = request.earlier if request.is_repeated else None
        if not drawn or (work.amends and change_of_pool(view, drawn, draws.shorts(drawn.symbol, drawn.date))):
            yield request
            continue
        work.skipped += 1
        work.remarks.note(f"Already drawn, by event {drawn.sequence}: {_result(drawn)}")
        if drawn.id in changes and not work.amends:
            work.remarks.note(sentence(changes[drawn.id]))


def _is_the_same(draw: Draw, fact: Exercise, method: Method) -> bool:
    return is_draw_of(draw, fact) and draw.method == method.name and method.seed in (None, draw.seed)


def _draw(work: UnitOfWork, view: AsOfView, draws: Draws, notice: _Notice, method: str, seed: int) -> None:
    fact, series = notice.fact, _series_of(view, notice)
    assert series.put_call and series.strike
    pool = draws.pool(fact.account, series, fact.date, by_age=method == "fifo")
    available = sum(entry.available for entry in pool)
    if available < fact.quantity:
        message = (
            f"It needs {fact.quantity} short in {series.name}, and {fact.account}'s accounts have {available}"
        )
        raise FieldError("quantity", message, "Correct the quantity, or import the missing trades")
    if method == "random" and available > drawing.MOST_TICKETS:
        raise FieldError("quantity", f"{available} contracts are too many to draw from", "Use another method")
    for entry, contracts in zip(
        pool, drawing.shares(pool, fact.quantity, method, seed, fact.id), strict=True
    ):
        entry.assigned = contracts
    alike = view.market(view.groups.of_stream(notice.stream)).series_master.alike
    is_twin = len(alike(series.spec, series.expiry, series.put_call, series.strike)) > 1
    draw = Draw(
        id=fact.id,
        date=fact.date,
        parent=fact.account,
        quantity=fact.quantity,
        named=fact.series_key,
        symbol=series.symbol,
        underlying=series.size.underlying,
        expiry=series.expiry,
        put_call=series.put_call,
        strike=trimmed(series.strike),
        version=series.version,
        original_strike=(fact.original_strike or series.strikes[0]) if is_twin else None,
        method=method,
        seed=seed,
        pool=pool,
    )
    draws.add(draw, series, notice.place)
    work.remarks.note(_result(draw))


def _series_of(view: AsOfView, notice: _Notice) -> Series:
    try:
        series = view.market(view.groups.of_stream(notice.stream)).traded_series(
            notice.fact, notice.fact.date
        )
    except Unbookable as reason:
        message = str(reason)
        raise FieldError(reason.column or "class", message[0].upper() + message[1:], reason.remedy) from None
    except StrikePending:
        remedy = "Record the price or the terms that the action still needs"
        raise FieldError("strike", "The adjusted strikes are not known yet", remedy) from None
    if series.put_call is None:
        raise FieldError("put_call", f"{series.name} is a future", "Give the option's put_call and strike")
    return series


def _result(draw: Draw) -> str:
    shares = some([f"{account} {quantity}" for account, quantity in draw.assignments.values()])
    return f"{draw.id} assigns {shares} ({draw.method}, seed {draw.seed})"
