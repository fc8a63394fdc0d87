"""A correction to one account patches that account in checkpoints of several parts. The book is invented."""

import pytest

from projections.replay.maintenance import maintain
from tests.books.oro import (
    allocations,
    amend,
    listed,
    prices,
    sure,
    trades,
    transfers,
)
from tests.support import database, load, tune

DAYS = [f"2022-03-{day:02}" for day in (1, 2, 3, 4, 7, 8)]
CLIENTS = [f"C{number:02}" for number in range(12)]
LAST = DAYS[-1]


@pytest.fixture
def saved(ledger, monkeypatch):
    """Each client buys a future at 20 on each day, and the price rises by 1 a day from 21."""
    tune(monkeypatch, entries_per_part=5, facts_per_checkpoint=10)
    load(
        ledger,
        listed("euronext"),
        trades(*(f"{name}-{day},{day},{name},ORO,2022-06,,,buy,1,20" for day in DAYS for name in CLIENTS)),
        trades(f"BLOCK,{DAYS[1]},DESK,ORO,2022-06,C,20,buy,5,1"),
        allocations(f"L1,{DAYS[1]},BLOCK,5,TAKER"),
        transfers(f"X1,{DAYS[3]},C01,HEIR,ORO,2022-06,,,2,0"),
        prices(*(f"{day},ORO,2022-06,,,{price}" for price, day in enumerate(DAYS, 21))),
    )
    monkeypatch.setattr(maintain, "refresh", lambda *_, **__: pytest.fail("The whole group was replayed"))
    return ledger


def answers(ledger, **point):
    return [(ledger.positions(day, **point).rows, ledger.cash(day, **point).rows) for day in DAYS]


def parts(location):
    with database(location) as connection:
        rows = connection.execute("SELECT book, day, state FROM checkpoints").fetchall()
    return {day: bytes(state) for book, day, state in rows if "parts" in book}


def first_trade(account, quantity, name="C00"):
    return trades(f"{name}-{DAYS[0]},{DAYS[0]},{account},ORO,2022-06,,,buy,{quantity},20")


def test_only_the_accounts_own_part_is_rewritten_and_past_answers_stand(saved, location):
    point, before, stored = saved.point().sequence, answers(saved), parts(location)
    saved_on = sorted({day[:10] for day in stored})
    assert len(saved_on) >= 3 and len(stored) >= 3 * len(saved_on)
    amend(saved, first_trade("C00", 4))
    rewritten = [day[:10] for day, state in parts(location).items() if state != stored[day]]
    assert sorted(rewritten) == saved_on
    # Eight contracts gain 1, and the last day's gains 6.
    assert sure(saved.positions(LAST, account="C00"), "long") == ["9"]
    assert sure(saved.cash(LAST), "amount", account="C00") == ["1400"]
    assert answers(saved, known_at=point) == before
    assert saved.verify().findings == []


@pytest.mark.parametrize(
    ("correct", "held"),
    [
        (lambda ledger: amend(ledger, first_trade("NEW", 1)), {"C00": "5", "NEW": "1"}),
        (lambda ledger: ledger.cancel("transfer", "X1", reason="Withdrawn"), {"C01": "6", "HEIR": None}),
        (lambda ledger: ledger.cancel("trade", "BLOCK", reason="Busted"), {"TAKER": None}),
        (
            lambda ledger: amend(ledger, allocations(f"L1,{DAYS[2]},BLOCK,2,OTHER")),
            {"DESK": "3", "OTHER": "2", "TAKER": None},
        ),
        (lambda ledger: amend(ledger, first_trade("C01", 3, "C01")), {"C01": "6", "HEIR": "2"}),
    ],
    ids=["to a new account", "a transfer", "an allocated trade", "an allocation", "a source's trade"],
)
def test_every_account_that_a_correction_reaches_is_patched(saved, correct, held):
    point, before = saved.point().sequence, answers(saved)
    correct(saved)
    now = dict(line.split() for line in sure(saved.positions(LAST), "account long"))
    assert {account: now.get(account) for account in held} == held
    assert now["C11"] == "6"
    assert answers(saved, known_at=point) == before
    assert saved.verify().findings == []


def test_each_point_between_two_corrections_keeps_its_own_answer(saved):
    points = [saved.point().sequence]
    for name, quantity in (("C00", 2), ("C05", 3), ("C00", 7)):
        points.append(amend(saved, first_trade(name, quantity, name)).sequence)
    held = [sure(saved.positions(LAST, known_at=point, account=["C00", "C05"]), "long") for point in points]
    assert held == [["6", "6"], ["7", "6"], ["7", "8"], ["12", "8"]]
    assert saved.verify().findings == []
