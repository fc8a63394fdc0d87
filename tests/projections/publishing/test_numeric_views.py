"""SQLite holds the published decimals as text, and has views in which they sort and add as numbers."""

import sqlite3
from contextlib import closing

from commands import Ledger
from tests.support import TRADES, classes, load


def test_numbers_sort_and_add_rightly_in_the_views(tmp_path):
    deals = [(9, "buy", "0.1"), (10, "buy", "0.2"), (100, "sell", "12345678.91"), (2.5, "buy", "0.01")]
    trades = [
        f"T{strike},2021-03-01,A,KAP,2021-06,C,{strike},{side},1,{price}" for strike, side, price in deals
    ]
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(lot=1), "\n".join([TRADES, *trades]))
        ledger.publish(str(tmp_path / "tables.db"))
    with closing(sqlite3.connect(tmp_path / "tables.db")) as tables:

        def values(sql):
            return [value for (value,) in tables.execute(sql)]

        held = "known_until IS NULL AND valid_from = '2021-03-01'"
        assert values(f"SELECT strike FROM positions_numeric WHERE {held} ORDER BY strike") == [
            2.5,
            9,
            10,
            100,
        ]
        assert values(f"SELECT count(*) FROM positions_numeric WHERE {held} AND strike > 9") == [2]
        assert values("SELECT DISTINCT typeof(strike) FROM positions") == ["text"]
        premiums = "FROM cash_numeric WHERE known_until IS NULL AND date = '2021-03-01'"
        assert values(f"SELECT amount_x10000 {premiums} ORDER BY amount") == [
            -2000,
            -1000,
            -100,
            123456789100,
        ]
        assert values(f"SELECT sum(amount_x10000) {premiums}") == [123456786000]
