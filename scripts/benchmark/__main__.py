"""Runs invented books through the ledger and the alternatives, and prints the costs as Markdown."""

import argparse
import compileall
import os
import platform
import shutil
import signal
import sqlite3
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark.backends import NAMES
from benchmark.history import running as history
from benchmark.history.book import DAYS_PER_YEAR
from benchmark.member import running as member
from benchmark.member.book import write_book
from benchmark.printing import show
from benchmark.processes import WrongAnswer

MEMBER_DAYS, FEWEST_MEMBER_DAYS = 60, 34


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number from 1 up")
    return int(text)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add = parser.add_argument
    add(
        "--book",
        choices=("member", "plain", "history"),
        default="member",
        help="plain has no actions (member)",
    )
    add("--backend", choices=(*NAMES, "both"), default="sqlite", help="(sqlite)")
    add("--days", type=_count, help=f"the book's trading days ({MEMBER_DAYS}, or --years)")
    add("--rounds", type=_count, default=3, help="for the medians of the shorter jobs (3)")
    add = parser.add_argument_group("the member's book, and the plain one").add_argument
    add("--scale", type=_count, default=1, help="multiplies the accounts and the trades (1)")
    add("--jobs", nargs="+", choices=member.GROUPS, default=list(member.GROUPS), help="only these (all)")
    either = parser.add_mutually_exclusive_group().add_argument
    either(
        "--against", type=_program, metavar="COMMAND", help="the clearing-ledger of another installed release"
    )
    either("--shortcuts", action="store_true", help="time some jobs with each shortcut, and without it")
    add = parser.add_argument_group("the long history").add_argument
    add("--years", type=_count, default=2, help="of history, at 500,000 events each (2)")
    add("--times", type=_count, default=10, help="the longer history; 1 leaves it out (10)")
    options = parser.parse_args()
    fewest = {"history": history.FEWEST_DAYS, "member": FEWEST_MEMBER_DAYS}.get(options.book, 1)
    if options.days and options.days < fewest:
        parser.error(f"this book needs --days {fewest} or more, to hold an action")
    if options.book == "history" and (options.against or options.shortcuts or options.scale > 1):
        parser.error("--against, --shortcuts and --scale are not for the long history")
    return options


def _program(text: str) -> str:
    if not (found := shutil.which(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return str(Path(found).absolute())


def _member(options: argparse.Namespace, backends: list[str], folder: Path) -> bool:
    plan = member.Plan(options.jobs, options.rounds, options.against, options.shortcuts)
    days, with_actions = options.days or MEMBER_DAYS, options.book == "member"
    book = write_book(folder / "member", days, options.scale, with_actions=with_actions)
    right = [member.run(backend, book, plan, folder) for backend in backends]
    return all(right)


def main() -> None:
    options = _options()
    backends = list(NAMES) if options.backend == "both" else [options.backend]
    # A run that is cut short still stops its servers and removes its files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The ledger is measured with its defaults.
    for name in [name for name in os.environ if name.startswith("CLEARING_LEDGER_")]:
        del os.environ[name]
    # As an installation would, even where Python is told to write no bytecode.
    for package in ("ledger", "projections", "commands"):
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    show(
        f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, DuckDB {version('duckdb')}."
    )
    with TemporaryDirectory(prefix="ledger-bench-") as scratch:
        right = options.book == "history" or _member(options, backends, Path(scratch))
        if options.book == "history":
            days = options.days or options.years * DAYS_PER_YEAR
            history.run(backends, days, options.times, options.rounds, Path(scratch))
    if not right:
        raise WrongAnswer("Some jobs have no figure. Their causes are above")


try:
    main()
except WrongAnswer as wrong:
    raise SystemExit(str(wrong)) from None
