"""A SQLite ledger and a user who may only read it."""

import datetime as dt
import multiprocessing
import os
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from benchmark.servers import NOBODY
from commands import Ledger, Refusal
from tests.support import TRADES, UBI_CLASSES, database, lines, load

ANOTHER = f"{TRADES}\nT2,2017-06-05,A,UBI,2017-09,C,3.4,buy,5,0.28"
AS_ROOT = os.geteuid() == 0
two_users = pytest.mark.skipif(not AS_ROOT, reason="only root can act as two users")


def become_nobody():
    """Root may write anywhere. Python's own files may be closed to others, so they are loaded first."""
    if AS_ROOT:
        with tempfile.TemporaryDirectory() as folder, Ledger(Path(folder) / "first.db") as ledger:
            load(ledger, UBI_CLASSES, ANOTHER)
            audit(ledger.name)
        os.setgroups([])
        os.setgid(NOBODY.pw_gid)
        os.setuid(NOBODY.pw_uid)


@pytest.fixture(scope="module")
def guest():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), become_nobody) as process:
        process.submit(int).result(60)
        yield lambda work, *arguments: process.submit(work, *arguments).result(60)


@pytest.fixture
def path(guest):
    with tempfile.TemporaryDirectory() as folder:
        with Ledger(Path(folder) / "ledger.db") as ledger:
            load(ledger, UBI_CLASSES, f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28")
        yield Path(folder) / "ledger.db"


def audit(path):
    with Ledger(path) as ledger:
        assert list(ledger.export())
        return lines(ledger.verify(), "status events") + lines(ledger.positions(), "long")


def refusal_of(work, path):
    with Ledger(path) as ledger, pytest.raises(Refusal) as refused:
        work(ledger)
    return str(refused.value)


def write(ledger):
    ledger.cancel("trade", "T1", reason="Bust")


def protect(folder, mode):
    for file in folder.iterdir():
        file.chmod(0o444)
    folder.chmod(mode)


@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_a_guest_reads_everything_and_leaves_nothing(guest, path, folder_mode):
    before = path.read_bytes()
    protect(path.parent, folder_mode)
    assert guest(audit, path) == ["ok 5", "10"]
    assert "may only read" in guest(refusal_of, write, path)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("suffixes", [("", "-wal"), ("", "-wal", "-shm")])
def test_a_copy_with_its_wal_has_the_last_writes(guest, path, suffixes):
    copy = path.parent / "copy" / path.name
    copy.parent.mkdir()
    with Ledger(path) as ledger:
        load(ledger, ANOTHER)
        for suffix in suffixes:
            shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    path.parent.chmod(0o755)
    protect(copy.parent, 0o555)
    assert guest(audit, copy) == ["ok 6", "15"]


@two_users
def test_a_guest_sees_the_writes_of_an_owner_who_is_still_there(guest, path):
    path.parent.chmod(0o777)
    with Ledger(path) as owner:
        load(owner, ANOTHER)
        assert guest(audit, path) == ["ok 6", "15"]
    assert list(path.parent.iterdir()) == [path]


def leave_files(path):
    with database(str(path)) as connection:
        connection.execute("SELECT count(*) FROM writes")


@two_users
def test_a_guest_clears_away_what_its_earlier_read_left(guest, path):
    path.parent.chmod(0o777)
    guest(leave_files, path)
    assert len(list(path.parent.iterdir())) == 3
    assert guest(audit, path) == ["ok 5", "10"]
    assert list(path.parent.iterdir()) == [path]


def test_a_guest_gets_no_answer_from_a_file_that_changed_meanwhile(path, monkeypatch):
    with Ledger(path) as reader:
        with monkeypatch.context() as patch:
            patch.setattr("ledger.store.sqlite_files.is_guest", lambda _: True)
            export = reader.export()
            next(export)
        with Ledger(path) as owner:
            load(owner, ANOTHER)
        with pytest.raises(Refusal, match="was written to while it was read"):
            list(export)


def test_a_time_is_marked_while_a_write_is_under_way(path):
    with Ledger(path) as ledger, database(str(path)) as connection:
        moment = dt.datetime.now(dt.UTC)
        assert ledger.positions(known_at=moment).notes == []
        connection.execute("BEGIN IMMEDIATE")
        assert "may still change" in ledger.positions(known_at=moment).notes[0]
