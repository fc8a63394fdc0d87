"""`status` passes over what its checkpoints show to be quiet, and must say what a full look would."""

from datetime import date, timedelta
from random import Random

import pytest

from commands import Ledger
from projections.control import attention
from tests.books.oro import (
    closes,
    deposits,
    exercises,
    listed,
    openings,
    prices,
    split,
    trades,
    transfers,
)
from tests.simulation.seeds import seeded
from tests.support import lines, load, tune

# The March expiry is on Friday the 18th.
EVERY_DAY = [date(2022, 3, 7) + timedelta(days=number) for number in range(17)]
DAYS = [day for day in EVERY_DAY if day.weekday() < 5]
SHARES = {"ORO": "physical", "ARG": "cash", "FER": "cash"}


@pytest.fixture
def both_ways(monkeypatch):
    """Compares a day's status with that of a full look. It keeps the accounts that were found active."""
    active_accounts = attention.active_accounts

    def noting(*asked):
        found = active_accounts(*asked)
        compare.active += found.values()
        return found

    def compare(ledger, day, **query):
        with monkeypatch.context() as plain:
            tune(plain, shortcuts="off")
            thorough = ledger.status(day, **query)
        assert ledger.status(day, **query) == thorough, day
        return thorough

    monkeypatch.setattr(attention, "active_accounts", noting)
    compare.active = []
    return compare


def untidy_day(random, day, share):
    """Mostly trades and all their prices, and now and then something that needs attention."""
    expiries = ["2022-06", *["2022-03"] * (day.day <= 18 and share != "FER")]
    listings = [f"{share},{expiry},{terms}" for expiry in expiries for terms in (",", "C,20", "P,22")]

    def account():
        return random.choice("ABCDEF")

    def sometimes(chance=0.08):
        return random.random() < chance

    name, option = f"{share}-{day}", f"{share},2022-06,C,20"
    dealt = [
        f"{name}-{n},{day},{account()},{random.choice(listings)},{random.choice(['buy', 'sell'])},3,2"
        for n in range(random.randrange(4))
    ]
    priced = [f"{day},{series},{random.randrange(1, 30)}" for series in listings if not sometimes(0.04)]
    tables = [prices(*priced), *[trades(*dealt)] * bool(dealt)]
    tables += [closes(f"{day},{share},21")] * sometimes(0.6)
    tables += [exercises(f"E{name},{day},{account()},{option},exercise,1")] * sometimes(0.15)
    tables += [transfers(f"X{name},{day},{account()},HEIR,{share},2022-06,,,1,0")] * sometimes()
    tables += [openings(f"{day},NEW{day.day},{share},2022-09,,,4,0,")] * sometimes(0.03)
    tables += [deposits(f"D{name},{day},{account()},{share},500")] * sometimes()
    there_and_back = (f"{side}{name},{day},Z,{share},2022-12,,,{side},1,2" for side in ("buy", "sell"))
    tables += [trades(*there_and_back)] * sometimes()
    tables += [split("euronext", 2, on=day + timedelta(days=7), share=share)] * sometimes(0.05)
    return tables


@seeded(6)
@pytest.mark.slow
def test_status_is_the_same_whatever_it_passes_over(tmp_path, both_ways, monkeypatch, seed):
    random, late = Random(seed), []
    tune(monkeypatch, facts_per_checkpoint=random.choice([2, 8, 256]))
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, *(listed("euronext", how, symbol=share) for share, how in SHARES.items()))
        for day in DAYS:
            tables = [*late, *(table for share in SHARES for table in untidy_day(random, day, share))]
            late = [tables.pop(random.randrange(len(tables)))]
            load(ledger, *tables, accept_breaks=True, reason="Untidy")
            both_ways(ledger, day, days=random.choice([0, 7]))
        for day in EVERY_DAY:
            both_ways(ledger, day, days=random.choice([0, 7]))
        assert ledger.verify().findings == []
    assert any(len(active) < 3 for active in both_ways.active)


def test_a_cash_exercise_without_its_price_is_told_on_an_otherwise_ordinary_day(tmp_path, both_ways):
    option = "ARG,2022-06,C,20"
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(
            ledger,
            listed("euronext", "cash", symbol="ARG"),
            trades(f"T1,{DAYS[0]},A,{option},buy,3,2", f"T2,{DAYS[0]},B,{option},buy,3,2"),
            prices(f"{DAYS[0]},{option},2", f"{DAYS[1]},{option},2"),
            exercises(f"E1,{DAYS[1]},A,{option},exercise,3"),
        )
        assert lines(both_ways(ledger, DAYS[1]), "topic class") == ["missing price ARG"]
    assert both_ways.active == [{"A"}]
