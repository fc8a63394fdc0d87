"""A long table is prepared by a second process, with the same result. The books are invented."""

import os
import subprocess

import pytest

from commands import Ledger, Refusal
from commands.recording import read_ahead
from ledger.basics import child_process
from tests.support import TRADES, classes, files, tune

ROWS = [f"T{n},2021-03-01,A{n % 7},KAP,2021-06,C,10,buy,1,0.{n:05},XX0000000017," for n in range(12_000)]
LISTING = "date,class,expiry,put_call,strike,isin\n2021-03-01,KAP,2021-06,C,10,XX0000000017"
BY_ISIN = "I1,2021-03-01,B,,,,,buy,1,1,XX0000000017,"


@pytest.fixture
def children(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    return started


def written(folder, rows):
    return files(folder, classes(), LISTING, "\n".join([f"{TRADES},isin,trader", *rows]))


def outcome(folder, name, paths, **options):
    with Ledger(folder / name) as ledger:
        try:
            receipt = ledger.import_files(*paths, **options)
        except Refusal as refusal:
            return refusal.problems
        return receipt, [line for line in ledger.export() if b'"trade:' in line]


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [*ROWS, ROWS[0], BY_ISIN],
        [
            *ROWS,
            ROWS[0].replace("buy", "sell"),
            ROWS[1].replace("buy", "hold"),
            ROWS[2].replace(",1,", ",0,"),
            BY_ISIN,
        ],
        [row.replace(",1,", ",0,") for row in ROWS],
    ],
    ids=["sound", "repeated and by isin", "a few faults", "too many faults"],
)
def test_it_stores_the_same_events_and_names_the_same_problems(tmp_path, monkeypatch, children, rows):
    paths = written(tmp_path, rows)
    alone = outcome(tmp_path, "alone.db", paths)
    tune(monkeypatch, least_bytes_shared=0)
    received = read_ahead._received
    used = []
    monkeypatch.setattr(read_ahead, "_received", lambda *given: used.append(True) or received(*given))
    assert outcome(tmp_path, "ahead.db", paths) == alone
    assert (used, [child.returncode is None for child in children]) == ([True], [False])


def test_one_process_serves_every_long_table(tmp_path, monkeypatch, children):
    header = f"{TRADES},isin,trader"
    paths = files(tmp_path, classes(), LISTING, *("\n".join([header, *ROWS[n::2]]) for n in (0, 1)))
    alone = outcome(tmp_path, "alone.db", paths)
    tune(monkeypatch, least_bytes_shared=0)
    assert outcome(tmp_path, "ahead.db", paths) == alone
    assert (len(alone[1]), len(children)) == (12_000, 1)


def test_when_it_cannot_start_the_file_is_read_here(tmp_path, monkeypatch, children):
    tune(monkeypatch, least_bytes_shared=0)
    monkeypatch.setattr(child_process, "_START", "raise SystemExit(1)")
    receipt, _ = outcome(tmp_path, "ledger.db", written(tmp_path, ROWS[:3]))
    assert (receipt.recorded, len(children)) == (6, 1)


def test_when_it_is_killed_nothing_is_written(tmp_path, monkeypatch, children):
    tune(monkeypatch, least_bytes_shared=0)
    monkeypatch.setattr(child_process, "PIPE_BYTES", 4096)
    paths = written(tmp_path, ROWS)
    (problem,) = outcome(
        tmp_path, "ledger.db", paths, progress=lambda part: part > 0.1 and children[0].kill()
    )
    assert "was stopped" in problem.message
    assert not (tmp_path / "ledger.db").exists()
