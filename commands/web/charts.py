"""Where the marks of a chart go. Floats place them; every figure that is printed stays exact."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ledger.facts import SCENARIOS
from projections.reports.table import Row

WIDTH, HEIGHT = 540, 230
LEFT, RIGHT, TOP, BOTTOM = 62, WIDTH - 14, 24, HEIGHT - 30
MOST_DATES = 5


class Mark(NamedTuple):
    x: float
    y: float
    label: str
    value: Decimal


@dataclass(frozen=True)
class Scale:
    """An axis that ends on round numbers."""

    ticks: list[Decimal]

    @classmethod
    def over(cls, values: list[Decimal]) -> "Scale":
        low, high = min(values), max(values)
        rough = ((high - low) or abs(high) / 10 or Decimal(1)) / 5
        unit = Decimal(1).scaleb(rough.adjusted())
        step = next(step for step in (unit, unit * 2, unit * 5, unit.scaleb(1)) if step >= rough)
        first = int((low / step).to_integral_value("ROUND_FLOOR"))
        last = int((high / step).to_integral_value("ROUND_CEILING"))
        return cls([step * count for count in range(first, max(last, first + 1) + 1)])

    def y(self, value: Decimal | int) -> float:
        part = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(BOTTOM - float(part) * (BOTTOM - TOP), 1)


def _x(place: float, count: int) -> float:
    return round(LEFT + (place + 0.5) * (RIGHT - LEFT) / count, 1)


class Scenarios(NamedTuple):
    row: Row
    scale: Scale
    bars: list[Mark]
    worst: Mark


def scenarios(row: Row) -> Scenarios:
    """A margin row's ten scenarios, from the largest fall to the largest rise."""
    scale = Scale.over([Decimal(0), *(row[name] for name in SCENARIOS)])
    bars = [
        Mark(
            _x(place, len(SCENARIOS)),
            scale.y(row[name]),
            f"{'−' if name.startswith('down') else '+'}{name[-1]}/5",
            row[name],
        )
        for place, name in enumerate(SCENARIOS)
    ]
    return Scenarios(row, scale, bars, max(bars, key=lambda bar: bar.value))


class Prices(NamedTuple):
    title: str
    scale: Scale
    raw: list[Mark]
    adjusted: list[Mark]
    dates: list[tuple[float, dt.date]]
    ex_x: float


def prices(rows: list[Row], ex_date: dt.date) -> list[Prices]:
    """One chart for each future, the nearest expiry first."""
    futures = [list(found) for _, found in groupby(rows, lambda row: (row["cum_class"], row["expiry"]))]
    return [_future(future, ex_date) for future in sorted(futures, key=lambda found: found[0]["expiry"])]


def _future(rows: list[Row], ex_date: dt.date) -> Prices:
    days = sorted({ex_date, *(row["date"] for row in rows)})
    names = ("price", "adjusted_price")
    scale = Scale.over([row[name] for row in rows for name in names if row[name] is not None])
    raw, adjusted = (
        [
            Mark(_x(days.index(row["date"]), len(days)), scale.y(row[name]), str(row["date"]), row[name])
            for row in rows
            if row[name] is not None
        ]
        for name in names
    )
    every, ex_place = -(-len(days) // MOST_DATES), days.index(ex_date)
    dates = [(_x(place, len(days)), day) for place, day in enumerate(days) if (place - ex_place) % every == 0]
    symbols = " → ".join(dict.fromkeys([rows[0]["cum_class"], *(row["class"] for row in rows)]))
    title = f"{symbols}, expiry {rows[0]['expiry']}"
    return Prices(title, scale, raw, adjusted, dates, _x(ex_place, len(days)))
