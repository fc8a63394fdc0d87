"""Times whole processes and calls in process."""

import gc
import random
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import median, median_low
from tempfile import TemporaryFile
from threading import Event, Thread, Timer
from time import perf_counter
from typing import Any

import psutil

from benchmark.book import ACCOUNTS, Book
from commands import Ledger
from ledger.numbers import exactly
from ledger.store import open_store
from projections.view import View

COMMAND = str(Path(sys.executable).with_name("clearing-ledger"))
QUERIES = 40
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


def measure(book: Book, location: str) -> Figures:
    db = ("--db", location)
    imported = process(COMMAND, "import", *book.history, *db)
    with Ledger(location) as ledger:
        points = [ledger.point().sequence]
        days = []
        for files in book.extra_days:
            days.append(timed(lambda: ledger.import_files(*files)))  # noqa: B023 (called at once)
            points.append(ledger.point().sequence)
        corrections = []
        for factor in (1.01, 1.02, 1.03):
            corrections.append(timed(lambda: _correct(ledger, book, factor)))  # noqa: B023
            points.append(ledger.point().sequence)
        pick = random.Random(1).choice
        queries = [
            timed(lambda: ledger.positions(pick(book.days), account=pick(ACCOUNTS), known_at=pick(points)))
            for _ in range(QUERIES)
        ]
        asked = [
            process(COMMAND, "positions", "--date", pick(book.days), "--account", pick(ACCOUNTS), *db).seconds
            for _ in range(COMMAND_RUNS)
        ]
        helped = [process(COMMAND, "--help").seconds for _ in range(COMMAND_RUNS)]
        verified, rebuilt = process(COMMAND, "verify", *db), process(COMMAND, "rebuild", *db)
    return Figures(
        *(points[0], imported, median(days), median(corrections), median(queries), max(queries)),
        *(median(asked), median(helped), verified, rebuilt, _full_replay(book, location)),
    )


def _correct(ledger: Ledger, book: Book, factor: float) -> None:
    underlying, day, price = book.year_old
    row = {"date": day, "underlying": underlying, "price": f"{price * factor:.3f}"}
    ledger.record({"underlying_price": [row]}, amend=True, reason="Benchmark")
    if not ledger.diff().rows:
        raise SystemExit("The correction changed nothing, so it measures nothing")


def _full_replay(book: Book, location: str) -> float:
    """Every family from nothing, with no checkpoint read or written."""
    with open_store(location) as store, store.backend.reading() as session, exactly():
        view = View(session, session.last_write())
        gc.disable()
        seconds = timed(lambda: [view.book(f, book.days[-1], since=date.min) for f in view.families.all])
        gc.enable()
    return seconds
