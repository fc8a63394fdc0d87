"""A day's write starts from the day before, and unpacks only the accounts that it touches."""

from collections import Counter

import pytest

from projections.replay.checkpoints import codec
from tests.books.oro import listed, prices, split, sure, trades
from tests.support import database, load

DAYS = [f"2022-03-{day:02}" for day in (7, 8, 9, 10, 11, 14, 15, 16, 17, 18, 21)]
CLIENTS = [f"C{number}" for number in range(8)]


def buy(ledger, day, account):
    bought = trades(f"{account}-{day},{day},{account},ORO,2022-06,,,buy,1,20")
    load(ledger, bought, prices(f"{day},ORO,2022-06,,,20"))


@pytest.fixture
def held(ledger):
    """Each client holds two June futures and a March call."""
    terms = {"F": "2022-06,,,buy,2,20", "C": "2022-03,C,20,buy,1,1"}
    rows = (f"{name}{key},{DAYS[0]},{name},ORO,{rest}" for name in CLIENTS for key, rest in terms.items())
    load(ledger, listed("euronext"), trades(*rows), prices(f"{DAYS[0]},ORO,2022-06,,,20"))
    return ledger


def test_checkpoints_do_not_pile_up_and_past_answers_stand(held, location):
    points = []
    for day in DAYS[1:8]:
        buy(held, day, "C0")
        points.append(held.point().sequence)
    with database(location) as connection:
        saved = connection.execute("SELECT day FROM checkpoints WHERE book LIKE '%accounts'").fetchall()
    assert sorted(day for (day,) in saved) == DAYS[6:8]
    then = [held.positions(DAYS[7], account="C0", known_at=point) for point in points]
    assert [sure(report, "long", type="future") for report in then] == [[str(n)] for n in range(3, 10)]
    assert held.verify().findings == []


def test_only_the_days_accounts_are_unpacked(held, monkeypatch):
    unpacked, restore = Counter(), codec._restore

    def noting(book, state, stored):
        unpacked[state.name] += 1
        restore(book, state, stored)

    monkeypatch.setattr(codec, "_restore", noting)
    buy(held, DAYS[1], "C3")
    assert unpacked == {"C3": 1}


def test_an_expiry_and_an_action_reach_the_accounts_that_did_nothing(held):
    buy(held, DAYS[1], "C0")
    load(held, prices(f"{DAYS[9]},ORO,2022-03,,,10,,final"))
    buy(held, DAYS[9], "C0")
    assert sure(held.positions(DAYS[9], account="C5"), "type long") == ["future 2"]
    load(held, split("euronext", 2, on=DAYS[10]), prices(f"{DAYS[10]},ORO,2022-06,,,10"))
    (row,) = held.positions(DAYS[10], account="C5")
    assert row["long"] * row["lot"] == 400
    assert held.verify().findings == []
