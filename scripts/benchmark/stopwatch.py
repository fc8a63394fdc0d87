"""Runs a command, and writes its seconds, CPU seconds, peak bytes and status: `stopwatch.py FILE COMMAND`.

A child's peak memory starts at its parent's size, so the parent has to be a small process of its own.
"""

import os
import signal
import sys
from pathlib import Path
from time import perf_counter

LONGEST_SECONDS = 3600

if __name__ == "__main__":
    figures, *command = sys.argv[1:]
    started = perf_counter()
    child = os.posix_spawn(command[0], command, os.environ)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.alarm(LONGEST_SECONDS)
    _, status, usage = os.wait4(child, 0)
    seconds = perf_counter() - started
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(figures).write_text(
        f"{seconds} {usage.ru_utime + usage.ru_stime} {peak} {os.waitstatus_to_exitcode(status)}"
    )
