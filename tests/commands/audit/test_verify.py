import sqlite3

import psycopg
import pytest

from commands import Ledger, Refusal
from projections.replay.checkpoints import codec, storage
from tests.commands.audit.tampering import LOG, tamper
from tests.support import UBI_CLASSES, database, lines, load, run, tune


def test_a_sound_log_verifies_against_any_earlier_head(book):
    assert lines(book.verify(), "status events writes head") == [f"ok 13 2 {book.point().hash}"]
    report = book.verify(book.point(10).hash)
    assert (report.findings, report.notes) == (
        [],
        ["The given head is the log up to event 10; 3 events follow it"],
    )


@pytest.mark.parametrize("table", LOG)
def test_the_database_refuses_to_change_the_log(book, location, table):
    column = "last_sequence" if table == "writes" else "sequence"
    statements = [f"UPDATE {table} SET {column} = {column} + 100", f"DELETE FROM {table}"]
    with database(location) as connection:
        for statement in statements + [f"TRUNCATE {table}"] * location.startswith("postgres"):
            with pytest.raises((sqlite3.Error, psycopg.Error), match="append-only"):
                connection.execute(statement)
    assert book.verify().findings == []


@pytest.mark.parametrize(
    ("statement", "first_bad"),
    [
        ("UPDATE stored_events SET state = replace(state, '3.254', '3.524')", 6),
        ("UPDATE stored_events SET day = '2017-06-13' WHERE sequence = 11", 11),
        ("UPDATE stored_events SET line = 9 WHERE sequence = 7", 7),
        ("DELETE FROM stored_events WHERE sequence = 4", 4),
        ("DELETE FROM stored_events WHERE sequence = 13", 13),
        ("UPDATE writes SET actor = 'nobody' WHERE last_sequence = 13", 11),
        ("UPDATE writes SET recorded_at = '2017-06-12T00:00:00.000000Z' WHERE last_sequence = 10", 1),
        ("DELETE FROM writes WHERE last_sequence = 13", 11),
        ("DELETE FROM matches WHERE sequence = 12", 11),
        ("UPDATE matches SET series = series || ' ' WHERE sequence = 12", 11),
    ],
)
def test_the_first_bad_event_is_named(book, location, statement, first_bad):
    tamper(location, statement)
    report = book.verify()
    assert lines(report, "status first_bad_event head") == [f"failed {first_bad} -"]
    assert str(first_bad) in report.findings[0]


def test_only_a_head_kept_elsewhere_shows_that_the_last_write_was_cut_off(book, location):
    head = book.point().hash
    tamper(location, *(f"DELETE FROM {t} WHERE {'last_' * (t == 'writes')}sequence > 10" for t in LOG))
    assert "differs from a replay" in run("verify", "--db", location, status=1).stderr
    book.rebuild()
    assert "is named by no write" in run("verify", "--db", location).stderr
    assert "truncated or rewritten" in run("verify", "--head", head, "--db", location, status=1).stderr


def test_a_wrong_checkpoint_is_found_and_rebuilt(book, location, monkeypatch):
    tune(monkeypatch, facts_per_checkpoint=1, entries_per_fact=1000)
    book.rebuild()
    right, mark = book.positions("2017-06-13").rows, "%s" if location.startswith("postgres") else "?"
    which = "day = '2017-06-12' AND substr(book, length(book) - 7) = 'accounts'"
    with database(location) as connection:
        found = connection.execute(f"SELECT book, known_from, state FROM checkpoints WHERE {which}")
        name, known_from, stored = found.fetchone()
        head = storage.unpacked(stored, codec.Head)
        accounts = codec.unpacked(head.only_part)
        accounts["A"].held[min(accounts["A"].held)] = (99, 0)
        head.only_part = codec.packed(accounts)
        altered = storage.row(name.rpartition("/")[0], "accounts", "2017-06-12", known_from, head).state
        for forged, is_believed in ((stored[:-1], False), (altered, True)):
            connection.execute(f"UPDATE checkpoints SET state = {mark} WHERE {which}", [forged])
            assert (book.positions("2017-06-13").rows != right) == is_believed
            assert book.verify().findings == [
                "The checkpoint of UBI on 2017-06-12 differs from a replay: run `rebuild`"
            ]
        connection.execute("DROP TABLE checkpoints")
    assert book.positions("2017-06-13").rows == right
    # Three days of trading, the prices, and the series that were named before the ex date.
    assert book.rebuild().rows[0]["checkpoints"] == 5
    assert (book.verify().findings, book.positions("2017-06-13").rows) == ([], right)


def test_a_newer_format_is_refused(book, location):
    with database(location) as connection:
        connection.execute("UPDATE ledger_format SET version = 99")
    for use in (book.positions, book.rebuild, lambda: load(book, UBI_CLASSES)):
        with pytest.raises(Refusal, match=r"is a ledger of format 99.*Upgrade"):
            use()


@pytest.mark.parametrize("kind", ["text", "database"])
def test_a_file_that_is_no_ledger_is_left_untouched(tmp_path, kind):
    path = tmp_path / "other.db"
    if kind == "text":
        path.write_text("id,date\n" * 100)
    else:
        with database(str(path)) as connection:
            connection.execute("CREATE TABLE stored_events (x)")
    before = path.read_bytes()
    with Ledger(path) as ledger:
        for use in (ledger.positions, ledger.verify, lambda: load(ledger, UBI_CLASSES)):
            with pytest.raises(Refusal, match=r"other\.db is not a ledger"):
                use()
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
