"""The jobs of a member's morning. Each runs once, checks its answer, and gives its cost."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from benchmark.backends import stored_bytes
from benchmark.member.book import (
    BUSIEST,
    BUSY,
    CALENDAR,
    EURO,
    LAST_DAY,
    MONTH_START,
    SHARE_PRICES,
    SMALL,
    TRADES,
    Book,
    Rights,
    Series,
    write_csv,
    write_statement,
)
from benchmark.member.many_strikes import write_many_strikes
from benchmark.member.pages import page
from benchmark.processes import Printed, Run, expect, process

Key = TypeVar("Key")
FEW, LATER_TRADES, QUERIES = 10, 1500, 100
_IN_PROCESS = """
import sys, time
from commands import Ledger
with Ledger(sys.argv[1]) as ledger:
    ledger.positions(account="nobody")
    started = time.perf_counter(), time.process_time()
    rows = [len(ledger.{question}.rows) for _ in range({times})]
    print(time.perf_counter() - started[0], time.process_time() - started[1], sum(rows))
"""
MONTH = ("--from", MONTH_START, "--to", LAST_DAY)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    # What the job puts out: rows printed, or facts recorded or checked.
    rows: int | None = None

    def then(self, other: "Cost") -> "Cost":
        times = (self.seconds + other.seconds, self.cpu_seconds + other.cpu_seconds)
        return Cost(*times, max(self.megabytes, other.megabytes), other.rows)


def _cost(run: Run, rows: int | None = None) -> Cost:
    return Cost(run.seconds, run.cpu_seconds, run.megabytes, rows)


def _position(row: Mapping[str, str]) -> tuple[str, Series]:
    strike = int(Decimal(row["strike"] or 0) * EURO)
    return row["account"], Series(row["class"], row["expiry"], row["put_call"], strike)


def _expect_amounts(what: str, found: Mapping[Key, int], wanted: Mapping[Key, int]) -> None:
    """An absent amount is nought."""
    for key in found.keys() | wanted.keys():
        if found.get(key, 0) != wanted.get(key, 0):
            expect(f"{what} of {key}", found.get(key, 0), wanted.get(key, 0))


class Jobs:
    """Of one installed release, on a ledger of its own."""

    def __init__(self, book: Book, command: str, location: str, target: str) -> None:
        """`target` is where it publishes."""
        self.book, self.command, self.location, self.target = book, command, location, target
        self.tuning = ""
        self.sizes: dict[str, int] = {}
        self._later = iter(book.later.items())
        self._corrections: Counter[str] = Counter()
        self._posted_profit: Counter[str] = Counter()

    @cached_property
    def statements(self) -> dict[int, tuple[Path, dict[tuple[str, Series], int]]]:
        return {count: write_statement(self.book, count) for count in (0, FEW)}

    def _run(self, *arguments: object, status: int = 0) -> Printed:
        return process(*arguments, status=status, variables={"CLEARING_LEDGER_TUNING": self.tuning})

    def _command(self, *arguments: object, status: int = 0, location: object = None) -> Printed:
        return self._run(
            self.command, *arguments, "--format", "csv", "--db", location or self.location, status=status
        )

    def _in_process(self, question: str, times: int = 1) -> Cost:
        """Times calls of the Python API on an open ledger, after one call that loads the program."""
        python = Path(self.command).with_name("python")
        printed = self._run(
            python, "-P", "-c", _IN_PROCESS.format(question=question, times=times), self.location
        )
        seconds, cpu_seconds, rows = printed.text.split()
        return Cost(float(seconds), float(cpu_seconds), printed.run.megabytes, int(rows))

    def _duckdb(self, *arguments: object, wanted: int) -> Cost:
        printed = process(sys.executable, "-m", "benchmark.member.yardstick", *arguments)
        expect("DuckDB's rows", printed.text.split()[-1:], [str(wanted)])
        return _cost(printed.run, wanted)

    def help(self) -> Cost:
        return _cost(self._run(self.command, "--help").run)

    def duckdb_load(self) -> Cost:
        with TemporaryDirectory(dir=self.book.folder) as place:
            database = Path(place, "book.duckdb")
            cost = self._duckdb(
                "load", self.book.files, database, wanted=self.book.facts - len(self.book.actions)
            )
            self.sizes["DuckDB's file"] = database.stat().st_size
        return cost

    def duckdb_join(self) -> Cost:
        return self._duckdb("join", self.statements[0][0], self.statements[FEW][0], wanted=FEW)

    def import_files(self) -> Cost:
        printed = self._command("import", self.book.files)
        expect("Facts recorded", [row["recorded"] for row in printed.rows()], [str(self.book.facts)])
        self.sizes["The ledger"] = stored_bytes(self.location)
        return _cost(printed.run, self.book.facts)

    def verify(self) -> Cost:
        printed = self._command("verify")
        expect("Events verified", [row["events"] for row in printed.rows()], [str(self.book.facts)])
        return _cost(printed.run, self.book.facts)

    def reconcile(self) -> Cost:
        path, gaps = self.statements[FEW]
        printed = self._command("reconcile", path, status=1)
        found = sorted((_position(row), int(row["gap"])) for row in printed.rows())
        expect("Differences", found, sorted(gaps.items()))
        # Its work is every row of the statement, however few differ.
        return _cost(printed.run, len(self.book.held))

    def status(self) -> Cost:
        printed = self._command("status")
        expect("Rows that need attention", list(printed.rows()), [])
        return _cost(printed.run, 0)

    def queries(self) -> Cost:
        cost = self._in_process(f"positions(account={SMALL!r})", QUERIES)
        expect("Positions", cost.rows, QUERIES * sum(account == SMALL for account, _ in self.book.held))
        return cost

    def positions(self, account: str | None = None) -> Cost:
        printed = self._command("positions", *(("--account", account) if account else ()))
        found = {_position(row): int(row["long"]) - int(row["short"]) for row in printed.rows()}
        wanted = {key: net for key, net in self.book.held.items() if account in (None, key[0])}
        _expect_amounts("Contracts", found, wanted)
        return _cost(printed.run, len(found))

    def history(self) -> Cost:
        printed = self._command("history", "--account", SMALL)
        rows = list(printed.rows())
        trades = sorted(row["key"] for row in rows if row["step"] == "trade")
        expect("Trades in the history", trades, sorted(self.book.small_trades))
        return _cost(printed.run, len(rows))

    def cash(self) -> Cost:
        printed = self._command("cash", "--by", "account", *MONTH)
        found: Counter[str] = Counter()
        for row in printed.rows():
            found[row["account"]] += int(Decimal(row["amount"]) * EURO)
        _expect_amounts("Cash", found, self.book.month_cash)
        return _cost(printed.run, printed.text.count("\n") - 1)

    def valuation(self) -> Cost:
        printed = self._command("valuation", "--account", SMALL)
        found = {_position(row): int(row["long"]) - int(row["short"]) for row in printed.rows()}
        _expect_amounts(
            "Contracts", found, {key: net for key, net in self.book.held.items() if key[0] == SMALL}
        )
        return _cost(printed.run, len(found))

    def journal(self) -> Cost:
        printed = self._command("journal", *MONTH)
        cash, self._posted_profit = Counter[str](), Counter()
        for row in printed.rows():
            amount = int(Decimal(row["amount"]) * EURO)
            if row["ledger_account"] == "cash" and row["item"] != "delivery":
                cash[row["account"]] += amount
            elif row["ledger_account"].endswith("_result"):
                self._posted_profit[row["account"]] -= amount
        _expect_amounts("Cash posted", cash, self.book.month_cash)
        return _cost(printed.run, printed.text.count("\n") - 1)

    def pnl(self) -> Cost:
        """It is checked against the journal, which must have run."""
        printed = self._command("pnl", "--by", "account", *MONTH)
        found = {row["account"]: int(Decimal(row["total"]) * EURO) for row in printed.rows()}
        _expect_amounts("Profit", found, self._posted_profit)
        return _cost(printed.run, len(found))

    def rollforward(self) -> Cost:
        printed = self._command("rollforward", *MONTH)
        closing: Counter[tuple[str, Series]] = Counter()
        bought: Counter[str] = Counter()
        for row in printed.rows():
            closing[_position(row)] += int(row["closing"])
            bought[row["account"]] += int(row["bought"])
        _expect_amounts("Closing contracts", closing, self.book.held)
        _expect_amounts("Contracts bought", bought, self.book.month_bought)
        return _cost(printed.run, printed.text.count("\n") - 1)

    def history_of_strikes(self, strikes: int) -> Cost:
        """On a small ledger, in which one account has traded every adjusted strike of an expiry."""
        with TemporaryDirectory(dir=self.book.folder) as place:
            location = Path(place, "ledger.db")
            self._command("import", write_many_strikes(Path(place, "files"), strikes), location=location)
            printed = self._command("history", "--account", SMALL, location=location)
        expect("Trades in the history", sum(row["step"] == "trade" for row in printed.rows()), strikes)
        return _cost(printed.run, strikes)

    def publish(self) -> Cost:
        printed = self._command("publish", "--to", self.target)
        (row,) = printed.rows()
        expect("Whether rows were published", int(row["added"]) > 0, True)
        return _cost(printed.run, int(row["added"]))

    def next_day(self) -> Cost:
        folder, facts = next(self._later)
        printed = self._command("import", folder)
        expect("Facts recorded", [row["recorded"] for row in printed.rows()], [str(facts)])
        return _cost(printed.run, facts)

    def close(self) -> None:
        self._command("close", "--date", LAST_DAY, "--accept-breaks", "--reason", "Benchmark")

    def _amend(self, header: str, lines: list[str]) -> Cost:
        path = write_csv(self.book.folder / "correction.csv", header, lines)
        return _cost(self._command("import", path, "--amend", "--reason", "Benchmark").run, len(lines))

    def advices(self) -> Cost:
        """Of the busy share's rights issue. Each must give the K that the book was written with."""
        rights = self._rights_as_corrected()
        with TemporaryDirectory(dir=self.book.folder) as folder:
            printed = self._command("advices", f"{BUSY}-rights", folder)
            texts = [Path(row["file"]).read_text(encoding="utf-8") for row in printed.rows()]
        expect("Advices that give K", {f"= {rights.ratio}<" in text for text in texts}, {True})
        return _cost(printed.run, len(texts))

    def _rights_as_corrected(self) -> Rights:
        rights = self.book.actions[0]
        return rights._replace(cum_price=rights.cum_price + 2 * EURO * self._corrections[BUSY])

    def amend_cum_price(self) -> Cost:
        """Each call adds two euros to the busy share's cum price, which changes K and not the lot."""
        self._corrections[BUSY] += 1
        rights = self._rights_as_corrected()
        return self._amend(SHARE_PRICES, [f"{rights.cum_day},{BUSY},{rights.cum_price / EURO:.4f}"])

    def cum_price_and_diff(self) -> Cost:
        first, was = self.book.actions[0], self._rights_as_corrected()
        amended, now = self.amend_cum_price(), self._rights_as_corrected()
        printed = self._command("diff", "--date", LAST_DAY)
        rows = list(printed.rows())
        moved = Counter(
            (row["account"], int(Decimal(row["before"]) * EURO), int(Decimal(row["after"]) * EURO))
            for row in rows
            if (row["section"], row["item"]) == ("position", "strike")
        )
        cum_of = {first.strike(strike): strike for strike in self.book.busy_strikes}
        options = [
            (account, cum_of[s.strike])
            for account, s in self.book.held
            if s.symbol == f"{BUSY}1" and s.put_call
        ]
        wanted = Counter((account, was.strike(cum), now.strike(cum)) for account, cum in options)
        _expect_amounts("Positions whose strike moved", moved, wanted)
        return amended.then(_cost(printed.run, len(rows)))

    def trade_and_diff(self) -> Cost:
        """Each call makes a client's oldest future on the busy underlying one contract larger."""
        account = next(account for account in self.book.oldest if account not in (BUSIEST, SMALL))
        trade = self.book.oldest[account]
        step = 1 if trade.bought > 0 else -1
        self._corrections[account] += 1
        amended = self._amend(
            TRADES, [trade._replace(bought=trade.bought + step * self._corrections[account]).line()]
        )
        printed = self._command("diff", "--date", LAST_DAY)
        rows = list(printed.rows())
        moved = [
            (row["account"], int(row["change"]) * (1 if row["item"] == "long" else -1))
            for row in rows
            if row["section"] == "position"
        ]
        expect("Positions changed", moved, [(account, step)])
        return amended.then(_cost(printed.run, len(rows)))

    @cached_property
    def before_late_trade(self) -> int:
        """Records one late trade and then many of a later day. Gives the point before them."""
        trade = next(iter(self.book.oldest.values()))
        late = trade._replace(id="LATE", day=max(MONTH_START, self.book.days[0]))
        day = CALENDAR.after(LAST_DAY)
        later = [trade._replace(id=f"LATER-{n}", day=day, account=f"K{n:06}") for n in range(LATER_TRADES)]
        points = []
        for trades in ([late], later):
            path = write_csv(self.book.folder / "late.csv", TRADES, [each.line() for each in trades])
            points += [
                int(row["sequence"]) for row in self._command("import", path, "--reason", "Benchmark").rows()
            ]
        return points[0] - 1

    def late_trade_from_api(self) -> Cost:
        return self._in_process(f"diff('{LAST_DAY}', before={self.before_late_trade})")

    def late_trade_on_page(self) -> Cost:
        return self.page(f"/diff?date={LAST_DAY}&before={self.before_late_trade}", BUSY)

    def page(self, address: str, words: str) -> Cost:
        return _cost(page(self.command, self.location, address, words))
