import json

import pytest

from commands import Ledger, Refusal
from tests.support import EXERCISES, TRADES, UBI_CLASSES, database, files, lines, load, run


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "120")


def finished(processes):
    return [(*process.communicate(timeout=180), process.returncode) for process in processes]


def test_of_exercises_racing_for_the_same_contracts_one_wins(book, location, start, tmp_path):
    paths = files(
        tmp_path, *(f"{EXERCISES}\nE{n},2017-06-06,A,UBI,2017-09,C,3.4,exercise,7" for n in range(4))
    )
    outcomes = finished([start("import", path, "--db", location) for path in paths])
    assert sorted(status for *_, status in outcomes) == [0, 2, 2, 2]
    assert all("holds 3" in errors for _, errors, status in outcomes if status)
    assert lines(book.positions("2017-06-06"), "status long") == ["exercised 7", "open 3"]


def test_writers_racing_to_create_a_ledger_all_land_once(location, start, tmp_path):
    (classes,) = files(tmp_path, UBI_CLASSES)
    # Each is dated before the last, and long enough for checkpoints that the others then outdate.
    texts = (
        "\n".join([TRADES, *(f"T{day}-{n},2017-06-0{day},A,UBI,2017-09,C,3.4,buy,1,0.2" for n in range(300))])
        for day in (9, 8, 7, 6)
    )
    writers = [
        start("import", classes, path, "--format", "json", "--db", location)
        for path in files(tmp_path, *texts)
    ]
    receipts = [json.loads(output)[0] for output, *_ in finished(writers)]
    assert sorted(receipt["sequence"] for receipt in receipts) == [304, 604, 904, 1204]
    with Ledger(location) as ledger:
        assert lines(ledger.verify(), "status events writes") == ["ok 1204 4"]
        assert [ledger.positions(f"2017-06-0{day}").rows[0]["long"] for day in (6, 7, 8, 9)] == [
            300,
            600,
            900,
            1200,
        ]


def test_a_reader_sees_a_write_whole_or_not_at_all(book, location, long_file, start):
    writers, seen = [start("import", long_file, "--db", location) for _ in range(2)], set()
    while any(writer.poll() is None for writer in writers):
        seen.add(sum(row["long"] for row in book.positions("2017-06-09")))
    assert [status for *_, status in finished(writers)] == [0, 0]
    assert seen | {40_010} == {10, 40_010}
    assert book.point().sequence == 40_005


def test_a_held_lock_refuses_a_write_and_lets_a_query_pass(book, location, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "0.2")
    on_postgres = location.startswith("postgres")
    with database(location) as connection, Ledger(location) as ledger:
        connection.execute(
            "BEGIN; LOCK stored_events IN EXCLUSIVE MODE" if on_postgres else "BEGIN IMMEDIATE"
        )
        assert lines(ledger.positions(), "long") == ["10"]
        with pytest.raises(Refusal, match="Another write holds the lock"):
            load(ledger, f"{TRADES}\nT2,2017-06-05,A,UBI,2017-09,C,3.4,buy,1,0.28")


def test_a_waiting_writer_says_so_and_goes_on_when_the_lock_is_free(book, location, start, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "0")
    bust = ("cancel", "trade", "T1", "--reason", "Bust", "--db", location)
    with book.application.backend.writing(create=False):
        assert "--lock-timeout" in run(*bust, "--lock-timeout", "0.1", status=2).stderr
        waiting, interrupted = (start(*bust, "--lock-timeout", allowed) for allowed in ("inf", "600"))
        assert waiting.stderr.readline().endswith("Waiting until it ends\n")
        assert interrupted.stderr.readline().endswith("Waiting for up to 600 seconds\n")
        interrupted.terminate()
        interrupted.wait(60)
    assert [status for *_, status in finished([waiting])] == [0]
    assert book.positions().rows == []


def test_a_program_hears_of_a_wait_that_then_runs_out(book, location):
    heard = []
    with Ledger(location, lock_timeout=1.2, on_wait=heard.append) as ledger:
        with book.application.backend.writing(create=False), pytest.raises(Refusal, match="holds the lock"):
            ledger.cancel("trade", "T1", reason="Bust")
        assert ledger.cancel("trade", "T1", reason="Bust").recorded == 1
    assert heard == [f"Another write holds the lock on {book.name}. Waiting for up to 1.2 seconds"]


@pytest.mark.parametrize("given", ["-1", "nan", "soon"])
def test_a_lock_timeout_that_is_no_time_is_refused(given, tmp_path):
    assert "number of seconds" in run("rebuild", "--lock-timeout", given, cwd=tmp_path, status=2).stderr
