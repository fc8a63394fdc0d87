"""Writes a small invented book in which one expiry has many adjusted strikes."""

from datetime import date
from pathlib import Path

from benchmark.member.book import (
    BUSY,
    EURO,
    SERIES,
    SHARE_PRICES,
    SMALL,
    TRADES,
    Rights,
    Series,
    Trade,
    write_csv,
)

RIGHTS = Rights(BUSY, date(2023, 2, 3), date(2023, 2, 6), 1000 * EURO, 600 * EURO)


def write_many_strikes(folder: Path, strikes: int) -> Path:
    """Every strike has a price before the action, and one account buys each of them after it."""
    cum = [Series(BUSY, "2023-06-16", "C", (500 + number) * EURO) for number in range(strikes)]
    classes = [f"2023-01-02,{BUSY},option,idem,{BUSY},500"]
    write_csv(folder / "classes.csv", "date,class,type,venue,underlying,lot", classes)
    write_csv(folder / "shares.csv", SHARE_PRICES, [f"{RIGHTS.cum_day},{BUSY},1000"])
    write_csv(
        folder / "prices.csv", f"date,{SERIES},price", [f"{RIGHTS.cum_day},{series},10" for series in cum]
    )
    bought = (
        Trade(f"T{n}", RIGHTS.ex_day, SMALL, RIGHTS.adjusted(series), 1, EURO) for n, series in enumerate(cum)
    )
    write_csv(folder / "trades.csv", TRADES, [trade.line() for trade in bought])
    (folder / "action.toml").write_text(RIGHTS.toml())
    return folder
