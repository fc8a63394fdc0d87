"""Work that lasts says on a terminal how far it has come, and says nothing elsewhere."""

import io
import os
import pty
import select
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from benchmark.servers import until
from commands import Ledger
from commands.cli import progress
from tests.support import COMMAND, TRADES, classes, files, load

TRADE = f"{TRADES}\nT1,2023-03-14,A,KAP,2023-06,C,10,buy,1,0.6"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "AFTER_SECONDS", 0)


def test_a_long_report_names_the_day_that_its_replay_has_reached(tmp_path, monkeypatch, at_once):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes(), TRADE)
        with progress.progress("Working") as advance:
            ledger.positions("2023-03-15")
            advance(0.4)
            until(lambda: "Replaying KAP: 2023-03-15" in screen.getvalue() and "40%" in screen.getvalue())


def test_nothing_is_shown_where_there_is_no_terminal(monkeypatch, at_once):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    monkeypatch.setattr(progress, "_Line", None)
    with progress.progress("Working") as advance:
        advance(0.4)
    assert log.getvalue() == ""


def test_the_line_gives_way_to_a_question_and_comes_back(monkeypatch, at_once):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with progress.progress("Working"):
        until(lambda: "Working" in screen.getvalue())
        with progress.without_progress():
            assert sys.stderr is screen  # While the line is up, it stands between the two.
            asked_at = len(screen.getvalue())
        until(lambda: "Working" in screen.getvalue()[asked_at:])


@pytest.mark.parametrize(
    ("arguments", "word"),
    [(["import", "file1.csv"], "Importing"), (["close", "--date", "2023-03-14"], "Closing")],
)
def test_a_command_that_has_replayed_nothing_yet_shows_that_it_is_at_work(tmp_path, arguments, word):
    with Ledger(tmp_path / "ledger.db") as ledger:
        load(ledger, classes())
    assert files(tmp_path, TRADE)[0].name == "file1.csv"
    screen, terminal = pty.openpty()
    shown = bytearray()

    def has_shown_it():
        shown.extend(os.read(screen, 1 << 16) if select.select([screen], [], [], 0)[0] else b"")
        return word.encode() in shown

    with closing(sqlite3.connect(tmp_path / "ledger.db")) as other_writer:
        other_writer.execute("BEGIN IMMEDIATE")
        command, env = [*COMMAND, *arguments, "--lock-timeout", "60"], {**os.environ, "TERM": "xterm"}
        waiting = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=terminal, env=env)
        until(has_shown_it)
    assert waiting.wait(60) == 0
    os.close(terminal)
    os.close(screen)
