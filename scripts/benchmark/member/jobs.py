"""The jobs of a member's morning. Each runs once, checks its answer, and gives its cost."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from benchmark.backends import stored_bytes
from benchmark.member.book import (
    EURO,
    LAST_DAY,
    MONTH_START,
    SMALL,
    TRADES,
    Book,
    Series,
    write_csv,
    write_risk_arrays,
    write_statement,
)
from benchmark.processes import COMMAND, Printed, Run, expect, process

Key = TypeVar("Key")
FEW, MANY = 10, 1000
MONTH = ("--from", MONTH_START, "--to", LAST_DAY)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    # What the job puts out: rows printed, or facts recorded or checked.
    rows: int | None = None


def _cost(run: Run, rows: int | None = None) -> Cost:
    return Cost(run.seconds, run.megabytes, rows)


def _position(row: Mapping[str, str]) -> tuple[str, Series]:
    strike = int(Decimal(row["strike"] or 0) * EURO)
    return row["account"], Series(row["class"], row["expiry"], row["put_call"], strike)


def _expect_amounts(what: str, found: Mapping[Key, int], wanted: Mapping[Key, int]) -> None:
    """An absent amount is nought."""
    for key in found.keys() | wanted.keys():
        if found.get(key, 0) != wanted.get(key, 0):
            expect(f"{what} of {key}", found.get(key, 0), wanted.get(key, 0))


class Jobs:
    def __init__(self, book: Book, location: str) -> None:
        self.book, self.location = book, location
        self.statements = {count: write_statement(book, count) for count in (0, FEW, MANY)}
        self.sizes: dict[str, int] = {}
        self.growths: list[int] = []
        self._corrections: Counter[str] = Counter()
        self._posted_profit: Counter[str] = Counter()

    def _command(self, *arguments: object, status: int = 0) -> Printed:
        return process(COMMAND, *arguments, "--format", "csv", "--db", self.location, status=status)

    def _duckdb(self, *arguments: object, wanted: int) -> Cost:
        printed = process(sys.executable, "-m", "benchmark.member.yardstick", *arguments)
        expect("DuckDB's rows", printed.text.split()[-1:], [str(wanted)])
        return _cost(printed.run, wanted)

    def help(self) -> Cost:
        return _cost(process(COMMAND, "--help").run)

    def duckdb_load(self) -> Cost:
        with TemporaryDirectory(dir=self.book.folder) as place:
            database = Path(place, "book.duckdb")
            cost = self._duckdb("load", self.book.files, database, wanted=self.book.facts)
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

    def add_risk_arrays(self) -> None:
        self._command("import", write_risk_arrays(self.book))

    def reconcile(self, differences: int, *options: str) -> Cost:
        path, gaps = self.statements[differences]
        printed = self._command("reconcile", path, *options, status=1)
        found = sorted((_position(row), int(row["gap"])) for row in printed.rows())
        expect("Differences", found, sorted(gaps.items()))
        # Its work is every row of the statement, however few differ.
        return _cost(printed.run, len(self.book.held))

    def status(self) -> Cost:
        """After the reconciliation with few differences is recorded."""
        printed = self._command("status", status=1)
        rows = list(printed.rows())
        expect("Topics", {row["topic"] for row in rows}, {"difference"})
        expect("Open differences", sorted(map(_position, rows)), sorted(self.statements[FEW][1]))
        return _cost(printed.run, len(rows))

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

    def correction(self, account: str) -> Cost:
        """Each call makes the account's oldest index future one contract larger."""
        trade = self.book.oldest[account]
        step = 1 if trade.bought > 0 else -1
        self._corrections[account] += 1
        amended = trade._replace(bought=trade.bought + step * self._corrections[account])
        path = write_csv(self.book.folder / "correction.csv", TRADES, [amended.line()])
        before = stored_bytes(self.location)
        written = self._command("import", path, "--amend", "--reason", "Benchmark").run
        self.growths.append(stored_bytes(self.location) - before)
        printed = self._command("diff")
        rows = list(printed.rows())
        moved = [
            (_position(row), int(row["change"]) * (1 if row["item"] == "long" else -1))
            for row in rows
            if row["section"] == "position"
        ]
        expect("Positions changed", moved, [((account, trade.series), step)])
        seconds = written.seconds + printed.run.seconds
        return Cost(seconds, max(written.megabytes, printed.run.megabytes), len(rows))
