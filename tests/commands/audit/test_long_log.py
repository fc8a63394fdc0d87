"""Checking in bulk, and in two processes, must miss nothing that checking each event finds."""

import os

import pytest

from commands import Ledger
from ledger.basics import child_process
from ledger.store.chain import GENESIS, Event, Match, Write, match_hashes, next_hash
from projections.replay.maintenance import rebuild, verify
from tests.commands.audit.tampering import tamper
from tests.support import TRADES, UBI_CLASSES, database, leave_it_to_the_child, lines, load, tune


@pytest.fixture
def location(tmp_path):
    location = str(tmp_path / "ledger.db")
    rows = (f"T{n},2017-06-0{5 + n % 5},A,UBI,2017-09,C,3.4,buy,1,0.28" for n in range(2000))
    with Ledger(location) as ledger:
        load(ledger, UBI_CLASSES, "\n".join([TRADES, *rows]))
    return location


def forge(location, old, new):
    """Changes event 100, and makes every hash anew."""
    tamper(location)
    with database(location) as connection:
        connection.execute("BEGIN")
        connection.execute("DROP INDEX IF EXISTS facts_by_account")
        connection.execute(
            "UPDATE stored_events SET state = replace(state, ?, ?) WHERE sequence = 100", [old, new]
        )
        head = "0" * 64
        for row in connection.execute(f"SELECT {', '.join(Event._fields)} FROM stored_events").fetchall():
            head = next_hash(head, Event(*row))
            connection.execute(
                "UPDATE stored_events SET digest = ? WHERE sequence = ?", [bytes.fromhex(head), row[0]]
            )
        write = Write(*connection.execute("SELECT * FROM writes").fetchone())
        connection.execute("UPDATE writes SET hash = ?", [next_hash(head, write)])
        connection.execute("COMMIT")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"quantity":1', '"quantity":0'),
        ('"quantity":1', '"quantity":true'),
        ('"quantity":1', '"quantity":1.0'),
        ('"quantity":1', '"quantity":"1"'),
        ('"quantity":1', '"open_close":null,"quantity":null'),
        ('"quantity":1,', ""),
        ('"quantity":1', '"quantity":1,"colour":"red"'),
        ('"put_call":"C",', ""),
        ('"0.28"', '"NaN"'),
        ("}", "}{}"),
    ],
)
def test_an_invalid_fact_with_sound_hashes_is_named(ledger, location, old, new):
    forge(location, old, new)
    assert "is not a valid fact" in ledger.verify().findings[0]
    assert lines(ledger.verify(), "first_bad_event") == ["100"]


def test_zero_does_not_pass_for_no_value(ledger, location):
    tamper(location, "UPDATE stored_events SET supersedes = 0 WHERE sequence = 100")
    assert lines(ledger.verify(), "first_bad_event") == ["100"]


def test_the_second_process_finds_what_the_first_would(ledger, location, monkeypatch):
    def both_ways():
        alone = ledger.verify()
        with monkeypatch.context() as patch:
            tune(patch, least_events_shared=1)
            patch.setattr("os.cpu_count", lambda: 2)
            with monkeypatch.context() as child_only:
                child_only.setattr(verify.Proving, "of_group", None)
                leave_it_to_the_child(child_only)
                assert ledger.verify() == alone
            patch.setattr(child_process, "_START", "raise SystemExit(1)")
            assert ledger.verify() == alone
        return alone

    assert both_ways().findings == []
    with database(location) as connection:
        connection.execute("UPDATE checkpoints SET state = substr(state, 2)")
    assert "differs from a replay" in both_ways().findings[0]
    forge(location, '"quantity":1', '"quantity":0')
    assert lines(both_ways(), "first_bad_event") == ["100"]


def test_the_second_process_rebuilds_what_the_first_would(location, monkeypatch):
    def checkpoints():
        with database(location) as connection:
            return sorted(
                connection.execute("SELECT book, day, known_from, state FROM checkpoints").fetchall()
            )

    with Ledger(location) as ledger:
        alone, saved = ledger.rebuild(), checkpoints()
        tune(monkeypatch, least_events_shared=1)
        monkeypatch.setattr(os, "cpu_count", lambda: 2)
        monkeypatch.setattr(rebuild, "rebuilt", None)
        leave_it_to_the_child(monkeypatch)
        assert (ledger.rebuild(), checkpoints()) == (alone, saved)
    assert alone.rows[0]["checkpoints"] == 5


def test_matches_are_hashed_in_bulk_as_they_are_one_by_one():
    first, second = Match(7, '["UBI", "3.4"]'), Match(9, "Société")
    one = next_hash(GENESIS, first)
    assert list(match_hashes(GENESIS, [first, second])) == [one, next_hash(one, second)]
