"""Takes the member's book through its jobs on one back end, and prints the tables."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmark.backends import NAMES, locations
from benchmark.member.book import BUSY, SMALL, SMALL_TRADES, Book
from benchmark.member.jobs import FEW, LATER_TRADES, QUERIES, Cost, Jobs
from benchmark.printing import figure, say, show, table
from benchmark.processes import COMMAND, MEGABYTE, WrongAnswer
from ledger.basics.formatting import counted

NO_FIGURE = "no figure"
LOAD, JOIN, HELP = "DuckDB's load", "DuckDB's join", "`--help`"
NEXT_DAY, AMENDMENT = "One more day's `import`", "Amending the cum price"
FEW_STRIKES = "`history` over 200 adjusted strikes"
FROM_API = f"`diff` from Python, after a late trade and {LATER_TRADES:,} later ones"
HEADLINE = "Amending the cum price, then `diff`"


class Job(NamedTuple):
    # What `--jobs` calls it.
    group: str
    name: str
    run: Callable[[Jobs], Cost]
    # The earlier job that its time is given beside.
    beside: str | None = None
    # It changes what a second run would find.
    once: bool = False
    # The shortcuts that it gains most from.
    shortcuts: tuple[str, ...] = ()
    before: Callable[[Jobs], None] | None = None


# In order: those that only read come first, since the others outdate the expected answers.
JOBS = (
    Job("import", LOAD, Jobs.duckdb_load),
    Job("import", "First `import`", Jobs.import_files, LOAD, once=True),
    Job("verify", "`verify`", Jobs.verify, LOAD, once=True, shortcuts=("second_process", "price_keys")),
    Job("account", HELP, Jobs.help),
    Job("account", "`positions` of a small account", lambda jobs: jobs.positions(SMALL), HELP),
    Job(
        "account", f"`history` of its {SMALL_TRADES} trades", Jobs.history, HELP, shortcuts=("account_scope",)
    ),
    Job(
        "account",
        f"Its `positions` {QUERIES} times from Python",
        Jobs.queries,
        shortcuts=("reference_cache", "prefetch"),
    ),
    Job("account", "`status`", Jobs.status, HELP, shortcuts=("checkpoints", "unchanged_accounts")),
    Job("account", FEW_STRIKES, lambda jobs: jobs.history_of_strikes(200), HELP),
    Job("account", "`history` over 2,000", lambda jobs: jobs.history_of_strikes(2000), FEW_STRIKES),
    Job("reports", JOIN, Jobs.duckdb_join),
    Job("reports", f"`reconcile`, {FEW} differences", Jobs.reconcile, JOIN),
    Job("reports", "`positions` of every account", Jobs.positions, LOAD),
    Job("reports", "A month's `cash --by account`", Jobs.cash, LOAD, once=True),
    Job("reports", "A month's `rollforward`", Jobs.rollforward, LOAD, once=True),
    Job("advices", "`advices` of the busy share's action", Jobs.advices, "`positions` of every account"),
    Job("journal", "A month's `journal`", Jobs.journal, LOAD, once=True),
    Job("journal", "A month's `pnl --by account`", Jobs.pnl, LOAD, once=True),
    Job("journal", "`valuation` of a small account", Jobs.valuation, HELP),
    Job("pages", "The overview page", lambda jobs: jobs.page("/", "2023"), HELP),
    Job("pages", "The page of positions", lambda jobs: jobs.page("/positions", BUSY), HELP),
    Job("publish", "First `publish`", Jobs.publish, LOAD, once=True),
    Job("publish", NEXT_DAY, Jobs.next_day, LOAD, once=True, shortcuts=("prefetch",)),
    Job("publish", "The next `publish`", Jobs.publish, NEXT_DAY, once=True),
    Job("corrections", HEADLINE, Jobs.cum_price_and_diff, LOAD, shortcuts=("same_business",)),
    Job("corrections", AMENDMENT, Jobs.amend_cum_price, LOAD),
    Job("corrections", "Amending an old trade, then `diff`", Jobs.trade_and_diff, HELP),
    Job("corrections", FROM_API, Jobs.late_trade_from_api),
    Job("corrections", "The same `diff` on its page", Jobs.late_trade_on_page, FROM_API),
    Job(
        "corrections",
        "Amending the cum price after a close",
        Jobs.amend_cum_price,
        AMENDMENT,
        before=Jobs.close,
    ),
)
GROUPS = tuple(dict.fromkeys(job.group for job in JOBS))
_NEED_AN_ACTION = (Jobs.advices, Jobs.cum_price_and_diff, Jobs.amend_cum_price)


@dataclass(frozen=True)
class Plan:
    groups: list[str]
    rounds: int
    # The command of another installed release, which then takes turns with this one.
    against: str | None
    shortcuts: bool


def _jobs(plan: Plan, book: Book) -> Iterator[Job]:
    wanted = [job for job in JOBS if (job.shortcuts if plan.shortcuts else job.group in plan.groups)]
    names = {name for job in wanted for name in (job.name, None if plan.shortcuts else job.beside)}
    for job in JOBS:
        if (job.name in names or job.group == "import") and (book.actions or job.run not in _NEED_AN_ACTION):
            yield job


def _measured(job: Job, releases: list[Jobs], rounds: int) -> list[Cost | None]:
    """The releases take turns, so that a drift in the machine's speed falls on both."""
    taken: list[list[Cost] | None] = [[] for _ in releases]
    for number in range(1 if job.once else rounds):
        for place, jobs in enumerate(releases):
            try:
                if job.before and not number:
                    job.before(jobs)
                if (costs := taken[place]) is not None:
                    costs.append(job.run(jobs))
            except WrongAnswer as wrong:
                taken[place] = None
                say(f"  {job.name}, by {jobs.command}: {wrong}")
    middles = [_middle(costs) if costs else None for costs in taken]
    say(
        f"  {job.name}: "
        + ", ".join(
            f"{cost.seconds:.2f} s, {cost.cpu_seconds:.2f} s of CPU" if cost else NO_FIGURE
            for cost in middles
        )
    )
    return middles


def _middle(costs: list[Cost]) -> Cost:
    times = (median(cost.seconds for cost in costs), median(cost.cpu_seconds for cost in costs))
    return Cost(*times, max(cost.megabytes for cost in costs), costs[0].rows)


def _cells(cost: Cost | None) -> list[str]:
    return (
        [figure(cost.seconds), figure(cost.cpu_seconds), f"{cost.megabytes:,.0f}"]
        if cost
        else [NO_FIGURE, "", ""]
    )


def _costs_table(costs: dict[Job, list[Cost | None]], plan: Plan) -> str:
    by_name = {job.name: own for job, (own, *_) in costs.items()}
    rows = []
    for job, (own, *others) in sorted(costs.items(), key=lambda item: item[0].name != HEADLINE):
        yardstick = by_name.get(job.beside or "")
        beside = f"{figure(own.seconds / yardstick.seconds)}× {job.beside}" if own and yardstick else ""
        counted = f"{own.rows:,}" if own and own.rows else ""
        rows.append(
            [job.name, counted, *_cells(own), beside, *(cell for cost in others for cell in _cells(cost))]
        )
    theirs = ["Other release, s", "CPU s", "MB"] if plan.against else []
    return table(["Job", "Rows", "Seconds", "CPU s", "MB", "Time beside", *theirs], rows)


def _without_shortcuts(job: Job, jobs: Jobs, cost: Cost | None, rounds: int) -> Iterator[list[str]]:
    for shortcut in job.shortcuts:
        jobs.tuning = f"{shortcut}=off"
        (without,) = _measured(job._replace(name=f"{job.name}, without {shortcut}"), [jobs], rounds)
        jobs.tuning = ""
        if cost and without:
            saved = f"{1 - cost.seconds / without.seconds:.0%}"
            yield [f"`{shortcut}`", job.name, *_cells(cost)[:2], *_cells(without)[:2], saved]


def _sizes_table(jobs: Jobs) -> str:
    files = jobs.book.csv_bytes()
    sizes = {"The CSV files": files, **jobs.sizes}
    rows = [[name, figure(size / MEGABYTE), f"{figure(size / files)}×"] for name, size in sizes.items()]
    return table(["Storage", "MB", "Beside the CSV"], rows)


def run(backend: str, book: Book, plan: Plan, folder: Path) -> bool:
    """Whether every answer of this release was right."""
    say(f"{NAMES[backend]}, the member's book")
    costs: dict[Job, list[Cost | None]] = {}
    savings: list[list[str]] = []
    with ExitStack() as databases:
        commands = filter(None, (COMMAND, plan.against))
        releases = [
            Jobs(book, name, *databases.enter_context(locations(backend, folder))) for name in commands
        ]
        for job in _jobs(plan, book):
            costs[job] = _measured(job, releases, plan.rounds)
            if plan.shortcuts:
                savings += _without_shortcuts(job, releases[0], costs[job][0], plan.rounds)
    show(
        f"**{NAMES[backend]}**: {book.facts:,} facts in {len(book.days)} days, "
        f"with {counted(len(book.actions), 'action')}, {book.accounts:,} accounts, "
        f"{book.trades:,} trades and {len(book.held):,} open positions.",
        table(["Shortcut", "Job", "With it, s", "CPU s", "Without, s", "CPU s", "Time saved"], savings)
        if plan.shortcuts
        else _costs_table(costs, plan),
        _sizes_table(releases[0]),
    )
    return all(own for own, *_ in costs.values())
