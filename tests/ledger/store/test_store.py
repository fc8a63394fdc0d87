"""What the store does for speed must not change what it holds."""

import pytest

from commands import Ledger
from ledger.store import open_store, session
from tests.support import TRADES, UBI_CLASSES, database, lines, load

TRADE = "2017-06-05,{},UBI,2017-09,C,3.4,buy,10,0.28"


@pytest.mark.parametrize("account", ["A\\B", "\\N", "A\\tB", 'A""B', "Città"])
def test_text_is_stored_as_it_is(ledger, account):
    rows = (f'"{account}{n}",' + TRADE.format(f'"{account}"') for n in range(2))
    load(ledger, UBI_CLASSES, "\n".join([TRADES, *rows]))
    assert lines(ledger.positions(), "account long") == [account.replace('""', '"') + " 20"]
    assert ledger.verify().findings == []


def test_the_first_days_of_a_long_range_leave_out_the_writes_around_it(ledger, location, monkeypatch):
    def bought(name, day, symbol):
        return f"{name},2017-06-0{day},A,{symbol},2017-09,C,3.4,buy,1,0.28"

    after = load(ledger, UBI_CLASSES, f"{TRADES}\n{bought('EARLY', 1, 'UBI')}").sequence
    rows = (bought(f"T{n}", 7 - n % 3, "UBI") for n in range(20))
    up_to = load(ledger, "\n".join([TRADES, *rows])).sequence
    load(ledger, f"{TRADES}\n{bought('LATE', 2, 'UBI')}\n{bought('OTHER', 2, '3UBI')}")
    monkeypatch.setattr(session, "RUN_LENGTH", 1)
    with open_store(location) as store, store.backend.reading() as reading:
        assert reading.first_days(after, up_to) == [("class:UBI", "2017-06-05")]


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
            load(ledger, f"{TRADES}\nT2,{TRADE.format('A')}")
            assert connection.execute(defined).fetchall() == current
        assert lines(ledger.positions(account="A"), "long") == ["20"]


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
def test_postgresql_gets_an_index_anew_when_its_condition_has_changed(location):
    listed = (
        "SELECT indexname, indexdef FROM pg_indexes "
        "WHERE schemaname = current_schema() AND indexname LIKE 'facts_by_account%'"
    )
    with Ledger(location) as ledger:
        load(ledger, UBI_CLASSES, f"{TRADES}\nT1,{TRADE.format('A')}")
        with database(location) as connection:
            ((name, _),) = current = connection.execute(listed).fetchall()
            connection.execute(f"DROP INDEX {name}")
            connection.execute("CREATE INDEX facts_by_account ON stored_events (day) WHERE topic = 'fee.v1'")
            load(ledger, f"{TRADES}\nT2,{TRADE.format('A')}")
            assert connection.execute(listed).fetchall() == current
