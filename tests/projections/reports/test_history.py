"""Every position can be followed back to the facts that made it."""

import pytest

from commands import Ledger
from tests.support import EXERCISES, SHARES, TRADES, action, classes, lines, load

# The options of March expire on Friday the 19th, and the action goes ex on the Monday.
_HELD = f"""
    {TRADES}
    T1,2021-03-01,A,KAP,2021-06,C,10,buy,10,1
    T2,2021-03-01,B,KAP,2021-06,C,10,sell,10,1
    T3,2021-03-01,A,KAP,2021-03,C,9,buy,3,1
    T4,2021-03-01,B,KAP,2021-03,C,9,sell,3,1
    T5,2021-03-01,A,KAP,2021-03,,,buy,2,10
    T6,2021-03-01,B,KAP,2021-06,,,sell,2,10

    {EXERCISES}
    E1,2021-03-18,A,KAP,2021-06,C,10,exercise,4
    E2,2021-03-18,B,KAP,2021-06,C,10,assignment,10

    id,date,from_account,to_account,class,expiry,put_call,strike,long,short
    X1,2021-03-02,A,C,KAP,2021-06,C,10,1,0
"""
_CLOSE = f"{SHARES}\n2021-03-18,KAP,12\n2021-03-19,KAP,12"
_SPLIT = "new_shares = 2; old_shares = 1"


def statuses_with_a_history(ledger, day):
    """Asks as the link of a row does, and wants the row's own terms in the answer."""
    rows = ledger.positions(day).rows
    for row in rows:
        terms = {"expiry": row["expiry"], "put_call": row["put_call"] or "F", "strike": row["strike"]}
        steps = ledger.history(day, account=row["account"], symbol=row["class"], **terms)
        own = [s for s in steps if all(s[name] == row[name] for name in ("class", "expiry", "strike", "lot"))]
        assert own, row
        assert steps.rows[0]["step"] in ("trade", "transfer", "opening", "allocation"), row
        if row["status"] == "open":
            assert (row["long"], row["short"]) in {(s["long"], s["short"]) for s in own}, row
    return {row["status"] for row in rows}


@pytest.mark.parametrize(
    ("venue", "kind", "terms"),
    [
        ("idem", "split", _SPLIT),
        ("idem", "rights_issue", "new_shares = 1; old_shares = 4; subscription_price = 5"),
        ("idem", "rename", 'new_underlying = "NEU"'),
        ("eurex", "split", _SPLIT),
        ("occ", "split", "new_shares = 3; old_shares = 2"),
    ],
)
@pytest.mark.parametrize("close", [_CLOSE, ""], ids=["priced", "unpriced"])
def test_every_row_of_positions_has_a_history(sqlite_ledger, venue, kind, terms, close):
    failed = "date,exercise,status\n2021-03-22,E1,failed" * (venue != "occ")
    load(sqlite_ledger, classes(venue, lot=100), _HELD, close, action(kind, terms, venue=venue), failed)
    days = ("2021-03-18", "2021-03-19", "2021-03-22", "2021-03-23", "2021-03-31")
    seen = set().union(*(statuses_with_a_history(sqlite_ledger, day) for day in days))
    assert seen >= {"open", "exercised", "assigned", "delivery", *(() if close else ["undecided"])}


def test_every_row_of_the_demo_has_a_history(demo_original):
    with Ledger(demo_original / "ledger.db") as ledger:
        for day in ("2017-06-09", "2017-06-12", "2017-06-13"):
            assert "open" in statuses_with_a_history(ledger, day)


def test_a_cum_class_tells_the_trade_the_exercise_and_the_move(sqlite_ledger):
    load(sqlite_ledger, classes(), _HELD, _CLOSE, action("split", _SPLIT))

    def told(symbol):
        steps = sqlite_ledger.history("2021-03-22", account="A", symbol=symbol, expiry="2021-06")
        return lines(steps, "date step class strike long")

    before = [
        "2021-03-01 trade KAP 10.0000 10",
        "2021-03-02 transfer KAP 10.0000 9",
        "2021-03-18 exercise KAP 10.0000 5",
    ]
    moved, adjusted = "2021-03-22 left_cum KAPA 10.0000 4", "2021-03-22 adjustment KAP1 5.0000 5"
    assert told("KAPA") == [*before, moved]
    assert told("KAP1") == [*before, adjusted]
    assert told("KAP") == [*before, moved, adjusted]
