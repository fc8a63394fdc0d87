"""Writes a seeded, invented book: 100 underlyings on two venues, 200 accounts, about 2,000 facts a day."""

import random
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate
from pathlib import Path
from typing import TextIO

from ledger.rules.venues import shipped_venues

UNDERLYINGS = 100
ACCOUNTS = [f"ACC{number:03}" for number in range(200)]
ACCOUNTS_PER_UNDERLYING = 60
DAYS_PER_YEAR = 250
TRADES_PER_DAY = 1071
ACTIONS_PER_YEAR = 25
EXTRA_DAYS = 9
START = date(2015, 1, 5)
# Milan is closed whenever Eurex is, so its days suit both venues.
CALENDAR = shipped_venues()["idem"].calendar
SERIES = "class,expiry,put_call,strike,version"
HEADERS = {
    "trades": f"id,date,account,{SERIES},side,quantity,price",
    "exercises": f"id,date,account,{SERIES},event,quantity",
    "prices": f"date,{SERIES},price,price_type",
    "shares": "date,underlying,price",
}
Files = dict[str, TextIO]


@dataclass
class Contract:
    symbol: str
    expiry: date
    put_call: str = ""
    strike: Decimal | None = None
    version: int = 0

    def __str__(self) -> str:
        return f"{self.symbol},{self.expiry},{self.put_call},{self.strike or ''},{self.version}"

    def price(self, share: float) -> str:
        if self.strike is None:
            return f"{share * 1.002:.4f}"
        gain = (share - float(self.strike)) * (1 if self.put_call == "C" else -1)
        return f"{max(gain, 0) + share * 0.04:.4f}"


@dataclass
class Underlying:
    name: str
    venue: str
    price: float
    accounts: list[str]
    contracts: list[Contract] = field(default_factory=list)

    def list_expiries(self, day: date) -> None:
        """The next two quarters: a future, two calls and a put in each."""
        quarters = [CALENDAR.expiry(day.year + year, month) for year in (0, 1) for month in (3, 6, 9, 12)]
        for expiry in [quarter for quarter in quarters if quarter > day][:2]:
            if all(contract.expiry != expiry for contract in self.contracts):
                self.contracts.append(Contract(self.name, expiry))
                for put_call, moneyness in (("C", 1.0), ("C", 1.1), ("P", 0.95)):
                    self.contracts.append(
                        Contract(self.name, expiry, put_call, Decimal(f"{self.price * moneyness:.1f}"))
                    )

    def go_ex(self, day: date, bonus: bool) -> str:
        """Adjusts the contracts by the venue's published method, and returns the action."""
        cum, on_idem = Decimal(f"{self.price:.3f}"), self.venue == "idem"
        subscription = Decimal(f"{self.price * 0.7:.2f}")
        exact = Decimal(10) / 11 if bonus else (10 * cum + subscription) / (11 * cum)
        ratio = exact.quantize(Decimal("1E-6" if on_idem else "1E-8"), ROUND_HALF_UP)
        for contract in self.contracts:
            if contract.strike:
                contract.strike = (contract.strike * ratio).quantize(
                    Decimal("1E-4" if on_idem else "1E-2"), ROUND_HALF_UP
                )
            contract.symbol += "1" * on_idem
            contract.version += not on_idem
        self.price *= float(ratio)
        terms = (
            'kind = "bonus_issue"' if bonus else f'kind = "rights_issue"\nsubscription_price = {subscription}'
        )
        return (
            f'[[action]]\nid = "{self.name}-{day}"\nvenue = "{self.venue}"\nunderlying = "{self.name}"\n'
            f"ex_date = {day}\nnew_shares = 1\nold_shares = 10\n{terms}\n"
        )


@dataclass
class Book:
    history: list[Path]
    extra_days: list[list[Path]]
    days: list[date]
    # A rights issue about a year before the end: its underlying, last cum day and cum price.
    year_old: tuple[str, date, float]


class _Market:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.underlyings = [
            Underlying(
                f"S{chr(65 + number // 26)}{chr(65 + number % 26)}",
                "eurex" if number % 4 == 3 else "idem",
                self.random.uniform(15, 80),
                self.random.sample(ACCOUNTS, ACCOUNTS_PER_UNDERLYING),
            )
            for number in range(UNDERLYINGS)
        ]
        # The busiest underlying trades ten times as much as the quietest.
        self.popularity = list(accumulate(rank**-0.5 for rank in range(1, UNDERLYINGS + 1)))
        self.ids = 0

    def write_day(self, day: date, files: Files, *, exercisable: bool) -> None:
        for share in self.underlyings:
            share.price = min(max(share.price * self.random.gauss(1.0002, 0.012), 10), 500)
            if len(share.contracts) < 8:
                share.list_expiries(day)
            files["shares"].write(f"{day},{share.name},{share.price:.3f}\n")
        for share in self.random.choices(self.underlyings, cum_weights=self.popularity, k=TRADES_PER_DAY):
            self._trade(day, share, files, exercisable)
        for share in self.underlyings:
            for contract in share.contracts:
                if contract.expiry > day:
                    files["prices"].write(f"{day},{contract},{contract.price(share.price)},settlement\n")
                elif not contract.put_call:
                    files["prices"].write(f"{day},{contract},{share.price:.3f},final\n")
            share.contracts = [contract for contract in share.contracts if contract.expiry > day]

    def _trade(self, day: date, share: Underlying, files: Files, exercisable: bool) -> None:
        pick = self.random.choice
        contract, account, quantity = pick(share.contracts), pick(share.accounts), pick((1, 2, 5, 10, 25, 50))
        bought = quantity * pick((1, -1))
        self.ids += 1
        side, price = (
            "buy" if bought > 0 else "sell",
            contract.price(share.price * self.random.gauss(1, 0.003)),
        )
        files["trades"].write(f"T{self.ids},{day},{account},{contract},{side},{quantity},{price}\n")
        # Later sales may leave nothing to exercise by the evening, so a gross account does it.
        if (
            exercisable
            and contract.put_call
            and bought > 0
            and account.endswith("0")
            and self.random.random() < 0.9
        ):
            files["exercises"].write(f"E{self.ids},{day},{account},{contract},exercise,1\n")


def _open(folder: Path, stack: ExitStack) -> Files:
    folder.mkdir(parents=True)
    files: Files = {name: stack.enter_context((folder / f"{name}.csv").open("w")) for name in HEADERS}
    for name, file in files.items():
        file.write(HEADERS[name] + "\n")
    return files


def write_book(folder: Path, length: int, seed: int = 1) -> Book:
    market, days = _Market(seed), [START]
    while len(days) < length + EXTRA_DAYS:
        days.append(CALENDAR.after(days[-1]))
    history, spacing = days[:-EXTRA_DAYS], DAYS_PER_YEAR // ACTIONS_PER_YEAR
    actions: list[str] = []
    year_old = ("", START, 0.0)
    with ExitStack() as stack:
        files = _open(folder / "history", stack)
        for number, day in enumerate(history):
            if number % spacing == spacing // 2:
                # Each underlying in turn, in an order that mixes busy and quiet ones.
                share, bonus = market.underlyings[len(actions) * 37 % UNDERLYINGS], len(actions) % 3 == 2
                if not bonus and number <= max(len(history) - DAYS_PER_YEAR, spacing):
                    year_old = (share.name, history[number - 1], share.price)
                actions.append(share.go_ex(day, bonus))
            market.write_day(day, files, exercisable=(number + 1) % spacing != spacing // 2)
    for day in days[-EXTRA_DAYS:]:
        with ExitStack() as stack:
            market.write_day(day, _open(folder / str(day), stack), exercisable=True)
    _write_reference(folder / "history", market, actions)
    extra = [sorted((folder / str(day)).iterdir()) for day in days[-EXTRA_DAYS:]]
    return Book(sorted((folder / "history").iterdir()), extra, history, year_old)


def _write_reference(folder: Path, market: _Market, actions: list[str]) -> None:
    shares = market.underlyings
    tables = {
        "classes.csv": [
            "date,class,type,venue,underlying,lot",
            *(
                f"{START},{s.name},{kind},{s.venue},{s.name},500"
                for s in shares
                for kind in ("option", "future")
            ),
        ],
        "accounts.csv": [
            "account,netting",
            *(f"{name},{'gross' if name.endswith('0') else 'net'}" for name in ACCOUNTS),
        ],
        "parameters.csv": [
            "date,class,margin_interval,straddle_margin,minimum_margin,short_option_adjustment",
            *(f"{START},{share.name},12.5,50,14,20" for share in shares),
        ],
        "actions.toml": actions,
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")
