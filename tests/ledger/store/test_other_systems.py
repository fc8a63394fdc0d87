"""Windows, macOS, network shares and earlier SQLites, as their documents describe them. All are simulated."""

import os
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from commands import Ledger, Refusal
from ledger.basics import files
from ledger.store import network_shares, sqlite_files
from tests.support import TRADES, UBI_CLASSES, lines, load

TRADE = f"{TRADES}\nT1,2017-06-05,A,UBI,2017-09,C,3.4,buy,10,0.28"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "back office").mkdir()
    with Ledger(tmp_path / "back office/ledger.db") as ledger:
        load(ledger, UBI_CLASSES, TRADE)
    return tmp_path / "back office/ledger.db"


@pytest.fixture
def shared(path, tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"/dev/sda1 / ext4 rw 0 0\nfiler:/books {tmp_path}/back\\040office nfs4 rw 0 0\n")
    monkeypatch.setattr(network_shares, "_MOUNTS", mounts)
    return path


@pytest.mark.parametrize(
    ("given", "is_share"),
    [
        (r"\\filer\books\ledger.db", True),
        (r"\\?\UNC\filer\books\ledger.db", True),
        (r"\\?\C:\books\ledger.db", False),
        (r"C:\books\ledger.db", False),
    ],
)
def test_a_windows_share_is_told_from_a_drive(given, is_share):
    assert network_shares.is_unc(PureWindowsPath(given)) == is_share


def test_sqlite_takes_the_address_of_a_windows_share(path):
    assert sqlite_files.uri(PureWindowsPath(r"C:\a b\l.db"), "mode=ro") == "file:///C:/a%20b/l.db?mode=ro"
    # Here, a path with two slashes in front is the same file as with one.
    as_share = PureWindowsPath(f"/{path}")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(as_share.as_uri(), uri=True)
    with closing(sqlite3.connect(sqlite_files.uri(as_share, "immutable=1"), uri=True)) as connection:
        assert connection.execute("SELECT count(*) FROM stored_events").fetchone() == (5,)


def test_a_ledger_on_a_share_is_read_and_never_written(shared, tmp_path):
    before = shared.read_bytes()
    with Ledger(shared) as ledger, Ledger(shared.with_name("new.db")) as new:
        assert (lines(ledger.positions(), "long"), ledger.verify().findings) == (["10"], [])
        for write in (ledger.rebuild, lambda: load(new, UBI_CLASSES), lambda: ledger.publish(new.name)):
            with pytest.raises(Refusal, match=r"network share.*local disk"):
                write()
        assert (list(shared.parent.iterdir()), shared.read_bytes()) == ([shared], before)
        assert lines(ledger.publish(tmp_path / "local.db"), "writes") == ["1"]


def test_one_computer_may_write_to_a_share_and_no_other_reads_past_its_writes(shared, monkeypatch):
    monkeypatch.setenv("CLEARING_LEDGER_ONE_COMPUTER", "1")
    with Ledger(shared) as owner:
        owner.cancel("trade", "T1", reason="Bust")
        monkeypatch.delenv("CLEARING_LEDGER_ONE_COMPUTER")
        with Ledger(shared) as other, pytest.raises(Refusal, match="its last writes are in"):
            other.positions()


def test_on_windows_the_right_to_write_is_tried(path, monkeypatch):
    monkeypatch.setattr(files, "ON_WINDOWS", True)
    assert files.is_writable(path) and files.is_writable(path.parent)
    opened = os.open

    def denied(name, flags, *others, **options):
        if flags & os.O_RDWR:
            raise PermissionError(13, "Access is denied")
        return opened(name, flags, *others, **options)

    monkeypatch.setattr(os, "open", denied)
    with Ledger(path) as ledger:
        assert lines(ledger.positions(), "long") == ["10"]
        with pytest.raises(Refusal, match="may only read"):
            ledger.rebuild()
        assert list(path.parent.iterdir()) == [path]


def test_a_commit_asks_macos_to_empty_the_drives_cache(path):
    with Ledger(path) as ledger, ledger.application.backend.writing(create=False) as session:
        assert session.rows("PRAGMA fullfsync") == [(1,)]


def test_an_earlier_sqlite_is_named_before_anything_is_written(path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with Ledger(path) as ledger, pytest.raises(Refusal, match=r"needs SQLite 3\.35"):
        ledger.publish(path.with_name("tables.db"))
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 30, 1))
    with Ledger(path.with_name("new.db")) as ledger, pytest.raises(Refusal, match=r"needs SQLite 3\.31"):
        load(ledger, UBI_CLASSES)
    assert list(path.parent.iterdir()) == [path]
