"""What the store does for speed must not change what it holds."""

import pytest

from commands import Ledger
from tests.support import TRADES, UBI_CLASSES, database, lines, load

TRADE = "2017-06-05,{},UBI,2017-09,C,3.4,buy,10,0.28"


@pytest.mark.parametrize("account", ["A\\B", "\\N", "A\\tB", 'A""B', "Città"])
def test_text_is_stored_as_it_is(ledger, account):
    rows = (f'"{account}{n}",' + TRADE.format(f'"{account}"') for n in range(2))
    load(ledger, UBI_CLASSES, "\n".join([TRADES, *rows]))
    assert lines(ledger.positions(), "account long") == [account.replace('""', '"') + " 20"]
    assert ledger.verify().findings == []


def test_an_index_that_another_release_defined_is_replaced_by_the_next_write(tmp_path):
    location, defined = (
        str(tmp_path / "ledger.db"),
        "SELECT sql FROM sqlite_master WHERE name = 'facts_by_account'",
    )
    with Ledger(location) as ledger:
        load(ledger, UBI_CLASSES, f"{TRADES}\nT1,{TRADE.format('A')}")
        with database(location) as connection:
            current = connection.execute(defined).fetchall()
            connection.execute("DROP INDEX facts_by_account")
            connection.execute("CREATE INDEX facts_by_account ON stored_events (stream, day)")
            connection.execute("UPDATE checkpoints SET version = version - 1")
            load(ledger, f"{TRADES}\nT2,{TRADE.format('A')}")
            assert connection.execute(defined).fetchall() == current
        assert lines(ledger.positions(account="A"), "long") == ["20"]
