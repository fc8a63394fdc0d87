"""Times whole processes and calls in process."""

import gc
import random
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median, median_low
from tempfile import TemporaryFile
from threading import Event, Thread, Timer
from time import perf_counter
from typing import Any

import psutil

from benchmark.book import ACCOUNTS, EXTRA_DAYS, Book
from commands import Ledger
from ledger.numbers import exactly
from ledger.store import open_store
from projections.view import View

COMMAND = str(Path(sys.executable).with_name("clearing-ledger"))
QUERIES = 300
CORRECTIONS = 3
COMMAND_RUNS = 9
LONGEST_SECONDS = 3600


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float


def process(*arguments: object) -> Run:
    with TemporaryFile() as errors:
        started = perf_counter()
        child = subprocess.Popen([str(part) for part in arguments], stdout=subprocess.DEVNULL, stderr=errors)
        deadline = Timer(LONGEST_SECONDS, child.kill)
        deadline.daemon = True
        deadline.start()
        ended, sums = Event(), [0]
        Thread(target=_sample_memory, args=(child.pid, ended, sums), daemon=True).start()
        child.wait()
        seconds = perf_counter() - started
        deadline.cancel()
        ended.set()
        if child.returncode:
            errors.seek(0)
            raise SystemExit(f"{arguments[1:4]} failed: {errors.read(2000).decode()}")
    return Run(seconds, max(sums) / 2**20)


def _sample_memory(pid: int, ended: Event, sums: list[int]) -> None:
    """The system's own peak leaves out an import's second process, and counts this one's from the fork."""
    while not ended.wait(0.25):
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            sums.append(sum(each.memory_info().rss for each in (parent, *parent.children())))


def rival(*arguments: object) -> Run:
    return process(sys.executable, "-m", "benchmark.rivals", *arguments)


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
class Figures:
    events: int
    imported: Run
    one_more_day: float
    correction: float
    query: float
    slowest_query: float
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
        self._pick = random.Random(1).choice

    def command(self, *arguments: object) -> Run:
        return process(COMMAND, *arguments, "--db", self.location)

    def _write(self, call: Callable[[], object]) -> float:
        seconds = timed(call)
        self.points.append(self.ledger.point().sequence)
        return seconds

    def one_more_day(self, number: int) -> float:
        return self._write(lambda: self.ledger.import_files(*self.book.extra_days[number]))

    def correction(self, number: int) -> float:
        return self._write(lambda: self._correct(1.01 + number / 100))

    def _correct(self, factor: float) -> None:
        underlying, day, price = self.book.year_old
        row = {"date": day, "underlying": underlying, "price": f"{price * factor:.3f}"}
        self.ledger.record({"underlying_price": [row]}, amend=True, reason="Benchmark")
        if not self.ledger.diff().rows:
            raise SystemExit("The correction changed nothing, so it measures nothing")

    def query(self, _: int) -> float:
        day, account, point = self._pick(self.book.days), self._pick(ACCOUNTS), self._pick(self.points)
        return timed(lambda: self.ledger.positions(day, account=account, known_at=point))

    def command_query(self, _: int) -> float:
        day, account = self._pick(self.book.days), self._pick(ACCOUNTS)
        return self.command("positions", "--date", day, "--account", account).seconds

    def command_help(self, _: int) -> float:
        return process(COMMAND, "--help").seconds


def measure(*ledgers: tuple[Book, str]) -> list[Figures]:
    """The ledgers take turns at each short piece of work, so that a drift in speed falls on all alike."""
    with ExitStack() as stack:
        subjects = [_Subject(book, location, stack) for book, location in ledgers]

        def in_turn(work: Callable[[_Subject, int], float], times: int) -> list[tuple[float, ...]]:
            turns = [[work(subject, number) for subject in subjects] for number in range(times)]
            return list(zip(*turns, strict=True))

        days = in_turn(_Subject.one_more_day, EXTRA_DAYS)
        corrections = in_turn(_Subject.correction, CORRECTIONS)
        queries = in_turn(_Subject.query, QUERIES)
        asked = in_turn(_Subject.command_query, COMMAND_RUNS)
        helped = in_turn(_Subject.command_help, COMMAND_RUNS)
        return [
            Figures(
                events=subject.points[0],
                imported=subject.imported,
                one_more_day=median(days[n]),
                correction=median(corrections[n]),
                query=median(queries[n]),
                slowest_query=max(queries[n]),
                command_query=median(asked[n]),
                command_help=median(helped[n]),
                verified=subject.command("verify"),
                rebuilt=subject.command("rebuild"),
                full_replay=_full_replay(subject.book, subject.location),
            )
            for n, subject in enumerate(subjects)
        ]


def _full_replay(book: Book, location: str) -> float:
    """Every family from nothing, with no checkpoint read or written."""
    with open_store(location) as store, store.backend.reading() as session, exactly():
        view = View(session, session.last_write())
        gc.disable()
        seconds = timed(lambda: [view.book(f, book.days[-1], since=date.min) for f in view.families.all])
        gc.enable()
    return seconds
