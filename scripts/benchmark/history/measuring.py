"""Times the long history's work, as whole processes and as calls in process."""

import gc
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from statistics import median, median_low
from time import perf_counter
from typing import Any

from benchmark.history.book import ACCOUNTS, EXTRA_DAYS, Book
from benchmark.processes import COMMAND, Run, WrongAnswer, expect, process
from commands import Ledger
from ledger.basics.numbers import exactly
from ledger.store import open_store
from projections.replay import driver
from projections.replay.view import AsOfView

QUERIES = 300
CORRECTIONS = 3
COMMAND_RUNS = 9


def rival(*arguments: object) -> Run:
    return process(sys.executable, "-m", "benchmark.history.rivals", *arguments).run


def timed(call: Callable[[], object]) -> float:
    started = perf_counter()
    call()
    return perf_counter() - started


@dataclass
class Alternatives:
    trades: int
    written: Run
    replayed: Run
    floor: Run


@dataclass
class Routine:
    one_more_day: float
    query: float
    slowest_query: float


@dataclass
class Figures:
    events: int
    imported: Run
    routine: Routine
    correction: float
    command_query: float
    command_help: float
    verified: Run
    rebuilt: Run
    full_replay: float


def middle(rounds: list[Any]) -> Any:
    """The median of each figure."""
    if isinstance(rounds[0], int | float):
        return median_low(rounds)
    columns = zip(*(vars(each).values() for each in rounds), strict=True)
    return type(rounds[0])(*(middle(list(column)) for column in columns))


class _Subject:
    """A book in its ledger. Each method does one piece of work, and gives its seconds."""

    def __init__(self, book: Book, location: str, stack: ExitStack) -> None:
        self.book, self.location = book, location
        self.imported = self.command("import", *book.history)
        self.ledger = stack.enter_context(Ledger(location))
        self.points = [self.ledger.point().sequence]
        self.corrections: list[float] = []
        self.rows_answered = 0
        self._pick = random.Random(1).choice

    def command(self, *arguments: object) -> Run:
        return process(COMMAND, *arguments, "--db", self.location).run

    def _write(self, call: Callable[[], object]) -> float:
        seconds = timed(call)
        self.points.append(self.ledger.point().sequence)
        expect("Whether the write recorded anything", self.points[-1] > self.points[-2], True)
        return seconds

    def one_more_day(self, number: int) -> float:
        return self._write(lambda: self.ledger.import_files(*self.book.extra_days[number]))

    def correction(self, number: int) -> float:
        self.corrections.append(self._write(lambda: self._correct(1.01 + number / 100)))
        return self.corrections[-1]

    def _correct(self, factor: float) -> None:
        underlying, day, price = self.book.year_old
        row = {"date": day, "underlying": underlying, "price": f"{price * factor:.3f}"}
        self.ledger.record({"underlying_price": [row]}, amend=True, reason="Benchmark")
        if not self.ledger.diff().rows:
            raise WrongAnswer("The correction changed nothing, so it measures nothing")

    def query(self, _: int) -> float:
        day, account, point = self._pick(self.book.days), self._pick(ACCOUNTS), self._pick(self.points)
        started = perf_counter()
        report = self.ledger.positions(day, account=account, known_at=point)
        seconds = perf_counter() - started
        expect("Findings of a query", list(report.findings), [])
        self.rows_answered += len(report.rows)
        return seconds

    def command_query(self) -> float:
        day, account = self._pick(self.book.days), self._pick(ACCOUNTS)
        return self.command("positions", "--date", day, "--account", account).seconds


def _routines(*subjects: _Subject) -> list[Routine]:
    """The ledgers take turns at each short piece of work, so that a drift in speed falls on all alike."""

    def in_turn(work: Callable[[_Subject, int], float], times: int) -> list[tuple[float, ...]]:
        turns = [[work(subject, number) for subject in subjects] for number in range(times)]
        return list(zip(*turns, strict=True))

    days = in_turn(_Subject.one_more_day, EXTRA_DAYS)
    # The queries ask at points before and after these too.
    in_turn(_Subject.correction, CORRECTIONS)
    queries = in_turn(_Subject.query, QUERIES)
    if not all(subject.rows_answered for subject in subjects):
        raise WrongAnswer("No query found a position")
    return [Routine(median(d), median(q), max(q)) for d, q in zip(days, queries, strict=True)]


def _figures(subject: _Subject, routine: Routine) -> Figures:
    commands = [
        (subject.command_query(), process(COMMAND, "--help").run.seconds) for _ in range(COMMAND_RUNS)
    ]
    asked, helped = (median(side) for side in zip(*commands, strict=True))
    return Figures(
        events=subject.points[0],
        imported=subject.imported,
        routine=routine,
        correction=median(subject.corrections),
        command_query=asked,
        command_help=helped,
        verified=subject.command("verify"),
        rebuilt=subject.command("rebuild"),
        full_replay=_full_replay(subject.book, subject.location),
    )


def measure(book: Book, location: str) -> Figures:
    with ExitStack() as stack:
        subject = _Subject(book, location, stack)
        return _figures(subject, *_routines(subject))


def measure_longer(longer: tuple[Book, str], shorter: tuple[Book, str]) -> tuple[Figures, Routine]:
    """The longer history's figures, and the routine of a shorter one that took turns with it."""
    with ExitStack() as stack:
        subject = _Subject(*longer, stack)
        routine, beside = _routines(subject, _Subject(*shorter, stack))
        return _figures(subject, routine), beside


def _full_replay(book: Book, location: str) -> float:
    """Every underlying group from nothing, with no checkpoint read or written."""
    with open_store(location) as store, store.backend.reading() as session, exactly():
        view = AsOfView(session, session.last_write())
        gc.disable()
        seconds = timed(
            lambda: [driver.book(view, f, book.days[-1], since=date.min) for f in view.groups.all]
        )
        gc.enable()
    return seconds
