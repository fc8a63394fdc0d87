"""A disk that fills and a server that stops. A limit on the size of files stands for the disk."""

import resource
import signal

import pytest

from benchmark.servers import running_postgres, until
from commands import Ledger
from tests.support import TRADES, UBI_CLASSES, database, load


def limit_files_to(size):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return limit


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_a_full_disk_under_sqlite(book, location, long_file, start, is_imported, tmp_path):
    process = start("import", long_file, "--db", location, preexec_fn=limit_files_to(1 << 20))
    assert "Nothing was written. Check the disk's free space" in process.communicate(timeout=120)[1]
    assert (process.returncode, is_imported(book)) == (2, False)
    assert book.import_files(long_file).recorded == 40_000

    backup = tmp_path / "backup.jsonl"
    backup.write_text("the last good backup")
    process = start("export", backup, "--db", location, preexec_fn=limit_files_to(1 << 20))
    assert "Cannot write to" in process.communicate(timeout=120)[1]
    assert (backup.read_text(), list(tmp_path.glob("*.new"))) == ("the last good backup", [])


@pytest.fixture
def server():
    """A PostgreSQL of this test's own, to stop and start."""
    with running_postgres() as server:
        with Ledger(server.location) as ledger:
            load(ledger, UBI_CLASSES, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28")
        yield server


def retry(server, long_file, is_imported):
    with Ledger(server.location) as ledger:
        assert not is_imported(ledger)
        assert ledger.import_files(long_file).recorded == 40_000
        server.crash()
        server.start()
        # The same instance, whose connections have all gone.
        assert is_imported(ledger)
        assert ledger.import_files(long_file).recorded == 0


def test_a_server_stopped_in_mid_commit(server, long_file, start, is_imported):
    with database(server.location) as connection:
        # A deferred trigger runs inside COMMIT, and holds it there.
        connection.execute(
            "CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN PERFORM pg_sleep(60); RETURN NULL; END';"
            "CREATE CONSTRAINT TRIGGER linger AFTER INSERT ON writes INITIALLY DEFERRED "
            "FOR EACH ROW EXECUTE FUNCTION linger()"
        )
        process = start("import", long_file, "--db", server.location)
        committing = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query = 'COMMIT'"
        until(lambda: connection.execute(committing).fetchall())
    server.crash()
    assert "Run the command again: nothing is booked twice" in process.communicate(timeout=60)[1]
    assert process.returncode == 2
    server.start()
    with database(server.location) as connection:
        connection.execute("DROP TRIGGER linger ON writes")
    retry(server, long_file, is_imported)


def test_a_full_disk_under_postgres(server, long_file, start, is_imported):
    with database(server.location) as connection:
        # The limit bounds the offset in a WAL segment too, so the server starts on a new one.
        connection.execute("SELECT pg_switch_wal()")
        connection.execute("CHECKPOINT")
    server.crash()
    server.start(before=limit_files_to(4 << 20))
    process = start("import", long_file, "--db", server.location)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (2, False)
    server.crash()
    server.start()
    retry(server, long_file, is_imported)
