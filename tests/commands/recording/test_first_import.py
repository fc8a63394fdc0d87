"""A long first import on SQLite shares its replay with a second process, to the same effect."""

import pytest

from commands import Ledger, Refusal
from commands.recording import consequences
from ledger.basics import child_process
from tests.books.oro import CUM, EX, exercises, listed, split, trades
from tests.support import database, files, leave_it_to_the_child, lines, tune

TABLES = (
    listed("idem"),
    listed("euronext", symbol="ARG"),
    split("idem", 2),
    trades(
        f"T1,{CUM},A,ORO,2022-06,C,20,buy,5,1",
        f"T2,{EX},A,ORO1,2022-06,C,10,sell,2,1",
        f"T3,{EX},B,ARG,2022-06,,,buy,3,20",
    ),
)
TOO_MANY = exercises(f"E1,{EX},B,ARG,2022-06,C,20,exercise,1")


@pytest.fixture
def shared(monkeypatch):
    def shared():
        tune(monkeypatch, least_events_shared=1)
        monkeypatch.setattr("os.cpu_count", lambda: 2)
        monkeypatch.setattr(consequences, "_alone", None)

    return shared


def imported(folder, name, paths):
    with Ledger(folder / name) as ledger:
        receipt = ledger.import_files(*paths, accept_breaks=True)
        assert ledger.verify().findings == []
        answers = ledger.positions(EX).rows, lines(ledger.breaks(), "key")
    with database(str(folder / name)) as connection:
        matches = connection.execute("SELECT sequence, series FROM matches ORDER BY 1").fetchall()
    return receipt.recorded, receipt.notes, answers, matches


@pytest.mark.parametrize("child", ["does it all", "fails"])
def test_the_book_its_breaks_and_its_matches_are_the_same(tmp_path, shared, monkeypatch, child):
    paths = files(tmp_path, *TABLES, TOO_MANY)
    alone = imported(tmp_path, "alone.db", paths)
    assert alone[2][1] == ["E1"] and len(alone[3]) == 1
    shared()
    if child == "fails":
        monkeypatch.setattr(child_process, "_START", "raise SystemExit(1)")
    else:
        monkeypatch.setattr(consequences._LogRange, "replay_apart", None)
        leave_it_to_the_child(monkeypatch)
    assert imported(tmp_path, "shared.db", paths) == alone


def test_a_refusal_leaves_no_file(tmp_path, shared, monkeypatch):
    paths = files(tmp_path, *TABLES, TOO_MANY)
    shared()
    leave_it_to_the_child(monkeypatch)
    with Ledger(tmp_path / "ledger.db") as ledger, pytest.raises(Refusal, match=r"file5\.csv"):
        ledger.import_files(*paths)
    assert sorted(tmp_path.iterdir()) == paths
