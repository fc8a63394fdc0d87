"""Takes the member's book through its jobs on one back end, and prints each table as it is complete."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import mean, median

from benchmark.backends import NAMES, locations
from benchmark.member.book import BUSIEST, INDEX, SMALL, SMALL_TRADES, Book
from benchmark.member.jobs import FEW, MANY, Cost, Jobs
from benchmark.member.pages import PAGES, page
from benchmark.printing import figure, say, show, table
from benchmark.processes import MEGABYTE, WrongAnswer

HELP, LOAD, JOIN, IMPORT = "`--help`", "DuckDB's load", "DuckDB's join", "`import`"
RECONCILE = f"`reconcile`, {FEW} differences"
SMALL_QUERIES: dict[str, Callable[[Jobs], Cost]] = {
    f"`history` of an account with {SMALL_TRADES} trades": Jobs.history,
    "`positions` of that account": lambda jobs: jobs.positions(SMALL),
}
TURNS = 9
WRONG = "wrong answer"


@dataclass(frozen=True)
class Plan:
    rounds: int
    long_rounds: int
    scaled_pages: bool
    pages: bool
    compared: bool = True


class Sheet:
    """The costs of one ledger. A job that answers wrongly has none, and the others go on."""

    def __init__(self, jobs: Jobs, plan: Plan) -> None:
        self.jobs, self.plan = jobs, plan
        self.costs: dict[str, Cost | None] = {}
        self.ratios: dict[str, str] = {}
        self._yardsticks: dict[str, Callable[[], Cost]] = {
            HELP: jobs.help,
            LOAD: jobs.duckdb_load,
            JOIN: jobs.duckdb_join,
            RECONCILE: partial(jobs.reconcile, FEW),
        }

    def take(self, name: str, job: Callable[[], Cost], rounds: int, beside: str = HELP) -> None:
        """The yardstick takes turns with the job, so that a drift in the machine's speed falls on both."""
        yardstick = self._yardsticks[beside] if self.plan.compared and beside != name else None
        try:
            turns = [(yardstick() if yardstick else None, job()) for _ in range(rounds)]
        except WrongAnswer as wrong:
            self.costs[name] = None
            say(f"  {name}: {WRONG}. {wrong}")
            return
        self.costs[name] = cost = _middle([own for _, own in turns])
        if ratios := [own.seconds / other.seconds for other, own in turns if other]:
            self.ratios[name] = f"{figure(median(ratios))}× {beside}"
        say(f"  {name}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB")

    def take_commands(self) -> None:
        jobs, short, long = self.jobs, self.plan.rounds, self.plan.long_rounds
        self.take(LOAD, jobs.duckdb_load, short, LOAD)
        self.take(IMPORT, jobs.import_files, 1, LOAD)
        if not (imported := self.costs[IMPORT]):
            raise WrongAnswer("Without the import there is nothing to measure")
        self._yardsticks[IMPORT] = lambda: imported
        self.take("`verify`", jobs.verify, long, IMPORT)
        jobs.add_risk_arrays()
        self.take(JOIN, jobs.duckdb_join, short, JOIN)
        self.take(RECONCILE, partial(jobs.reconcile, FEW), long, JOIN)
        self.take(f"`reconcile`, {MANY:,} differences", partial(jobs.reconcile, MANY), long, RECONCILE)
        self.take(
            f"`reconcile --record`, {FEW} differences", partial(jobs.reconcile, FEW, "--record"), 1, JOIN
        )
        self.take(HELP, jobs.help, short)
        for name, query in SMALL_QUERIES.items():
            self.take(name, partial(query, jobs), short)
        self.take("`status`", jobs.status, long)
        self.take("`positions` of every account", jobs.positions, long)
        self.take("A month's `cash --by account`", jobs.cash, long)
        self.take("A month's `rollforward`", jobs.rollforward, long)
        self.take("`valuation` of one account", jobs.valuation, short)
        self.take("A month's `journal`", jobs.journal, long)
        self.take("A month's `pnl --by account`", jobs.pnl, long)

    def take_page(self, address: str, words: str) -> None:
        self.take(
            f"Page `{address}`", partial(page, self.jobs.location, address, words), self.plan.long_rounds
        )

    def take_corrections(self) -> None:
        client = next(account for account in self.jobs.book.oldest if account not in (BUSIEST, SMALL))
        for name, account in (
            ("Correcting a first-day trade in the index, then `diff`", client),
            ("The same in the busiest account", BUSIEST),
        ):
            self.take(name, partial(self.jobs.correction, account), self.plan.rounds)

    def take_all(self, *, pages: bool) -> None:
        self.take_commands()
        # The corrections come last, since they outdate the statement and the expected answers.
        for address, words in PAGES.items() if pages else ():
            self.take_page(address, words)
        self.take_corrections()
        if pages:
            self.take_page("/diff", INDEX)


def _middle(costs: list[Cost]) -> Cost:
    return Cost(median(c.seconds for c in costs), max(c.megabytes for c in costs), costs[0].rows)


def _heading(backend: str, book: Book) -> str:
    return (
        f"**{NAMES[backend]}**: {book.facts:,} facts in {len(book.days)} days, with "
        f"{book.accounts:,} accounts, {book.trades:,} trades and {len(book.held):,} open positions."
    )


def _cells(cost: Cost) -> list[str]:
    return [figure(cost.seconds), f"{cost.megabytes:,.0f}", f"{cost.rows:,}" if cost.rows else ""]


def _costs_table(sheet: Sheet) -> str:
    rows = []
    for name, cost in sheet.costs.items():
        rows.append([name, *(_cells(cost) if cost else [WRONG, "", ""]), sheet.ratios.get(name, "")])
    return table(["Job", "Seconds", "MB", "Rows", "Time beside"], rows)


def _growth_table(base: Sheet, scaled: Sheet) -> str:
    rows = []
    for name, cost in scaled.costs.items():
        growth = ["", "", ""]
        if cost and (before := base.costs.get(name)):
            pairs = zip(vars(cost).values(), vars(before).values(), strict=True)
            growth = [f"{figure(more / less)}×" if more and less else "" for more, less in pairs]
        rows.append([name, *(_cells(cost) if cost else [WRONG, "", ""]), *growth])
    return table(["Job", "Seconds", "MB", "Rows", "Time grew", "Memory grew", "Rows grew"], rows)


def _sizes_table(jobs: Jobs) -> str:
    files = jobs.book.csv_bytes()
    sizes = {"The CSV files": files, **jobs.sizes}
    rows = [[name, figure(size / MEGABYTE), f"{figure(size / files)}×"] for name, size in sizes.items()]
    if jobs.growths:
        rows.append(["What a correction adds, on average", figure(mean(jobs.growths) / MEGABYTE), ""])
        rows.append(["The most that one added", figure(max(jobs.growths) / MEGABYTE), ""])
    return table(["Storage", "MB", "Beside the CSV"], rows)


def _in_turn_table(base: Jobs, scaled: Jobs) -> str:
    """The two ledgers take turns, so that a drift in the machine's speed falls on both alike."""
    rows = []
    for name, query in SMALL_QUERIES.items():
        turns = [(query(base).seconds, query(scaled).seconds) for _ in range(TURNS)]
        less, more = (median(side) for side in zip(*turns, strict=True))
        rows.append([name, figure(less), figure(more), f"{figure(more / less)}×"])
    return table(["Taken in turn", "Smaller book, s", "Larger book, s", "Time grew"], rows)


def run(backend: str, book: Book, larger: Callable[[], Book] | None, plan: Plan, folder: Path) -> bool:
    """Whether every answer was right."""
    with locations(backend, folder) as (location, _):
        say(f"{NAMES[backend]}, the member's book")
        base = Sheet(Jobs(book, location), plan)
        base.take_all(pages=plan.pages)
        show(_heading(backend, book), _costs_table(base), _sizes_table(base.jobs))
        if not larger:
            return all(base.costs.values())
        with locations(backend, folder) as (location, _):
            say(f"{NAMES[backend]}, the larger book")
            # Its long jobs are many times as long, so they run once.
            scaled = Sheet(Jobs(larger(), location), replace(plan, long_rounds=1, compared=False))
            scaled.take_all(pages=plan.scaled_pages)
            show(_heading(backend, scaled.jobs.book), _growth_table(base, scaled), _sizes_table(scaled.jobs))
            show(_in_turn_table(base.jobs, scaled.jobs))
        return all([*base.costs.values(), *scaled.costs.values()])
