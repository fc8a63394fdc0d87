"""PostgreSQL as it is run: with other defaults, behind a pooler, beside a standby, and restarted."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import psycopg
import pytest

from benchmark.servers import Postgres, until
from commands import Ledger, Refusal
from tests.faults.pooler import PGBOUNCER, PgBouncer
from tests.support import TRADES, UBI_CLASSES, database, lines, load

WAITING_FOR_STANDBY = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


def trade(number):
    return f"{TRADES}\nT{number},2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28"


@pytest.fixture
def make():
    made = []

    def make(kind):
        made.append(kind())
        return made[-1]

    yield make
    for server in reversed(made):
        server.remove()


@pytest.fixture
def server(make):
    server = make(Postgres)
    server.create()
    server.start()
    return server


@pytest.fixture
def location(server):
    return server.location


@pytest.fixture
def replica(make, server, book):
    replica = make(Postgres)
    replica.create(primary=server)
    replica.start(max_standby_streaming_delay=0)
    return replica


def test_an_acknowledged_write_survives_a_crash_whatever_the_servers_default(server, book):
    server.restart(synchronous_commit="off", wal_writer_delay="10s", wal_writer_flush_after="1GB")
    for number in range(2, 6):
        acknowledged = load(book, trade(number)).sequence
    server.restart()
    assert book.point().sequence == acknowledged == 9


def test_after_a_restart_the_first_question_is_answered(server, book):
    exports = [book.export() for _ in range(4)]
    for step in (next, list):
        assert all(step(export) for export in exports)
    server.restart()
    assert lines(book.positions(), "long") == ["10"]
    server.crash()
    with pytest.raises(Refusal, match="Cannot reach"):
        book.positions()


def test_a_time_is_marked_while_a_commit_waits_for_a_standby(server, book):
    assert book.positions(known_at=dt.datetime.now(dt.UTC)).notes == []
    server.sql("ALTER SYSTEM SET synchronous_standby_names = 'absent'")
    server.restart()
    with ThreadPoolExecutor(1) as thread:
        try:
            writing = thread.submit(load, book, trade(2))
            until(lambda: server.sql(WAITING_FOR_STANDBY))
            moment = dt.datetime.now(dt.UTC)
            during = book.positions(known_at=moment)
        finally:
            server.sql("ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()")
        writing.result(60)
    after = book.positions(known_at=moment)
    assert (during.sequence, after.sequence, after.notes) == (5, 6, [])
    assert "may still change" in during.notes[0]


def test_a_replica_says_how_far_it_has_come(book, replica):
    replica.sql("SELECT pg_wal_replay_pause()")
    until(lambda: replica.sql("SELECT pg_get_wal_replay_pause_state()") == [("paused",)])
    load(book, trade(2))
    with Ledger(replica.location) as reader:
        for report in (
            reader.positions(),
            reader.positions(known_at=dt.datetime.now(dt.UTC)),
            reader.verify(),
        ):
            assert "This replica has reached event 5" in report.notes[0]
        assert reader.positions(known_at=5).notes == []
        with pytest.raises(Refusal, match="on the primary"):
            load(reader, trade(3))
        with reader.application.recorder.subscribe(gt=5) as subscription:
            replica.sql("SELECT pg_wal_replay_resume()")
            assert next(subscription).originator_id == "trade:T2"


def test_a_read_that_a_replica_cancels_names_the_setting(server, replica):
    def clean_up_on_the_primary(_):
        server.sql("CREATE TABLE IF NOT EXISTS churn AS SELECT 1", "DELETE FROM churn", "VACUUM churn")
        ((written,),) = server.sql("CHECKPOINT", "SELECT pg_current_wal_lsn()")
        until(lambda: replica.sql(f"SELECT pg_last_wal_replay_lsn() >= '{written}'") == [(True,)])

    with Ledger(replica.location) as reader, pytest.raises(Refusal, match="hot_standby_feedback = on"):
        reader.verify(progress=clean_up_on_the_primary)


def test_a_stalled_writer_loses_the_lock(server, book, start, monkeypatch):
    server.sql("ALTER DATABASE postgres SET idle_in_transaction_session_timeout = '3s'")
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "60")

    def stall(_):
        if not others:
            others.append(start("cancel", "trade", "T1", "--reason", "Bust", "--db", server.location))
            assert others[0].wait(60) == 0

    others = []
    with Ledger(server.location) as stalled, pytest.raises(Refusal, match=r"Nothing was written|again"):
        stalled.rebuild(progress=stall)
    assert lines(book.verify(), "status events") == ["ok 6"]


@pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")
def test_behind_pgbouncer_with_one_server_connection(make, server):
    server.sql("ALTER DATABASE postgres SET idle_in_transaction_session_timeout = '77s'")
    pooler = make(PgBouncer)
    pooler.start(server)
    settings = "SELECT name, setting FROM pg_settings WHERE name !~ '^plpgsql|application_name' ORDER BY 1"
    before = pooler.sql(settings)
    for number in range(3):
        with Ledger(pooler.location) as ledger:
            load(ledger, UBI_CLASSES, trade(number))
            ledger.cancel("trade", f"T{number}", reason="Bust")
            ledger.reinstate("trade", f"T{number}", reason="It stands")
            assert [ledger.positions().rows[0]["long"] for _ in range(7)] == [10 * number + 10] * 7
    with Ledger(pooler.location) as ledger, ThreadPoolExecutor(1) as thread:
        with ledger.application.recorder.subscribe(gt=13) as subscription:
            heard = thread.submit(next, subscription)
            load(ledger, trade(9))
            assert heard.result(30).id == 14
        assert ledger.verify().findings == []
    assert pooler.sql(settings) == before
    left = "SELECT name FROM pg_prepared_statements UNION ALL SELECT pg_listening_channels()"
    assert pooler.sql(left) == []


def test_vacuum_does_not_stop_a_write_and_other_maintenance_is_named(server, book, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_LOCK_TIMEOUT", "0.3")
    vacuuming = "SELECT pid FROM pg_stat_progress_vacuum WHERE relid = 'books.stored_events'::regclass"
    load(book, "\n".join([TRADES, *(trade(f"V{n}").splitlines()[1] for n in range(5000))]))
    with ThreadPoolExecutor(1) as thread:
        slowly = ("SET vacuum_cost_delay = 100", "SET vacuum_cost_limit = 1")
        vacuum = thread.submit(server.sql, *slowly, "VACUUM books.stored_events")
        until(lambda: server.sql(vacuuming))
        assert load(book, trade(2)).recorded == 1
        assert server.sql(f"SELECT pg_cancel_backend(pid) FROM ({vacuuming}) AS still") == [(True,)]
        assert isinstance(vacuum.exception(60), psycopg.errors.QueryCanceled)
    with database(server.location) as connection:
        connection.execute("BEGIN; REINDEX TABLE stored_events")
        with pytest.raises(Refusal, match="Maintenance, such as"):
            load(book, trade(3))


def test_old_fashioned_defaults_change_no_byte(server, long_file):
    server.restart(standard_conforming_strings="off", bytea_output="escape", DateStyle="German")
    with Ledger(server.location) as ledger:
        load(ledger, UBI_CLASSES, f"{TRADES}\nT\\1,2017-06-05,A\\B,UBI,2017-09,C,3.4,buy,10,0.28")
        ledger.import_files(long_file)
        (verified,) = ledger.verify()
        assert (verified["status"], verified["checkpoints"] > 0) == ("ok", True)
        assert ledger.original(6).content == long_file.read_bytes()
        assert lines(ledger.positions(account="A\\B"), "long") == ["10"]


def test_a_publisher_waits_out_a_restart(server, book):
    stop, warnings, target = Event(), [], f"{server.url}&schema=risk"
    book.publish(target)
    with ThreadPoolExecutor(1) as thread:
        following = thread.submit(book.publish, target, follow=True, stop=stop, warn=warnings.append)
        try:
            until(lambda: server.sql("SELECT 1 FROM pg_stat_activity WHERE query LIKE 'LISTEN%'"))
            server.crash()
            until(lambda: warnings)
            server.start()
            load(book, trade(2))
            until(lambda: server.sql("SELECT 1 FROM risk.positions WHERE long = 20"))
        finally:
            stop.set()
        assert lines(following.result(60), "writes sequence") == ["1 6"]
    assert "The tables fall behind" in warnings[0]


def test_a_standby_that_defaults_to_serializable_answers(book, replica):
    with Ledger(f"{replica.location}&options=-cdefault_transaction_isolation%3Dserializable") as reader:
        assert (lines(reader.positions(), "long"), reader.verify().findings) == (["10"], [])


@pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")
def test_publishing_within_a_pool_of_one_is_refused(make, server, book, monkeypatch):
    monkeypatch.setattr("projections.publishing.postgres_target._SECONDS_FOR_A_CONNECTION", 1)
    pooler = make(PgBouncer)
    pooler.start(server)
    with Ledger(pooler.location) as ledger, pytest.raises(Refusal, match="a pool of at least two"):
        ledger.publish(f"{pooler.url}&schema=risk")
    assert lines(book.publish(f"{pooler.url}&schema=risk"), "writes") == ["1"]


def test_a_database_that_is_not_utf8_is_named_as_the_cause(server, book):
    server.sql("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    latin = f"{server.url}&dbname=latin"
    with pytest.raises(Refusal, match="has the encoding LATIN1"):
        book.publish(latin)
    with Ledger(latin) as ledger:
        load(ledger, UBI_CLASSES, trade(1).replace(",A,", ",Società,"))
        with pytest.raises(Refusal, match="encoding is not UTF8"):
            load(ledger, trade(2).replace(",A,", ",Dvořák,"))
        assert lines(ledger.positions(), "account") == ["Società"]
