"""Writes the member's book, seeded and invented, and works out the right answers apart from the ledger."""

import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from ledger.rules.venues import shipped_venues

ACCOUNTS = 3000
TRADES_PER_DAY = 4000
SHARES = 50
ADJUSTED_SHARE_OF_TRADES = 0.3
# It takes half of the trades: a share in a book with actions, and otherwise an index.
BUSY = "BUSY"
# The first ex date is this trading day, and one follows on each day for as long as there are shares to
# adjust.
FIRST_EX_DAY = 10
# Trading days after the book's last, which are written apart, to be imported one by one.
LATER_DAYS = 8
BUSIEST = "K000000"
# It makes the same trades at every scale, so that its queries can be compared.
SMALL, SMALL_TRADES = "SMALL", 36
CALENDAR = shipped_venues()["idem"].calendar
# The book ends here whatever its length, so that its last month always holds an expiry.
LAST_DAY, MONTH_START = date(2023, 3, 31), date(2023, 3, 1)
EXPIRIES = [CALENDAR.expiry(*month) for month in ((2023, 3), (2023, 6), (2023, 9), (2023, 12), (2024, 6))]
# Prices are whole ten-thousandths of a euro, so that the expected cash is exact.
EURO, CENT = 10_000, 100
SERIES = "class,expiry,put_call,strike"
SHARE_PRICES = "date,underlying,price"
TRADES = f"id,date,account,{SERIES},side,quantity,price"


class Series(NamedTuple):
    symbol: str
    expiry: str
    put_call: str = ""
    strike: int = 0

    def __str__(self) -> str:
        strike = f"{self.strike / EURO:.4f}" if self.put_call else ""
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


class Rights(NamedTuple):
    """One new share for five old ones. The amounts are in ten-thousandths."""

    share: str
    cum_day: date
    ex_day: date
    cum_price: int
    subscription: int

    @property
    def ratio(self) -> Decimal:
        return _rounded(Decimal(5 * self.cum_price + self.subscription) / (6 * self.cum_price), "0.000001")

    def strike(self, cum: int) -> int:
        return int(_rounded(cum * self.ratio, "1"))

    def lot(self, cum: int) -> int:
        return int(_rounded(cum / self.ratio, "1"))

    def adjusted(self, series: Series) -> Series:
        return series._replace(symbol=f"{self.share}1", strike=self.strike(series.strike))

    def toml(self) -> str:
        names = (
            f'id = "{self.share}-rights"\nvenue = "idem"\nunderlying = "{self.share}"\nkind = "rights_issue"'
        )
        terms = f"new_shares = 1\nold_shares = 5\nsubscription_price = {self.subscription / EURO:.2f}"
        return f"[[action]]\n{names}\nex_date = {self.ex_day}\n{terms}\n"


def _rounded(number: Decimal, step: str) -> Decimal:
    return number.quantize(Decimal(step), ROUND_HALF_UP)


@dataclass
class Listed:
    """A class of options and futures. An adjusted class has the level of its share."""

    name: str
    level: int
    lot: int
    is_index: bool
    strikes: list[int]

    def price(self, series: Series) -> int:
        if not series.put_call:
            return self.level
        return (self.in_the_money(series) + self.level // 40) // CENT * CENT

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
    # By account, its first trade in a future on the busy underlying that is still listed at the end.
    oldest: dict[str, Trade] = field(default_factory=dict)
    actions: list[Rights] = field(default_factory=list)
    busy_strikes: list[int] = field(default_factory=list)
    # A folder for each of the days after the last, and the facts in it.
    later: dict[Path, int] = field(default_factory=dict)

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


def _standard_classes(chance: random.Random, *, with_actions: bool) -> list[Listed]:
    """The busy underlying lists 200 strikes, and the other shares 20."""
    strikes = [(15_000 + 100 * n) * EURO for n in range(200)]
    found = [Listed(BUSY, 25_000 * EURO, 500 if with_actions else 5, not with_actions, strikes)]
    for number in range(SHARES):
        cents = chance.randrange(600, 4500)
        strikes = [cents * percent // 100 * CENT for percent in range(70, 130, 3)]
        name = f"E{chr(65 + number // 10)}{chr(65 + number % 10)}"
        found.append(Listed(name, cents * CENT, 500, False, strikes))
    return found


class _Member:
    def __init__(self, book: Book, scale: int, *, with_actions: bool) -> None:
        self.book, self.scale = book, scale
        self.market, self.clients, self.small = (random.Random(seed) for seed in (1, 2, 3))
        self.standard = _standard_classes(self.market, with_actions=with_actions)
        self.classes = {each.name: each for each in self.standard}
        self.busy, *self.shares = self.standard
        book.busy_strikes = self.busy.strikes
        # Every second share has an action, all before the month whose cash is checked.
        ex_days = [day for day in book.days[FIRST_EX_DAY:] if day < MONTH_START and with_actions]
        self.going_ex = dict(zip(ex_days, self.standard[::2], strict=False))
        self.names = [f"K{number:06}" for number in range(book.accounts)]
        # The busiest eighth of the clients make half of the trades.
        self.activity = [math.cbrt(rank) for rank in range(1, book.accounts + 1)]
        self.futures: Counter[tuple[str, Series]] = Counter()

    def write(self, name: str, header: str, lines: list[str], day: date = date.min) -> None:
        if day > LAST_DAY:
            folder = self.book.folder / "later" / str(day)
            write_csv(folder / f"{name}.csv", header, lines)
            self.book.later[folder] = self.book.later.get(folder, 0) + len(lines)
        else:
            write_csv(self.book.files / (str(day) if day > date.min else "") / f"{name}.csv", header, lines)
            self.book.facts += len(lines)

    def write_reference(self) -> None:
        start, classes = self.book.days[0], []
        for each in self.standard:
            style, settlement = ("european", "cash") if each.is_index else ("american", "physical")
            terms = f"{start},{each.name},idem,{each.name},{each.lot},{settlement}"
            classes += [f"{terms},future,", f"{terms},option,{style}"]
        self.write("classes", "date,class,venue,underlying,lot,settlement,type,style", classes)
        rates = "margin_interval,straddle_margin,minimum_margin,short_option_adjustment"
        self.write("parameters", f"date,class,{rates}", [f"{start},{n},10,40,15,25" for n in self.classes])

    def write_day(self, number: int, day: date) -> None:
        if day in self.going_ex:
            self._go_ex(self.going_ex[day], day)
        self._move_prices(day)
        today = str(day)
        expiries = [str(expiry) for expiry in EXPIRIES if expiry >= day]
        trades = self._trades(number, day, expiries)
        for trade in trades if day <= LAST_DAY else ():
            self._book(trade)
        self.write("trades", TRADES, [trade.line() for trade in trades], day)
        prices = [
            f"{day},{series},{each.price(series) / EURO:.4f},{'final' if expiry == today else 'settlement'}"
            for each in self.classes.values()
            for expiry in expiries
            for series in each.listed(expiry)
            if expiry > today or not series.put_call
        ]
        self.write("prices", f"date,{SERIES},price,price_type", prices, day)
        levels = [f"{day},{each.name},{each.level / EURO:.4f}" for each in self.standard]
        self.write("shares", SHARE_PRICES, levels, day)
        if expiries[0] == today:
            self._expire(today)

    def _go_ex(self, share: Listed, day: date) -> None:
        """Every position moves to the adjusted class, and the standard class starts again."""
        rights = Rights(
            share.name, CALENDAR.before(day), day, share.level, share.level * 6 // 10 // CENT * CENT
        )
        (self.book.files / f"{share.name}.toml").write_text(rights.toml())
        self.book.actions.append(rights)
        self.book.facts += 1
        share.level = int(share.level * rights.ratio) // CENT * CENT
        strikes = list(map(rights.strike, share.strikes))
        self.classes[f"{share.name}1"] = Listed(
            f"{share.name}1", share.level, rights.lot(share.lot), False, strikes
        )
        for positions in (self.book.held, self.futures):
            for account, series in [position for position in positions if position[1].symbol == share.name]:
                positions[account, rights.adjusted(series)] = positions.pop((account, series))

    def _move_prices(self, day: date) -> None:
        gains = {}
        for share in self.standard:
            move = round(share.level * self.market.gauss(0, 0.01) / CENT) * CENT
            for each in filter(None, (share, self.classes.get(f"{share.name}1"))):
                each.level += move
                gains[each.name] = move * each.lot
        for (account, series), net in self.futures.items() if MONTH_START <= day <= LAST_DAY else ():
            self.book.month_cash[account] += net * gains[series.symbol]

    def _trades(self, number: int, day: date, expiries: list[str]) -> list[Trade]:
        # Each expiry trades a little over a third as much as the one before it.
        nearness = list(accumulate(0.37**rank for rank in range(len(expiries))))
        accounts = self.clients.choices(self.names, cum_weights=self.activity, k=TRADES_PER_DAY * self.scale)
        due = sum(n * len(self.book.days) // SMALL_TRADES == number for n in range(SMALL_TRADES))
        trades = []
        for count, account in enumerate([*accounts, *[SMALL] * due]):
            chance = self.small if account == SMALL else self.clients
            listed = self.busy if chance.random() < 0.5 else chance.choice(self.shares)
            if chance.random() < ADJUSTED_SHARE_OF_TRADES:
                listed = self.classes.get(f"{listed.name}1", listed)
            (expiry,) = chance.choices(expiries, cum_weights=nearness)
            series = self._series(chance, listed, expiry)
            bought = chance.choice((1, 1, 2, 5, 10)) * chance.choice((1, -1))
            trades.append(Trade(f"D{number}-{count}", day, account, series, bought, listed.price(series)))
        return trades

    @staticmethod
    def _series(chance: random.Random, listed: Listed, expiry: str) -> Series:
        """A third are futures, and the options gather round the middle strike."""
        if not (put_call := chance.choice(("", "C", "P"))):
            return Series(listed.name, expiry)
        last = len(listed.strikes) - 1
        rung = min(max(round(chance.gauss(0.5, 0.1) * last), 0), last)
        return Series(listed.name, expiry, put_call, listed.strikes[rung])

    def _book(self, trade: Trade) -> None:
        book, account, series = self.book, trade.account, trade.series
        book.held[account, series] += trade.bought
        book.trades += 1
        if account == SMALL:
            book.small_trades.append(trade.id)
        if not series.put_call:
            # It trades at the day's settlement price, so its margin starts on the next day.
            self.futures[account, series] += trade.bought
            if series.symbol == BUSY and series.expiry > str(LAST_DAY):
                book.oldest.setdefault(account, trade)
        if trade.day >= MONTH_START:
            book.month_bought[account] += max(trade.bought, 0)
            if series.put_call:
                book.month_cash[account] -= trade.bought * trade.price * self.classes[series.symbol].lot

    def _expire(self, expiry: str) -> None:
        """Options on the index settle in cash. Those on shares become deliveries, which are not cash."""
        for account, series in [position for position in self.book.held if position[1].expiry == expiry]:
            net = self.book.held.pop((account, series))
            del self.futures[account, series]
            if series.symbol == BUSY and self.busy.is_index and series.put_call:
                self.book.month_cash[account] += net * self.busy.in_the_money(series) * self.busy.lot


def write_book(folder: Path, days: int, scale: int, *, with_actions: bool) -> Book:
    """`scale` multiplies the accounts and the trades, and leaves the prices as they are."""
    calendar = [LAST_DAY - timedelta(2 * days + 10)]
    while calendar[-1] < LAST_DAY:
        calendar.append(CALENDAR.after(calendar[-1]))
    member = _Member(Book(folder, calendar[-days:], ACCOUNTS * scale), scale, with_actions=with_actions)
    member.write_reference()
    later = (CALENDAR.after(LAST_DAY, count) for count in range(1, LATER_DAYS + 1))
    for number, day in enumerate([*member.book.days, *later]):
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
