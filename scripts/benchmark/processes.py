"""Times whole processes, and keeps what they print so that it can be checked."""

import csv
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

import psutil

COMMAND = str(Path(sys.executable).with_name("clearing-ledger"))
MEGABYTE = 2**20
_STOPWATCH = (sys.executable, "-I", "-S", Path(__file__).with_name("stopwatch.py"))


class WrongAnswer(Exception):
    """The work was refused or done wrongly, so its time means nothing."""


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise WrongAnswer(f"{what}: expected {str(wanted)[:200]}, found {str(found)[:200]}")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    # Of the process and its children together.
    cpu_seconds: float = 0


@dataclass(frozen=True)
class Printed:
    run: Run
    text: str

    def rows(self) -> Iterator[dict[str, str]]:
        return csv.DictReader(StringIO(self.text))


def process(*arguments: object, status: int = 0, variables: Mapping[str, str] = {}) -> Printed:
    with TemporaryDirectory(prefix="ledger-run-") as scratch:
        figures, output, errors = (Path(scratch, name) for name in ("figures", "output", "errors"))
        with output.open("wb") as out, errors.open("wb") as err:
            command = [str(part) for part in (*_STOPWATCH, figures, *arguments)]
            watch = subprocess.Popen(
                command, stdout=out, stderr=err, cwd=scratch, env={**os.environ, **variables}
            )
        ended, sums = Event(), [0]
        Thread(target=_sample_memory, args=(watch.pid, ended, sums), daemon=True).start()
        watch.wait()
        ended.set()
        if watch.returncode:
            raise WrongAnswer(f"{arguments[0]} did not run: {errors.read_text()[-600:]}")
        seconds, cpu, peak, exited = figures.read_text().split()
        if int(exited) != status:
            raise WrongAnswer(f"{arguments[1:4]} exited with {exited}: {errors.read_text()[-600:]}")
        return Printed(Run(float(seconds), max(int(peak), *sums) / MEGABYTE, float(cpu)), output.read_text())


def _sample_memory(watch: int, ended: Event, sums: list[int]) -> None:
    """The system's own peak is that of the largest process, and an import runs two at once."""
    while not ended.wait(0.25):
        with suppress(psutil.Error):
            running = psutil.Process(watch).children(recursive=True)
            sums.append(sum(each.memory_info().rss for each in running))
