"""Writes the member's book, seeded and invented, and works out the right answers apart from the ledger."""

import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ledger.rules.venues import shipped_venues

ACCOUNTS = 3000
TRADES_PER_DAY = 4000
SHARES = 50
INDEX = "INDEX"
BUSIEST = "K000000"
# It makes the same trades at every scale, so that its queries can be compared.
SMALL, SMALL_TRADES = "SMALL", 36
CALENDAR = shipped_venues()["idem"].calendar
# The book ends here whatever its length, so that its last month always holds an expiry.
LAST_DAY, MONTH_START = date(2023, 3, 31), date(2023, 3, 1)
EXPIRIES = [CALENDAR.expiry(*month) for month in ((2023, 3), (2023, 6), (2023, 9), (2023, 12), (2024, 6))]
# Prices are whole ten-thousandths of a euro, so that the expected cash is exact.
EURO = 10_000
SERIES = "class,expiry,put_call,strike"
TRADES = f"id,date,account,{SERIES},side,quantity,price"


class Series(NamedTuple):
    symbol: str
    expiry: str
    put_call: str = ""
    strike: int = 0

    def __str__(self) -> str:
        strike = f"{self.strike / EURO:g}" if self.put_call else ""
        return f"{self.symbol},{self.expiry},{self.put_call},{strike}"


class Trade(NamedTuple):
    id: str
    day: date
    account: str
    series: Series
    bought: int
    price: int

    def line(self) -> str:
        side = "buy" if self.bought > 0 else "sell"
        terms = f"{side},{abs(self.bought)},{self.price / EURO:.4f}"
        return f"{self.id},{self.day},{self.account},{self.series},{terms}"


@dataclass
class Underlying:
    name: str
    level: int
    lot: int
    tick: int
    strikes: list[int]

    def price(self, series: Series) -> int:
        if not series.put_call:
            return self.level
        return self.in_the_money(series) + self.level // 40 // self.tick * self.tick

    def in_the_money(self, option: Series) -> int:
        return max(self.level - option.strike if option.put_call == "C" else option.strike - self.level, 0)

    def listed(self, expiry: str) -> list[Series]:
        options = [Series(self.name, expiry, side, strike) for strike in self.strikes for side in "CP"]
        return [Series(self.name, expiry), *options]


@dataclass
class Book:
    folder: Path
    days: list[date]
    accounts: int
    facts: int = 0
    trades: int = 0
    # What the ledger must answer: net contracts at the end, and the movements of the last month.
    held: Counter[tuple[str, Series]] = field(default_factory=Counter)
    month_cash: Counter[str] = field(default_factory=Counter)
    month_bought: Counter[str] = field(default_factory=Counter)
    small_trades: list[str] = field(default_factory=list)
    # By account, its first trade in an index future that is still listed at the end.
    oldest: dict[str, Trade] = field(default_factory=dict)

    @property
    def files(self) -> Path:
        return self.folder / "files"

    def csv_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.files.rglob("*.csv"))


def write_csv(path: Path, header: str, lines: Iterable[str]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        file.writelines(f"{line}\n" for part in ([header], lines) for line in part)
    return path


def _underlyings(chance: random.Random) -> list[Underlying]:
    """The index lists 200 strikes, and a share 20."""
    found = [Underlying(INDEX, 25_000 * EURO, 5, 100, [(15_000 + 100 * n) * EURO for n in range(200)])]
    for number in range(SHARES):
        cents = chance.randrange(600, 4500)
        strikes = [cents * percent // 100 * 100 for percent in range(70, 130, 3)]
        name = f"E{chr(65 + number // 10)}{chr(65 + number % 10)}"
        found.append(Underlying(name, cents * 100, 500, 1, strikes))
    return found


class _Member:
    def __init__(self, book: Book, scale: int) -> None:
        self.book, self.scale = book, scale
        self.market, self.clients, self.small = (random.Random(seed) for seed in (1, 2, 3))
        self.underlyings = {each.name: each for each in _underlyings(self.market)}
        self.index, *self.shares = self.underlyings.values()
        self.names = [f"K{number:06}" for number in range(book.accounts)]
        # The busiest eighth of the clients make half of the trades.
        self.activity = [math.cbrt(rank) for rank in range(1, book.accounts + 1)]
        self.futures: Counter[tuple[str, Series]] = Counter()

    def write(self, name: str, header: str, lines: list[str]) -> None:
        write_csv(self.book.files / f"{name}.csv", header, lines)
        self.book.facts += len(lines)

    def write_reference(self) -> None:
        start, classes = self.book.days[0], []
        for each in self.underlyings.values():
            style, settlement = ("european", "cash") if each is self.index else ("american", "physical")
            terms = f"{start},{each.name},idem,{each.name},{each.lot},{settlement}"
            classes += [f"{terms},future,", f"{terms},option,{style}"]
        self.write("classes", "date,class,venue,underlying,lot,settlement,type,style", classes)
        rates = "margin_interval,straddle_margin,minimum_margin,short_option_adjustment"
        self.write(
            "parameters", f"date,class,{rates}", [f"{start},{n},10,40,15,25" for n in self.underlyings]
        )

    def write_day(self, number: int, day: date) -> None:
        self._move_prices(day)
        today = str(day)
        expiries = [str(expiry) for expiry in EXPIRIES if expiry >= day]
        trades = self._trades(number, day, expiries)
        for trade in trades:
            self._book(trade)
        self.write(f"{day}/trades", TRADES, [trade.line() for trade in trades])
        self.book.trades += len(trades)
        prices = [
            f"{day},{series},{each.price(series) / EURO:.4f},{'final' if expiry == today else 'settlement'}"
            for each in self.underlyings.values()
            for expiry in expiries
            for series in each.listed(expiry)
            if expiry > today or not series.put_call
        ]
        self.write(f"{day}/prices", f"date,{SERIES},price,price_type", prices)
        levels = [f"{day},{each.name},{each.level / EURO:.4f}" for each in self.underlyings.values()]
        self.write(f"{day}/shares", "date,underlying,price", levels)
        if expiries[0] == today:
            self._expire(today)

    def _move_prices(self, day: date) -> None:
        gains = {}
        for each in self.underlyings.values():
            move = round(each.level * self.market.gauss(0, 0.01) / each.tick) * each.tick
            each.level += move
            gains[each.name] = move * each.lot
        for (account, series), net in self.futures.items() if day >= MONTH_START else ():
            self.book.month_cash[account] += net * gains[series.symbol]

    def _trades(self, number: int, day: date, expiries: list[str]) -> list[Trade]:
        # Each expiry trades a little over a third as much as the one before it.
        nearness = list(accumulate(0.37**rank for rank in range(len(expiries))))
        accounts = self.clients.choices(self.names, cum_weights=self.activity, k=TRADES_PER_DAY * self.scale)
        due = sum(n * len(self.book.days) // SMALL_TRADES == number for n in range(SMALL_TRADES))
        trades = []
        for count, account in enumerate([*accounts, *[SMALL] * due]):
            chance = self.small if account == SMALL else self.clients
            underlying = self.index if chance.random() < 0.5 else chance.choice(self.shares)
            (expiry,) = chance.choices(expiries, cum_weights=nearness)
            series = self._series(chance, underlying, expiry)
            bought = chance.choice((1, 1, 2, 5, 10)) * chance.choice((1, -1))
            trades.append(Trade(f"D{number}-{count}", day, account, series, bought, underlying.price(series)))
        return trades

    @staticmethod
    def _series(chance: random.Random, underlying: Underlying, expiry: str) -> Series:
        """A third are futures, and the options gather round the middle strike."""
        if not (put_call := chance.choice(("", "C", "P"))):
            return Series(underlying.name, expiry)
        last = len(underlying.strikes) - 1
        rung = min(max(round(chance.gauss(0.5, 0.1) * last), 0), last)
        return Series(underlying.name, expiry, put_call, underlying.strikes[rung])

    def _book(self, trade: Trade) -> None:
        book, account, series = self.book, trade.account, trade.series
        book.held[account, series] += trade.bought
        if account == SMALL:
            book.small_trades.append(trade.id)
        if not series.put_call:
            # It trades at the day's settlement price, so its margin starts on the next day.
            self.futures[account, series] += trade.bought
            if series.symbol == INDEX and series.expiry > str(LAST_DAY):
                book.oldest.setdefault(account, trade)
        if trade.day >= MONTH_START:
            book.month_bought[account] += max(trade.bought, 0)
            if series.put_call:
                book.month_cash[account] -= trade.bought * trade.price * self.underlyings[series.symbol].lot

    def _expire(self, expiry: str) -> None:
        """Options on the index settle in cash. Those on shares become deliveries, which are not cash."""
        for account, series in [position for position in self.book.held if position[1].expiry == expiry]:
            net = self.book.held.pop((account, series))
            del self.futures[account, series]
            if series.symbol == INDEX and series.put_call:
                self.book.month_cash[account] += net * self.index.in_the_money(series) * self.index.lot


def write_book(folder: Path, days: int, scale: int) -> Book:
    """`scale` multiplies the accounts and the trades, and leaves the prices as they are."""
    calendar = [LAST_DAY - timedelta(2 * days + 10)]
    while calendar[-1] < LAST_DAY:
        calendar.append(CALENDAR.after(calendar[-1]))
    member = _Member(Book(folder, calendar[-days:], ACCOUNTS * scale), scale)
    member.write_reference()
    for number, day in enumerate(member.book.days):
        member.write_day(number, day)
    member.book.held = Counter({position: net for position, net in member.book.held.items() if net})
    return member.book


def write_statement(book: Book, differences: int) -> tuple[Path, dict[tuple[str, Series], int]]:
    """The clearing house's positions, and the gap planted in some of them."""
    chance = random.Random(differences)
    gaps = {position: chance.randint(1, 9) for position in chance.sample(list(book.held), differences)}

    def line(account: str, series: Series, net: int) -> str:
        size = abs(net) + gaps.get((account, series), 0)
        return f"{LAST_DAY},{account},{series},{size if net > 0 else 0},{size if net < 0 else 0}"

    lines = (line(*position, net) for position, net in book.held.items())
    path = book.folder / f"statement-{differences}.csv"
    return write_csv(path, f"date,account,{SERIES},long,short", lines), gaps


def write_risk_arrays(book: Book) -> Path:
    """For the options held on the last day: without them, margin would be refused and not worked out."""
    steps = [*range(-5, 0), *range(1, 6)]
    scenarios = ",".join(f"downside{-step}" if step < 0 else f"upside{step}" for step in steps)

    def line(series: Series) -> str:
        slope = series.strike / EURO / (100 if series.put_call == "C" else -100)
        return f"{LAST_DAY},{series},{','.join(f'{slope * step:.4f}' for step in steps)},0.01"

    options = sorted({series for _, series in book.held if series.put_call})
    header = f"date,{SERIES},{scenarios},short_adjustment"
    return write_csv(book.folder / "risk.csv", header, map(line, options))
